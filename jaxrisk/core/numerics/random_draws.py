"""Random numbers addressed by two counters, so that no draw depends on which others are made."""

import math

import jax
import jax.numpy as jnp
from jax import Array

_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))


def stream(key: Array, number: Array | int) -> Array:
    """The seed, two 32-bit words, of one of a key's independent streams."""
    return jax.random.bits(jax.random.fold_in(key, number), (2,), jnp.uint32)


def threefry(seed: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """JAX's own generator, Threefry-2x32, unrolled. On a CPU JAX runs it as a loop, three times slower."""
    keys = (seed[0], seed[1], seed[0] ^ seed[1] ^ jnp.uint32(0x1BD11BDA))
    x = first.astype(jnp.uint32) + keys[0]
    y = second.astype(jnp.uint32) + keys[1]
    for group in range(1, 6):
        for bits in _ROTATIONS[(group - 1) % 2]:
            x = x + y
            y = x ^ (y << bits | y >> (32 - bits))
        x = x + keys[group % 3]
        y = y + keys[(group + 1) % 3] + jnp.uint32(group)
    return x, y


def uniforms(seed: Array, first: Array, second: Array) -> Array:
    """Single-precision draws strictly between 0 and 1, one for each pair of counters."""
    bits = threefry(seed, first, second)[0] >> 9
    return (bits.astype(jnp.int32).astype(jnp.float32) + 0.5) * 2.0**-23


def normals(seed: Array, first: Array, second: Array) -> Array:
    """Standard normal draws. Single precision is several times faster, and bounds them at 5.3."""
    return math.sqrt(2) * jax.lax.erf_inv(2 * uniforms(seed, first, second) - 1)
