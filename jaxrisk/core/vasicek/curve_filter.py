"""The Kalman filter of a panel of zero yields, each of which is the model's plus independent noise.

The update is in information form, so a step inverts matrices of the size of the factors, whatever the number of
tenors. A missing yield has a weight of zero.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.decay_integrals import decayed_time
from jaxrisk.core.numerics.safe_arrays import AnyArray, dot
from jaxrisk.core.numerics.small_matrices import inverse_and_determinant, times_matrix, times_vector


class Panel(NamedTuple):
    yields: AnyArray
    """(dates, tenors): continuous zero yields, evenly spaced and oldest first; NaN where missing."""
    years: AnyArray
    """(tenors,), ascending."""
    step: AnyArray
    """The years between two dates."""


class StateSpace(NamedTuple):
    """The state is the factors less their levels. It starts from its stationary law."""

    a: Array
    covariance: Array
    """(factors, factors): that of sigma dW, a year."""
    loadings: Array
    """(tenors, factors)"""
    mean_yields: Array
    """(tenors,)"""
    noise: Array
    """(tenors,): the standard deviation of each yield about the model's."""

    def transition(self, step: Array) -> tuple[Array, Array]:
        """Over `step` years: the share of each state that persists, and the covariance of the shocks."""
        speeds = self.a[:, None] + self.a[None, :]
        return jnp.exp(-self.a * step), self.covariance * decayed_time(speeds, step)

    @property
    def stationary_covariance(self) -> Array:
        return self.covariance / (self.a[:, None] + self.a[None, :])


class Filtered(NamedTuple):
    log_likelihood: Array
    states: Array
    """(dates, factors): the expected state, given the yields up to each date."""
    updates: Array
    """(dates, factors): how far each date's yields moved that expectation."""
    scores: Array
    """(dates, factors): the slope of each date's log likelihood to the state that was expected before it."""
    covariances: Array
    """(dates, factors, factors): of the state, given the yields up to each date."""
    prior_precisions: Array
    """(dates, factors, factors): the inverse of its covariance, given the yields before each date."""


class _Smoothed(NamedTuple):
    """The law of the states, given all yields."""

    states: Array
    covariances: Array
    lagged_covariance: Array
    """(factors, factors): that of each state with the one before it, summed over the dates."""


def kalman_filter(model: StateSpace, panel: Panel) -> Filtered:
    weights, deviations = _weights_and_deviations(model, panel)
    information = jnp.tensordot(weights, _outer_products(model.loadings), 1, precision="highest")
    evidence = dot(weights * deviations, model.loadings)
    persistence, shock_covariance = model.transition(panel.step)
    covariance_kept = jnp.outer(persistence, persistence)

    def advance(prior: tuple[Array, Array], date: tuple[Array, Array]) -> tuple[tuple[Array, Array], tuple[Array, ...]]:
        predicted, prior_covariance = prior
        information, evidence = date
        prior_precision, prior_determinant = inverse_and_determinant(prior_covariance)
        precision = prior_precision + information
        covariance, determinant = inverse_and_determinant(precision)
        surprise = evidence - times_vector(information, predicted)
        update = times_vector(covariance, surprise)
        # One refinement, as the gradient divides the state's rounding error by the square of the least noise.
        update += times_vector(covariance, surprise - times_vector(precision, update))
        state = predicted + update
        next_prior = (persistence * state, covariance_kept * (covariance + covariance.T) / 2 + shock_covariance)
        return next_prior, (state, update, covariance, prior_precision, prior_determinant * determinant)

    stationary = (jnp.zeros_like(model.a), model.stationary_covariance)
    _, by_date = jax.lax.scan(advance, stationary, (information, evidence))
    states, updates, covariances, prior_precisions, determinants = by_date
    scores = jax.vmap(times_vector)(prior_precisions, updates)

    # The innovation's square is taken as two sums, in which nothing cancels however small the noise is.
    deviance = _deviance_given(states, model, panel) + (updates * scores).sum() + jnp.log(determinants).sum()
    return Filtered(-deviance / 2, states, updates, scores, covariances, prior_precisions)


@jax.custom_jvp
def log_likelihood(model: StateSpace, panel: Panel) -> Array:
    """That of `kalman_filter`, with a derivative that compiles and runs several times as fast."""
    return kalman_filter(model, panel).log_likelihood


@log_likelihood.defjvp
def _log_likelihood_jvp(primals: tuple[StateSpace, Panel], tangents: tuple[StateSpace, Panel]) -> tuple[Array, Array]:
    """Fisher's identity: it is the derivative that is expected if the states were seen too, under the smoothed law."""
    model, panel = primals
    filtered = kalman_filter(model, panel)
    smoothed = _smoothed(filtered, jnp.exp(-model.a * panel.step))
    _, tangent = jax.jvp(partial(_expected_log_density, smoothed), primals, tangents)
    return filtered.log_likelihood, tangent


def _smoothed(filtered: Filtered, persistence: Array) -> _Smoothed:
    """The pass back through the dates, after Rauch, Tung and Striebel."""

    def step_back(later: tuple[Array, Array], date: tuple[Array, ...]) -> tuple[tuple[Array, Array], Any]:
        later_state, later_covariance = later
        state, covariance, next_precision = date
        with_next = covariance * persistence[None, :]
        gain = times_matrix(with_next, next_precision)
        lagged = times_matrix(later_covariance, gain.T)
        state += times_vector(gain, later_state - persistence * state)
        covariance += times_matrix(gain, lagged - with_next.T)
        return (state, covariance), (state, covariance, lagged)

    last = (filtered.states[-1], filtered.covariances[-1])
    earlier = (filtered.states[:-1], filtered.covariances[:-1], filtered.prior_precisions[1:])
    _, (states, covariances, lagged) = jax.lax.scan(step_back, last, earlier, reverse=True)
    states = jnp.concatenate([states, filtered.states[-1:]])
    covariances = jnp.concatenate([covariances, filtered.covariances[-1:]])
    return _Smoothed(states, covariances, lagged.sum(axis=0))


def _expected_log_density(smoothed: _Smoothed, model: StateSpace, panel: Panel) -> Array:
    """Of the yields and the states together, up to a constant."""
    states, covariances, lagged = smoothed
    present = (~jnp.isnan(panel.yields)).astype(states.dtype)
    covariance_by_tenor = jnp.tensordot(present.T, covariances, 1, precision="highest")
    from_uncertain_states = covariance_by_tenor * _outer_products(model.loadings / model.noise[:, None])
    of_yields = _deviance_given(states, model, panel) + from_uncertain_states.sum()

    persistence, shock_covariance = model.transition(panel.step)
    moments = covariances + _outer_products(states)
    with_kept = (lagged + dot(states[1:].T, states[:-1])) * persistence[None, :]
    of_kept = moments[:-1].sum(axis=0) * jnp.outer(persistence, persistence)
    shock_moments = moments[1:].sum(axis=0) - with_kept - with_kept.T + of_kept
    of_shocks = _normal_deviance(shock_covariance, shock_moments, len(states) - 1)
    of_first_state = _normal_deviance(model.stationary_covariance, moments[0], 1)
    return -(of_yields + of_shocks + of_first_state) / 2


def _normal_deviance(covariance: Array, moments: Array, count: int) -> Array:
    """-2 times the log density of `count` draws whose outer products sum to `moments`, up to a constant."""
    precision, determinant = inverse_and_determinant(covariance)
    return (precision * moments).sum() + count * jnp.log(determinant)


def _deviance_given(states: Array, model: StateSpace, panel: Panel) -> Array:
    """-2 times the log density of the yields, if the states were these."""
    weights, deviations = _weights_and_deviations(model, panel)
    errors = deviations - dot(states, model.loadings.T)
    counts = (~jnp.isnan(panel.yields)).sum(axis=0)
    return (weights * errors**2).sum() + (counts * jnp.log(2 * math.pi * model.noise**2)).sum()


def _weights_and_deviations(model: StateSpace, panel: Panel) -> tuple[Array, Array]:
    """(dates, tenors): one over each yield's variance, and the yield less its mean."""
    present = ~jnp.isnan(panel.yields)
    return present / model.noise[None] ** 2, jnp.where(present, panel.yields, 0) - model.mean_yields[None]


def _outer_products(rows: Array) -> Array:
    return rows[:, :, None] * rows[:, None, :]
