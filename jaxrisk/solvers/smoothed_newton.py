"""Weights near those of least ES or least shortfall under linear limits, by Newton's method.

The kink where a scenario starts to fall short is smoothed over a window of scenarios, which narrows as the steps
shorten. A step costs two passes over the returns, where one of the interior-point method costs one for each asset.
The result is only a hint for that method, so nothing here has to be exact.
"""

from typing import NamedTuple

import numpy as np

from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem
from jaxrisk.solvers.kinks import Kink, kink_at

_MOST_STEPS = 25
_SAMPLE_PER_ASSET = 10
"""The Hessian is estimated from so many scenarios for each asset."""
_RIDGE = 1e-8


class _Limits(NamedTuple):
    """rows @ weights >= least"""

    rows: np.ndarray
    least: np.ndarray


class _Parabola(NamedTuple):
    gradient: np.ndarray
    hessian: np.ndarray


def kink_near_optimum(problem: Problem, start: np.ndarray, near: int) -> Kink | None:
    """The objective's kink at weights so near the optimum that only about its `near` nearest scenarios can cross it.

    The result is None if the method does not settle, or finds no weights within the limits.
    """
    criterion = problem.criteria[problem.objective]
    limits = _linear_limits(problem)
    blended_slope = _blended_slope(problem)
    narrowest = near // 2
    weights = start
    kink = kink_at(criterion, weights)
    window = kink.reach(len(criterion.returns) // 10)
    for _ in range(_MOST_STEPS):
        parabola = _parabola(criterion, kink, window, blended_slope)
        step = None if parabola is None else _newton_step(parabola, limits, weights)
        if step is None:
            return None
        weights = weights + step
        previous = kink
        kink = kink_at(criterion, weights)
        moved = np.abs(kink.distance - previous.distance).mean()
        narrowest_window = kink.reach(narrowest)
        was_narrow = criterion.measure == "lpm2" or window < 2 * narrowest_window
        if was_narrow and moved < narrowest_window / 2:
            return kink
        window = max(narrowest_window, window / 8, min(moved, 2 * window))
    return None


def _linear_limits(problem: Problem) -> _Limits:
    """The bounds, the budget and the floors on means. The budget is two limits with a hair between them."""
    identity = np.eye(len(problem.lower))
    rows = [identity, -identity]
    least = [problem.lower, -problem.upper]
    if not np.isnan(problem.budget):
        rows.append(np.outer([1, -1], np.ones(len(identity))))
        least.append(problem.budget * np.array([1, -1]))
    for criterion, bound in zip(problem.criteria, problem.bounds, strict=True):
        if np.isfinite(bound):
            rows.append(criterion.returns)
            least.append(np.ravel(criterion.benchmark - bound))
    all_least = np.concatenate(least)
    all_rows = np.concatenate(rows)
    matters = np.isfinite(all_least) & all_rows.any(axis=1)
    return _Limits(all_rows[matters], all_least[matters] - 1e-9 * np.abs(all_least[matters]))


def _blended_slope(problem: Problem) -> np.ndarray:
    """(assets,): the gradient of the means that are blended into the objective."""
    slope = np.zeros(len(problem.lower))
    if problem.blend is not None:
        for n in np.flatnonzero(problem.blend):
            slope -= problem.blend[n] * problem.criteria[n].returns[0]
    return slope


def _parabola(criterion: Criterion, kink: Kink, window: float, blended_slope: np.ndarray) -> _Parabola | None:
    """The criterion's gradient and Hessian up to a common factor, with its kink smoothed within `window` of it.

    The result is None if no scenario gives it a curvature.
    """
    chances = criterion.chances()
    if criterion.measure == "lpm2":
        pull = chances * np.maximum(-kink.distance, 0)
        curvature = chances * (kink.distance < 0)
    else:
        pull = chances * np.clip(window - kink.distance, 0, 2 * window)
        curvature = chances * (np.abs(kink.distance) < window)
    curved = np.flatnonzero(curvature > 0)
    if not len(curved):
        return None

    factors = {"lpm2": 0.5, "lpm1": 2 * window, "es": 2 * window * (1 - criterion.confidence)}
    gradient = factors[criterion.measure] * blended_slope - pull @ criterion.returns
    stride = len(curved) // (_SAMPLE_PER_ASSET * len(gradient)) + 1
    sample = criterion.returns[curved[::stride]]
    masses = curvature[curved[::stride]]
    if criterion.measure == "es":  # the threshold follows the mean return within the window
        mean = np.average(sample, axis=0, weights=masses)
        sample -= mean
        gradient += mean * (pull.sum() - 2 * window * (1 - criterion.confidence))
    sample *= np.sqrt(masses * curvature.sum() / masses.sum())[:, None]
    return _Parabola(gradient, sample.T @ sample)


def _newton_step(parabola: _Parabola, limits: _Limits, weights: np.ndarray) -> np.ndarray | None:
    """The step to the parabola's least point within the limits; None if none is found.

    Where the Hessian is the identity, that point is the nearest to the free minimum, which Lawson and Hanson find
    by non-negative least squares.
    """
    from scipy.linalg import cholesky, solve_triangular  # SciPy is slow to import, and small problems need none
    from scipy.optimize import nnls

    diagonal = np.diag(parabola.hessian)
    ridge = _RIDGE * np.where(diagonal > 0, diagonal, diagonal.mean())
    try:
        root = cholesky(parabola.hessian + np.diag(ridge), lower=True)
    except ValueError:  # the Hessian is zero or not finite
        return None
    whitening = solve_triangular(root, np.eye(len(root)), lower=True)
    free_step = -(whitening @ parabola.gradient) @ whitening
    normals = whitening @ limits.rows.T
    lengths = np.linalg.norm(normals, axis=0)
    distances = (limits.least - limits.rows @ (weights + free_step)) / lengths
    farthest = distances.max(initial=0)
    if farthest == 0:
        return free_step

    system = np.vstack([normals / lengths, distances / farthest])
    target = np.eye(len(system))[-1]
    try:
        multipliers, _ = nnls(system, target)
    except RuntimeError:  # it ran out of iterations
        return None
    residual = system @ multipliers - target
    if not residual[-1] < -1e-10:  # the limits conflict
        return None
    return free_step - farthest * (residual[:-1] / residual[-1]) @ whitening
