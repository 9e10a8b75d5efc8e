"""The P&L of a model, in total and by position, with any NaN traced to its cause."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxrisk.core.scenarios.ewma_monte_carlo import LazyScenarios
from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.engine.model import Model, markets_under, scenario_chunks, scenarios_at
from jaxrisk.engine.whole_book import whole_book_pnl
from jaxrisk.errors import InputError
from jaxrisk.programs.block_book import BlockBook
from jaxrisk.progress import step

MOST_CELLS = 200_000_000
"""Scenarios x assets of a table that is held whole, as for choosing a portfolio."""
_MOST_KEPT = 25_000_000
"""Simulated scenarios x positions that are held at once."""
_FEWEST_KEPT = 2_000


class PositionPnl(NamedTuple):
    values: np.ndarray
    """(positions,): today's."""
    pnl: np.ndarray
    """(scenarios, positions), all finite. Of simulated scenarios that are too many to hold, only the first."""


class _Pricing:
    """One unit of each position of a book, from its value today."""

    def __init__(self, model: Model, book: BlockBook) -> None:
        self._model = model
        self._book = book
        self.values = book.values_today(model.run.history.today)

    def pnl(self, index: np.ndarray, moving: np.ndarray | None = None) -> np.ndarray:
        """(scenarios, positions), if only the factors move that are true in `moving`."""
        # Positions come first in memory, which makes sorting each one's scenarios several times faster.
        pnl = np.empty((len(self.values), len(index)))
        with step("Pricing the scenarios", len(index)) as advance:
            for chunk, scenarios in scenario_chunks(self._model, index):
                markets = markets_under(self._model, scenarios if moving is None else scenarios.only(moving))
                if self._model.run.is_double:
                    np.subtract(self._book.values(markets), self.values[:, None], out=pnl[:, chunk])
                else:
                    pnl[:, chunk] = self._book.value_changes(markets)
                advance(len(markets.changes))
        return pnl.T


def position_pnl(model: Model) -> PositionPnl:
    return at_quantities(model, unit_pnl_at(model, held_scenarios(model)))


def held_scenarios(model: Model) -> np.ndarray:
    """The numbers of the scenarios whose P&L is held by position."""
    count = len(model.labels)
    if model.labels.name == "scenario":
        count = min(count, max(_MOST_KEPT // len(model.ids), _FEWEST_KEPT))
    return np.arange(count)


def unit_pnl(model: Model) -> PositionPnl:
    """The price today, and the P&L in every scenario, of one unit of each position."""
    if len(model.labels) * len(model.ids) > MOST_CELLS:
        raise InputError(f"{model!r} has over {MOST_CELLS:,} scenarios x positions. Draw fewer scenarios.")
    return unit_pnl_at(model, np.arange(len(model.labels)))


def unit_pnl_at(model: Model, index: np.ndarray) -> PositionPnl:
    """The same in some scenarios."""
    book = BlockBook(model.book, len(held_scenarios(model)), is_double=model.run.is_double)
    pricing = _Pricing(model, book)
    pnl = pricing.pnl(index)
    _refuse_missing_prices(model, pricing.values, pnl, index)
    return PositionPnl(pricing.values, pnl)


def loaded_unit_pnl(model: Model, active: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """(measures, positions): (measures, active scenarios) `loadings` @ the P&L of one unit in the `active` ones."""
    at_once = len(held_scenarios(model))
    total = np.zeros((len(loadings), len(model.ids)))
    for start in range(0, len(active), at_once):
        part = slice(start, start + at_once)
        total += loadings[:, part] @ unit_pnl_at(model, active[part]).pnl
    return total


def at_quantities(model: Model, of_units: PositionPnl) -> PositionPnl:
    """`of_units` is scaled in place, as its table may be large."""
    pnl = of_units.pnl
    pnl *= model.quantities
    return PositionPnl(of_units.values * model.quantities + 0.0, pnl)


def total_pnl(model: Model) -> np.ndarray:
    """(scenarios,), all finite, without holding any position's P&L."""
    if isinstance(model.scenarios, LazyScenarios) and len(held_scenarios(model)) < len(model.labels):
        pnl = whole_book_pnl(model)
        _refuse_missing_total(model, pnl, np.arange(len(pnl)))
        return pnl
    return next(total_pnls(model, np.arange(len(model.labels)), [None]))


def total_pnls(model: Model, index: np.ndarray, moving: Iterable[np.ndarray | None]) -> Iterator[np.ndarray]:
    """The same in some scenarios, for each choice of the factors that move; None moves them all."""
    count = len(held_scenarios(model))
    pricing = _Pricing(model, BlockBook.holding(model.book, model.quantities, count, is_double=model.run.is_double))
    for factors in moving:
        pnl = pricing.pnl(index, factors)[:, 0]
        _refuse_missing_total(model, pnl, index, factors)
        yield pnl


def pnl_under(model: Model, scenarios: Scenarios, labels: pd.Index) -> np.ndarray:
    """`total_pnl` in other scenarios of the same factors."""
    return total_pnl(replace(model, scenarios=scenarios, labels=labels))


def _refuse_missing_total(model: Model, pnl: np.ndarray, index: np.ndarray, moving: np.ndarray | None = None) -> None:
    if np.isfinite(pnl).all():
        return
    first = index[np.argmin(np.isfinite(pnl), keepdims=True)]
    scenarios = scenarios_at(model, first)
    if moving is not None:
        scenarios = scenarios.only(moving)
    # This names the position, if one is the cause.
    position_pnl(replace(model, scenarios=scenarios, labels=model.labels[first]))
    raise InputError(f"A forward rate passes 400% in {_name(model, first[0])}. Check the curves' units.")


def _refuse_missing_prices(model: Model, values: np.ndarray, pnl: np.ndarray, index: np.ndarray) -> None:
    unpriced = np.flatnonzero(~np.isfinite(pnl.sum(axis=0)))
    if not len(unpriced):
        return
    row = unpriced[0]
    place = model.run.inputs.positions.table.place(row)
    if not np.isfinite(values[row]):
        raise InputError(f"{place}: its price today is {values[row]}. Check its terms and its pricer.")
    scenario = index[np.argmin(np.isfinite(pnl[:, row]))]
    raise InputError(
        f"{place}: it has no finite price in {_name(model, scenario)}. An option "
        "needs a positive price and volatility, which additive moves may not leave it; a pricer of your own "
        "must be finite at the horizon, also past expiry."
    )


def _name(model: Model, scenario: int | np.integer) -> str:
    label = model.labels[scenario]
    return f"the scenario of {label.date()}" if model.labels.name == "date" else f"scenario {label}"
