"""Moments of a weighted sample."""

import numpy as np

from jaxrisk.core.measures.sample_checks import as_sample, by_label, probabilities
from jaxrisk.core.numerics.safe_arrays import AnyArray, is_traced, namespace, safe_sqrt
from jaxrisk.errors import InputError


def lower_partial_moment(
    values: AnyArray, benchmark: AnyArray, order: AnyArray, *, weights: AnyArray | None = None
) -> AnyArray:
    """The mean of max(`benchmark` - `values`, 0) ** `order` over axis 0, for any order from 0 up.

    Order 0 is the probability of falling strictly below the benchmark. No root is taken.
    """
    xp = namespace(values, benchmark, order, weights)
    if not is_traced(order) and not np.all(np.asarray(order) >= 0):
        raise InputError(f"order is {order}. A lower partial moment needs an order of 0 or more.")
    values, weights = as_sample(xp, values), by_label(weights, values)
    benchmark, order = (xp.broadcast_to(xp.asarray(x, values.dtype), values.shape) for x in (benchmark, order))
    gap = benchmark - values
    powers = xp.where(gap > 0, xp.where(gap > 0, gap, 1) ** order, 0)
    powers = xp.where(order >= 0, powers, np.nan) + 0 * gap  # a NaN gap fails `gap > 0`, yet must show
    return mean(powers, weights=weights)


def volatility(pnl: AnyArray, *, weights: AnyArray | None = None) -> AnyArray:
    """The standard deviation over axis 0 under the scenarios' probabilities (so divided by n, not n - 1)."""
    pnl, weights = as_sample(namespace(pnl, weights), pnl), by_label(weights, pnl)
    return safe_sqrt(mean((pnl - mean(pnl, weights=weights)[None]) ** 2, weights=weights))


def mean(values: AnyArray, *, weights: AnyArray | None = None) -> AnyArray:
    """The mean over axis 0 under the scenarios' probabilities."""
    xp = namespace(values, weights)
    values = as_sample(xp, values)
    return (probabilities(xp, weights, values) * values).sum(axis=0)
