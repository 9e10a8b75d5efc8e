"""A search for portfolios under limits that are not convex, by annealed smoothing from many starts.

A shortfall's step becomes a logistic curve, which narrows as the search goes on. Limits enter by an augmented
Lagrangian. The results are only near their limits: they tell an exact solver which scenarios to give up.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array

from jaxrisk.core.allocation.portfolio_criteria import CHANCE, Criterion, Problem, stack_alike
from jaxrisk.core.numerics.jit_cache import jit_recent
from jaxrisk.core.numerics.safe_arrays import dot

BATCH = 4096
"""Of more scenarios than this, each step sees only so many."""
_STEPS, _PENALTY, _DUAL_RATE = 400, 8.0, 0.4
_WIDEST, _NARROWEST = 0.4, 0.01
"""The curve's width, in deviations of the portfolio's return."""


class _Blur(NamedTuple):
    width: Array
    favour: Array
    """By scenario: a random factor on its probability, so that each start gives up other ones. It fades to 1."""


@jit_recent
def search(key: Array, problem: Problem, *, starts: int) -> Array:
    """(starts, assets): weights within their bounds, which must be finite, and within the budget."""
    shuffle, first, spread, favour = jax.random.split(key, 4)
    criteria = [_prepared(shuffle, each, problem.bounds[n]) for n, each in enumerate(problem.criteria)]
    stacks, order = stack_alike(criteria)
    bounds, sought = problem.bounds[order], problem.sought[order]
    aimed = jnp.where(sought.any(), sought, order == problem.objective)
    limited, bounds = jnp.isfinite(bounds) & ~sought, jnp.where(jnp.isfinite(bounds), bounds, 0)
    optimiser = optax.adam(optax.cosine_decay_schedule(0.15, _STEPS, 0.01), b2=0.98)

    def lagrangian(parameters: Any, duals: Array, blur: _Blur, batches: list[Criterion]) -> tuple[Array, Array]:
        weights, misses, at = _weights(parameters[0], problem), [], 0
        for batch in batches:
            own = slice(at, at := at + len(batch.returns))
            misses.append(jax.vmap(_miss, (0, 0, 0, None, None))(batch, bounds[own], parameters[1][own], weights, blur))
        miss = jnp.concatenate(misses)
        pulls = jnp.where(limited, jnp.maximum(duals + _PENALTY * miss, 0), 0)
        pulls += jax.nn.softmax(jnp.where(aimed, 30 * miss, -jnp.inf))
        return dot(jax.lax.stop_gradient(pulls), miss), miss

    def advance(carry: Any, step: Array) -> tuple[Any, None]:
        parameters, duals, state = carry
        done = step.astype(dtype) / _STEPS
        blur = _Blur(widest * (_NARROWEST / widest) ** done, 1 + favours * jnp.maximum(1 - 1.5 * done, 0))
        gradients = jax.vmap(jax.grad(lagrangian, has_aux=True), (0, 0, 0, None))
        gradient, miss = gradients(parameters, duals, blur, [_batch(stack, step) for stack in stacks])
        updates, state = optimiser.update(gradient, state)
        return (optax.apply_updates(parameters, updates), jnp.maximum(duals + _DUAL_RATE * miss, 0), state), None

    # Left alone, a wide curve would lead every start to one place.
    dtype, longest = problem.lower.dtype, min(max(stack.returns.shape[1] for stack in stacks), BATCH)
    widest = _WIDEST * 0.08 ** jax.random.uniform(spread, (starts,), dtype)
    favours = jax.random.exponential(favour, (starts, longest), dtype) - 1
    zeros = jnp.zeros((starts, len(order)), dtype)
    parameters = (1.5 * jax.random.normal(first, (starts, len(problem.lower)), dtype), zeros)
    (parameters, _, _), _ = jax.lax.scan(advance, (parameters, zeros, optimiser.init(parameters)), jnp.arange(_STEPS))
    return jax.vmap(_weights, (0, None))(parameters[0], problem)


def _prepared(key: Array, criterion: Criterion, bound: Array) -> Criterion:
    """With scenarios in random order, and VaR as the probability of a loss beyond its bound."""
    criterion = criterion.reduced()
    count = len(criterion.returns)
    if criterion.measure == "var":
        criterion = replace(criterion, benchmark=criterion.benchmark - jnp.where(jnp.isfinite(bound), bound, 0))
    rows = jax.random.permutation(key, count) if count > BATCH else slice(None)
    returns, chances = criterion.returns[rows], criterion.chances()[rows]
    return replace(criterion, returns=returns, probabilities=chances)


def _batch(stack: Criterion, step: Array) -> Criterion:
    count = stack.returns.shape[1]
    if count <= BATCH:
        return stack
    rows: Any = stack.returns, stack.probabilities
    first = jnp.minimum(step % -(-count // BATCH) * BATCH, count - BATCH)
    returns, chances = (jax.lax.dynamic_slice_in_dim(each, first, BATCH, 1) for each in rows)
    return replace(stack, returns=returns, probabilities=chances + 1e-30)


def _weights(logits: Array, problem: Problem) -> Array:
    """Each weight is a logistic curve between its bounds. One shift of all the logits meets the budget."""
    span = problem.upper - problem.lower

    def surplus(shift: Array) -> Array:
        return (problem.lower + span * jax.nn.sigmoid(logits + shift)).sum() - problem.budget

    def halve(number: Array, shift: Array) -> Array:
        return jax.lax.stop_gradient(shift - jnp.sign(surplus(shift)) * 16 * 0.5**number)

    logits, live = jax.lax.stop_gradient(logits), logits
    shift = jnp.nan_to_num(jax.lax.fori_loop(0, 20, halve, jnp.zeros((), logits.dtype)))
    shares = jax.nn.sigmoid(logits + shift)
    slopes = span * shares * (1 - shares)
    # By the implicit function theorem, the shift takes back the logits' mean move.
    taken = jnp.where(jnp.isnan(problem.budget), 0, dot(slopes, live - logits) / (slopes.sum() + 1e-30))
    return problem.lower + span * shares + slopes * (live - logits - taken)


def _miss(criterion: Criterion, bound: Array, threshold: Array, weights: Array, blur: _Blur) -> Array:
    """By how much the smoothed criterion exceeds its bound, on a scale of order one."""
    excess, chances, still = criterion.excess(weights), criterion.chances(), jax.lax.stop_gradient
    excess = excess if criterion.log_years is None else excess.clip(-1e3)
    mean = (chances * excess).sum()
    if criterion.measure == "return":
        means = dot(chances, criterion.returns) / (1 if criterion.log_years is None else criterion.log_years)
        return (-mean - bound) / (0.5 * means.std() + 1e-3 * jnp.abs(means).max() + 1e-30)
    deviation = still(jnp.sqrt((chances * (excess - mean) ** 2).sum()) + 0.01 * jnp.abs(mean) + 1e-15)
    if criterion.measure in CHANCE:
        chance = (chances * blur.favour[: len(excess)] * jax.nn.sigmoid(-excess / (blur.width * deviation))).sum()
        allowed = bound if criterion.measure == "lpm0" else 1 - criterion.confidence
        floor = 0.5 / len(excess)
        return jnp.log((chance + floor) / (allowed + 1.5 * floor))
    if criterion.measure == "es":
        threshold = deviation * (threshold + 1) - still(mean)
        tail = (chances * jnp.maximum(-excess - threshold, 0)).sum()
        return (threshold + tail / (1 - criterion.confidence) - bound) / deviation
    moment = (chances * jnp.maximum(-excess, 0) ** int(criterion.measure[-1])).sum()
    return (moment - bound) / still(moment + bound + 1e-3 * deviation ** int(criterion.measure[-1]))
