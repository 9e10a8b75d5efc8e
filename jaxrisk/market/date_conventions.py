"""Holiday calendars, on arrays of days since 1970, and the standard dates of CDS.

QuantLib lists the holidays, and NumPy moves dates past them. QuantLib is slow to load, so only a calendar that has
holidays imports it. Nothing here reads or sets its global evaluation date.
"""

from functools import cache

import numpy as np

from jaxrisk.errors import InputError, suggest

_WITHOUT_HOLIDAYS = ("none", "weekends")
_QUANTLIB_CALENDARS = {
    "TARGET": "TARGET",
    "US": "UnitedStates",
    "SOFR": "UnitedStates",
    "UK": "UnitedKingdom",
    "Japan": "Japan",
    "Switzerland": "Switzerland",
    "Canada": "Canada",
    "Australia": "Australia",
}
_NAMES = {name.casefold(): name for name in (*_WITHOUT_HOLIDAYS, *_QUANTLIB_CALENDARS)}
_QUANTLIB_EPOCH = 25_569
"""QuantLib's number for 1 January 1970."""
_FIRST_DAY = -25_202
_LAST_DAY = 84_004
"""1 January 1901 and 30 December 2199, between which QuantLib lists holidays."""
_BLOCK_DAYS = 4_000
"""Holidays are listed in blocks of so many days, as far as they are needed."""
_MARGIN_DAYS = 100
"""No date is moved as far as this."""


def calendar_name(text: str, place: str) -> str:
    """The one spelling of a calendar that the other functions take. One like US+TARGET has the holidays of both."""
    name = _NAMES.get(text.casefold())
    if name is not None:
        return name
    if "+" in text:
        return "+".join(sorted({calendar_name(part.strip(), place) for part in text.split("+")}))
    raise InputError(f'{place}: unknown calendar "{text}". {suggest(text, _NAMES.values())}')


def business_days_from(days: np.ndarray, count: int, calendar: str) -> np.ndarray:
    """The days `count` business days later, or earlier if it is negative. Without a calendar, all weekdays count."""
    if count == 0:
        return days
    # From a holiday, the first business day in the direction of the count is the first that is counted.
    return _offset(days, count, "preceding" if count > 0 else "following", calendar)


def following(days: np.ndarray, calendar: str, *, modified: bool = False) -> np.ndarray:
    """Each day, or the next business day. If `modified`, the one before where the next is in another month."""
    if calendar == "none":
        return days
    return _offset(days, 0, "modifiedfollowing" if modified else "following", calendar)


def cds_maturity(today: int, months: int) -> int:
    """The standard maturity of a CDS of that tenor, which rolls on 20 March and 20 September."""
    import QuantLib as ql

    trade_date = ql.Date(int(today) + _QUANTLIB_EPOCH)
    maturity = ql.cdsMaturity(trade_date, ql.Period(months, ql.Months), ql.DateGeneration.CDS2015)
    return int(maturity.serialNumber()) - _QUANTLIB_EPOCH


def _offset(days: np.ndarray, count: int, roll: str, calendar: str) -> np.ndarray:
    if not len(days):
        return days
    first_block = int(days.min() - _MARGIN_DAYS) // _BLOCK_DAYS
    last_block = int(days.max() + _MARGIN_DAYS) // _BLOCK_DAYS
    business_days = _business_days(calendar, first_block, last_block)
    moved = np.busday_offset(days.astype("datetime64[D]"), count, roll, busdaycal=business_days)  # type: ignore[call-overload]
    return moved.astype(int)


@cache
def _business_days(calendar: str, first_block: int, last_block: int) -> np.busdaycalendar:
    holidays = []
    for name in set(calendar.split("+")).difference(_WITHOUT_HOLIDAYS):
        for block in range(first_block, last_block + 1):
            holidays += _holidays(name, block)
    return np.busdaycalendar(holidays=np.array(holidays, int).astype("datetime64[D]"))


@cache
def _holidays(calendar: str, block: int) -> list[int]:
    """Those from Monday to Friday."""
    import QuantLib as ql

    first = max(block * _BLOCK_DAYS, _FIRST_DAY)
    last = min((block + 1) * _BLOCK_DAYS - 1, _LAST_DAY)
    if first >= last:
        return []
    market = {"US": [ql.UnitedStates.GovernmentBond], "SOFR": [ql.UnitedStates.SOFR]}.get(calendar, [])
    rules = getattr(ql, _QUANTLIB_CALENDARS[calendar])(*market)
    holidays = rules.holidayList(ql.Date(first + _QUANTLIB_EPOCH), ql.Date(last + _QUANTLIB_EPOCH))
    return [date.serialNumber() - _QUANTLIB_EPOCH for date in holidays]
