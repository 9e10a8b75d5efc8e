"""Yields and indices, chosen from a market and resampled to an even frequency."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jaxrisk.errors import InputError, counted, listing, suggest
from jaxrisk.market.currency_pairs import CURRENCIES
from jaxrisk.market.data_checks import Finding, as_notes, own_findings
from jaxrisk.market.invalid_levels import check_rate_unit
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_series import Series
from jaxrisk.market.market_sources import UNIT_SIZES
from jaxrisk.market.tenors import parse_tenor
from jaxrisk.market.trading_weeks import WEEKDAYS, weeks_of
from jaxrisk.notes import WarningNote

FREQUENCIES = {
    "daily": ("B", 252),
    "weekly": ("W-SUN", 52),
    "monthly": ("M", 12),
    "quarterly": ("Q", 4),
    "annual": ("Y", 1),
}
FEWEST_MOVES = 8
_MUCH_EARLIER = 0.3  # of a period


@dataclass(frozen=True)
class Sample:
    levels: pd.DataFrame
    """Yields and log indices at the end of each period; NaN in gaps."""
    step: float
    factors: pd.DataFrame
    """By name: kind, start (the latest value), tenor, currency."""
    notes: list[str]


def choose(market: MarketData, rates: Sequence[str], indices: Sequence[str], unit: str | None) -> list[Series]:
    """The named series. A yield may also go by its tenor, where only one column has that."""
    names = [*rates, *indices]
    if not names:
        raise InputError(f"Name the series to fit with --rates and --indices. {suggest('', market.prices)}")
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f'"{name}" is named twice. Give each series once.')
    if unit is not None and unit not in UNIT_SIZES:
        raise InputError(f'There is no unit "{unit}". {suggest(unit, UNIT_SIZES)}')
    chosen = [replace(market.price(name, "--indices"), name=name, kind="price") for name in indices]
    yields = {name: _find_rate(market, name) for name in rates}
    _refuse_idle_unit(list(yields.values()), unit)
    return [*(_as_rate(series, name, unit) for name, series in yields.items()), *chosen]


def tenor_of(series: Series) -> str | None:
    return next((str(tenor) for tenor in map(parse_tenor, (series.name, *series.captions)) if tenor), None)


def _find_rate(market: MarketData, name: str) -> Series:
    on_curves = market.curve_quotes()
    if name in on_curves or name in market.prices:
        series = on_curves.get(name) or market.price(name, "--rates")
    else:
        columns = [*on_curves.values(), *(each for found in market.prices.values() for each in found)]
        alike = [each for each in columns if tenor_of(each) == name.upper()]
        if len(alike) != 1:
            known = [each.name for each in alike or columns]
            raise InputError(f'--rates: no single series is named "{name}". {suggest(name, known)}')
        series = alike[0]
    return series


def _refuse_idle_unit(yields: list[Series], unit: str | None) -> None:
    """Yields that state their unit nearly always state percent, so that may be repeated."""
    if unit == "bp" and all(series.unit_stated for series in yields):
        raise InputError("unit has no effect, as every yield's file or market entry states its own. Remove it.")


def _as_rate(series: Series, name: str, unit: str | None) -> Series:
    if unit and not series.unit_stated:
        series = replace(series, values=series.values * UNIT_SIZES[unit], unit_stated=True)
    check_rate_unit(series)
    return replace(series, name=name, kind="rate")


def resample(
    series: list[Series], frequency: str, start: np.datetime64 | None, end: np.datetime64 | None, currency: str | None
) -> Sample:
    """Each series over its own whole history, so that a late one does not shorten the others."""
    if frequency not in FREQUENCIES:
        raise InputError(f'There is no frequency "{frequency}". {suggest(str(frequency), FREQUENCIES)}')
    observed = {each.name: _observed(each, start, end) for each in series}
    levels, step, notes = _by_day(observed) if frequency == "daily" else _by_period(observed, *FREQUENCIES[frequency])
    notes += as_notes([found for each in series for found in _suspect(each, observed[each.name].index)])
    rows, latest = {}, max(values.index[-1] for values in observed.values())
    for each in series:
        column, last = levels[each.name], observed[each.name]
        if (moves := int(column.diff().count())) < FEWEST_MOVES:
            raise InputError(
                f'{each.source}: "{each.name}" has {counted(moves, f"{frequency} move")}, and a fit needs '
                f"{FEWEST_MOVES}. Set --frequency to that of the data or lower, or supply more history."
            )
        if gaps := int(column.loc[column.first_valid_index() : column.last_valid_index()].isna().sum()):
            notes.append(f"{each.name}: {counted(gaps, 'period')} without a value.")
        if latest - last.index[-1] > pd.Timedelta(days=10):
            text = f"{each.name}: it ends on {last.index[-1].date()}, and the model starts from that value."
            notes.append(WarningNote(text))
        is_rate, prefix = each.kind == "rate", each.name.partition(" ")[0]
        code = prefix if prefix in CURRENCIES and prefix != each.name else currency
        described = (
            ("yield", last.iloc[-1], tenor_of(each), code) if is_rate else ("index", np.exp(last.iloc[-1]), None, None)
        )
        rows[each.name] = described
    if latest > levels.index[-1]:
        notes.append(f"The period in progress on {latest.date()} is not fitted, but sets where the model starts.")
    counts = levels.count()
    if counts.min() < 0.9 * counts.max():
        notes.append(
            f"Each series is fitted on its own history; {listing(counts.index[counts < 0.9 * counts.max()])} on less."
        )
    factors = pd.DataFrame.from_dict(rows, orient="index", columns=["kind", "start", "tenor", "currency"])
    return Sample(levels.rename_axis("date"), step, factors.rename_axis("factor"), notes)


def _suspect(series: Series, dates: pd.DatetimeIndex) -> list[Finding]:
    """Gaps have notes of their own here, as a fit does not fill them."""
    own = dates.to_numpy("datetime64[D]")
    return [each for each in own_findings(series, own, own[-1]) if each.kind not in ("gap", "adjusted")]


def _observed(series: Series, start: np.datetime64 | None, end: np.datetime64 | None) -> pd.Series:
    dates, values = series.observed()
    found = pd.Series(values, pd.DatetimeIndex(dates)).loc[start:end]
    if found.empty:
        raise InputError(f'{series.source}: "{series.name}" has no value in the period. Check --start and --end.')
    if series.kind == "rate":
        return found
    for date in found.index[found <= 0][:1]:
        raise InputError(
            f'{series.place(np.datetime64(date.date()))}: "{series.name}" is {found[date]:g} on {date.date()}, and an '
            "index must be positive. Correct it, or fit it under --rates if it may be negative."
        )
    return np.log(found)


def _by_day(observed: dict[str, pd.Series]) -> tuple[pd.DataFrame, float, list[str]]:
    """The levels, the years between rows, and notes. Series with different weeks are fitted on weekdays."""
    levels = pd.concat(observed, axis=1, sort=True)
    calendars = [values.index.to_numpy("datetime64[D]") for values in observed.values()]
    weeks = {weeks_of(dates).on(dates[-1]) for dates in calendars}
    if len(weeks) > 1 or weeks == {WEEKDAYS}:
        levels = levels[levels.index.day_of_week < 5]
    # Rows are trading days, so a long break in them must show as a gap.
    breaks = levels.index[1:][np.diff(levels.index) > pd.Timedelta(days=5)] - pd.Timedelta(days=1)
    days = weeks.pop().days_a_year if len(weeks) == 1 else WEEKDAYS.days_a_year
    return levels.reindex(levels.index.union(breaks)), 1 / days, [f"A year is taken as {days} daily moves."]


def _by_period(observed: dict[str, pd.Series], code: str, per_year: int) -> tuple[pd.DataFrame, float, list[str]]:
    """The same from each period's last value. One that comes much earlier in its period than usual is a gap."""
    ends, usual = {}, {}
    for name, values in observed.items():
        periods = values.index.to_period(code)
        last = ~periods.duplicated(keep="last")
        periods, dates = periods[last], values.index[last]
        early = ((periods.end_time - dates) / (periods.end_time - periods.start_time)).to_numpy()
        usual[name] = np.median(early)
        ends[name] = pd.Series(values.to_numpy()[last], periods)[early < usual[name] + _MUCH_EARLIER]
    levels = pd.concat(ends, axis=1, sort=True)
    levels = levels.reindex(pd.period_range(levels.index[0], levels.index[-1]))
    apart = [name for name, early in usual.items() if early > min(usual.values()) + _MUCH_EARLIER]
    notes: list[str] = []
    if apart:
        text = "dated earlier in each period than the other series, so correlations with those are understated."
        notes.append(WarningNote(f"{listing(apart)}: {text}"))
    return levels.set_axis(levels.index.end_time.normalize()), 1 / per_year, notes
