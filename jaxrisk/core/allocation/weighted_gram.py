"""The product that takes most of an interior-point iteration."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import dot

_GRAM_CELLS = 100_000


def gram(rows: Array, weights: Array) -> Array:
    """rows' diag(weights) rows, in blocks that stay in cache."""
    count, width = rows.shape
    blocks = -(-count // max(_GRAM_CELLS // width, 256))
    if blocks == 1:
        return dot(rows.T * weights[None], rows)
    size = -(-count // blocks)

    def add(block: Array, total: Array) -> Array:
        first = jnp.minimum(block * size, count - size)
        part = jax.lax.dynamic_slice_in_dim(rows, first, size)
        weight = jax.lax.dynamic_slice_in_dim(weights, first, size)
        weight = jnp.where(first + jnp.arange(size) >= block * size, weight, 0)  # the last block overlaps
        return total + dot(part.T * weight[None], part)

    return jax.lax.fori_loop(0, blocks, add, jnp.zeros((width, width), rows.dtype))
