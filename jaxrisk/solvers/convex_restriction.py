"""Convex stand-ins for a chance constraint, which is a limit on VaR or on a shortfall probability.

Once it is decided which scenarios may fall short, the limit only says that the worst of the others must not.
That is an ES whose tail is one scenario.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxrisk.core.allocation.portfolio_criteria import Criterion
from jaxrisk.core.measures.tail_estimators import VAR_ESTIMATORS
from jaxrisk.core.measures.var_es import scenario_loadings
from jaxrisk.solvers.solution import typical_size

_MARGIN = 1e-8
_FILLS_THE_TAIL = 2.0
"""A stand-in's tail has a mass of 1, so a scenario with this mass can fill it alone."""


class Split(NamedTuple):
    given_up: np.ndarray
    """The scenarios that may fall short."""
    kept: np.ndarray
    """The other scenarios, from the worst up."""
    first_share: float
    """The share of the worst kept scenario in the VaR. The next one has the rest."""


class Tangent(NamedTuple):
    criterion: Criterion
    density: float
    """The probability density of the return at the quantile."""


@dataclass(frozen=True)
class Tail:
    """A limit's scenarios, ranked from the worst at some weights."""

    criterion: Criterion
    bound: float
    weights: np.ndarray
    ranked_worst: tuple[int, ...] = ()
    """Scenarios that count as the worst, whatever their return."""

    @cached_property
    def excess(self) -> np.ndarray:
        return self.criterion.excess(self.weights)

    @cached_property
    def split(self) -> Split:
        chances = self.criterion.chances()
        outcomes = self.excess
        if self.ranked_worst:
            outcomes = outcomes.copy()
            outcomes[list(self.ranked_worst)] -= 1 + 3 * np.abs(outcomes).max()
        order = _worst_first(outcomes, chances)
        order = order[chances[order] > 0]
        if self.criterion.measure == "var":
            return _split_at_var(self.criterion, outcomes, order)
        return _split_at_probability(self.bound, chances[order], order)

    @cached_property
    def typical_return(self) -> float:
        return typical_size(Criterion("es", self.criterion.returns, None, self.criterion.benchmark), self.weights)

    @property
    def most_loss(self) -> float:
        """What the scenarios that are kept may lose against the benchmark."""
        if not len(self.split.kept) or np.isinf(self.bound):
            return np.inf
        allowed = self.bound if self.criterion.measure == "var" else 0.0
        return allowed - _MARGIN * self.typical_return

    @property
    def binding(self) -> np.ndarray:
        """The scenarios that are kept, and are as bad as any that is."""
        kept = self.split.kept
        at_the_quantile = kept[:2] if self.split.first_share < 1 else kept[:1]
        threshold = self.excess[at_the_quantile].max(initial=-np.inf)
        return kept[self.excess[kept] <= threshold + 1e-5 * self.typical_return]

    @property
    def slack(self) -> float:
        """How much more the scenarios that are kept could lose, in typical returns."""
        if np.isinf(self.most_loss):
            return np.inf
        _, kept, share = self.split
        worst_two = kept[[0, min(1, len(kept) - 1)]]
        quantile = self.excess[worst_two] @ [share, 1 - share]
        return float(self.most_loss + quantile) / self.typical_return

    def giving_up(self, scenario: int) -> "Tail":
        """The tail of a limit that is just so much looser that `scenario` may fall short too."""
        chance = self.criterion.chances()[scenario]
        if self.criterion.measure == "lpm0":
            return replace(self, bound=self.bound + chance, ranked_worst=(scenario,))
        confidence = max(self.criterion.confidence - chance, 1e-9)
        return replace(self, criterion=replace(self.criterion, confidence=confidence), ranked_worst=(scenario,))

    def restricted(self, rows: int) -> Criterion:
        """Meeting this meets the limit, as long as none of the scenarios that are left out for speed gets near."""
        _, kept, share = self.split
        mass = np.where(np.arange(rows) < max(len(kept), 1), _FILLS_THE_TAIL, 0.0)
        if share < 1 - 1e-12:
            mass[0] = share
        return self._worst_of(self.criterion.returns[np.resize(kept[:rows], rows)], mass, 0.0)

    def linearised(self, rows: int) -> Tangent:
        """The quantile's tangent, with its slope smoothed over the scenarios near it."""
        returns = self.criterion.returns
        chances = self.criterion.chances()
        ranked = np.concatenate([self.split.given_up, self.split.kept])
        rank = min(len(self.split.given_up), len(ranked) - 1)
        reach = int(min(rank + 1, len(ranked) - rank) ** 0.75) + 1
        near = ranked[max(rank - reach, 0) : rank + reach + 1]
        slope = np.average(returns[near], axis=0, weights=chances[near])
        offset = slope @ self.weights - returns[ranked[rank]] @ self.weights
        width = max(np.ptp(self.excess[near]), 1e-9 * self.typical_return)
        criterion = self._worst_of(np.tile(slope, (rows, 1)), np.full(rows, _FILLS_THE_TAIL), offset)
        return Tangent(criterion, float(chances[near[1:]].sum() / width))

    def _worst_of(self, returns: np.ndarray, mass: np.ndarray, offset: float) -> Criterion:
        benchmark = np.float64(self.criterion.benchmark + offset)
        return Criterion("es", returns, mass, benchmark, 1 - 1 / mass.sum(), costs=self.criterion.costs)


def _worst_first(outcomes: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Ties go by probability and then by row. Without any, the unstable sort will do, which is many times faster."""
    order = np.argsort(outcomes)
    if (np.diff(outcomes[order]) > 0).all():
        return order
    return np.lexsort((chances, outcomes))


def _split_at_var(criterion: Criterion, outcomes: np.ndarray, order: np.ndarray) -> Split:
    estimator = VAR_ESTIMATORS[criterion.estimator]
    loadings = -scenario_loadings(estimator, outcomes, criterion.confidence, criterion.probabilities)
    ranked_loadings = loadings[order]
    first = int(np.argmax(ranked_loadings > 1e-12))
    return Split(order[:first], order[first:], float(ranked_loadings[first]))


def _split_at_probability(bound: float, ranked_chances: np.ndarray, order: np.ndarray) -> Split:
    given_up = np.cumsum(ranked_chances) <= bound + 1e-12
    room = bound + 1e-12 - ranked_chances[given_up].sum()
    light_enough = np.flatnonzero(~given_up & (ranked_chances <= room))
    for rank in light_enough[:100]:
        if ranked_chances[rank] <= room:
            given_up[rank] = True
            room -= ranked_chances[rank]
    return Split(order[given_up], order[~given_up], 1.0)
