"""The maximum of a curve model's likelihood, and its curvature there."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from jaxrisk.core.numerics.quasi_newton import Descent
from jaxrisk.core.vasicek.curve_coordinates import STARTS, Anchors, Coordinates, further_starts, in_use, starting_points
from jaxrisk.core.vasicek.curve_filter import Panel, StateSpace
from jaxrisk.core.vasicek.curve_search import Described, describe, search
from jaxrisk.core.vasicek.curve_yields import CurveFactors
from jaxrisk.errors import InputError
from jaxrisk.programs.fixed_sizes import in_blocks
from jaxrisk.programs.workers import in_parallel, on_host

Result = TypeVar("Result")

_DATES_AT_A_TIME = 128
"""Dates without yields fill a panel up to a multiple of this, so that a month more needs no other program."""
_MOST_TRIALS = 400
_TOLERANCE = 1e-7
_REFIT_TOLERANCE = 1e-5
_SAME_LIKELIHOOD = 0.01
_ENOUGH_AGREE = 3
_CONVERGED = 1e-3
"""The most that a Newton step may still add to the log likelihood. It is a step of 0.05 standard errors."""
_MOST_ROUNDS = 3
_SPEED_AT_FLOOR = 0.05
_NOISE_AT_FLOOR = float(np.arccosh(2))
_FLAT = 10.0
"""A standard error beyond this, in a variable such as the logarithm of a speed, is no measurement."""
_NUDGE = 0.02
"""Differences are taken over this share of a standard error, and over no more than this in any variable."""


class Maximum(NamedTuple):
    point: np.ndarray
    log_likelihood: float
    starts_at_best: int

    @property
    def at_floor(self) -> Coordinates:
        """True for each speed and each noise that is as small as it may be."""
        parts = Coordinates.of(np.abs(self.point))
        nowhere = Coordinates.of(np.zeros(len(self.point), bool))
        return nowhere._replace(speeds=parts.speeds < _SPEED_AT_FLOOR, noise=parts.noise < _NOISE_AT_FLOOR)


class Estimate(NamedTuple):
    maximum: Maximum
    status: str
    root: np.ndarray | None
    """(variables, directions): times its transpose, the covariance of the point. What is at a floor is held there."""


class Refits(NamedTuple):
    points: np.ndarray
    log_likelihoods: np.ndarray
    is_found: np.ndarray


class CurveLikelihood:
    """Of `count` factors, on one panel or on panels like it."""

    def __init__(self, panel: Panel, count: int) -> None:
        self.panel = panel
        self.count = count
        self._anchors = Anchors.of(count, len(panel.years))
        self._in_use = in_use(count, len(panel.years))

    def maximum(self) -> Maximum:
        """The best end of the searches from all starts. If few of them agree on it, as many more are tried."""
        inverse_hessian = np.diag(self._in_use / len(self.panel.yields))
        ends = self._search(starting_points(self.panel, self.count), inverse_hessian, _TOLERANCE, _MOST_TRIALS)
        if not np.isfinite(ends.value).any():
            raise InputError("--rates: the curve model has no finite likelihood. Check the yields and their --unit.")
        maximum = _best_of(np.asarray(ends.point), np.asarray(ends.value))
        if maximum.starts_at_best >= _ENOUGH_AGREE:
            return maximum
        more = self._search(further_starts(maximum.point, self.count), inverse_hessian, _TOLERANCE, _MOST_TRIALS)
        return _best_of(np.vstack([ends.point, more.point]), np.append(ends.value, more.value))

    def estimate(self, maximum: Maximum) -> Estimate:
        """Judges a maximum by the Hessian, and searches on with that Hessian if it shows more to gain."""
        for _ in range(_MOST_ROUNDS):
            free = self._in_use & ~np.concatenate(maximum.at_floor)
            first_guess = np.eye(len(free))[:, free] / np.sqrt(len(self.panel.yields))
            rough_root, _, _ = self._curvature(maximum.point, first_guess)
            root, is_concave, gain = self._curvature(maximum.point, rough_root)
            if gain < _CONVERGED / 100:
                break
            end = self._search(maximum.point[None], root @ root.T, _TOLERANCE, _MOST_TRIALS)
            maximum = maximum._replace(point=np.asarray(end.point[0]), log_likelihood=-float(end.value[0]))
        errors = Coordinates.of(np.linalg.norm(root, axis=1))
        is_flat = np.concatenate([errors.speeds, errors.log_deviations]).max() > _FLAT
        if is_flat or (gain < _CONVERGED and not is_concave):
            return Estimate(maximum, "not identified", None)
        if gain < _CONVERGED:
            return Estimate(maximum, "converged", root)
        return Estimate(maximum, "not converged", None)

    def refits(self, point: np.ndarray, root: np.ndarray, yields: np.ndarray) -> Refits:
        """The maxima nearest to an estimate on (panels, dates, tenors) `yields`."""
        starts = np.tile(point, (len(yields), 1))
        ends = self._search(starts, root @ root.T, _REFIT_TOLERANCE, _MOST_TRIALS, yields)
        return Refits(np.asarray(ends.point), -np.asarray(ends.value), np.asarray(ends.expected_fall < _CONVERGED))

    def describe(self, points: np.ndarray, yields: np.ndarray | None = None) -> Described:
        """With the points on a first axis. Each has its own `yields`, if those are given."""
        found = self._in_blocks(describe, points, yields)
        used = slice(self.count)
        a, sigma, level, premium, correlation = found.factors
        factors = CurveFactors(a[:, used], sigma[:, used], level[:, used], premium[:, used], correlation[:, used, used])
        _, covariance, loadings, mean_yields, noise = found.model
        model = StateSpace(a[:, used], covariance[:, used, used], loadings[..., used], mean_yields, noise)
        by_date = (table[:, : len(self.panel.yields), used] for table in found[2:])
        return Described(factors, model, *by_date)

    def _curvature(self, point: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, bool, float]:
        """The root of the inverse Hessian, whether the likelihood is concave, and what a Newton step would add to it.

        The Hessian is a difference of exact gradients along `directions`, and is best if those are its own root.
        """

        def gradients(points: np.ndarray) -> np.ndarray:
            return np.asarray(self._search(points, np.zeros((len(point), len(point))), 0.0, 1).gradient) @ directions

        hessian = slopes_along(gradients, point, directions)
        curvatures, axes = np.linalg.eigh(np.nan_to_num(hessian + hessian.T) / 2)
        whitening = axes / np.sqrt(np.maximum(np.abs(curvatures), 1e-8))
        gain = ((gradients(point[None]) @ whitening) ** 2).sum() / 2
        return directions @ whitening, bool(curvatures[0] > 0), float(gain)

    def _search(
        self,
        starts: np.ndarray,
        inverse_hessian: np.ndarray,
        tolerance: float,
        most_trials: int,
        yields: np.ndarray | None = None,
    ) -> Descent:
        return self._in_blocks(search, starts, yields, inverse_hessian, np.float64(tolerance), np.int32(most_trials))

    def _in_blocks(
        self, program: Callable[..., Result], points: np.ndarray, yields: np.ndarray | None, *shared: Any
    ) -> Result:
        """Every call has the same number of points, so that the starts, the Hessian and the refits share a program."""
        if yields is None:
            yields = np.broadcast_to(self.panel.yields, (len(points), *self.panel.yields.shape))
        padding = ((0, 0), (0, -yields.shape[1] % _DATES_AT_A_TIME), (0, 0))

        def of_block(rows: np.ndarray) -> Result:
            panels = self.panel._replace(yields=np.pad(yields[rows], padding, constant_values=np.nan))
            return jax.device_get(program(panels, points[rows], self._anchors, *shared))

        with on_host(), jax.enable_x64(True):
            blocks = list(in_parallel(of_block, in_blocks(len(points), STARTS)))
        return jax.tree.map(lambda *parts: np.concatenate(parts)[: len(points)], *blocks)


def _best_of(points: np.ndarray, losses: np.ndarray) -> Maximum:
    best = losses.argmin()
    return Maximum(points[best], -float(losses[best]), int((losses < losses[best] + _SAME_LIKELIHOOD).sum()))


def slopes_along(function: Callable[[np.ndarray], np.ndarray], point: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """(results, directions): central differences of a function from (points, variables) to (points, results)."""
    shares = _NUDGE / np.maximum(np.abs(directions).max(axis=0), 1)
    nudges = (directions * shares).T
    above, below = np.split(function(np.vstack([point + nudges, point - nudges])), 2)
    return (above - below).T / (2 * shares)
