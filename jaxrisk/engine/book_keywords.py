"""The settings that every analysis of a book takes. The command line imports this module, so it loads nothing heavy."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict

from jaxrisk import option_texts
from jaxrisk.files.cells.dialect import DateOrder, DecimalMark
from jaxrisk.keywords import Setting

if TYPE_CHECKING:
    import os

    import pandas as pd

    from jaxrisk.argument_checks import DateInput
    from jaxrisk.economy.economy_model import EconomyModel

Precision = Literal["float64", "float32"]


class DialectKeywords(TypedDict, total=False):
    date_order: Annotated[DateOrder | None, Setting(None, "How to read 01/02/2024 in a file.")]
    decimal: Annotated[DecimalMark | None, Setting(None, "The decimal mark of 1,234 in a file.")]


class ModelKeywords(DialectKeywords, total=False):
    """Those that mean the same in every analysis of a book, and in a mandate."""

    base: Annotated[str, Setting("USD", "The currency of the results.", "CCY")]
    window: Annotated[
        int, Setting(500, "Days of history to use. The historical methods make one scenario of each.", "N")
    ]
    time_decay: Annotated[bool, Setting(True, "Price scenarios on the horizon date, and not on the valuation date.")]
    method: Annotated[
        str,
        Setting(
            "historical", "The scenario generator: historical, age-weighted, filtered, garch or monte-carlo.", "NAME"
        ),
    ]
    decay: Annotated[
        float | Literal["fit"] | None,
        Setting(
            None,
            "The weight of each day against the next, from 0 to 1, or fit. Each method has its own default.",
            "X",
            option_type=str,
            from_option=option_texts.number_or_fit,
        ),
    ]
    scenarios: Annotated[int | None, Setting(None, "The number of simulated scenarios, by default 10,000.", "N")]
    antithetic: Annotated[bool, Setting(False, "Draw Monte Carlo scenarios in mirrored pairs.")]
    degrees_of_freedom: Annotated[float | None, Setting(None, "Give Monte Carlo scenarios Student-t tails.", "NU")]
    drift: Annotated[bool, Setting(True, "Keep the history's weighted mean in Monte Carlo scenarios.")]
    economy: Annotated[
        "EconomyModel | Mapping[str, Any] | str | os.PathLike[str] | None",
        Setting(None, "Draw the scenarios from an economy model, or from an outlook's plan.", "FILE", option_type=Path),
    ]
    weights: Annotated[
        "pd.Series | str | os.PathLike[str] | None",
        Setting(None, "The scenarios' probabilities by date, in any scale.", "FILE", option_type=Path),
    ]
    proxies: Annotated[
        Mapping[str, str] | None,
        Setting(
            None,
            "For a factor with a short history, the peer whose moves it borrows.",
            "NAME=PEER",
            option_type=list[str],
            option_name="proxy",
            from_option=option_texts.peers,
        ),
    ]
    additive: Annotated[
        str | Iterable[str], Setting((), "A factor that moves by difference, and not by ratio.", "NAME", list[str])
    ]
    labels: Annotated[
        str | Iterable[str],
        Setting((), "A column of the positions that is only a label.", "COLUMN", list[str], "label"),
    ]


class UndatedKeywords(ModelKeywords, total=False):
    """Those that hold for any valuation date, and that a batch plan can state."""

    horizon: Annotated[int, Setting(1, "Trading days to the horizon.", "DAYS")]
    seed: Annotated[int, Setting(0, "The seed of simulated scenarios.", "N")]
    views: Annotated[
        str | Iterable[str],
        Setting((), 'Reweight the scenarios so that, say, "mean(SPX) = -1%".', "TEXT", list[str], "view"),
    ]
    layout: Annotated[
        "Mapping[str, Any] | str | os.PathLike[str] | None",
        Setting(None, "A TOML file that says how to read an export of holdings.", "FILE", option_type=Path),
    ]
    unpriced: Annotated[
        Literal["stop", "omit"], Setting("stop", "Whether rows that cannot be priced stop the run, or are left out.")
    ]
    unpriced_as: Annotated[
        str | None, Setting(None, "Hold the stated value of rows that cannot be priced in this series.", "NAME")
    ]
    devices: Annotated[
        int | None, Setting(None, "Share the scenarios among so many devices of each host. A CPU's are virtual.", "N")
    ]


class PricersKeyword(TypedDict, total=False):
    pricers: Annotated[
        Mapping[str, Callable[..., Any]] | None,
        Setting(None, "Your own pricing functions, by the value of `type` that selects each."),
    ]


class ValuationKeywords(PricersKeyword, total=False):
    as_of: Annotated[
        "DateInput | None",
        Setting(None, "The valuation date, by default the last of the series that the book uses.", "DATE", str),
    ]


class BookKeywords(UndatedKeywords, ValuationKeywords, total=False):
    """All those of `prepare`."""


class EstimatorKeywords(TypedDict, total=False):
    estimator: Annotated[str, Setting("interpolated", "For VaR: interpolated, empirical or harrell-davis.", "NAME")]
    es_estimator: Annotated[str, Setting("exact", "For ES: exact or interpolated.", "NAME")]


class ConfidenceKeyword(TypedDict, total=False):
    confidence: Annotated[float, Setting(0.99, "The confidence level of VaR and ES.", "LEVEL")]


class CompareKeyword(TypedDict, total=False):
    compare: Annotated[bool, Setting(False, "Also run every other method, and show them side by side.")]


class RefitKeyword(TypedDict, total=False):
    refit: Annotated[
        int | None, Setting(None, "Market days from one fit of garch's factors to the next, by default 20.", "DAYS")
    ]


class SteeringKeywords(TypedDict, total=False):
    importance_sampling: Annotated[
        bool, Setting(False, "Draw most Monte Carlo scenarios where the book loses, and weight them to match.")
    ]
    sobol: Annotated[bool, Setting(False, "Spread Monte Carlo draws evenly, as scrambled Sobol points.")]
    qr: Annotated[bool, Setting(False, "Draw one number for each factor, not for each date: faster with few factors.")]


class PrecisionKeyword(TypedDict, total=False):
    precision: Annotated[Precision, Setting("float64", "The precision of the pricing. float32 suits GPUs and TPUs.")]
