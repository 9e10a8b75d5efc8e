"""A solver's solution, and the check that it passes before anyone sees it."""

from typing import NamedTuple

import numpy as np

from jaxrisk.core.allocation.convex_optimum import ConvexOptimum
from jaxrisk.core.allocation.portfolio_criteria import SQUARED, Criterion, Problem

OPTIMAL = "optimal"
LOCAL = "local"
INFEASIBLE = "infeasible"
NOT_FOUND = "not found"

_CHANCE_TOLERANCES = {"lpm0": 1e-12, "var": 1e-12}
_CONVEX_TOLERANCE = 2e-8
"""A criterion meets its bound if it is over by at most this share of its typical size."""
_AT_BOUND = 1e-7
_NEAR_BOUND = 1e-4


class Solution(NamedTuple):
    weights: np.ndarray
    """Where the limits are not met, the weights that came nearest."""
    status: str
    gap: float
    """How much better than these weights the best ones can at most be."""
    shadow_prices: np.ndarray
    """(criteria,): the objective's gain for each unit by which a bound is loosened."""
    bound_prices: np.ndarray
    """(2, assets): the shadow prices of the weights' lower and upper bounds."""
    budget_price: float

    @classmethod
    def with_shadow_prices_of(cls, optimum: ConvexOptimum, weights: np.ndarray, status: str, gap: float) -> "Solution":
        return cls(weights, status, gap, optimum.shadow_prices, optimum.bound_prices, float(optimum.budget_price))

    @property
    def is_feasible(self) -> bool:
        return self.status in (OPTIMAL, LOCAL)


class Merit(NamedTuple):
    """How good some weights are. Less is better, and meeting the limits comes first."""

    breach: float
    objective: float


class Candidate(NamedTuple):
    merit: Merit
    weights: np.ndarray


def typical_size(criterion: Criterion, weights: np.ndarray) -> float:
    """The size of a criterion's value near these weights, against which rounding is judged."""
    if criterion.measure in ("lpm0", "holdings"):
        return 1.0
    possible = np.flatnonzero(criterion.chances())
    stride = 1 if criterion.measure == "cdar" else len(possible) // 1000 + 1
    sample = criterion.only(possible[::stride])
    gross = np.abs(weights).sum() or 1.0
    typical_return = sample.size(weights, sample.spreads(), gross)
    if criterion.measure in SQUARED:
        return float(typical_return**2)
    return float(typical_return)


def typical_sizes(problem: Problem, weights: np.ndarray) -> np.ndarray:
    """(criteria,)"""
    return np.array([typical_size(criterion, weights) for criterion in problem.criteria])


def breaches(problem: Problem, weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(criteria,): how far each is over its bound, as a share of its typical size; zero where the bound is met."""
    excesses = np.where(problem.sought, 0, values - problem.bounds)
    pairs = zip(problem.criteria, excesses, strict=True)
    return np.array([_breach(criterion, weights, excess) for criterion, excess in pairs])


def _breach(criterion: Criterion, weights: np.ndarray, excess: float) -> float:
    """A value within rounding of its bound counts as on it."""
    if excess <= 0:
        return 0
    size = typical_size(criterion, weights)
    tolerance = _CHANCE_TOLERANCES.get(criterion.measure, _CONVEX_TOLERANCE)
    return 0 if excess <= tolerance * size else excess / size


def merit(problem: Problem, weights: np.ndarray) -> Merit:
    values = problem.values(weights)
    if problem.sought.any():
        excesses = values - problem.bounds
        objective = excesses[problem.sought].max()
    else:
        objective = problem.objective_at(values)
    if not np.isfinite(objective) or np.isnan(values).any():
        return Merit(np.inf, np.inf)
    return Merit(float(breaches(problem, weights, values).sum()), float(objective))


def tidied(problem: Problem, weights: np.ndarray) -> Candidate:
    """An interior-point method never quite reaches a bound, or zero. This puts weights there, if that does no harm."""
    largest = np.abs(weights).max()
    tolerance = _AT_BOUND * largest
    clipped = snap_to_bounds(problem, weights, 0.0)
    pinned = _held_at(problem, np.zeros(len(weights)), weights, tolerance)
    if problem.costs is not None:
        pinned = _held_at(pinned, problem.costs.start, weights, tolerance)
    snapped = snap_to_bounds(pinned, weights, tolerance)
    if largest < 1e-6 and not abs(problem.budget) > 0:  # nothing at all is held
        snapped = np.clip(0.0, problem.lower, problem.upper)
    before = merit(problem, clipped)
    after = merit(problem, snapped)
    rounding = 1e-7 * abs(before.objective) + 1e-12 * typical_size(problem.criteria[problem.objective], weights)
    harmless = after.breach <= before.breach and after.objective <= before.objective + rounding
    best = Candidate(after, snapped) if harmless or after < before else Candidate(before, clipped)
    if problem.criteria[problem.objective].measure == "volatility":
        # Near zero a variance is flat, so weights that belong on a bound stay further from it.
        further = snap_to_bounds(problem, best.weights, _NEAR_BOUND * largest)
        if np.abs(further - best.weights).max() > tolerance and merit(problem, further) < best.merit:
            return Candidate(merit(problem, further), further)
    return best


def _held_at(problem: Problem, kinks: np.ndarray, weights: np.ndarray, tolerance: float) -> Problem:
    """A limit on exposure leaves many weights at zero, and a cost many at today's, though no bound lies there."""
    held = (np.abs(weights - kinks) <= tolerance) & (problem.lower < kinks) & (problem.upper > kinks)
    return problem._replace(lower=np.where(held, kinks, problem.lower), upper=np.where(held, kinks, problem.upper))


def snap_to_bounds(problem: Problem, weights: np.ndarray, tolerance: float) -> np.ndarray:
    """Weights within `tolerance` of a bound move onto it, and the others share out what the budget then lacks."""
    weights = np.where(weights - problem.lower <= tolerance, problem.lower, weights)
    weights = np.where(problem.upper - weights <= tolerance, problem.upper, weights)
    to_nearer_bound = np.minimum(weights - problem.lower, problem.upper - weights)
    room = np.minimum(to_nearer_bound, np.abs(weights).max())
    if room.any() and not np.isnan(problem.budget):
        weights = weights + (problem.budget - weights.sum()) * room / room.sum()
    return weights.clip(problem.lower, problem.upper) + 0.0  # the sum turns -0.0 into 0.0


def with_reachable_bounds(problem: Problem) -> Problem:
    """The same problem, with bounds on the weights no wider than the budget and the other bounds allow."""
    if np.isnan(problem.budget):
        return problem
    upper = np.minimum(problem.upper, problem.lower + problem.budget - problem.lower.sum())
    lower = np.maximum(problem.lower, upper + problem.budget - upper.sum())
    return problem._replace(lower=lower, upper=upper)
