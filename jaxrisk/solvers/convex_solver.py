"""Convex problems, one or many at a time."""

from dataclasses import replace

import jax
import numpy as np

from jaxrisk.core.allocation import convex_optimum
from jaxrisk.core.allocation.convex_optimum import Solution, solve_convex
from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem
from jaxrisk.core.numerics.jit_cache import jit_recent
from jaxrisk.errors import InputError
from jaxrisk.solvers.scenario_pruning import solve_pruned
from jaxrisk.solvers.solution import INFEASIBLE, OPTIMAL, Answer, tidied

_CELLS_AT_ONCE, _MOST_PADDED = 800_000, 10_000_000
_INSIDE = 2e-9
"""Limits on scenarios are tightened by this share, so that rounding leaves the answer on their safe side."""

_solve = jit_recent(solve_convex)
_solve_many = jit_recent(jax.vmap(solve_convex, (Problem(None, None, 0, None, None, None, None),)))  # type: ignore[arg-type]


def raw_solution(problem: Problem, hint: np.ndarray | None = None) -> Solution:
    def solve(problem: Problem) -> Solution:
        with jax.enable_x64(True):
            solution = jax.device_get(_solve(_prepared(problem, _INSIDE)))
            if solution.status == convex_optimum.FAILED:
                # A limit may have no inside, as when the gross exposure may not exceed the budget.
                solution = jax.device_get(_solve(_prepared(problem, -_INSIDE)))
        return solution

    return solve_pruned(problem, solve, hint)


def convex_answer(problem: Problem, hint: np.ndarray | None = None) -> Answer:
    return checked(problem, raw_solution(problem, hint))


def convex_answers(problem: Problem, bounds: np.ndarray) -> list[Answer]:
    """The answer for each row of (problems, criteria) `bounds`, as many side by side as stay in cache."""
    cells = sum(each.returns.size for each in problem.criteria)
    size = -(-len(bounds) // -(-len(bounds) // max(_CELLS_AT_ONCE // cells, 1)))
    answers: list[Answer] = []
    if size == 1:
        for row in bounds:
            answers.append(convex_answer(problem._replace(bounds=row), answers[-1].weights if answers else None))
        return answers
    for first in range(0, len(bounds), size):
        rows = np.minimum(first + np.arange(size), len(bounds) - 1)
        with jax.enable_x64(True):
            solutions = jax.device_get(_solve_many(_prepared(problem._replace(bounds=bounds[rows]), _INSIDE)))
        for row, *parts in zip(bounds[first:], *solutions, strict=False):
            point = problem._replace(bounds=row)
            solution = Solution(*parts)
            if solution.status == convex_optimum.FAILED:
                solution = raw_solution(point)
            answers.append(checked(point, solution))
    return answers


def checked(problem: Problem, solution: Solution) -> Answer:
    refuse_failure(solution)
    (breach, _), weights = tidied(problem, solution.weights)
    return Answer.priced_by(solution, weights, INFEASIBLE if breach else OPTIMAL, float(solution.gap))


def refuse_failure(solution: Solution) -> None:
    if solution.status == convex_optimum.UNBOUNDED:
        raise InputError(
            "There is no best portfolio: on these scenarios, ever larger positions are no worse. "
            "Bound the positions, or use more scenarios."
        )
    if solution.status == convex_optimum.FAILED:
        raise InputError(
            f"The solver did not converge, and stopped at a duality gap of {solution.gap:.2g}. Check the returns "
            "for wild values, and loosen any limit that leaves almost no room."
        )


def _prepared(problem: Problem, inside: float) -> Problem:
    on_scenarios = np.array([each.measure != "return" or each.log_years is not None for each in problem.criteria])
    bounds = problem.bounds * (1 - inside * np.sign(problem.bounds) * on_scenarios)
    return problem._replace(criteria=tuple(map(_padded, problem.criteria)), bounds=bounds)


def _padded(criterion: Criterion) -> Criterion:
    """With impossible scenarios up to a round number, so that a growing window does not compile at every step."""
    count = len(criterion.returns)
    if count == 1 or criterion.returns.size > _MOST_PADDED:
        return criterion
    extra = -count % max(1 << max(count.bit_length() - 4, 0), 64)
    benchmark = np.pad(np.broadcast_to(criterion.benchmark, count), (0, extra))
    returns, chances = np.pad(criterion.returns, ((0, extra), (0, 0))), np.pad(criterion.chances(), (0, extra))
    return replace(criterion, returns=returns, probabilities=chances, benchmark=benchmark)
