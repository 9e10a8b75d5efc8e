"""The error that a book's VaR and ES inherit from the calibration of the economy model behind its scenarios."""

from dataclasses import replace
from functools import partial

import jax
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.scenarios.scenario_paths import bridged, stored_paths
from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.core.vasicek.book_moves import BookMoves
from jaxrisk.core.vasicek.vasicek_process import Economy
from jaxrisk.economy.factor_moves import book_economy
from jaxrisk.economy.outlook_plan import read_plan
from jaxrisk.engine.calibration_error import Uncertainty, require_covariance, uncertainty_of
from jaxrisk.engine.full_revaluation import Revaluation
from jaxrisk.engine.generators.economy_draws import EconomyDraws
from jaxrisk.engine.model import Model
from jaxrisk.engine.parameter_slopes import economy_slopes, to_parameters
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.errors import InputError
from jaxrisk.programs.fixed_sizes import filled, in_blocks
from jaxrisk.progress import step

_PATHS_AT_ONCE = 256


@step("Carrying the calibration's error")
def model_uncertainty(model: Model, revaluation: Revaluation, tail: TailMeasures) -> Uncertainty:
    """The gradient of VaR is that of the Harrell-Davis estimator, which does not rest on one scenario."""
    run = model.run
    generator = run.generator
    if not isinstance(generator, EconomyDraws) or run.inputs.views:
        raise InputError("uncertainty is that of an economy model's estimates. Give --economy FILE, and no views.")
    planned = read_plan(generator.source, {})
    covariance = require_covariance(planned.model.parameter_covariance, planned.place)
    outlook, book, _ = book_economy(planned, run.history, run.inputs.market, generator.size, generator.seed)

    loadings = replace(tail, estimator="harrell-davis").loadings(revaluation.pnl)
    to_moves = _gradients_to_moves(model, generator, revaluation, loadings)
    active = np.flatnonzero(to_moves.any(axis=(0, 2)))
    slopes = economy_slopes(outlook.planned.model)
    gradients = np.zeros((2, len(covariance)))
    for block in in_blocks(len(active), _PATHS_AT_ONCE):
        cotangents = filled(to_moves[:, active[np.unique(block)]], _PATHS_AT_ONCE, axis=1)
        with jax.enable_x64(True):
            found = _pulled_back(book, outlook.economy, outlook.forecasts.to_numpy(), active[block], cotangents)
        gradients += to_parameters(jax.device_get(found), slopes)
    values = pd.Series(tail.of(revaluation.pnl), pd.Index(["var", "es"], name="figure"))
    return uncertainty_of(values, gradients, covariance)


def _gradients_to_moves(
    model: Model, generator: EconomyDraws, revaluation: Revaluation, loadings: np.ndarray
) -> np.ndarray:
    """(2, scenarios, factors): of the measures with those `loadings`, also through any paths."""
    active = np.flatnonzero(loadings.any(axis=0))
    slopes = revaluation.gradients.to_moves(active)
    by_stop = np.zeros((2, len(model.labels), *slopes.shape[1:]))
    by_stop[:, active] = loadings[:, active, None, None] * slopes
    if not generator.stops:
        return by_stop[:, :, 0]
    scenarios = Scenarios(model.scenarios.select(slice(None)), model.scenarios.additive)
    with jax.enable_x64(True):
        through_paths = _through_paths(scenarios, generator.stop_shares(model.run.history), by_stop[:, :, 1:])
    return by_stop[:, :, 0] + np.asarray(through_paths)


@partial(Program, effort=1)
def _through_paths(scenarios: Scenarios, shares: Array, to_paths: Array) -> Array:
    _, pull_back = jax.vjp(
        lambda moves: stored_paths(bridged(scenarios._replace(moves=moves), shares)), scenarios.moves
    )
    return jax.vmap(pull_back)(to_paths)[0]


@partial(Program, effort=1)
def _pulled_back(book: BookMoves, economy: Economy, forecasts: Array, numbers: Array, to_moves: Array) -> Economy:
    """The gradients to the economy, for (measures, paths, factors) gradients to the moves of those paths."""
    _, pull_back = jax.vjp(lambda economy: book.moves(economy, forecasts, numbers), economy)
    return jax.lax.map(pull_back, to_moves)[0]
