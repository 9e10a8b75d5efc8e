"""The model dY = (theta - a Y) dt + sigma dW, its moments, and its simulation."""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.numerics.cholesky import low_noise_factor, triangular_factor
from jaxrisk.core.numerics.decay_integrals import decayed_time
from jaxrisk.core.numerics.random_draws import normals, stream
from jaxrisk.core.numerics.safe_arrays import AnyArray, cast_floats, dot, floating, is_traced
from jaxrisk.core.numerics.shape_checks import as_array, require_one_key, require_rank, require_shape
from jaxrisk.core.vasicek.factor_map import FactorMap
from jaxrisk.errors import InputError, suggest

SCHEMES = ("exact", "euler")
_PATHS_AT_ONCE = 8192


class Economy(NamedTuple):
    """Factors Y that follow dY = (theta - a Y) dt + sigma dW, with time in years.

    A factor is a yield, as a decimal, or the logarithm of an index.

    Attributes:
        start: (factors,) values of Y today.
        theta: (factors,) drifts a year at Y = 0. A yield reverts to theta / a. For an index, theta is the mean
            log return.
        a: (factors,) speeds of mean reversion a year. That of an index is zero.
        sigma: (factors,) volatilities, in the units of Y over the square root of a year.
        correlation: (factors, factors) correlations of the shocks dW.

    Example:
        A yield of 3% that reverts to 4%, and an index at 100 with a volatility of 20%:

        >>> economy = jaxrisk.Economy(
        ...     start=np.array([0.03, np.log(100)]),
        ...     theta=np.array([0.02, 0.06]),
        ...     a=np.array([0.5, 0.0]),
        ...     sigma=np.array([0.01, 0.2]),
        ...     correlation=np.array([[1.0, -0.2], [-0.2, 1.0]]),
        ... )
        >>> float(economy.theta[0] / economy.a[0])
        0.04
    """

    start: AnyArray
    theta: AnyArray
    a: AnyArray
    sigma: AnyArray
    correlation: AnyArray

    def factor_map(self, times: Array) -> FactorMap:
        """How the factors follow from these processes. It serves jaxrisk's analyses, and may change in any release."""
        return FactorMap()


class Steps(NamedTuple):
    """Over each step, Y becomes persistence * Y + drift + loadings @ draws."""

    persistence: Array
    """(steps, factors)"""
    drift: Array
    """(steps, factors)"""
    loadings: Array
    """(steps, factors, factors): the triangular factor of the covariance of the step's shocks."""


def economy_moments(economy: Economy, time: AnyArray) -> tuple[Array, Array]:
    """The exact mean and covariance of the factors at a future time (Zagst, Theorem 2.1).

    Args:
        economy: the parameters of the factors, and their values today.
        time: years from today, as one number or as (times,).

    Returns:
        The mean, (factors,), and the covariance, (factors, factors), of yields as decimals and of the logarithms
        of indices. Several times give both a leading axis.

    Example:
        Over four years a log index gains 4 x 0.06 on average, with a variance of 4 x 0.2 ** 2.

        >>> index = jaxrisk.Economy(start=[0.0], theta=[0.06], a=[0.0], sigma=[0.2], correlation=[[1.0]])
        >>> mean, covariance = jaxrisk.economy_moments(index, 4.0)
        >>> round(float(mean[0]), 4), round(float(covariance[0, 0]), 4)
        (0.24, 0.16)
    """
    if np.ndim(time):
        return jax.vmap(partial(economy_moments, economy))(jnp.asarray(time))
    economy = as_arrays(economy)
    time = jnp.asarray(time, economy.start.dtype)
    persistence, drift, unit_covariance = _transition(economy, time, "exact")
    mean = persistence * economy.start + drift
    covariance = economy.sigma[:, None] * unit_covariance * economy.sigma[None, :]
    to_factors = economy.factor_map(time[None])
    return to_factors.levels(mean[None, :, None])[0, :, 0], to_factors.covariance(covariance)


def simulate_economy(
    key: Array, economy: Economy, times: AnyArray, n_paths: int, *, scheme: str = "exact", substeps: int = 1
) -> Array:
    """Random paths of the factors.

    Args:
        key: a JAX random key. Asking for more paths leaves the first ones as they were.
        economy: the parameters of the factors, and their values today.
        times: (times,) years from today, ascending.
        n_paths: how many paths to draw. Under `jit` it must be static.
        scheme: "exact" has no error at any step size. "euler" is the scheme of Zagst's paper.
        substeps: the number of equal steps that lead from each time to the next.

    Returns:
        (n_paths, times, factors): yields as decimals, and the logarithms of indices.

    Example:
        A log index with a volatility of 20% has a standard deviation of 0.2 after one year, and 0.4 after four.

        >>> index = jaxrisk.Economy(start=[0.0], theta=[0.06], a=[0.0], sigma=[0.2], correlation=[[1.0]])
        >>> paths = jaxrisk.simulate_economy(jax.random.key(0), index, [1.0, 4.0], 50_000)
        >>> paths.shape
        (50000, 2, 1)
        >>> print(np.std(np.asarray(paths), axis=0)[:, 0].round(2))
        [0.2 0.4]
    """
    check_scheme(scheme)
    require_one_key(key)
    times = as_array(times)
    remedy = "times must be a list of years that starts at or after 0 and does not fall."
    require_rank("times", times, {1}, remedy)
    if not is_traced(times) and not (np.diff(times, prepend=0) >= 0).all():
        raise InputError(remedy)
    if min(n_paths, substeps) < 1:
        raise InputError("n_paths and substeps must be whole numbers from 1 up.")
    economy = as_arrays(economy)
    return _simulate(key, economy, jnp.asarray(times, economy.start.dtype), n_paths, scheme, substeps)


def check_scheme(scheme: str) -> None:
    if scheme not in SCHEMES:
        raise InputError(f'There is no scheme "{scheme}". {suggest(str(scheme), SCHEMES)}')


def as_arrays(economy: Economy) -> Economy:
    """Every parameter as an array in the dtype of `start`."""
    arrays = Economy(*(floating(jnp, parameter) for parameter in economy))
    if isinstance(economy, Economy):  # a subclass keeps what it holds beside the fields
        arrays = economy._replace(**arrays._asdict())
    count = arrays.start.size
    shapes = [parameter.shape for parameter in arrays]
    remedy = f"An Economy needs four vectors and a matrix of one size, not {shapes}."
    for name in ("start", "theta", "a", "sigma"):
        require_shape(name, getattr(arrays, name), (count,), remedy)
    require_shape("correlation", arrays.correlation, (count, count), remedy)
    return cast_floats(arrays, arrays.start.dtype)


def steps_over(economy: Economy, lengths: Array, scheme: str, *, low_noise: bool = False) -> Steps:
    """The steps of (steps,) `lengths` in years. For `low_noise`, see `low_noise_factor`."""
    factorise = low_noise_factor if low_noise else triangular_factor

    def step(length: Array) -> Steps:
        persistence, drift, unit_covariance = _transition(economy, length, scheme)
        return Steps(persistence, drift, economy.sigma[:, None] * factorise(unit_covariance))

    return jax.vmap(step)(lengths)


def walk(seed: Array, start: Array, steps: Steps, path_numbers: Array, substeps: int = 1) -> Array:
    """(steps, factors, paths): Y after each of `steps`, which is taken `substeps` times."""

    def advance(state: Array, numbered_step: tuple[Array, Steps]) -> tuple[Array, Array]:
        number, step = numbered_step

        def take_substep(substep: Array, state: Array) -> Array:
            return take_step(seed, state, step, number * substeps + substep, path_numbers)

        state = jax.lax.fori_loop(0, substeps, take_substep, state)
        return state, state

    today = jnp.broadcast_to(start[:, None], (start.size, path_numbers.size))
    _, states = jax.lax.scan(advance, today, (jnp.arange(len(steps.drift)), steps))
    return states


def take_step(seed: Array, state: Array, step: Steps, number: Array, path_numbers: Array) -> Array:
    """(factors, paths): `state` after one `step`, whose `number` picks the draws."""
    counters = number * len(state) + jnp.arange(len(state))
    draws = normals(seed, path_numbers[None, :], counters[:, None]).astype(state.dtype)
    return step.persistence[:, None] * state + step.drift[:, None] + dot(step.loadings, draws)


def _transition(economy: Economy, length: Array, scheme: str) -> tuple[Array, Array, Array]:
    """Over `length` years: the share of Y that persists, the drift, and the covariance at unit volatilities."""
    a = economy.a
    if scheme == "euler":
        return 1 - a * length, economy.theta * length, economy.correlation * length
    unit_covariance = economy.correlation * decayed_time(a[:, None] + a[None, :], length)
    return jnp.exp(-a * length), economy.theta * decayed_time(a, length), unit_covariance


@partial(jax.jit, static_argnums=(3, 4, 5))
def _simulate(key: Array, economy: Economy, times: Array, count: int, scheme: str, substeps: int) -> Array:
    steps = steps_over(economy, jnp.diff(times, prepend=0) / substeps, scheme)
    to_factors = economy.factor_map(times)
    seed = stream(key, 0)
    blocks = math.ceil(count / _PATHS_AT_ONCE)
    block_size = math.ceil(count / blocks)

    def fill(block: Array, result: Array) -> Array:
        first = jnp.minimum(block * block_size, count - block_size)  # the last block may repeat a few paths
        paths = walk(seed, economy.start, steps, first + jnp.arange(block_size), substeps)
        return jax.lax.dynamic_update_slice_in_dim(result, to_factors.levels(paths).transpose(2, 0, 1), first, 0)

    factor_count = len(to_factors.moves(economy.start[:, None]))
    empty = jnp.zeros((count, times.size, factor_count), times.dtype)
    return jax.lax.fori_loop(0, blocks, fill, empty)
