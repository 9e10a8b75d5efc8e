"""Where the risk comes from: contributions, stand-alone and incremental risk, by position or group."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jaxrisk.core.measures.ranks import ES_ESTIMATORS, VAR_ESTIMATORS, Estimator
from jaxrisk.core.measures.tail import Ranking, choose_estimator, scenario_loadings

_CELLS_AT_ONCE = 500_000  # bounds the memory of the sorts


@dataclass(frozen=True)
class TailMeasures:
    """VaR and ES under one choice of confidence, estimators and scenario weights."""

    confidence: float
    estimator: str
    es_estimator: str
    weights: np.ndarray | None

    def of(self, pnl: np.ndarray) -> np.ndarray:
        """VaR and ES, along a new first axis."""
        return self.of_ranking(Ranking(np, pnl, self.weights))

    def first(self, count: int) -> "TailMeasures":
        """For the first scenarios alone."""
        return self if self.weights is None else replace(self, weights=self.weights[:count])

    def of_ranking(self, ranking: Ranking) -> np.ndarray:
        return np.stack([ranking.measure(each, self.confidence) for each in self._estimators()])

    def loadings(self, pnl: np.ndarray) -> np.ndarray:
        """(2, scenarios): the gradients of VaR and ES to the P&L."""
        return np.stack([scenario_loadings(each, pnl, self.confidence, self.weights) for each in self._estimators()])

    def _estimators(self) -> list[Estimator]:
        return [
            choose_estimator(self.estimator, VAR_ESTIMATORS),
            choose_estimator(self.es_estimator, ES_ESTIMATORS),
        ]


def above_es_note(level: float, var: float, es: float) -> list[str]:
    text = (
        f"At {100 * level:g}% VaR exceeds ES, because its estimator draws on a large loss of small weight. "
        "The empirical estimator never does."
    )
    return [text] * bool(var - es > 1e-9 * abs(es))


ADDITIVE = ["value", "var_contribution", "es_contribution"]


def attribute(measures: TailMeasures, parts: np.ndarray, additive: pd.DataFrame) -> pd.DataFrame:
    """`additive`, by part, with the stand-alone and incremental risk of each column of `parts`.

    `parts` is (scenarios, parts). Incremental risk is the fall in the measure if the part were removed.
    """
    total, measures = parts.sum(axis=1), measures.first(len(parts))
    width = max(_CELLS_AT_ONCE // len(total), 1)
    blocks = [parts[:, at : at + width] for at in range(0, parts.shape[1], width)]
    figures = {
        "standalone": np.hstack([measures.of(block) for block in blocks]),
        "incremental": measures.of(total)[:, None] - np.hstack([measures.of(total[:, None] - each) for each in blocks]),
    }
    return additive.assign(
        **{f"{name}_{kind}": pair[n] for kind, pair in figures.items() for n, name in enumerate(("var", "es"))}
    )


def attribute_groups(
    measures: TailMeasures, pnl: np.ndarray, positions: pd.DataFrame, labels: pd.Series
) -> pd.DataFrame:
    """`attribute` for the groups of positions that share a label, largest ES contribution first."""
    group, names = pd.factorize(labels.replace("", "(none)"), sort=True)
    parts = np.zeros((len(names), len(pnl)))
    for row, position in zip(group, pnl.T, strict=True):
        parts[row] += position
    sums = {"positions": np.bincount(group), **{name: np.bincount(group, positions[name]) for name in ADDITIVE}}
    table = attribute(measures, parts.T, pd.DataFrame(sums, pd.Index(names, name=labels.name)))
    return table.sort_values("es_contribution", ascending=False, kind="stable")
