"""Where a book's losses lie, found by following their gradient from the worst of a pilot's scenarios."""

from typing import Literal, NamedTuple

import numpy as np

from jaxrisk.engine.steering.loss_surface import LossSlopes, LossSurface
from jaxrisk.engine.steering.uniform_tables import PILOT_STREAM, independent_uniforms
from jaxrisk.programs.block_sizes import GRADIENT_SCENARIOS
from jaxrisk.programs.draw_programs import MOST_DIRECTIONS

_PILOT_SHARE = 1 / 16
"""Of the run's scenarios."""
_WIDE = 2.2
"""Half of the pilot is so much wider than plain draws. It meets an event of 1 in 10,000 once in 22 draws."""
_MOST_STEPS = 3
_ALIKE = 0.9
"""The cosine beyond which two directions count as one."""
_SETTLED = 0.99
_MOST_PEAKS = 8
_UNSEEN_SHARE = 0.25
"""Of a scenario's loss."""
_LINEAR_ERROR = 0.15
"""Of the deviation of the pilot's losses."""
_LEAST_SINGULAR_VALUE = 0.05
"""Of the largest."""


Obstacle = Literal["cliff", "early expiry"]
"""A loss that is much more than the gradient accounts for, or one that the path decides more than its end does."""


class LossMap(NamedTuple):
    directions: np.ndarray
    """(directions, dates): orthonormal, the steepest first. There are none if the gradient is zero throughout."""
    peaks: np.ndarray
    """(peaks, directions): unit vectors, along which the loss is locally worst."""
    obstacle: Obstacle | None
    """What keeps draws along the directions from reaching some large loss."""
    is_linear: bool = False
    """Whether there is one peak, and the gradient at the mean nearly gives every loss of the pilot."""


def search_losses(surface: LossSurface, radius: float) -> LossMap:
    """The peaks are sought `radius` deviations from the mean."""
    points, losses = _pilot(surface)
    starts = _starts(losses)
    slopes = surface.slopes(points[starts])
    gradients = slopes.gradients
    obstacle = _obstacle(points[starts], losses[starts], slopes)
    ascents = _unit_rows(gradients)
    if not len(ascents):
        return LossMap(ascents, np.empty((0, 0)), obstacle)
    peaks = _climbed(surface, ascents, radius)
    _, sizes, directions = np.linalg.svd(np.vstack([peaks, ascents]), full_matrices=False)
    directions = directions[sizes > _LEAST_SINGULAR_VALUE * sizes[0]][:MOST_DIRECTIONS]
    linear_error = np.std(losses - points @ gradients[0])
    is_linear = len(peaks) == 1 and bool(linear_error < _LINEAR_ERROR * losses.std())
    return LossMap(directions, peaks @ directions.T, obstacle, is_linear)


def _pilot(surface: LossSurface) -> tuple[np.ndarray, np.ndarray]:
    """Points and their losses: the mean, then plain draws, and in the second half wide ones."""
    from scipy.special import ndtri  # slow to load

    count = surface.share_of_run(_PILOT_SHARE)
    scenarios = surface.scenarios
    points = ndtri(independent_uniforms(scenarios.key, PILOT_STREAM, count, len(scenarios.loadings)))
    points[0] = 0
    points[count // 2 :] *= _WIDE
    return points, surface.losses(points)


def _starts(losses: np.ndarray) -> np.ndarray:
    """The places of the mean and of the worst of each half, which fill one block of gradients."""
    half = len(losses) // 2
    order = np.argsort(-losses, kind="stable")  # which puts NaN last
    plain = order[(order > 0) & (order < half)][: GRADIENT_SCENARIOS // 2 - 1]
    wide = order[order >= half][: GRADIENT_SCENARIOS // 2]
    return np.concatenate([[0], plain, wide])


def _obstacle(points: np.ndarray, losses: np.ndarray, slopes: LossSlopes) -> Obstacle | None:
    """The first point is the mean. A loss that is convex or concave on the way out stays within one end's slope."""
    rises = losses - losses[0]
    explained = np.maximum(points @ slopes.gradients[0], (points * slopes.gradients).sum(axis=1))
    tolerated = np.where(rises > 0, _UNSEEN_SHARE * rises, np.inf)
    if (rises - explained > tolerated).any():
        return "cliff"
    if (slopes.early_losses > tolerated).any():
        return "early expiry"
    return None


def _climbed(surface: LossSurface, ascents: np.ndarray, radius: float) -> np.ndarray:
    """At a peak on the sphere, the gradient points straight outward. Each step goes to where it points."""
    peaks = _distinct(ascents)
    for _ in range(_MOST_STEPS):
        if len(peaks) == 1:
            break
        gradients = surface.slopes(radius * peaks).gradients
        is_flat = ~gradients.any(axis=1, keepdims=True)
        stepped = _unit_rows(np.where(is_flat, peaks, gradients))
        has_settled = ((stepped * peaks).sum(axis=1) > _SETTLED).all()
        peaks = _distinct(stepped)
        if has_settled:
            break
    return peaks[:_MOST_PEAKS]


def _distinct(unit_vectors: np.ndarray) -> np.ndarray:
    """The mean direction of each group of like ones, the largest group first."""
    groups = []
    left = unit_vectors
    while len(left):
        is_alike = left @ left[0] > _ALIKE
        groups.append(left[is_alike])
        left = left[~is_alike]
    groups.sort(key=len, reverse=True)
    return _unit_rows(np.array([group.sum(axis=0) for group in groups]))


def _unit_rows(vectors: np.ndarray) -> np.ndarray:
    """Without those that are zero."""
    lengths = np.linalg.norm(vectors, axis=1)
    return vectors[lengths > 0] / lengths[lengths > 0, None]
