"""A mandate as one problem in arrays, with the names that results and messages need."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from jaxrisk.analyses.allocation.idle_mandate_keys import refuse_idle_keys
from jaxrisk.analyses.allocation.mandate import Limit, Mandated, Scenarios
from jaxrisk.analyses.allocation.return_sources import Source, open_source
from jaxrisk.analyses.allocation.weight_limits import Row, holding_rows, weight_bounds
from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem
from jaxrisk.engine.run_record import run_record
from jaxrisk.errors import InputError, listing, suggest
from jaxrisk.files.formats.input_files import InputFile

_MAIN = "main"


@dataclass(frozen=True)
class Measure:
    """One measure on one set of scenarios."""

    limit: Limit
    source: str
    horizon: float | None
    horizon_unit: str

    @property
    def log(self) -> bool:
        return self.limit.log and self.limit.measure not in ("es", "var")

    def describe(self) -> str:
        limit = self.limit
        subject = "log return" + " per year" * (self.horizon_unit == "y") if self.log else "return"
        below, level = f"{subject} below {100 * limit.benchmark:.6g}%", f"at {100 * limit.confidence:.6g}%"
        level += ", of the simple return over the whole horizon" * bool(self.log or self.horizon_unit == "y")
        return {
            "return": f"expected {subject}",
            "es": f"ES {level}",
            "var": f"VaR {level}",
            "lpm0": f"probability of a {below}",
            "lpm1": f"mean shortfall of the {below}",
            "lpm2": f"mean squared shortfall of the {below}",
        }[limit.measure] + " with the forecasts" * limit.forecasts

    def labels(self) -> dict[str, Any]:
        measure = self.limit.measure
        return {
            "measure": measure,
            "description": self.describe(),
            "source": self.source,
            "horizon": self.horizon,
            "horizon_unit": self.horizon_unit or None,
            "forecasts": self.limit.forecasts,
            "log": self.log,
            "confidence": self.limit.confidence if measure in ("es", "var") else None,
            "benchmark": self.limit.benchmark if measure.startswith("lpm") else None,
        }


class Formulation:
    """The first row is the objective. Each other is a limit at one horizon, or a limit on the weights alone."""

    def __init__(self, mandated: Mandated, spare: bool = False) -> None:
        """With `spare`, a mandate that has no limit to draw a frontier along gets one without a bound."""
        self._mandated, (self.mandate, self.place, _, _) = mandated, mandated
        mandate, self._arrays = self.mandate, cache(self._sample_arrays)
        aim, limits = mandate.aim(mandate.minimize or "return"), mandate.limits()
        self.sources = self._open([aim, *limits])
        (self.aim,) = self.measures(aim)
        self.main = self.sources[self.aim.source]
        self.assets = self._assets()
        self.rows = [Row("objective", self.criterion(self.aim).reduced(), np.inf, self.aim.labels())]
        self.of_rows: dict[int, Measure] = {0: self.aim}
        for limit in limits:
            self._add(limit, self._bound(limit))
        if spare and not self.trade_offs():
            self._add(mandate.aim("return" if mandate.minimize else "es"), np.inf)
        self.lower, self.upper = weight_bounds(mandate, self.assets, self.place)
        self.current, rows = holding_rows(mandate, self.assets, self.main.holdings, self.place)
        self._refuse_repeats(
            [*dict.fromkeys((row.name, id(self.of_rows[n].limit)) for n, row in enumerate(self.rows))], rows
        )
        self.rows += rows
        refuse_idle_keys(mandate, self.assets, self.place)

    @property
    def names(self) -> list[str]:
        """Of the limits that have a bound."""
        return list(dict.fromkeys(row.name for row in self.rows if np.isfinite(row.bound)))

    def mask(self, names: Iterable[str]) -> np.ndarray:
        return np.isin([row.name for row in self.rows], list(names))

    def row(self, name: str) -> Row:
        return next(row for row in self.rows if row.name == name)

    def trade_offs(self) -> list[str]:
        """The limits that pull against the objective: floors on return if it is a risk, and else all on scenarios."""
        names = (
            self.rows[n].name
            for n, each in self.of_rows.items()
            if n and (each.limit.measure == "return" or not self.mandate.minimize)
        )
        return list(dict.fromkeys(names))

    def problem(self, changed: Mapping[str, float] = {}, without: Iterable[str] = ()) -> Problem:
        """`changed` has other bounds for some limits, as a user would write them."""
        bounds = np.array([row.sign * changed[row.name] if row.name in changed else row.bound for row in self.rows])
        least, most = self.mandate.budget[0], self.mandate.budget[-1]
        return Problem(
            criteria=tuple(row.criterion for row in self.rows),
            objective=np.int32(0),
            bounds=np.where(self.mask(without), np.inf, bounds),
            sought=np.zeros(len(bounds), bool),
            lower=self.lower,
            upper=self.upper
            if least == most
            else np.minimum(self.upper, self.lower + 1 + abs(most - self.lower.sum())),
            budget=np.float64(least if least == most else np.nan),
        )

    def measures(self, limit: Limit) -> list[Measure]:
        name = limit.source or next(iter(self.sources))
        source = self.sources[name]
        if limit.forecasts and not source.has_forecasts:
            raise InputError(
                f"{self.place}: forecasts is true, but {source.place} has none. Use a plan with a [[forecast]]."
            )
        horizons = sorted(set(limit.horizon)) if limit.horizon else [source.horizon]
        return [Measure(limit, name, horizon, source.horizon_unit) for horizon in horizons]

    def criterion(self, measure: Measure, fresh: bool = False) -> Criterion:
        limit = measure.limit
        returns, chances = self._arrays(measure.source, measure.horizon, limit.forecasts, fresh)
        years = np.float64(measure.horizon if measure.horizon_unit == "y" else 1) if measure.log else None
        if (
            measure.log
            and limit.measure != "lpm0"
            and self.mandate.min_weight >= 0
            and (returns.max(axis=1) <= -1).any()
        ):
            raise InputError(f"{self.place}: in some scenario every asset loses everything. Use simple returns.")
        benchmark = np.float64(limit.benchmark if limit.measure.startswith("lpm") else 0)
        return Criterion(
            limit.measure, returns, chances, benchmark, np.float64(limit.confidence), years, limit.estimator
        )

    @property
    def notes(self) -> list[str]:
        notes = list(self._mandated.notes)
        conditioned = {measure.source for measure in self.of_rows.values() if measure.limit.forecasts}
        for name, source in self.sources.items():
            notes += source.notes
            if source.has_forecasts and name not in conditioned:
                notes.append(f"{source.place}: its forecasts are left out. To apply them, set forecasts = true.")
        if self.mandate.max_gross is not None and (self.lower >= 0).all():
            notes.append("No weight may be negative, so max_gross caps only their sum. For shorts, lower min_weight.")
        return list(dict.fromkeys(notes))

    @property
    def inputs(self) -> list[InputFile]:
        return [*self._mandated.inputs, *(file for each in self.sources.values() for file in each.inputs)]

    @property
    def synthetic(self) -> bool:
        return any(each.synthetic for each in self.sources.values())

    def record(self, more_inputs: Iterable[InputFile] = ()) -> dict[str, Any]:
        settings = self.mandate.model_dump(
            include={"minimize", "maximize", "budget", "min_weight", "max_weight", "exact"}
        )
        for name, source in self.sources.items():
            settings |= {
                key if source is self.main else f"{name}: {key}": value for key, value in source.record.items()
            }
        return run_record([*self.inputs, *more_inputs], settings)

    def _open(self, limits: list[Limit]) -> dict[str, Source]:
        """Only those that are used. The mandate's own comes first, and the first is the default."""
        mandate = self.mandate
        given: dict[str, Scenarios] = {}
        if not mandate.sources or any(getattr(mandate, key) is not None for key in Scenarios.model_fields):
            given[_MAIN] = mandate
        for entry in mandate.sources:
            if given.setdefault(entry.name, entry) is not entry:
                raise InputError(f'{self.place}: two sources are named "{entry.name}". Give each its own name.')
        horizons: dict[str, list[float | None]] = {}
        for limit in limits:
            if (name := limit.source or next(iter(given))) not in given:
                raise InputError(f'{self.place}: there is no source "{name}". {suggest(name, given)}')
            horizons.setdefault(name, []).extend(limit.horizon or [None])
        if unused := [name for name in given if name not in horizons]:
            raise InputError(f'{self.place}: nothing uses the source "{unused[0]}". Name it in a limit, or remove it.')
        places = {name: self.place + f', source "{name}"' * (given[name] is not mandate) for name in given}
        return {name: open_source(given[name], places[name], horizons[name], mandate.assets) for name in given}

    def _assets(self) -> list[str]:
        assets = self.mandate.assets or self.main.assets
        for name, _ in (each for each in Counter(assets).items() if each[1] > 1):
            raise InputError(f'{self.place}: assets lists "{name}" twice. Keep one.')
        for source in self.sources.values():
            source.check(assets)
            if others := [name for name in source.assets if name not in assets]:
                source.notes.append(f"{source.place}: not among the assets to choose from: {listing(others)}.")
        return assets

    def _sample_arrays(
        self, source: str, horizon: float | None, forecasts: bool, fresh: bool
    ) -> tuple[np.ndarray, Any]:
        returns, chances = self.sources[source].sample(horizon, forecasts, fresh)
        chosen = returns if list(returns.columns) == self.assets else returns[self.assets]
        return np.ascontiguousarray(chosen.to_numpy()), chances

    def _bound(self, limit: Limit) -> float:
        key, other = ("min", "max") if limit.measure == "return" else ("max", "min")
        place, bound = f'{self.place}, limit "{limit.name or limit.measure}"', getattr(limit, key)
        if bound is None or getattr(limit, other) is not None:
            raise InputError(f"{place}: a limit on {limit.measure} has a {key}, and no {other}. Correct it.")
        check_bound(limit.measure, bound, place)
        return -bound if limit.measure == "return" else bound

    def _add(self, limit: Limit, bound: float) -> None:
        for measure in self.measures(limit):
            criterion = self.criterion(measure).reduced()
            name = limit.name or measure.describe() + f" in {measure.source}" * (measure.source != self.aim.source)
            self.of_rows[len(self.rows)] = measure
            self.rows.append(Row(name, criterion, bound, measure.labels(), criterion.sign))

    def _refuse_repeats(self, entries: list[tuple[str, int]], rows: list[Row]) -> None:
        counts = Counter([*(name for name, _ in entries), *(row.name for row in rows)])
        for name in (name for name, count in counts.items() if count > 1):
            raise InputError(f'{self.place}: two limits are called "{name}". Give each a name of its own.')


def check_bound(measure: str, bound: float, place: str) -> None:
    if measure.startswith("lpm") and (bound < 0 or (measure == "lpm0" and bound > 1)):
        example = "a probability from 0 to 1, such as 0.05 for 5%" if measure == "lpm0" else "zero or more"
        raise InputError(f"{place}: the bound is {bound:g}. Give {example}.")
