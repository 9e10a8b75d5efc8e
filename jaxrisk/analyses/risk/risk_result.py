"""The labelled result of a risk run."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jaxrisk.analyses.limits.limit_use import count_breaches, use_table
from jaxrisk.analyses.risk.attribution import attribute_to_groups
from jaxrisk.analyses.risk.relative_risk import RelativeRisk
from jaxrisk.analyses.risk.sensitivity_table import gamma_pairs
from jaxrisk.analyses.risk.what_if import WhatIf, what_if
from jaxrisk.book.position_files import PositionsInput
from jaxrisk.book.unpriced_rows import uncovered_share, unpriced_table
from jaxrisk.engine.calibration_error import Uncertainty
from jaxrisk.engine.greek_sums import by_group
from jaxrisk.engine.priced_book import PricedBook, priced
from jaxrisk.engine.run_record import records
from jaxrisk.engine.second_book import second_book
from jaxrisk.engine.tail_measures import TailMeasures, effective_count
from jaxrisk.errors import InputError, counted, suggest
from jaxrisk.files.cells.cell_columns import normalise
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.notebook_tables import ShownAsTables

if TYPE_CHECKING:
    from jaxrisk.analyses.limits.book_limits import BookLimits

FORMAT_VERSION = 1
_MOST_IN_JSON = 100_000


@dataclass(frozen=True, repr=False)
class RiskResult(ShownAsTables):
    """The risk of one book. Money is in the `base` currency. VaR and ES are positive for a loss, and P&L for a gain.

    Everything but `measures` is at the first confidence level that was asked for.

    Attributes:
        base: the currency of all money.
        as_of: the valuation date.
        horizon: the trading days to the horizon.
        horizon_date: the date that they lead to.
        confidence: the first confidence level.
        method: the name of the scenario generator.
        synthetic: whether the market says that it is generated data.
        value: the book's value today.
        var: the value at risk.
        es: the expected shortfall, also called CVaR.
        var_se: the standard error of `var` from having only so many scenarios.
        es_se: the same for `es`.
        mean: the mean P&L.
        volatility: the standard deviation of the P&L.
        measures: by confidence, VaR and ES with standard errors and 95% intervals, and the same two on the upside.
        methods: by method, VaR and ES under `method`, and with `compare` under the others.
        lower_partial_moments: by order.
        positions: by id, the value, the contributions (component VaR and ES), stand-alone and incremental risk,
            and the risk per unit (marginal VaR and ES). Simulated scenarios give the last its standard errors.
        classes: by class of factor, and for time and cross effects, contributions and stand-alone risk.
        groups: the table of `by` for each column in `group_by`.
        sensitivities: by factor, the change in value, VaR, ES and futures' margin for a rise of one `bump` in today's
            level. For curve quotes, spreads and volatilities, those of the value are key-rate DV01, CS01 and vega.
            Simulated scenarios add the standard errors `var_se` and `es_se`.
        worst: by rank, the worst scenarios.
        drivers: by rank, the positions and factors that lose most in each of those.
        factors: by factor, its source, and the number of moves that were filled or borrowed.
        pnl: the book's P&L by scenario.
        weights: each scenario's probability.
        position_pnl: the P&L by scenario and id. Of a very large simulation, only the first scenarios.
        notes: every fill, proxy, assumption and suspect number. `warnings` are those that may change a figure.
        record: the hashes of the inputs, the settings and the versions.
        spreads: by id, for the bonds that have a price: `price`, `accrued` interest, and the `z_spread` that gives it.
        input_files: the files that were read, which a report never overwrites.
        nav: the net assets, if they were given. `var_share` and `es_share` are VaR and ES over them.
        reference: if one was given, the VaR ratio, the active VaR and the tracking error, with their contributions.
        what_if: if trades were given, the figures with them. All the other figures are of the book alone.
        greeks: by id, its `underlying`, its greeks, and a bond's price and yield. NaN marks what does not apply.
        key_rates: by curve and tenor, the `quote` and its `dv01`.
        exposures: by class, by currency and for the book: `long`, `short`, `net`, `gross` and derivatives' `notional`.
        limits: if any were given, a row for each with its `value`, `limit`, `use` and `status`, the worst first.
        preset: if one was given, the fund's VaR `test` with its `ratio` and `limit`, and its `leverage`.
        unpriced: by id, the rows that are left out or proxied: their stated `value`, `treatment` and `cause`.
        cross_gamma: if asked for, by two factors, the second derivative of the value times both of their bumps.
        uncertainty: if asked for, the standard errors that VaR and ES inherit from an economy model's estimates, in its
            `figures`, and each parameter's share of them, in its `shares`.
    """

    base: str
    as_of: str
    horizon: int
    horizon_date: str
    confidence: float
    method: str
    synthetic: bool
    value: float
    var: float
    es: float
    var_se: float
    es_se: float
    mean: float
    volatility: float
    measures: pd.DataFrame
    methods: pd.DataFrame
    lower_partial_moments: pd.Series
    positions: pd.DataFrame
    classes: pd.DataFrame
    groups: dict[str, pd.DataFrame]
    sensitivities: pd.DataFrame
    worst: pd.DataFrame
    drivers: pd.DataFrame
    factors: pd.DataFrame
    pnl: pd.Series
    weights: pd.Series
    position_pnl: pd.DataFrame
    notes: list[str]
    record: dict[str, Any]
    spreads: pd.DataFrame
    input_files: list[InputFile] = field(compare=False)
    _labels: pd.DataFrame = field(compare=False)
    _tail: TailMeasures = field(compare=False)
    nav: float | None = None
    reference: RelativeRisk | None = None
    what_if: WhatIf | None = None
    greeks: pd.DataFrame = field(default_factory=pd.DataFrame)
    key_rates: pd.DataFrame = field(default_factory=pd.DataFrame)
    exposures: pd.DataFrame = field(default_factory=pd.DataFrame)
    limits: pd.DataFrame = field(default_factory=use_table)
    preset: dict[str, Any] | None = None
    unpriced: pd.DataFrame = field(default_factory=unpriced_table)
    cross_gamma: pd.DataFrame = field(default_factory=pd.DataFrame)
    uncertainty: Uncertainty | None = None
    _row_greeks: pd.DataFrame | None = field(default=None, compare=False)
    _worst_pnl: np.ndarray | None = field(default=None, compare=False)
    _book: PricedBook | None = field(default=None, compare=False)
    _limits: "BookLimits | None" = field(default=None, compare=False)

    @property
    def scenarios(self) -> int:
        """Their number."""
        return len(self.pnl)

    @property
    def effective_scenarios(self) -> float:
        """The number of equally likely scenarios that would give the mean the same error."""
        return effective_count(self._tail.weights, self.pnl.to_numpy())

    @property
    def equivalent_scenarios(self) -> float:
        """The same for ES. It differs only under importance sampling and with Sobol points."""
        return self._tail.equivalent_count(self.pnl.to_numpy())

    @property
    def var_share(self) -> float | None:
        """VaR over the net assets, if those were given."""
        return None if self.nav is None else self.var / self.nav

    @property
    def es_share(self) -> float | None:
        """ES over the net assets, if those were given."""
        return None if self.nav is None else self.es / self.nav

    @property
    def unpriced_share(self) -> float | None:
        """Their share of the book's gross value, or None if the value of one is unknown."""
        return uncovered_share(self.unpriced, self.positions["value"])

    @property
    def breaches(self) -> int:
        """The number of limits that the book is over."""
        return count_breaches(self.limits)

    def with_trades(self, trades: PositionsInput) -> WhatIf:
        """The figures with these positions added to the book, in its scenarios. Only the trades are priced."""
        if self._book is None:
            raise InputError(
                "This result is a copy, which does not hold its market. Call risk with trades=... instead."
            )
        second = second_book(self._book.model, trades, "trades")
        return what_if(self._book, priced(second), self._tail, self.nav, self._limits)

    def by(self, column: str) -> pd.DataFrame:
        """Contributions, stand-alone and incremental risk, grouped by any column of the positions."""
        labels = self._labels.assign(id=self._labels.index)
        if normalise(column) not in labels:
            raise InputError(f'The positions have no column "{column}" to group by. {suggest(column, labels)}')
        return attribute_to_groups(self._tail, self.position_pnl.to_numpy(), self.positions, labels[normalise(column)])

    def greeks_by(self, column: str) -> pd.DataFrame:
        """The sums of the greeks, by any column of the positions, or by `underlying` or `class`.

        Delta and gamma are NaN for a group that has several underlyings.
        """
        if self._row_greeks is None:
            raise InputError("This result has no greeks. Call risk without greeks=False.")
        labels = self._labels.assign(id=self._labels.index)
        known = [*labels, "underlying", "class"]
        if normalise(column) not in known:
            raise InputError(f'The positions have no column "{column}" to group by. {suggest(column, known)}')
        return by_group(self._row_greeks, labels, normalise(column))

    @cached_property
    def greek_groups(self) -> dict[str, pd.DataFrame]:
        """The table of `greeks_by` for each column in `group_by`, and by underlying."""
        if self._row_greeks is None:
            return {}
        return {column: self.greeks_by(column) for column in (*self.groups, "underlying")}

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json."""
        scalars = ("base", "as_of", "horizon", "horizon_date", "confidence", "method", "synthetic", "scenarios")
        figures = ("value", "var", "es", "var_se", "es_se", "mean", "volatility", "nav", "var_share", "es_share")
        drivers: dict[int, list[dict[str, Any]]] = {}
        for driver in records(self.drivers):
            drivers.setdefault(driver.pop("rank"), []).append(driver)
        return {
            "format": "jaxrisk.risk",
            "format_version": FORMAT_VERSION,
            **{name: getattr(self, name) for name in (*scalars, *figures)},
            "effective_scenarios": self.effective_scenarios,
            "equivalent_scenarios": self.equivalent_scenarios,
            "reference": None if self.reference is None else self.reference.to_dict(),
            "what_if": None if self.what_if is None else self.what_if.to_dict(),
            "uncertainty": None if self.uncertainty is None else self.uncertainty.to_dict(),
            "preset": self.preset,
            "unpriced_share": self.unpriced_share,
            "unpriced": records(self.unpriced),
            "breaches": self.breaches,
            "limits": records(self.limits, index=False),
            "measures": records(self.measures),
            "methods": records(self.methods),
            "lower_partial_moments": records(self.lower_partial_moments.to_frame()),
            "positions": records(self.positions),
            "spreads": records(self.spreads),
            "classes": records(self.classes),
            "groups": {name: records(table.rename_axis("group")) for name, table in self.groups.items()},
            "greeks": records(self.greeks),
            "greek_groups": {name: records(table.rename_axis("group")) for name, table in self.greek_groups.items()},
            "key_rates": records(self.key_rates),
            "exposures": records(self.exposures),
            "sensitivities": records(self.sensitivities),
            "cross_gamma": records(gamma_pairs(self.cross_gamma)),
            "worst": [row | {"drivers": drivers.get(row["rank"], [])} for row in records(self.worst)],
            "factors": records(self.factors),
            "pnl": records(pd.concat([self.pnl, self.weights], axis=1)) if self.scenarios <= _MOST_IN_JSON else None,
            "warnings": self.warnings,
            "notes": self.notes,
            "record": self.record,
        }

    def __repr__(self) -> str:
        market = "synthetic market, " if self.synthetic else ""
        return (
            f"RiskResult({market}{self.as_of}, {self.base}: value {self.value:,.2f}, "
            f"{horizon_in_words(self)}, {100 * self.confidence:g}% VaR {self.var:,.2f}, ES {self.es:,.2f}, "
            f"{counted(self.scenarios, 'scenario')}, {counted(len(self.notes), 'note')})"
        )


def horizon_in_words(result: RiskResult) -> str:
    """On weekly or monthly data, one step of the horizon is more than a day."""
    days = (pd.Timestamp(result.horizon_date) - pd.Timestamp(result.as_of)).days
    if days <= 1.4 * result.horizon + 2:
        return counted(result.horizon, "day")
    return counted(days, "calendar day")
