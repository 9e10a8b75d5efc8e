"""Least-squares refits on histories that are drawn from a fitted model."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.decay_integrals import decayed_time
from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.numerics.random_draws import stream
from jaxrisk.core.vasicek.least_squares import MoveMoments, least_squares
from jaxrisk.core.vasicek.series_fit import FEWEST_MOVES
from jaxrisk.core.vasicek.vasicek_fit import shock_correlation
from jaxrisk.core.vasicek.vasicek_process import Economy, Steps, steps_over, take_step, walk

_CELLS_AT_ONCE = 12_000
_STORED_CELLS_AT_ONCE = 400_000


class _Sums(NamedTuple):
    """(factors, paths): sums over the moves so far. Levels count from the start, so that little cancels."""

    level: Array
    change: Array
    level_squared: Array
    change_squared: Array
    product: Array


@Program
def bootstrap(
    seed: Array, economy: Economy, history: Array, step: Array, lower: Array, upper: Array, *, scheme: str, count: int
) -> tuple[Array, Array]:
    """(count, 3, factors): theta, a and sigma on histories drawn from `economy`; and whether each fit exists.

    Each history has the gaps of the real one, and starts where that starts. Its draws are those of
    `simulate_economy` with the key of `seed`.
    """
    present = ~jnp.isnan(history)
    start, steps = _steps_like(history, economy, step, scheme)
    draws = stream(jax.random.key(seed), 0)

    def fit(path_numbers: Array) -> tuple[Array, Array]:
        moments = _drawn_moments(draws, start, steps, present[1:] & present[:-1], path_numbers)
        fits = least_squares(moments, lower[:, None], upper[:, None], step, exact=scheme == "exact")
        exists = jnp.isfinite(fits.theta) & (moments.moves >= FEWEST_MOVES)
        return jnp.stack(fits).transpose(2, 0, 1), exists.T

    blocks = math.ceil(count * start.size / _CELLS_AT_ONCE)
    by_block = jax.lax.map(fit, jnp.arange(blocks * math.ceil(count / blocks)).reshape(blocks, -1))
    return jax.tree.map(lambda result: result.reshape(-1, *result.shape[2:])[:count], by_block)


@Program
def refitted_correlations(
    seed: Array, economy: Economy, history: Array, step: Array, refitted_a: Array, *, scheme: str
) -> Array:
    """(count, factors, factors): the correlation on each history of `bootstrap`, given its (count, factors) `a`."""
    start, steps = _steps_like(history, economy, step, scheme)
    draws = stream(jax.random.key(seed), 0)
    is_gap = jnp.isnan(history[1:] + history[:-1])

    def correlation(numbered: tuple[Array, Array]) -> Array:
        number, a = numbered
        after = walk(draws, start, steps, number[None])[..., 0]
        before = jnp.concatenate([start[None], after[:-1]])
        reverting_share = a * (decayed_time(a, step) if scheme == "exact" else step)
        residuals = after - before + reverting_share[None] * before  # a correlation ignores their mean
        return shock_correlation(jnp.where(is_gap, jnp.nan, residuals), a, step, scheme)

    count = len(refitted_a)
    blocks = math.ceil(count * history.size / _STORED_CELLS_AT_ONCE)
    numbers = jnp.minimum(jnp.arange(blocks * math.ceil(count / blocks)), count - 1).reshape(blocks, -1)
    by_block = jax.lax.map(jax.vmap(correlation), (numbers, refitted_a[numbers]))
    return by_block.reshape(-1, start.size, start.size)[:count]


def _steps_like(history: Array, economy: Economy, step: Array, scheme: str) -> tuple[Array, Steps]:
    """The first value of each series, and the steps of a history in which it stays there until its first date."""
    first_rows = jnp.argmax(~jnp.isnan(history), axis=0)
    start = jnp.take_along_axis(history, first_rows[None], axis=0)[0]
    one_step = steps_over(economy, step[None], scheme)
    begun = jnp.arange(len(history) - 1)[:, None] >= first_rows[None]
    steps = Steps(
        persistence=jnp.where(begun, one_step.persistence, 1),
        drift=begun * one_step.drift,
        loadings=begun[..., None] * one_step.loadings,
    )
    return start, steps


def _drawn_moments(seed: Array, start: Array, steps: Steps, used: Array, path_numbers: Array) -> MoveMoments:
    """(factors, paths): the moments of the (steps, factors) `used` moves. No path is kept, so all stays in cache."""

    def advance(carry: tuple[Array, _Sums], row: tuple[Array, Steps, Array]) -> tuple[tuple[Array, _Sums], None]:
        before, sums = carry
        number, step, is_used = row
        after = take_step(seed, before, step, number, path_numbers)
        level = is_used[:, None] * (before - start[:, None])
        change = is_used[:, None] * (after - before)
        terms = _Sums(level, change, level**2, change**2, level * change)
        return (after, jax.tree.map(jnp.add, sums, terms)), None

    today = jnp.broadcast_to(start[:, None], (start.size, path_numbers.size))
    no_sums = _Sums(*[jnp.zeros_like(today)] * len(_Sums._fields))
    (_, sums), _ = jax.lax.scan(advance, (today, no_sums), (jnp.arange(len(used)), steps, used.astype(start.dtype)))
    moves = used.sum(axis=0).astype(start.dtype)[:, None]
    means = _Sums(*(total / moves for total in sums))
    return MoveMoments(
        moves=moves,
        mean_level=start[:, None] + means.level,
        mean_change=means.change,
        level_variance=means.level_squared - means.level**2,
        change_variance=means.change_squared - means.change**2,
        covariance=means.product - means.level * means.change,
    )
