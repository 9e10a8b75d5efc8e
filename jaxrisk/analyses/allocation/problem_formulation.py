"""A mandate as one problem in arrays, with the names that results and messages need."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np

from jaxrisk.analyses.allocation import weight_limits
from jaxrisk.analyses.allocation.idle_mandate_keys import refuse_idle_keys
from jaxrisk.analyses.allocation.mandate import Limit, MandateDocument
from jaxrisk.analyses.allocation.problem_rows import Measure, Row
from jaxrisk.analyses.allocation.return_sources import open_sources
from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem
from jaxrisk.engine.run_record import run_record
from jaxrisk.errors import InputError, listing
from jaxrisk.files.formats.input_files import InputFile

_RECORDED_KEYS = ("minimize", "maximize", "budget", "min_weight", "max_weight", "exact")


class Formulation:
    """A mandate with its scenarios opened, and its limits as criteria.

    Attributes:
        place: what messages call the mandate.
        sources: the sources of returns by name. The first is the default.
        objective: the measure to optimise.
        objective_source: the source of that measure's scenarios.
        assets: the assets to choose among, in the order of all weights.
        rows: first the objective, then each limit at each of its horizons, then the limits on the weights alone.
        lower: (assets,) the least weights.
        upper: (assets,) the most weights.
        current: (assets,) today's weights, or None if they are not known.
    """

    def __init__(self, document: MandateDocument, *, for_frontier: bool = False) -> None:
        """With `for_frontier`, a mandate that has no limit to draw a frontier along gets one without a bound."""
        mandate = document.mandate
        self._document = document
        self._cached_sample = cache(self._sample)
        self.mandate = mandate
        self.place = document.place

        objective = mandate.unbounded_limit(mandate.objective_measure)
        limits = mandate.limits()
        self.sources = open_sources(mandate, [objective, *limits], self.place)
        (self.objective,) = self.measures(objective)
        self.objective_source = self.sources[self.objective.source]
        self.assets = self._checked_assets()

        criterion = self.criterion(self.objective).reduced()
        self.rows = [Row("objective", criterion, np.inf, self.objective.labels(), measure=self.objective)]
        self._names = ["objective"]
        for limit in limits:
            self._add_limit(limit, _signed_bound(limit, self.place))
        if for_frontier and not self.trade_offs():
            self._add_limit(mandate.unbounded_limit("return" if mandate.minimize else "es"), np.inf)

        self.lower, self.upper = weight_limits.weight_bounds(mandate, self.assets, self.place)
        weight_rows = weight_limits.group_rows(mandate, self.assets, self.place)
        self.current = weight_limits.current_weights(mandate, self.assets, self.objective_source.holdings, self.place)
        weight_rows += weight_limits.turnover_and_gross_rows(mandate, self.assets, self.current, self.place)
        self.rows += weight_rows
        self._names += [row.name for row in weight_rows]
        self._refuse_repeated_names()
        refuse_idle_keys(mandate, self.assets, self.place)

    @property
    def limit_names(self) -> list[str]:
        """The names of the limits that have a bound."""
        return list(dict.fromkeys(row.name for row in self.rows if np.isfinite(row.bound)))

    def mask(self, names: Iterable[str]) -> np.ndarray:
        """(rows,): true for the rows of these limits."""
        return np.isin([row.name for row in self.rows], list(names))

    def row(self, name: str) -> Row:
        """The first row of a limit."""
        return next(row for row in self.rows if row.name == name)

    def trade_offs(self) -> list[str]:
        """The limits that pull against the objective: floors on return if it is a risk, and else all on scenarios."""
        rows = [row for row in self.rows[1:] if row.measure is not None]
        if self.mandate.minimize:
            rows = [row for row in rows if row.criterion.measure == "return"]
        return list(dict.fromkeys(row.name for row in rows))

    def problem(self, changed: Mapping[str, float] = {}, without: Iterable[str] = ()) -> Problem:
        """`changed` has other bounds for some limits, as a user would write them. Those `without` have none."""
        bounds = np.array([row.sign * changed[row.name] if row.name in changed else row.bound for row in self.rows])
        if self.mandate.has_fixed_budget:
            budget = self.mandate.least_budget
            upper = self.upper
        else:  # two rows hold the range, and a cap that is out of reach keeps every weight's bounds finite
            budget = np.nan
            upper = np.minimum(self.upper, self.lower + 1 + abs(self.mandate.most_budget - self.lower.sum()))
        return Problem(
            criteria=tuple(row.criterion for row in self.rows),
            objective=np.int32(0),
            bounds=np.where(self.mask(without), np.inf, bounds),
            sought=np.zeros(len(bounds), bool),
            lower=self.lower,
            upper=upper,
            budget=np.float64(budget),
        )

    def measures(self, limit: Limit) -> list[Measure]:
        """One for each of the limit's horizons."""
        name = limit.source or next(iter(self.sources))
        source = self.sources[name]
        if limit.forecasts and not source.has_forecasts:
            raise InputError(
                f"{self.place}: forecasts is true, but {source.place} has none. Use a plan with a [[forecast]]."
            )
        horizons = sorted(set(limit.horizon)) if limit.horizon else [source.default_horizon]
        return [Measure(limit, name, horizon, source.horizon_unit) for horizon in horizons]

    def criterion(self, measure: Measure, *, fresh: bool = False) -> Criterion:
        limit = measure.limit
        returns, probabilities = self._cached_sample(measure.source, measure.horizon, limit.forecasts, fresh)
        log_years = None
        if measure.log:
            log_years = np.float64(measure.horizon if measure.horizon_unit == "y" else 1)
            if limit.measure != "lpm0":
                self._refuse_certain_ruin(returns)
        benchmark = np.float64(limit.benchmark if measure.reads("benchmark") else 0)
        confidence = np.float64(limit.confidence)
        return Criterion(limit.measure, returns, probabilities, benchmark, confidence, log_years, limit.estimator)

    def fresh_criterion(self, measure: Measure | None) -> Criterion | None:
        """The same measure on other draws; None unless its scenarios are simulated."""
        if measure is None or not self.sources[measure.source].simulates:
            return None
        return self.criterion(measure, fresh=True)

    @property
    def notes(self) -> list[str]:
        notes = list(self._document.reading_notes)
        measures = [row.measure for row in self.rows if row.measure is not None]
        with_forecasts = {measure.source for measure in measures if measure.limit.forecasts}
        for name, source in self.sources.items():
            notes += source.notes
            if source.has_forecasts and name not in with_forecasts:
                notes.append(f"{source.place}: its forecasts are left out. To apply them, set forecasts = true.")
        if self.mandate.max_gross is not None and (self.lower >= 0).all():
            notes.append("No weight may be negative, so max_gross caps only their sum. For shorts, lower min_weight.")
        return list(dict.fromkeys(notes))

    @property
    def input_files(self) -> list[InputFile]:
        files = list(self._document.input_files)
        for source in self.sources.values():
            files += source.inputs
        return files

    @property
    def synthetic(self) -> bool:
        return any(source.synthetic for source in self.sources.values())

    def record(self, more_files: Iterable[InputFile] = ()) -> dict[str, Any]:
        settings = {key: getattr(self.mandate, key) for key in _RECORDED_KEYS}
        for name, source in self.sources.items():
            prefix = "" if source is self.objective_source else f"{name}: "
            settings |= {prefix + key: value for key, value in source.record.items()}
        return run_record([*self.input_files, *more_files], settings)

    def _checked_assets(self) -> list[str]:
        assets = self.mandate.assets or self.objective_source.assets
        repeated = _repeated(assets)
        if repeated:
            raise InputError(f'{self.place}: assets lists "{repeated[0]}" twice. Keep one.')
        for source in self.sources.values():
            source.check(assets)
            left_out = [name for name in source.assets if name not in assets]
            if left_out:
                source.notes.append(f"{source.place}: not among the assets to choose from: {listing(left_out)}.")
        return assets

    def _sample(
        self, source: str, horizon: float | None, forecasts: bool, fresh: bool
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """The chosen assets' returns, and the scenarios' probabilities."""
        returns, probabilities = self.sources[source].sample(horizon, forecasts, fresh)
        if list(returns.columns) != self.assets:
            returns = returns[self.assets]
        return np.ascontiguousarray(returns.to_numpy()), probabilities

    def _add_limit(self, limit: Limit, bound: float) -> None:
        measures = self.measures(limit)
        name = limit.name or self._default_name(measures[0])
        self._names.append(name)
        for measure in measures:
            criterion = self.criterion(measure).reduced()
            self.rows.append(Row(name, criterion, bound, measure.labels(), criterion.sign, measure))

    def _default_name(self, measure: Measure) -> str:
        if measure.source == self.objective.source:
            return measure.describe()
        return f"{measure.describe()} in {measure.source}"

    def _refuse_repeated_names(self) -> None:
        repeated = _repeated(self._names)
        if repeated:
            raise InputError(f'{self.place}: two limits are called "{repeated[0]}". Give each a name of its own.')

    def _refuse_certain_ruin(self, returns: np.ndarray) -> None:
        """Without shorts, no portfolio has a log return in a scenario where all assets lose everything."""
        if self.mandate.min_weight >= 0 and (returns.max(axis=1) <= -1).any():
            raise InputError(f"{self.place}: in some scenario every asset loses everything. Use simple returns.")


def check_bound(measure: str, bound: float, place: str) -> None:
    if measure == "lpm0" and not 0 <= bound <= 1:
        raise InputError(f"{place}: the bound is {bound:g}. Give a probability from 0 to 1, such as 0.05 for 5%.")
    if measure in ("lpm1", "lpm2") and bound < 0:
        raise InputError(f"{place}: the bound is {bound:g}. Give zero or more.")


def _signed_bound(limit: Limit, mandate_place: str) -> float:
    """The limit's bound as a cap, which for a floor on the return is its negative."""
    place = f'{mandate_place}, limit "{limit.name or limit.measure}"'
    is_floor = limit.measure == "return"
    side, other_side = ("min", "max") if is_floor else ("max", "min")
    bound = getattr(limit, side)
    if bound is None or getattr(limit, other_side) is not None:
        raise InputError(f"{place}: a limit on {limit.measure} has a {side}, and no {other_side}. Correct it.")
    check_bound(limit.measure, bound, place)
    return -bound if is_floor else bound


def _repeated(names: list[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]
