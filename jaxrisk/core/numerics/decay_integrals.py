"""Integrals of exponential decay that stay smooth through a speed of zero."""

import math

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import horner

_SMALL, _TERMS = 0.25, range(14)
_FIRST = [(-1) ** n / math.factorial(n + 1) for n in _TERMS]
_SECOND = [(-1) ** n / math.factorial(n + 2) for n in _TERMS]
_SQUARED = [(-1) ** n * (2 ** (n + 2) - 2) / math.factorial(n + 3) for n in _TERMS]


@jax.jit
def decayed_time(speed: Array, time: Array) -> Array:
    """h(speed, time), the integral of exp(-speed * s) over [0, time]; `time` itself at zero speed."""
    small, near, far = _split(speed * time)
    return time * jnp.where(small, horner(_FIRST, near), -jnp.expm1(-far) / far)


def decayed_time_integrals(speed: Array, time: Array) -> tuple[Array, Array]:
    """The integrals of h(speed, s) and of its square over [0, time]."""
    small, near, far = _split(speed * time)
    once, twice = -jnp.expm1(-far) / far, -jnp.expm1(-2 * far) / (2 * far)
    plain = jnp.where(small, horner(_SECOND, near), (1 - once) / far)
    return time**2 * plain, time**3 * jnp.where(small, horner(_SQUARED, near), (1 - 2 * once + twice) / far**2)


def _split(x: Array) -> tuple[Array, Array, Array]:
    """Where the closed forms cancel and a series must serve, and a safe input for each."""
    small = jnp.abs(x) < _SMALL
    return small, jnp.where(small, x, 0), jnp.where(small, 1, x)
