"""Convex stand-ins for a limit on VaR or on a shortfall probability.

Once it is decided which scenarios may fall short, the limit only says that the worst of the others must not.
That is an ES whose tail is one scenario.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jaxrisk.core.allocation.portfolio_criteria import Criterion
from jaxrisk.core.measures.tail_estimators import VAR_ESTIMATORS
from jaxrisk.core.measures.var_es import scenario_loadings
from jaxrisk.solvers.solution import unit

_MARGIN = 1e-8


@dataclass(frozen=True)
class Tail:
    """A limit's scenarios, ranked from the worst at some weights."""

    criterion: Criterion
    bound: float
    weights: np.ndarray
    given_up: tuple[int, ...] = ()
    """Scenarios that count as the worst, whatever their return."""

    @cached_property
    def excess(self) -> np.ndarray:
        return self.criterion.excess(self.weights)

    @cached_property
    def split(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The scenarios that may fall short, the others from the worst up, and the first one's share in the VaR."""
        chances, key = self.criterion.chances(), self.excess.copy()
        key[list(self.given_up)] -= 1 + 3 * np.abs(key).max()
        order = np.lexsort((chances, key))
        order = order[chances[order] > 0]
        if self.criterion.measure == "var":
            estimator = VAR_ESTIMATORS[self.criterion.estimator]
            loadings = -scenario_loadings(estimator, key, self.criterion.confidence, self.criterion.probabilities)[
                order
            ]
            first = int(np.argmax(loadings > 1e-12))
            return order[:first], order[first:], float(loadings[first])
        dropped = np.cumsum(chances[order]) <= self.bound + 1e-12
        room = self.bound + 1e-12 - chances[order[dropped]].sum()
        for rank in np.flatnonzero(~dropped & (chances[order] <= room))[:100]:  # lighter ones may still fit
            dropped[rank] = chances[order[rank]] <= room
            room -= dropped[rank] * chances[order[rank]]
        return order[dropped], order[~dropped], 1.0

    @cached_property
    def size(self) -> float:
        return unit(Criterion("es", self.criterion.returns, None, self.criterion.benchmark), self.weights)

    @property
    def most_loss(self) -> float:
        """What the scenarios that are kept may lose against the benchmark."""
        if not len(self.split[1]) or np.isinf(self.bound):
            return np.inf
        return (self.bound if self.criterion.measure == "var" else 0.0) - _MARGIN * self.size

    @property
    def binding(self) -> np.ndarray:
        """The scenarios that are kept, and are as bad as any that is."""
        _, kept, share = self.split
        worst = self.excess[kept[: 1 + (share < 1)]].max(initial=-np.inf)
        return kept[self.excess[kept] <= worst + 1e-5 * self.size]

    @property
    def slack(self) -> float:
        """What the scenarios that are kept could still lose, in typical returns."""
        _, kept, share = self.split
        if np.isinf(self.most_loss):
            return np.inf
        return float(self.most_loss + self.excess[kept[[0, min(1, len(kept) - 1)]]] @ [share, 1 - share]) / self.size

    def restricted(self, rows: int) -> Criterion:
        """Meeting this meets the limit, as long as none of the scenarios that are left out for speed gets near."""
        _, kept, share = self.split
        mass = np.where(np.arange(rows) < max(len(kept), 1), 2.0, 0.0)
        mass[0] = share if share < 1 - 1e-12 else 2.0
        return self._worst_of(self.criterion.returns[np.resize(kept, rows)], mass, 0.0)

    def linearised(self, rows: int) -> tuple[Criterion, float]:
        """The quantile's tangent, with its slope smoothed over the scenarios near it; and the density there."""
        (dropped, kept, _), chances = self.split, self.criterion.chances()
        ranked = np.concatenate([dropped, kept])
        at = min(len(dropped), len(ranked) - 1)
        reach = int(min(at + 1, len(ranked) - at) ** 0.75) + 1
        near = ranked[max(at - reach, 0) : at + reach + 1]
        slope = np.average(self.criterion.returns[near], axis=0, weights=chances[near])
        offset = slope @ self.weights - self.criterion.returns[ranked[at]] @ self.weights
        density = chances[near[1:]].sum() / max(np.ptp(self.excess[near]), 1e-9 * self.size)
        return self._worst_of(np.tile(slope, (rows, 1)), np.full(rows, 2.0), offset), float(density)

    def _worst_of(self, returns: np.ndarray, mass: np.ndarray, offset: float) -> Criterion:
        return Criterion("es", returns, mass, np.float64(self.criterion.benchmark + offset), 1 - 1 / mass.sum())
