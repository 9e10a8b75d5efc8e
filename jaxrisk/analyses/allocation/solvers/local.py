"""Problems with limits on VaR or on shortfall probabilities, by a search that proves nothing."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import jax
import numpy as np

from jaxrisk.analyses.allocation.solvers.answers import (
    INFEASIBLE,
    LOCAL,
    NOT_FOUND,
    OPTIMAL,
    Answer,
    Merit,
    breaches,
    merit,
    on_bounds,
    tidied,
)
from jaxrisk.analyses.allocation.solvers.convex import convex_answer, raw_solution
from jaxrisk.analyses.allocation.solvers.restriction import Tail
from jaxrisk.core.allocation.criteria import CHANCE, Criterion, Problem
from jaxrisk.core.allocation.smoothing import BATCH, search

Candidate = tuple[Merit, np.ndarray]
_SEARCH_CELLS, _POLISH_CELLS = 500_000, 10_000_000


class Neighbourhood:
    """The convex problems that stand for one that is not, near given weights. They all compile as one."""

    def __init__(self, problem: Problem, effort: float = 1.0) -> None:
        self.problem = problem
        self.chance = [n for n, each in enumerate(problem.criteria) if each.measure in CHANCE]
        self.longest = max(len(problem.criteria[n].returns) for n in self.chance)
        self.rows = min(self.longest, 200 + 10 * len(problem.lower))
        sizes = [self.rows if n in self.chance else len(each.returns) for n, each in enumerate(problem.criteria)]
        self.solves_left = effort * np.clip(_POLISH_CELLS // (sum(sizes) * len(problem.lower)), 12, 400)

    def tails(self, weights: np.ndarray, given_up: Mapping[int, np.ndarray | tuple[int, ...]] = {}) -> dict[int, Tail]:
        problem = self.problem
        bounds = problem.bounds.copy()
        if problem.sought.any() and not given_up and problem.criteria[problem.sought.argmax()].measure == "lpm0":
            bounds[problem.sought] += merit(problem, weights).objective - 1e-9  # ask for one scenario fewer
        return {n: Tail(problem.criteria[n], bounds[n], weights, given_up.get(n, ())) for n in self.chance}

    def standing_in(self, tails: dict[int, Tail], stand_in: Callable[[Tail], Criterion] | None = None) -> Problem:
        criteria, bounds = list(self.problem.criteria), self.problem.bounds.copy()
        for n, tail in tails.items():
            criteria[n], bounds[n] = stand_in(tail) if stand_in else tail.restricted(self.rows), tail.most_loss
        return self.problem._replace(criteria=tuple(criteria), bounds=bounds)

    def relaxed(self) -> Problem:
        """Without the limits that are not convex."""
        problem = self.standing_in(self.tails(np.ones_like(self.problem.lower)))
        problem.bounds[self.chance] = np.inf
        return problem._replace(sought=problem.sought & np.isfinite(problem.bounds))

    def solve(self, tails: dict[int, Tail]) -> Candidate:
        self.solves_left -= 1
        return tidied(self.problem, raw_solution(self.standing_in(tails), tails[self.chance[0]].weights).weights)

    def settle(self, weights: np.ndarray) -> Candidate:
        """Give up the worst scenarios and solve, for as long as that helps."""
        best = tidied(self.problem, weights)
        for attempt in range(20):
            found = self.solve(self.tails(weights))
            stuck = not _better(found, best) and (not best[0].breach or np.allclose(found[1], weights))
            # Where it is as good, a solution is preferred for its margin against rounding.
            best, weights = best if _better(best, found) else found, found[1]
            if stuck:
                break
            if self.solves_left <= 0 and (not best[0].breach or attempt >= 3):
                break
        return best

    def swaps(self, weights: np.ndarray) -> Iterator[np.ndarray]:
        """Weights that give up one more scenario among those that bind. Settling them takes another back."""
        tails = self.tails(weights)
        for n, tail in tails.items():
            for scenario in tail.binding if tail.slack < 1e-4 or self.problem.sought[n] else ():
                chances = tail.criterion.chances()
                if tail.criterion.measure == "lpm0":
                    wider = replace(tail, bound=tail.bound + chances[scenario], given_up=(scenario,))
                else:
                    confidence = max(tail.criterion.confidence - chances[scenario], 1e-9)
                    wider = replace(
                        tail, criterion=replace(tail.criterion, confidence=confidence), given_up=(scenario,)
                    )
                yield self.solve(tails | {n: wider})[1]

    def tangent(self, weights: np.ndarray, radius: float) -> Problem:
        """With each quantile replaced by its smoothed tangent, and no weight moving by more than `radius`."""
        problem = self.standing_in(self.tails(weights), lambda tail: tail.linearised(self.rows)[0])
        step = radius * np.abs(weights).max()
        box = {"lower": np.maximum(problem.lower, weights - step), "upper": np.minimum(problem.upper, weights + step)}
        return problem._replace(**box)

    def answer(self, weights: np.ndarray, status: str, gap: float) -> Answer:
        """Its prices hold while the same scenarios are given up."""
        solution = raw_solution(self.standing_in(self.tails(weights)), weights)
        return Answer(weights, status, gap, solution.shadow_prices, solution.bound_prices, float(solution.budget_price))


def local_answer(problem: Problem, hints: tuple[np.ndarray, ...] = (), effort: float = 1.0) -> Answer:
    """`hints` are weights to start from too. Less `effort` polishes less."""
    near = Neighbourhood(problem, effort)
    relaxed = convex_answer(near.relaxed())
    if not relaxed.found:
        return Answer(relaxed.weights, INFEASIBLE, prices=relaxed.prices)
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
        if n and not _better(found[n - 1], current):
            continue
        while near.solves_left > 0:
            tried = (near.settle(weights) for weights in near.swaps(current[1]) if near.solves_left > 0)
            if (improved := next((each for each in tried if _better(each, current)), None)) is None:
                break
            current = improved
        best = min(best, current, key=_merit_of)
    return best


def _merit_of(candidate: Candidate) -> Merit:
    return candidate[0]


def _better(one: Candidate, other: Candidate) -> bool:
    """By more than rounding."""
    (breach, objective), (old_breach, old_objective) = one[0], other[0]
    if breach or old_breach:
        return breach < old_breach * (1 - 1e-6)
    return objective < old_objective - 1e-6 * abs(old_objective)
