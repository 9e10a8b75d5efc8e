"""Choosing a solver for a mandate's problem."""

from collections.abc import Iterable, Mapping

import numpy as np

from jaxrisk.analyses.allocation.problem_formulation import Formulation
from jaxrisk.analyses.allocation.risk_budgets import parity_solution
from jaxrisk.core.allocation.portfolio_criteria import Problem
from jaxrisk.solvers.convex_solver import convex_solution
from jaxrisk.solvers.local_search import local_solution
from jaxrisk.solvers.solution import Solution, merit


def solve(
    formulation: Formulation, problem: Problem, hints: tuple[np.ndarray, ...] = (), effort: float = 1.0
) -> Solution:
    """`hints` are weights that a search also starts from. HiGHS is slow to import, so its solvers load on use."""
    if formulation.mandate.has_parity:
        return parity_solution(formulation, problem)
    if problem.is_convex:
        return convex_solution(problem, hints[0] if hints and not problem.sought.any() else None)
    if problem.limits_holdings:
        from jaxrisk.solvers.holdings_solver import holdings_solution

        return holdings_solution(problem, formulation.mandate.time_limit, hints)
    if formulation.mandate.exact:
        from jaxrisk.solvers.integer_solver import exact_solution

        return exact_solution(problem, formulation.mandate.time_limit, hints)
    return local_solution(problem, hints, effort)


def tightest_bound(
    formulation: Formulation,
    name: str,
    start: np.ndarray,
    without: Iterable[str] = (),
    changed: Mapping[str, float] = {},
) -> tuple[float, Solution]:
    """The tightest bound that one limit can have beside the others, as a user would write it; NaN if none."""
    problem = formulation.problem(changed, without)._replace(sought=formulation.mask([name]), reward=None)
    solution = solve(formulation, problem, (start,), effort=0.5)
    if not solution.is_feasible:
        return np.nan, solution
    reached = problem.bounds[problem.sought][0] + merit(problem, solution.weights).objective
    return formulation.row(name).sign * reached, solution
