"""Which limits bind, and what the objective gains by loosening each."""

import numpy as np

from jaxrisk.core.allocation.portfolio_criteria import CHANCE, Problem
from jaxrisk.solvers.convex_restriction import Tail
from jaxrisk.solvers.convex_solver import raw_solution
from jaxrisk.solvers.neighbourhood import Neighbourhood
from jaxrisk.solvers.solution import Answer, merit, unit

_NUDGE, _STEP, _DENSE = 1e-5, 0.1, 1000


def priced(problem: Problem, answer: Answer) -> tuple[Answer, np.ndarray]:
    """The answer with final shadow prices, NaN where none can be estimated; and which criteria bind."""
    weights, units = answer.weights, np.array([unit(each, answer.weights) for each in problem.criteria])
    binds = problem.bounds - problem.values(weights) < 1e-6 * units
    chance = [n for n, each in enumerate(problem.criteria) if each.measure in CHANCE]
    tails = {n: Tail(problem.criteria[n], problem.bounds[n], weights) for n in chance}
    for n, tail in tails.items():  # among dense scenarios, the next one is always near
        binds[n] = tail.slack < (1e-3 if len(tail.excess) > _DENSE else 1e-5)
    cornered = not ((weights > problem.lower) & (weights < problem.upper)).any()
    if binds[chance].any():
        room = _NUDGE * units * binds
        room[chance] = 0
        answer = _estimated(problem, room, answer, {n: tail for n, tail in tails.items() if binds[n]})
    elif binds.any() or cornered:
        # Limits that leave no room have many duals. Those of the problem with a little room are the slopes.
        nudge = cornered * _NUDGE * np.abs(weights).max() * (problem.lower < problem.upper)
        lower = problem.lower - nudge * np.array_equal(weights, problem.lower)
        roomy = problem._replace(bounds=problem.bounds + _NUDGE * units, lower=lower, upper=problem.upper + nudge)
        answer = _with_prices(answer, Neighbourhood(roomy).relaxed() if chance else roomy, weights)
    return answer._replace(prices=np.where(binds, answer.prices, 0)), binds


def _with_prices(answer: Answer, problem: Problem, weights: np.ndarray) -> Answer:
    solution = raw_solution(problem, weights)
    if solution.status:
        return answer
    return Answer.priced_by(solution, answer.weights, answer.status, answer.gap)


def _estimated(problem: Problem, room: np.ndarray, answer: Answer, binding: dict[int, Tail]) -> Answer:
    """Single scenarios make the true slopes jump. Many are smoothed; with few, the limit is loosened by a step.

    The convex limits that bind get a little `room`, without which their duals need not be slopes.
    """
    from jaxrisk.solvers.local_search import local_answer  # optax is slow to import

    weights = answer.weights
    near = Neighbourhood(problem._replace(bounds=problem.bounds + room))
    if near.longest > _DENSE:
        answer = _with_prices(answer, near.tangent(weights, 0.05), weights)
    elif room.any():
        answer = _with_prices(answer, near.standing_in(near.tails(weights)), weights)
    prices, objective = np.array(answer.prices), merit(problem, weights).objective
    for n, tail in binding.items():
        is_chance = tail.criterion.measure == "lpm0"
        if near.longest > _DENSE:
            usable = prices[n] * tail.size > 1e-6 * abs(objective)
            prices[n] = prices[n] / (tail.linearised(1)[1] if is_chance else 1) if usable else np.nan
        else:
            step = max(_STEP * tail.bound, tail.criterion.chances().max()) if is_chance else _STEP * tail.size
            looser = problem._replace(bounds=problem.bounds + step * (np.arange(len(prices)) == n))
            prices[n] = (
                max(objective - merit(looser, local_answer(looser, (weights,), 0.3).weights).objective, 0) / step
            )
    return answer._replace(prices=prices)
