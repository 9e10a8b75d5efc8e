"""Paths that meet forecasts (Zagst, section 4).

Both constructions add to a path a response to how far it misses each forecast, so conditional and
unconditional paths share their draws. They differ only in that response, the gain.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, dot
from jaxrisk.core.vasicek.factor_map import FactorMap
from jaxrisk.core.vasicek.vasicek_process import Steps

_PRECISE = jax.lax.Precision.HIGHEST


class Forecasts(NamedTuple):
    """A forecast is about one factor, between points `first` and `last` of the time grid. Fields are (forecasts,)."""

    factor: AnyArray
    first: AnyArray
    last: AnyArray
    is_change: AnyArray
    """True for a log return over the period; false for the level at its end."""
    uncertainty: AnyArray
    """The standard deviation of the forecast's error."""

    def read(self, paths: Array) -> Array:
        """(forecasts, n): what each forecast is about, on (times, factors, n) `paths`."""
        at_end = paths[self.last, self.factor]
        at_start = paths[self.first, self.factor]
        return at_end - jnp.where(self.is_change[:, None], at_start, 0)


def expected(forecasts: Forecasts, start: Array, steps: Steps, to_factors: FactorMap) -> tuple[Array, Array]:
    """The mean and the covariance, under the model, of what the forecasts are about."""
    mean = _accumulate(steps.persistence, steps.drift[..., None], start[:, None])
    covariances = _covariances(forecasts, steps, to_factors)
    return forecasts.read(to_factors.levels(mean))[:, 0], forecasts.read(to_factors.moves(covariances))


def gaussian_gain(forecasts: Forecasts, steps: Steps, to_factors: FactorMap) -> Array:
    """(times, states, forecasts): the regression of every point of the path on the forecasts."""
    covariances = _covariances(forecasts, steps, to_factors)
    forecast_covariance = forecasts.read(to_factors.moves(covariances)) + jnp.diag(forecasts.uncertainty**2)
    return _divide(covariances, forecast_covariance)


def paper_gain(forecasts: Forecasts, steps: Steps, times: Array) -> Array:
    """(times, factors, forecasts): the gain of Zagst's Lemmas 4.2 and 4.3.

    A forecast factor is bent evenly over its period. Meanwhile, the others get the shocks that are
    expected given the shocks of all factors then under a forecast. Afterwards every shift stays.
    The sizes of the bends are solved together, so that overlapping forecasts are all met.
    """
    count = steps.drift.shape[1]
    is_subject = _is_subject(forecasts, count)
    periods = times[forecasts.last] - times[forecasts.first]

    def advance(shift: Array, timed_step: tuple[Array, Array, Steps]) -> tuple[Array, Array]:
        number, length, step = timed_step
        running = (forecasts.first <= number) & (number < forecasts.last)
        is_forecast = (is_subject & running[None]).any(axis=1)
        bent = shift + is_subject * length / periods[None]
        reverted = step.persistence[:, None] * shift
        forced_shocks = jnp.where(is_forecast[:, None], bent - reverted, 0)
        followed = reverted + _expected_shocks(step.loadings, is_forecast, forced_shocks)
        moved = jnp.where(is_forecast[:, None], bent, followed)
        shift = jnp.where(running[None], moved, shift)
        return shift, shift

    no_shift = jnp.zeros(is_subject.shape, times.dtype)
    _, shifts = jax.lax.scan(advance, no_shift, (jnp.arange(times.size - 1), jnp.diff(times), steps))
    responses = jnp.concatenate([no_shift[None], shifts])
    return _divide(responses, forecasts.read(responses))


def misses(factors: Array, forecasts: Forecasts, values: Array, draws: Array) -> Array:
    """(forecasts, n): `values` less what (times, factors, n) paths give. Their errors come from normal `draws`."""
    return values[:, None] + forecasts.uncertainty[:, None] * draws - forecasts.read(factors)


def _is_subject(forecasts: Forecasts, factor_count: int) -> Array:
    """(factors, forecasts): true where the forecast is about the factor."""
    return jnp.arange(factor_count)[:, None] == forecasts.factor[None, :]


def _expected_shocks(loadings: Array, is_known: Array, known_shocks: Array) -> Array:
    """(factors, n): the shocks of one step that are expected, given those of the factors where `is_known`."""
    covariance = dot(loadings, loadings.T)
    identity = jnp.eye(len(covariance), dtype=known_shocks.dtype)
    among_known = jnp.where(is_known[:, None] & is_known[None, :], covariance, identity)
    return dot(covariance, jnp.linalg.solve(among_known, known_shocks))


def _covariances(forecasts: Forecasts, steps: Steps, to_factors: FactorMap) -> Array:
    """(times, states, forecasts): the covariance between the path and what each forecast is about."""
    step_count, state_count = steps.drift.shape
    points = jnp.arange(1, step_count + 1)[:, None, None]
    is_added = points == forecasts.last[None, None]
    is_subtracted = (points == forecasts.first[None, None]) & forecasts.is_change[None, None]
    signs = is_added.astype(int) - is_subtracted
    subjects = to_factors.moves(jnp.eye(state_count, dtype=steps.persistence.dtype))[forecasts.factor].T
    direct_effects = signs.astype(subjects.dtype) * subjects[None]

    def step_back(later_effect: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
        direct_effect, persistence = step
        effect = direct_effect + later_effect
        return persistence[:, None] * effect, effect

    # What a unit shock to each state in each step adds to the subject of each forecast.
    no_effect = jnp.zeros_like(direct_effects[0])
    _, effects = jax.lax.scan(step_back, no_effect, (direct_effects, steps.persistence), reverse=True)
    with_shocks = jnp.einsum("tij,tkj,tkf->tif", steps.loadings, steps.loadings, effects, precision=_PRECISE)
    return _accumulate(steps.persistence, with_shocks, jnp.zeros_like(with_shocks[0]))


def _accumulate(persistences: Array, additions: Array, start: Array) -> Array:
    """The path from `start` on which each step keeps a share of the state, and adds to it."""

    def advance(state: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
        persistence, addition = step
        state = persistence[:, None] * state + addition
        return state, state

    _, states = jax.lax.scan(advance, start, (persistences, additions))
    return jnp.concatenate([start[None], states])


def _divide(responses: Array, matrix: Array) -> Array:
    """`responses` times the inverse of `matrix`, along their last axis."""
    flat = responses.reshape(-1, matrix.shape[0])
    return jnp.linalg.solve(matrix.T, flat.T).T.reshape(responses.shape)
