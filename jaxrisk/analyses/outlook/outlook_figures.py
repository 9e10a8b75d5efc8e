"""The figures of one portfolio at one horizon, from its simulated values, with their standard errors."""

import numpy as np

from jaxrisk.core.measures.sampling_intervals import es_standard_error, var_standard_error
from jaxrisk.core.measures.var_es import expected_shortfall, value_at_risk


def risk_figures(growth: np.ndarray, horizon: float, value: float, confidence: float) -> dict[str, float]:
    """`growth` is what 1 has become. Returns are logarithmic and per year; VaR and ES are in money."""
    returns, pnl = _log_return(growth, horizon), value * (growth - 1)
    var, var_se = float(value_at_risk(pnl, confidence)), var_standard_error(pnl, confidence, None, 1)
    # The mean and the quantile err together: each path's influence on the quantile has the size of var_se.
    influence = (-pnl > var) * var_se * np.sqrt(len(pnl) / (confidence * (1 - confidence)))
    squares = (returns - returns.mean()) ** 2
    volatility = float(np.sqrt(squares.mean()))
    return {
        **_mean("expected_return", returns),
        "volatility": volatility,
        "volatility_se": _error(squares) / (2 * volatility) if volatility else 0.0,
        "var": var,
        "var_se": var_se,
        "var_from_mean": var + float(pnl.mean()),
        "var_from_mean_se": _error(influence + pnl),
        "es": float(expected_shortfall(pnl, confidence)),
        "es_se": es_standard_error(pnl, confidence, None, 1),
    }


def shortfall_figures(growth: np.ndarray, horizon: float, benchmark: float) -> dict[str, float]:
    """Lower partial moments of the log return per year (Zagst, eq. 12)."""
    gap = benchmark - _log_return(growth, horizon)
    gap = np.where(gap <= 1e-14, 0, gap)  # cash that earns just the benchmark must not fall short by rounding
    return {**_mean("probability", gap != 0), **_mean("lpm1", gap), **_mean("lpm2", gap**2)}


def _log_return(growth: np.ndarray, horizon: float) -> np.ndarray:
    """NaN where all is lost."""
    return np.log(np.where(growth > 0, growth, np.nan)) / horizon


def _mean(name: str, terms: np.ndarray) -> dict[str, float]:
    return {name: float(terms.mean()), f"{name}_se": _error(terms)}


def _error(terms: np.ndarray) -> float:
    return float(terms.std(ddof=1) / np.sqrt(len(terms)))
