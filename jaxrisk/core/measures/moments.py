"""Moments of a weighted sample."""

import numpy as np

from jaxrisk.core.measures.sample_checks import as_sample, by_label, probabilities
from jaxrisk.core.numerics.safe_arrays import AnyArray, is_traced, namespace, safe_sqrt
from jaxrisk.core.numerics.shape_checks import require_broadcast
from jaxrisk.errors import InputError


def lower_partial_moment(
    values: AnyArray, benchmark: AnyArray, order: AnyArray, *, weights: AnyArray | None = None
) -> AnyArray:
    """The mean of max(`benchmark` - `values`, 0) ** `order` over the scenarios. No root is taken.

    Args:
        values: (scenarios, ...) P&L or returns, positive for a gain.
        benchmark: the level below which a value falls short, in the units of `values`. It is one number, or an
            array that broadcasts to the shape of `values`.
        order: any number from 0 up, or such an array. Order 0 gives the probability of falling strictly below the
            benchmark.
        weights: (scenarios,) probabilities, in any scale. Without them the scenarios are equally likely.

    Returns:
        The moment, zero or more, in the units of `values` to the power `order`. It has the shape of `values`
        without axis 0. A NaN in any scenario gives NaN. NumPy input gives NumPy output.

    Example:
        >>> pnl = np.array([-3.0, -1.0, 2.0, 6.0])
        >>> [float(jaxrisk.lower_partial_moment(pnl, 0.0, order)) for order in (0, 1, 2)]
        [0.5, 1.0, 2.5]
    """
    xp = namespace(values, benchmark, order, weights)
    if not is_traced(order) and not np.all(np.asarray(order) >= 0):
        raise InputError(f"order is {order}. A lower partial moment needs an order of 0 or more.")
    sample = as_sample(xp, values)
    weights = by_label(weights, values)
    remedy = f"Give one number, or an array that broadcasts to the shape of values, {sample.shape}."
    require_broadcast("benchmark", benchmark, sample.shape, remedy)
    require_broadcast("order", order, sample.shape, remedy)
    benchmark = xp.broadcast_to(xp.asarray(benchmark, sample.dtype), sample.shape)
    order = xp.broadcast_to(xp.asarray(order, sample.dtype), sample.shape)

    shortfall = benchmark - sample
    falls_short = shortfall > 0
    safe_shortfall = xp.where(falls_short, shortfall, 1)  # the unused branch must have a finite gradient too
    powers = xp.where(falls_short, safe_shortfall**order, 0)
    powers = xp.where(order >= 0, powers, np.nan) + 0 * shortfall  # a NaN fails the comparison, yet must show
    return mean(powers, weights=weights)


def volatility(pnl: AnyArray, *, weights: AnyArray | None = None) -> AnyArray:
    """The standard deviation under the scenarios' probabilities, and so divided by n, not by n - 1.

    Args:
        pnl: (scenarios, ...) P&L or returns.
        weights: (scenarios,) probabilities, in any scale. Without them the scenarios are equally likely.

    Returns:
        The standard deviation, zero or more, in the units of `pnl` and not annualised. It has the shape of `pnl`
        without axis 0. NumPy input gives NumPy output.

    Example:
        >>> float(jaxrisk.volatility(np.array([-1.0, 5.0])))
        3.0
    """
    sample = as_sample(namespace(pnl, weights), pnl)
    weights = by_label(weights, pnl)
    deviations = sample - mean(sample, weights=weights)[None]
    return safe_sqrt(mean(deviations**2, weights=weights))


def mean(values: AnyArray, *, weights: AnyArray | None = None) -> AnyArray:
    """The mean over axis 0 under the scenarios' probabilities."""
    xp = namespace(values, weights)
    values = as_sample(xp, values)
    return (probabilities(xp, weights, values) * values).sum(axis=0)
