"""A currency's quotes by tenor, and the instruments behind them as arrays for the bootstrap."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import jax
import numpy as np
import pandas as pd

from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.pricing.curve_bootstrap import Curves, DiscountedSwaps
from jaxrisk.errors import InputError, counted
from jaxrisk.market.currency_conventions import conventions_of
from jaxrisk.market.market_series import Series
from jaxrisk.market.market_sources import Curve
from jaxrisk.market.tenors import OVERNIGHT, Tenor

DAYS_PER_YEAR = 365.0
_FAR_FUTURE = 1e4
_SHORTEST_SWAP = 0.98
"""In years: 52 weeks are a swap, and 51 a deposit."""
_LARGEST_DISCOUNT_FACTOR = 2


class Quoting(NamedTuple):
    """What a curve's numbers mean."""

    quotes: str
    frequency: int | None
    """Of the coupons, or of a zero rate's compounding. None if that is continuous."""
    day_count: str
    deposit_day_count: str = "ACT/360"
    float_frequency: int | None = None
    """Given where the currency's other curve discounts the swaps."""
    spot_lag: int = 0
    calendar: str = "none"
    defaults: frozenset[str] = frozenset()
    """The settings that the currency's conventions filled in."""

    @staticmethod
    def of(source: Curve, place: str) -> "Quoting":
        usual = conventions_of(source.currency)
        defaults: dict[str, Any] = {}
        if source.quotes == "par":
            defaults = {"frequency": usual.bond_frequency, "day_count": usual.bond_day_count}
        elif source.quotes == "deposit-swap":
            defaults = {"frequency": usual.swap_frequency, "day_count": usual.swap_day_count}
            defaults["deposit_day_count"] = usual.money_day_count
        names = ("frequency", "day_count", "deposit_day_count", "float_frequency", "spot_lag", "calendar")
        stated = {name: getattr(source, name) for name in names if getattr(source, name) is not None}
        for name in stated.keys() & {"day_count", "deposit_day_count", "calendar"}:
            from jaxrisk.market.date_conventions import calendar_name, day_count_name

            stated[name] = (calendar_name if name == "calendar" else day_count_name)(stated[name], place)
        settings: dict[str, Any] = {"frequency": None, "day_count": "ACT/365"} | defaults | stated
        return Quoting(source.quotes, **settings, defaults=frozenset(defaults.keys() - stated.keys()))

    def agrees_with(self, other: "Quoting") -> bool:
        return self._replace(defaults=other.defaults) == other

    def __str__(self) -> str:
        coupons = f"frequency {self.frequency}, {self.day_count}"
        text = {
            "zero": f"zero rates ({coupons if self.frequency else f'continuous, {self.day_count}'})",
            "discount": "discount factors, which move and are bumped as zero rates (continuous, ACT/365)",
            "par": f"par yields ({coupons})",
            "deposit-swap": f"deposits under a year ({self.deposit_day_count}) and swaps ({coupons})",
        }[self.quotes]
        if self.spot_lag:
            text += f", with a spot lag of {counted(self.spot_lag, 'business day')}"
        if self.calendar != "none":
            text += f", on the calendar {self.calendar}"
        return text


@dataclass(frozen=True)
class CurveQuotes:
    name: str
    """The currency, and after it any floating rate that the curve projects."""
    quoting: Quoting
    series: dict[Tenor, Series]
    flat: float | None = None

    def joined(self, other: "CurveQuotes", place: str) -> "CurveQuotes":
        """Both sets of quotes as one curve: further tenors, or further dates of the same tenors."""
        if not other.quoting.agrees_with(self.quoting) or self.flat is not None or other.flat is not None:
            raise InputError(
                f"{place}: {self.name} already has a curve of another kind. Give a projection curve a name, "
                "remove an entry, or give both a file and the same quotes and conventions."
            )
        series = dict(self.series)
        for tenor, more in other.series.items():
            series[tenor] = _spliced(series[tenor], more) if tenor in series else more
        return replace(self, series=series)

    def tenors(self, as_of: np.datetime64) -> list[Tenor]:
        """All tenors, shortest first."""
        by_end = {tenor.after(as_of): tenor for tenor in self.series}
        for tenor in self.series.keys() - set(by_end.values()):
            raise InputError(
                f"{self.series[tenor].source}: tenors {tenor} and {by_end[tenor.after(as_of)]} end on the "
                f'same day. Add exclude = ["{tenor}"] to the curve.'
            )
        return [by_end[end] for end in sorted(by_end)]


def curve_name(currency: str, rate_index: str | None) -> str:
    return f"{currency} {rate_index}" if rate_index else currency


class Pillar(NamedTuple):
    """The instrument behind a quote. Times are years from the valuation date."""

    start: float
    times: np.ndarray
    accruals: np.ndarray
    zero_years: float = 0.0
    compounding: float = 0.0
    resets: np.ndarray | None = None
    """The start and the ends of the floating periods of a swap that another curve discounts."""


def pillar(tenor: Tenor, quoting: Quoting, as_of: np.datetime64) -> Pillar:
    """The instrument that is quoted on the valuation date."""
    today = int(as_of.astype(int))
    start, due = _span(tenor, quoting, as_of)
    end = _business_day(due, quoting.calendar)

    def years(days: Any) -> Any:
        return (days - today) / DAYS_PER_YEAR

    def without_coupons(accrual: float) -> Pillar:
        return Pillar(years(start), np.array([years(end)]), np.array([accrual]))

    if quoting.quotes in ("zero", "discount"):
        compounding = 1 / quoting.frequency if quoting.frequency else 0.0
        zero_years = _year_fraction(quoting.day_count, start, end)
        return without_coupons(0.0)._replace(zero_years=zero_years, compounding=compounding)
    if quoting.quotes == "deposit-swap" and (tenor.start_months or tenor.years < _SHORTEST_SWAP):
        return without_coupons(_year_fraction(quoting.deposit_day_count, start, end))
    assert quoting.frequency is not None
    if quoting.quotes == "par" and tenor.years < 1 / quoting.frequency:  # a bill: simple interest on actual days
        return without_coupons((end - start) / DAYS_PER_YEAR)
    from jaxrisk.market.coupon_schedules import Schedule, ScheduleTerms

    terms = ScheduleTerms(start, due, Tenor(12 // quoting.frequency, 0), quoting.day_count, quoting.calendar)
    if quoting.quotes == "deposit-swap":
        terms = terms._replace(adjust_accruals=True)
    elif tenor.months:  # a par yield belongs to no real bond, so its coupons fall on the valuation date's day
        terms = terms._replace(roll_day=np.datetime64(start, "D").item().day)
    coupons = Schedule(terms, today).periods
    instrument = Pillar(years(start), years(coupons.payments), coupons.accruals)
    if not quoting.float_frequency:
        return instrument
    floating = Schedule(terms._replace(period=Tenor(12 // quoting.float_frequency, 0), day_count="ACT/360"), today)
    return instrument._replace(resets=years(np.append(start, floating.periods.ends)))


def _span(tenor: Tenor, quoting: Quoting, as_of: np.datetime64) -> tuple[int, int]:
    """The instrument's first day, and its last before holidays move it. An overnight rate has no spot lag."""
    start = as_of
    if quoting.spot_lag and tenor != OVERNIGHT:
        from jaxrisk.market.date_conventions import business_days_from

        days = business_days_from(np.array([as_of]).astype(int), quoting.spot_lag, quoting.calendar)
        start = days.astype("datetime64[D]")[0]
    elif quoting.calendar != "none":
        start = np.datetime64(_business_day(int(as_of.astype(int)), quoting.calendar, modified=False), "D")
    if tenor.start_months:
        first_day = Tenor(tenor.start_months, 0).after(start)
        start = np.datetime64(_business_day(int(first_day.astype(int)), quoting.calendar), "D")
        tenor = Tenor(tenor.months - tenor.start_months, 0)
    end = int(tenor.after(start).astype(int))
    if tenor.years < 1 / 13:  # a few days cannot be moved back, so these always go forward
        end = _business_day(end, quoting.calendar, modified=False)
    return int(start.astype(int)), end


def _business_day(day: int, calendar: str, *, modified: bool = True) -> int:
    if calendar == "none":
        return day
    from jaxrisk.market.date_conventions import following

    return int(following(np.array([day]), calendar, modified=modified)[0])


def _year_fraction(day_count: str, start: int, end: int) -> float:
    if day_count == "ACT/365":  # the usual case, which spares a curve of zero rates the import of QuantLib
        return (end - start) / DAYS_PER_YEAR
    from jaxrisk.market.date_conventions import year_fraction

    return year_fraction(day_count, start, end)


def pack(curves: list[list[Pillar]], discounted_by: Sequence[int] = ()) -> Curves | None:
    """The curves' pillars as one set of arrays. `discounted_by` gives the curve that discounts each one's swaps."""
    pillars = [each for curve in curves for each in curve]
    if not pillars:
        return None
    times, accruals = np.zeros((2, len(pillars), max(len(each.times) for each in pillars)))
    for row, each in enumerate(pillars):
        times[row, -len(each.times) :] = each.times
        accruals[row, -len(each.times) :] = each.accruals
    joints = [[each.times[-1] for each in curve[:-1]] for curve in curves]
    owner = np.repeat(np.arange(len(curves)), [len(curve) for curve in curves])
    return Curves(
        owner=owner,
        first=np.concatenate([[0.0, *inner] for inner in joints]),
        last=np.concatenate([[*inner, _FAR_FUTURE] for inner in joints]),
        start=np.array([each.start for each in pillars]),
        zero_years=np.array([each.zero_years for each in pillars]),
        compounding=np.array([each.compounding for each in pillars]),
        times=times,
        accruals=accruals,
        swaps=_discounted_swaps(pillars, owner, discounted_by),
    )


def _discounted_swaps(pillars: list[Pillar], owner: np.ndarray, discounted_by: Sequence[int]) -> DiscountedSwaps | None:
    dual = {row: each.resets for row, each in enumerate(pillars) if each.resets is not None}
    if not dual:
        return None
    width = max(map(len, dual.values()))
    swaps = DiscountedSwaps(np.full(len(pillars), -1), np.zeros((len(pillars), width)))
    for row, resets in dual.items():
        swaps.discount[row] = discounted_by[owner[row]]
        swaps.resets[row] = np.pad(resets, (width - len(resets), 0), "edge")
    return swaps


def stack(daily: Sequence[Curves]) -> Curves:
    """The same pillars on many dates, along a new first axis. A tenor in days may have a coupon more on some."""
    coupons = max(each.times.shape[1] for each in daily)
    resets = max(0 if each.swaps is None else each.swaps.resets.shape[1] for each in daily)

    def widened(table: AnyArray, width: int, mode: Literal["constant", "edge"] = "constant") -> AnyArray:
        if table.shape[1] == width:
            return table
        return np.pad(table, ((0, 0), (width - table.shape[1], 0)), mode)

    def lengthened(curves: Curves) -> Curves:
        swaps = curves.swaps and curves.swaps._replace(resets=widened(curves.swaps.resets, resets, "edge"))
        return curves._replace(
            times=widened(curves.times, coupons), accruals=widened(curves.accruals, coupons), swaps=swaps
        )

    return jax.tree.map(lambda *arrays: np.stack(arrays), *map(lengthened, daily))


def zero_rates(series: Series, tenor: Tenor, quoting: Quoting) -> Series:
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
        years = (starts + pd.DateOffset(months=tenor.months, days=tenor.days) - starts).days.to_numpy() / DAYS_PER_YEAR
    rates = series.values.copy()
    rates[~np.isnan(rates)] = -np.log(factors) / years
    return replace(series, values=rates, unit_stated=True)


def _spliced(first: Series, second: Series) -> Series:
    dates = np.union1d(first.dates, second.dates)
    old, new = np.full((2, len(dates)), np.nan)
    old[np.searchsorted(dates, first.dates)] = first.values
    new[np.searchsorted(dates, second.dates)] = second.values
    for date in dates[np.abs(old - new) > 1e-12][:1]:
        raise InputError(
            f'{second.place(date)}: "{first.name}" on {date} differs from {first.place(date)}. '
            "Keep one source for each tenor and date."
        )
    source = first.source if first.source == second.source else f"{first.source} and {second.source}"
    stated = first.unit_stated and second.unit_stated
    values = np.asarray(np.where(np.isnan(old), new, old))
    return replace(first, source=source, dates=dates, values=values, rows=None, unit_stated=stated)
