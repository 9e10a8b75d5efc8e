"""Which limits bind, and what the objective gains by loosening each."""

import numpy as np

from jaxrisk.core.allocation.portfolio_criteria import CHANCE, Problem
from jaxrisk.solvers.convex_restriction import Tail
from jaxrisk.solvers.convex_solver import unchecked_optimum
from jaxrisk.solvers.fixed_holdings import with_holdings
from jaxrisk.solvers.local_search import local_solution
from jaxrisk.solvers.neighbourhood import Neighbourhood, Tails
from jaxrisk.solvers.solution import Solution, merit, typical_sizes

_NUDGE = 1e-5
"""The room that a limit is given, as a share of its typical size, so that its dual is a slope."""
_STEP = 0.1
"""The share by which a chance constraint is loosened, to see what the objective gains."""
_DENSE = 1000
"""Beyond so many scenarios, a quantile is smooth enough to have a slope."""


def with_final_shadow_prices(problem: Problem, solution: Solution) -> tuple[Solution, np.ndarray]:
    """The solution with final shadow prices, which are NaN where none can be estimated; and which criteria bind."""
    if problem.limits_holdings:
        return _with_holdings_fixed(problem, solution)
    weights = solution.weights
    sizes = typical_sizes(problem, weights)
    binds = problem.bounds - problem.values(weights) < 1e-6 * sizes
    chance_limits = [n for n, criterion in enumerate(problem.criteria) if criterion.measure in CHANCE]
    binding_tails = {}
    for n in chance_limits:
        tail = Tail(problem.criteria[n], problem.bounds[n], weights)
        tolerance = 1e-3 if len(tail.excess) > _DENSE else 1e-5  # among dense scenarios, the next one is always near
        binds[n] = tail.slack < tolerance
        if binds[n]:
            binding_tails[n] = tail

    if binding_tails:
        room = np.where(binds, _NUDGE * sizes, 0.0)
        room[chance_limits] = 0
        solution = _with_estimated_prices(problem, room, solution, binding_tails)
    elif binds.any() or _is_cornered(problem, weights):
        # Limits that leave no room have many duals. Those of the problem with a little room are the slopes.
        roomy = _with_room(problem, weights, sizes)
        if chance_limits:
            roomy = Neighbourhood(roomy).relaxed()
        solution = _with_duals_of(roomy, solution)
    return solution._replace(shadow_prices=np.where(binds, solution.shadow_prices, 0)), binds


def _with_holdings_fixed(problem: Problem, solution: Solution) -> tuple[Solution, np.ndarray]:
    """The prices hold while the same assets are held. So their number has none, and nor have the others' bounds."""
    weights = solution.weights
    fixed = with_holdings(problem, np.sign(weights))
    if fixed.is_convex:
        solution = _with_duals_of(fixed, solution)
    else:
        solution = Neighbourhood(fixed).solution(weights, solution.status, solution.gap)
    solution, binds = with_final_shadow_prices(fixed, solution)
    is_count = np.array([criterion.measure == "holdings" for criterion in problem.criteria])
    binds = np.where(is_count, np.count_nonzero(weights) >= problem.bounds, binds)
    shadow_prices = np.where(is_count & binds, np.nan, solution.shadow_prices)
    bound_prices = np.where(weights == 0, np.nan, solution.bound_prices)
    return solution._replace(shadow_prices=shadow_prices, bound_prices=bound_prices), binds


def _is_cornered(problem: Problem, weights: np.ndarray) -> bool:
    """Whether every weight is on one of its bounds."""
    return not ((weights > problem.lower) & (weights < problem.upper)).any()


def _with_room(problem: Problem, weights: np.ndarray, sizes: np.ndarray) -> Problem:
    problem = problem._replace(bounds=problem.bounds + _NUDGE * sizes)
    if not _is_cornered(problem, weights):
        return problem
    nudge = np.where(problem.lower < problem.upper, _NUDGE * np.abs(weights).max(), 0.0)
    lower = problem.lower - nudge if np.array_equal(weights, problem.lower) else problem.lower
    return problem._replace(lower=lower, upper=problem.upper + nudge)


def _with_duals_of(problem: Problem, solution: Solution) -> Solution:
    """The solution keeps the shadow prices that it has if the convex `problem` cannot be solved."""
    optimum = unchecked_optimum(problem, solution.weights)
    if optimum.status:
        return solution
    return Solution.with_shadow_prices_of(optimum, solution.weights, solution.status, solution.gap)


def _with_estimated_prices(problem: Problem, room: np.ndarray, solution: Solution, binding: Tails) -> Solution:
    """Single scenarios make the true slopes jump. Many are smoothed; with few, the limit is loosened by a step.

    The convex limits that bind get a little `room`, without which their duals need not be slopes.
    """
    weights = solution.weights
    neighbourhood = Neighbourhood(problem._replace(bounds=problem.bounds + room))
    is_dense = neighbourhood.most_scenarios > _DENSE
    if is_dense:
        solution = _with_duals_of(neighbourhood.linearised(weights, 0.05), solution)
    elif room.any():
        solution = _with_duals_of(neighbourhood.restricted(neighbourhood.tails(weights)), solution)
    shadow_prices = np.array(solution.shadow_prices)
    objective = merit(problem, weights).objective
    for n, tail in binding.items():
        if is_dense:
            shadow_prices[n] = _smoothed_slope(tail, shadow_prices[n], objective)
        else:
            shadow_prices[n] = _slope_over_a_step(problem, n, tail, objective)
    return solution._replace(shadow_prices=shadow_prices)


def _smoothed_slope(tail: Tail, dual: float, objective: float) -> float:
    """`dual` is that of the quantile's tangent. The result is NaN if the tangent does not bind."""
    if not dual * tail.typical_return > 1e-6 * abs(objective):
        return np.nan
    if tail.criterion.measure == "lpm0":
        return dual / tail.linearised(1).density
    return dual


def _slope_over_a_step(problem: Problem, index: int, tail: Tail, objective: float) -> float:
    if tail.criterion.measure == "lpm0":
        step = max(_STEP * tail.bound, tail.criterion.chances().max())
    else:
        step = _STEP * tail.typical_return
    bounds = problem.bounds.copy()
    bounds[index] += step
    looser = problem._replace(bounds=bounds)
    weights = local_solution(looser, (tail.weights,), effort=0.3).weights
    gain = max(objective - merit(looser, weights).objective, 0)
    return gain / step
