"""The coupon periods of any leg: of a position, or of an instrument behind a curve. Dates are days since 1970."""

from typing import NamedTuple

import numpy as np

from jaxrisk.errors import InputError
from jaxrisk.market import date_conventions
from jaxrisk.market.tenors import Tenor

LONGEST_LAG = 30
"""The most business days that a payment lag or an ex-coupon period may have."""
LONGEST_ADJUSTMENT = 7
"""The most days by which holidays can move a date."""
_MONTH_END = 31
_ACTUAL_YEARS = {"ACT/360": 360, "ACT/365": 365}


class ScheduleTerms(NamedTuple):
    start: int | None
    """None for a leg that is running, whose periods are then all regular."""
    end: int
    period: Tenor
    day_count: str
    calendar: str = "none"
    adjust_accruals: bool = False
    """True moves the periods themselves off holidays (modified following). False moves only the payment dates."""
    first_coupon: int | None = None
    last_coupon: int | None = None
    """The last regular coupon date. Dates roll back from it, or else from `end`."""
    roll_day: int | None = None
    payment_lag: int = 0
    ex_coupon_days: int = 0


class Periods(NamedTuple):
    """A leg's coupon periods. Every field has the shape (periods,)."""

    starts: np.ndarray
    ends: np.ndarray
    payment_dates: np.ndarray
    """The day on which the coupon is paid."""
    ex_dates: np.ndarray
    """The first day on which a buyer does not get the coupon."""
    accruals: np.ndarray
    """The length of the period, as a year fraction."""
    notionals: np.ndarray
    """The notional that is outstanding, as a share of the position's quantity."""

    @property
    def repayments(self) -> np.ndarray:
        """The notional that falls away at the end of each period."""
        return self.notionals - np.append(self.notionals[1:], 0)

    def coupons(self, rate: float, today: int) -> np.ndarray:
        """The coupon that a buyer on `today` gets for each period, at a fixed rate."""
        return np.where(self.ex_dates > today, rate * self.accruals * self.notionals, 0)

    def bond_flows(self, rate: float, today: int) -> list[tuple[np.ndarray, np.ndarray]]:
        """Amounts by period, with their ex dates. Coupons that go ex early are kept apart from the repayments."""
        coupons = self.coupons(rate, today)
        if self.ex_dates[0] == self.payment_dates[0]:
            return [(self.repayments + coupons, self.payment_dates)]
        return [(self.repayments, self.payment_dates), (coupons, self.ex_dates)]

    def only(self, wanted: np.ndarray) -> "Periods":
        return Periods(*(array[wanted] for array in self))


class Schedule:
    """The periods that are paid after `today`. Terms that contradict each other raise an InputError without a place."""

    def __init__(self, terms: ScheduleTerms, today: int) -> None:
        self.terms = terms
        # A period that ended before this has been paid, whatever its lag.
        earliest = min(today, terms.end) - 2 * terms.payment_lag - 2 * LONGEST_ADJUSTMENT
        cycle = _cycle(terms, earliest if terms.start is None else terms.start)
        dates = _coupon_dates(terms, cycle, earliest)
        if terms.adjust_accruals:
            dates = np.unique(date_conventions.following(dates, terms.calendar, modified=True))
            if terms.day_count in date_conventions.BY_COUPON_PERIOD:
                cycle = date_conventions.following(cycle, terms.calendar, modified=True)
        self._cycle = cycle
        starts = dates[:-1]
        ends = dates[1:]
        payment_dates = payment_days(ends, terms.payment_lag, terms.calendar)
        ex_dates = date_conventions.business_days_from(payment_dates, -terms.ex_coupon_days, terms.calendar)
        accruals = self.year_fractions(starts, ends)
        periods = Periods(starts, ends, payment_dates, ex_dates, accruals, notionals=np.ones(len(ends)))
        self.periods = periods.only(payment_dates > today)

    def year_fractions(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The year fractions, on the leg's day count, of spans that lie within its periods."""
        day_count = self.terms.day_count
        if day_count in _ACTUAL_YEARS:
            return (ends - starts) / _ACTUAL_YEARS[day_count]
        if day_count == date_conventions.ICMA:
            count = np.arange(len(self._cycle))
            periods = np.interp(ends, self._cycle, count) - np.interp(starts, self._cycle, count)
            return periods / self.terms.period.per_year
        spans = zip(starts.tolist(), ends.tolist(), strict=True)
        if day_count in date_conventions.BY_COUPON_PERIOD:
            return np.array([self._on_equal_coupons(start, end) for start, end in spans])
        return np.array([date_conventions.year_fraction(day_count, start, end) for start, end in spans])

    def accrued_fractions(self, today: int) -> np.ndarray:
        """By period, the year fraction that a buyer pays for. Once its coupon is ex, that is negative."""
        starts = self.periods.starts
        ends = self.periods.ends
        fractions = np.zeros(len(starts))
        begun = starts < today
        fractions[begun] = self.year_fractions(starts[begun], np.minimum(ends[begun], today))
        ex_coupon = self.periods.ex_dates <= today
        fractions[ex_coupon] = -self.year_fractions(np.minimum(ends[ex_coupon], today), ends[ex_coupon])
        return fractions

    def _on_equal_coupons(self, start: int, end: int) -> float:
        """A whole period is one coupon, and a part of one counts its days over 365."""
        coupon = 1 / self.terms.period.per_year
        lengths = np.diff(self._cycle)
        days = np.diff(np.clip(self._cycle, start, end))
        if self.terms.day_count == date_conventions.CANADIAN:
            parts = np.where(days / 365 < coupon, days / 365, coupon - (lengths - days) / 365)
        else:
            parts = np.minimum(days / 365, coupon)
        return float(np.where(days == lengths, coupon, parts).sum())


def payment_days(due: np.ndarray, lag: int, calendar: str) -> np.ndarray:
    """The days `lag` business days after `due`. Without a lag, a holiday moves to the following business day."""
    if lag:
        return date_conventions.business_days_from(due, lag, calendar)
    return date_conventions.following(due, calendar)


def _coupon_dates(terms: ScheduleTerms, cycle: np.ndarray, earliest: int) -> np.ndarray:
    """The unadjusted coupon dates, from the start of the period that holds `earliest` to the end."""
    start = cycle[0] if terms.start is None else terms.start
    if terms.last_coupon is None:
        # With a roll day, the end may be a date that holidays have moved off the cycle.
        nearest_to_end = cycle[np.abs(cycle - terms.end).argmin()]
        last = min(terms.end, nearest_to_end) - 1
    else:
        last = terms.last_coupon
    regular = cycle[(cycle > start) & (cycle <= last)]
    first = terms.first_coupon
    if first is not None and first > start:
        if first != terms.end and first not in regular:
            raise InputError(
                f"its first_coupon_date {_text(first)} is not among the dates that roll back from "
                f"{_text(_anchor(terms))}. Check it and the frequency, or give last_coupon_date or roll_day."
            )
        regular = regular[regular >= first]
    dates = np.concatenate([[start], regular, [terms.end]])
    running = max(np.searchsorted(dates, earliest, side="right") - 1, 0)
    return dates[running:]


def _cycle(terms: ScheduleTerms, since: int) -> np.ndarray:
    """The dates that regular coupons would fall on, from `since` or before until past the end."""
    anchor = _anchor(terms)
    period = terms.period
    shortest = period.days or 28 * period.months
    steps_back = (anchor - since) // shortest + 2
    steps_on = (terms.end - anchor) // shortest + 2
    steps = np.arange(-steps_back, steps_on + 1)
    if period.days:
        if terms.roll_day is not None:
            raise InputError(f"periods of {period} have no roll_day. Empty that cell, or correct the frequency.")
        return anchor + steps * period.days
    months = (_month(anchor) + steps * period.months).astype("datetime64[M]")
    first_days = months.astype("datetime64[D]").astype(int)
    next_first_days = (months + np.timedelta64(1, "M")).astype("datetime64[D]").astype(int)
    cycle = np.minimum(first_days + effective_roll_day(terms), next_first_days) - 1
    allowed = LONGEST_ADJUSTMENT if terms.last_coupon is None else 0
    if np.abs(cycle - anchor).min() > allowed:
        raise InputError(
            f"its roll_day is {terms.roll_day}, but its coupons roll back from {_text(anchor)}. "
            "Correct one, or give the last regular coupon under last_coupon_date."
        )
    return cycle


def _anchor(terms: ScheduleTerms) -> int:
    """The date that coupons roll back from."""
    return terms.end if terms.last_coupon is None else terms.last_coupon


def effective_roll_day(terms: ScheduleTerms) -> int:
    """From a month's last day, dates stay on last days, unless the leg's first date shows another day."""
    anchor = _anchor(terms)
    if terms.roll_day is not None:
        return terms.roll_day
    if not _is_month_end(anchor):
        return _day_of_month(anchor)
    first = terms.start if terms.first_coupon is None else terms.first_coupon
    if first is None or _is_month_end(first):
        return _MONTH_END
    on_cycle = (_month(anchor) - _month(first)) % terms.period.months == 0
    if on_cycle and _day_of_month(first) >= _day_of_month(anchor):
        return _day_of_month(first)
    return _MONTH_END


def _month(day: int) -> int:
    """Months since January 1970."""
    date = np.datetime64(day, "D").item()
    return 12 * (date.year - 1970) + date.month - 1


def _day_of_month(day: int) -> int:
    return np.datetime64(day, "D").item().day


def _is_month_end(day: int) -> bool:
    return _day_of_month(day + 1) == 1


def _text(day: int) -> str:
    return str(np.datetime64(day, "D"))
