"""The error that the best weights inherit from the calibration of a plan's model.

The weights solve the conditions of an optimum, so the implicit function theorem gives their gradient. The limits that
bind are taken to go on binding, and a weight on a bound or a kink to stay there.
"""

from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.analyses.allocation.outlook_returns import OutlookSource
from jaxrisk.analyses.allocation.problem_formulation import Formulation
from jaxrisk.core.allocation.portfolio_criteria import SQUARED, Criterion, Problem
from jaxrisk.core.measures.smoothed_measures import smoothed_measure
from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.engine.calibration_error import Uncertainty, require_covariance, uncertainty_of
from jaxrisk.errors import InputError, listing
from jaxrisk.notes import WarningNote
from jaxrisk.progress import step
from jaxrisk.solvers.optimum_changes import Expansion, Moving, optimum_changes

_MOST_PATHS = 20_000
_AT_KINK = 1e-7
_REACH = 2
"""Standard errors, within which a change in what binds makes the first order a poor guide."""


def _uncertain_source(formulation: Formulation) -> OutlookSource:
    """The one source of the mandate, once it is known to suit."""
    place = formulation.place
    source = formulation.objective_source
    if len(formulation.sources) > 1 or not isinstance(source, OutlookSource):
        raise InputError(f"{place}: uncertainty is that of a plan's model. Take all scenarios from one plan.")
    measures = {row.measure.limit.measure for row in formulation.rows if row.measure is not None}
    obstacles = {
        "risk parity": formulation.mandate.has_parity,
        "limits on the holdings": formulation.mandate.limits_holdings,
        "a tracking error": "tracking_error" in measures,
        "views": source.views is not None,
    }
    for name, is_present in obstacles.items():
        if is_present:
            raise InputError(f"{place}: uncertainty does not go with {name}. Remove one of the two.")
    source.refuse_stop_losses()
    return source


@step("Carrying the calibration's error")
def weight_uncertainty(formulation: Formulation, weights: np.ndarray, binds: np.ndarray) -> Uncertainty:
    """`binds` is (rows,): true for the limits that do."""
    source = _uncertain_source(formulation)
    problem = formulation.problem()
    covariance = require_covariance(source.model.parameter_covariance, source.place)
    is_free = _is_free(formulation, problem, weights, binds)
    limits = np.flatnonzero(np.isfinite(problem.bounds))
    expansion = _expansion(formulation, source, problem, weights, limits)
    is_binding = binds[limits]
    active = np.concatenate([[True], is_binding, [True]])
    changes = optimum_changes(Expansion(*(table[active] for table in expansion)), is_free)
    assets = pd.Index(formulation.assets, name="asset")
    found = uncertainty_of(pd.Series(weights, assets), changes.weights, covariance)

    def is_near_zero(moving: Moving) -> np.ndarray:
        variances = (moving.changes @ covariance.to_numpy() * moving.changes).sum(axis=1)
        return moving.values**2 < _REACH**2 * variances

    room = np.minimum(weights - problem.lower, problem.upper - weights)
    may_leave_bound = is_near_zero(changes.reduced_costs) & (problem.lower < problem.upper)
    is_unsure_asset = np.where(is_free, is_near_zero(Moving(room, changes.weights)), may_leave_bound)
    slack = (problem.bounds - problem.values(weights))[limits]
    is_unsure_limit = is_near_zero(Moving(slack, (expansion.value_changes + expansion.slopes @ changes.weights)[1:-1]))
    is_unsure_limit[is_binding] = is_near_zero(changes.duals)[:-1]
    unsure = [formulation.rows[at].name for at in limits[is_unsure_limit]]
    unsure += [f"a bound on {name}" for name in assets[is_unsure_asset]]
    return replace(found, notes=found.notes + _notes(assets[~is_free], unsure, has_free=bool(is_free.any())))


def _is_free(formulation: Formulation, problem: Problem, weights: np.ndarray, binds: np.ndarray) -> np.ndarray:
    """(assets,): false on a bound, or where a cost or a binding limit on trades or exposure has a kink."""
    is_free = (weights > problem.lower + _AT_KINK) & (weights < problem.upper - _AT_KINK)
    if problem.costs is not None:
        is_free &= (np.abs(weights - problem.costs.start) > _AT_KINK) | (problem.costs.rates == 0)
    for row, row_binds in zip(formulation.rows, binds, strict=True):
        if row_binds and row.measure is None and not row.criterion.is_linear:
            at_kink = np.abs(row.criterion.excess(weights)) <= _AT_KINK
            is_free &= ~row.criterion.returns[at_kink].any(axis=0)
    return is_free


def _expansion(
    formulation: Formulation, source: OutlookSource, problem: Problem, weights: np.ndarray, limits: np.ndarray
) -> Expansion:
    """Of the objective, of those `limits`, and last of the budget, which is all zero if it is free."""
    tangents = source.tangents(_MOST_PATHS)

    def with_tangents(at: int) -> tuple[Criterion, np.ndarray]:
        row = formulation.rows[at]
        if row.measure is None:
            return row.criterion, np.zeros((len(source.model.parameters), *row.criterion.returns.shape))
        of_returns = tangents(row.measure.horizon, row.measure.limit.forecasts)
        return formulation.criterion(row.measure).only(np.arange(of_returns.shape[1])), of_returns

    objective = [0] if problem.reward is None else [0, problem.reward]
    found = []
    with jax.enable_x64(True):
        for rows in (objective, *([at] for at in limits)):
            criteria, of_returns = zip(*map(with_tangents, rows), strict=True)
            is_simulated = formulation.rows[rows[0]].measure is not None
            found.append(jax.device_get(_of_function(criteria, of_returns, weights, smooth=is_simulated)))
    budget = jax.tree.map(np.zeros_like, found[0])._replace(slopes=np.full(len(weights), np.isfinite(problem.budget)))
    return jax.tree.map(lambda *parts: np.stack(parts), *found, budget)


@partial(Program, effort=1)
def _of_function(
    criteria: tuple[Criterion, ...], tangents: tuple[Array, ...], weights: Array, *, smooth: bool
) -> Expansion:
    """Of one signed criterion, or of the ratio of a second to it. `tangents` are (parameters, paths, assets)."""

    def value(weights: Array, returns: tuple[Array, ...]) -> Array:
        first, *reward = (replace(each, returns=table) for each, table in zip(criteria, returns, strict=True))
        if not smooth:
            return first.sign * first.value(weights)
        risk = smoothed_measure(first.measure, first.excess(weights), first.confidence)
        if not reward:
            return first.sign * risk
        return -reward[0].excess(weights).mean() / (jnp.sqrt(risk) if first.measure in SQUARED else risk)

    returns = tuple(each.returns for each in criteria)
    (_, slope), along = jax.linearize(jax.value_and_grad(value), weights, returns)
    no_change = jax.tree.map(jnp.zeros_like, returns)
    _, curvature = jax.lax.map(lambda direction: along(direction, no_change), jnp.eye(len(weights)))
    value_changes, slope_changes = jax.lax.map(partial(along, jnp.zeros_like(weights)), tangents)
    return Expansion(slope, curvature, value_changes, slope_changes.T)


def _notes(held: pd.Index, unsure: list[str], *, has_free: bool) -> list[str]:
    """`held` are the assets that are not free, and `unsure` the limits and bounds that may start or stop binding."""
    notes: list[str] = []
    if not has_free:
        notes.append(WarningNote("Every weight is on a bound, so its error of first order is zero, and says nothing."))
    elif len(held):
        notes.append(f"{listing(held)}: its weight is on a bound or a kink, and so has no error of first order.")
    if unsure:
        text = (
            f"Within {_REACH} standard errors of the estimates, {listing(dict.fromkeys(unsure))} may start or stop "
            "binding. The weights can then be off by far more than their standard errors. To see how far, solve "
            "again under the calibration's refits."
        )
        notes.append(WarningNote(text))
    return notes
