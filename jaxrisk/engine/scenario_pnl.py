"""The P&L of a model, in total and by position, with any NaN traced to its cause."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.core.numerics.jit_cache import jit_recent
from jaxrisk.core.revaluation import Book, revalue, unit_outcomes, unit_values
from jaxrisk.core.scenarios.ewma_monte_carlo import LazyScenarios
from jaxrisk.core.scenarios.scenario_sets import Scenarios, ScenarioSet
from jaxrisk.engine.model import Model, scenarios_at
from jaxrisk.engine.padding import Padded
from jaxrisk.errors import InputError

MOST_CELLS = 200_000_000
"""Scenarios x assets of a table that is held whole, as for choosing a portfolio."""
_MOST_KEPT = 25_000_000
"""Simulated scenarios x positions that are held at once."""
_FEWEST_KEPT = 2_000
_CELLS_AT_ONCE = 4_000_000


class PositionPnl(NamedTuple):
    values: np.ndarray
    """(positions,): today's."""
    pnl: np.ndarray
    """(scenarios, positions), all finite. Of simulated scenarios that are too many to hold, only the first."""


@jit_recent
def _unit_outcomes(book: Book, levels: Array, scenarios: ScenarioSet, less: Array, quantities: Array) -> Array:
    # Positions come first in memory, which makes sorting each one's scenarios several times faster.
    return (unit_outcomes(book, levels, scenarios).T - less[:, None]) * quantities[:, None]


_unit_values = jit_recent(unit_values)
_revalue = jit_recent(revalue)


def position_pnl(model: Model, most_cells: int | None = None) -> PositionPnl:
    return next(position_pnls(model, [None], most_cells))


def position_pnls(
    model: Model, moving: Iterable[np.ndarray | None], most_cells: int | None = None
) -> Iterator[PositionPnl]:
    """The same for each choice of the factors that move; None moves them all."""
    scenarios = _held_scenarios(model, most_cells or _MOST_KEPT)
    padded = Padded(model.book, model.quantities, scenarios.shape[0])
    levels = padded.factors(model.run.history.today, 1)
    zeros = np.zeros_like(padded.quantities)
    positions = len(model.ids)

    def outcomes(book: Book, moving: np.ndarray | None, less: np.ndarray, quantities: np.ndarray) -> np.ndarray:
        with jax.enable_x64(model.run.is_double):
            chosen = padded.scenarios(scenarios if moving is None else scenarios.only(moving))
            return np.asarray(_unit_outcomes(book, levels, chosen, less, quantities))

    if model.run.is_double:  # the program for the scenarios also gives today's values, which halves the compiling
        today = padded.book._replace(horizon=np.zeros(()))
        units = outcomes(today, np.zeros(len(model.factors), bool), zeros, zeros + 1)[:, 0].copy()
        subtracted = units
    else:  # outcomes are then changes already
        with jax.enable_x64(False):
            units = np.asarray(_unit_values(padded.book, levels), float)
        subtracted = zeros
    values = units[:positions] * model.quantities + 0.0
    for factors in moving:
        pnl = outcomes(padded.book, factors, subtracted, padded.quantities)[:positions].T.astype(float, copy=False)
        _refuse_missing_prices(model, values, pnl)
        yield PositionPnl(values, pnl)


def unit_pnl(model: Model) -> PositionPnl:
    """The price today, and the P&L in every scenario, of one unit of each position."""
    if len(model.labels) * len(model.ids) > MOST_CELLS:
        raise InputError(f"{model!r} has over {MOST_CELLS:,} scenarios x positions. Draw fewer scenarios.")
    return position_pnl(replace(model, quantities=np.ones(len(model.ids))), MOST_CELLS)


def total_pnl(model: Model) -> np.ndarray:
    """(scenarios,), all finite, without holding any position's P&L."""
    padded = Padded(model.book, model.quantities, len(model.labels))
    with jax.enable_x64(model.run.is_double):
        market = padded.factors(model.market, 1)
        pnl = np.asarray(_revalue(padded.book, padded.quantities, market, padded.scenarios(model.scenarios)), float)
    if np.isfinite(pnl).all():
        return pnl
    first = np.argmin(np.isfinite(pnl), keepdims=True)
    # This names the position, if one is the cause.
    position_pnl(replace(model, scenarios=scenarios_at(model, first), labels=model.labels[first]))
    raise InputError(f"A forward rate passes 400% in {_name(model, first[0])}. Check the curves' units.")


def pnl_under(model: Model, scenarios: Scenarios, labels: pd.Index) -> np.ndarray:
    """`total_pnl` in other scenarios of the same factors."""
    return total_pnl(replace(model, scenarios=scenarios, labels=labels))


def loaded_pnl(model: Model, moving: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """(measures, scenarios) `loadings` @ the P&L if only some factors move. Only scenarios that count are priced."""
    active = np.flatnonzero(loadings.any(axis=0))
    size = min(len(active), max(_CELLS_AT_ONCE // len(moving), 1))
    total = np.zeros(len(loadings))
    for at in range(0, len(active), size):
        index = active[at : at + size]
        padded = np.pad(index, (0, size - len(index)), "edge")
        pnl = pnl_under(model, scenarios_at(model, padded).only(moving), model.labels[padded])
        total += loadings[:, index] @ pnl[: len(index)]
    return total


def _held_scenarios(model: Model, most_cells: int) -> ScenarioSet:
    most = max(most_cells // len(model.ids), _FEWEST_KEPT)
    if isinstance(model.scenarios, LazyScenarios):
        return replace(model.scenarios, size=min(model.scenarios.size, most))
    if model.labels.name == "scenario":
        return scenarios_at(model, slice(most))
    return model.scenarios


def _refuse_missing_prices(model: Model, values: np.ndarray, pnl: np.ndarray) -> None:
    unpriced = np.flatnonzero(~np.isfinite(pnl.sum(axis=0)))
    if not len(unpriced):
        return
    row = unpriced[0]
    place = model.run.inputs.positions.table.place(row)
    if not np.isfinite(values[row]):
        raise InputError(f"{place}: its price today is {values[row]}. Check its terms and its pricer.")
    raise InputError(
        f"{place}: it has no finite price in {_name(model, np.argmin(np.isfinite(pnl[:, row])))}. An option "
        "needs a positive price and volatility, which additive moves may not leave it; a pricer of your own "
        "must be finite at the horizon, also past expiry."
    )


def _name(model: Model, scenario: int | np.integer) -> str:
    label = model.labels[scenario]
    return f"the scenario of {label.date()}" if model.labels.name == "date" else f"scenario {label}"
