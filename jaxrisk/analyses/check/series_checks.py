"""The data checks of a market's series where no book selects among them, and the table that describes each."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxrisk.analyses.check.check_log import CheckLog
from jaxrisk.economy.calibration_sample import tenor_of
from jaxrisk.market.alignment import calendar
from jaxrisk.market.data_checks import DataCheck, as_notes, check_unaligned_series
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_series import Series

_YIELD_AS_PRICE = "names a tenor but is read as a price; describe yields, and their unit, in a [[curve]] entry"
_IN_SEVERAL_SOURCES = "is in several sources, which is an error once it is held"


class _SeriesSummary(NamedTuple):
    series: str
    kind: str
    source: str
    first: str | None = None
    last: str | None = None
    values: int = 0
    blanks: int = 0
    latest: float = np.nan


def check_every_series(data: MarketData, window: int | None, log: CheckLog) -> None:
    """Check each series on the calendar of the file that it came from. Without a `window`, all its history counts."""
    if log.as_of is None:
        log.as_of = data.dates[-1]
    as_of = log.as_of
    name_counts = Counter(series.name for series in data.series)
    data_checks = [DataCheck(name, "twice", _IN_SEVERAL_SOURCES) for name, count in name_counts.items() if count > 1]

    by_source: dict[str, list[Series]] = {}
    for series in data.series:
        if series.kind == "price" and tenor_of(series):
            data_checks.append(DataCheck(series.name, "unit", _YIELD_AS_PRICE))
            series = replace(series, additive=True)
        by_source.setdefault(series.source, []).append(series.until(as_of))

    date_count = (window or len(data.dates)) + 1
    for file_series in by_source.values():
        dates = calendar(file_series, date_count)
        for series in file_series:
            data_checks += check_unaligned_series(series, dates, as_of)
    log.data_checks += data_checks
    log.notes += as_notes(data_checks)


def series_table(all_series: Iterable[Series]) -> pd.DataFrame:
    rows = [_summarise(series) for series in all_series]
    return pd.DataFrame(rows, columns=_SeriesSummary._fields).set_index("series")


def data_check_table(data_checks: Iterable[DataCheck]) -> pd.DataFrame:
    rows = []
    for data_check in data_checks:
        date = None if data_check.date is None else str(data_check.date)
        rows.append((data_check.series, data_check.kind, date, data_check.text))
    return pd.DataFrame(rows, columns=["series", "kind", "date", "text"]).set_index("series")


def _summarise(series: Series) -> _SeriesSummary:
    dates, values = series.observed()
    if not len(dates):
        return _SeriesSummary(series.name, series.kind, series.source)
    first_row = np.searchsorted(series.dates, dates[0])
    last_row = np.searchsorted(series.dates, dates[-1])
    return _SeriesSummary(
        series.name,
        series.kind,
        series.source,
        first=str(dates[0]),
        last=str(dates[-1]),
        values=len(dates),
        blanks=int(last_row - first_row + 1) - len(dates),
        latest=values[-1],
    )
