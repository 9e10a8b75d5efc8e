"""The interior-point method, run again until the scales that it assumed fit its solution."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.allocation.interior_point import Progress, follow_path
from jaxrisk.core.allocation.newton_step import State
from jaxrisk.core.allocation.problem_scaling import Scales, StackedProblem, starting_state
from jaxrisk.core.numerics.safe_arrays import AnyArray

_MOST_PASSES = 5
_MISJUDGED = 100.0
"""The problem is solved again if a typical return of the solution is off by this factor from the one assumed."""


class _Pass(NamedTuple):
    """One run of the interior-point method, with the scales that it assumed."""

    scales: Scales
    state: State
    progress: Progress


class _Passes(NamedTuple):
    last: _Pass
    number: Array
    scales_fit: AnyArray
    """Whether the last solution's typical returns are near those that it assumed."""


def solve_in_passes(stacked: StackedProblem) -> _Passes:
    """Tolerances are relative to typical returns, so where the solution's are far from those assumed, solve again."""
    spreads = stacked.spreads()
    equal_weights = stacked.equal_weights

    def solve(scales: Scales, weights: Array) -> _Pass:
        programme = stacked.programme(scales)
        return _Pass(scales, *follow_path(programme, starting_state(programme, weights)))

    def continues(passes: _Passes) -> Array:
        return ~passes.scales_fit & (passes.number <= _MOST_PASSES)

    def check_or_solve(passes: _Passes) -> _Passes:
        last, number, _ = passes
        weights = jnp.where(number > 0, last.state.weights, equal_weights)
        scales = stacked.scales(weights, spreads)
        used = stacked.used
        factor = jnp.maximum(scales.returns / last.scales.returns, last.scales.returns / scales.returns)
        misjudged = used & (factor > _MISJUDGED)
        scales_fit = (number > 0) & ~misjudged.any()
        is_done = scales_fit | (number == _MOST_PASSES)
        return _Passes(jax.lax.cond(is_done, lambda: last, lambda: solve(scales, weights)), number + 1, scales_fit)

    # The loop starts from a pass that has only the right shapes, so that the method compiles once.
    scales = Scales(jnp.ones_like(stacked.bounds), jnp.ones_like(equal_weights))
    shapes = jax.eval_shape(lambda: starting_state(stacked.programme(scales), equal_weights))
    zero = jnp.zeros((), equal_weights.dtype)
    number = jnp.zeros((), jnp.int32)
    blank = _Pass(scales, jax.tree.map(jnp.zeros_like, shapes), Progress(zero, zero, number))
    return jax.lax.while_loop(continues, check_or_solve, _Passes(blank, number, False))
