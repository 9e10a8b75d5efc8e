"""A primal-dual interior-point method (Mehrotra's), and the derivative of its solution."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.allocation.newton_step import (
    Programme,
    Residuals,
    State,
    Step,
    factorise,
    joined,
    outcomes,
    residuals,
)
from jaxrisk.core.numerics.safe_arrays import dot

_MOST_ITERATIONS, _PATIENCE = 400, 5
_SMALL = 1e-4
"""An objective below this, in units of a typical return, is solved to the accuracy of one of this size."""


class Progress(NamedTuple):
    gap: Array
    """The duality gap, with what each residual could add to it."""
    error: Array
    """The larger of the relative gap and the limits' largest residual."""
    iterations: Array


LENIENCE = 250
"""An error of so many times the tolerance still counts as solved."""


def tolerance(dtype: Any) -> float:
    """The error that is aimed at: 4e-10 in double precision."""
    return float(jnp.finfo(dtype).eps) ** 0.6


def follow_path(programme: Programme, start: State) -> tuple[State, Progress]:
    """The best iterate from `start`: rounding may spoil the later ones, and never makes the result NaN."""
    aim = tolerance(start.variables.dtype)

    def going(carry: tuple[State, State, Progress, Array]) -> Array:
        state, _, best, count = carry
        stalled = (best.error < LENIENCE * aim) & (count > best.iterations + _PATIENCE)
        return (best.error > aim) & ~stalled & (count < _MOST_ITERATIONS) & jnp.isfinite(state.variables.sum())

    def iterate(carry: tuple[State, State, Progress, Array]) -> tuple[State, State, Progress, Array]:
        state, kept, best, count = carry
        outcome = outcomes(programme, state)
        residual = residuals(programme, state, outcome)
        now = Progress(*_errors(programme, state, residual), count)
        better = (now.error < best.error) | (best.error > 1e-3) & jnp.isfinite(now.error)
        kept, best = _choose(better, (state, now), (kept, best))
        return _advance(programme, state, outcome, residual), kept, best, count + 1

    unknown, zero = jnp.full((), jnp.inf, start.variables.dtype), jnp.zeros((), jnp.int32)
    return jax.lax.while_loop(going, iterate, (start, start, Progress(unknown, unknown, zero), zero))[1:3]


@jax.custom_jvp
def solution_of(programme: Programme, state: State) -> State:
    """`state`, which solves `programme`, as a differentiable function of it."""
    return state


@solution_of.defjvp
def _solution_jvp(primals: tuple[Programme, State], tangents: tuple[Programme, State]) -> tuple[State, State]:
    """By the implicit function theorem: the Newton step that undoes the change in the residuals."""
    programme, state = primals[0], solution_of(*primals)
    _, change = jax.jvp(lambda each: residuals(each, state, outcomes(each, state)), (programme,), tangents[:1])
    step = factorise(programme, state, outcomes(programme, state))(change, jax.tree.map(jnp.zeros_like, state.slacks))
    return state, step.state


def _gap(programme: Programme, products: Any) -> Array:
    """The sum of the products of slack and dual, each scenario's by its mass."""
    box, limits, by_stack = products
    scenarios = zip(programme.stacks, by_stack, strict=True)
    return box.sum() + limits.sum() + sum((stack.mass * sum(own)).sum() for stack, own in scenarios)


def _products(state: State) -> Any:
    return jax.tree.map(jnp.multiply, state.slacks, state.duals)


def _errors(programme: Programme, state: State, residual: Residuals) -> tuple[Array, Array]:
    sizes = jnp.abs(state.variables) + programme.reach
    gap = _gap(programme, _products(state)) + dot(jnp.abs(residual.gradient), sizes)
    gap += dot(state.limit_dual, jnp.abs(residual.limits)) + (state.box_dual * jnp.abs(residual.box)).sum()
    gap += jnp.abs(state.budget_dual * residual.budget)
    for stack, point, own in zip(programme.stacks, state.points, residual.terms, strict=True):
        if point.slack:
            gap += (stack.mass * (jnp.abs(own.shortfall * point.shortfall) + jnp.abs(own.slack) * point.dual[0])).sum()
            gap += jnp.abs(own.threshold * point.threshold).sum()
    objective = dot(programme.aims, joined([own.value for own in residual.terms])) + dot(
        programme.cost, state.variables
    )
    outside = jnp.maximum(
        ((-residual.box - state.box_slack) / sizes[None]).max(), jnp.abs(residual.budget) / sizes[:-2].sum()
    )
    outside = jnp.maximum(outside, (residual.limits - state.limit_slack).max())
    return gap, jnp.maximum(gap / (jnp.abs(objective) + _SMALL), outside)


def _longest(state: State, step: Step) -> Array:
    """The multiple of the step at which a slack or a dual reaches zero."""
    rates = jax.tree.map(
        lambda x, move: (-move / x).max(), (state.slacks, state.duals), (step.state.slacks, step.state.duals)
    )
    return 1 / jnp.stack([*jax.tree.leaves(rates), step.ruin / 0.8]).max().clip(1e-3)


def _moved(state: State, step: Step, length: Array) -> State:
    return jax.tree.map(lambda x, move: x + length * move, state, step.state)


def _advance(programme: Programme, state: State, outcome: list[Array], residual: Residuals) -> State:
    direction, products = factorise(programme, state, outcome), _products(state)
    by_stack = zip(programme.stacks, state.points, strict=True)
    shares = [(1 / stack.mass.sum(axis=1, keepdims=True),) * len(point.slack) for stack, point in by_stack]
    count = programme.share * (state.box_slack.size + state.limit_slack.size)
    gap, count = _gap(programme, products), count + sum(len(each) for own in shares for each in own)

    def improve(number: Array, carry: tuple[Step, Array, Array, Any]) -> tuple[Step, Array, Array, Any]:
        """The predictor, Mehrotra's corrector and then Gondzio's: one loop, so that they compile once."""
        last, length, centring, changes = carry
        evening = number == 2
        ahead = _products(_moved(state, last, jnp.where(evening, jnp.minimum(1, 1.5 * length + 0.2), length)))
        centring = jnp.where(number == 1, jnp.clip((_gap(programme, ahead) / gap) ** 3, 1e-4, 1), centring)

        def change(share: Array, now: Array, second_order: Array, later: Array, earlier_change: Array) -> Array:
            target = centring * gap / count * share
            evened = jnp.maximum(jnp.clip(later, target / 10, 10 * target) - later, -10 * target)
            return jnp.where(evening, earlier_change + evened, target - now - second_order)

        changes = jax.tree.map(
            change, (programme.share, programme.share, shares), products, _products(last.state), ahead, changes
        )
        # Bounds that leave no room are met no faster than the barrier falls, or their duals would explode.
        step = direction(
            residual._replace(box=(1 - centring) * residual.box, limits=residual.limits + last.bend), changes
        )
        longest = jnp.minimum(1, 0.99 * _longest(state, step))
        step, longest = _choose(~evening | (longest > length), (step, longest), (last, length))
        return step, longest, centring, changes

    nothing = jax.tree.map(jnp.zeros_like, (Step(state, gap, programme.aims), gap, gap, products))
    return _moved(state, *jax.lax.fori_loop(0, 3, improve, nothing)[:2])


def _choose(first: Array, one: Any, other: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(first, a, b), one, other)
