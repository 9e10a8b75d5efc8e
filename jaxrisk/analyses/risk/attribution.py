"""Where the risk comes from: contributions (component VaR and ES), stand-alone and incremental risk."""

from functools import partial

import numpy as np
import pandas as pd

from jaxrisk.analyses.risk.risk_classes import risk_by_class
from jaxrisk.engine.devices import side_by_side
from jaxrisk.engine.full_revaluation import Revaluation
from jaxrisk.engine.model import Model
from jaxrisk.engine.tail_measures import TailMeasures

_CELLS_AT_ONCE = 125_000  # so that the sorts stay in the processor's cache
_ADDITIVE = ("value", "var_contribution", "es_contribution")


def attribute_to_positions_and_classes(
    model: Model, revaluation: Revaluation, tail: TailMeasures
) -> tuple[pd.DataFrame, pd.DataFrame]:
    by_class, by_position = side_by_side(
        model.book,
        lambda: risk_by_class(model, tail, revaluation),
        lambda: _attribute_to_positions(model, revaluation, tail),
    )
    return by_position, by_class


def _attribute_to_positions(model: Model, revaluation: Revaluation, tail: TailMeasures) -> pd.DataFrame:
    # Euler's allocation: a position's loss in the scenarios that set the measure, or quantity x marginal risk.
    marginal = np.stack([revaluation.of_var.quantities, revaluation.of_es.quantities]) + 0.0
    if revaluation.covers_all_scenarios:
        contributions = revaluation.loadings @ revaluation.position_pnl + 0.0
    else:
        contributions = marginal * model.quantities + 0.0
    positions = model.run.inputs.positions
    columns = {
        "type": positions.types,
        "currency": positions.currencies,
        "quantity": model.quantities,
        "value": revaluation.values,
        "var_contribution": contributions[0],
        "es_contribution": contributions[1],
    }
    table = _with_standalone_and_incremental(pd.DataFrame(columns, model.ids), tail, revaluation.position_pnl)
    table = table.assign(var_per_unit=marginal[0], es_per_unit=marginal[1])
    errors = revaluation.errors.quantities
    if errors is None:
        return table
    return table.assign(var_per_unit_se=errors[0], es_per_unit_se=errors[1])


def attribute_to_groups(
    tail: TailMeasures, pnl: np.ndarray, positions: pd.DataFrame, labels: pd.Series
) -> pd.DataFrame:
    """For the groups of positions that share a label, largest ES contribution first."""
    group, names = pd.factorize(labels.replace("", "(none)"), sort=True)
    parts = np.zeros((len(names), len(pnl)))
    for row, position in zip(group, pnl.T, strict=True):
        parts[row] += position
    sums = {"positions": np.bincount(group)}
    for name in _ADDITIVE:
        sums[name] = np.bincount(group, positions[name])
    table = _with_standalone_and_incremental(pd.DataFrame(sums, pd.Index(names, name=labels.name)), tail, parts.T)
    return table.sort_values("es_contribution", ascending=False, kind="stable")


def _with_standalone_and_incremental(table: pd.DataFrame, tail: TailMeasures, parts: np.ndarray) -> pd.DataFrame:
    """`parts` is (scenarios, rows of `table`). Incremental risk is the fall in the measure if the part were removed."""
    total = parts.sum(axis=1)
    tail = tail.first(len(parts))
    width = max(_CELLS_AT_ONCE // len(total), 1)
    measure = partial(_of_worst, _loadings_by_rank(tail, len(total))) if tail.goes_by_rank else tail.of
    standalone = np.empty((2, parts.shape[1]))
    without = np.empty_like(standalone)
    for start in range(0, parts.shape[1], width):
        columns = slice(start, start + width)
        block = np.asfortranarray(parts[:, columns])
        standalone[:, columns] = measure(block)
        without[:, columns] = measure(total[:, None] - block)
    incremental = measure(total[:, None]) - without
    return table.assign(
        var_standalone=standalone[0],
        es_standalone=standalone[1],
        var_incremental=incremental[0],
        es_incremental=incremental[1],
    )


def _loadings_by_rank(tail: TailMeasures, scenarios: int) -> np.ndarray:
    """(2, ranks): VaR and ES of equally likely scenarios as sums over the worst P&L, as far down as any rank counts."""
    loadings = tail.loadings(np.arange(scenarios, dtype=float))
    last_rank = np.flatnonzero(loadings.any(axis=0))[-1]
    return loadings[:, : last_rank + 1]


def _of_worst(loadings: np.ndarray, pnl: np.ndarray) -> np.ndarray:
    """VaR and ES of each column of finite `pnl`. Only the tail is sorted, which is several times faster."""
    ranks = loadings.shape[1]
    worst = np.sort(np.partition(pnl, ranks - 1, axis=0)[:ranks], axis=0)
    return np.stack([(each[:, None] * worst).sum(axis=0) for each in loadings]) + 0.0
