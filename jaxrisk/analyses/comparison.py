"""One book under every method, side by side."""

from statistics import NormalDist

import jax
import numpy as np
import pandas as pd

from jaxrisk.analyses.attribution import TailMeasures
from jaxrisk.analyses.model import Model, with_method
from jaxrisk.analyses.valuation import total_pnl
from jaxrisk.core.measures.intervals import es_standard_error, var_standard_error
from jaxrisk.core.measures.moments import volatility
from jaxrisk.core.scenarios.ewma import age_weights
from jaxrisk.core.scenarios.methods import MONTE_CARLO, Method

COLUMNS = ["var", "es", "var_se", "es_se", "scenarios", "decay"]


def overlap(method: Method) -> int:
    """The distance within which scenarios may be correlated."""
    return 1 + method.antithetic if method.simulates else method.horizon


def compare_methods(model: Model, tail: TailMeasures, pnl: np.ndarray, exposure: np.ndarray) -> pd.DataFrame:
    """A row for each of the model's methods, whose first gave `pnl`. Several also get a delta-normal row."""
    methods, rows = model._context.loaded.methods, {}
    for method in methods:
        weights = tail.weights
        if method is not methods[0]:
            other = with_method(model, method)
            pnl, weights = total_pnl(other), other.scenarios.weights
        figures = TailMeasures(tail.confidence, tail.estimator, tail.es_estimator, weights).of(pnl)
        errors = [
            error(pnl, tail.confidence, weights, overlap(method)) for error in (var_standard_error, es_standard_error)
        ]
        rows[method.name] = [*figures, *errors, len(pnl), method.decay]
    for method in (each for each in methods if each.name == MONTE_CARLO and len(methods) > 1):
        rows["delta-normal"] = [
            *_delta_normal(model, method, tail.confidence, exposure),
            None,
            None,
            None,
            method.decay,
        ]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=COLUMNS, dtype=float).rename_axis("method")
    return table.astype({"scenarios": "Int64"})


def _delta_normal(model: Model, method: Method, confidence: float, exposure: np.ndarray) -> tuple[float, float]:
    """VaR and ES if P&L were linear in the moves, and those normal with the Monte Carlo's covariance and mean zero."""
    returns = model.returns
    increments = np.log1p(returns, out=returns.copy(), where=~model.scenarios.additive)
    with jax.enable_x64(True):
        weights = np.asarray(age_weights(len(increments), method.decay))
    deviation = volatility(increments @ exposure, weights=weights) * np.sqrt(method.horizon)
    z = NormalDist().inv_cdf(confidence)
    return z * deviation, NormalDist().pdf(z) / (1 - confidence) * deviation
