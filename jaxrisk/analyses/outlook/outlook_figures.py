"""The figures of each portfolio at each horizon, from its simulated values, with their standard errors."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.core.measures.sampling_intervals import es_standard_error, var_standard_error
from jaxrisk.core.measures.var_es import expected_shortfall, value_at_risk
from jaxrisk.economy.outlook import Outlook
from jaxrisk.economy.outlook_plan import Plan


def figure_tables(outlook: Outlook, growth: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A result's `figures` and `shortfall`, from the (cases, horizons, portfolios, paths) growth of 1."""
    plan = outlook.planned.plan
    figures = {}
    shortfall = {}
    axes = product(enumerate(outlook.portfolios), enumerate(outlook.cases), enumerate(outlook.horizons))
    for (portfolio_at, portfolio), (case_at, case), (horizon_at, horizon) in axes:
        path_growth = growth[case_at, horizon_at, portfolio_at]
        figures[portfolio, case, horizon] = risk_figures(path_growth, horizon, plan.value, plan.confidence)
        for benchmark in plan.benchmarks:
            shortfall[portfolio, case, horizon, benchmark] = shortfall_figures(path_growth, horizon, benchmark)
    names = ["portfolio", "case", "horizon"]
    return _table(figures, names), _table(shortfall, [*names, "benchmark"])


def headline_figures(plan: Plan, growth: np.ndarray, horizon: float) -> dict[str, float]:
    """Those of `risk_figures`, and the shortfall below the plan's first benchmark."""
    figures = risk_figures(growth, horizon, plan.value, plan.confidence)
    return figures | shortfall_figures(growth, horizon, plan.benchmarks[0])


def risk_figures(growth: np.ndarray, horizon: float, value: float, confidence: float) -> dict[str, float]:
    """`growth` is what 1 has become on each path. Returns are logarithmic and per year; VaR and ES are in money."""
    returns = _log_return(growth, horizon)
    squares = (returns - returns.mean()) ** 2
    volatility = float(np.sqrt(squares.mean()))
    pnl = value * (growth - 1)
    var = float(value_at_risk(pnl, confidence))
    var_se = var_standard_error(pnl, confidence, None, 1)
    # The mean and the quantile err together: each path's influence on the quantile has the size of var_se.
    influence = (-pnl > var) * var_se * np.sqrt(len(pnl) / (confidence * (1 - confidence)))
    return {
        **_mean_with_error("expected_return", returns),
        "volatility": volatility,
        "volatility_se": _standard_error(squares) / (2 * volatility) if volatility else 0.0,
        "var": var,
        "var_se": var_se,
        "var_from_mean": var + float(pnl.mean()),
        "var_from_mean_se": _standard_error(influence + pnl),
        "es": float(expected_shortfall(pnl, confidence)),
        "es_se": es_standard_error(pnl, confidence, None, 1),
    }


def shortfall_figures(growth: np.ndarray, horizon: float, benchmark: float) -> dict[str, float]:
    """Lower partial moments of the log return per year (Zagst, eq. 12)."""
    gap = benchmark - _log_return(growth, horizon)
    gap = np.where(gap <= 1e-14, 0, gap)  # cash that earns just the benchmark must not fall short by rounding
    return {
        **_mean_with_error("probability", gap != 0),
        **_mean_with_error("lpm1", gap),
        **_mean_with_error("lpm2", gap**2),
    }


def _log_return(growth: np.ndarray, horizon: float) -> np.ndarray:
    """The log return per year, which is NaN on a path that loses everything."""
    return np.log(np.where(growth > 0, growth, np.nan)) / horizon


def _mean_with_error(name: str, terms: np.ndarray) -> dict[str, float]:
    return {name: float(terms.mean()), f"{name}_se": _standard_error(terms)}


def _standard_error(terms: np.ndarray) -> float:
    return float(terms.std(ddof=1) / np.sqrt(len(terms)))


def _table(rows: dict[Any, dict[str, float]], index_names: list[str]) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(list(rows), names=index_names))
