"""A plan, prepared as pure functions of the model's parameters and the forecasts."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.analyses import arguments
from jaxrisk.analyses.economy.idle import refuse_idle_in_outlook, refuse_measures
from jaxrisk.core.economy.model import Economy, as_arrays
from jaxrisk.core.economy.outlook import Design, Paths
from jaxrisk.core.numerics.arrays import AnyArray
from jaxrisk.economy.grid import point, time_grid
from jaxrisk.economy.holdings import read_holdings
from jaxrisk.economy.plan import PlanInput, Planned, read_plan
from jaxrisk.economy.views import read_crashes, read_forecasts
from jaxrisk.errors import InputError
from jaxrisk.files.export import export_tables

_CELLS_AT_ONCE, _MOST_STEPS = 1_500_000, 20_000
_paths = jax.jit(Design.paths)


@dataclass(frozen=True, repr=False)
class Outlook:
    """`economy` and `forecasts` are the arguments of `values` and `paths`; the rest label their axes."""

    economy: Economy
    forecasts: pd.Series
    """The values that are conditioned on: a yield's level, or an index's log return or log level."""
    cases: pd.Index
    times: np.ndarray
    horizons: np.ndarray
    factors: pd.Index
    portfolios: pd.Index
    _design: Design = field(compare=False)
    _planned: Planned = field(compare=False)
    _forecast_table: pd.DataFrame = field(compare=False)

    def values(self, economy: Economy, forecasts: AnyArray) -> Array:
        """(paths, cases, horizons, portfolios): each portfolio's value. Works under jit, vmap and grad."""
        rows, value = self._rows(self.horizons), self._planned.plan.value
        return self._map(economy, forecasts, lambda paths: value * paths.portfolios[:, rows])

    def paths(self, economy: Economy, forecasts: AnyArray) -> Array:
        """(paths, cases, times, factors): yields and log indices. Works under jit, vmap and grad."""
        return self._map(economy, forecasts, lambda paths: paths.factors)

    def export(self, file: str | os.PathLike[str], count: int | None = None) -> None:
        """Write the first `count` paths, or all, to a .parquet or .csv file: a row per path, case and time."""
        most = self._planned.plan.paths
        count = most if count is None else arguments.whole_number("count", count, most=most)
        keep = [each.path for each in self._planned.inputs if each.path]
        export_tables(Path(file), (self._table(*block) for block in self._blocks(count)), keep)

    def _rows(self, times: np.ndarray) -> np.ndarray:
        return np.array([point(self.times, time) for time in times])

    def _block_size(self, count: int) -> int:
        width = len(self.factors) + len(self.portfolios)
        blocks = -(-count // min(max(_CELLS_AT_ONCE // (len(self.times) * width), 16), 4096))
        return -(-count // blocks)

    def _map(self, economy: Economy, forecasts: AnyArray, pick: Callable[[Paths], Array]) -> Array:
        economy, count = as_arrays(economy), self._planned.plan.paths
        if isinstance(forecasts, pd.Series):
            forecasts = forecasts.reindex(self.forecasts.index).to_numpy()
        values, size = jnp.asarray(forecasts, economy.start.dtype), self._block_size(count)
        if (economy.start.shape, values.shape) != (self.factors.shape, self.forecasts.shape):
            raise InputError(f"This outlook has {len(self.factors)} factors and {len(self.forecasts)} forecasts.")
        block = jax.checkpoint(lambda numbers: jnp.moveaxis(pick(self._design.paths(economy, values, numbers)), -1, 0))
        picked = jax.lax.map(block, jnp.arange(-(-count // size) * size).reshape(-1, size))
        return picked.reshape(picked.shape[0] * size, *picked.shape[2:])[:count]

    def _blocks(self, count: int) -> Iterator[tuple[int, Paths]]:
        """The first `count` paths in double precision, in blocks, each after its first path's number."""
        size = self._block_size(self._planned.plan.paths)
        with jax.enable_x64(True):
            inputs = jax.device_put((self._design, self.economy, self.forecasts.to_numpy()))
        for first in range(0, count, size):
            with jax.enable_x64(True):
                paths = jax.device_get(_paths(*inputs, first + np.arange(size)))
            paths = Paths(*(each[..., : count - first] for each in paths))
            if not (np.isfinite(paths.factors[:, -1]).all() and np.isfinite(paths.portfolios[:, -1]).all()):
                raise InputError(
                    f"{self._planned.place}: a path is not finite. A yield may fall below -100%, so check theta, a "
                    'and sigma. Or these forecasts are beyond the paper\'s construction: use conditioning = "gaussian".'
                )
            yield first, paths

    def _natural(self, factors: np.ndarray) -> np.ndarray:
        """(..., factors, n) with indices as levels."""
        is_index = (self._planned.model.factors["kind"] == "index").to_numpy()[:, None]
        return np.exp(factors, out=factors.copy(), where=is_index)

    def _table(self, first: int, paths: Paths) -> pd.DataFrame:
        cells = np.concatenate(
            [self._natural(np.asarray(paths.factors)), self._planned.plan.value * paths.portfolios], axis=2
        )
        axes = [first + 1 + np.arange(cells.shape[-1]), self.cases, self.times]
        index = pd.MultiIndex.from_product(axes, names=["path", "case", "time"])
        names = [name + " (factor)" * (name in index.names) for name in self.factors]
        names += [name + " (portfolio)" * (name in (*names, *index.names)) for name in self.portfolios]
        return pd.DataFrame(np.moveaxis(cells, -1, 0).reshape(len(index), -1), index, names)


def prepare_outlook(plan: PlanInput, **settings: Any) -> Outlook:
    """Read and check a plan: a TOML file or a dict. `settings`, such as `paths`, replace its own."""
    refuse_measures(settings)
    return read_outlook(plan, settings)


def read_outlook(plan: PlanInput, overrides: Mapping[str, Any]) -> Outlook:
    planned = read_plan(plan, overrides)
    outlook = build_outlook(planned)
    refuse_idle_in_outlook(planned)
    return outlook


def build_outlook(planned: Planned) -> Outlook:
    plan, model = planned.plan, planned.model
    if max([*plan.horizons, *(each.end for each in plan.forecast)]) * plan.steps_per_year > _MOST_STEPS:
        raise InputError(f"{planned.place}: it has over {_MOST_STEPS:,} time steps. Lower steps_per_year.")
    times, scheme = time_grid(plan), plan.scheme or model.scheme
    if len(times) < 2 or point(times, min(plan.horizons)) == 0:
        raise InputError(f"{planned.place}: a horizon is too short. Give horizons in years, from a day up.")
    if scheme == "euler" and (model.factors["a"] * np.diff(times).max() > 1).any():
        raise InputError(
            f'{planned.place}: Euler steps this long overshoot. Raise steps_per_year, or use scheme = "exact".'
        )
    forecasts, table = read_forecasts(planned, times, scheme)
    parts = forecasts, read_crashes(planned, times), read_holdings(planned, times)
    return Outlook(
        economy=model.economy,
        forecasts=table.loc[table["used"], "value"],
        cases=pd.Index(["unconditional", "conditional"][: 1 + (forecasts is not None)], name="case"),
        times=times,
        horizons=np.unique(plan.horizons).astype(float),
        factors=model.factors.index,
        portfolios=pd.Index([each.name for each in plan.portfolio], name="portfolio"),
        _design=Design(jax.random.key(np.uint32(plan.seed)), times, *parts, scheme, plan.conditioning),
        _planned=planned,
        _forecast_table=table,
    )
