"""Reverse stress: the worst loss within a distance, and the nearest market that loses an amount.

A point is a move in independent standard deviations, so that its length is the Mahalanobis distance. The search
climbs from many starts at once, because a book that is short options may have no gradient today, and several valleys.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.analyses.stress.stress_coordinates import Axes, Space
from jaxrisk.analyses.stress.stress_plan import MOST_DISTANCE
from jaxrisk.core.revaluation import Book, hold, horizon_value, market_levels
from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.engine.model import Model
from jaxrisk.errors import InputError

_STARTS, _DIRECTIONS, _MOST_STEPS, _PATIENCE = 16, 96, 3000, 12
_RADII = (1.0, 0.4)
_TOLERANCE = 1e-9


@jax.jit
def _values_and_slopes(
    book: Book, quantities: Array, axes: Axes, loadings: Array, points: Array
) -> tuple[Array, Array]:
    held, today = hold(book, quantities), market_levels(book, axes.today)

    def values(points: Array) -> Array:
        levels = jax.vmap(market_levels, (None, 0))(book, axes.moved(jnp.matmul(points, loadings, precision="highest")))
        return horizon_value((held, today, Scenarios(levels - today[None], jnp.ones(today.shape, bool))), slice(None))

    found, pull_back = jax.vjp(values, points)
    return found, pull_back(jnp.ones_like(found))[0]


class Search:
    def __init__(self, model: Model, space: Space) -> None:
        """`model` has no time to its horizon."""
        self._rank, self._value = len(space.loadings), 0.0
        if not self._rank:
            raise InputError(
                "No factor of this book moves in the window, so no move is plausible. Supply history for one."
            )
        with jax.enable_x64(True):
            self._arguments = jax.device_put((model.book, model.quantities, space.axes, space.loadings))
        losses, slopes = self._losses(np.zeros((1, self._rank)))
        self._value, random = -losses[0], np.random.default_rng(0)
        by_factor = random.permutation(space.loadings.T)[:_DIRECTIONS]
        directions = np.vstack(
            [slopes, np.eye(self._rank)[:_STARTS], by_factor, random.standard_normal((_DIRECTIONS, self._rank))]
        )
        directions = _unit(directions[np.linalg.norm(directions, axis=1) > 0])
        self._directions = np.unique(np.vstack([directions, -directions]).round(12), axis=0)
        self._found = np.zeros((1, self._rank))

    def worst(self, distance: float) -> tuple[float, np.ndarray]:
        """The greatest loss within `distance`, and its point."""
        earlier = np.vstack([_within(self._found, distance), distance * _unit(self._found)])
        points = np.vstack([earlier, *(share * distance * self._directions for share in _RADII)])
        points = _spread(points[np.argsort(-self._losses(points)[0], kind="stable")], distance)
        losses, self._found = self._climb(points, distance)
        return float(losses.max()), self._found[losses.argmax()]

    def nearest(self, loss: float) -> np.ndarray | None:
        """The shortest point that loses `loss`, or None if there is none within reach."""
        from scipy.optimize import brentq

        reached: list[np.ndarray] = []

        def excess(distance: float) -> float:
            worst, point = self.worst(distance) if distance else (0.0, self._found[0])
            reached.extend([point] * (worst >= loss * (1 - _TOLERANCE)))
            return worst - loss

        far = next((each for each in 4.0 ** np.arange(1, 4) if each <= MOST_DISTANCE and excess(each) >= 0), None)
        if far is None:
            return None
        # The worst loss never falls with the distance, but it jumps where a barrier or a digital is passed.
        brentq(excess, 0, far, xtol=1e-12, rtol=_TOLERANCE)
        return min(reached, key=np.linalg.norm)

    def _climb(self, points: np.ndarray, distance: float) -> tuple[np.ndarray, np.ndarray]:
        """Projected gradient ascent, with a step of its own for each point."""
        (losses, slopes), strides, best = self._losses(points), np.full(len(points), float(distance)), []
        for _ in range(_MOST_STEPS):
            trials = _within(points + strides[:, None] * _unit(slopes), distance)
            more, steeper = self._losses(trials)
            better = more > losses
            points[better], losses[better], slopes[better] = trials[better], more[better], steeper[better]
            strides = np.minimum(np.where(better, 2 * strides, strides / 4), 100 * distance)
            best.append(losses.copy())
            if len(best) > _PATIENCE:
                # A point that is behind may go on only while its pace could still take it to the front.
                gain, lead = losses - best[-_PATIENCE], losses.max() - losses
                if not (gain > _TOLERANCE * abs(losses.max()) + 1e-15 * abs(self._value) + lead / 20).any():
                    return losses, points
        raise InputError(
            f"The search for the worst loss within {distance:g} deviations did not settle. Try another distance."
        )

    def _losses(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """And their gradients. A market that cannot be priced loses less than any other."""
        padded = np.pad(points, ((0, -len(points) % _STARTS), (0, 0)))
        with jax.enable_x64(True):
            parts = [_values_and_slopes(*self._arguments, block) for block in padded.reshape(-1, _STARTS, self._rank)]
        values, slopes = (np.concatenate(each)[: len(points)] for each in zip(*parts, strict=True))
        return np.where(np.isfinite(values), self._value - values, -1e300), -np.nan_to_num(slopes, posinf=0, neginf=0)


def _unit(points: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    return points / np.where(lengths > 0, lengths, 1)


def _within(points: np.ndarray, distance: float) -> np.ndarray:
    return points * distance / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), distance)


def _spread(points: np.ndarray, distance: float) -> np.ndarray:
    """The first of `points` that are not near an earlier one."""
    chosen: list[np.ndarray] = []
    while len(points) and len(chosen) < _STARTS:
        chosen.append(points[0])
        points = points[np.linalg.norm(points - points[0], axis=1) > distance / 2]
    return np.array(chosen)
