"""Fitting the model to evenly spaced history (Zagst, section 3)."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.numerics.bounded_minimiser import minimise
from jaxrisk.core.numerics.decay_integrals import decayed_time
from jaxrisk.core.numerics.random_draws import stream
from jaxrisk.core.numerics.safe_arrays import AnyArray, dot, floating, safe_sqrt
from jaxrisk.core.vasicek.vasicek_process import Economy, Steps, check_scheme, steps_over, walk
from jaxrisk.errors import InputError, suggest

METHODS = ("least-squares", "maximum-likelihood")
FASTEST = 10.0
"""The most mean reversion per period that a fit may find. Beyond it, a period keeps nothing of the last."""
_STARTS = (0.0, 0.1, 1.0)  # mean reversion per period
_CELLS_AT_ONCE = 2_000_000


class EconomyFit(NamedTuple):
    economy: Economy
    """It starts at each series' last value. With gaps, its correlation may be slightly indefinite."""
    standard_errors: Array
    """(3, factors): of theta, a and sigma."""
    residuals: Array
    """(periods - 1, factors), at the scale of sigma; NaN where a move is missing."""
    converged: Array
    """(factors,)"""


class _Fit(NamedTuple):
    theta: Array
    a: Array
    sigma: Array
    errors: Array
    residuals: Array
    converged: Array


def fit_economy(
    history: AnyArray,
    step: AnyArray,
    is_yield: AnyArray,
    *,
    scheme: str = "exact",
    method: str = "least-squares",
    bounds: tuple[AnyArray, AnyArray] = (0.0, np.inf),
) -> EconomyFit:
    """Fit each column of `history`, (periods, factors), whose rows are `step` years apart and oldest first.

    Columns are yields where `is_yield`, and otherwise logarithms of indices, whose `a` is zero. NaN marks
    a gap: least squares skips the moves that touch one, and "maximum-likelihood" uses the exact law of the
    move across it. `bounds` limit a yield's `a`. The result is differentiable in the history.
    """
    check_scheme(scheme)
    if method not in METHODS:
        raise InputError(f'There is no fitting method "{method}". {suggest(str(method), METHODS)}')
    if method != METHODS[0] and scheme != "exact":
        raise InputError("Maximum likelihood uses the exact scheme. Leave the scheme out, or use least squares.")
    history = floating(jnp, history if isinstance(history, Array) else np.asarray(history))
    if history.ndim != 2 or len(history) < 3:
        raise InputError(f"history has shape {history.shape}. Give (periods, factors), with at least 3 periods.")
    lower, upper = (jnp.where(jnp.asarray(is_yield), jnp.full(history.shape[1], x, history.dtype), 0) for x in bounds)
    return _fit_all(history, jnp.asarray(step, history.dtype), lower, upper, scheme, method != METHODS[0])


@partial(jax.jit, static_argnames=("scheme", "likelihood", "window"))
def fit_rolling(
    history: Array, step: Array, lower: Array, upper: Array, scheme: str, likelihood: bool, window: int
) -> tuple[Array, Array]:
    """(windows, 3, factors): theta, a and sigma over every run of `window` moves; and whether each converged."""

    def fit(first: Array) -> tuple[Array, Array]:
        rows = jax.lax.dynamic_slice_in_dim(history, first, window + 1)
        fits = _fit_columns(rows, step, lower, upper, scheme, likelihood)
        return jnp.stack(fits[:3]), fits.converged

    return _in_batches(fit, len(history) - window, window * history.shape[1])


@partial(jax.jit, static_argnames=("scheme", "count"))
def bootstrap(
    key: Array, economy: Economy, history: Array, step: Array, lower: Array, upper: Array, scheme: str, count: int
) -> tuple[Array, Array]:
    """(count, 3, factors): least-squares refits on histories drawn from `economy`; and whether each converged.

    Each history has the gaps of the real one, and starts where that starts.
    """
    present = ~jnp.isnan(history)
    begins = jnp.argmax(present, axis=0)
    first = jnp.take_along_axis(history, begins[None], axis=0)[0]
    one = steps_over(economy, step[None], scheme)
    begun = jnp.arange(len(history) - 1)[:, None] >= begins[None]
    steps = Steps(jnp.where(begun, one.keep, 1), begun * one.drift, begun[..., None] * one.factor)

    def fit(number: Array) -> tuple[Array, Array]:
        drawn = jnp.concatenate([first[None], walk(stream(key, 0), first, steps, number[None])[..., 0]])
        fits = _fit_columns(jnp.where(present, drawn, jnp.nan), step, lower, upper, scheme, False)
        return jnp.stack(fits[:3]), fits.converged

    return _in_batches(fit, count, history.size)


def _in_batches(function: Callable[[Array], tuple[Array, Array]], count: int, cells: int) -> tuple[Array, Array]:
    """`function` of each number below `count`, vmapped over batches of one size so that it compiles once."""
    batches = -(-count * cells // _CELLS_AT_ONCE)
    size = -(-count // batches)
    numbers = jnp.minimum(jnp.arange(batches * size), count - 1).reshape(batches, size)
    return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:])[:count], jax.lax.map(jax.vmap(function), numbers))


@partial(jax.jit, static_argnums=(4, 5))
def _fit_all(history: Array, step: Array, lower: Array, upper: Array, scheme: str, likelihood: bool) -> EconomyFit:
    fits = _fit_columns(history, step, lower, upper, scheme, likelihood)
    correlation = _pairwise_correlation(fits.residuals.T)
    if scheme == "exact":  # over a whole step, unequal speeds loosen the link a little
        spans = decayed_time(fits.a[:, None] + fits.a[None, :], step)
        correlation *= jnp.sqrt(jnp.diag(spans)[:, None] * jnp.diag(spans)[None, :]) / spans
    last = len(history) - 1 - jnp.argmax(~jnp.isnan(history[::-1]), axis=0)
    economy = Economy(jnp.take_along_axis(history, last[None], axis=0)[0], *fits[:3], correlation)
    return EconomyFit(economy, fits.errors.T, fits.residuals.T, fits.converged)


def _fit_columns(history: Array, step: Array, lower: Array, upper: Array, scheme: str, likelihood: bool) -> _Fit:
    fit = partial(_fit_series, step=step, exact=scheme == "exact", likelihood=likelihood)
    return jax.vmap(fit)(history.T, lower, upper)


def _fit_series(series: Array, lower: Array, upper: Array, *, step: Array, exact: bool, likelihood: bool) -> _Fit:
    """Works in periods, on centred levels and on moves of unit size, where the problem is nearly round."""
    present, rows = ~jnp.isnan(series), jnp.arange(series.size)
    values, before, used, gaps = (
        jnp.where(present, series, 0),
        rows[:-1],
        present[1:] & present[:-1],
        jnp.ones((), series.dtype),
    )
    if likelihood:
        before = jax.lax.cummax(jnp.where(present, rows, -1))[:-1]
        used, gaps = present[1:] & (before >= 0), (rows[1:] - before).astype(series.dtype)
    level = values[before] if likelihood else values[:-1]
    count = used.sum().astype(series.dtype)

    def mean(terms: Array) -> Array:
        return jnp.where(used, terms, 0).sum() / count

    centre, size = mean(level), safe_sqrt(mean((values[1:] - level) ** 2))
    moves_at_all, size = size > 0, jnp.where(size > 0, size, 1)
    x, move = (level - centre) / size, (values[1:] - level) / size
    width = safe_sqrt(mean(x**2))
    varies = (width > 1e-9) & moves_at_all
    width = jnp.where(varies, width, 1)

    def span(speed: Array, periods: Array) -> Array:
        return decayed_time(speed, periods) if exact else periods

    def squares(point: Array, data: tuple[Array, ...]) -> Array:
        width, mean_move, covariance = data  # all that least squares needs of the history
        drift, pull = point * span(point[1] / width, gaps)
        return (drift - mean_move) ** 2 + (pull + covariance / width) ** 2

    def deviance(point: Array, data: tuple[Array, ...]) -> Array:
        width, x, move = data
        variance = span(2 * point[1] / width, gaps)
        misses = move - (point[0] - point[1] * x / width) * span(point[1] / width, gaps)
        return jnp.log(mean(misses**2 / variance) + 1e-12) + mean(jnp.log(variance))

    limits = jnp.where(varies, jnp.clip(jnp.stack([lower, upper]) * step, -FASTEST, FASTEST) * width, 0)
    starts = jnp.stack([jnp.zeros(len(_STARTS), series.dtype), width * jnp.asarray(_STARTS, series.dtype)], axis=1)
    loss, data = (deviance, (width, x, move)) if likelihood else (squares, (width, mean(move), mean(x * move)))
    open_ended = jnp.asarray(jnp.inf, series.dtype)
    point, converged = minimise(
        loss, data, starts, jnp.stack([-open_ended, limits[0]]), jnp.stack([open_ended, limits[1]])
    )
    a = point[1] / width / step
    theta = point[0] * size / step + a * centre

    def standardised(theta_and_a: Array) -> Array:
        drift = (theta_and_a[0] - theta_and_a[1] * level) * span(theta_and_a[1], gaps * step)
        return jnp.where(used, (values[1:] - level - drift) / jnp.sqrt(span(2 * a, gaps * step)), 0)

    residuals, slopes = standardised(jnp.stack([theta, a])), jax.jacfwd(standardised)(jnp.stack([theta, a]))
    total, free = (residuals**2).sum(), varies & (lower < upper)
    sigma = safe_sqrt(total / (count if likelihood else count - 1))
    (tt, ta), (_, aa) = dot(slopes.T, slopes)
    determinant, noise = jnp.where(free, tt * aa - ta**2, 1), total / (count - 1 - free)
    errors = [
        noise * jnp.where(free, aa / determinant, 1 / tt),
        noise * free * tt / determinant,
        sigma**2 / (2 * count),
    ]
    residuals = jnp.where(used & (gaps == 1), residuals, jnp.nan)
    return _Fit(theta, a, sigma, safe_sqrt(jnp.stack(errors)), residuals, converged & (count >= 3))


def _pairwise_correlation(residuals: Array) -> Array:
    """Each pair's correlation over the periods that both have; zero without two such periods that vary."""
    present = (~jnp.isnan(residuals)).astype(residuals.dtype)
    values = jnp.where(present > 0, residuals, 0)
    count, sums = jnp.maximum(dot(present.T, present), 1), dot(values.T, present)
    squares = dot(values.T**2, present) - sums**2 / count
    spread = safe_sqrt(squares * squares.T)
    correlation = jnp.where(
        spread > 0, (dot(values.T, values) - sums * sums.T / count) / jnp.where(spread > 0, spread, 1), 0
    )
    return jnp.where(jnp.eye(len(count), dtype=bool), 1, correlation)
