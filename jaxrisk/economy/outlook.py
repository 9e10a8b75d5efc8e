"""A plan, prepared as pure functions of the model's parameters and the forecasts."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk import argument_checks
from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.vasicek.curve_economy import CurveEconomy
from jaxrisk.core.vasicek.outlook_paths import Design, Paths
from jaxrisk.core.vasicek.vasicek_process import Economy, as_arrays
from jaxrisk.economy.outlook_plan import Plan, PlanWithModel
from jaxrisk.economy.plan_forecasts import read_crashes, read_forecasts
from jaxrisk.economy.plan_holdings import read_holdings
from jaxrisk.economy.time_grid import nearest_point, time_grid
from jaxrisk.errors import InputError, counted, listing
from jaxrisk.files.output.table_export import export_tables
from jaxrisk.notes import SYNTHETIC_NOTE, WarningNote
from jaxrisk.programs.workers import in_parallel

_CELLS_AT_ONCE = 400_000
_BLOCKS_AT_ONCE = 16
"""So many blocks are drawn side by side before the caller takes them, which bounds the memory."""
_MOST_STEPS = 20_000
_FAR_OUT = 3
"""A forecast that is more standard deviations than this from the model's mean gets a warning."""


@dataclass(frozen=True, repr=False)
class Outlook:
    """A plan as the pure functions `values` and `paths`, with their arguments and the labels of their axes.

    `prepare_outlook` makes one. The attributes `design`, `planned` and `forecast_table`, and the methods `rows` and
    `blocks`, serve only jaxrisk's analyses, and may change in any release.

    Attributes:
        economy: the model's parameters, which are the first argument of `values` and `paths`. Those of a curve
            model are of its curve factors and its indices.
        forecasts: their second argument. By name, the values that are conditioned on: a yield's level, or an index's
            log return or log level. A forecast that the others imply is left out.
        cases: "unconditional", and then "conditional" if any forecast is conditioned on.
        times: the time grid, in years from 0.
        horizons: the times at which `values` are given, in rising order.
        factors: the name of each factor.
        portfolios: the name of each portfolio.
        design: the seed, forecasts, crashes and holdings as arrays. It may change in any release.
        planned: the checked plan and its model. It may change in any release.
        forecast_table: every forecast beside what the model expects. It may change in any release.
    """

    economy: Economy
    forecasts: pd.Series
    cases: pd.Index
    times: np.ndarray
    horizons: np.ndarray
    factors: pd.Index
    portfolios: pd.Index
    design: Design = field(compare=False)
    planned: PlanWithModel = field(compare=False)
    forecast_table: pd.DataFrame = field(compare=False)

    def values(self, economy: Economy, forecasts: AnyArray) -> Array:
        """Each portfolio's value on each path. It works under jit, vmap and grad, and always makes the same draws.

        Args:
            economy: parameters in the shape of `self.economy`, whose precision is that of the result.
            forecasts: (forecasts,) in the order of `self.forecasts`, or a Series by name.

        Returns:
            (paths, cases, horizons, portfolios), in the money of the plan's `value`.
        """
        rows = self.rows(self.horizons)
        value_today = self.planned.plan.value
        return self._over_all_paths(economy, forecasts, lambda paths: value_today * paths.portfolios[:, rows])

    def paths(self, economy: Economy, forecasts: AnyArray) -> Array:
        """The factors on each path. It works under jit, vmap and grad, and always makes the same draws.

        Args:
            economy: as for `values`.
            forecasts: as for `values`.

        Returns:
            (paths, cases, times, factors): yields as decimals, and the logarithms of indices.
        """
        return self._over_all_paths(economy, forecasts, lambda paths: paths.factors)

    def export(self, file: str | os.PathLike[str], count: int | None = None) -> None:
        """Write the levels of the factors and the values of the portfolios, with a row per path, case and time.

        Args:
            file: a .parquet or .csv file, which must not be one of the plan's inputs.
            count: write only the first so many paths.
        """
        all_paths = self.planned.plan.paths
        count = all_paths if count is None else argument_checks.whole_number("count", count, most=all_paths)
        tables = (self._export_table(first, paths) for first, paths in self.blocks(count))
        protected = [input_file.path for input_file in self.planned.inputs if input_file.path]
        export_tables(Path(file), tables, protected)

    def rows(self, times: np.ndarray) -> np.ndarray:
        """The positions of `times` on the time grid. It serves jaxrisk's analyses, and may change in any release."""
        return np.array([nearest_point(self.times, time) for time in times])

    def blocks(self, count: int) -> Iterator[tuple[int, Paths]]:
        """The first `count` paths in double precision, in blocks, each after the number of its first path.

        It serves jaxrisk's analyses, and may change in any release.
        """
        size = self._block_size()
        with jax.enable_x64(True):
            inputs = jax.device_put((self.design, self.economy, self.forecasts.to_numpy()))

        def block(first: int) -> tuple[int, Paths]:
            with jax.enable_x64(True):
                padded = jax.device_get(_paths(*inputs, first + np.arange(size)))
            paths = Paths(*(array[..., : count - first] for array in padded))
            _refuse_infinite(paths, self.planned.place)
            return first, paths

        firsts = range(0, count, size)
        for at in range(0, len(firsts), _BLOCKS_AT_ONCE):
            yield from in_parallel(block, firsts[at : at + _BLOCKS_AT_ONCE])

    def _block_size(self) -> int:
        """Blocks are of one size, so that one compiled program serves them all."""
        count = self.planned.plan.paths
        cells_per_path = len(self.times) * (len(self.factors) + len(self.portfolios))
        largest = min(max(_CELLS_AT_ONCE // cells_per_path, 16), 4096)
        blocks = math.ceil(count / largest)
        return math.ceil(count / blocks)

    def _over_all_paths(self, economy: Economy, forecasts: AnyArray, pick: Callable[[Paths], Array]) -> Array:
        """What `pick` takes from each block of paths, joined with the paths on the first axis."""
        economy = as_arrays(economy)
        if isinstance(forecasts, pd.Series):
            forecasts = forecasts.reindex(self.forecasts.index).to_numpy()
        forecast_values = jnp.asarray(forecasts, economy.start.dtype)
        if isinstance(economy, CurveEconomy) != isinstance(self.economy, CurveEconomy):
            raise InputError("This economy is of another kind of model. Use model.economy_at, or economy._replace.")
        if economy.start.shape != self.economy.start.shape or forecast_values.shape != self.forecasts.shape:
            raise InputError(f"This outlook has {len(self.factors)} factors and {len(self.forecasts)} forecasts.")

        @jax.checkpoint
        def block(numbers: Array) -> Array:
            paths = self.design.paths(economy, forecast_values, numbers)
            return jnp.moveaxis(pick(paths), -1, 0)

        count = self.planned.plan.paths
        size = self._block_size()
        padded_count = math.ceil(count / size) * size
        picked = jax.lax.map(block, jnp.arange(padded_count).reshape(-1, size))
        return picked.reshape(padded_count, *picked.shape[2:])[:count]

    def _export_table(self, first: int, paths: Paths) -> pd.DataFrame:
        levels = np.moveaxis(path_levels(self.planned, paths), -1, 0)
        numbers = first + 1 + np.arange(len(levels))
        index = pd.MultiIndex.from_product([numbers, self.cases, self.times], names=["path", "case", "time"])
        columns = [f"{name} (factor)" if name in index.names else name for name in self.factors]
        taken = {*index.names, *columns}
        columns += [f"{name} (portfolio)" if name in taken else name for name in self.portfolios]
        return pd.DataFrame(levels.reshape(len(index), -1), index, columns)


@partial(Program, effort=3)
def _paths(design: Design, economy: Economy, forecasts: Array, numbers: Array) -> Paths:
    return design.paths(economy, forecasts, numbers)


def path_levels(planned: PlanWithModel, paths: Paths) -> np.ndarray:
    """(cases, times, factors + portfolios, paths): yields, the levels of indices, and the values of portfolios."""
    factors = np.asarray(paths.factors)
    is_index = (planned.model.factors["kind"] == "index").to_numpy()
    factor_levels = np.exp(factors, out=factors.copy(), where=is_index[:, None])
    return np.concatenate([factor_levels, planned.plan.value * paths.portfolios], axis=2)


def _refuse_infinite(paths: Paths, place: str) -> None:
    if not (np.isfinite(paths.factors[:, -1]).all() and np.isfinite(paths.portfolios[:, -1]).all()):
        raise InputError(
            f"{place}: a path is not finite. A yield may fall below -100%, so check theta, a "
            'and sigma. Or these forecasts are beyond the paper\'s construction: use conditioning = "gaussian".'
        )


def build_outlook(planned: PlanWithModel) -> Outlook:
    plan, model = planned.plan, planned.model
    scheme = plan.scheme or model.scheme
    times = _checked_times(planned, scheme)
    forecasts, table = read_forecasts(planned, times, scheme)
    crashes = read_crashes(planned, times)
    holdings = read_holdings(planned, times)
    cases = ["unconditional"] if forecasts is None else ["unconditional", "conditional"]
    return Outlook(
        economy=model.economy,
        forecasts=table.loc[table["used"], "value"],
        cases=pd.Index(cases, name="case"),
        times=times,
        horizons=np.unique(plan.horizons).astype(float),
        factors=model.factors.index,
        portfolios=pd.Index([portfolio.name for portfolio in plan.portfolio], name="portfolio"),
        design=Design(np.uint32(plan.seed), times, forecasts, crashes, holdings, scheme, plan.conditioning),
        planned=planned,
        forecast_table=table,
    )


def _checked_times(planned: PlanWithModel, scheme: str) -> np.ndarray:
    plan, model, place, _ = planned
    if plan.end * plan.steps_per_year > _MOST_STEPS:
        raise InputError(f"{place}: it has over {_MOST_STEPS:,} time steps. Lower steps_per_year.")
    times = time_grid(plan)
    if len(times) < 2 or nearest_point(times, min(plan.horizons)) == 0:
        raise InputError(f"{place}: a horizon is too short. Give horizons in years, from a day up.")
    longest_step = np.diff(times).max()
    if scheme == "euler" and (model.economy.a * longest_step > 1).any():
        raise InputError(f'{place}: Euler steps this long overshoot. Raise steps_per_year, or use scheme = "exact".')
    return times


def outlook_notes(outlook: Outlook) -> list[str]:
    """The notes on the model, the forecasts and the crashes, for any analysis that draws from the outlook."""
    plan, model, _, _ = outlook.planned
    notes = []
    if model.synthetic:
        notes.append(SYNTHETIC_NOTE)
    if model.description:
        notes.append(f"The model: {model.description}")
    notes += model.notes
    notes += _forecast_notes(outlook.forecast_table)
    if plan.crash:
        notes.append(_crash_note(plan))
    if plan.crash and model.curve_factors is not None:
        notes.append("A crash that names a yield moves the whole curve, as the model expects it to given that move.")
    return notes


def _forecast_notes(table: pd.DataFrame) -> list[str]:
    notes = []
    for name, row in table.iterrows():
        if not row["used"]:
            notes.append(f'Forecast "{name}" follows from the others, and is met through them.')
        elif max(abs(row["z"]), abs(row["z_given_others"])) > _FAR_OUT:
            text = (
                f'Forecast "{name}" is {abs(row["z"]):.1f} deviations from what the model expects, and '
                f"{abs(row['z_given_others']):.1f} given the others. The other factors' response is an extrapolation."
            )
            notes.append(WarningNote(text))
    return notes


def _crash_note(plan: Plan) -> str:
    crashes = listing(f"{crash.name} (probability {crash.probability:.3g})" for crash in plan.crash)
    note = f"{counted(len(plan.crash), 'crash scenario')} added: {crashes}."
    if plan.forecast:
        note += (
            " Paths with a crash still meet the forecasts. A forecast does not change a crash's probability,"
            " and its own improbability leaves crashes out."
        )
    return note
