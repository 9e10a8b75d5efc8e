"""The assets of an outlook, bought and held, as a source of scenarios."""

from collections.abc import Collection
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.return_sources import Sample, Source
from jaxrisk.economy.outlook import build_outlook, outlook_notes
from jaxrisk.economy.outlook_plan import Portfolio, left_out_notes, read_plan
from jaxrisk.engine.preparation import fresh_seed
from jaxrisk.engine.scenario_pnl import MOST_CELLS
from jaxrisk.errors import InputError


class PlanSource(Source):
    """A portfolio of the plan, with its rebalancing and its stop-loss, can be named as an asset too."""

    simulated, horizon_unit = True, "y"

    def __init__(
        self, settings: dict[str, Any], place: str, horizons: Collection[float | None], assets: list[str] | None
    ) -> None:
        planned = read_plan(settings["plan"], {key: value for key, value in settings.items() if key != "plan"})
        plan, kinds = planned.plan, planned.model.factors["kind"]
        super().__init__(settings, planned.place)
        self.notes += left_out_notes(planned, ("confidence", "benchmarks", "value"))
        self.assets = list(dict.fromkeys([*(each.name for each in plan.asset), *kinds.index[kinds == "index"]]))
        portfolios = {each.name: each for each in plan.portfolio}
        portfolios |= {name: Portfolio(name=name, weights={name: 1}) for name in self.assets}
        self.known, self.horizon, self.has_forecasts = list(portfolios), max(plan.horizons), bool(plan.forecast)
        self.check(chosen := assets or self.assets)
        if not chosen:
            raise InputError(f"{self.place}: it has no asset to choose. Add an [[asset]].")
        self._wanted = sorted({each or self.horizon for each in horizons})
        if (
            self._wanted[-1] > 200
            or plan.paths * len(self._wanted) * len(chosen) * (1 + self.has_forecasts) > MOST_CELLS / 2
        ):
            raise InputError(f"{place}: the horizon is over 200 years, or the paths need over 1.6 GB. Ask for less.")
        # The plan's own horizons stay on the grid, so that the paths are those of `simulate`.
        changes = {"horizons": [*plan.horizons, *self._wanted], "portfolio": [portfolios[name] for name in chosen]}
        self._planned, self._returns = planned._replace(plan=plan.model_copy(update=changes)), cache(self._simulate)
        self.inputs, self.record = planned.inputs, {"paths": plan.paths, "seed": plan.seed}

    def sample(self, horizon: float | None, forecasts: bool, fresh: bool) -> Sample:
        returns = self._returns(fresh)[int(forecasts), self._wanted.index(horizon or 0.0)].T
        return Sample(
            pd.DataFrame(returns, columns=[each.name for each in self._planned.plan.portfolio], copy=False), None
        )

    def _simulate(self, fresh: bool) -> np.ndarray:
        """(cases, horizons, assets, paths)"""
        plan = self._planned.plan
        seed = fresh_seed(plan.seed) if fresh else plan.seed
        outlook = build_outlook(self._planned._replace(plan=plan.model_copy(update={"seed": seed})))
        self.notes += outlook_notes(outlook)
        rows = outlook.rows(np.array(self._wanted))
        return np.concatenate([paths.portfolios[:, rows] - 1 for _, paths in outlook.blocks(plan.paths)], axis=-1)
