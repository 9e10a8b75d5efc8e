"""The settings of a risk run."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from jaxrisk import option_texts
from jaxrisk.engine.book_keywords import (
    BookKeywords,
    CompareKeyword,
    EstimatorKeywords,
    PrecisionKeyword,
    SteeringKeywords,
)
from jaxrisk.keywords import Setting

if TYPE_CHECKING:
    from jaxrisk.analyses.limits.limit_file import LimitsInput
    from jaxrisk.book.position_files import PositionsInput


class RiskKeywords(BookKeywords, SteeringKeywords, EstimatorKeywords, CompareKeyword, PrecisionKeyword, total=False):
    confidence: Annotated[
        float | Iterable[float],
        Setting(
            0.99,
            "One confidence level or several. Contributions and sensitivities are at the first.",
            "LEVEL",
            option_type=list[str],
            from_option=option_texts.numbers,
        ),
    ]
    lpm_orders: Annotated[
        float | Iterable[float],
        Setting(
            (0, 1, 2),
            "The orders of the lower partial moments.",
            "ORDER",
            option_type=list[str],
            option_name="lpm_order",
            from_option=option_texts.numbers,
        ),
    ]
    benchmark: Annotated[float, Setting(0.0, "The P&L below which lower partial moments are taken.", "PNL")]
    group_by: Annotated[
        str | Iterable[str],
        Setting(
            ("type", "currency"),
            "Columns of the positions to group by.",
            "COLUMN",
            option_type=list[str],
            from_option=option_texts.names,
        ),
    ]
    nav: Annotated[
        float | None, Setting(None, "The net assets in the base currency, to give VaR and ES as shares of.", "AMOUNT")
    ]
    reference: Annotated[
        "PositionsInput | None",
        Setting(None, "Positions to measure the book against. They are scaled to the net assets.", "FILE", Path),
    ]
    trades: Annotated[
        "PositionsInput | None",
        Setting(None, "Positions to add, for the figures with them beside those without.", "FILE", Path),
    ]
    greeks: Annotated[bool, Setting(True, "Give each position's greeks, and the book's exposures.")]
    cross_gamma: Annotated[bool, Setting(False, "Give the second derivatives of the value to every two factors.")]
    uncertainty: Annotated[
        bool, Setting(False, "Give the errors that VaR and ES inherit from the calibration of the economy model.")
    ]
    limits: Annotated[
        "LimitsInput | None", Setting(None, "A TOML file of limits, to give the use of each.", "FILE", Path)
    ]
    preset: Annotated[
        str | None, Setting(None, "A fund's VaR test, ucits or sec-18f-4. It sets confidence and horizon.", "NAME")
    ]
