"""The fit of dY = (theta - a Y) dt + sigma dW to one evenly spaced series, which may have gaps."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.bounded_minimiser import minimise
from jaxrisk.core.numerics.decay_integrals import decayed_time
from jaxrisk.core.numerics.safe_arrays import dot, safe_sqrt

_FASTEST = 10.0
"""The most mean reversion per period that a fit may find. Beyond it, a period keeps nothing of the last."""
_STARTS = (0.0, 0.1, 1.0)  # mean reversion per period

_EffectiveTime: TypeAlias = Callable[[Array, Array], Array]
"""From a speed of mean reversion and a length of time, the time for which the scheme applies a drift or a variance."""


class SeriesFit(NamedTuple):
    theta: Array
    a: Array
    sigma: Array
    standard_errors: Array
    """(3,): the standard errors of theta, a and sigma."""
    residuals: Array
    """(periods - 1,), at the scale of sigma; NaN where the move over one period is missing."""
    converged: Array


class _Moves(NamedTuple):
    """The move into each row but the first. The arrays are (periods - 1,)."""

    level: Array
    """The value from which the move starts."""
    change: Array
    periods: Array
    """How many periods the move spans. Where no gap is bridged, this is the scalar 1."""
    used: Array

    @property
    def used_count(self) -> Array:
        return self.used.sum().astype(self.level.dtype)

    def mean(self, terms: Array) -> Array:
        return jnp.where(self.used, terms, 0).sum() / self.used_count


class _Scaled(NamedTuple):
    """The moves in periods, on centred levels and at unit size, where the problem is well conditioned."""

    level: Array
    change: Array
    level_deviation: Array
    """The standard deviation of `level`, or 1 if that is zero."""
    centre: Array
    """The mean level, in the units of the series."""
    unit: Array
    """The root mean square move, in the units of the series."""
    varies: Array
    """False if the level is constant, so that no mean reversion can be found."""


def fit_series(series: Array, lower: Array, upper: Array, *, step: Array, exact: bool, likelihood: bool) -> SeriesFit:
    """The fit to (periods,) `series`, whose rows are `step` years apart, with `a` between `lower` and `upper`.

    The scheme is the `exact` one or Euler's, and the method maximum `likelihood` or least squares.
    """
    effective_time: _EffectiveTime = decayed_time if exact else _undecayed_time
    moves = _moves(series, bridge_gaps=likelihood)
    scaled = _scaled(moves)
    theta, a, converged = _fit_drift(moves, scaled, lower, upper, step, effective_time, likelihood)

    def standardised_residuals(theta_and_a: Array) -> Array:
        trial_theta, trial_a = theta_and_a
        years = moves.periods * step
        drift = (trial_theta - trial_a * moves.level) * effective_time(trial_a, years)
        return jnp.where(moves.used, (moves.change - drift) / jnp.sqrt(effective_time(2 * a, years)), 0)

    fitted = jnp.stack([theta, a])
    residuals = standardised_residuals(fitted)
    jacobian = jax.jacfwd(standardised_residuals)(fitted)
    sum_of_squares = (residuals**2).sum()
    count = moves.used_count
    sigma = safe_sqrt(sum_of_squares / (count if likelihood else count - 1))
    a_is_fitted = scaled.varies & (lower < upper)
    errors = _standard_errors(jacobian, sum_of_squares, sigma, count, a_is_fitted)
    one_period_residuals = jnp.where(moves.used & (moves.periods == 1), residuals, jnp.nan)
    return SeriesFit(theta, a, sigma, errors, one_period_residuals, converged & (count >= 3))


def _undecayed_time(_speed: Array, time: Array) -> Array:
    return time


def _moves(series: Array, *, bridge_gaps: bool) -> _Moves:
    present = ~jnp.isnan(series)
    values = jnp.where(present, series, 0)
    if bridge_gaps:
        rows = jnp.arange(series.size)
        last_present = jax.lax.cummax(jnp.where(present, rows, -1))[:-1]
        level = values[last_present]
        periods = (rows[1:] - last_present).astype(series.dtype)
        used = present[1:] & (last_present >= 0)
    else:
        level = values[:-1]
        periods = jnp.ones((), series.dtype)
        used = present[1:] & present[:-1]
    return _Moves(level, values[1:] - level, periods, used)


def _scaled(moves: _Moves) -> _Scaled:
    centre = moves.mean(moves.level)
    typical_move = safe_sqrt(moves.mean(moves.change**2))
    unit = jnp.where(typical_move > 0, typical_move, 1)
    level = (moves.level - centre) / unit
    deviation = safe_sqrt(moves.mean(level**2))
    varies = (deviation > 1e-9) & (typical_move > 0)
    return _Scaled(level, moves.change / unit, jnp.where(varies, deviation, 1), centre, unit, varies)


def _fit_drift(
    moves: _Moves,
    scaled: _Scaled,
    lower: Array,
    upper: Array,
    step: Array,
    effective_time: _EffectiveTime,
    likelihood: bool,
) -> tuple[Array, Array, Array]:
    """theta, a, and whether the search converged.

    The search has two variables of order 1: the drift at the mean level, and the pull back from one standard
    deviation above it. Both are scaled moves a period.
    """
    dtype = scaled.level.dtype
    deviation = scaled.level_deviation
    if likelihood:
        loss = partial(_deviance, moves, effective_time)
        data = (deviation, scaled.level, scaled.change)
    else:
        loss = partial(_squared_error, moves, effective_time)
        data = (deviation, moves.mean(scaled.change), moves.mean(scaled.level * scaled.change))

    speed_bounds = jnp.clip(jnp.stack([lower, upper]) * step, -_FASTEST, _FASTEST)
    least_pull, most_pull = jnp.where(scaled.varies, speed_bounds * deviation, 0)
    unbounded = jnp.asarray(jnp.inf, dtype)
    starts = jnp.stack([jnp.zeros(len(_STARTS), dtype), deviation * jnp.asarray(_STARTS, dtype)], axis=1)
    minimum = minimise(loss, data, starts, jnp.stack([-unbounded, least_pull]), jnp.stack([unbounded, most_pull]))

    drift, pull = minimum.point
    a = pull / deviation / step
    theta = drift * scaled.unit / step + a * scaled.centre
    return theta, a, minimum.converged


def _squared_error(moves: _Moves, effective_time: _EffectiveTime, point: Array, data: tuple[Array, ...]) -> Array:
    """The mean squared residual, up to a constant. Least squares needs only three moments of the history."""
    deviation, mean_change, covariance = data
    speed = point[1] / deviation
    drift, pull = point * effective_time(speed, moves.periods)
    return (drift - mean_change) ** 2 + (pull + covariance / deviation) ** 2


def _deviance(moves: _Moves, effective_time: _EffectiveTime, point: Array, data: tuple[Array, ...]) -> Array:
    """-2 times the mean log likelihood at the best sigma, up to a constant."""
    deviation, level, change = data
    drift, pull = point
    variance = effective_time(2 * pull / deviation, moves.periods)
    residuals = change - (drift - pull * level / deviation) * effective_time(pull / deviation, moves.periods)
    return jnp.log(moves.mean(residuals**2 / variance) + 1e-12) + moves.mean(jnp.log(variance))


def _standard_errors(jacobian: Array, sum_of_squares: Array, sigma: Array, count: Array, a_is_fitted: Array) -> Array:
    """(3,): the errors of theta, a and sigma, from the (moves, 2) `jacobian` of the residuals to theta and a."""
    (theta_theta, theta_a), (_, a_a) = dot(jacobian.T, jacobian)
    determinant = jnp.where(a_is_fitted, theta_theta * a_a - theta_a**2, 1)
    residual_variance = sum_of_squares / (count - 1 - a_is_fitted)
    theta_variance = residual_variance * jnp.where(a_is_fitted, a_a / determinant, 1 / theta_theta)
    a_variance = residual_variance * a_is_fitted * theta_theta / determinant
    sigma_variance = sigma**2 / (2 * count)
    return safe_sqrt(jnp.stack([theta_variance, a_variance, sigma_variance]))
