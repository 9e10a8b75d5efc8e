"""The settings of a backtest."""

from typing import TYPE_CHECKING, Annotated

from jaxrisk.engine.book_keywords import BookKeywords, CompareKeyword, ConfidenceKeyword, EstimatorKeywords
from jaxrisk.keywords import Setting

if TYPE_CHECKING:
    from jaxrisk.argument_checks import DateInput


class BacktestKeywords(BookKeywords, ConfidenceKeyword, EstimatorKeywords, CompareKeyword, total=False):
    start: Annotated[
        "DateInput | None", Setting(None, "The first outcome, by default the first with a full window.", "DATE", str)
    ]
    end: Annotated[
        "DateInput | None", Setting(None, "The last outcome, by default the last that all factors reach.", "DATE", str)
    ]
    constant_maturity: Annotated[
        bool, Setting(False, "Instruments keep the time to run that they have on the valuation date, and do not age.")
    ]
