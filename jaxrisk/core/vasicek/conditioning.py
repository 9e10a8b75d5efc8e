"""Paths that meet forecasts (Zagst, section 4).

Both constructions add to a path a response to how far it misses each forecast, so conditional and
unconditional paths share their draws. They differ only in that response, the gain.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, dot
from jaxrisk.core.vasicek.vasicek_process import Steps

_PRECISE = jax.lax.Precision.HIGHEST


class Forecasts(NamedTuple):
    """Each is about one factor, over a period between two points of the time grid. All are (forecasts,)."""

    factor: AnyArray
    first: AnyArray
    last: AnyArray
    is_change: AnyArray
    """True for a log return over the period; false for the level at its end."""
    uncertainty: AnyArray
    """The standard deviation of the forecast's own error."""

    def read(self, paths: Array) -> Array:
        """(forecasts, n): what each forecast is about, on (times, factors, n) `paths`."""
        return paths[self.last, self.factor] - jnp.where(self.is_change[:, None], paths[self.first, self.factor], 0)


def expected(forecasts: Forecasts, start: Array, steps: Steps) -> tuple[Array, Array]:
    """The mean and the covariance, under the model, of what the forecasts are about."""
    mean = _accumulate(steps.keep, steps.drift[..., None], start[:, None])
    return forecasts.read(mean)[:, 0], forecasts.read(_covariances(forecasts, steps))


def gaussian_gain(forecasts: Forecasts, steps: Steps) -> Array:
    """(times, factors, forecasts): the regression of the whole path on the forecasts."""
    covariances = _covariances(forecasts, steps)
    return _divide(covariances, forecasts.read(covariances) + jnp.diag(forecasts.uncertainty**2))


def paper_gain(forecasts: Forecasts, steps: Steps, times: Array) -> Array:
    """The same for Lemmas 4.2 and 4.3.

    A forecast factor is bent evenly over its period. Meanwhile, the others get the shocks that are
    expected given the shocks of all factors then under a forecast. Afterwards every shift stays.
    The sizes of the bends are solved together, so that overlapping forecasts are all met.
    """
    count = steps.keep.shape[1]
    own = jnp.arange(count)[:, None] == forecasts.factor[None, :]
    lengths = times[forecasts.last] - times[forecasts.first]

    def advance(shift: Array, step: tuple[Array, Array, Steps]) -> tuple[Array, Array]:
        number, length, (keep, _, factor) = step
        running = (forecasts.first <= number) & (number < forecasts.last)
        held, covariance = (own & running[None]).any(axis=1), dot(factor, factor.T)
        bent = shift + own * length / lengths[None]
        needed = jnp.where(held[:, None], bent - keep[:, None] * shift, 0)
        among_held = jnp.where(held[:, None] & held[None, :], covariance, jnp.eye(count, dtype=shift.dtype))
        followed = keep[:, None] * shift + dot(covariance, jnp.linalg.solve(among_held, needed))
        shift = jnp.where(running[None], jnp.where(held[:, None], bent, followed), shift)
        return shift, shift

    nothing = jnp.zeros(own.shape, times.dtype)
    shifts = jax.lax.scan(advance, nothing, (jnp.arange(times.size - 1), jnp.diff(times), steps))[1]
    responses = jnp.concatenate([nothing[None], shifts])
    return _divide(responses, forecasts.read(responses))


def condition(paths: Array, forecasts: Forecasts, gain: Array, values: Array, draws: Array) -> Array:
    """(times, factors, n) `paths`, moved to meet `values`. `draws` are the forecasts' own standard errors."""
    misses = values[:, None] + forecasts.uncertainty[:, None] * draws - forecasts.read(paths)
    return paths + dot(gain, misses)


def _covariances(forecasts: Forecasts, steps: Steps) -> Array:
    """(times, factors, forecasts): between the path and what each forecast is about."""
    count, points = steps.keep.shape[1], jnp.arange(1, len(steps.keep) + 1)[:, None, None]
    signs = (points == forecasts.last[None, None]) * 1 - (
        (points == forecasts.first[None, None]) & forecasts.is_change[None, None]
    )
    direct = (signs * (jnp.arange(count)[:, None] == forecasts.factor[None, :])[None]).astype(steps.keep.dtype)

    def back(later: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
        effect = step[0] + later
        return step[1][:, None] * effect, effect

    effects = jax.lax.scan(back, jnp.zeros_like(direct[0]), (direct, steps.keep), reverse=True)[1]
    shocks = jnp.einsum("tij,tkj,tkf->tif", steps.factor, steps.factor, effects, precision=_PRECISE)
    return _accumulate(steps.keep, shocks, jnp.zeros_like(shocks[0]))


def _accumulate(keep: Array, added: Array, start: Array) -> Array:
    """The path from `start` on which each step keeps a part and adds some."""

    def advance(state: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
        state = step[0][:, None] * state + step[1]
        return state, state

    return jnp.concatenate([start[None], jax.lax.scan(advance, start, (keep, added))[1]])


def _divide(responses: Array, matrix: Array) -> Array:
    flat = responses.reshape(-1, matrix.shape[0])
    return jnp.linalg.solve(matrix.T, flat.T).T.reshape(responses.shape)
