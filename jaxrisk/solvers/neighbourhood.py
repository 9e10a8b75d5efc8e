"""Exact steps from given weights, under limits on VaR or on shortfall probabilities."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from jaxrisk.core.allocation.portfolio_criteria import CHANCE, Criterion, Problem
from jaxrisk.solvers.convex_restriction import Tail
from jaxrisk.solvers.convex_solver import raw_solution
from jaxrisk.solvers.solution import (
    Answer,
    Merit,
    merit,
    tidied,
)

Candidate = tuple[Merit, np.ndarray]
_POLISH_CELLS = 10_000_000


class Neighbourhood:
    """The convex problems that stand for one that is not, near given weights. They all compile as one."""

    def __init__(self, problem: Problem, effort: float = 1.0) -> None:
        self.problem = problem
        self.chance = [n for n, each in enumerate(problem.criteria) if each.measure in CHANCE]
        self.longest = max(len(problem.criteria[n].returns) for n in self.chance)
        self.rows = min(self.longest, 200 + 10 * len(problem.lower))
        sizes = [self.rows if n in self.chance else len(each.returns) for n, each in enumerate(problem.criteria)]
        self.solves_left = effort * np.clip(_POLISH_CELLS // (sum(sizes) * len(problem.lower)), 12, 400)

    def tails(self, weights: np.ndarray) -> dict[int, Tail]:
        problem = self.problem
        bounds = problem.bounds.copy()
        if problem.sought.any() and problem.criteria[problem.sought.argmax()].measure == "lpm0":
            bounds[problem.sought] += merit(problem, weights).objective - 1e-9  # ask for one scenario fewer
        return {n: Tail(problem.criteria[n], bounds[n], weights) for n in self.chance}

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
            stuck = not is_better(found, best) and (not best[0].breach or np.allclose(found[1], weights))
            # Where it is as good, a solution is preferred for its margin against rounding.
            best, weights = best if is_better(best, found) else found, found[1]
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
        return Answer.priced_by(solution, weights, status, gap)


def is_better(one: Candidate, other: Candidate) -> bool:
    """By more than rounding."""
    (breach, objective), (old_breach, old_objective) = one[0], other[0]
    if breach or old_breach:
        return breach < old_breach * (1 - 1e-6)
    return objective < old_objective - 1e-6 * abs(old_objective)
