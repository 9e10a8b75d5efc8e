"""Evaluation over scenarios in blocks, with a backward pass that skips scenarios of no weight."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero

from jaxrisk.core.numerics.linear_map import LinearMap, jvp_at, replaced, types_of

Selection: TypeAlias = Array | np.ndarray | slice
"""Some scenarios by index, or `slice(None)` for all of them."""

BlockFunction: TypeAlias = Callable[[Any, Selection], Array]

_FORWARD_BLOCK = 1024


def map_blocks(function: BlockFunction, count: int, inputs: Any) -> Array:
    """`function(inputs, selection)` over all `count` scenarios, which lie on its result's first axis."""
    blocks = -(-count // _FORWARD_BLOCK)
    if blocks == 1:
        return function(inputs, slice(None))
    size = -(-count // blocks)
    index = jnp.minimum(jnp.arange(blocks * size), count - 1).reshape(blocks, size)
    values = jax.lax.map(partial(function, inputs), index)
    return values.reshape(blocks * size, *values.shape[2:])[:count]


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def map_sparsely(function: BlockFunction, count: int, inputs: Any) -> Array:
    """`map_blocks` for one number per scenario, with a cheap reverse-mode derivative.

    VaR and ES give a cotangent to the tail alone, so the backward pass recomputes and
    differentiates only the scenarios whose cotangent is not zero. It stores nothing per scenario.
    Forward mode visits every scenario.
    """
    return map_blocks(function, count, inputs)


@partial(map_sparsely.defjvp, symbolic_zeros=True)
def _sparse_jvp(function: BlockFunction, count: int, primals: tuple[Any], tangents: tuple[Any]) -> tuple[Array, Array]:
    (inputs,) = primals
    leaves, structure = jax.tree.flatten(inputs)
    leaf_tangents = jax.tree.leaves(tangents)
    varied = [at for at, tangent in enumerate(leaf_tangents) if not isinstance(tangent, SymbolicZero)]

    def of_leaves(leaves: list[Array], selection: Selection) -> Array:
        return function(jax.tree.unflatten(structure, leaves), selection)

    values = map_sparsely(function, count, inputs)
    vectors = [leaf_tangents[at] for at in varied]
    jacobian = LinearMap(
        product=partial(_push_forward, of_leaves, count, varied),
        transposed_product=partial(_pull_back, of_leaves, count, varied),
        input_types=types_of(vectors),
        output_types=types_of([values]),
    )
    (tangent,) = jacobian(leaves, vectors)
    return values, tangent


def _push_forward(
    function: BlockFunction, count: int, varied: list[int], leaves: list[Array], tangents: list[Array]
) -> list[Array]:
    return [jvp_at(partial(map_blocks, function, count), leaves, dict(zip(varied, tangents, strict=True)))]


def _pull_back(
    function: BlockFunction, count: int, varied: list[int], leaves: list[Array], cotangents: list[Array]
) -> list[Array]:
    """The gradients to the `varied` leaves, summed over blocks of the scenarios that have a cotangent."""
    (cotangent,) = cotangents
    size = min(count, max(12, min(count // 100, 256)))  # a 99% tail fits in one or a few blocks
    active = cotangent != 0
    (order,) = jnp.nonzero(active, size=count + size, fill_value=jnp.argmax(active))
    active_count = active.sum()
    point = {at: leaves[at] for at in varied}

    def add_block(carry: tuple[Array, Any]) -> tuple[Array, Any]:
        start, gradient = carry
        index = jax.lax.dynamic_slice_in_dim(order, start, size)
        _, pull_back = jax.vjp(lambda changed: function(replaced(leaves, changed), index), point)
        is_active = start + jnp.arange(size) < active_count
        (of_block,) = pull_back(jnp.where(is_active, cotangent[index], 0))
        return start + size, jax.tree.map(jnp.add, gradient, of_block)

    empty = (jnp.zeros_like(active_count), jax.tree.map(jnp.zeros_like, point))
    _, gradient = jax.lax.while_loop(lambda carry: carry[0] < active_count, add_block, empty)
    return [gradient[at] for at in varied]
