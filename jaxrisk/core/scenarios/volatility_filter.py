"""Volatility updating (Hull and White, 1998), and the fit of its decay."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, safe_sqrt
from jaxrisk.core.scenarios.return_checks import as_decay, as_returns
from jaxrisk.core.scenarios.scenario_sets import to_increments, to_moves
from jaxrisk.errors import InputError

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
    squares, first = increments**2, observed & (jnp.cumsum(observed, axis=0) <= WARM_UP)
    start = jnp.where(first, squares, 0).sum(axis=0) / jnp.maximum(first.sum(axis=0), 1).astype(squares.dtype)

    def update(variance: Array, day: tuple[Array, Array]) -> tuple[Array, Array]:
        square, counts = day
        return jnp.where(counts, decay * variance + (1 - decay) * square, variance), variance

    last, earlier = jax.lax.scan(update, start, (squares, observed))
    return jnp.concatenate([earlier, last[None]])


def filtered_returns(
    returns: AnyArray, *, decay: AnyArray = 0.94, additive: AnyArray | None = None, observed: AnyArray | None = None
) -> Array:
    """`returns`, (dates, factors) and oldest first, rescaled from each date's volatility to tomorrow's.

    Log returns are scaled, so a price stays positive; `additive` marks columns of differences.
    `observed` is false where a zero only fills a holiday. The first 60 observed rows start the
    variance: drop them to keep only scenarios that are scaled from earlier data alone. No move is
    enlarged beyond 12 of tomorrow's standard deviations.
    """
    increments, additive, observed = _inputs(returns, additive, observed)
    scaled, limit = _rescale(increments, as_decay(decay, increments.dtype), observed)
    return to_moves(jnp.clip(scaled, -limit, limit), additive).reshape(np.shape(returns))


@jax.jit
def limited_moves(returns: Array, decay: Array, additive: Array, observed: Array) -> Array:
    """True where `filtered_returns` holds a move back at `MOST_DEVIATIONS`."""
    scaled, limit = _rescale(to_increments(returns, additive), decay, observed)
    return jnp.abs(scaled) > limit


def _rescale(increments: Array, decay: Array, observed: Array) -> tuple[Array, Array]:
    variance = ewma_variance(increments, decay, observed)
    then, now = variance[:-1], variance[-1:]
    scale = jnp.where(then == 0, 1, safe_sqrt(now / jnp.where(then == 0, 1, then)))
    return increments * scale, jnp.maximum(MOST_DEVIATIONS * safe_sqrt(now), jnp.abs(increments))


class DecayFit(NamedTuple):
    decay: Array
    log_likelihood: Array
    """The mean over the returns that were forecast."""
    converged: Array


def fit_decay(returns: AnyArray, *, additive: AnyArray | None = None, observed: AnyArray | None = None) -> DecayFit:
    """The one decay under which each return is likeliest, given only the returns before it.

    Each factor is taken as normal with the variance of `filtered_returns`, whose arguments these are.
    Correlations are left out, so there may be more factors than dates. Check `converged`.
    """
    increments, _, observed = _inputs(returns, additive, observed)
    if len(increments) < _FEWEST_TO_FIT:
        raise InputError(
            f"Fitting the decay needs {_FEWEST_TO_FIT} past moves, and there are {len(increments)}. "
            "Supply more history, or give the decay."
        )
    return _fit(increments, observed)


def _inputs(returns: AnyArray, additive: AnyArray | None, observed: AnyArray | None) -> tuple[Array, Array, Array]:
    table, additive = as_returns(returns, additive)
    if observed is not None and np.shape(observed) != np.shape(returns):
        raise InputError(f"observed has shape {np.shape(observed)}. Give that of returns, {np.shape(returns)}.")
    counts = jnp.ones(table.shape, bool) if observed is None else jnp.asarray(observed, bool).reshape(table.shape)
    return to_increments(table, additive), additive, counts


@jax.jit
def _fit(increments: Array, observed: Array) -> DecayFit:
    import optax  # slow to load, and needed by nothing else here

    # A factor that never moved during its warm-up has no variance to forecast with.
    started = ewma_variance(increments, jnp.ones((), increments.dtype), observed)[0] != 0
    scored = observed & (jnp.cumsum(observed, axis=0) > WARM_UP) & started[None]

    def loss(logit: Array) -> Array:
        variance = jnp.where(scored, ewma_variance(increments, jax.nn.sigmoid(logit), observed)[:-1], 1)
        terms = jnp.log(2 * jnp.pi * variance) + increments**2 / variance
        return jnp.where(scored, terms, 0).sum() / (2 * scored.sum()).astype(increments.dtype)

    # Rprop uses the gradient's sign alone, so the flat likelihood near a decay of 1 does not slow it.
    optimiser, tolerance = (
        optax.rprop(0.3, min_step_size=0.0, max_step_size=1.0),
        jnp.finfo(increments.dtype).eps ** 0.5,
    )

    def step(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        logit, state, slope, count = carry
        change, state = optimiser.update(slope, state)
        return logit + change, state, jax.jacfwd(loss)(logit + change), count + 1

    start = jnp.asarray(3.0, increments.dtype)
    carry = (start, optimiser.init(start), jax.jacfwd(loss)(start), 0)
    logit, _, slope, _ = jax.lax.while_loop(lambda c: (jnp.abs(c[2]) > tolerance) & (c[3] < _MOST_STEPS), step, carry)
    likelihood = -loss(logit)
    converged = (jnp.abs(slope) <= tolerance) & jnp.isfinite(likelihood)
    return DecayFit(jnp.where(jnp.isfinite(likelihood), jax.nn.sigmoid(logit), jnp.nan), likelihood, converged)
