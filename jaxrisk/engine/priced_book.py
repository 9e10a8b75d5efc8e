"""A book's P&L in its scenarios, and each position's part in any figure that is a weighted sum of that P&L."""

from dataclasses import replace
from types import NoneType

import numpy as np

from jaxrisk.engine.greeks import RowGreeks, row_greeks
from jaxrisk.engine.model import Model
from jaxrisk.engine.row_underlyings import row_underlyings
from jaxrisk.engine.scenario_pnl import loaded_unit_pnl, position_pnl, total_pnl


class PricedBook:
    """A pickle or a deep copy of one is None, as its market is large and its pricers may not allow either.

    Attributes:
        values: (positions,): today's.
        pnl: (scenarios,): the book's.
        position_pnl: (scenarios, positions). Of simulated scenarios that are too many to hold, only the first.
    """

    def __init__(
        self,
        model: Model,
        values: np.ndarray,
        pnl: np.ndarray,
        position_pnl: np.ndarray,
        greeks: RowGreeks | None = None,
    ) -> None:
        self.model = model
        self.values = values
        self.pnl = pnl
        self.position_pnl = position_pnl
        self._greeks = greeks

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        return NoneType, ()

    @property
    def greeks(self) -> RowGreeks:
        if self._greeks is None:
            self._greeks = row_greeks(self.model)
        return self._greeks

    @property
    def underlyings(self) -> np.ndarray:
        """(positions,): the price that each is on. One that has parts is on none."""
        run = self.model.run
        position = run.rows.ownership.position
        is_alone = np.bincount(position)[position] == 1
        names = np.full(len(self.values), "", object)
        names[position[is_alone]] = row_underlyings(run.rows.book, run.history, run.inputs.settings.base).name[is_alone]
        return names

    def pnl_of(self, held: np.ndarray) -> np.ndarray:
        """(scenarios,): that of the positions which are true in `held`."""
        if len(self.position_pnl) == len(self.pnl):
            return self.position_pnl[:, held].sum(axis=1)
        return total_pnl(replace(self.model, quantities=self.model.quantities * held))

    def contributions(self, loadings: np.ndarray) -> np.ndarray:
        """(figures, positions), for the figures that are (figures, scenarios) `loadings` @ P&L."""
        if len(self.position_pnl) == len(self.pnl):
            return loadings @ self.position_pnl + 0.0
        active = np.flatnonzero(loadings.any(axis=0))
        return loaded_unit_pnl(self.model, active, loadings[:, active]) * self.model.quantities + 0.0


def priced(model: Model) -> PricedBook:
    values, by_position = position_pnl(model)
    covers_all_scenarios = len(by_position) == len(model.labels)
    pnl = by_position.sum(axis=1) if covers_all_scenarios else total_pnl(model)
    return PricedBook(model, values, pnl, by_position)
