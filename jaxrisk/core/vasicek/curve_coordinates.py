"""The variables in which the curve model's likelihood is maximised.

The factors' own volatilities and levels swing widely with their speeds, which makes long curved ridges. So the search
moves the covariance and the mean of a few anchor yields instead, which the data pin down whatever the speeds are.
A parameter with a floor is that floor times a cosh: a logarithm far from it, and an ordinary maximum upon it.

A point always has three factors, so that one compiled program serves all models. Those not in use move no yield.
"""

from itertools import combinations, cycle
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, dot, namespace
from jaxrisk.core.numerics.small_matrices import inverse_and_determinant
from jaxrisk.core.vasicek.curve_filter import Panel, StateSpace
from jaxrisk.core.vasicek.curve_yields import CurveFactors, convexity, drift_loadings, yield_loadings

MOST_FACTORS = 3
STARTS = 8
LEAST_SPEED = 1e-4
LEAST_SPEED_RATIO = 1.1
"""As two speeds meet, their factors' volatilities grow without bound, and cancel."""
LEAST_NOISE = 1e-5
_YIELD_UNIT = 0.05
_DRIFT_UNIT = 0.005
_STARTING_SPEEDS: dict[int, list[tuple[float, ...]]] = {
    1: [(0.01,), (0.05,), (0.2,), (0.8,)],
    2: [(0.01, 0.2), (0.03, 0.5), (0.1, 1.0), (0.2, 0.5)],
    3: [(0.01, 0.2, 0.8), (0.03, 0.5, 2.0), (0.1, 0.4, 1.2), (0.02, 0.1, 0.4)],
}
_PAIRS = np.tril_indices(MOST_FACTORS, -1)


class Coordinates(NamedTuple):
    """The parts of a point, in order."""

    speeds: AnyArray
    """(factors,): of the slowest speed, and of each other's ratio to the one before."""
    log_deviations: AnyArray
    """(factors,): of the shock to each anchor, given those before it."""
    slopes: AnyArray
    """(pairs,): of each anchor's shock on those before it."""
    means: AnyArray
    """(factors,): of the anchors."""
    drift: AnyArray
    """(1,): the slowest factor's drift in bond prices, where the others have none."""
    noise: AnyArray
    """(tenors,)"""

    @staticmethod
    def of(point: AnyArray) -> "Coordinates":
        ends = np.cumsum([MOST_FACTORS, MOST_FACTORS, len(_PAIRS[0]), MOST_FACTORS, 1])
        return Coordinates(*namespace(point).split(point, ends))


class Anchors(NamedTuple):
    """The fields are (3,)."""

    tenor: AnyArray
    """The position of each factor's anchor among the tenors."""
    in_use: AnyArray

    @staticmethod
    def of(count: int, tenors: int) -> "Anchors":
        """For `count` factors, spread over the curve."""
        positions = ((np.arange(MOST_FACTORS) + 0.5) * tenors / count).astype(int)
        return Anchors(np.minimum(positions, tenors - 1), np.arange(MOST_FACTORS) < count)


def in_use(count: int, tenors: int) -> np.ndarray:
    """(variables,): those that a model of `count` factors has."""
    used = np.arange(MOST_FACTORS) < count
    return np.concatenate(Coordinates(used, used, used[_PAIRS[0]], used, np.ones(1, bool), np.ones(tenors, bool)))


def state_space_at(point: Array, years: Array, anchors: Anchors) -> StateSpace:
    return _decoded(Coordinates.of(point), years, anchors)[0]


def factors_at(point: Array, years: Array, anchors: Anchors) -> CurveFactors:
    """The factors, slowest first. Only the sum of their levels has an effect, so the first has it all."""
    model, pricing_drift, means = _decoded(Coordinates.of(point), years, anchors)
    sigma = jnp.sqrt(jnp.diag(model.covariance))
    return CurveFactors(
        a=model.a,
        sigma=sigma,
        level=jnp.where(np.arange(MOST_FACTORS) == 0, means.sum(), 0),
        risk_premium=(pricing_drift - model.a * means) / sigma,
        correlation=model.covariance / jnp.outer(sigma, sigma),
    )


def _decoded(point: Coordinates, years: Array, anchors: Anchors) -> tuple[StateSpace, Array, Array]:
    """The model; and the factors' drifts in bond prices and their means, where only the slowest has such a drift."""
    is_slowest = np.arange(MOST_FACTORS) == 0
    identity = jnp.eye(MOST_FACTORS, dtype=years.dtype)
    both_in_use = anchors.in_use[:, None] & anchors.in_use[None, :]
    a = jnp.cumprod(np.where(is_slowest, LEAST_SPEED, LEAST_SPEED_RATIO) * jnp.cosh(point.speeds))
    loadings = jnp.where(anchors.in_use[None], yield_loadings(a, years), 0)
    from_anchors, _ = inverse_and_determinant(jnp.where(both_in_use, loadings[anchors.tenor], identity))

    unit_triangle = identity.at[_PAIRS].set(point.slopes)
    root = dot(from_anchors, unit_triangle * jnp.exp(point.log_deviations)[None, :])
    covariance = dot(root, root.T)

    pricing_drift = jnp.where(is_slowest, _DRIFT_UNIT * point.drift, 0)
    from_drift = dot(drift_loadings(a, years), pricing_drift)
    intercepts = from_drift - convexity(a, jnp.where(both_in_use, covariance, 0), years)
    means = dot(from_anchors, jnp.where(anchors.in_use, _YIELD_UNIT * point.means - intercepts[anchors.tenor], 0))
    noise = LEAST_NOISE * jnp.cosh(point.noise)
    return StateSpace(a, covariance, loadings, intercepts + dot(loadings, means), noise), pricing_drift, means


def starting_points(panel: Panel, count: int) -> np.ndarray:
    """(starts, variables), from a NumPy panel: several sets of speeds, and several sets of tenors to follow closely.

    The likelihood often has a local maximum for each set of tenors that the factors can fit without any noise.
    """
    tenors = len(panel.years)
    anchors = Anchors.of(count, tenors)
    means = np.nanmean(panel.yields, axis=0)
    move = np.sqrt(np.nanmean(np.diff(panel.yields, axis=0) ** 2))
    volatility = max(move / np.sqrt(panel.step), 10 * LEAST_NOISE)
    points = []
    for offset, speeds in zip(np.linspace(0.1, 0.9, STARTS), cycle(_STARTING_SPEEDS[count])):
        ratios = np.full(MOST_FACTORS, 2.0)
        ratios[:count] = np.array(speeds) / np.append(LEAST_SPEED, LEAST_SPEED_RATIO * np.array(speeds[:-1]))
        noise = np.full(tenors, 0.3 * volatility)
        noise[((np.arange(count) + offset) * tenors / count).astype(int)] /= 10
        point = Coordinates(
            speeds=np.arccosh(ratios),
            log_deviations=np.log(volatility * 0.5 ** np.arange(MOST_FACTORS)),
            slopes=0.8 * anchors.in_use[_PAIRS[0]],
            means=means[anchors.tenor] / _YIELD_UNIT,
            drift=np.array([(speeds[0] * means[-1] + 0.1 * volatility) / _DRIFT_UNIT]),
            noise=np.arccosh(1 + noise / LEAST_NOISE),
        )
        points.append(np.concatenate(point))
    return np.array(points)


def further_starts(best: np.ndarray, count: int) -> np.ndarray:
    """(starts, variables): a maximum, with other sets of tenors to follow closely."""
    parts = Coordinates.of(best)
    tenor_sets = list(combinations(range(len(parts.noise)), count))
    points = []
    for position in np.linspace(0, len(tenor_sets) - 1, STARTS).round().astype(int):
        noise = np.full(len(parts.noise), max(np.abs(parts.noise).max(), 3.0))
        noise[list(tenor_sets[position])] -= 2.5
        points.append(np.concatenate(parts._replace(noise=noise)))
    return np.array(points)
