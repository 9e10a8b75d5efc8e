"""The P&L of a model, in total and by position, with any NaN traced to its cause."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.analyses.model import Model, moves_of
from jaxrisk.core.revaluation import Book, revalue, unit_horizon_values, unit_values
from jaxrisk.core.scenarios.ewma import LazyScenarios
from jaxrisk.core.scenarios.moves import Scenarios, ScenarioSet
from jaxrisk.errors import InputError

_MOST_CELLS = 25_000_000
"""Simulated scenarios x positions that are held at once."""
_FEWEST_KEPT = 2_000


@jax.jit
def _values_and_pnl(book: Book, quantities: Array, levels: Array, scenarios: ScenarioSet) -> tuple[Array, Array]:
    today = unit_values(book, levels)
    # Positions come first in memory, which makes sorting each one's scenarios several times faster.
    pnl = (unit_horizon_values(book, levels, scenarios).T - today[:, None]) * quantities[:, None]
    return today * quantities, pnl


def position_pnl(model: Model, most_cells: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Each position's value today, and its (scenarios, positions) P&L, all finite.

    Of simulated scenarios that are too many to hold, it takes the first.
    """
    scenarios, most = model.scenarios.weighted(None), max((most_cells or _MOST_CELLS) // len(model.ids), _FEWEST_KEPT)
    if isinstance(scenarios, LazyScenarios):
        scenarios = replace(scenarios, size=min(scenarios.size, most))
    elif model.labels.name == "scenario":
        scenarios = Scenarios(scenarios.select(slice(most)), scenarios.additive)
    with jax.enable_x64(True):
        arrays = _values_and_pnl(model.book, model.quantities, model._context.history.today, scenarios)
    values, pnl = (np.asarray(array).T for array in arrays)
    for row in np.flatnonzero(~np.isfinite(pnl.sum(axis=0)))[:1]:
        place = model._context.loaded.positions.table.place(row)
        if not np.isfinite(values[row]):
            raise InputError(f"{place}: its price today is {values[row]}. Check its terms and its pricer.")
        raise InputError(
            f"{place}: it has no finite price in {_name(model, np.argmin(np.isfinite(pnl[:, row])))}. An option "
            "needs a positive price and volatility, which additive moves may not leave it; a pricer of your own "
            "must be finite at the horizon, also past expiry."
        )
    return values + 0.0, pnl


def total_pnl(model: Model) -> np.ndarray:
    """(scenarios,), all finite, without holding any position's P&L."""
    scenarios = model.scenarios.weighted(None)  # so that methods of one shape share a compilation
    with jax.enable_x64(True):
        pnl = np.asarray(revalue(model.book, model.quantities, model.market, scenarios))
    if len(bad := np.flatnonzero(~np.isfinite(pnl))[:1]):
        alone = Scenarios(moves_of(scenarios, bad), scenarios.additive)
        position_pnl(replace(model, scenarios=alone, labels=model.labels[bad]))
        raise InputError(f"A forward rate passes 400% in {_name(model, bad[0])}. Check the curves' units.")
    return pnl


def pnl_of_moves(model: Model, moves: np.ndarray, labels: pd.Index) -> np.ndarray:
    """`total_pnl` on other moves of the same factors."""
    return total_pnl(replace(model, scenarios=Scenarios(moves, model.scenarios.additive), labels=labels))


def _name(model: Model, scenario: int | np.integer) -> str:
    label = model.labels[scenario]
    return f"the scenario of {label.date()}" if model.labels.name == "date" else f"scenario {label}"
