"""The assets of an outlook, bought and held, as a source of scenarios."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.asset_returns import Horizons, ReturnSource, Sample
from jaxrisk.economy.outlook import build_outlook, outlook_notes
from jaxrisk.economy.outlook_plan import Portfolio, left_out_notes, read_plan
from jaxrisk.engine.preparation import fresh_seed
from jaxrisk.engine.scenario_pnl import MOST_CELLS
from jaxrisk.errors import InputError

_MOST_YEARS = 200


class OutlookSource(ReturnSource):
    """A portfolio of the plan, with its rebalancing and its stop-loss, can be named as an asset too."""

    simulates = True
    horizon_unit = "y"
    default_horizon: float

    def __init__(self, settings: dict[str, Any], place: str, horizons: Horizons, assets: list[str] | None) -> None:
        overrides = {key: value for key, value in settings.items() if key != "plan"}
        document = read_plan(settings["plan"], overrides)
        plan = document.plan
        super().__init__(document.place)
        self.notes += left_out_notes(document, ("confidence", "benchmarks", "value"))
        self.inputs = document.inputs
        self.record = {"paths": plan.paths, "seed": plan.seed}
        self.default_horizon = max(plan.horizons)
        self.has_forecasts = bool(plan.forecast)

        kinds = document.model.factors["kind"]
        indices = kinds.index[kinds == "index"]
        self.assets = list(dict.fromkeys([*(asset.name for asset in plan.asset), *indices]))
        portfolios = {portfolio.name: portfolio for portfolio in plan.portfolio}
        portfolios |= {name: Portfolio(name=name, weights={name: 1}) for name in self.assets}
        self.known_assets = list(portfolios)
        self._chosen = assets or self.assets
        self.check(self._chosen)
        if not self._chosen:
            raise InputError(f"{self.place}: it has no asset to choose. Add an [[asset]].")
        self._horizons = sorted({horizon or self.default_horizon for horizon in horizons})
        self._refuse_too_large(plan.paths, place)

        changes = {
            "horizons": [*plan.horizons, *self._horizons],  # the plan's stay, so that the paths are those of `simulate`
            "portfolio": [portfolios[name] for name in self._chosen],
        }
        self._document = document._replace(plan=plan.model_copy(update=changes))
        self._returns = cache(self._simulate)

    def sample(self, horizon: float | None, forecasts: bool, fresh: bool) -> Sample:
        case = 1 if forecasts else 0
        returns = self._returns(fresh)[case, self._horizons.index(horizon or self.default_horizon)]
        return Sample(pd.DataFrame(returns.T, columns=self._chosen, copy=False), None)

    def _refuse_too_large(self, paths: int, place: str) -> None:
        cases = 2 if self.has_forecasts else 1
        cells = paths * len(self._horizons) * len(self._chosen) * cases
        if self._horizons[-1] > _MOST_YEARS or cells > MOST_CELLS / 2:  # the fresh paths take as many again
            raise InputError(
                f"{place}: the horizon is over {_MOST_YEARS} years, or the paths need over 1.6 GB. Ask for less."
            )

    def _simulate(self, fresh: bool) -> np.ndarray:
        """(cases, horizons, assets, paths). The second case, if there is one, has the forecasts."""
        plan = self._document.plan
        if fresh:
            plan = plan.model_copy(update={"seed": fresh_seed(plan.seed)})
        outlook = build_outlook(self._document._replace(plan=plan))
        self.notes += outlook_notes(outlook)
        rows = outlook.rows(np.array(self._horizons))
        return np.concatenate([paths.portfolios[:, rows] - 1 for _, paths in outlook.blocks(plan.paths)], axis=-1)
