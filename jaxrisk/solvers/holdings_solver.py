"""Problems that limit the number of holdings or their least size.

HiGHS chooses the assets, and the interior-point method then finds their exact weights. Curved criteria get their
tangents at those weights, and HiGHS chooses again, until its bound meets the best portfolio found.
"""

import time
from contextlib import suppress

import numpy as np

from jaxrisk.core.allocation.portfolio_criteria import CONVEX, Problem
from jaxrisk.solvers.best_ratio import NoGainError
from jaxrisk.solvers.convex_solver import convex_solution, unchecked_optimum
from jaxrisk.solvers.fixed_holdings import with_any_holdings, with_holdings
from jaxrisk.solvers.integer_programme import IntegerProgramme
from jaxrisk.solvers.integer_solver import RELATIVE_GAP, refuse_too_many_binaries
from jaxrisk.solvers.neighbourhood import Neighbourhood
from jaxrisk.solvers.solution import (
    INFEASIBLE,
    LOCAL,
    NOT_FOUND,
    OPTIMAL,
    Candidate,
    Solution,
    merit,
    tidied,
    with_reachable_bounds,
)

_ONLY_THE_MEAN = 1e4
"""A price of the mean, in units of risk, at which the risk hardly counts."""


def holdings_solution(problem: Problem, seconds: float, hints: tuple[np.ndarray, ...]) -> Solution:
    """Out of time, it gives the best portfolio so far, as a local solution. Its shadow prices are not final."""
    deadline = time.monotonic() + seconds
    refuse_too_many_binaries(problem)
    if problem.sought.any():
        problem = problem._replace(reward=None)
    loose = with_any_holdings(problem)
    relaxed = convex_solution(loose if loose.is_convex else Neighbourhood(loose).relaxed())
    if not relaxed.is_feasible:
        return relaxed
    breach, lower_bound = merit(problem, relaxed.weights)
    if any(problem.criteria[n].measure not in CONVEX for n in np.flatnonzero(problem.sought)):
        lower_bound = -np.inf
    elif not breach:
        return relaxed

    programme = IntegerProgramme(with_reachable_bounds(problem), relaxed.weights)
    best = _first_candidate(problem, relaxed.weights, hints)
    programme.add_tangents(relaxed.weights)
    programme.add_tangents(best.weights)
    while (seconds_left := deadline - time.monotonic()) > 0:
        price = _reward_price(problem, best)
        outcome = programme.solve(seconds_left, RELATIVE_GAP / 10, price)
        if outcome.is_infeasible and best.merit.breach:
            return relaxed._replace(weights=best.weights, status=INFEASIBLE, gap=np.nan)
        if outcome.weights is None or outcome.sides is None:
            break
        polished = _best_with(problem, outcome.sides, outcome.weights)
        is_price_current = not (polished.merit < best.merit) or problem.reward is None
        best = min(best, polished, key=lambda candidate: candidate.merit)
        if problem.reward is None:
            lower_bound = max(lower_bound, outcome.lower_bound)
            gap = max(best.merit.objective - lower_bound, 0)
            size = abs(lower_bound) + programme.objective_size
        else:  # no portfolio has a better ratio if none has less risk than the price of its mean
            size = abs(best.merit.objective)
            gap = size * max(-outcome.lower_bound, 0) / problem.values(best.weights)[problem.objective]
        if not best.merit.breach and gap <= RELATIVE_GAP * size:
            return relaxed._replace(weights=best.weights, status=OPTIMAL, gap=gap)
        if is_price_current and not programme.has_curved_criteria:
            break
        programme.add_tangents(outcome.weights)
        programme.add_tangents(polished.weights)

    if best.merit.breach:
        return relaxed._replace(weights=best.weights, status=NOT_FOUND, gap=np.nan)
    return relaxed._replace(weights=best.weights, status=LOCAL, gap=max(best.merit.objective - lower_bound, 0))


def _reward_price(problem: Problem, best: Candidate) -> float:
    """The risk for each unit of mean that the best portfolio so far has."""
    if problem.reward is None:
        return 0.0
    ratio = -best.merit.objective
    return _ONLY_THE_MEAN if best.merit.breach or ratio <= 0 else 1 / ratio


def _first_candidate(problem: Problem, relaxed: np.ndarray, hints: tuple[np.ndarray, ...]) -> Candidate:
    """A portfolio to fall back on: the best of the hints, and of the largest holdings that are left without limits."""
    candidates = [Candidate(merit(problem, weights), weights) for weights in (relaxed, *hints)]
    bounds = {criterion.measure: bound for criterion, bound in zip(problem.criteria, problem.bounds, strict=True)}
    sizes = np.abs(relaxed)
    ranks = np.argsort(np.argsort(-sizes))
    is_kept = (ranks < bounds.get("holdings", np.inf)) & (sizes > -bounds.get("least_holding", np.inf) / 2)
    is_forced = (problem.lower > 0) | (problem.upper < 0)
    with suppress(NoGainError):
        candidates.append(_best_with(problem, np.sign(relaxed) * (is_kept | is_forced), relaxed))
    return min(candidates, key=lambda candidate: candidate.merit)


def _best_with(problem: Problem, sides: np.ndarray, near: np.ndarray) -> Candidate:
    fixed = with_holdings(problem, sides)
    if fixed.is_convex:
        weights = tidied(fixed, unchecked_optimum(fixed, near).weights).weights
    else:
        weights = Neighbourhood(fixed).descend(near).weights
    found = merit(problem, weights)
    misses_budget = abs(weights.sum() - problem.budget) > 1e-9 * np.abs(weights).sum()
    if misses_budget:  # these assets' bounds cannot fill it
        found = found._replace(breach=np.inf)
    return Candidate(found, weights)
