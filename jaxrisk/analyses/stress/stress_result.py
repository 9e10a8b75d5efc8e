"""The labelled result of stress tests."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from jaxrisk.engine.run_record import records
from jaxrisk.errors import counted
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.notes import HasNotes

FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False)
class StressResult(HasNotes):
    """Money is in the `base` currency. A table is empty if its test was not asked for."""

    base: str
    as_of: str
    horizon: int
    confidence: float
    synthetic: bool
    value: float
    scenarios: pd.DataFrame
    """By name: its `kind`, its `pnl`, its `distance` in standard deviations, and what the `others` do."""
    moves: pd.DataFrame
    """By scenario and factor: `kind`, today's `level`, the `stressed` one, and whether that was `given`."""
    positions: pd.DataFrame
    """By scenario and id: `pnl`."""
    classes: pd.DataFrame
    """By scenario and class: the `pnl` if that class alone moves, and the cross effects."""
    windows: pd.DataFrame
    """The `latest` year of moves, and those with the `worst var` and the `worst es`."""
    rolling: pd.DataFrame
    """The same figures for every year of moves, by its last date."""
    liquidity: pd.DataFrame
    """For the `latest` and the `worst` year: ten-day ES at 97.5% by liquidity horizon, and their scaled sum `es`."""
    liquidity_horizons: pd.Series
    """By factor, in days."""
    views: pd.DataFrame
    """By view: its `target`, and its figure `before` and `after` the scenarios are reweighted."""
    reweighted: pd.DataFrame
    """`before` and `after`: `var`, `es`, `mean`, `volatility` and the `effective_scenarios`."""
    notes: list[str]
    record: dict[str, Any]
    input_files: list[InputFile] = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json."""
        parts = {name: dict(list(getattr(self, name).groupby(level=0))) for name in ("positions", "classes", "moves")}
        scenarios = [
            row | {name: records(tables[row["name"]].droplevel(0)) for name, tables in parts.items()}
            for row in records(self.scenarios)
        ]
        return {
            "format": "jaxrisk.stress",
            "format_version": FORMAT_VERSION,
            **{name: getattr(self, name) for name in ("base", "as_of", "horizon", "confidence", "synthetic", "value")},
            "scenarios": scenarios,
            **{name: records(getattr(self, name)) for name in ("windows", "liquidity", "views", "reweighted")},
            "liquidity_horizons": records(self.liquidity_horizons.to_frame()),
            "warnings": self.warnings,
            "notes": self.notes,
            "record": self.record,
        }

    def __repr__(self) -> str:
        tables = (each for each in (self.scenarios, self.windows, self.liquidity, self.reweighted) if len(each))
        return "\n".join(["StressResult(", *map(str, tables), f"{counted(len(self.notes), 'note')})"])
