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


class _Iterate(NamedTuple):
    probe: _Probe
    damping: Array
    steps: Array


def scale_by_damped_newton() -> "optax.GradientTransformationExtraArgs":
    """Divides the gradient by the Hessian plus `damping`, among the variables that are `free`."""
    import optax  # slow to load, so only for a fit

    def update(gradient: Any, state: Any, params: Any = None, **extra: Any) -> tuple[Array, Any]:
        free = extra["free"]
        identity = jnp.eye(gradient.size, dtype=gradient.dtype)
        hessian = jnp.where(free[:, None] & free[None, :], extra["hessian"], identity)
        inverse = _inverse(hessian + extra["damping"] * identity)
        return dot(inverse, jnp.where(free, gradient, 0)), state

    return optax.GradientTransformationExtraArgs(optax.init_empty_state, update)


def minimise(loss: Callable[[Array, Any], Array], data: Any, starts: Array, lower: Array, upper: Array) -> Minimum:
    """The best of the minima of `loss(point, data)` that are reached from each row of `starts`.

    A point has one or two variables, scaled so that they and the loss are of order 1. Its gradient
    to `data` and to the bounds is exact, by the implicit function theorem.
    """
    fixed_data, low, high = jax.lax.stop_gradient((data, lower, upper))

    def descend(start: Array) -> _Probe:
        return _descend(lambda point: loss(point, fixed_data), start, low, high)

    ends = jax.vmap(descend)(jax.lax.stop_gradient(starts))
    converged = jax.vmap(_is_minimum)(ends)
    index = jnp.argmin(jnp.where(converged, ends.value, jnp.inf))
    best = jax.tree.map(lambda values: values[index], ends)

    # A variable at a bound follows that bound, and one more Newton step gives the others their implicit gradient.
    nearest_bound = jnp.where(best.point <= low, lower, upper)
    point = jnp.where(best.free, best.point, nearest_bound)
    step = _newton_step(best, jax.jacfwd(loss)(point, data), float(jnp.finfo(starts.dtype).eps))
    return Minimum(point + (step - jax.lax.stop_gradient(step)), converged[index])


def _descend(loss: Callable[[Array], Array], start: Array, lower: Array, upper: Array) -> _Probe:
    """Where damped Newton steps from `start` end. The damping falls after a good step, and rises after a bad one."""
    import optax

    eps = jnp.finfo(start.dtype).eps

    def unfinished(iterate: _Iterate) -> Array:
        return ~_is_minimum(iterate.probe) & (iterate.steps < _MOST_STEPS)

    def improve(iterate: _Iterate) -> _Iterate:
        current, damping, steps = iterate
        moved = optax.apply_updates(current.point, _newton_step(current, current.gradient, damping))
        trial = _probe(loss, optax.projections.projection_box(moved, lower, upper), lower, upper)
        better = trial.value <= current.value + eps**0.75 * (1 + jnp.abs(trial.value))
        raised_damping = jnp.maximum(damping * 4, jnp.abs(current.hessian).max() / 2)
        damping = jnp.where(better, damping / 10, raised_damping)
        accepted = jax.tree.map(partial(jnp.where, better), trial, current)
        return _Iterate(accepted, damping, steps + 1)

    # With no gradient yet, the first step stays put and only probes. That keeps one copy of the loss to compile.
    zeros = jnp.zeros_like(start)
    unprobed = _Probe(
        point=start,
        value=jnp.asarray(jnp.inf, start.dtype),
        gradient=zeros,
        hessian=jnp.diag(zeros + 1),
        free=zeros == 0,
    )
    first = _Iterate(unprobed, damping=jnp.asarray(1e-3, start.dtype), steps=jnp.zeros((), jnp.int32))
    return jax.lax.while_loop(unfinished, improve, first).probe


def _probe(loss: Callable[[Array], Array], point: Array, lower: Array, upper: Array) -> _Probe:
    """The loss and its first two derivatives at `point`, all from one trace of the loss."""

    def value_twice(point: Array) -> tuple[Array, Array]:
        value = loss(point)
        return value, value

    def gradient_and_value(point: Array) -> tuple[Array, tuple[Array, Array]]:
        gradient, value = jax.jacfwd(value_twice, has_aux=True)(point)
        return gradient, (value, gradient)

    hessian, (value, gradient) = jax.jacfwd(gradient_and_value, has_aux=True)(point)
    held_at_lower = (point <= lower) & (gradient >= 0)
    held_at_upper = (point >= upper) & (gradient <= 0)
    free = ~(held_at_lower | held_at_upper)
    return _Probe(point, value, jnp.where(free, gradient, 0), hessian, free)


def _newton_step(probe: _Probe, gradient: Array, damping: Array | float) -> Any:
    import optax

    optimiser = optax.chain(scale_by_damped_newton(), optax.scale(-1.0))
    state = optimiser.init(probe.point)
    step, _ = optimiser.update(gradient, state, hessian=probe.hessian, free=probe.free, damping=damping)
    return step


def _is_minimum(probe: _Probe) -> Array:
    eps = jnp.finfo(probe.point.dtype).eps
    is_flat = (jnp.abs(probe.gradient) <= eps**0.75).all()
    step_is_tiny = (jnp.abs(_newton_step(probe, probe.gradient, 0.0)) <= eps**0.6).all()
    return jnp.isfinite(probe.value) & (is_flat | step_is_tiny)


def _inverse(matrix: Array) -> Array:
    """The inverse by cofactors, which under vmap is many times faster than a library call for each matrix."""
    if matrix.shape == (1, 1):
        return 1 / matrix
    (a, b), (c, d) = matrix
    return jnp.array([[d, -b], [-c, a]]) / (a * d - b * c)
