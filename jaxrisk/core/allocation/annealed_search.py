"""A search for portfolios under limits that are not convex, by annealed smoothing from many starts.

A shortfall's step becomes a logistic curve, which narrows as the search goes on. Limits enter by an augmented
Lagrangian. The results are only near their limits: they tell an exact solver which scenarios to give up.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from jaxrisk.core.allocation.drawdowns import drawdowns
from jaxrisk.core.allocation.portfolio_criteria import CHANCE, Criterion, Problem, stack_alike
from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.numerics.safe_arrays import dot

BATCH = 4096
"""Of more scenarios than this, each step sees only so many."""
_STEPS = 400
_PENALTY = 8.0
_DUAL_RATE = 0.4
_WIDEST, _NARROWEST = 0.4, 0.01
"""The curve's width, in deviations of the portfolio's return."""


class _Smoothing(NamedTuple):
    width: Array
    """The width of the logistic curve."""
    tilt: Array
    """By scenario: a random factor on its probability, so that each start gives up other ones. It fades to 1."""


class _Parameters(NamedTuple):
    """What the search moves, for each start."""

    logits: Array
    """(assets,): they give the weights."""
    thresholds: Array
    """(criteria,): they give the threshold of each ES, as in Rockafellar and Uryasev's formula."""


class _Targets(NamedTuple):
    """(criteria,), in the order of the stacks."""

    bounds: Array
    """Zero where there is none."""
    is_limit: Array
    in_objective: Array


class _Iterate(NamedTuple):
    parameters: _Parameters
    duals: Array
    optimiser_state: optax.OptState


@Program
def search(problem: Problem, *, starts: int) -> Array:
    """(starts, assets): weights within their bounds, which must be finite, and within the budget. The seed is fixed."""
    shuffle_key, logit_key, width_key, tilt_key = jax.random.split(jax.random.key(0), 4)
    criteria = [_prepared(shuffle_key, criterion, problem.bounds[n]) for n, criterion in enumerate(problem.criteria)]
    stacks, order = stack_alike(criteria)
    targets = _targets(problem, order)
    gradients = jax.vmap(jax.grad(partial(_lagrangian, problem, targets), has_aux=True), (0, 0, 0, None))
    optimiser = optax.adam(optax.cosine_decay_schedule(0.15, _STEPS, 0.01), b2=0.98)

    # Left alone, a wide curve would lead every start to one place.
    dtype = problem.lower.dtype
    batch_size = min(max(stack.returns.shape[1] for stack in stacks), BATCH)
    first_widths = _WIDEST * 0.08 ** jax.random.uniform(width_key, (starts,), dtype)
    tilt_noise = jax.random.exponential(tilt_key, (starts, batch_size), dtype) - 1

    def advance(iterate: _Iterate, step: Array) -> tuple[_Iterate, None]:
        progress = step.astype(dtype) / _STEPS
        smoothing = _Smoothing(
            width=first_widths * (_NARROWEST / first_widths) ** progress,
            tilt=1 + tilt_noise * jnp.maximum(1 - 1.5 * progress, 0),
        )
        batches = [_batch(stack, step) for stack in stacks]
        gradient, violations = gradients(iterate.parameters, iterate.duals, smoothing, batches)
        updates, optimiser_state = optimiser.update(gradient, iterate.optimiser_state)
        parameters = optax.apply_updates(iterate.parameters, updates)
        duals = jnp.maximum(iterate.duals + _DUAL_RATE * violations, 0)
        return _Iterate(parameters, duals, optimiser_state), None

    zeros = jnp.zeros((starts, len(order)), dtype)
    logits = 1.5 * jax.random.normal(logit_key, (starts, len(problem.lower)), dtype)
    parameters = _Parameters(logits, thresholds=zeros)
    last, _ = jax.lax.scan(advance, _Iterate(parameters, zeros, optimiser.init(parameters)), jnp.arange(_STEPS))
    return jax.vmap(_weights, (0, None))(last.parameters.logits, problem)


def _prepared(key: Array, criterion: Criterion, bound: Array) -> Criterion:
    """The criterion with its scenarios in random order, and VaR as the probability of a loss beyond its bound."""
    criterion = criterion.reduced()
    count = len(criterion.returns)
    if criterion.measure == "var":
        criterion = replace(criterion, benchmark=criterion.benchmark - jnp.where(jnp.isfinite(bound), bound, 0))
    is_shuffled = count > BATCH and criterion.measure != "cdar"  # a drawdown needs its dates in order
    rows = jax.random.permutation(key, count) if is_shuffled else slice(None)
    return replace(criterion, returns=criterion.returns[rows], probabilities=criterion.chances()[rows])


def _targets(problem: Problem, order: np.ndarray) -> _Targets:
    bounds = problem.bounds[order]
    sought = problem.sought[order]
    in_objective = jnp.where(sought.any(), sought, order == problem.objective)
    is_limit = jnp.isfinite(bounds) & ~sought
    return _Targets(jnp.where(jnp.isfinite(bounds), bounds, 0), is_limit, in_objective)


def _batch(stack: Criterion, step: Array) -> Criterion:
    """The stack on the scenarios that this step sees."""
    count = stack.returns.shape[1]
    if count <= BATCH:
        return stack
    assert stack.probabilities is not None, "a prepared criterion has probabilities"
    batch_count = -(-count // BATCH)
    first = jnp.minimum(step % batch_count * BATCH, count - BATCH)
    returns = jax.lax.dynamic_slice_in_dim(stack.returns, first, BATCH, 1)
    probabilities = jax.lax.dynamic_slice_in_dim(stack.probabilities, first, BATCH, 1)
    return replace(stack, returns=returns, probabilities=probabilities + 1e-30)


def _lagrangian(
    problem: Problem,
    targets: _Targets,
    parameters: _Parameters,
    duals: Array,
    smoothing: _Smoothing,
    batches: list[Criterion],
) -> tuple[Array, Array]:
    """For one start: a number with the augmented Lagrangian's gradient, and the (criteria,) violations."""
    weights = _weights(parameters.logits, problem)
    violations_of = jax.vmap(_violation, (0, 0, 0, None, None))
    by_stack = []
    first = 0
    for batch in batches:
        rows = slice(first, first + len(batch.returns))
        by_stack.append(violations_of(batch, targets.bounds[rows], parameters.thresholds[rows], weights, smoothing))
        first = rows.stop
    violations = jnp.concatenate(by_stack)
    multipliers = jnp.where(targets.is_limit, jnp.maximum(duals + _PENALTY * violations, 0), 0)
    multipliers += jax.nn.softmax(jnp.where(targets.in_objective, 30 * violations, -jnp.inf))
    return dot(jax.lax.stop_gradient(multipliers), violations), violations


def _weights(logits: Array, problem: Problem) -> Array:
    """Each weight is a logistic curve between its bounds. One shift of all the logits meets the budget."""
    span = problem.upper - problem.lower
    fixed_logits = jax.lax.stop_gradient(logits)

    def surplus(shift: Array) -> Array:
        return (problem.lower + span * jax.nn.sigmoid(fixed_logits + shift)).sum() - problem.budget

    def bisect(number: Array, shift: Array) -> Array:
        return jax.lax.stop_gradient(shift - jnp.sign(surplus(shift)) * 16 * 0.5**number)

    shift = jnp.nan_to_num(jax.lax.fori_loop(0, 20, bisect, jnp.zeros((), logits.dtype)))
    shares = jax.nn.sigmoid(fixed_logits + shift)
    slopes = span * shares * (1 - shares)
    # By the implicit function theorem, the shift takes back the logits' mean move.
    is_free = jnp.isnan(problem.budget)
    mean_move = jnp.where(is_free, 0, dot(slopes, logits - fixed_logits) / (slopes.sum() + 1e-30))
    return problem.lower + span * shares + slopes * (logits - fixed_logits - mean_move)


def _as_es(criterion: Criterion, outcomes: Array) -> Criterion:
    """The ES of one asset that has these outcomes."""
    return Criterion("es", outcomes[:, None], criterion.probabilities, confidence=criterion.confidence)


def _violation(criterion: Criterion, bound: Array, threshold: Array, weights: Array, smoothing: _Smoothing) -> Array:
    """By how much the smoothed criterion exceeds its bound, on a scale of order one.

    A mean is scaled by the spread of the assets' means, a probability by its bound, ES by the portfolio's deviation,
    and a moment by its own size. The small terms keep each of those scales above zero.
    """
    excess = criterion.excess(weights)
    probabilities = criterion.chances()
    if criterion.log_years is not None:
        excess = excess.clip(-1e3)
    mean = (probabilities * excess).sum()
    if criterion.measure == "return":
        years = 1 if criterion.log_years is None else criterion.log_years
        asset_means = dot(probabilities, criterion.returns) / years
        return (-mean - bound) / (0.5 * asset_means.std() + 1e-3 * jnp.abs(asset_means).max() + 1e-30)

    variance = (probabilities * (excess - mean) ** 2).sum()
    deviation = jax.lax.stop_gradient(jnp.sqrt(variance) + 0.01 * jnp.abs(mean) + 1e-15)
    if criterion.measure in CHANCE:
        tilted = probabilities * smoothing.tilt[: len(excess)]
        shortfall_probability = (tilted * jax.nn.sigmoid(-excess / (smoothing.width * deviation))).sum()
        allowed = bound if criterion.measure == "lpm0" else 1 - criterion.confidence
        floor = 0.5 / len(excess)
        return jnp.log((shortfall_probability + floor) / (allowed + 1.5 * floor))
    if criterion.measure == "volatility":
        return (jnp.sqrt(variance + 1e-30) - bound) / deviation
    if criterion.measure == "cdar":
        return _violation(_as_es(criterion, -drawdowns(excess)), bound, threshold, jnp.ones(1, excess.dtype), smoothing)
    if criterion.measure == "es":
        threshold = deviation * (threshold + 1) - jax.lax.stop_gradient(mean)
        tail = (probabilities * jnp.maximum(-excess - threshold, 0)).sum()
        return (threshold + tail / (1 - criterion.confidence) - bound) / deviation
    order = 1 if criterion.measure == "lpm1" else 2
    moment = (probabilities * jnp.maximum(-excess, 0) ** order).sum()
    return (moment - bound) / jax.lax.stop_gradient(moment + bound + 1e-3 * deviation**order)
