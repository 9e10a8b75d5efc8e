"""A primal-dual interior-point method (Mehrotra's), and the derivative of its solution."""

from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.allocation.newton_step import (
    Pairs,
    Programme,
    Residuals,
    State,
    Step,
    factorise,
    join_stacks,
    portfolio_returns,
    residuals,
)
from jaxrisk.core.numerics.safe_arrays import dot

Tree = TypeVar("Tree")

_MOST_ITERATIONS = 400
_PATIENCE = 5
"""Once the error is acceptable, the method stops after so many iterations that do not lower it."""
_SMALL_OBJECTIVE = 1e-4
"""An objective below this, in units of a typical return, is solved to the accuracy of one of this size."""
_LEAST_CENTRING = 1e-4
_MEHROTRA, _GONDZIO = 1, 2
"""The numbers of the two correctors, which follow the predictor."""


class Progress(NamedTuple):
    gap: Array
    """The duality gap, with what each residual could add to it."""
    error: Array
    """The larger of the relative gap and the limits' largest residual."""
    iterations: Array


class _Iteration(NamedTuple):
    state: State
    best_state: State
    best: Progress
    number: Array


class _Correction(NamedTuple):
    """The step after the predictor or a corrector."""

    step: Step
    length: Array
    """The multiple of the step that can be taken."""
    centring: Array
    """The share of the gap that the step aims to leave."""
    changes: Pairs
    """The changes that it aims at in the products of slack and dual."""


def target_error(dtype: Any) -> float:
    """The error that is aimed at: 4e-10 in double precision."""
    return float(jnp.finfo(dtype).eps) ** 0.6


def acceptable_error(dtype: Any) -> float:
    """The error below which a problem counts as solved: 1e-7 in double precision."""
    return 250 * target_error(dtype)


def follow_path(programme: Programme, start: State) -> tuple[State, Progress]:
    """The best iterate from `start`: rounding may spoil the later ones, and never makes the result NaN."""
    dtype = start.variables.dtype

    def continues(iteration: _Iteration) -> Array:
        state, _, best, number = iteration
        stalled = (best.error < acceptable_error(dtype)) & (number > best.iterations + _PATIENCE)
        improvable = (best.error > target_error(dtype)) & ~stalled
        return improvable & (number < _MOST_ITERATIONS) & jnp.isfinite(state.variables.sum())

    def iterate(iteration: _Iteration) -> _Iteration:
        state, best_state, best, number = iteration
        returns = portfolio_returns(programme, state)
        residual = residuals(programme, state, returns)
        now = _progress(programme, state, residual, number)
        is_better = (now.error < best.error) | ((best.error > 1e-3) & jnp.isfinite(now.error))
        best_state, best = _choose(is_better, (state, now), (best_state, best))
        return _Iteration(_advance(programme, state, returns, residual), best_state, best, number + 1)

    unknown = jnp.full((), jnp.inf, dtype)
    zero = jnp.zeros((), jnp.int32)
    last = jax.lax.while_loop(continues, iterate, _Iteration(start, start, Progress(unknown, unknown, zero), zero))
    return last.best_state, last.best


@jax.custom_jvp
def solution_of(programme: Programme, state: State) -> State:
    """`state`, which solves `programme`, as a differentiable function of it."""
    return state


@solution_of.defjvp
def _solution_jvp(primals: tuple[Programme, State], tangents: tuple[Programme, State]) -> tuple[State, State]:
    """By the implicit function theorem: the Newton step that undoes the change in the residuals."""
    programme, _ = primals
    d_programme, _ = tangents
    state = solution_of(*primals)

    def residuals_of(programme: Programme) -> Residuals:
        return residuals(programme, state, portfolio_returns(programme, state))

    _, d_residuals = jax.jvp(residuals_of, (programme,), (d_programme,))
    newton_step = factorise(programme, state, portfolio_returns(programme, state))
    return state, newton_step(d_residuals, jax.tree.map(jnp.zeros_like, state.slacks)).state


def _products(state: State) -> Pairs:
    return jax.tree.map(jnp.multiply, state.slacks, state.duals)


def _gap(programme: Programme, products: Pairs) -> Array:
    """The sum of the products of slack and dual, with each scenario's weighted by its mass."""
    box, limits, by_stack = products
    stacks = zip(programme.stacks, by_stack, strict=True)
    return box.sum() + limits.sum() + sum((stack.mass * sum(scenarios)).sum() for stack, scenarios in stacks)


def _progress(programme: Programme, state: State, residual: Residuals, iterations: Array) -> Progress:
    sizes = jnp.abs(state.variables) + programme.typical_size
    gap = _gap(programme, _products(state)) + dot(jnp.abs(residual.gradient), sizes)
    gap += dot(state.limit_dual, jnp.abs(residual.limits)) + (state.box_dual * jnp.abs(residual.box)).sum()
    gap += jnp.abs(state.budget_dual * residual.budget)
    gap += join_stacks(programme.map_terms("residual_gap", state.points, residual.terms)).sum()

    values = join_stacks([term.value for term in residual.terms])
    objective_size = dot(programme.in_objective, jnp.abs(values)) + jnp.abs(dot(programme.cost, state.variables))
    box_breach = ((-residual.box - state.box_slack) / sizes[None]).max()
    budget_breach = jnp.abs(residual.budget) / sizes[:-2].sum()
    breach = jnp.maximum(box_breach, budget_breach)
    breach = jnp.maximum(breach, (residual.limits - state.limit_slack).max())
    relative_gap = gap / (objective_size + _SMALL_OBJECTIVE)
    return Progress(gap, jnp.maximum(relative_gap, breach), iterations)


def _longest_length(state: State, step: Step) -> Array:
    """The multiple of the step at which a slack or a dual reaches zero."""
    positive = (state.slacks, state.duals)
    moves = (step.state.slacks, step.state.duals)
    rates = jax.tree.map(lambda value, move: (-move / value).max(), positive, moves)
    return 1 / jnp.stack([*jax.tree.leaves(rates), step.ruin / 0.8]).max().clip(1e-3)


def _moved(state: State, step: Step, length: Array) -> State:
    return jax.tree.map(lambda value, move: value + length * move, state, step.state)


def _barrier_weights(programme: Programme, state: State) -> tuple[Pairs, float]:
    """The weight of each product of slack and dual in the barrier, and their sum as `_gap` would form it."""
    weight = programme.barrier_weight
    by_stack = []
    total_of_terms = 0
    for stack, point in zip(programme.stacks, state.points, strict=True):
        per_mass = 1 / stack.mass.sum(axis=1, keepdims=True)
        by_stack.append((per_mass,) * len(point.slack))
        total_of_terms += len(per_mass) * len(point.slack)
    total = weight * (state.box_slack.size + state.limit_slack.size) + total_of_terms
    return (weight, weight, by_stack), total


def _least_centring(programme: Programme, state: State, residual: Residuals, gap: Array) -> Array | float:
    """A variance's gradient times its dual is far from linear, so the barrier must wait for that residual to fall."""
    if all(stack.measure != "variance" for stack in programme.stacks):
        return _LEAST_CENTRING
    unbalanced = dot(jnp.abs(residual.gradient), jnp.abs(state.variables) + programme.typical_size)
    return jnp.clip(0.01 * unbalanced / gap, _LEAST_CENTRING, 0.5)


def _advance(programme: Programme, state: State, returns: list[Array], residual: Residuals) -> State:
    """The next iterate."""
    newton_step = factorise(programme, state, returns)
    products = _products(state)
    weights, total_weight = _barrier_weights(programme, state)
    gap = _gap(programme, products)
    least_centring = _least_centring(programme, state, residual, gap)

    def correct(number: Array, last: _Correction) -> _Correction:
        """The predictor, Mehrotra's corrector and then Gondzio's: one loop, so that they compile once."""
        is_gondzio = number == _GONDZIO
        trial_length = jnp.where(is_gondzio, jnp.minimum(1, 1.5 * last.length + 0.2), last.length)
        trial_products = _products(_moved(state, last.step, trial_length))
        is_mehrotra = number == _MEHROTRA
        centring = jnp.where(
            is_mehrotra, jnp.clip((_gap(programme, trial_products) / gap) ** 3, least_centring, 1), last.centring
        )

        def change(weight: Array, product: Array, second_order: Array, trial: Array, last_change: Array) -> Array:
            target = centring * gap / total_weight * weight
            towards_target = jnp.maximum(jnp.clip(trial, target / 10, 10 * target) - trial, -10 * target)
            return jnp.where(is_gondzio, last_change + towards_target, target - product - second_order)

        changes = jax.tree.map(change, weights, products, _products(last.step.state), trial_products, last.changes)
        # Bounds that leave no room are met no faster than the barrier falls, or their duals would explode.
        to_remove = residual._replace(
            box=(1 - centring) * residual.box, limits=residual.limits + last.step.second_order
        )
        step = newton_step(to_remove, changes)
        length = jnp.minimum(1, 0.99 * _longest_length(state, step))
        is_accepted = ~is_gondzio | (length > last.length)
        step, length = _choose(is_accepted, (step, length), (last.step, last.length))
        return _Correction(step, length, centring, changes)

    shapes = _Correction(Step(state, gap, programme.in_objective), gap, gap, products)
    final = jax.lax.fori_loop(0, _GONDZIO + 1, correct, jax.tree.map(jnp.zeros_like, shapes))
    return _moved(state, final.step, final.length)


def _choose(condition: Array, if_true: Tree, if_false: Tree) -> Tree:
    return jax.tree.map(lambda first, second: jnp.where(condition, first, second), if_true, if_false)
