"""Schedules, day counts and holiday calendars, through QuantLib.

Import this module only where dates are needed: QuantLib is slow to load. Nothing here reads or
sets QuantLib's global evaluation date. Dates cross this boundary as days since 1970, NumPy's count.
"""

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import QuantLib as ql

from jaxrisk.errors import InputError, suggest

_EPOCH = ql.Date(1, 1, 1970).serialNumber()

_DAY_COUNTS: dict[str, Callable[[], ql.DayCounter]] = {
    "ACT/ACT": lambda: ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/ACT ISDA": lambda: ql.ActualActual(ql.ActualActual.ISDA),
    "ACT/360": ql.Actual360,
    "ACT/365": ql.Actual365Fixed,
    "30/360": lambda: ql.Thirty360(ql.Thirty360.BondBasis),
    "30/360 US": lambda: ql.Thirty360(ql.Thirty360.USA),
    "30E/360": lambda: ql.Thirty360(ql.Thirty360.European),
}
_DAY_COUNT_ALIASES = {
    "ACT/ACT ICMA": "ACT/ACT",
    "ACT/ACT ISMA": "ACT/ACT",
    "ACT/ACT BOND": "ACT/ACT",
    "ACT/365F": "ACT/365",
    "ACT/365 FIXED": "ACT/365",
    "30/360 BOND BASIS": "30/360",
}
_CALENDARS: dict[str, Callable[[], ql.Calendar]] = {
    "none": ql.NullCalendar,
    "weekends": ql.WeekendsOnly,
    "TARGET": ql.TARGET,
    "US": lambda: ql.UnitedStates(ql.UnitedStates.GovernmentBond),
    "UK": ql.UnitedKingdom,
    "Japan": ql.Japan,
    "Switzerland": ql.Switzerland,
    "Canada": ql.Canada,
    "Australia": ql.Australia,
}


class Leg(NamedTuple):
    """Periods that roll back from `end`. An `end` on a month's last day keeps all dates on last days."""

    start: int
    end: int
    frequency: int
    day_count: str
    calendar: str = "none"
    adjust_accruals: bool = False
    """True moves the periods themselves off holidays (modified following); false only the payments."""


class Periods(NamedTuple):
    starts: np.ndarray
    payments: np.ndarray
    accruals: np.ndarray


def periods(leg: Leg) -> Periods:
    """The start, payment day and year fraction of each period; the first is short if `start` cuts it."""
    calendar, end = _calendar(leg.calendar), _date(leg.end)
    tenor, month_end = ql.Period(12 // leg.frequency, ql.Months), ql.Date.isEndOfMonth(end)
    rule = ql.ModifiedFollowing if leg.adjust_accruals else ql.Unadjusted
    roll_on = calendar if leg.adjust_accruals else ql.NullCalendar()
    schedule = ql.Schedule(_date(leg.start), end, tenor, roll_on, rule, rule, ql.DateGeneration.Backward, month_end)
    coupons = ql.FixedRateLeg(schedule, _day_count(leg.day_count), [1.0], [1.0], paymentCalendar=calendar)
    days = np.array([date.serialNumber() for date in schedule.dates()]) - _EPOCH
    payments = days[1:]
    if leg.calendar != "none" and not leg.adjust_accruals:
        payments = np.array([coupon.date().serialNumber() for coupon in coupons]) - _EPOCH
    return Periods(days[:-1], payments, np.array([coupon.amount() for coupon in coupons]))


def coupon_fractions(day_count: str, days: list[int], months: int, *, stub: bool) -> list[float]:
    """Year fractions between `days`, which are `months` apart but for a short first period if `stub`."""
    dates = [_date(day) for day in days]
    references = [dates[1] - ql.Period(months, ql.Months) if stub else dates[0], *dates[1:-1]]
    counter = _day_count(day_count)
    spans = zip(dates[:-1], dates[1:], references, strict=True)
    return [counter.yearFraction(start, end, reference, end) for start, end, reference in spans]


def year_fraction(day_count: str, start: int, end: int) -> float:
    return float(_day_count(day_count).yearFraction(_date(start), _date(end)))


def business_days_before(days: np.ndarray, count: int, calendar: str) -> np.ndarray:
    """Without a calendar, all weekdays count."""
    if not count:
        return days
    counted = _calendar("weekends" if calendar == "none" else calendar)
    return np.array([counted.advance(_date(day), -count, ql.Days).serialNumber() - _EPOCH for day in days], int)


def default_swap_maturity(today: int, months: int) -> int:
    """The standard maturity of a tenor, which rolls on 20 March and 20 September."""
    return (
        int(ql.cdsMaturity(_date(today), ql.Period(months, ql.Months), ql.DateGeneration.CDS2015).serialNumber())
        - _EPOCH
    )


def check_names(place: str, day_count: str, calendar: str = "none") -> None:
    """Raise, naming `place`, unless the day count and the calendar are known."""
    try:
        _day_count(day_count), _calendar(calendar)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _date(day: int) -> ql.Date:
    return ql.Date(int(day) + _EPOCH)


def _letters(name: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", name.upper().replace("ACTUAL", "ACT"))


@cache
def _day_count(name: str) -> ql.DayCounter:
    for known in (*_DAY_COUNTS, *_DAY_COUNT_ALIASES):
        if _letters(known) == _letters(name):
            return _DAY_COUNTS[_DAY_COUNT_ALIASES.get(known, known)]()
    raise InputError(f'unknown day count "{name}". {suggest(name, _DAY_COUNTS)}')


@cache
def _calendar(name: str) -> ql.Calendar:
    for known, make in _CALENDARS.items():
        if known.casefold() == name.casefold():
            return make()
    raise InputError(f'unknown calendar "{name}". {suggest(name, _CALENDARS)}')
