"""Problems with limits on VaR or on shortfall probabilities, by a search that proves nothing."""

import jax
import numpy as np

from jaxrisk.core.allocation.annealed_search import BATCH, search
from jaxrisk.core.allocation.portfolio_criteria import Problem
from jaxrisk.solvers.convex_solver import convex_answer, raw_solution
from jaxrisk.solvers.neighbourhood import Candidate, Neighbourhood, is_better
from jaxrisk.solvers.solution import (
    LOCAL,
    NOT_FOUND,
    OPTIMAL,
    Answer,
    Merit,
    breaches,
    merit,
    on_bounds,
)

_SEARCH_CELLS = 500_000


def local_answer(problem: Problem, hints: tuple[np.ndarray, ...] = (), effort: float = 1.0) -> Answer:
    """`hints` are weights to start from too. Less `effort` polishes less."""
    near = Neighbourhood(problem, effort)
    relaxed = convex_answer(near.relaxed())
    if not relaxed.found:
        return relaxed._replace(gap=np.nan)
    breach, bound = merit(problem, relaxed.weights)
    if problem.sought[near.chance].any():
        bound = -np.inf
    elif not breach:
        return relaxed

    best = _polish(near, [*hints, *_starts(near)])
    if best[0].breach and not problem.sought.any():
        best = _from_safety(near, best)
    if best[0].breach:
        return near.answer(best[1], NOT_FOUND, np.nan)
    gap = max(best[0].objective - bound, 0) + relaxed.gap
    return near.answer(best[1], OPTIMAL if gap <= 1e-7 * abs(best[0].objective) else LOCAL, gap)


def _from_safety(near: Neighbourhood, nearest: Candidate) -> Candidate:
    """Where a limit is nearly flat, a search can end on its wrong side. So get well inside, and come back."""
    problem, weights = near.problem, nearest[1]
    measures = np.array([each.measure for each in problem.criteria])
    worst = measures[near.chance][breaches(problem, weights, problem.values(weights))[near.chance].argmax()]
    sought = (measures == worst) & np.isfinite(problem.bounds)
    safe = local_answer(problem._replace(sought=sought), (weights,), effort=0.3).weights
    if merit(problem, safe).breach:
        return nearest
    return near.settle(_best_between(problem, safe, weights))


def _best_between(problem: Problem, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """On ever finer grids, because the weights that meet the limits need not form one stretch."""
    at = 0.5
    for reach in 0.5 / 12.0 ** np.arange(3):
        shares = np.unique((at + np.linspace(-reach, reach, 25)).clip(0, 1))
        at = min(shares, key=lambda share: merit(problem, start + share * (end - start)))
    return start + at * (end - start)


def _starts(near: Neighbourhood) -> list[np.ndarray]:
    """The search's results, the most promising first, without those that give up the same scenarios."""
    problem = near.problem
    cells = sum(min(len(each.returns), BATCH) for each in problem.criteria)
    with jax.enable_x64(False):  # a rough answer will do, and single precision is twice as fast
        found = np.asarray(
            search(jax.random.key(0), reachable(problem), starts=int(np.clip(_SEARCH_CELLS // cells, 16, 256))), float
        )
    found = np.array([on_bounds(problem, each, 1e-3 * np.abs(each).max()) for each in found if np.isfinite(each).all()])
    merits = np.array([merit(problem, weights) for weights in found])
    spread = np.ptp(merits[:, 1]) or 1.0
    distinct: dict[tuple[bytes, ...], np.ndarray] = {}
    for weights in found[np.argsort(merits[:, 1] / spread + 3 * merits[:, 0], kind="stable")]:
        distinct.setdefault(tuple(np.sort(tail.split[0]).tobytes() for tail in near.tails(weights).values()), weights)
        if len(distinct) > near.solves_left / 5:
            break
    return [*distinct.values()]


def reachable(problem: Problem) -> Problem:
    """With bounds no wider than the budget and the other bounds allow."""
    if np.isnan(problem.budget):
        return problem
    upper = np.minimum(problem.upper, problem.lower + problem.budget - problem.lower.sum())
    return problem._replace(upper=upper, lower=np.maximum(problem.lower, upper + problem.budget - upper.sum()))


def _polish(near: Neighbourhood, starts: list[np.ndarray]) -> Candidate:
    found = []
    if near.longest > near.rows:  # the scenarios are dense, and each settling moves only as far as the next few
        weights, radius = starts[0], 0.04
        for _ in range(14):
            solution = raw_solution(near.tangent(weights, radius), weights)
            went_far = np.abs(solution.weights - weights).max() > 0.9 * radius * np.abs(weights).max()
            weights, radius = solution.weights, radius * (0.9 if solution.status and went_far else 0.4)
            if radius < 3e-4:
                break
        found.append(near.settle(weights))
    for weights in starts:
        if found and near.solves_left <= 0:
            break
        found.append(near.settle(weights))
    found.sort(key=_merit_of)
    best = found[0]
    for n, current in enumerate(found):
        if n and not is_better(found[n - 1], current):
            continue
        while near.solves_left > 0:
            tried = (near.settle(weights) for weights in near.swaps(current[1]) if near.solves_left > 0)
            if (improved := next((each for each in tried if is_better(each, current)), None)) is None:
                break
            current = improved
        best = min(best, current, key=_merit_of)
    return best


def _merit_of(candidate: Candidate) -> Merit:
    return candidate[0]
