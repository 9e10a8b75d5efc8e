"""A solver's answer, and the check that it passes before anyone sees it."""

from typing import NamedTuple

import numpy as np

from jaxrisk.core.allocation.convex_optimum import Solution
from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem

OPTIMAL, LOCAL, INFEASIBLE, NOT_FOUND = "optimal", "local", "infeasible", "not found"
_ROUNDING = {"lpm0": 1e-12, "var": 1e-12}
_SOLVER_ACCURACY, _AT_BOUND = 2e-8, 1e-7


class Answer(NamedTuple):
    weights: np.ndarray
    """Where the limits are not met, those that came nearest."""
    status: str
    gap: float
    """How much better than these weights the best ones can at most be."""
    prices: np.ndarray
    """(criteria,): the objective's gain for each unit by which a bound is loosened."""
    bound_prices: np.ndarray
    budget_price: float

    @classmethod
    def priced_by(cls, solution: Solution, weights: np.ndarray, status: str, gap: float) -> "Answer":
        return cls(weights, status, gap, solution.shadow_prices, solution.bound_prices, float(solution.budget_price))

    @property
    def found(self) -> bool:
        return self.status in (OPTIMAL, LOCAL)


def unit(criterion: Criterion, weights: np.ndarray) -> float:
    """The size of a criterion's value near these weights, against which rounding is judged."""
    if criterion.measure == "lpm0":
        return 1.0
    possible = np.flatnonzero(criterion.chances())
    some = criterion.only(possible[:: len(possible) // 1000 + 1])
    size = some.size(weights, some.spreads(), np.abs(weights).sum() or 1.0)
    return float(size ** (2 if criterion.measure == "lpm2" else 1))


class Merit(NamedTuple):
    """Less is better, and meeting the limits comes first."""

    breach: float
    objective: float


def breaches(problem: Problem, weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(criteria,): how far each is over its bound, in its own `unit`; zero where it is met."""
    over = np.where(problem.sought, 0, values - problem.bounds)
    return np.array([_breach(each, weights, miss) for each, miss in zip(problem.criteria, over, strict=True)])


def _breach(criterion: Criterion, weights: np.ndarray, miss: float) -> float:
    """A value within rounding of its bound counts as on it."""
    if miss <= 0:
        return 0
    size = unit(criterion, weights)
    return 0 if miss <= _ROUNDING.get(criterion.measure, _SOLVER_ACCURACY) * size else miss / size


def merit(problem: Problem, weights: np.ndarray) -> Merit:
    values = problem.values(weights)
    objective = (values - problem.bounds)[problem.sought].max() if problem.sought.any() else values[problem.objective]
    if not np.isfinite(objective) or np.isnan(values).any():
        return Merit(np.inf, np.inf)
    return Merit(float(breaches(problem, weights, values).sum()), float(objective))


def tidied(problem: Problem, weights: np.ndarray) -> tuple[Merit, np.ndarray]:
    """An interior-point method never quite reaches a bound, or zero. This puts weights there, if that does no harm."""
    size = np.abs(weights).max()
    near = _AT_BOUND * size
    plain = on_bounds(problem, weights, 0.0)
    snapped = on_bounds(_held_at_zero(problem, np.abs(weights) <= near), weights, near)
    if size < 1e-6 and not abs(problem.budget) > 0:  # nothing at all is held
        snapped = np.clip(0.0, problem.lower, problem.upper)
    before = merit(problem, plain)
    after = merit(problem, snapped)
    rounding = 1e-7 * abs(before.objective) + 1e-12 * unit(problem.criteria[problem.objective], weights)
    harmless = after.breach <= before.breach and after.objective <= before.objective + rounding
    if harmless or after < before:
        return after, snapped
    return before, plain


def _held_at_zero(problem: Problem, tiny: np.ndarray) -> Problem:
    """A limit on gross exposure leaves many weights at zero, though their bounds lie on both sides of it."""
    zero = tiny & (problem.lower < 0) & (problem.upper > 0)
    return problem._replace(lower=np.where(zero, 0.0, problem.lower), upper=np.where(zero, 0.0, problem.upper))


def on_bounds(problem: Problem, weights: np.ndarray, near: float) -> np.ndarray:
    for bound, side in ((problem.lower, 1), (problem.upper, -1)):
        weights = np.where(side * (weights - bound) <= near, bound, weights)
    room = np.minimum(np.minimum(weights - problem.lower, problem.upper - weights), np.abs(weights).max())
    if room.any() and not np.isnan(problem.budget):
        weights = weights + (problem.budget - weights.sum()) * room / room.sum()
    return weights.clip(problem.lower, problem.upper) + 0.0
