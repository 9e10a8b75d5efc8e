"""Minimising a smooth function of a few bounded variables, differentiably."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import dot

if TYPE_CHECKING:
    import optax

_MOST_STEPS = 60


class Minimum(NamedTuple):
    point: Array
    converged: Array


class _Probe(NamedTuple):
    point: Array
    value: Array
    gradient: Array
    hessian: Array
    free: Array
    """False for a variable that presses against its bound."""


def scale_by_damped_newton() -> "optax.GradientTransformationExtraArgs":
    """Divides the gradient by the Hessian plus `damping`, among the variables that are `free`."""
    import optax  # slow to load, so only for a fit

    def update(gradient: Any, state: Any, params: Any = None, **given: Any) -> tuple[Array, Any]:
        free, identity = given["free"], jnp.eye(gradient.size, dtype=gradient.dtype)
        hessian = jnp.where(free[:, None] & free[None, :], given["hessian"], identity)
        inverse = _inverse(hessian + given["damping"] * identity)
        return dot(inverse, jnp.where(free, gradient, 0)), state

    return optax.GradientTransformationExtraArgs(optax.init_empty_state, update)


def minimise(loss: Callable[[Array, Any], Array], data: Any, starts: Array, lower: Array, upper: Array) -> Minimum:
    """The best of the minima of `loss(point, data)` that are reached from each row of `starts`.

    A point has one or two variables, scaled so that they and the loss are of order 1. Its gradient
    to `data` and to the bounds is exact, by the implicit function theorem.
    """
    import optax

    fixed, low, high = jax.lax.stop_gradient((data, lower, upper))
    optimiser, eps = optax.chain(scale_by_damped_newton(), optax.scale(-1.0)), jnp.finfo(starts.dtype).eps

    def probe(point: Array) -> _Probe:
        def slope(point: Array) -> tuple[Array, tuple[Array, Array]]:
            gradient, value = jax.jacfwd(lambda point: (loss(point, fixed),) * 2, has_aux=True)(point)
            return gradient, (value, gradient)

        hessian, (value, gradient) = jax.jacfwd(slope, has_aux=True)(point)
        free = ~(((point <= low) & (gradient >= 0)) | ((point >= high) & (gradient <= 0)))
        return _Probe(point, value, jnp.where(free, gradient, 0), hessian, free)

    def change(at: _Probe, gradient: Array, damping: Array | float) -> Any:
        state = optimiser.init(at.point)
        return optimiser.update(gradient, state, hessian=at.hessian, free=at.free, damping=damping)[0]

    def is_done(at: _Probe) -> Array:
        flat = (jnp.abs(at.gradient) <= eps**0.75).all()
        return jnp.isfinite(at.value) & (flat | (jnp.abs(change(at, at.gradient, 0.0)) <= eps**0.6).all())

    def step(carry: tuple[_Probe, Array, Array]) -> tuple[_Probe, Array, Array]:
        at, damping, count = carry
        moved = optax.apply_updates(at.point, change(at, at.gradient, damping))
        trial = probe(optax.projections.projection_box(moved, low, high))
        better = trial.value <= at.value + eps**0.75 * (1 + jnp.abs(trial.value))
        damping = jnp.where(better, damping / 10, jnp.maximum(damping * 4, jnp.abs(at.hessian).max() / 2))
        return jax.tree.map(partial(jnp.where, better), trial, at), damping, count + 1

    def descend(start: Array) -> _Probe:
        # With no gradient yet, the first step stays put and only probes. That keeps one copy of the loss to compile.
        zeros = jnp.zeros_like(start)
        unknown = _Probe(start, jnp.asarray(jnp.inf, start.dtype), zeros, jnp.diag(zeros + 1), zeros == 0)
        carry = (unknown, jnp.asarray(1e-3, start.dtype), jnp.zeros((), jnp.int32))
        return jax.lax.while_loop(lambda c: ~is_done(c[0]) & (c[2] < _MOST_STEPS), step, carry)[0]

    ends = jax.vmap(descend)(jax.lax.stop_gradient(starts))
    done = jax.vmap(is_done)(ends)
    index = jnp.argmin(jnp.where(done, ends.value, jnp.inf))
    best = jax.tree.map(lambda values: values[index], ends)
    point = jnp.where(best.free, best.point, jnp.where(best.point <= low, lower, upper))
    # One more Newton step, on the live data, moves the point by its own implicit gradient.
    moved = change(best, jax.jacfwd(loss)(point, data), float(eps))
    return Minimum(point + (moved - jax.lax.stop_gradient(moved)), done[index])


def _inverse(matrix: Array) -> Array:
    """By cofactors, which under vmap is many times faster than a library call for each matrix."""
    if matrix.shape == (1, 1):
        return 1 / matrix
    (a, b), (c, d) = matrix
    return jnp.array([[d, -b], [-c, a]]) / (a * d - b * c)
