"""A mandate as one problem in arrays, with the names that results and messages need."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from jaxrisk.analyses.allocation import weight_limits
from jaxrisk.analyses.allocation.idle_mandate_keys import refuse_idle_keys
from jaxrisk.analyses.allocation.mandate import Limit
from jaxrisk.analyses.allocation.mandate_reader import MandateDocument
from jaxrisk.analyses.allocation.problem_rows import Measure, Row, signed_bound
from jaxrisk.analyses.allocation.return_sources import open_sources
from jaxrisk.analyses.allocation.scenario_criteria import ScenarioCriteria
from jaxrisk.analyses.allocation.trading_costs import cost_notes, scenario_costs
from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem
from jaxrisk.engine.run_record import run_record
from jaxrisk.errors import InputError, listing
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.solvers.blas_threads import one_blas_thread

_RECORDED_KEYS = ("minimize", "maximize", "budget", "min_weight", "max_weight", "exact")
_RECORDED_IF_GIVEN = (
    *("ratio_risk", "risk_free", "reference", "risk_parity", "risk_budgets"),
    *("trading_cost", "holding_period", "walk_forward", "rebalance"),
)


class Formulation:
    """A mandate with its scenarios opened, and its limits as criteria.

    Attributes:
        place: what messages call the mandate.
        sources: the sources of returns by name. The first is the default.
        objective: the measure to optimise, or a ratio's risk.
        objective_source: the source of that measure's scenarios.
        assets: the assets to choose among, in the order of all weights.
        rows: first the objective, then a ratio's mean, then each limit at each of its horizons, then the limits on
            the weights alone.
        lower: (assets,) the least weights.
        upper: (assets,) the most weights.
        current: (assets,) today's weights, or None if they are not known.
        costs: the trading costs that one scenario bears, or None if there are none.
    """

    def __init__(self, document: MandateDocument, *, for_frontier: bool = False) -> None:
        """With `for_frontier`, a mandate that has no limit to draw a frontier along gets one without a bound."""
        mandate = document.mandate
        self._document = document
        self.mandate = mandate
        self.place = document.place

        objective = mandate.unbounded_limit(mandate.objective_measure)
        limits = mandate.limits()
        self.sources = open_sources(mandate, [objective, *limits], self.place)
        (self.objective,) = self.measures(objective)
        self.objective_source = self.sources[self.objective.source]
        self.assets = self._checked_assets()
        self._put_dates_in_order([objective, *limits])
        self.current = weight_limits.current_weights(mandate, self.assets, self.objective_source.holdings, self.place)
        self.costs = scenario_costs(mandate, self.assets, self.current, self.place)
        self._criteria = ScenarioCriteria(mandate, self.sources, self.assets, self.costs, self.place)

        criterion = self._reduced(self.objective)
        self.rows = [Row("objective", criterion, np.inf, self.objective.labels(), measure=self.objective)]
        self._names = ["objective"]
        if mandate.maximize == "ratio":
            self._add_limit(mandate.unbounded_limit("excess_return"), np.inf)
        for limit in limits:
            self._add_limit(limit, signed_bound(limit, self.place))
        if for_frontier and not self.trade_offs():
            self._add_limit(mandate.unbounded_limit("es" if mandate.maximize == "return" else "return"), np.inf)

        self.lower, self.upper = weight_limits.weight_bounds(mandate, self.assets, self.place)
        weight_rows = weight_limits.weight_rows(mandate, self.assets, self.current, self.place)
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
        if self.mandate.maximize != "return":
            rows = [row for row in rows if row.labels["measure"] == "return"]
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
            reward=1 if self.mandate.maximize == "ratio" else None,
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
        return self._criteria.of(measure, fresh=fresh)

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
        notes += weight_limits.long_only_notes(self.mandate, self.lower)
        notes += cost_notes(self.mandate, self.costs, self.current)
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
        settings |= {key: getattr(self.mandate, key) for key in _RECORDED_IF_GIVEN if self.mandate.is_changed(key)}
        for name, source in self.sources.items():
            prefix = "" if source is self.objective_source else f"{name}: "
            settings |= {prefix + key: value for key, value in source.record.items()}
        return run_record([*self.input_files, *more_files], settings)

    def _checked_assets(self) -> list[str]:
        """The column that is the reference is no asset, unless the mandate lists it."""
        assets = self.mandate.assets or self.objective_source.assets
        if self.mandate.assets is None and self.mandate.reference in assets:
            self.objective_source.check(assets)
            assets = [name for name in assets if name != self.mandate.reference]
            if not assets:
                raise InputError(f"{self.place}: the reference is the only asset. Add those that are to track it.")
        repeated = _repeated(assets)
        if repeated:
            raise InputError(f'{self.place}: assets lists "{repeated[0]}" twice. Keep one.')
        for source in self.sources.values():
            source.check(assets)
            left_out = [name for name in source.assets if name not in assets]
            if left_out:
                source.notes.append(f"{source.place}: not among the assets to choose from: {listing(left_out)}.")
        return assets

    def _put_dates_in_order(self, limits: list[Limit]) -> None:
        for limit in limits:
            if limit.measure == "cdar":
                for measure in self.measures(limit):
                    self.sources[measure.source].order_as_path(measure.horizon, "CDaR")
        if self.mandate.walk_forward:
            self.objective_source.order_as_path(self.objective.horizon, "walk_forward")

    def _reduced(self, measure: Measure) -> Criterion:
        criterion = self.criterion(measure)
        with one_blas_thread():  # a covariance would leave the other threads spinning while the solver runs
            return criterion.reduced()

    def _add_limit(self, limit: Limit, bound: float) -> None:
        measures = self.measures(limit)
        name = limit.name or self._default_name(measures[0])
        self._names.append(name)
        for measure in measures:
            criterion = self._reduced(measure)
            self.rows.append(Row(name, criterion, bound, measure.labels(), criterion.sign, measure))

    def _default_name(self, measure: Measure) -> str:
        if measure.source == self.objective.source:
            return measure.describe()
        return f"{measure.describe()} in {measure.source}"

    def _refuse_repeated_names(self) -> None:
        repeated = _repeated(self._names)
        if repeated:
            raise InputError(f'{self.place}: two limits are called "{repeated[0]}". Give each a name of its own.')


def _repeated(names: list[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]
