"""Array helpers that keep dtypes, precision and gradients intact."""

from typing import Any, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

AnyArray: TypeAlias = Any
"""A NumPy or JAX array: the same kind comes out as went in."""

Tree = TypeVar("Tree")

STATIC = {"static": True}
"""The metadata of a field that sets a shape or a branch, so that another value compiles another program."""


def namespace(*values: object) -> Any:
    """`jax.numpy` if any value is a JAX array, else `numpy`.

    Functions written against it keep float64 input exact when JAX is in single precision,
    and cost a caller who holds NumPy arrays no compilation.
    """
    return jnp if any(isinstance(leaf, Array) for leaf in jax.tree.leaves(values)) else np


def is_traced(value: object) -> bool:
    return isinstance(value, jax.core.Tracer)


def floating(xp: Any, values: AnyArray) -> AnyArray:
    """`values` as an array of floats. Floats keep their dtype, and integers get the default one."""
    values = xp.asarray(values)
    return values if xp.issubdtype(values.dtype, xp.floating) else values.astype(float)


def cast_floats(tree: Tree, dtype: Any) -> Tree:
    """`tree` with every floating-point leaf in `dtype`."""

    def cast(leaf: Array) -> Array:
        return jnp.asarray(leaf, dtype) if jnp.issubdtype(leaf.dtype, jnp.floating) else leaf

    return jax.tree.map(cast, tree)


def dot(left: Array, right: Array) -> Array:
    """Matrix product at full precision; accelerators otherwise round float32 inputs."""
    return jnp.matmul(left, right, precision=jax.lax.Precision.HIGHEST)


def weighted_sum(weights: Array, terms: Array) -> Array:
    """(n, ...): each of (n, m, ...) `terms` summed over m, with (n, m) weights.

    XLA does not vectorise a sum that is fused with costly terms on a CPU, but a product is a kernel of its own.
    """
    return jnp.einsum("nm,nm...->n...", weights, terms, precision="highest")


@jax.jit  # here and in other small functions that pricers call often, so that each shape is traced once
def take_rows(table: Array, index: Array) -> Array:
    """`table[index]` for indices known to be valid, without the checks that slow a fused loop."""
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def safe_sqrt(x: AnyArray) -> AnyArray:
    """Square root that is zero, with zero gradient, at and below zero. NaN stays NaN."""
    xp = namespace(x)
    return xp.where(x <= 0, 0.0, xp.sqrt(xp.where(x <= 0, 1.0, x)))


def horner(coefficients: Any, x: Array) -> Array:
    """The polynomial with `coefficients`, lowest power first, unrolled so that it fuses."""
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total
