"""Evaluation over scenarios in blocks, with a backward pass that skips scenarios of no weight."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero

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


@partial(jax.custom_vjp, nondiff_argnums=(0, 1))
def map_sparsely(function: BlockFunction, count: int, inputs: Any) -> Array:
    """`map_blocks` for one number per scenario, with a cheap reverse-mode derivative.

    VaR and ES give a cotangent to the tail alone, so the backward pass recomputes and
    differentiates only the scenarios whose cotangent is not zero. It stores nothing per scenario.
    """
    return map_blocks(function, count, inputs)


def _forward(function: BlockFunction, count: int, primals: Any) -> tuple[Array, Any]:
    inputs = jax.tree.map(lambda primal: primal.value, primals)
    varied = [primal.value if primal.perturbed else None for primal in jax.tree.leaves(primals)]
    return map_blocks(function, count, inputs), (inputs, varied)


def _backward(function: BlockFunction, count: int, residuals: Any, cotangent: Array) -> tuple[Any]:
    inputs, varied = residuals
    leaves, structure = jax.tree.flatten(inputs)
    if isinstance(cotangent, SymbolicZero):
        return (jax.tree.unflatten(structure, [None] * len(leaves)),)
    size = min(count, max(12, min(count // 100, 256)))  # a 99% tail fits in one or a few blocks
    active = cotangent != 0
    (order,) = jnp.nonzero(active, size=count + size, fill_value=jnp.argmax(active))
    total = active.sum()

    def add_block(carry: tuple[Array, Any]) -> tuple[Array, Any]:
        start, gradient = carry
        index = jax.lax.dynamic_slice_in_dim(order, start, size)

        def block(changed: list[Array | None]) -> Array:
            merged = [old if new is None else new for old, new in zip(leaves, changed, strict=True)]
            return function(jax.tree.unflatten(structure, merged), index)

        _, pull_back = jax.vjp(block, varied)
        (more,) = pull_back(jnp.where(start + jnp.arange(size) < total, cotangent[index], 0))
        return start + size, jax.tree.map(jnp.add, gradient, more)

    nothing = (jnp.zeros_like(total), jax.tree.map(jnp.zeros_like, varied))
    _, gradient = jax.lax.while_loop(lambda carry: carry[0] < total, add_block, nothing)
    return (jax.tree.unflatten(structure, gradient),)


map_sparsely.defvjp(_forward, _backward, symbolic_zeros=True)
