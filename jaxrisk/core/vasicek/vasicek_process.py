"""The model dY = (theta - a Y) dt + sigma dW, its moments, and its simulation."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.numerics.cholesky import steady_factor, triangular_factor
from jaxrisk.core.numerics.decay_integrals import decayed_time
from jaxrisk.core.numerics.random_draws import normals, stream
from jaxrisk.core.numerics.safe_arrays import AnyArray, cast_floats, dot, floating, is_traced
from jaxrisk.errors import InputError, suggest

SCHEMES = ("exact", "euler")
_PATHS_AT_ONCE = 8192


class Economy(NamedTuple):
    """Factors Y that are yields, as decimals, or the logarithms of indices. Time is in years."""

    start: AnyArray
    """(factors,): Y today."""
    theta: AnyArray
    """(factors,): the drift at Y = 0. A yield reverts to theta / a; for an index it is the mean log return."""
    a: AnyArray
    """(factors,): the speed of mean reversion, which is zero for an index."""
    sigma: AnyArray
    correlation: AnyArray
    """(factors, factors)"""


class Steps(NamedTuple):
    """Over each step, Y becomes keep * Y + drift + factor @ draws."""

    keep: Array
    drift: Array
    factor: Array


def economy_moments(economy: Economy, time: AnyArray) -> tuple[Array, Array]:
    """The mean, (factors,), and the covariance of Y after `time` years (Theorem 2.1).

    Several times give a leading axis.
    """
    if np.ndim(time):
        return jax.vmap(partial(economy_moments, economy))(jnp.asarray(time))
    economy = as_arrays(economy)
    keep, drift, spread = _transition(economy, jnp.asarray(time, economy.start.dtype), "exact")
    return keep * economy.start + drift, economy.sigma[:, None] * spread * economy.sigma[None, :]


def simulate_economy(
    key: Array, economy: Economy, times: AnyArray, n_paths: int, *, scheme: str = "exact", substeps: int = 1
) -> Array:
    """(n_paths, times, factors): Y at ascending `times`, in years from today.

    The "exact" scheme has no error at any step size; "euler" is the paper's. Each interval is
    crossed in `substeps` equal steps. Asking for more paths leaves the first ones as they were.
    """
    check_scheme(scheme)
    if not is_traced(times) and (np.ndim(times) != 1 or not (np.diff(times, prepend=0) >= 0).all()):
        raise InputError("times must be a list of years that starts at or after 0 and does not fall.")
    if min(n_paths, substeps) < 1:
        raise InputError("n_paths and substeps must be whole numbers from 1 up.")
    economy = as_arrays(economy)
    return _simulate(key, economy, jnp.asarray(times, economy.start.dtype), n_paths, scheme, substeps)


def check_scheme(scheme: str) -> None:
    if scheme not in SCHEMES:
        raise InputError(f'There is no scheme "{scheme}". {suggest(str(scheme), SCHEMES)}')


def as_arrays(economy: Economy) -> Economy:
    """Every parameter as an array in the dtype of `start`."""
    arrays = Economy(*(floating(jnp, each) for each in economy))
    count = arrays.start.size
    if [each.shape for each in arrays] != [(count,)] * 4 + [(count, count)]:
        raise InputError(f"An Economy needs four vectors and a matrix of one size, not {[x.shape for x in arrays]}.")
    return cast_floats(arrays, arrays.start.dtype)


def steps_over(economy: Economy, lengths: Array, scheme: str, *, steady: bool = False) -> Steps:
    factorise = steady_factor if steady else triangular_factor

    def step(length: Array) -> Steps:
        keep, drift, spread = _transition(economy, length, scheme)
        return Steps(keep, drift, economy.sigma[:, None] * factorise(spread))

    return jax.vmap(step)(lengths)


def walk(words: Array, start: Array, steps: Steps, paths: Array, substeps: int = 1) -> Array:
    """(steps, factors, paths): Y after each of `steps`, each taken `substeps` times, on the numbered `paths`."""
    count = start.size

    def advance(state: Array, interval: tuple[Array, Steps]) -> tuple[Array, Array]:
        number, (keep, drift, factor) = interval

        def substep(part: Array, state: Array) -> Array:
            counters = (number * substeps + part) * count + jnp.arange(count)
            draws = normals(words, paths[None, :], counters[:, None]).astype(state.dtype)
            return keep[:, None] * state + drift[:, None] + dot(factor, draws)

        state = jax.lax.fori_loop(0, substeps, substep, state)
        return state, state

    today = jnp.broadcast_to(start[:, None], (count, paths.size))
    return jax.lax.scan(advance, today, (jnp.arange(len(steps.keep)), steps))[1]


def _transition(economy: Economy, length: Array, scheme: str) -> tuple[Array, Array, Array]:
    """What is kept of Y, the drift, and the covariance at unit volatilities."""
    a = economy.a
    if scheme == "euler":
        return 1 - a * length, economy.theta * length, economy.correlation * length
    spread = economy.correlation * decayed_time(a[:, None] + a[None, :], length)
    return jnp.exp(-a * length), economy.theta * decayed_time(a, length), spread


@partial(jax.jit, static_argnums=(3, 4, 5))
def _simulate(key: Array, economy: Economy, times: Array, count: int, scheme: str, substeps: int) -> Array:
    steps, words = steps_over(economy, jnp.diff(times, prepend=0) / substeps, scheme), stream(key, 0)
    blocks = -(-count // _PATHS_AT_ONCE)
    size = -(-count // blocks)

    def fill(block: Array, result: Array) -> Array:
        first = jnp.minimum(block * size, count - size)  # the last block may repeat a few paths
        paths = walk(words, economy.start, steps, first + jnp.arange(size), substeps)
        return jax.lax.dynamic_update_slice_in_dim(result, paths.transpose(2, 0, 1), first, 0)

    return jax.lax.fori_loop(0, blocks, fill, jnp.zeros((count, times.size, economy.start.size), times.dtype))
