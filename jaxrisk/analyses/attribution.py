"""Where the risk comes from: contributions, stand-alone and incremental risk, by position or group."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxrisk.core.measures.ranks import ES_ESTIMATORS, VAR_ESTIMATORS, Estimator
from jaxrisk.core.measures.tail import choose_estimator, scenario_loadings, tail_measures

_COLUMNS_AT_ONCE = 512  # bounds the memory of the sorts


@dataclass(frozen=True)
class TailMeasures:
    """VaR and ES under one choice of confidence, estimators and scenario weights."""

    confidence: float
    estimator: str
    es_estimator: str
    weights: np.ndarray | None

    def of(self, pnl: np.ndarray) -> np.ndarray:
        """VaR and ES, along a new first axis."""
        return np.stack(tail_measures(self._estimators(), pnl, self.confidence, self.weights))

    def loadings(self, pnl: np.ndarray) -> np.ndarray:
        """(2, scenarios): the gradients of VaR and ES to the P&L."""
        return np.stack([scenario_loadings(each, pnl, self.confidence, self.weights) for each in self._estimators()])

    def _estimators(self) -> list[Estimator]:
        return [
            choose_estimator(self.estimator, VAR_ESTIMATORS),
            choose_estimator(self.es_estimator, ES_ESTIMATORS),
        ]


def attribute(
    measures: TailMeasures, total: np.ndarray, parts: np.ndarray, values: np.ndarray, index: pd.Index
) -> pd.DataFrame:
    """The risk of each column of `parts`, (scenarios, parts), which sum to `total`.

    A contribution is the part's loss in the scenarios that set the measure (Euler's allocation).
    Incremental risk is the fall in the measure if the part were removed.
    """
    blocks = [parts[:, at : at + _COLUMNS_AT_ONCE] for at in range(0, parts.shape[1], _COLUMNS_AT_ONCE)]
    without = np.hstack([measures.of(total[:, None] - block) for block in blocks])
    figures = {
        "contribution": measures.loadings(total) @ parts + 0.0,
        "standalone": np.hstack([measures.of(block) for block in blocks]),
        "incremental": measures.of(total)[:, None] - without,
    }
    columns = {f"{name}_{kind}": pair[n] for kind, pair in figures.items() for n, name in enumerate(("var", "es"))}
    return pd.DataFrame({"value": values, **columns}, index=index)


def attribute_groups(
    measures: TailMeasures, total: np.ndarray, pnl: np.ndarray, values: np.ndarray, labels: pd.Series
) -> pd.DataFrame:
    """`attribute` for the groups of positions that share a label, largest ES contribution first."""
    group, names = pd.factorize(labels.replace("", "(none)"), sort=True)
    parts = np.zeros((len(names), len(total)))
    for row, position in zip(group, pnl.T, strict=True):
        parts[row] += position
    table = attribute(measures, total, parts.T, np.bincount(group, values), pd.Index(names, name=labels.name))
    table.insert(0, "positions", np.bincount(group))
    return table.sort_values("es_contribution", ascending=False, kind="stable")
