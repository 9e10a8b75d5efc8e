"""The jobs of a batch: one book under one setting on one date."""

from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from jaxrisk.analyses.batch.batch_plan import DATE_PLACEHOLDER, BatchPlan, PlannedRun
from jaxrisk.analyses.batch.batch_settings import PATH_SETTINGS
from jaxrisk.errors import InputError
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.required_factors import FOREVER

JobKey: TypeAlias = tuple[str, str, str]
KEY_COLUMNS = ("book", "setting", "date")


class Job(NamedTuple):
    """Its paths are relative to the plan's folder."""

    run: PlannedRun
    date: np.datetime64 | None
    """None stands for the market's last date."""

    @property
    def date_label(self) -> str:
        return "latest" if self.date is None else str(self.date)

    @property
    def key(self) -> JobKey:
        return self.run.book, self.run.setting, self.date_label

    @property
    def positions(self) -> str:
        return self.run.positions.replace(DATE_PLACEHOLDER, self.date_label)

    @property
    def path_options(self) -> dict[str, str]:
        return {name: str(self.run.options[name]) for name in PATH_SETTINGS if self.run.options.get(name) is not None}

    @property
    def files(self) -> list[str]:
        """Every file that the plan names for this job."""
        return [self.positions, *self.run.market, *self.path_options.values()]


class JobOutcome(NamedTuple):
    """A job that failed has only a summary."""

    summary: dict[str, Any]
    """Plain values: the `status`, and either the `error` or the headline figures and the warnings."""
    input_files: list[InputFile]
    tables: dict[str, pd.DataFrame]


class MarketReader:
    """Keeps the last markets that it read, so that successive jobs on one market read it once."""

    def __init__(self, folder: Path) -> None:
        @lru_cache(2)
        def read(files: tuple[str, ...], dialect: Dialect) -> MarketData:
            return MarketData([folder / file for file in files], dialect)

        self._read = read

    def market_of(self, run: PlannedRun) -> MarketData:
        dialect = Dialect(run.options.get("date_order"), run.options.get("decimal"))
        return self._read(run.market, dialect)


def list_jobs(plan: BatchPlan, markets: MarketReader) -> list[Job]:
    """A book's dates follow each other, as they share compiled programs."""
    return [Job(run, date) for run in plan.runs for date in _dates(plan, run, markets)]


def _dates(plan: BatchPlan, run: PlannedRun, markets: MarketReader) -> list[np.datetime64 | None]:
    """If the market cannot be read, or has no date in the period, one job on its start reports that."""
    if plan.period is None:
        return plan.dates
    start, end = plan.period
    try:
        dates = markets.market_of(run).dates
    except InputError:
        return [start]
    in_period = (dates >= start) & (dates <= (end or FOREVER))
    return list(dates[in_period]) or [start]
