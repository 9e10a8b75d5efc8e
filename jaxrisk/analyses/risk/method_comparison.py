"""One book under every method, side by side."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from jaxrisk.engine.generators.scenario_generator import Generator
from jaxrisk.engine.model import Model
from jaxrisk.engine.preparation import with_generator
from jaxrisk.engine.scenario_pnl import total_pnl
from jaxrisk.engine.tail_measures import TailMeasures

COLUMNS = ["var", "es", "var_se", "es_se", "scenarios", "decay"]


def compare_methods(model: Model, tail: TailMeasures, pnl: np.ndarray, exposure: np.ndarray) -> pd.DataFrame:
    """A row for each of the model's generators, whose first gave `pnl`. Several also get a delta-normal row."""
    first, *others = model.run.generators
    rows = {first.name: _row(first, tail, pnl)}
    for generator in others:
        other = with_generator(model, generator)
        plain = TailMeasures(tail.confidence, tail.estimator, tail.es_estimator, other.scenarios.weights)
        rows[generator.name] = _row(generator, generator.measures(plain), total_pnl(other))
    if others:
        rows |= _delta_normal(model, tail.confidence, exposure)
    table = pd.DataFrame.from_dict(rows, orient="index", columns=COLUMNS, dtype=float).rename_axis("method")
    return table.astype({"scenarios": "Int64"})


def _row(generator: Generator, tail: TailMeasures, pnl: np.ndarray) -> list[float | None]:
    return [*tail.of(pnl), *tail.sampling(pnl, generator.overlap).standard_error, len(pnl), generator.decay]


def _delta_normal(model: Model, confidence: float, exposure: np.ndarray) -> dict[str, list[float | None]]:
    """Parametric VaR and ES: P&L is linear in normal moves of mean zero, with the first covariance on offer."""
    quantile = NormalDist().inv_cdf(confidence)
    tail_mean = NormalDist().pdf(quantile) / (1 - confidence)
    returns = model.returns
    for generator in model.run.generators:
        deviation = generator.normal_deviation(returns, model.scenarios.additive, exposure)
        if deviation is not None:
            return {"delta-normal": [quantile * deviation, tail_mean * deviation, None, None, None, generator.decay]}
    return {}
