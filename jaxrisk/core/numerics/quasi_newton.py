"""BFGS steps for a smooth function of some dozens of variables, in a loop that suits `vmap`.

Each turn of the loop tries one point, and either takes it or shortens the step. So searches that run side by side
never wait for each other's line searches.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import dot

if TYPE_CHECKING:
    import optax

_LONGEST_STEP = 1.0
_SHORTEST_SHARE = 1e-7
_SUFFICIENT_FALL = 1e-4


class Descent(NamedTuple):
    point: Array
    value: Array
    gradient: Array
    expected_fall: Array
    """What one more step would take off the value, by the search's own estimate of the curvature."""
    trials: Array


class _Curvature(NamedTuple):
    point: Array
    gradient: Array
    inverse_hessian: Array


class _Search(NamedTuple):
    best: Descent
    state: Any
    direction: Array
    share: Array
    """The share of `direction` to try next."""


def scale_by_bfgs(inverse_hessian: Array) -> "optax.GradientTransformation":
    """Multiplies the gradient by an inverse Hessian that starts as given. A step that shows no curvature leaves it."""
    import optax  # slow to load, so only for a fit

    def init(point: Any) -> _Curvature:
        return _Curvature(point, jnp.zeros_like(point), inverse_hessian)

    def update(gradient: Any, state: Any, params: Any = None) -> tuple[Array, _Curvature]:
        step = params - state.point
        change = gradient - state.gradient
        curvature = dot(step, change)
        weight = jnp.where(curvature > 0, 1 / jnp.where(curvature > 0, curvature, 1), 0)
        expected_step = dot(state.inverse_hessian, change)
        mixed = jnp.outer(step, expected_step)
        along_step = (1 + weight * dot(change, expected_step)) * jnp.outer(step, step)
        updated = state.inverse_hessian + weight * (along_step - mixed - mixed.T)
        return dot(updated, gradient), _Curvature(params, gradient, updated)

    return optax.GradientTransformation(init, update)


def descend(
    loss: Callable[[Array], Array], start: Array, inverse_hessian: Array, tolerance: Array, most_trials: Array
) -> Descent:
    """The search from `start`, until a step is expected to take less than `tolerance` off the loss.

    A change of 1 in any variable must be a large one, as no step is longer. A variable whose row of the first
    `inverse_hessian` is zero stays where it starts.
    """
    import optax

    optimiser = optax.chain(scale_by_bfgs(inverse_hessian), optax.scale(-1.0))

    def unfinished(search: _Search) -> Array:
        can_move = (search.share > _SHORTEST_SHARE) & (search.best.trials < most_trials)
        return (search.best.expected_fall > tolerance) & can_move

    def try_step(search: _Search) -> _Search:
        best = search.best._replace(trials=search.best.trials + 1)
        point = jnp.asarray(optax.apply_updates(best.point, search.share * search.direction))
        value, gradient = jax.value_and_grad(loss)(point)
        updates, state = optimiser.update(gradient, search.state, point)
        direction = jnp.asarray(updates)
        reached = Descent(point, value, gradient, -dot(gradient, direction) / 2, best.trials)
        taken = _Search(reached, state, direction, jnp.minimum(_LONGEST_STEP / jnp.abs(direction).max(), 1))
        shortened = search._replace(best=best, share=search.share / 4)
        falls = value <= best.value - _SUFFICIENT_FALL * search.share * best.expected_fall
        is_taken = (falls | (best.trials == 1)) & jnp.isfinite(value + reached.expected_fall)
        return jax.tree.map(partial(jnp.where, is_taken), taken, shortened)

    # With no direction yet, the first step stays put and only probes. That keeps one copy of the loss to compile.
    unknown = jnp.asarray(jnp.inf, start.dtype)
    unprobed = Descent(start, unknown, jnp.zeros_like(start), unknown, jnp.zeros((), jnp.int32))
    first = _Search(unprobed, optimiser.init(start), jnp.zeros_like(start), jnp.ones((), start.dtype))
    return jax.lax.while_loop(unfinished, try_step, first).best
