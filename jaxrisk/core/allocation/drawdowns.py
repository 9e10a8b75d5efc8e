"""Drawdowns of summed returns."""

import jax
import numpy as np

from jaxrisk.core.numerics.safe_arrays import AnyArray, namespace


def drawdowns(returns: AnyArray) -> AnyArray:
    """(dates,): how far the sum of (dates,) returns lies below its highest so far. The sum starts at 0."""
    xp = namespace(returns)
    path = xp.cumsum(returns)
    peaks = np.maximum.accumulate(path) if xp is np else jax.lax.cummax(path)
    return xp.maximum(peaks, 0) - path
