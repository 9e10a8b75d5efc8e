"""Checks on the history and the decay that generators take."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, floating, is_traced
from jaxrisk.core.numerics.shape_checks import require_rank, require_shape
from jaxrisk.errors import InputError


def as_returns(returns: AnyArray, additive: AnyArray | None) -> tuple[Array, Array]:
    """`returns` as (dates, factors), and for each factor whether it moves by difference."""
    dates = getattr(returns, "index", None)
    is_dated = getattr(dates, "inferred_type", "") == "datetime64"
    if is_dated and not getattr(dates, "is_monotonic_increasing", True):
        raise InputError("returns must be oldest first. Sort them with sort_index().")
    table = floating(jnp, returns if isinstance(returns, Array) else np.asarray(returns))
    remedy = "Give (dates, factors), oldest first."
    require_rank("returns", table, {1, 2}, remedy)
    if not len(table):
        raise InputError(f"returns has shape {table.shape}. {remedy}")
    if table.ndim == 1:
        table = table[:, None]
    flags = jnp.asarray(False if additive is None else additive, bool)
    factors = table.shape[1]
    if flags.ndim:
        require_shape("additive", flags, (factors,), f"Give one flag for each of the {factors} factors.")
    return table, jnp.broadcast_to(flags, (factors,))


def as_decay(decay: AnyArray, dtype: AnyArray) -> Array:
    """A decay outside [0, 1] raises, or under `jit`, where it cannot be inspected, becomes NaN."""
    if not is_traced(decay) and not all(0 <= value <= 1 for value in np.ravel(decay)):
        raise InputError(f"decay is {decay}. Give a number from 0 to 1, such as 0.97.")
    decay = jnp.asarray(decay, dtype)
    return jnp.where((decay < 0) | (decay > 1), jnp.nan, decay)
