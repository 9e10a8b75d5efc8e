"""Entropy pooling (Meucci, 2008): the probabilities nearest to the given ones under which some views hold."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.measures.sample_checks import as_sample, probabilities
from jaxrisk.core.numerics.safe_arrays import AnyArray, dot
from jaxrisk.errors import InputError

_MOST_STEPS, _HALVINGS = 100, 30


class Pooled(NamedTuple):
    weights: Array
    effective: Array
    """The number of equally likely scenarios that have the same entropy."""
    converged: Array
    """False if no probabilities meet the views. The other fields are then NaN."""


def entropy_pooling(
    values: AnyArray, targets: AnyArray, *, weights: AnyArray | None = None, at_most: AnyArray | None = None
) -> Pooled:
    """The probabilities of least relative entropy to `weights` under which `values` have the means `targets`.

    Args:
        values: (scenarios, views): a return for a view on its mean, its square for a variance, 0 or 1 for a chance.
        targets: (views,).
        at_most: true where a mean may also be lower. For one that may be higher, negate values and target.
    """
    values = as_sample(jnp, values)
    values = values[:, None] if values.ndim == 1 else values
    targets = jnp.asarray(targets, values.dtype).reshape(-1)
    if values.shape[1:] != targets.shape:
        raise InputError(f"values has shape {values.shape}. Give (scenarios, views), for the {len(targets)} targets.")
    bounded = jnp.broadcast_to(jnp.asarray(False if at_most is None else at_most, bool), targets.shape)
    return _pool(values - targets[None], probabilities(jnp, weights, values)[:, 0], bounded)


@jax.jit
def _pool(misses: Array, prior: Array, bounded: Array) -> Pooled:
    """Newton's method on the dual, whose multipliers of bounds may not fall below zero."""
    scale = jax.lax.stop_gradient(jnp.sqrt(dot(prior, misses**2)))
    misses, eps = misses / jnp.where(scale > 0, scale, 1)[None], jnp.finfo(misses.dtype).eps
    log_prior = jnp.where(prior > 0, jnp.log(jnp.where(prior > 0, prior, 1)), -jnp.inf)

    def newton(multipliers: Array, misses: Array, log_prior: Array) -> tuple[Array, Array]:
        """The step, and by how much the views are missed."""
        weights = jax.nn.softmax(log_prior - dot(misses, multipliers))
        mean = dot(weights, misses)
        free, centred = ~bounded | (multipliers > 0) | (mean > 0), misses - mean[None]
        curvature = jnp.where(free[:, None] & free[None], dot(centred.T * weights[None], centred), 0)
        ridge = jnp.diag(jnp.where(free, eps**0.75, 1).astype(mean.dtype))
        mean = jnp.where(free, mean, 0)
        return jnp.linalg.solve(jax.lax.stop_gradient(curvature + ridge), mean), jnp.abs(mean).max()

    fixed = jax.lax.stop_gradient((misses, log_prior))

    def improve(carry: tuple[Array, Array, int]) -> tuple[Array, Array, int]:
        multipliers, _, count = carry
        step, miss = newton(multipliers, *fixed)
        trials = multipliers[None] + 0.5 ** jnp.arange(_HALVINGS, dtype=step.dtype)[:, None] * step[None]
        trials = jnp.where(bounded[None], jnp.maximum(trials, 0), trials)

        def dual(multipliers: Array) -> Array:
            return jax.nn.logsumexp(fixed[1] - dot(fixed[0], multipliers))

        level = dual(multipliers) + 10 * eps
        first = jax.lax.while_loop(lambda n: (n < _HALVINGS - 1) & ~(dual(trials[n]) <= level), lambda n: n + 1, 0)
        return trials[first], miss, count + 1

    start = (jnp.zeros_like(scale), jnp.asarray(jnp.inf, scale.dtype), 0)
    found = jax.lax.while_loop(lambda carry: (carry[1] > eps**0.7) & (carry[2] < _MOST_STEPS), improve, start)[0]
    # A last step from the solution carries the implicit gradient.
    step, miss = newton(found, misses, log_prior)
    converged = miss < eps**0.5
    weights = jax.nn.softmax(log_prior - dot(misses, found + step - jax.lax.stop_gradient(step)))
    weights = jnp.where(converged, weights, jnp.nan)
    return Pooled(weights, jnp.exp(-(weights * jnp.log(jnp.where(weights > 0, weights, 1))).sum()), converged)
