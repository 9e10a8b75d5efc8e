"""The settings of a backtest."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from jaxrisk.engine.book_keywords import (
    BookKeywords,
    CompareKeyword,
    ConfidenceKeyword,
    EstimatorKeywords,
    RefitKeyword,
)
from jaxrisk.keywords import Setting

if TYPE_CHECKING:
    import os

    import pandas as pd

    from jaxrisk.argument_checks import DateInput


class BacktestKeywords(BookKeywords, ConfidenceKeyword, EstimatorKeywords, CompareKeyword, RefitKeyword, total=False):
    start: Annotated[
        "DateInput | None", Setting(None, "The first outcome, by default the first with a full window.", "DATE", str)
    ]
    end: Annotated[
        "DateInput | None", Setting(None, "The last outcome, by default the last that all factors reach.", "DATE", str)
    ]
    constant_maturity: Annotated[
        bool, Setting(False, "Instruments keep the time to run that they have on the valuation date, and do not age.")
    ]
    actual_pnl: Annotated[
        "pd.Series | str | os.PathLike[str] | None",
        Setting(None, "The P&L that was booked on each date, whose exceptions are then counted too.", "FILE", Path),
    ]
    front_office_pnl: Annotated[
        "pd.Series | str | os.PathLike[str] | None",
        Setting(
            None, "The front office's daily P&L of the unchanged book, for Basel's attribution test.", "FILE", Path
        ),
    ]
    preset: Annotated[
        str | None,
        Setting(None, "Count exceptions as a fund must, under ucits or sec-18f-4: one day at 99%.", "NAME"),
    ]
