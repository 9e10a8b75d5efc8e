"""A plan, read and checked."""

from collections.abc import Mapping
from typing import Any, Unpack

from jaxrisk.analyses.outlook.idle_outlook_settings import refuse_idle_in_outlook, refuse_measures
from jaxrisk.economy.outlook import Outlook, build_outlook
from jaxrisk.economy.outlook_plan import PlanInput, read_plan
from jaxrisk.economy.plan_keywords import PathKeywords
from jaxrisk.keywords import with_keywords


@with_keywords(PathKeywords)
def prepare_outlook(plan: PlanInput, **settings: Unpack[PathKeywords]) -> Outlook:
    """Read and check a plan, and give its paths as pure functions of the model's parameters and the forecasts.

    A keyword that is given replaces the plan's key of that name. Its default holds only where the plan has no such key.

    Args:
        plan: the path of a TOML file, or a dict with the same keys. An `EconomyModel` or its JSON file is a plan
            with no other key.
        **settings

    Returns:
        An `Outlook`, whose `values` and `paths` work under `jax.jit`, `jax.vmap` and `jax.grad`.

    Example:
        Every path meets a forecast, so in the conditional case 100 in stocks becomes 80.

        >>> model = {"factors": {"stocks": {"kind": "index", "start": 5000, "theta": 0.06, "sigma": 0.2}}}
        >>> fall = {"factor": "stocks", "end": 1, "return": -0.2}
        >>> portfolio = {"name": "equity", "weights": {"stocks": 1}}
        >>> plan = {"model": model, "horizons": [1], "forecast": [fall], "portfolio": [portfolio]}
        >>> outlook = jaxrisk.prepare_outlook(plan, paths=3)
        >>> values = outlook.values(outlook.economy, outlook.forecasts)
        >>> values.shape  # paths, cases, horizons, portfolios
        (3, 2, 1, 1)
        >>> values[:, 1, 0, 0].round().tolist()
        [80.0, 80.0, 80.0]
    """
    refuse_measures(settings)
    return read_outlook(plan, settings)


def read_outlook(plan: PlanInput, overrides: Mapping[str, Any]) -> Outlook:
    planned = read_plan(plan, overrides)
    outlook = build_outlook(planned)
    refuse_idle_in_outlook(planned)
    return outlook
