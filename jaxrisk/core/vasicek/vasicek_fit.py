"""Fitting the model to evenly spaced history (Zagst, section 3)."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.numerics.decay_integrals import decayed_time
from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.numerics.safe_arrays import AnyArray, dot, floating, safe_sqrt
from jaxrisk.core.numerics.shape_checks import require_broadcast, require_rank, require_scalar
from jaxrisk.core.vasicek.series_fit import SeriesFit, fit_series
from jaxrisk.core.vasicek.vasicek_process import Economy, check_scheme
from jaxrisk.errors import InputError, suggest

METHODS = ("least-squares", "maximum-likelihood")
_CELLS_AT_ONCE = 2_000_000


class EconomyFit(NamedTuple):
    economy: Economy
    """It starts at each series' last value. With gaps, its correlation may be slightly indefinite."""
    standard_errors: Array
    """(3, factors): the standard errors of theta, a and sigma."""
    residuals: Array
    """(periods - 1, factors), at the scale of sigma; NaN where a move is missing."""
    converged: Array
    """(factors,)"""


def fit_economy(
    history: AnyArray,
    step: AnyArray,
    is_yield: AnyArray,
    *,
    scheme: str = "exact",
    method: str = "least-squares",
    bounds: tuple[AnyArray, AnyArray] = (0.0, np.inf),
) -> EconomyFit:
    """The `Economy` that fits an evenly spaced history best. The result is differentiable in the history.

    Args:
        history: (periods, factors) yields as decimals and logarithms of indices, oldest first, with at least
            3 periods. NaN marks a gap.
        step: the years between two rows, such as 1 / 12.
        is_yield: (factors,), true for a yield. The other columns are indices, whose `a` is zero.
        scheme: "exact" or "euler", as for `simulate_economy`.
        method: "least-squares" skips the moves that touch a gap. "maximum-likelihood" uses the exact law of the
            move across a gap, and needs the exact scheme.
        bounds: the least and the most mean reversion `a` that a yield may have, a year.

    Returns:
        A named tuple. `economy` starts at the last value of each series; with gaps, its correlation may be
        slightly indefinite. `standard_errors` is (3, factors), for theta, a and sigma. `residuals` is
        (periods - 1, factors) at the scale of sigma, and NaN where a move is missing. `converged` is (factors,).

    Example:
        Yearly log returns of 0.3, -0.1 and 0.1 have a mean of 0.1 and a standard deviation of 0.2.

        >>> fit = jaxrisk.fit_economy(np.array([[0.0], [0.3], [0.2], [0.3]]), step=1.0, is_yield=[False])
        >>> round(float(fit.economy.theta[0]), 4), round(float(fit.economy.sigma[0]), 4)
        (0.1, 0.2)
    """
    check_scheme(scheme)
    if method not in METHODS:
        raise InputError(f'There is no fitting method "{method}". {suggest(str(method), METHODS)}')
    likelihood = method == "maximum-likelihood"
    if likelihood and scheme != "exact":
        raise InputError("Maximum likelihood uses the exact scheme. Leave the scheme out, or use least squares.")
    history = floating(jnp, history if isinstance(history, Array) else np.asarray(history))
    _check_shapes(history, step, is_yield, bounds)
    is_yield = jnp.asarray(is_yield)
    lower, upper = (_by_factor(bound, is_yield, history) for bound in bounds)
    return _fit_all(history, jnp.asarray(step, history.dtype), lower, upper, scheme, likelihood)


def _check_shapes(history: Array, step: AnyArray, is_yield: AnyArray, bounds: tuple[AnyArray, AnyArray]) -> None:
    remedy = "Give (periods, factors), with at least 3 periods."
    require_rank("history", history, {2}, remedy)
    periods, factors = history.shape
    if periods < 3:
        raise InputError(f"history has shape {history.shape}. {remedy}")
    require_scalar("step", step)
    require_broadcast("is_yield", is_yield, (factors,), f"Give one flag for each of the {factors} factors.")
    for bound in bounds:
        require_broadcast("A bound", bound, (factors,), f"Give one number, or one for each of the {factors} factors.")


def _by_factor(bound: AnyArray, is_yield: Array, history: Array) -> Array:
    """(factors,): the bound on a yield's mean reversion, and zero for an index."""
    return jnp.where(is_yield, jnp.full(history.shape[1], bound, history.dtype), 0)


@Program
def fit_rolling(
    history: Array, step: Array, lower: Array, upper: Array, *, scheme: str, likelihood: bool, window: int
) -> tuple[Array, Array]:
    """(windows, 3, factors): theta, a and sigma over every run of `window` moves; and whether each converged."""

    def fit(first: Array) -> tuple[Array, Array]:
        rows = jax.lax.dynamic_slice_in_dim(history, first, window + 1)
        fits = _fit_columns(rows, step, lower, upper, scheme, likelihood)
        return jnp.stack([fits.theta, fits.a, fits.sigma]), fits.converged

    return _in_batches(fit, len(history) - window, window * history.shape[1])


def _in_batches(function: Callable[[Array], tuple[Array, Array]], count: int, cells: int) -> tuple[Array, Array]:
    """`function` of each number below `count`, vmapped over batches of one size so that it compiles once."""
    batches = math.ceil(count * cells / _CELLS_AT_ONCE)
    batch_size = math.ceil(count / batches)
    numbers = jnp.minimum(jnp.arange(batches * batch_size), count - 1).reshape(batches, batch_size)
    by_batch = jax.lax.map(jax.vmap(function), numbers)
    return jax.tree.map(lambda result: result.reshape(-1, *result.shape[2:])[:count], by_batch)


@partial(jax.jit, static_argnums=(4, 5))
def _fit_all(history: Array, step: Array, lower: Array, upper: Array, scheme: str, likelihood: bool) -> EconomyFit:
    fits = _fit_columns(history, step, lower, upper, scheme, likelihood)
    correlation = shock_correlation(fits.residuals.T, fits.a, step, scheme)
    last_rows = len(history) - 1 - jnp.argmax(~jnp.isnan(history[::-1]), axis=0)
    last_values = jnp.take_along_axis(history, last_rows[None], axis=0)[0]
    economy = Economy(last_values, fits.theta, fits.a, fits.sigma, correlation)
    return EconomyFit(economy, fits.standard_errors.T, fits.residuals.T, fits.converged)


def _fit_columns(history: Array, step: Array, lower: Array, upper: Array, scheme: str, likelihood: bool) -> SeriesFit:
    fit = partial(fit_series, step=step, exact=scheme == "exact", likelihood=likelihood)
    return jax.vmap(fit)(history.T, lower, upper)


def shock_correlation(residuals: Array, a: Array, step: Array, scheme: str) -> Array:
    """The correlation of dW, from the (moves, factors) residuals over `step` years, which are NaN in gaps."""
    correlation = _pairwise_correlation(residuals)
    if scheme == "exact":  # over a full step, unequal speeds loosen the link a little
        spans = decayed_time(a[:, None] + a[None, :], step)
        correlation *= jnp.sqrt(jnp.diag(spans)[:, None] * jnp.diag(spans)[None, :]) / spans
    return correlation


def _pairwise_correlation(residuals: Array) -> Array:
    """Each pair's correlation over the periods that both have; zero without two such periods that vary."""
    present = (~jnp.isnan(residuals)).astype(residuals.dtype)
    values = jnp.where(present > 0, residuals, 0)
    count = jnp.maximum(dot(present.T, present), 1)
    sums = dot(values.T, present)
    centred_squares = dot(values.T**2, present) - sums**2 / count
    scale = safe_sqrt(centred_squares * centred_squares.T)
    centred_products = dot(values.T, values) - sums * sums.T / count
    correlation = jnp.where(scale > 0, centred_products / jnp.where(scale > 0, scale, 1), 0)
    return jnp.where(jnp.eye(len(count), dtype=bool), 1, correlation)
