"""The first and last periods of a swap's floating leg, where its fixed leg has another frequency."""

from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from jaxrisk.market.coupon_schedules import ScheduleTerms

_MONTH_END = 31


def at_floating_frequency(terms: "ScheduleTerms") -> "ScheduleTerms":
    """`terms`, whose first and last coupon dates are the fixed leg's, with regular periods before and after those."""
    if terms.first_coupon is None and terms.last_coupon is None:
        return terms
    if terms.period.months and terms.roll_day is None:
        terms = terms._replace(roll_day=_shown_roll_day(terms))
    return terms._replace(first_coupon=None, last_coupon=_last_regular_date(terms))


def _last_regular_date(terms: "ScheduleTerms") -> int | None:
    """A date within a week of the maturity makes no period, as holidays may have moved the maturity off it."""
    from jaxrisk.market.coupon_schedules import LONGEST_ADJUSTMENT

    if terms.last_coupon is None:
        return None
    last = terms.last_coupon
    while _next_regular_date(last, terms) < terms.end - LONGEST_ADJUSTMENT:
        last = _next_regular_date(last, terms)
    return last


def _next_regular_date(day: int, terms: "ScheduleTerms") -> int:
    if terms.period.days:
        return day + terms.period.days
    later = _date(day) + pd.DateOffset(months=terms.period.months, day=terms.roll_day)
    return (later - _date(0)).days


def _shown_roll_day(terms: "ScheduleTerms") -> int:
    """The roll day that the schedule builder would read from the dates that are about to be replaced."""
    anchor = _date(terms.end if terms.last_coupon is None else terms.last_coupon)
    first_day = terms.start if terms.first_coupon is None else terms.first_coupon
    if not anchor.is_month_end:
        return anchor.day
    if first_day is None:
        return _MONTH_END
    first = _date(first_day)
    months_apart = 12 * (anchor.year - first.year) + anchor.month - first.month
    is_regular = months_apart % terms.period.months == 0 and first.day >= anchor.day
    return first.day if is_regular and not first.is_month_end else _MONTH_END


def _date(day: int) -> pd.Timestamp:
    return pd.Timestamp(day, unit="D")
