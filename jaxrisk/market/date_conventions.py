"""Day counts and holiday calendars, through QuantLib.

Import this module only where dates are needed: QuantLib is slow to load. Nothing here reads or
sets QuantLib's global evaluation date. Dates cross this boundary as days since 1970, NumPy's count.
"""

import re
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
import QuantLib as ql

from jaxrisk.errors import InputError, suggest

ICMA = "ACT/ACT"
EQUAL_COUPONS = "ACT/365 equal"
CANADIAN = "ACT/365 Canadian"
BY_COUPON_PERIOD = (ICMA, EQUAL_COUPONS, CANADIAN)
"""The day counts under which every regular coupon is the same."""

_EPOCH = ql.Date(1, 1, 1970).serialNumber()

_DAY_COUNTS: dict[str, Callable[[], ql.DayCounter]] = {
    ICMA: lambda: ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/ACT ISDA": lambda: ql.ActualActual(ql.ActualActual.ISDA),
    "ACT/360": ql.Actual360,
    "ACT/365": ql.Actual365Fixed,
    EQUAL_COUPONS: ql.Actual365Fixed,
    CANADIAN: ql.Actual365Fixed,
    "30/360": lambda: ql.Thirty360(ql.Thirty360.BondBasis),
    "30/360 US": lambda: ql.Thirty360(ql.Thirty360.USA),
    "30E/360": lambda: ql.Thirty360(ql.Thirty360.European),
}
_DAY_COUNT_ALIASES = {
    "ACT/ACT ICMA": ICMA,
    "ACT/ACT ISMA": ICMA,
    "ACT/ACT BOND": ICMA,
    "ACT/365F": "ACT/365",
    "ACT/365 FIXED": "ACT/365",
    "ACT/365 JGB": EQUAL_COUPONS,
    "ACT/365 JAPANESE": EQUAL_COUPONS,
    "ACT/365 CANADA": CANADIAN,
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


def day_count_name(text: str, place: str) -> str:
    """The one spelling of a day count that the other functions take."""
    name = _day_count_spellings().get(_letters(text))
    if name is None:
        raise InputError(f'{place}: unknown day count "{text}". {suggest(text, _DAY_COUNTS)}')
    return name


def calendar_name(text: str, place: str) -> str:
    """The one spelling of a calendar that the other functions take."""
    for name in _CALENDARS:
        if name.casefold() == text.casefold():
            return name
    raise InputError(f'{place}: unknown calendar "{text}". {suggest(text, _CALENDARS)}')


@lru_cache(100_000)
def year_fraction(day_count: str, start: int, end: int) -> float:
    """The year fraction of a span outside a coupon schedule. ACT/ACT then counts each year by its own length."""
    if day_count == ICMA:
        day_count = "ACT/ACT ISDA"
    return float(_day_counter(day_count).yearFraction(_date(start), _date(end)))


def business_days_from(days: np.ndarray, count: int, calendar: str) -> np.ndarray:
    """The days `count` business days later, or earlier if it is negative. Without a calendar, all weekdays count."""
    if count == 0:
        return days
    holidays = _calendar("weekends" if calendar == "none" else calendar)
    return np.array([_day(holidays.advance(_date(day), count, ql.Days)) for day in days], int)


def following(days: np.ndarray, calendar: str, *, modified: bool = False) -> np.ndarray:
    """Each day, or the next business day. If `modified`, the one before where the next is in another month."""
    if calendar == "none":
        return days
    rule = ql.ModifiedFollowing if modified else ql.Following
    return np.array([_day(_calendar(calendar).adjust(_date(day), rule)) for day in days], int)


def cds_maturity(today: int, months: int) -> int:
    """The standard maturity of a CDS of that tenor, which rolls on 20 March and 20 September."""
    return _day(ql.cdsMaturity(_date(today), ql.Period(months, ql.Months), ql.DateGeneration.CDS2015))


def _date(day: int) -> ql.Date:
    return ql.Date(int(day) + _EPOCH)


def _day(date: ql.Date) -> int:
    return int(date.serialNumber()) - _EPOCH


@cache
def _letters(name: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", name.upper().replace("ACTUAL", "ACT"))


@cache
def _day_count_spellings() -> dict[str, str]:
    names = {name: name for name in _DAY_COUNTS} | _DAY_COUNT_ALIASES
    return {_letters(spelling): name for spelling, name in names.items()}


@cache
def _day_counter(name: str) -> ql.DayCounter:
    return _DAY_COUNTS[name]()


@cache
def _calendar(name: str) -> ql.Calendar:
    return _CALENDARS[name]()
