"""Yields and indices, chosen from a market and resampled to an even frequency."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jaxrisk.economy.even_frequency import at_frequency, check_frequency
from jaxrisk.errors import InputError, counted, listing, suggest
from jaxrisk.market.currency_pairs import CURRENCIES
from jaxrisk.market.data_checks import as_notes, check_unaligned_series
from jaxrisk.market.invalid_levels import check_rate_unit
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_series import Series
from jaxrisk.market.quote_units import UNIT_SIZES
from jaxrisk.market.tenors import parse_tenor
from jaxrisk.notes import WarningNote

FEWEST_MOVES = 8
_STALE = pd.Timedelta(days=10)


@dataclass(frozen=True)
class Sample:
    levels: pd.DataFrame
    """Yields and log indices at the end of each period; NaN in gaps."""
    step: float
    """The length of a period, in years."""
    factors: pd.DataFrame
    """By name: kind, start (the latest value), tenor, currency."""
    notes: list[str]
    observed: dict[str, pd.Series]
    """By name, the yields or the log index on every date of the period."""

    @property
    def is_yield(self) -> np.ndarray:
        return (self.factors["kind"] == "yield").to_numpy()


def choose_series(market: MarketData, rates: Sequence[str], indices: Sequence[str], unit: str | None) -> list[Series]:
    """The named series, yields first. A yield may also go by its tenor, where only one column has that."""
    names = [*rates, *indices]
    if not names:
        raise InputError(f"Name the series to fit with --rates and --indices. {suggest('', market.prices)}")
    for name in names:
        if names.count(name) > 1:
            raise InputError(f'"{name}" is named twice. Give each series once.')
    if unit is not None and unit not in UNIT_SIZES:
        raise InputError(f'There is no unit "{unit}". {suggest(unit, UNIT_SIZES)}')
    index_series = [replace(market.price(name, "--indices"), name=name, kind="price") for name in indices]
    yields = {name: _find_rate(market, name) for name in rates}
    _refuse_idle_unit(list(yields.values()), unit)
    yield_series = [_as_rate(series, name, unit) for name, series in yields.items()]
    return yield_series + index_series


def tenor_of(series: Series) -> str | None:
    """The first tenor that the series' name or one of its captions holds."""
    for text in (series.name, *series.captions):
        tenor = parse_tenor(text)
        if tenor is not None:
            return str(tenor)
    return None


def _find_rate(market: MarketData, name: str) -> Series:
    curve_quotes = market.curve_quotes()
    if name in curve_quotes:
        return curve_quotes[name]
    if name in market.prices:
        return market.price(name, "--rates")
    candidates = list(curve_quotes.values())
    for namesakes in market.prices.values():
        candidates += namesakes
    same_tenor = [series for series in candidates if tenor_of(series) == name.upper()]
    if len(same_tenor) != 1:
        known = [series.name for series in same_tenor or candidates]
        raise InputError(f'--rates: no single series is named "{name}". {suggest(name, known)}')
    return same_tenor[0]


def _refuse_idle_unit(yields: list[Series], unit: str | None) -> None:
    """Yields that state their unit nearly always state percent, so that unit may be repeated."""
    if unit == "bp" and all(series.unit_stated for series in yields):
        raise InputError("unit has no effect, as every yield's file or market entry states its own. Remove it.")


def _as_rate(series: Series, name: str, unit: str | None) -> Series:
    if unit and not series.unit_stated:
        series = replace(series, values=series.values * UNIT_SIZES[unit], unit_stated=True)
    check_rate_unit(series)
    return replace(series, name=name, kind="rate", additive=True)


def resample(
    chosen: list[Series],
    frequency: str,
    start: np.datetime64 | None,
    end: np.datetime64 | None,
    currency: str | None,
    *,
    as_curve: bool = False,
) -> Sample:
    """Each series keeps all its history between the dates, so that one which starts late does not shorten the others.

    `currency` is for the yields whose names do not begin with one. Yields fitted `as_curve` share one start.
    """
    check_frequency(frequency)
    observed = {series.name: _observed(series, start, end) for series in chosen}
    levels, step, notes = at_frequency(observed, frequency)
    notes += _data_check_notes(chosen, observed)
    latest_date = max(values.index[-1] for values in observed.values())
    rows = {}
    for series in chosen:
        name = series.name
        _check_enough_moves(series, levels[name], frequency)
        notes += _gap_notes(name, levels[name])
        if not (as_curve and series.kind == "rate"):
            notes += stale_notes(name, observed[name].index[-1], latest_date)
        rows[name] = _factor_row(series, observed[name].iloc[-1], currency)
    if latest_date > levels.index[-1]:
        notes.append(f"The period in progress on {latest_date.date()} is not fitted, but sets where the model starts.")
    counts = levels.count()
    shorter = counts.index[counts < 0.9 * counts.max()]
    if len(shorter) and not as_curve:
        notes.append(f"Each series is fitted on its own history; {listing(shorter)} on less.")
    factors = pd.DataFrame.from_dict(rows, orient="index", columns=["kind", "start", "tenor", "currency"])
    return Sample(levels.rename_axis("date"), step, factors.rename_axis("factor"), notes, observed)


def _observed(series: Series, start: np.datetime64 | None, end: np.datetime64 | None) -> pd.Series:
    """A yield's values, or the logarithms of an index's, by date."""
    dates, values = series.observed()
    in_period = pd.Series(values, pd.DatetimeIndex(dates)).loc[start:end]
    if in_period.empty:
        raise InputError(f'{series.source}: "{series.name}" has no value in the period. Check --start and --end.')
    if series.kind == "rate":
        return in_period
    invalid = in_period[in_period <= 0]
    if len(invalid):
        date = invalid.index[0].date()
        raise InputError(
            f'{series.place(np.datetime64(date))}: "{series.name}" is {invalid.iloc[0]:g} on {date}, and an '
            "index must be positive. Correct it, or fit it under --rates if it may be negative."
        )
    return np.log(in_period)


def _data_check_notes(chosen: list[Series], observed: dict[str, pd.Series]) -> list[str]:
    """The checks for gaps are left out: a fit does not fill gaps, and `_gap_notes` counts them."""
    failed_checks = []
    for series in chosen:
        dates = observed[series.name].index.to_numpy("datetime64[D]")
        for check in check_unaligned_series(series, dates, dates[-1]):
            if check.kind not in ("gap", "adjusted"):
                failed_checks.append(check)
    return as_notes(failed_checks)


def _check_enough_moves(series: Series, levels: pd.Series, frequency: str) -> None:
    moves = int(levels.diff().count())
    if moves < FEWEST_MOVES:
        raise InputError(
            f'{series.source}: "{series.name}" has {counted(moves, f"{frequency} move")}, and a fit needs '
            f"{FEWEST_MOVES}. Set --frequency to that of the data or lower, or supply more history."
        )


def _gap_notes(name: str, levels: pd.Series) -> list[str]:
    first_to_last = levels.loc[levels.first_valid_index() : levels.last_valid_index()]
    gaps = int(first_to_last.isna().sum())
    return [f"{name}: {counted(gaps, 'period')} without a value."] if gaps else []


def stale_notes(name: str, last_date: pd.Timestamp, latest_date: pd.Timestamp) -> list[str]:
    """The warning on a series whose `last_date` is well before the `latest_date` of any series."""
    if latest_date - last_date <= _STALE:
        return []
    return [WarningNote(f"{name}: it ends on {last_date.date()}, and the model starts from that value.")]


def _factor_row(series: Series, last_value: float, currency: str | None) -> tuple[str, float, str | None, str | None]:
    """The series' row of `Sample.factors`."""
    if series.kind != "rate":
        return "index", np.exp(last_value), None, None
    first_word, space, _ = series.name.partition(" ")
    if space and first_word in CURRENCIES:
        currency = first_word
    return "yield", last_value, tenor_of(series), currency
