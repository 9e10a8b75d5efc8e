"""Assets' returns by scenario: from a table, from a book under full revaluation, or from an outlook."""

from collections.abc import Collection
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.mandate import Scenarios
from jaxrisk.analyses.allocation.weight_limits import refuse_unknown
from jaxrisk.core.measures.sample_checks import by_label
from jaxrisk.engine.model import Model
from jaxrisk.engine.preparation import fresh_seed, prepare
from jaxrisk.engine.scenario_pnl import unit_pnl
from jaxrisk.errors import InputError, listing, suggest
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.layout.returns_matrix import Matrix, open_matrix
from jaxrisk.market.market_sources import UNIT_SIZES
from jaxrisk.notes import SYNTHETIC_NOTE, WarningNote

"""Scenarios x assets that are held at once: 1.6 GB."""
_PROBABILITY = ("probability", "probabilities", "prob", "weight", "weights")
_TABLE_KEYS = {"returns", "probabilities", "unit", "date_order", "decimal"}
_PLAN_KEYS = {"plan", "paths", "seed"}
_BOOK_KEYS = Scenarios.model_fields.keys() - {"returns", "probabilities", "unit", "plan", "paths"}


class Sample(NamedTuple):
    returns: pd.DataFrame
    """(scenarios, assets): simple returns from today to the horizon."""
    probabilities: np.ndarray | None


class Source:
    """What the three kinds have in common. `horizons` are those that will be asked for; None is the default."""

    assets: list[str]
    """Those that are chosen among, unless the mandate lists others."""
    known: list[str]
    simulated = has_forecasts = False
    horizon: float | None = None
    horizon_unit = ""
    holdings: pd.DataFrame | None = None
    """Of a book: today's `quantity`, and the `price` of one unit."""

    def __init__(self, settings: dict[str, Any], place: str) -> None:
        self.settings, self.place = settings, place
        self.notes: list[str] = []
        self.inputs: list[InputFile] = []
        self.record: dict[str, Any] = {}

    def sample(self, horizon: float | None, forecasts: bool, fresh: bool) -> Sample:
        """`fresh` scenarios have other draws."""
        raise NotImplementedError

    def check(self, assets: list[str]) -> None:
        refuse_unknown(assets, self.known, self.place)

    def warn(self, text: str) -> None:
        self.notes.append(WarningNote(text))

    @property
    def synthetic(self) -> bool:
        return SYNTHETIC_NOTE in self.notes


def open_source(given: Scenarios, place: str, horizons: Collection[float | None], assets: list[str] | None) -> Source:
    settings = {key: getattr(given, key) for key in Scenarios.model_fields if getattr(given, key) is not None}
    kinds = {"returns": _TABLE_KEYS, "positions": _BOOK_KEYS, "plan": _PLAN_KEYS}
    named = [kind for kind in kinds if kind in settings]
    if len(named) != 1:
        raise InputError(
            f"{place}: it has {' and '.join(named) or 'no scenarios'}. Give one of returns (a table), positions "
            "(with a market) and plan (an outlook). Several go into [[sources]] entries."
        )
    for key in sorted(settings.keys() - kinds[named[0]]):
        raise InputError(f"{place}: {key} does not apply to scenarios from {named[0]}. Remove it.")
    if named == ["plan"]:
        from jaxrisk.analyses.allocation.outlook_returns import PlanSource

        return PlanSource(settings, place, horizons, assets)
    return (TableSource if named == ["returns"] else BookSource)(settings, place, horizons)


class TableSource(Source):
    def __init__(self, settings: dict[str, Any], place: str, horizons: Collection[float | None]) -> None:
        matrix = open_matrix(
            settings["returns"], "returns", Dialect(settings.get("date_order"), settings.get("decimal"))
        )
        super().__init__(settings, matrix.input.name)
        if set(horizons) - {None}:
            raise InputError(
                f"{place}: a table of returns has no horizon to choose. Remove horizon, and give each horizon's "
                "table a [[sources]] entry."
            )
        self.notes, self.inputs, self.matrix = [*matrix.notes], [matrix.input], matrix
        frame, chances = self._split(matrix, settings.get("probabilities"))
        if frame.empty:
            raise InputError(f"{self.place}: it has no column of returns. Add one for each asset.")
        # Differencing prices leaves the oldest row empty.
        empty = [row for row in (0, len(frame) - 1) if len(frame) > 1 and frame.iloc[row].isna().all()][:1]
        self._rows = slice(1, None) if empty == [0] else slice(0, len(frame) - len(empty))
        self.notes += [f"{matrix.place(row)}: it holds no return, and is left out." for row in empty]
        if settings.get("unit") == "bp" and all(name in matrix.percent for name in frame):
            raise InputError(f"{place}: unit has no effect, as every return has a percent sign. Remove it.")
        if (unit := UNIT_SIZES[settings.get("unit", "decimal")]) != 1:
            frame = frame * [1 if name in matrix.percent else unit for name in frame]
        self._sample = Sample(frame.iloc[self._rows], None if chances is None else self._checked(chances))
        self.assets = self.known = list(frame.columns)
        self.record = {"unit": settings.get("unit"), "weighted": chances is not None}

    def sample(self, horizon: float | None, forecasts: bool, fresh: bool) -> Sample:
        return self._sample

    def check(self, assets: list[str]) -> None:
        super().check(assets)
        returns = self._sample.returns
        for name in (name for name in assets if returns[name].hasnans):
            blank = np.flatnonzero(returns[name].isna())
            raise InputError(
                f'{self.matrix.place(self._rows.start + blank[0])}: "{name}" has no return ({len(blank):,} in all). '
                "Fill them in or remove the rows, or leave the asset out with assets = [...]."
            )
        lowest, highest = returns.min()[assets], returns.max()[assets]
        for name in lowest.index[(lowest >= 0) & (highest > lowest) & (assets is self.assets)]:
            if abs(returns[name].sum() - 1) < 1e-6:
                raise InputError(
                    f'{self.place}: column "{name}" sums to 1, as probabilities do. If it holds them, say '
                    f'--probabilities "{name}". If it is an asset, list it with --assets.'
                )
        if len(prices := lowest.index[(lowest > 0.2) & (len(returns) > 3)]):
            self.warn(f"{listing(prices)}: every return is over 20%. If these are prices, give their returns.")
        elif len(large := lowest.index[(lowest < -1) | (highest > 10)]):
            self.warn(
                f'{listing(large)}: some returns are below -100% or over 1,000%. For percent, set unit = "percent".'
            )

    def _split(self, matrix: Matrix, given: Any) -> tuple[pd.DataFrame, np.ndarray | None]:
        frame = matrix.frame
        if given is None and (given := next((name for name in frame if name.casefold() in _PROBABILITY), None)):
            self.warn(f'{self.place}: took column "{given}" as the scenarios\' probabilities.')
        if isinstance(given, str):
            if given not in frame:
                raise InputError(
                    f'{self.place}: no column "{given}" holds probabilities. {suggest(given, frame.columns)}'
                )
            return frame.drop(columns=given), frame[given].to_numpy()
        if isinstance(given, pd.Series):
            returns = self.settings["returns"]
            given = by_label(given, returns if isinstance(returns, pd.DataFrame) else frame)
        if given is not None and (np.shape(given) != (len(frame),) or np.asarray(given).dtype.kind not in "iuf"):
            raise InputError(
                f"probabilities must name a column, or give a number for each of {len(frame):,} scenarios."
            )
        return frame, None if given is None else np.asarray(given, float)

    def _checked(self, chances: np.ndarray) -> np.ndarray:
        chances = chances[self._rows]
        for row in np.flatnonzero(~(np.isfinite(chances) & (chances >= 0)))[:1]:
            place = self.matrix.place(self._rows.start + row)
            raise InputError(f"{place}: its probability is missing or negative. Give one of zero or more.")
        if not chances.any():
            raise InputError(f"{self.place}: every probability is zero. Make at least one positive.")
        if abs(chances.sum() - 1) > 1e-6:
            self.warn(f"{self.place}: the probabilities sum to {chances.sum():.6g}, and are scaled to 1.")
        return chances / chances.sum()


class BookSource(Source):
    """Each position is an asset, whatever its quantity: its return is its P&L over its price."""

    horizon_unit = "d"

    def __init__(self, settings: dict[str, Any], place: str, horizons: Collection[float | None]) -> None:
        super().__init__(settings, place)
        if "market" not in settings:
            raise InputError(f"{place}: positions need a market. Add one.")
        for horizon in (each for each in horizons if each is not None and each % 1):
            raise InputError(f"{place}: horizon is {horizon:g}. For a book, give a whole number of trading days.")
        self.horizon, self._revalued = 1.0, cache(self._revalue)
        model, prices, _ = self._revalued(next(iter(horizons)) or 1, False)
        loaded = model.run.inputs
        self.assets = self.known = list(model.ids)
        self.holdings = pd.DataFrame({"quantity": model.quantities, "price": prices}, model.ids)
        self.simulated, self._positions = model.run.generator.simulates, loaded.positions
        self.inputs, self.record = list(model.run.input_files), model.run.settings_record()
        del self.record["horizon"]

    def sample(self, horizon: float | None, forecasts: bool, fresh: bool) -> Sample:
        model, prices, pnl = self._revalued(horizon, fresh)
        returns = pnl / np.where(prices == 0, 1, prices)
        if len(wild := model.ids[(returns.max(axis=0) > 100) & (prices > 0)]):
            self.warn(
                f"{listing(wild)}: its model price is so near zero that some returns are over 10,000%. "
                "It will cost more than that to buy, so do not trust a weight in it."
            )
        return Sample(pd.DataFrame(returns, columns=model.ids, copy=False), model.scenarios.weights)

    def check(self, assets: list[str]) -> None:
        super().check(assets)
        assert self.holdings is not None
        for row in self.holdings.index.get_indexer(assets):
            if not self._positions.funded[row] or not self.holdings["price"].iloc[row] > 1e-12:
                raise InputError(
                    f"{self._positions.table.place(row)}: it takes no money to hold, so it has no weight or return. "
                    "Leave it out with assets = [...], or size it with jaxrisk hedge."
                )

    def _revalue(self, horizon: float, fresh: bool) -> tuple[Model, np.ndarray, np.ndarray]:
        settings: dict[str, Any] = self.settings | {"horizon": int(horizon)}
        if fresh:
            settings["seed"] = fresh_seed(settings.get("seed", 0))
        model = prepare(**settings)
        self.notes += model.notes
        return model, *unit_pnl(model)
