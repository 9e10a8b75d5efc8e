"""The assets of an outlook, bought and held, as a source of scenarios."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from typing import Any

import jax
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.analyses.allocation.asset_returns import Horizons, ReturnSource, Sample
from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.numerics.stored_programs import default_device
from jaxrisk.core.vasicek.outlook_paths import Design
from jaxrisk.core.vasicek.vasicek_process import Economy
from jaxrisk.economy.outlook import Outlook, build_outlook, outlook_notes
from jaxrisk.economy.outlook_plan import Portfolio, left_out_notes, read_plan
from jaxrisk.engine.parameter_slopes import economy_slopes
from jaxrisk.engine.preparation import fresh_seed
from jaxrisk.engine.scenario_pnl import MOST_CELLS
from jaxrisk.errors import InputError
from jaxrisk.programs.fixed_sizes import in_blocks
from jaxrisk.programs.workers import in_parallel

_MOST_YEARS = 200
_PATHS_AT_ONCE = 512
_MOST_TANGENT_CELLS = 50_000_000


@Program
def _tangents(
    design: Design, economy: Economy, slopes: Economy, forecasts: Array, numbers: Array, rows: Array
) -> Array:
    """(parameters, cases, horizons, assets, paths): the derivatives of the returns."""
    _, along = jax.linearize(lambda economy: design.paths(economy, forecasts, numbers).portfolios[:, rows], economy)
    return jax.lax.map(along, slopes)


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
        self.model = document.model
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

    def sample(self, horizon: float | None, forecasts: bool, fresh: bool) -> Sample:
        usual_returns, fresh_returns = self._returns
        by_case = fresh_returns.result() if fresh else usual_returns
        case = 1 if forecasts else 0
        returns = by_case[case, self._horizon_row(horizon)]
        return Sample(pd.DataFrame(returns.T, columns=self._chosen, copy=False), None)

    def tangents(self, most_paths: int) -> Callable[[float | None, bool], np.ndarray]:
        """By horizon and forecasts, (parameters, the first paths, assets): the derivatives of the usual returns."""
        outlook = build_outlook(self._document)
        cells_a_path = len(self.model.parameters) * len(outlook.cases) * len(self._horizons) * len(self._chosen)
        count = min(self._document.plan.paths, most_paths, max(_MOST_TANGENT_CELLS // cells_a_path, _PATHS_AT_ONCE))
        inputs = (outlook.design, outlook.economy, economy_slopes(self.model), outlook.forecasts.to_numpy())
        rows = outlook.rows(np.array(self._horizons))

        def of_block(numbers: np.ndarray) -> np.ndarray:
            with jax.enable_x64(True):
                return np.asarray(_tangents(*inputs, numbers, rows))

        table = np.concatenate(list(in_parallel(of_block, in_blocks(count, _PATHS_AT_ONCE))), axis=-1)[..., :count]
        return lambda horizon, forecasts: table[:, int(forecasts), self._horizon_row(horizon)].swapaxes(1, 2)

    def refuse_stop_losses(self) -> None:
        """For `tangents`, which do not see one being triggered."""
        for portfolio in self._document.plan.portfolio:
            if portfolio.stop_loss is not None:
                raise InputError(
                    f'{self.place}: uncertainty cannot see the stop-loss of "{portfolio.name}". Remove one.'
                )

    def _horizon_row(self, horizon: float | None) -> int:
        return self._horizons.index(horizon or self.default_horizon)

    def _refuse_too_large(self, paths: int, place: str) -> None:
        cases = 2 if self.has_forecasts else 1
        cells = paths * len(self._horizons) * len(self._chosen) * cases
        if self._horizons[-1] > _MOST_YEARS or cells > MOST_CELLS / 2:  # the fresh paths take as many again
            raise InputError(
                f"{place}: the horizon is over {_MOST_YEARS} years, or the paths need over 1.6 GB. Ask for less."
            )

    @cached_property
    def _returns(self) -> tuple[np.ndarray, Future[np.ndarray]]:
        """The returns of the usual paths, and of the fresh ones, which are drawn while the solver runs."""
        outlook = build_outlook(self._document)
        self.notes += outlook_notes(outlook)
        usual = self._simulate(outlook)
        plan = self._document.plan
        fresh_plan = plan.model_copy(update={"seed": fresh_seed(plan.seed)})
        fresh_outlook = build_outlook(self._document._replace(plan=fresh_plan))
        on_this_device = jax.default_device(default_device())(self._simulate)
        background = ThreadPoolExecutor(1)
        fresh = background.submit(on_this_device, fresh_outlook)
        background.shutdown(wait=False)
        return usual, fresh

    def _simulate(self, outlook: Outlook) -> np.ndarray:
        """(cases, horizons, assets, paths). The second case, if there is one, has the forecasts."""
        rows = outlook.rows(np.array(self._horizons))
        blocks = outlook.blocks(outlook.planned.plan.paths)
        return np.concatenate([paths.portfolios[:, rows] - 1 for _, paths in blocks], axis=-1)
