"""A plan, prepared as pure functions of the model's parameters and the forecasts."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk import argument_checks
from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.vasicek.outlook_paths import Design, Paths
from jaxrisk.core.vasicek.vasicek_process import Economy, as_arrays
from jaxrisk.economy.outlook_plan import PlanWithModel
from jaxrisk.economy.plan_forecasts import read_crashes, read_forecasts
from jaxrisk.economy.plan_holdings import read_holdings
from jaxrisk.economy.time_grid import point, time_grid
from jaxrisk.errors import InputError, counted, listing
from jaxrisk.files.output.table_export import export_tables
from jaxrisk.notes import SYNTHETIC_NOTE, WarningNote

_CELLS_AT_ONCE, _MOST_STEPS = 1_500_000, 20_000
_CRASH_AND_FORECAST = (
    " Paths with a crash still meet the forecasts. A forecast does not change a crash's probability,"
    " and its own improbability leaves crashes out."
)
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
    design: Design = field(compare=False)
    planned: PlanWithModel = field(compare=False)
    forecast_table: pd.DataFrame = field(compare=False)

    def values(self, economy: Economy, forecasts: AnyArray) -> Array:
        """(paths, cases, horizons, portfolios): each portfolio's value. Works under jit, vmap and grad."""
        rows, value = self.rows(self.horizons), self.planned.plan.value
        return self._map(economy, forecasts, lambda paths: value * paths.portfolios[:, rows])

    def paths(self, economy: Economy, forecasts: AnyArray) -> Array:
        """(paths, cases, times, factors): yields and log indices. Works under jit, vmap and grad."""
        return self._map(economy, forecasts, lambda paths: paths.factors)

    def export(self, file: str | os.PathLike[str], count: int | None = None) -> None:
        """Write the first `count` paths, or all, to a .parquet or .csv file: a row per path, case and time."""
        most = self.planned.plan.paths
        count = most if count is None else argument_checks.whole_number("count", count, most=most)
        keep = [each.path for each in self.planned.inputs if each.path]
        export_tables(Path(file), (self._table(*block) for block in self.blocks(count)), keep)

    def rows(self, times: np.ndarray) -> np.ndarray:
        return np.array([point(self.times, time) for time in times])

    def _block_size(self, count: int) -> int:
        width = len(self.factors) + len(self.portfolios)
        blocks = -(-count // min(max(_CELLS_AT_ONCE // (len(self.times) * width), 16), 4096))
        return -(-count // blocks)

    def _map(self, economy: Economy, forecasts: AnyArray, pick: Callable[[Paths], Array]) -> Array:
        economy, count = as_arrays(economy), self.planned.plan.paths
        if isinstance(forecasts, pd.Series):
            forecasts = forecasts.reindex(self.forecasts.index).to_numpy()
        values, size = jnp.asarray(forecasts, economy.start.dtype), self._block_size(count)
        if (economy.start.shape, values.shape) != (self.factors.shape, self.forecasts.shape):
            raise InputError(f"This outlook has {len(self.factors)} factors and {len(self.forecasts)} forecasts.")
        block = jax.checkpoint(lambda numbers: jnp.moveaxis(pick(self.design.paths(economy, values, numbers)), -1, 0))
        picked = jax.lax.map(block, jnp.arange(-(-count // size) * size).reshape(-1, size))
        return picked.reshape(picked.shape[0] * size, *picked.shape[2:])[:count]

    def blocks(self, count: int) -> Iterator[tuple[int, Paths]]:
        """The first `count` paths in double precision, in blocks, each after its first path's number."""
        size = self._block_size(self.planned.plan.paths)
        with jax.enable_x64(True):
            inputs = jax.device_put((self.design, self.economy, self.forecasts.to_numpy()))
        for first in range(0, count, size):
            with jax.enable_x64(True):
                paths = jax.device_get(_paths(*inputs, first + np.arange(size)))
            paths = Paths(*(each[..., : count - first] for each in paths))
            if not (np.isfinite(paths.factors[:, -1]).all() and np.isfinite(paths.portfolios[:, -1]).all()):
                raise InputError(
                    f"{self.planned.place}: a path is not finite. A yield may fall below -100%, so check theta, a "
                    'and sigma. Or these forecasts are beyond the paper\'s construction: use conditioning = "gaussian".'
                )
            yield first, paths

    def natural(self, factors: np.ndarray) -> np.ndarray:
        """(..., factors, n) with indices as levels."""
        is_index = (self.planned.model.factors["kind"] == "index").to_numpy()[:, None]
        return np.exp(factors, out=factors.copy(), where=is_index)

    def _table(self, first: int, paths: Paths) -> pd.DataFrame:
        cells = np.concatenate(
            [self.natural(np.asarray(paths.factors)), self.planned.plan.value * paths.portfolios], axis=2
        )
        axes = [first + 1 + np.arange(cells.shape[-1]), self.cases, self.times]
        index = pd.MultiIndex.from_product(axes, names=["path", "case", "time"])
        names = [name + " (factor)" * (name in index.names) for name in self.factors]
        names += [name + " (portfolio)" * (name in (*names, *index.names)) for name in self.portfolios]
        return pd.DataFrame(np.moveaxis(cells, -1, 0).reshape(len(index), -1), index, names)


def build_outlook(planned: PlanWithModel) -> Outlook:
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
        design=Design(jax.random.key(np.uint32(plan.seed)), times, *parts, scheme, plan.conditioning),
        planned=planned,
        forecast_table=table,
    )


def outlook_notes(outlook: Outlook) -> list[str]:
    (plan, model, _, _), table = outlook.planned, outlook.forecast_table
    notes = (
        [SYNTHETIC_NOTE] * model.synthetic
        + [f"The model: {model.description}"] * bool(model.description)
        + [*model.notes]
    )
    for name, row in table.iterrows():
        if not row["used"]:
            notes.append(f'Forecast "{name}" follows from the others, and is met through them.')
        elif max(abs(row["z"]), abs(row["z_given_others"])) > 3:
            text = (
                f'Forecast "{name}" is {abs(row["z"]):.1f} deviations from what the model expects, and '
                f"{abs(row['z_given_others']):.1f} given the others. The other factors' response is an extrapolation."
            )
            notes.append(WarningNote(text))
    if plan.crash:
        crashes = listing(f"{each.name} (probability {each.probability:.3g})" for each in plan.crash)
        text = f"{counted(len(plan.crash), 'crash scenario')} added: {crashes}."
        notes.append(text + _CRASH_AND_FORECAST * bool(plan.forecast))
    return notes
