"""Small problems with limits on VaR or on shortfall probabilities, solved exactly by integer programming.

Criteria that are curved enter by their tangents, which are added until the programme's bound meets the best portfolio
found (outer approximation).
"""

import time

import numpy as np

from jaxrisk.core.allocation.portfolio_criteria import CHANCE, Problem
from jaxrisk.errors import InputError
from jaxrisk.solvers.convex_solver import convex_solution
from jaxrisk.solvers.integer_programme import IntegerProgramme
from jaxrisk.solvers.local_search import local_solution
from jaxrisk.solvers.neighbourhood import Neighbourhood
from jaxrisk.solvers.solution import INFEASIBLE, LOCAL, OPTIMAL, Candidate, Solution, merit, with_reachable_bounds

_MOST_BINARIES = 5_000
RELATIVE_GAP = 2e-6


def exact_solution(problem: Problem, seconds: float, hints: tuple[np.ndarray, ...]) -> Solution:
    """Out of time, it gives the better of the programme's portfolio and the search's, as a local solution."""
    refuse_too_many_binaries(problem)
    neighbourhood = Neighbourhood(problem)
    relaxed = convex_solution(neighbourhood.relaxed())
    if not relaxed.is_feasible:
        return relaxed
    programme = IntegerProgramme(with_reachable_bounds(problem), relaxed.weights)
    programme.add_tangents(relaxed.weights)
    best = Candidate(merit(problem, relaxed.weights), relaxed.weights)
    lower_bound = -np.inf

    deadline = time.monotonic() + seconds
    while (seconds_left := deadline - time.monotonic()) > 0:
        outcome = programme.solve(seconds_left, RELATIVE_GAP / 10)
        if outcome.is_infeasible and best.merit.breach:
            return neighbourhood.solution(best.weights, INFEASIBLE, np.nan)
        if outcome.weights is None:
            break
        lower_bound = outcome.lower_bound
        polished = neighbourhood.descend(outcome.weights)
        if polished.merit < best.merit:
            best = polished
        gap = max(best.merit.objective - lower_bound, 0)
        if not best.merit.breach and gap <= RELATIVE_GAP * (abs(lower_bound) + programme.objective_size):
            return neighbourhood.solution(best.weights, OPTIMAL, gap)
        if not programme.has_curved_criteria:
            break
        programme.add_tangents(outcome.weights)
        programme.add_tangents(polished.weights)

    searched = local_solution(problem, (best.weights, *hints))
    if searched.status != LOCAL:
        return searched
    gap = max(merit(problem, searched.weights).objective - lower_bound, 0)
    return searched._replace(gap=min(searched.gap, gap))


def refuse_too_many_binaries(problem: Problem) -> None:
    binaries = 0
    for criterion, bound in zip(problem.criteria, problem.bounds, strict=True):
        if criterion.measure in CHANCE and np.isfinite(bound):
            binaries += len(criterion.returns)
    if binaries > _MOST_BINARIES:
        raise InputError(
            f"The exact programme would have {binaries:,} binary variables, one for each scenario of each limit on "
            f"VaR or a probability, and the most is {_MOST_BINARIES:,}. Use fewer scenarios, or do without exact."
        )
