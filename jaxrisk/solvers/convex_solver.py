"""Convex problems, one or many at a time."""

from dataclasses import replace
from functools import partial

import jax
import numpy as np

from jaxrisk.core.allocation.convex_optimum import FAILED, UNBOUNDED, ConvexOptimum, solve_convex
from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem
from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.errors import InputError
from jaxrisk.solvers.best_ratio import solve_ratio
from jaxrisk.solvers.scenario_merging import solve_merged
from jaxrisk.solvers.scenario_pruning import solve_pruned
from jaxrisk.solvers.sigma_points import solve_on_sigma_points
from jaxrisk.solvers.solution import INFEASIBLE, OPTIMAL, Solution, tidied
from jaxrisk.solvers.trade_variables import solve_in_trades

_MOST_CELLS_TO_PAD = 10_000_000
_TIGHTENING = 2e-9
"""Limits on scenarios are tightened by this share, so that rounding leaves the solution on their safe side."""

_solve = Program(solve_convex)


def convex_solution(problem: Problem, hint: np.ndarray | None = None) -> Solution:
    """`hint` are weights near the optimum. Raises if the problem is unbounded, or if the solver fails."""
    return _checked(problem, unchecked_optimum(problem, hint))


def convex_solutions(problem: Problem, bounds: np.ndarray) -> list[Solution]:
    """The solution for each row of (problems, criteria) `bounds`. Each is the hint for the next."""
    solutions = []
    hint = None
    for row in bounds:
        solution = convex_solution(problem._replace(bounds=row), hint)
        solutions.append(solution)
        hint = solution.weights
    return solutions


def unchecked_optimum(problem: Problem, hint: np.ndarray | None = None) -> ConvexOptimum:
    """The interior-point method's result as it is, whatever its status."""
    if problem.reward is not None:
        return solve_ratio(problem, unchecked_optimum, hint)
    if problem.costs is not None:
        return solve_in_trades(problem, unchecked_optimum, hint)
    optimum = solve_merged(problem, _solve_as_given, hint)
    if optimum is not None:
        return optimum
    return solve_pruned(problem, partial(solve_on_sigma_points, solve=_solve_as_given, hint=hint), hint)


def _solve_as_given(problem: Problem) -> ConvexOptimum:
    with jax.enable_x64(True):
        optimum = jax.device_get(_solve(_prepared(problem, _TIGHTENING)))
        if optimum.status == FAILED:
            # A limit may have no inside, as when the gross exposure may not exceed the budget.
            optimum = jax.device_get(_solve(_prepared(problem, -_TIGHTENING)))
    return optimum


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
    is_linear = np.array([limit.is_linear for limit in problem.criteria])
    shares = np.where(is_linear, 0.0, tightening)
    bounds = problem.bounds * (1 - shares * np.sign(problem.bounds))
    return problem._replace(criteria=tuple(map(_padded, problem.criteria)), bounds=bounds)


def _padded(criterion: Criterion) -> Criterion:
    """With a round number of scenarios, so that a growing window does not compile at every step."""
    count = len(criterion.returns)
    if count == 1 or criterion.measure in ("cdar", "volatility", "variance"):  # the last two are reduced already
        return criterion
    about_an_eighth = 2 ** max(count.bit_length() - 4, 0)
    return padded_to_multiple(criterion, max(about_an_eighth, 64))


def padded_to_multiple(criterion: Criterion, multiple: int) -> Criterion:
    """Adds impossible scenarios, unless the problem is so large that the copy would cost more than compiling."""
    if criterion.returns.size > _MOST_CELLS_TO_PAD:
        return criterion
    count, assets = criterion.returns.shape
    extra = -count % multiple
    zeros = np.zeros(extra)
    return replace(
        criterion,
        returns=np.concatenate([criterion.returns, np.zeros((extra, assets))]),
        probabilities=np.concatenate([criterion.chances(), zeros]),
        benchmark=np.concatenate([np.broadcast_to(criterion.benchmark, count), zeros]),
    )
