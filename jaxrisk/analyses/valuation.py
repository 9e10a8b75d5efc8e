"""The P&L of a model, in total and by position, with any NaN traced to its cause."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import jax
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.analyses.model import Model, scenarios_at
from jaxrisk.analyses.padding import Padded
from jaxrisk.core.numerics.compiling import jit_recent
from jaxrisk.core.revaluation import Book, revalue, unit_outcomes, unit_values
from jaxrisk.core.scenarios.ewma import LazyScenarios
from jaxrisk.core.scenarios.moves import Scenarios, ScenarioSet
from jaxrisk.errors import InputError

_MOST_CELLS = 25_000_000
"""Simulated scenarios x positions that are held at once."""
_FEWEST_KEPT = 2_000


@jit_recent
def _unit_outcomes(book: Book, levels: Array, scenarios: ScenarioSet, less: Array, quantities: Array) -> Array:
    # Positions come first in memory, which makes sorting each one's scenarios several times faster.
    return (unit_outcomes(book, levels, scenarios).T - less[:, None]) * quantities[:, None]


_unit_values, _revalue = jit_recent(unit_values), jit_recent(revalue)


def position_pnl(model: Model, most_cells: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Each position's value today, and its (scenarios, positions) P&L, all finite.

    Of simulated scenarios that are too many to hold, it takes the first.
    """
    return next(position_pnls(model, [None], most_cells))


def position_pnls(
    model: Model, moving: Iterable[np.ndarray | None], most_cells: int | None = None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The same for each choice of the factors that move."""
    scenarios, most = model.scenarios, max((most_cells or _MOST_CELLS) // len(model.ids), _FEWEST_KEPT)
    if isinstance(scenarios, LazyScenarios):
        scenarios = replace(scenarios, size=min(scenarios.size, most))
    elif model.labels.name == "scenario":
        scenarios = scenarios_at(model, slice(most))
    padded, double = Padded(model.book, model.quantities, scenarios.shape[0]), model._context.double
    levels, ones = padded.factors(model._context.history.today, 1), np.ones_like(padded.quantities)

    def outcomes(book: Book, moving: np.ndarray | None, less: np.ndarray, quantities: np.ndarray) -> np.ndarray:
        with jax.enable_x64(double):
            own = padded.scenarios(scenarios if moving is None else scenarios.only(moving))
            return np.asarray(_unit_outcomes(book, levels, own, less, quantities))

    if double:  # the program for the scenarios also gives today's values, which halves the time to compile
        today = padded.book._replace(horizon=np.zeros(()))
        units = outcomes(today, np.zeros(len(model.factors), bool), 0 * ones, ones)[:, 0].copy()
    else:
        with jax.enable_x64(False):
            units = np.asarray(_unit_values(padded.book, levels), float)
    values = units[: len(model.ids)] * model.quantities + 0.0
    for each in moving:
        pnl = outcomes(padded.book, each, units * double, padded.quantities)[: len(model.ids)].T.astype(
            float, copy=False
        )
        _refuse_missing_prices(model, values, pnl)
        yield values, pnl


def _refuse_missing_prices(model: Model, values: np.ndarray, pnl: np.ndarray) -> None:
    for row in np.flatnonzero(~np.isfinite(pnl.sum(axis=0)))[:1]:
        place = model._context.loaded.positions.table.place(row)
        if not np.isfinite(values[row]):
            raise InputError(f"{place}: its price today is {values[row]}. Check its terms and its pricer.")
        raise InputError(
            f"{place}: it has no finite price in {_name(model, np.argmin(np.isfinite(pnl[:, row])))}. An option "
            "needs a positive price and volatility, which additive moves may not leave it; a pricer of your own "
            "must be finite at the horizon, also past expiry."
        )


def total_pnl(model: Model) -> np.ndarray:
    """(scenarios,), all finite, without holding any position's P&L."""
    padded = Padded(model.book, model.quantities, len(model.labels))
    with jax.enable_x64(model._context.double):
        market, scenarios = padded.factors(model.market, 1), padded.scenarios(model.scenarios)
        pnl = np.asarray(_revalue(padded.book, padded.quantities, market, scenarios), float)
    if len(bad := np.flatnonzero(~np.isfinite(pnl))[:1]):
        position_pnl(replace(model, scenarios=scenarios_at(model, bad), labels=model.labels[bad]))
        raise InputError(f"A forward rate passes 400% in {_name(model, bad[0])}. Check the curves' units.")
    return pnl


def pnl_under(model: Model, scenarios: Scenarios, labels: pd.Index) -> np.ndarray:
    """`total_pnl` in other scenarios of the same factors."""
    return total_pnl(replace(model, scenarios=scenarios, labels=labels))


def _name(model: Model, scenario: int | np.integer) -> str:
    label = model.labels[scenario]
    return f"the scenario of {label.date()}" if model.labels.name == "date" else f"scenario {label}"
