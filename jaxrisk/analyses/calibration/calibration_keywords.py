"""The settings of a calibration. The command line imports this module, so it loads nothing heavy."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Literal, TypedDict

from jaxrisk import option_texts
from jaxrisk.economy.step_schemes import Scheme
from jaxrisk.engine.book_keywords import DialectKeywords
from jaxrisk.keywords import Setting
from jaxrisk.market.quote_units import Unit

if TYPE_CHECKING:
    from jaxrisk.argument_checks import DateInput


class _FitKeywords(TypedDict, total=False):
    rates: Annotated[
        str | Iterable[str],
        Setting((), "The yields to fit, by name or by tenor.", "A,B", list[str], from_option=option_texts.names),
    ]
    indices: Annotated[
        str | Iterable[str],
        Setting((), "The indices to fit, by name.", "C,D", list[str], from_option=option_texts.names),
    ]
    unit: Annotated[
        str | None,
        Setting(None, "The unit of yields whose file states none, by default decimal.", option_type=Unit),
    ]
    frequency: Annotated[
        str, Setting("monthly", "The period to resample to: daily, weekly, monthly, quarterly or annual.", "NAME")
    ]
    scheme: Annotated[str, Setting("exact", "The law of one period's move: exact or euler.", option_type=Scheme)]
    method: Annotated[
        str, Setting("least-squares", "How to fit: least-squares, or maximum-likelihood with the exact scheme.", "NAME")
    ]
    start: Annotated["DateInput | None", Setting(None, "The first date to use.", "DATE", str)]
    end: Annotated["DateInput | None", Setting(None, "The last date to use.", "DATE", str)]
    min_a: Annotated[float, Setting(0.0, "The lower bound on a yield's mean reversion a, or -inf for none.", "X")]
    max_a: Annotated[float, Setting(math.inf, "The upper bound on a yield's mean reversion a.", "X")]
    bootstrap: Annotated[
        int,
        Setting(1000, "The number of simulated histories to fit again, or 0 for none. A curve model takes 200.", "N"),
    ]
    correct_bias: Annotated[bool, Setting(False, "Give the model the a and theta that are corrected for that bias.")]
    seed: Annotated[int, Setting(0, "The seed of the bootstrap.", "N")]
    lags: Annotated[int, Setting(2, "Test the residuals for autocorrelation up to this lag.", "N")]
    rolling: Annotated[int | None, Setting(None, "Also fit every window of so many periods.", "N")]
    fit_curve: Annotated[
        str | None,
        Setting(
            None,
            "Also fit Vasicek's bond formula to each date's yields, taken as zero or par yields.",
            option_type=Literal["zero", "par"],
        ),
    ]
    curve_factors: Annotated[
        int | None,
        Setting(None, "Fit all yields as one arbitrage-free curve of so many Vasicek factors, from 1 to 3.", "N"),
    ]
    quotes: Annotated[
        str | None,
        Setting(
            None,
            "What a plain table's yields are, for a curve model: continuous zero rates, or semiannual par yields.",
            option_type=Literal["zero", "par"],
        ),
    ]
    fit_today: Annotated[
        bool, Setting(True, "Shift a curve model's short rate, so that it fits today's curve exactly.")
    ]
    currency: Annotated[str | None, Setting(None, "The currency of the yields, for a book with several curves.", "CCY")]


class CalibrationKeywords(_FitKeywords, DialectKeywords, total=False):
    """The two bases stand in the order in which --help lists their options."""
