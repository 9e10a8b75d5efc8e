"""The settings of `simulate`: the keys of a plan, and one more. The command line imports this module."""

from typing import Annotated

from jaxrisk.economy.plan_keywords import PlanKeywords
from jaxrisk.keywords import Setting


class SimulateKeywords(PlanKeywords, total=False):
    sensitivities: Annotated[
        float | None,
        Setting(
            None,
            "One of the horizons, at which to give each figure's gradients, and its error from calibration.",
            "YEARS",
        ),
    ]
