"""VaR and ES of NumPy P&L, under one choice of confidence, estimators and scenario weights."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from jaxrisk.core.measures.sample_checks import probabilities
from jaxrisk.core.measures.sampling_intervals import es_interval, es_standard_error, var_interval, var_standard_error
from jaxrisk.core.measures.tail_estimators import ES_ESTIMATORS, VAR_ESTIMATORS, Estimator
from jaxrisk.core.measures.var_es import Ranking, choose_estimator, scenario_loadings

THIN_TAIL = 4.5
"""Scenarios."""


class Sampling(NamedTuple):
    """Each field holds that of VaR and that of ES."""

    low: np.ndarray
    high: np.ndarray
    """The ends of the interval at 95%."""
    standard_error: np.ndarray


@dataclass(frozen=True)
class TailMeasures:
    """A generator's `measures` may put a subclass in its place."""

    confidence: float
    estimator: str
    es_estimator: str
    weights: np.ndarray | None

    @property
    def replicates(self) -> int | None:
        """The number of independent sets of Sobol points, which take turns; None for any other scenarios."""
        return None

    @property
    def goes_by_rank(self) -> bool:
        """Whether the measures are the same sums over the worst scenarios, whatever their P&L."""
        return self.weights is None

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

    def with_severities(self, pnl: np.ndarray) -> tuple[np.ndarray, ...]:
        """For (scenarios, days) P&L: VaR and ES by day, and all days' tail losses over their ES, with probabilities."""
        ranking = Ranking(np, pnl, self.weights)
        var, es = self.of_ranking(ranking)
        losses, tail_probabilities = ranking.tail(self.confidence)
        counts = (tail_probabilities > 0) & (es > 0)
        severities = losses / np.where(es > 0, es, 1)
        return var, es, severities[counts], tail_probabilities[counts]

    def sampling(self, pnl: np.ndarray, overlap: int) -> Sampling:
        """Scenarios fewer than `overlap` apart may be correlated."""
        sample = (pnl, self.confidence, self.weights, overlap)
        low, high = np.transpose([var_interval(*sample), es_interval(*sample)])
        return Sampling(low, high, np.array([var_standard_error(*sample), es_standard_error(*sample)]))

    def equivalent_count(self, pnl: np.ndarray) -> float:
        """The number of equally likely scenarios that would say as much about the tail."""
        return effective_count(self.weights, pnl)

    def weight_notes(self, pnl: np.ndarray) -> list[str]:
        if self.weights is None:
            return []
        effective = effective_count(self.weights, pnl)
        return [f"With their weights, the {len(pnl):,} scenarios count as {effective:,.0f} equal ones."]

    @property
    def remedy(self) -> str | None:
        """For a thin tail, if it is not more scenarios."""
        return None if self.weights is None else "weight them more evenly"

    def extrapolates(self, pnl: np.ndarray) -> bool:
        """Whether the measures can lie beyond the worst scenario."""
        return False

    def record(self) -> Mapping[str, Any]:
        return {"confidence": self.confidence, "estimator": self.estimator, "es_estimator": self.es_estimator}

    def _estimators(self) -> list[Estimator]:
        return [choose_estimator(self.estimator, VAR_ESTIMATORS), choose_estimator(self.es_estimator, ES_ESTIMATORS)]


def effective_count(weights: np.ndarray | None, pnl: np.ndarray) -> float:
    """Kish's: the number of equally likely scenarios that would give a mean the same error."""
    if weights is None:
        return float(len(pnl))
    return float(1 / (probabilities(np, weights, pnl) ** 2).sum())


def above_es_note(level: float, var: float, es: float) -> list[str]:
    if var - es <= 1e-9 * abs(es):
        return []
    text = (
        f"At {100 * level:g}% VaR exceeds ES, because its estimator draws on a large loss of small weight. "
        "The empirical estimator never does."
    )
    return [text]
