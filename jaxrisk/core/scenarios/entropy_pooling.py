"""Entropy pooling (Meucci, 2008): the probabilities nearest to the given ones under which some views hold."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.measures.sample_checks import as_sample, probabilities
from jaxrisk.core.numerics.safe_arrays import AnyArray, dot
from jaxrisk.core.numerics.shape_checks import require_broadcast, require_shape

_MOST_STEPS = 100
_HALVINGS = 30


class Pooled(NamedTuple):
    weights: Array
    """(scenarios,): the new probabilities."""
    effective: Array
    """The number of equally likely scenarios that have the same entropy."""
    converged: Array
    """False if no probabilities meet the views. The other fields are then NaN."""


def entropy_pooling(
    values: AnyArray, targets: AnyArray, *, weights: AnyArray | None = None, at_most: AnyArray | None = None
) -> Pooled:
    """The probabilities of least relative entropy to `weights` under which `values` have the means `targets`.

    Args:
        values: (scenarios, views), or (scenarios,) for one view. A column holds a return for a view on its mean,
            its square for a view on a variance, or 0 and 1 for a view on a probability.
        targets: (views,) means, in the units of `values`.
        weights: (scenarios,) prior probabilities, in any scale. Without them the scenarios are equally likely.
        at_most: (views,), true where a mean may also be lower than its target. For a mean that may be higher,
            negate its values and its target.

    Returns:
        A named tuple. `weights` are (scenarios,) probabilities that sum to 1. `effective` is the number of equally
        likely scenarios that have the same entropy. `converged` is false if no probabilities meet the views, and
        the other two are then NaN.

    Example:
        Returns of -1% and 1% have a mean of 0.5% if the gain is three times as likely as the loss.

        >>> pooled = jaxrisk.entropy_pooling(np.array([-0.01, 0.01]), 0.005)
        >>> print(np.asarray(pooled.weights).round(4), pooled.converged)
        [0.25 0.75] True
    """
    values = as_sample(jnp, values)
    if values.ndim == 1:
        values = values[:, None]
    targets = jnp.asarray(targets, values.dtype).reshape(-1)
    views = targets.size
    require_shape("values", values, (None, views), f"Give (scenarios, views), for the {views} targets.")
    is_inequality = jnp.asarray(False if at_most is None else at_most, bool)
    require_broadcast("at_most", is_inequality, (views,), f"Give one flag for each of the {views} targets.")
    is_inequality = jnp.broadcast_to(is_inequality, targets.shape)
    prior = probabilities(jnp, weights, values)[:, 0]
    return _pool(values - targets[None], prior, is_inequality)


class _Dual(NamedTuple):
    """The dual problem. It has one Lagrange multiplier a view, and that of an inequality may not fall below zero."""

    deviations: Array
    """(scenarios, views): values less their targets, scaled to a root mean square of 1."""
    log_prior: Array
    is_inequality: Array

    def log_weights(self, multipliers: Array) -> Array:
        """(scenarios,): the logarithms of the new probabilities, up to a constant."""
        return self.log_prior - dot(self.deviations, multipliers)

    def objective(self, multipliers: Array) -> Array:
        return jax.nn.logsumexp(self.log_weights(multipliers))


class _Iterate(NamedTuple):
    multipliers: Array
    violation: Array
    steps: Array | int


@jax.jit
def _pool(deviations: Array, prior: Array, is_inequality: Array) -> Pooled:
    scale = jax.lax.stop_gradient(jnp.sqrt(dot(prior, deviations**2)))
    deviations = deviations / jnp.where(scale > 0, scale, 1)[None]
    log_prior = jnp.where(prior > 0, _log_or_zero(prior), -jnp.inf)
    dual = _Dual(deviations, log_prior, is_inequality)
    multipliers = _solve(jax.lax.stop_gradient(dual))

    # A last step from the solution carries the implicit gradient.
    step, violation = _newton_step(dual, multipliers)
    multipliers = multipliers + step - jax.lax.stop_gradient(step)
    converged = violation < jnp.finfo(deviations.dtype).eps ** 0.5
    weights = jnp.where(converged, jax.nn.softmax(dual.log_weights(multipliers)), jnp.nan)
    entropy = -(weights * _log_or_zero(weights)).sum()
    return Pooled(weights, jnp.exp(entropy), converged)


def _solve(dual: _Dual) -> Array:
    """(views,): the multipliers that minimise the dual, by Newton's method."""
    dtype = dual.deviations.dtype
    tolerance = jnp.finfo(dtype).eps ** 0.7

    def unfinished(iterate: _Iterate) -> Array:
        return (iterate.violation > tolerance) & (iterate.steps < _MOST_STEPS)

    def improve(iterate: _Iterate) -> _Iterate:
        step, violation = _newton_step(dual, iterate.multipliers)
        return _Iterate(_line_search(dual, iterate.multipliers, step), violation, iterate.steps + 1)

    start = _Iterate(jnp.zeros(dual.is_inequality.shape, dtype), jnp.asarray(jnp.inf, dtype), 0)
    return jax.lax.while_loop(unfinished, improve, start).multipliers


def _newton_step(dual: _Dual, multipliers: Array) -> tuple[Array, Array]:
    """The step from `multipliers`, and the largest violation of a view before it."""
    weights = jax.nn.softmax(dual.log_weights(multipliers))
    mean = dot(weights, dual.deviations)
    active = ~dual.is_inequality | (multipliers > 0) | (mean > 0)
    centred = dual.deviations - mean[None]
    covariance = dot(centred.T * weights[None], centred)
    hessian = jnp.where(active[:, None] & active[None], covariance, 0)
    ridge = jnp.where(active, jnp.finfo(mean.dtype).eps ** 0.75, 1).astype(mean.dtype)
    violations = jnp.where(active, mean, 0)
    step = jnp.linalg.solve(jax.lax.stop_gradient(hessian + jnp.diag(ridge)), violations)
    return step, jnp.abs(violations).max()


def _line_search(dual: _Dual, multipliers: Array, step: Array) -> Array:
    """The multipliers after `step`, which is halved until the objective does not rise."""
    lengths = 0.5 ** jnp.arange(_HALVINGS, dtype=step.dtype)
    trials = multipliers[None] + lengths[:, None] * step[None]
    trials = jnp.where(dual.is_inequality[None], jnp.maximum(trials, 0), trials)
    ceiling = dual.objective(multipliers) + 10 * jnp.finfo(step.dtype).eps

    def too_long(halvings: Array | int) -> Array:
        acceptable = dual.objective(trials[halvings]) <= ceiling
        return (halvings < _HALVINGS - 1) & ~acceptable

    return trials[jax.lax.while_loop(too_long, lambda halvings: halvings + 1, 0)]


def _log_or_zero(probability: Array) -> Array:
    return jnp.log(jnp.where(probability > 0, probability, 1))
