"""Convex problems, one or many at a time."""

import math
from dataclasses import replace

import jax
import numpy as np

from jaxrisk.core.allocation.convex_optimum import FAILED, UNBOUNDED, ConvexOptimum, solve_convex
from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem
from jaxrisk.core.numerics.jit_cache import jit_recent
from jaxrisk.errors import InputError
from jaxrisk.solvers.scenario_pruning import solve_pruned
from jaxrisk.solvers.solution import INFEASIBLE, OPTIMAL, Solution, tidied

_CELLS_AT_ONCE = 800_000
_MOST_CELLS_TO_PAD = 10_000_000
_TIGHTENING = 2e-9
"""Limits on scenarios are tightened by this share, so that rounding leaves the solution on their safe side."""

_OVER_BOUNDS = Problem(None, None, 0, None, None, None, None)  # type: ignore[arg-type]
_solve = jit_recent(solve_convex)
_solve_many = jit_recent(jax.vmap(solve_convex, (_OVER_BOUNDS,)))


def convex_solution(problem: Problem, hint: np.ndarray | None = None) -> Solution:
    """`hint` are weights near the optimum. Raises if the problem is unbounded, or if the solver fails."""
    return _checked(problem, unchecked_optimum(problem, hint))


def convex_solutions(problem: Problem, bounds: np.ndarray) -> list[Solution]:
    """The solution for each row of (problems, criteria) `bounds`, as many side by side as stay in cache."""
    cells = sum(criterion.returns.size for criterion in problem.criteria)
    most_at_once = max(_CELLS_AT_ONCE // cells, 1)
    batches = math.ceil(len(bounds) / most_at_once)
    batch_size = math.ceil(len(bounds) / batches)
    if batch_size == 1:
        return _solve_in_turn(problem, bounds)
    solutions = []
    for first in range(0, len(bounds), batch_size):
        solutions += _solve_side_by_side(problem, bounds[first : first + batch_size], batch_size)
    return solutions


def unchecked_optimum(problem: Problem, hint: np.ndarray | None = None) -> ConvexOptimum:
    """The interior-point method's result as it is, whatever its status."""
    return solve_pruned(problem, _solve_unpruned, hint)


def _solve_unpruned(problem: Problem) -> ConvexOptimum:
    with jax.enable_x64(True):
        optimum = jax.device_get(_solve(_prepared(problem, _TIGHTENING)))
        if optimum.status == FAILED:
            # A limit may have no inside, as when the gross exposure may not exceed the budget.
            optimum = jax.device_get(_solve(_prepared(problem, -_TIGHTENING)))
    return optimum


def _solve_in_turn(problem: Problem, bounds: np.ndarray) -> list[Solution]:
    solutions = []
    hint = None
    for row in bounds:
        solution = convex_solution(problem._replace(bounds=row), hint)
        solutions.append(solution)
        hint = solution.weights
    return solutions


def _solve_side_by_side(problem: Problem, bounds: np.ndarray, batch_size: int) -> list[Solution]:
    """A short batch repeats its last row, so that all batches share one compilation."""
    rows = np.minimum(np.arange(batch_size), len(bounds) - 1)
    batch = _prepared(problem._replace(bounds=bounds[rows]), _TIGHTENING)
    with jax.enable_x64(True):
        optima = jax.device_get(_solve_many(batch))
    solutions = []
    for n, row in enumerate(bounds):
        point = problem._replace(bounds=row)
        optimum = ConvexOptimum(*(field[n] for field in optima))
        if optimum.status == FAILED:
            optimum = unchecked_optimum(point)
        solutions.append(_checked(point, optimum))
    return solutions


def _checked(problem: Problem, optimum: ConvexOptimum) -> Solution:
    _refuse_failure(optimum)
    candidate = tidied(problem, optimum.weights)
    status = INFEASIBLE if candidate.merit.breach else OPTIMAL
    return Solution.with_shadow_prices_of(optimum, candidate.weights, status, float(optimum.gap))


def _refuse_failure(optimum: ConvexOptimum) -> None:
    if optimum.status == UNBOUNDED:
        raise InputError(
            "There is no best portfolio: on these scenarios, ever larger positions are no worse. "
            "Bound the positions, or use more scenarios."
        )
    if optimum.status == FAILED:
        raise InputError(
            f"The solver did not converge, and stopped at a duality gap of {optimum.gap:.2g}. Check the returns "
            "for wild values, and loosen any limit that leaves almost no room."
        )


def _prepared(problem: Problem, tightening: float) -> Problem:
    is_linear = np.array([limit.measure == "return" and limit.log_years is None for limit in problem.criteria])
    shares = np.where(is_linear, 0.0, tightening)
    bounds = problem.bounds * (1 - shares * np.sign(problem.bounds))
    return problem._replace(criteria=tuple(map(_padded, problem.criteria)), bounds=bounds)


def _padded(criterion: Criterion) -> Criterion:
    """Adds impossible scenarios up to a round number, so that a growing window does not compile at every step."""
    count = len(criterion.returns)
    if count == 1 or criterion.returns.size > _MOST_CELLS_TO_PAD:
        return criterion
    about_an_eighth = 2 ** max(count.bit_length() - 4, 0)
    extra = -count % max(about_an_eighth, 64)
    return replace(
        criterion,
        returns=np.pad(criterion.returns, ((0, extra), (0, 0))),
        probabilities=np.pad(criterion.chances(), (0, extra)),
        benchmark=np.pad(np.broadcast_to(criterion.benchmark, count), (0, extra)),
    )
