"""A mean log return is smooth, so a large problem is solved on a few made-up scenarios that have its parabola.

Each solution is the centre of the next parabola, as in Newton's method. Once a step is so short that the terms of
third order are lost in rounding, the solution is that of the full problem, with the same shadow prices.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxrisk.core.allocation.convex_optimum import FAILED, UNBOUNDED, ConvexOptimum
from jaxrisk.core.allocation.matrix_roots import root_rows
from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem

_FEWEST_SCENARIOS = 5_000
_MOST_ROUNDS = 8
_LEAST_GROWTH = 1e-3
"""Nearer to a total loss than this, a parabola says too little about the logarithm."""
_ROUNDING = 1e-11
"""The share of a typical return by which a parabola may be off at the solution."""


class _Parabola(NamedTuple):
    stand_in: Criterion
    original: Criterion
    centre: np.ndarray

    def holds_at(self, weights: np.ndarray) -> bool:
        error = self._third_order(self.original, weights) + self._third_order(self.stand_in, weights)
        typical_return = np.abs(self.stand_in.returns @ weights).mean()
        return bool(error <= _ROUNDING * typical_return)

    def _third_order(self, criterion: Criterion, weights: np.ndarray) -> float:
        """The size of what the parabola leaves out of the criterion's mean logarithm."""
        change = np.abs(criterion.returns @ (weights - self.centre)) / (1 + criterion.returns @ self.centre)
        return float((criterion.chances() * change * change * change).sum() / 3)


def solve_on_sigma_points(
    problem: Problem, solve: Callable[[Problem], ConvexOptimum], hint: np.ndarray | None
) -> ConvexOptimum:
    """Gives `solve(problem)`, but sooner. `hint` are weights near the optimum."""
    large = [n for n, criterion in enumerate(problem.criteria) if _is_worth_replacing(criterion)]
    if not large:
        return solve(problem)
    weights = problem.even_weights if hint is None else hint
    for _ in range(_MOST_ROUNDS):
        parabolas = {}
        for n in large:
            parabola = _parabola(problem.criteria[n], weights)
            if parabola is None:
                return solve(problem)
            parabolas[n] = parabola
        optimum = solve(problem.with_criteria({n: parabola.stand_in for n, parabola in parabolas.items()}))
        if optimum.status in (FAILED, UNBOUNDED):
            break
        weights = optimum.weights
        if all(parabola.holds_at(weights) for parabola in parabolas.values()):
            return optimum
    return solve(problem)


def _is_worth_replacing(criterion: Criterion) -> bool:
    count, assets = criterion.returns.shape
    is_mean_log = criterion.measure == "return" and criterion.log_years is not None
    return is_mean_log and count > max(_FEWEST_SCENARIOS, 20 * assets)


def _parabola(criterion: Criterion, centre: np.ndarray) -> _Parabola | None:
    """Two scenarios an asset, with the criterion's value, gradient and Hessian at `centre`. None near a total loss.

    The logarithm's gradient in a scenario is the returns over the growth. The mean of these slopes is the criterion's
    gradient, and their second moments are minus its Hessian, so the made-up slopes match both.
    """
    growth = 1 + criterion.returns @ centre
    if not growth.min() > _LEAST_GROWTH:
        return None
    chances = criterion.chances()
    slopes = np.divide(criterion.returns.T, growth, order="C")
    mean = slopes @ chances
    slopes -= mean[:, None]
    deviations = np.sqrt(len(centre)) * root_rows((slopes * chances) @ slopes.T)
    points = np.concatenate([mean + deviations, mean - deviations])
    inverse_growth = 1 - points @ centre
    if not inverse_growth.min() > _LEAST_GROWTH:
        return None

    missing_log_return = (chances * np.log(growth)).sum() + np.log(inverse_growth).mean()
    benchmark = (chances * criterion.benchmark).sum() - missing_log_return / criterion.log_years
    stand_in = replace(criterion, returns=points / inverse_growth[:, None], probabilities=None, benchmark=benchmark)
    return _Parabola(stand_in, criterion, centre)
