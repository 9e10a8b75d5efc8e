"""The two programs of a curve model's fit. Each takes a batch of points, and a panel of yields for each."""

from functools import partial
from typing import NamedTuple

import jax
from jax import Array

from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.numerics.quasi_newton import Descent, descend
from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.vasicek.curve_coordinates import Anchors, factors_at, state_space_at
from jaxrisk.core.vasicek.curve_filter import Panel, StateSpace, kalman_filter, log_likelihood
from jaxrisk.core.vasicek.curve_yields import CurveFactors

_BY_PANEL = Panel(yields=0, years=None, step=None)


class Described(NamedTuple):
    """A point as parameters, and what `Filtered` says of each date."""

    factors: CurveFactors
    model: StateSpace
    states: AnyArray
    updates: AnyArray
    scores: AnyArray


@Program
def search(
    panels: Panel, starts: Array, anchors: Anchors, inverse_hessian: Array, tolerance: Array, most_trials: Array
) -> Descent:
    """The descents of minus the log likelihood. With one trial, they only give its value and gradient at the starts."""

    def from_start(panel: Panel, start: Array) -> Descent:
        def loss(point: Array) -> Array:
            return -log_likelihood(state_space_at(point, panel.years, anchors), panel)

        return descend(loss, start, inverse_hessian, tolerance, most_trials)

    return jax.vmap(from_start, (_BY_PANEL, 0))(panels, starts)


@partial(Program, effort=1)
def describe(panels: Panel, points: Array, anchors: Anchors) -> Described:
    def at(panel: Panel, point: Array) -> Described:
        model = state_space_at(point, panel.years, anchors)
        filtered = kalman_filter(model, panel)
        factors = factors_at(point, panel.years, anchors)
        return Described(factors, model, filtered.states, filtered.updates, filtered.scores)

    return jax.vmap(at, (_BY_PANEL, 0))(panels, points)
