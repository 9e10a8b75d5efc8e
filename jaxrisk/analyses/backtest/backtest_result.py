"""The labelled result of a backtest."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from jaxrisk.engine.run_record import records
from jaxrisk.errors import counted
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.notebook_tables import ShownAsTables

FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False)
class BacktestResult(ShownAsTables):
    """Past forecasts of VaR and ES against what the book then made.

    Attributes:
        base: the currency of all money.
        start: the date of the first outcome.
        end: the date of the last outcome.
        horizon: the trading days from each forecast to its outcome.
        confidence: the level of VaR and ES.
        method: the chosen generator, which leads `methods` and `forecasts`.
        synthetic: whether the market says that it is generated data.
        days: the number of forecasts.
        exceptions: the number of losses beyond the VaR of `method`.
        kupiec_p: the p-value of that number.
        methods: by method, its exceptions, its tests, and its `rank` by quantile loss. With `compare`, also
            Fissler and Ziegel's `joint_loss`, and the p-values of both losses against the best method's.
        forecasts: by method, and in each by the date of the outcome: the forecast, the P&L of the unchanged
            book, and any P&L that was supplied.
        notes: every fill, proxy, assumption and suspect number. `warnings` are those that may change a figure.
        record: the hashes of the inputs, the settings and the versions.
        input_files: the files that were read, which a report never overwrites.
        attribution: with `front_office_pnl`, Basel's P&L attribution test: `days`, `spearman`, `ks` and `zone`.
        preset: if one was given, its count of `exceptions` in the last 250 `days`, and whether a fund `must_report` it.
    """

    base: str
    start: str
    end: str
    horizon: int
    confidence: float
    method: str
    synthetic: bool
    days: int
    exceptions: int
    kupiec_p: float
    methods: pd.DataFrame
    forecasts: dict[str, pd.DataFrame]
    notes: list[str]
    record: dict[str, Any]
    input_files: list[InputFile] = field(compare=False)
    attribution: dict[str, Any] | None = None
    preset: dict[str, Any] | None = None

    @property
    def daily(self) -> pd.DataFrame:
        """The forecasts of `method`."""
        return self.forecasts[self.method]

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json."""
        scalars = ("base", "start", "end", "horizon", "confidence", "synthetic", "days")
        methods = records(self.methods)
        return {
            "format": "jaxrisk.backtest",
            "format_version": FORMAT_VERSION,
            **{name: getattr(self, name) for name in scalars},
            **methods[0],
            "methods": methods,
            "attribution": self.attribution,
            "preset": self.preset,
            "daily": records(self.daily),
            "warnings": self.warnings,
            "notes": self.notes,
            "record": self.record,
        }

    def __repr__(self) -> str:
        market = "synthetic market, " if self.synthetic else ""
        return (
            f"BacktestResult({market}{self.method}, {self.start} to {self.end}: "
            f"{counted(self.exceptions, 'exception')} in {counted(self.days, 'forecast')}, "
            f"Kupiec p {self.kupiec_p:.3f})"
        )
