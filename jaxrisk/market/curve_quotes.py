"""A curve's quotes by tenor, as they are read from its sources."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jaxrisk.errors import InputError, suggest
from jaxrisk.files.layout.series_file import SeriesFile
from jaxrisk.market.curve_instruments import DAYS_PER_YEAR, Quoting, pillar
from jaxrisk.market.factor_kinds import Kind
from jaxrisk.market.invalid_levels import check_rate_unit
from jaxrisk.market.market_series import Series
from jaxrisk.market.market_sources import Curve
from jaxrisk.market.source_columns import chosen_columns
from jaxrisk.market.tenors import Tenor, parse_fra, parse_tenor

_LARGEST_DISCOUNT_FACTOR = 2
_NEAR_ONE = (0.5, 1.1)


@dataclass(frozen=True)
class CurveQuotes:
    name: str
    """The currency, and after it any floating rate that the curve projects."""
    quoting: Quoting
    series: dict[Tenor, Series]
    flat: float | None = None
    """The zero rate of a flat curve, which has no series."""

    def joined(self, other: "CurveQuotes", place: str) -> "CurveQuotes":
        """Both sets of quotes as one curve: further tenors, or further dates of the same tenors."""
        if not other.quoting.agrees_with(self.quoting) or self.flat is not None or other.flat is not None:
            raise InputError(
                f"{place}: {self.name} already has a curve of another kind. Give a projection curve a name, "
                "remove an entry, or give both a file and the same quotes and conventions."
            )
        series = dict(self.series)
        for tenor, further in other.series.items():
            series[tenor] = _spliced(series[tenor], further) if tenor in series else further
        return replace(self, series=series)

    def tenors(self, as_of: np.datetime64) -> list[Tenor]:
        """All tenors, shortest first."""
        by_end: dict[np.datetime64, Tenor] = {}
        for tenor in self.series:
            end = tenor.after(as_of)
            if end in by_end:
                first = by_end[end]
                raise InputError(
                    f"{self.series[first].source}: tenors {first} and {tenor} end on the "
                    f'same day. Add exclude = ["{first}"] to the curve.'
                )
            by_end[end] = tenor
        return [by_end[end] for end in sorted(by_end)]


def tenor_series(file: SeriesFile, source: Curve, quoting: Quoting, curve: str, place: str) -> dict[Tenor, Series]:
    """The quotes of the curve that is called `curve`. Discount factors are turned into zero rates."""
    quotes = _columns_by_tenor(file, source, quoting.kind, curve, place)
    for text in source.exclude:
        tenor = _tenor_in([text])
        if tenor not in quotes:
            raise InputError(f'{place}: cannot exclude "{text}". {suggest(text, map(str, quotes))}')
        del quotes[tenor]
    fras = [tenor for tenor in quotes if tenor.start_months]
    if fras and source.quotes != "deposit-swap":
        raise InputError(
            f'{place}: "{fras[0]}" of {file.source} is a forward rate agreement, which needs '
            f'quotes = "deposit-swap". Set that, or add exclude = ["{fras[0]}"].'
        )
    if source.quotes == "discount":
        return {tenor: _zero_rates(series, tenor, quoting) for tenor, series in quotes.items()}
    for series in quotes.values():
        check_rate_unit(series)
    _refuse_discount_factors(quotes, place)
    return quotes


def _columns_by_tenor(file: SeriesFile, source: Curve, kind: Kind, curve: str, place: str) -> dict[Tenor, Series]:
    quotes: dict[Tenor, Series] = {}
    for series in chosen_columns(file, source, kind, place, named_by="tenor", unit=source.unit):
        headers = [series.name]
        if not source.columns and not source.tenor:
            headers += series.captions
        tenor = _tenor_in(headers)
        if tenor is None or tenor in quotes:
            cause = "names no tenor" if tenor is None else f"is the second with tenor {tenor}"
            raise InputError(
                f'{place}: column "{series.name}" of {file.source} {cause}. Choose the columns and give their '
                'tenors, as in columns = { DGS10 = "10Y" }. Write a forward rate agreement like 3Mx6M.'
            )
        quotes[tenor] = replace(series, name=f"{curve} {tenor}", group=curve)
    return quotes


def _tenor_in(headers: Sequence[str]) -> Tenor | None:
    """The tenor of the first header that names one."""
    for header in headers:
        tenor = parse_fra(header) or parse_tenor(header)
        if tenor is not None:
            return tenor
    return None


def _refuse_discount_factors(quotes: dict[Tenor, Series], place: str) -> None:
    """With no unit stated, quotes that start near 1 and then fall are not rates."""
    ordered = [quotes[tenor] for tenor in sorted(quotes, key=lambda tenor: tenor.years)]
    histories = [series.observed()[1] for series in ordered]
    latest = [values[-1] for values in histories if len(values)]
    if not latest or ordered[0].unit_stated:
        return
    if _NEAR_ONE[0] < latest[0] < _NEAR_ONE[1] and (np.diff(latest) < 0).all():
        raise InputError(
            f'{place}: "{ordered[0].name}" is {latest[0]:g}, which looks like a discount factor. Set '
            'quotes = "discount", or if they are rates, state their unit.'
        )


def _zero_rates(series: Series, tenor: Tenor, quoting: Quoting) -> Series:
    """Discount factors as continuous rates, each over the days that its tenor had on its date."""
    dates, factors = series.observed()
    invalid = np.flatnonzero((factors <= 0) | (factors > _LARGEST_DISCOUNT_FACTOR))
    if len(invalid):
        date = dates[invalid[0]]
        raise InputError(
            f'{series.place(date)}: "{series.name}" is {factors[invalid[0]]:g} on {date}, which is no discount '
            'factor. Correct it, or if the file is per 100, set unit = "percent".'
        )
    if quoting.spot_lag or quoting.calendar != "none":
        years = np.array([pillar(tenor, quoting, date).zero_years for date in dates])
    else:  # the same, for all dates at once
        starts = pd.DatetimeIndex(dates)
        ends = starts + pd.DateOffset(months=tenor.months, days=tenor.days)
        years = (ends - starts).days.to_numpy() / DAYS_PER_YEAR
    rates = series.values.copy()
    rates[~np.isnan(rates)] = -np.log(factors) / years
    return replace(series, values=rates, unit_stated=True)


def _spliced(first: Series, second: Series) -> Series:
    """One tenor's quotes from two sources, which must agree on the dates that both have."""
    dates = np.union1d(first.dates, second.dates)
    first_values = _values_on(first, dates)
    second_values = _values_on(second, dates)
    conflicts = dates[np.abs(first_values - second_values) > 1e-12]
    if len(conflicts):
        date = conflicts[0]
        raise InputError(
            f'{second.place(date)}: "{first.name}" on {date} differs from {first.place(date)}. '
            "Keep one source for each tenor and date."
        )
    source = first.source if first.source == second.source else f"{first.source} and {second.source}"
    unit_stated = first.unit_stated and second.unit_stated
    values = np.where(np.isnan(first_values), second_values, first_values)
    return replace(first, source=source, dates=dates, values=values, rows=None, unit_stated=unit_stated)


def _values_on(series: Series, dates: np.ndarray) -> np.ndarray:
    """Its values on `dates`, which include all of its dates, and NaN on the others."""
    values = np.full(len(dates), np.nan)
    values[np.searchsorted(dates, series.dates)] = series.values
    return values
