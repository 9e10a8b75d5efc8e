"""The keys of a mandate, which `optimize` and `screen` take as keywords. The command line imports this module."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict

from jaxrisk import option_texts
from jaxrisk.engine.book_keywords import ModelKeywords, ValuationKeywords
from jaxrisk.keywords import Setting
from jaxrisk.market.quote_units import Unit

if TYPE_CHECKING:
    import os

    import numpy as np
    import pandas as pd

    from jaxrisk.book.position_files import PositionsInput
    from jaxrisk.market.market_file import MarketInput

Risk = Literal["es", "lpm1", "lpm2", "volatility", "tracking_error", "cdar"]


class _DataKeywords(TypedDict, total=False):
    returns: Annotated[
        "pd.DataFrame | np.ndarray | str | os.PathLike[str] | None",
        Setting(None, "Take the scenarios from this table of simple returns.", "FILE", option_type=Path),
    ]
    probabilities: Annotated[
        "str | Iterable[float] | None",
        Setting(None, "The column of the returns that holds the scenarios' probabilities.", "COLUMN", option_type=str),
    ]
    unit: Annotated[Unit, Setting("decimal", "The unit of the table of returns.")]
    plan: Annotated[
        "Mapping[str, Any] | str | os.PathLike[str] | None",
        Setting(None, "Take the scenarios from the outlook of this plan.", "FILE", option_type=Path),
    ]
    paths: Annotated[int | None, Setting(None, "The number of the outlook's paths, in place of the plan's.", "N")]
    positions: Annotated[
        "PositionsInput | None",
        Setting(None, "Take the scenarios from revaluing these instruments in a market.", "FILE", option_type=Path),
    ]
    market: Annotated[
        "MarketInput | None",
        Setting(None, "The market of the positions, as for a risk run.", "FILE", option_type=list[Path]),
    ]


class SourceKeywords(_DataKeywords, ModelKeywords, ValuationKeywords, total=False):
    """Where scenarios come from. The horizon and the seed may also be those of an outlook's plan."""

    horizon: Annotated[
        float | None,
        Setting(None, "Trading days for positions, by default 1; years for a plan, by default its last horizon.", "X"),
    ]
    seed: Annotated[int | None, Setting(None, "The seed of simulated scenarios, by default 0 or the plan's.", "N")]
    views: Annotated[
        str | Iterable[str],
        Setting(
            (),
            'Reweight the scenarios so that, say, "mean(SPX) = -1%". A view names an asset, or for positions a factor.',
            "TEXT",
            list[str],
            "view",
        ),
    ]


class _ObjectiveKeywords(TypedDict, total=False):
    minimize: Annotated[
        Risk | None,
        Setting(
            None,
            "The risk to minimise: volatility, tracking_error, es, cdar (the ES of the drawdowns), or a lower partial "
            "moment, lpm1 or lpm2.",
            "RISK",
        ),
    ]
    maximize: Annotated[
        Literal["return", "ratio"] | None,
        Setting(None, "Maximise the expected return, or the ratio of its excess over risk_free to a risk."),
    ]
    ratio_risk: Annotated[
        Risk, Setting("volatility", "The risk that the ratio divides by: any that can be minimised.", "RISK")
    ]
    risk_free: Annotated[float, Setting(0.0, "For the ratio, the riskless return over one scenario's horizon.", "X")]
    reference: Annotated[
        "str | Mapping[str, float] | pd.Series | None",
        Setting(None, "What the tracking error is measured against: a column's name, or weights by name.", "NAME", str),
    ]
    trading_cost: Annotated[
        "float | Mapping[str, float] | pd.Series",
        Setting(0.0, "The share of each amount traded that is paid: one number, or one for each asset.", "X", float),
    ]
    holding_period: Annotated[
        float | None,
        Setting(None, "Spread trading costs over so many horizons: by default 1, or those between refits.", "N"),
    ]
    confidence: Annotated[float, Setting(0.95, "The confidence level of ES, VaR and CDaR.", "LEVEL")]
    estimator: Annotated[Literal["interpolated", "empirical"], Setting("interpolated", "The estimator of VaR.")]
    benchmark: Annotated[float, Setting(0.0, "The return below which lower partial moments are taken.", "X")]
    log: Annotated[bool, Setting(False, "Take means and moments of the log return, which for a plan is per year.")]
    forecasts: Annotated[bool, Setting(False, "Use the plan's paths with its forecasts.")]
    source: Annotated[str | None, Setting(None, "The name of the scenarios to use, by default the first.")]
    sources: Annotated[
        Iterable[Mapping[str, Any]],
        Setting((), "Further sets of scenarios, each with a `name` and one of `returns`, `positions` and `plan`."),
    ]


class _LimitKeywords(TypedDict, total=False):
    min_return: Annotated[float | None, Setting(None, "The least expected return.", "X")]
    max_es: Annotated[float | None, Setting(None, "The most ES, as a share of value.", "X")]
    max_var: Annotated[float | None, Setting(None, "The most VaR, as a share of value.", "X")]
    max_volatility: Annotated[float | None, Setting(None, "The most volatility, over one scenario's horizon.", "X")]
    max_tracking_error: Annotated[float | None, Setting(None, "The most volatility against the reference.", "X")]
    max_cdar: Annotated[float | None, Setting(None, "The most CDaR, which is the mean of the worst drawdowns.", "X")]
    max_lpm0: Annotated[float | None, Setting(None, "The most probability of a return below the benchmark.", "X")]
    max_lpm1: Annotated[float | None, Setting(None, "The most mean shortfall below the benchmark.", "X")]
    max_lpm2: Annotated[float | None, Setting(None, "The most mean squared shortfall below the benchmark.", "X")]
    limit: Annotated[
        Iterable[Mapping[str, Any]],
        Setting((), "Further limits, each with a `measure`, a `min` or a `max`, and any terms that differ."),
    ]
    max_gross: Annotated[float | None, Setting(None, "The most that the absolute weights may add up to.", "X")]
    max_long: Annotated[float | None, Setting(None, "The most that the positive weights may add up to.", "X")]
    max_short: Annotated[float | None, Setting(None, "The most that the sizes of negative weights may add up to.", "X")]
    max_holdings: Annotated[int | None, Setting(None, "The greatest number of assets to hold.", "N")]
    min_holding: Annotated[float | None, Setting(None, "The least size of a weight that is not zero.", "X")]
    max_turnover: Annotated[float | None, Setting(None, "The most that purchases plus sales may add up to.")]
    current: Annotated[
        "Mapping[str, float] | pd.Series | None",
        Setting(None, "Today's weights by asset. Positions have theirs from their quantities."),
    ]
    min_weight: Annotated[float, Setting(0.0, "The least weight of each asset. A negative one allows shorts.", "X")]
    max_weight: Annotated[float | None, Setting(None, "The most weight of each asset.", "X")]
    bounds: Annotated[
        Mapping[str, Mapping[str, float]],
        Setting({}, "By asset, a `min` or a `max` for its weight, in place of `min_weight` or `max_weight`."),
    ]
    group: Annotated[
        Iterable[Mapping[str, Any]],
        Setting((), "Limits on sums of weights, each with a `name`, its `assets`, and a `min` or a `max`."),
    ]
    linear: Annotated[
        Iterable[Mapping[str, Any]],
        Setting((), "Limits on weighted sums, each with a `name`, `coefficients` by asset, and a `min` or a `max`."),
    ]
    budget: Annotated[
        float | Iterable[float],
        Setting(1.0, "The sum of the weights. A mandate or a keyword may give its least and its most.", "X", float),
    ]
    assets: Annotated[
        str | Iterable[str] | None,
        Setting(None, "Choose among these assets only.", "A,B", option_type=list[str], from_option=option_texts.names),
    ]


class SolvingKeywords(TypedDict, total=False):
    """The keys that screening has no use for."""

    frontier: Annotated[
        int | bool | None,
        Setting(
            None,
            "The number of points on the efficient frontier. True, which --out implies, gives the mandate's number, "
            "or else 20, or 6 under limits on VaR or on a probability, "
            "or none under risk parity or limits on holdings.",
            "N",
            option_type=int,
        ),
    ]
    grid: Annotated[
        Mapping[str, float | Iterable[float]],
        Setting({}, "By the name of a limit, other bounds for it. Every combination of them is solved."),
    ]
    exact: Annotated[bool, Setting(False, "Solve limits on VaR and on probabilities by integer programming.")]
    time_limit: Annotated[float, Setting(120.0, "The most seconds for each solve by integer programming.")]
    risk_parity: Annotated[
        bool, Setting(False, "Give each asset an equal share of the volatility or ES that minimize names.")
    ]
    risk_budgets: Annotated[
        "Mapping[str, float] | pd.Series | None",
        Setting(None, "Each asset's share of that risk, in any scale, in place of equal shares."),
    ]
    walk_forward: Annotated[
        int | None, Setting(None, "Also test the mandate out of sample, refitting it on so many past rows.", "ROWS")
    ]
    rebalance: Annotated[int, Setting(21, "The rows from one refit of the walk-forward test to the next.", "ROWS")]
    uncertainty: Annotated[
        bool, Setting(False, "Give the errors that the weights inherit from the calibration of the plan's model.")
    ]


class ScreenKeywords(_ObjectiveKeywords, _LimitKeywords, SourceKeywords, total=False):
    pass


class OptimizeKeywords(_ObjectiveKeywords, _LimitKeywords, SolvingKeywords, SourceKeywords, total=False):
    pass
