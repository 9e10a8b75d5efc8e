"""VaR and ES of NumPy P&L, under one choice of confidence, estimators and scenario weights."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxrisk.core.measures.tail_estimators import ES_ESTIMATORS, VAR_ESTIMATORS, Estimator
from jaxrisk.core.measures.var_es import Ranking, choose_estimator, scenario_loadings


@dataclass(frozen=True)
class TailMeasures:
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

    def record(self) -> Mapping[str, Any]:
        return {"confidence": self.confidence, "estimator": self.estimator, "es_estimator": self.es_estimator}

    def _estimators(self) -> list[Estimator]:
        return [choose_estimator(self.estimator, VAR_ESTIMATORS), choose_estimator(self.es_estimator, ES_ESTIMATORS)]


def above_es_note(level: float, var: float, es: float) -> list[str]:
    if var - es <= 1e-9 * abs(es):
        return []
    text = (
        f"At {100 * level:g}% VaR exceeds ES, because its estimator draws on a large loss of small weight. "
        "The empirical estimator never does."
    )
    return [text]
