"""A book under full revaluation as a source of scenarios."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.asset_returns import Horizons, ReturnSource, Sample
from jaxrisk.engine.generators.generator_registry import refuse_second_stage
from jaxrisk.engine.model import Model
from jaxrisk.engine.preparation import fresh_seed, prepare
from jaxrisk.engine.scenario_pnl import PositionPnl, unit_pnl
from jaxrisk.engine.settings import DEFAULTS
from jaxrisk.errors import InputError, listing


class BookSource(ReturnSource):
    """Each position is an asset, whatever its quantity: its return is its P&L over its price."""

    default_horizon = float(DEFAULTS["horizon"])
    horizon_unit = "d"
    holdings: pd.DataFrame

    def __init__(self, settings: dict[str, Any], place: str, horizons: Horizons) -> None:
        super().__init__(place)
        if "market" not in settings:
            raise InputError(f"{place}: positions need a market. Add one.")
        for horizon in horizons:
            if horizon is not None and horizon % 1 != 0:
                raise InputError(f"{place}: horizon is {horizon:g}. For a book, give a whole number of trading days.")
        if settings.get("views") and len({horizon or self.default_horizon for horizon in horizons}) > 1:
            raise InputError(
                f"{place}: a view is on the move over one horizon, and the limits have several. "
                "Give each horizon a [[sources]] entry with its own views."
            )
        self._settings = settings
        self._revalued = cache(self._revalue)
        first_horizon = next(iter(horizons)) or self.default_horizon
        model, per_unit = self._revalued(first_horizon, False)
        self._positions = model.run.inputs.positions
        self.assets = list(model.ids)
        self.known_assets = self.assets
        self.holdings = pd.DataFrame({"quantity": model.quantities, "price": per_unit.values}, model.ids)
        self.simulates = model.run.generator.simulates
        self.inputs = list(model.run.input_files)
        self.record = model.run.settings_record()
        del self.record["horizon"]  # each limit states its horizons

    def sample(self, horizon: float | None, forecasts: bool, fresh: bool) -> Sample:
        model, per_unit = self._revalued(horizon, fresh)
        prices = per_unit.values
        returns = per_unit.pnl / np.where(prices == 0, 1, prices)
        nearly_free = model.ids[(returns.max(axis=0) > 100) & (prices > 0)]
        if len(nearly_free):
            self.warn(
                f"{listing(nearly_free)}: its model price is so near zero that some returns are over 10,000%. "
                "It will cost more than that to buy, so do not trust a weight in it."
            )
        return Sample(pd.DataFrame(returns, columns=model.ids, copy=False), model.scenarios.weights)

    def check(self, assets: list[str]) -> None:
        super().check(assets)
        for row in self.holdings.index.get_indexer(assets):
            if not self._positions.funded[row] or not self.holdings["price"].iloc[row] > 1e-12:
                raise InputError(
                    f"{self._positions.table.place(row)}: it takes no money to hold, so it has no weight or return. "
                    "Leave it out with assets = [...], or size it with jaxrisk hedge."
                )

    def order_as_path(self, horizon: float | None, purpose: str) -> None:
        if self.simulates or horizon != 1:  # longer moves overlap
            super().order_as_path(horizon, purpose)
        self._refuse_unequal(horizon, purpose)

    def _revalue(self, horizon: float, fresh: bool) -> tuple[Model, PositionPnl]:
        settings: dict[str, Any] = self._settings | {"horizon": int(horizon)}
        if fresh:
            settings["seed"] = fresh_seed(settings.get("seed", DEFAULTS["seed"]))
        refuse_second_stage(settings.get("method", ""), "A mandate")
        model = prepare(**settings)
        self.notes += model.notes
        return model, unit_pnl(model)
