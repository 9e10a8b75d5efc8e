"""Volatility updating (Hull and White, 1998), and the fit of its decay."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, namespace, safe_sqrt
from jaxrisk.core.numerics.shape_checks import as_array, require_broadcast, require_shape
from jaxrisk.core.scenarios.return_checks import as_decay, as_returns
from jaxrisk.core.scenarios.scenario_sets import to_increments, to_moves
from jaxrisk.errors import InputError

USUAL_DECAY = 0.94
"""RiskMetrics' for daily moves."""
LONGEST_PAUSE = 5
"""Dates. A series that repeats itself for longer is stale."""
WARM_UP = 60
"""The first moves of each factor, whose mean square starts its variance."""
MOST_DEVIATIONS = 12
"""Rescaling takes no move beyond so many of tomorrow's deviations. A broken peg would otherwise be
divided by the calm before it, multiplied by the storm that it caused, and exponentiated."""
_FEWEST_TO_FIT = WARM_UP + 20
_MOST_STEPS = 200


def ewma_variance(increments: Array, decay: Array, observed: Array) -> Array:
    """(dates + 1, factors): each date's variance from the dates before it, and last tomorrow's.

    The mean is taken as zero. A date that is not `observed` leaves the variance as it is.
    """
    squares = increments**2
    in_warm_up = observed & (jnp.cumsum(observed, axis=0) <= WARM_UP)
    warm_up_days = jnp.maximum(in_warm_up.sum(axis=0), 1).astype(squares.dtype)
    start = jnp.where(in_warm_up, squares, 0).sum(axis=0) / warm_up_days

    def update(variance: Array, day: tuple[Array, Array]) -> tuple[Array, Array]:
        square, is_observed = day
        updated = decay * variance + (1 - decay) * square
        return jnp.where(is_observed, updated, variance), variance

    tomorrow, past = jax.lax.scan(update, start, (squares, observed))
    return jnp.concatenate([past, tomorrow[None]])


def filtered_returns(
    returns: AnyArray,
    *,
    decay: AnyArray = USUAL_DECAY,
    additive: AnyArray | None = None,
    observed: AnyArray | None = None,
) -> Array:
    """Past returns, each rescaled from the EWMA volatility of its date to tomorrow's (Hull and White, 1998).

    Log returns are scaled, so a price stays positive. No move is enlarged beyond 12 of tomorrow's standard
    deviations. The first 60 observed rows start the variance: drop them to keep only scenarios that are scaled
    from earlier data alone.

    Args:
        returns: (dates, factors) simple returns, oldest first, or (dates,) for one factor.
        decay: the share of a day's variance that the next day's keeps, from 0 to 1: one number, or (factors,).
        additive: (factors,), true where a column holds differences.
        observed: an array in the shape of `returns`, false where a zero only fills a holiday.

    Returns:
        The rescaled moves, with the shape, units and signs of `returns`.

    Example:
        A move of 3 after moves of 1 takes the variance to 0.625 x 1 + 0.375 x 9 = 4, which doubles every move.

        >>> moves = np.array([1.0, -1.0] * 30 + [3.0])
        >>> print(jaxrisk.filtered_returns(moves, decay=0.625, additive=True)[-3:])
        [ 2. -2. 6.]
    """
    increments, additive, observed = _inputs(returns, additive, observed)
    factors = additive.size
    require_broadcast("decay", decay, (factors,), f"Give one number, or one for each of the {factors} factors.")
    scaled, limit = _rescale(increments, as_decay(decay, increments.dtype), observed)
    return to_moves(jnp.clip(scaled, -limit, limit), additive).reshape(np.shape(returns))


@jax.jit
def limited_moves(returns: Array, decay: Array, additive: Array, observed: Array) -> Array:
    """True where `filtered_returns` holds a move back at `MOST_DEVIATIONS`."""
    scaled, limit = _rescale(to_increments(returns, additive), decay, observed)
    return jnp.abs(scaled) > limit


def _rescale(increments: Array, decay: Array, observed: Array) -> tuple[Array, Array]:
    """The increments at tomorrow's volatility, and the size that each may not exceed."""
    scales, limits = scales_and_limits(increments, ewma_variance(increments, decay, observed))
    return increments * scales, limits


def scales_and_limits(increments: AnyArray, variance: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Tomorrow's volatility over each date's, and the size that no rescaled increment may exceed."""
    xp = namespace(increments, variance)
    past = variance[:-1]
    tomorrow = variance[-1:]
    ratio = tomorrow / xp.where(past == 0, 1, past)
    scales = xp.where(past == 0, 1, safe_sqrt(ratio))
    return scales, xp.maximum(MOST_DEVIATIONS * safe_sqrt(tomorrow), xp.abs(increments))


def is_stale(moves: np.ndarray) -> np.ndarray:
    """In the shape of the (dates, series) `moves`: true throughout each run of over `LONGEST_PAUSE` equal ones."""
    starts = max(len(moves) - LONGEST_PAUSE, 0)
    shifts = [slice(shift, shift + starts) for shift in range(LONGEST_PAUSE + 1)]
    starts_a_run = np.all([moves[dates] == moves[:starts] for dates in shifts[1:]], axis=0)
    stale = np.zeros(moves.shape, bool)
    for dates in shifts:
        stale[dates] |= starts_a_run
    return stale


class DecayFit(NamedTuple):
    decay: Array
    log_likelihood: Array
    """The mean over the returns that were forecast."""
    converged: Array


def fit_decay(returns: AnyArray, *, additive: AnyArray | None = None, observed: AnyArray | None = None) -> DecayFit:
    """The one decay under which each return is likeliest, given only the returns before it.

    Each factor is taken as normal, with the variance that `filtered_returns` uses. Correlations are left out, so
    there may be more factors than dates.

    Args:
        returns: (dates, factors) simple returns, oldest first, or (dates,) for one factor. The fit needs 80 dates,
            of which the first 60 only start the variance.
        additive: (factors,), true where a column holds differences.
        observed: an array in the shape of `returns`, false where a zero only fills a holiday.

    Returns:
        A named tuple of three scalars. `decay` is between 0 and 1. `log_likelihood` is the mean over the returns
        that were forecast. Check `converged` before you use them.

    Example:
        The fit finds the decay with which a history was made.

        >>> variance, moves = np.ones(50), []
        >>> for shocks in np.random.default_rng(0).normal(size=(500, 50)):
        ...     moves.append(shocks * np.sqrt(variance))
        ...     variance = 0.94 * variance + 0.06 * moves[-1] ** 2
        >>> fit = jaxrisk.fit_decay(np.array(moves), additive=True)
        >>> round(float(fit.decay), 2), bool(fit.converged)
        (0.94, True)
    """
    increments, _, observed = _inputs(returns, additive, observed)
    require_moves_to_fit(len(increments))
    return _fit(increments, observed)


def require_moves_to_fit(count: int) -> None:
    if count < _FEWEST_TO_FIT:
        raise InputError(
            f"Fitting the decay needs {_FEWEST_TO_FIT} past moves, and there are {count}. "
            "Supply more history, or give the decay."
        )


def _inputs(returns: AnyArray, additive: AnyArray | None, observed: AnyArray | None) -> tuple[Array, Array, Array]:
    """The increments as (dates, factors), which factors are additive, and which increments were observed."""
    table, additive = as_returns(returns, additive)
    if observed is None:
        observed = jnp.ones(table.shape, bool)
    else:
        shape = np.shape(returns)
        require_shape("observed", as_array(observed), shape, f"Give that of returns, {shape}.")
        observed = jnp.asarray(observed, bool).reshape(table.shape)
    return to_increments(table, additive), additive, observed


class _Iterate(NamedTuple):
    logit: Array
    """The logit of the decay, which has no bounds."""
    optimiser_state: Any
    slope: Array
    steps: Array | int


@jax.jit
def _fit(increments: Array, observed: Array) -> DecayFit:
    # A factor that never moved during its warm-up has no variance to forecast with.
    has_variance = ewma_variance(increments, jnp.ones((), increments.dtype), observed)[0] != 0
    scored = observed & (jnp.cumsum(observed, axis=0) > WARM_UP) & has_variance[None]

    def negative_log_likelihood(logit: Array) -> Array:
        forecasts = ewma_variance(increments, jax.nn.sigmoid(logit), observed)[:-1]
        variance = jnp.where(scored, forecasts, 1)
        terms = jnp.log(2 * jnp.pi * variance) + increments**2 / variance
        return jnp.where(scored, terms, 0).sum() / (2 * scored.sum()).astype(increments.dtype)

    logit, is_flat = _descend(negative_log_likelihood, jnp.asarray(3.0, increments.dtype))
    log_likelihood = -negative_log_likelihood(logit)
    is_finite = jnp.isfinite(log_likelihood)
    decay = jnp.where(is_finite, jax.nn.sigmoid(logit), jnp.nan)
    return DecayFit(decay, log_likelihood, is_flat & is_finite)


def _descend(loss: Callable[[Array], Array], start: Array) -> tuple[Array, Array]:
    """The logit at which the descent from `start` ends, and whether `loss` is flat there."""
    import optax  # slow to load, and needed by nothing else here

    # Rprop uses the gradient's sign alone, so the flat likelihood near a decay of 1 does not slow it.
    optimiser = optax.rprop(0.3, min_step_size=0.0, max_step_size=1.0)
    tolerance = jnp.finfo(start.dtype).eps ** 0.5
    slope_at = jax.jacfwd(loss)

    def unfinished(iterate: _Iterate) -> Array:
        return (jnp.abs(iterate.slope) > tolerance) & (iterate.steps < _MOST_STEPS)

    def improve(iterate: _Iterate) -> _Iterate:
        change, state = optimiser.update(iterate.slope, iterate.optimiser_state)
        logit = iterate.logit + change
        return _Iterate(logit, state, slope_at(logit), iterate.steps + 1)

    last = jax.lax.while_loop(unfinished, improve, _Iterate(start, optimiser.init(start), slope_at(start), 0))
    return last.logit, jnp.abs(last.slope) <= tolerance
