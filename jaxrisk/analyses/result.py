"""The labelled result of a risk run."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from jaxrisk.analyses.attribution import TailMeasures, attribute_groups
from jaxrisk.analyses.record import records
from jaxrisk.errors import InputError, counted, suggest
from jaxrisk.files.provenance import Input
from jaxrisk.files.table import normalise
from jaxrisk.notes import HasNotes

FORMAT_VERSION = 1
_MOST_IN_JSON = 100_000


@dataclass(frozen=True, repr=False)
class RiskResult(HasNotes):
    """Money is in the `base` currency. VaR and ES are positive for a loss, and P&L for a gain.

    Everything but `measures` is at the first confidence level that was asked for.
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
    """The standard error from having only so many scenarios."""
    es_se: float
    mean: float
    volatility: float
    measures: pd.DataFrame
    """By confidence: VaR and ES with standard errors and 95% intervals, and the same two on the upside."""
    methods: pd.DataFrame
    """By method: VaR and ES under `method`, and with `compare` under the others."""
    lower_partial_moments: pd.Series
    """By order."""
    positions: pd.DataFrame
    """By id: value, contributions, stand-alone and incremental risk, and the gradient to the quantity."""
    classes: pd.DataFrame
    """By class of factor, and for time and cross effects: contributions, and the risk if that class alone moves."""
    groups: dict[str, pd.DataFrame]
    """`by` for each column in `group_by`."""
    sensitivities: pd.DataFrame
    """By factor: the change in value, VaR, ES and futures' margin for a rise of one `bump` in today's level."""
    worst: pd.DataFrame
    """By rank: the worst scenarios."""
    drivers: pd.DataFrame
    """By rank: the positions and factors that lose most in each of those."""
    factors: pd.DataFrame
    """By factor: its source, and the number of moves that were filled or borrowed."""
    pnl: pd.Series
    """By scenario."""
    weights: pd.Series
    """By scenario: its probability."""
    position_pnl: pd.DataFrame
    """By scenario and id. Of a very large simulation, only the first scenarios."""
    notes: list[str]
    record: dict[str, Any]
    _labels: pd.DataFrame = field(compare=False)
    _tail: TailMeasures = field(compare=False)
    _inputs: list[Input] = field(compare=False)
    spreads: pd.DataFrame = field(default_factory=pd.DataFrame)
    """By id, for the bonds that have a price: `price`, `accrued` interest, and the `z_spread` that gives the price."""

    @property
    def scenarios(self) -> int:
        return len(self.pnl)

    @property
    def _period(self) -> str:
        """The horizon in words. On weekly or monthly data, one step of it is more than a day."""
        days = (pd.Timestamp(self.horizon_date) - pd.Timestamp(self.as_of)).days
        return counted(self.horizon, "day") if days <= 1.4 * self.horizon + 2 else counted(days, "calendar day")

    def by(self, column: str) -> pd.DataFrame:
        """Contributions, stand-alone and incremental risk, grouped by any column of the positions."""
        labels = self._labels.assign(id=self._labels.index)
        if normalise(column) not in labels:
            raise InputError(f'The positions have no column "{column}" to group by. {suggest(column, labels)}')
        return attribute_groups(self._tail, self.position_pnl.to_numpy(), self.positions, labels[normalise(column)])

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json."""
        scalars = ("base", "as_of", "horizon", "horizon_date", "confidence", "method", "synthetic", "scenarios")
        figures = ("value", "var", "es", "var_se", "es_se", "mean", "volatility")
        drivers = {rank: records(rows, index=False) for rank, rows in self.drivers.groupby("rank")}
        return {
            "format": "jaxrisk.risk",
            "format_version": FORMAT_VERSION,
            **{name: getattr(self, name) for name in (*scalars, *figures)},
            "measures": records(self.measures),
            "methods": records(self.methods),
            "lower_partial_moments": records(self.lower_partial_moments.to_frame()),
            "positions": records(self.positions),
            "spreads": records(self.spreads),
            "classes": records(self.classes),
            "groups": {name: records(table.rename_axis("group")) for name, table in self.groups.items()},
            "sensitivities": records(self.sensitivities),
            "worst": [row | {"drivers": drivers.get(row["rank"], [])} for row in records(self.worst)],
            "factors": records(self.factors),
            "pnl": records(pd.concat([self.pnl, self.weights], axis=1)) if self.scenarios <= _MOST_IN_JSON else None,
            "warnings": self.warnings,
            "notes": self.notes,
            "record": self.record,
        }

    def __repr__(self) -> str:
        return (
            f"RiskResult({'synthetic market, ' * self.synthetic}{self.as_of}, {self.base}: value {self.value:,.2f}, "
            f"{self._period}, {100 * self.confidence:g}% VaR {self.var:,.2f}, ES {self.es:,.2f}, "
            f"{counted(self.scenarios, 'scenario')}, {counted(len(self.notes), 'note')})"
        )
