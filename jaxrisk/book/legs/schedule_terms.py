"""The columns that set a leg's coupon dates and notionals, for every type that has periods."""

import re
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from jaxrisk.book.legs.floating_stubs import at_floating_frequency
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import Column
from jaxrisk.errors import InputError
from jaxrisk.market.market_history import History
from jaxrisk.market.tenors import Tenor, parse_tenor

if TYPE_CHECKING:
    from jaxrisk.market.coupon_schedules import Periods, Schedule

CALENDAR = {"calendar": Column("The holidays that move its dates.", "none")}
DATES = {
    "first_coupon_date": Column("The end of a long or short first period.", "the first regular date"),
    "last_coupon_date": Column("The last regular coupon date, before a long or short last period.", "none"),
    "roll_day": Column("The day of the month on which periods end; 31 for the last.", "that of the maturity"),
    **CALENDAR,
}
PAYMENT_LAG = {"payment_lag": Column("Business days from the end of a period to its payments.", "0")}
EX_COUPON = {"ex_coupon_days": Column("Business days before a payment from which a buyer gets no coupon.", "0")}
AMORTISATION = {
    "notional_schedule": Column(
        "The notional from each date on, as in `2027-06-30:800000;2028-06-30:500000`. The quantity is the notional "
        "before the first date.",
        "constant",
    )
}

NO_COUPONS = Tenor(0, 0)
_PER_YEAR = {
    **{spelling: count for count in (0, 1, 2, 3, 4, 6, 12) for spelling in (f"{count}", f"{count}.0", f"{count},0")},
    **dict.fromkeys(("annual", "annually", "yearly"), 1),
    **dict.fromkeys(("semiannual", "semi-annual", "semiannually", "semi-annually", "half-yearly"), 2),
    "quarterly": 4,
    "monthly": 12,
}
_PERIOD = re.compile(r"\d{1,4}\s*(d|days?|w|weeks?|m|months?|y|years?)")
_ENTRY = re.compile(r"\s*(\d{4}-\d\d-\d\d)[\s:@=]+(-?\d+(?:\.\d+)?(?:[eE]\+?\d+)?)(%?)\s*")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_USUAL_SHARES = (0.002, 10)
"""Of the quantity. A schedule that lies wholly outside them is likely in another unit."""


def read_periods(rows: Rows, column: str, cells: Sequence[str], *, optional: bool = False) -> list[Tenor]:
    """The length of each row's periods, from the `cells` of a frequency. If `optional`, 0 gives `NO_COUPONS`."""
    by_cell = {cell: _period(cell.casefold()) for cell in set(cells)}
    periods = []
    for row, cell in enumerate(cells):
        period = by_cell[cell]
        if period is None or (period == NO_COUPONS and not optional):
            raise rows.error(
                row,
                f'{column} cannot be "{cell}". Give the payments a year (1, 2, 3, 4, 6 or 12), or a period '
                "such as 182D or 4W.",
            )
        periods.append(period)
    return periods


def _period(word: str) -> Tenor | None:
    if word in _PER_YEAR:
        count = _PER_YEAR[word]
        return Tenor(12 // count, 0) if count else NO_COUPONS
    return parse_tenor(word) if _PERIOD.fullmatch(word) else None


def dated_numbers(cell: str, place: str, example: str, *, percent_signs: bool) -> dict[np.datetime64, float]:
    """The entries of a cell such as "2027-05-15 102; 2028-05-15 101", by ascending date."""
    found: dict[np.datetime64, float] = {}
    for entry in filter(str.strip, re.split("[;|]", cell)):
        malformed = InputError(f'{place} holds "{entry.strip()}". Write it like "{example}".')
        match = _ENTRY.fullmatch(entry)
        if match is None or (not percent_signs and (match[3] or _THOUSANDS.fullmatch(match[2]))):
            raise malformed
        try:
            date = np.datetime64(match[1], "D")
        except ValueError:
            raise malformed from None
        if date in found:
            raise InputError(f"{place} has {date} twice. Keep one entry.")
        found[date] = float(match[2])
    return dict(sorted(found.items()))


class Schedules:
    """The coupon periods of one leg of each row. Rows with equal terms share the work."""

    def __init__(
        self,
        rows: Rows,
        start: np.ndarray,
        periods: Sequence[Tenor],
        day_counts: Sequence[str],
        *,
        is_swap: bool,
        may_grow: bool = False,
    ) -> None:
        """A swap's periods move off holidays; of a bond, only the payments move. `may_grow` lets the notional rise."""
        from jaxrisk.market import coupon_schedules, date_conventions

        self._rows = rows
        self.maturity = rows.dates("maturity")
        first = rows.dates("first_coupon_date", required=False)
        last = rows.dates("last_coupon_date", required=False)
        _check_order(rows, start, first, last, self.maturity, least_days=4 if is_swap else 0)
        last = np.where(last == self.maturity, np.datetime64("NaT", "D"), last)
        roll_days = rows.whole_numbers("roll_day", 0, most=31)
        lags = rows.whole_numbers("payment_lag", 0, most=coupon_schedules.LONGEST_LAG)
        ex_days = rows.whole_numbers("ex_coupon_days", 0, most=coupon_schedules.LONGEST_LAG)
        calendars = rows.text("calendar", "none")
        starts, ends, firsts, lasts = map(_days, (start, self.maturity, first, last))
        self.terms = [
            coupon_schedules.ScheduleTerms(
                starts[row],
                ends[row],
                periods[row],
                date_conventions.day_count_name(day_counts[row], place),
                date_conventions.calendar_name(calendars[row], place),
                adjust_accruals=is_swap,
                first_coupon=firsts[row],
                last_coupon=lasts[row],
                roll_day=roll_days[row] or None,
                payment_lag=lags[row],
                ex_coupon_days=ex_days[row],
            )
            for row, place in enumerate(rows.places)
        ]
        rows.refuse(
            [
                each.day_count in date_conventions.BY_COUPON_PERIOD and not _divides_a_year(each.period)
                for each in self.terms
            ],
            lambda row: (
                f"{day_counts[row]} needs periods that divide a year, and {periods[row]} does not. Use ACT/365."
            ),
        )
        self._may_grow = may_grow
        self._notionals = _read_notionals(rows, self.maturity, may_grow=may_grow)
        self._schedule = cache(coupon_schedules.Schedule)

    def leave_stubs_to(self, fixed: "Schedules") -> None:
        """Make these a swap's floating legs, which share the stubs of `fixed` only where they share its frequency."""
        for row, terms in enumerate(self.terms):
            if terms.period != fixed.terms[row].period:
                self.terms[row] = at_floating_frequency(terms)

    def amortises(self, row: int) -> bool:
        return row in self._notionals

    def check_outstanding(self, row: int, history: History) -> None:
        """Raise if a bond's notional in force, or a later one, exceeds its quantity.

        Earlier ones may exceed it, as a quantity may be the notional of the last valuation date.
        """
        if self._may_grow or not self.amortises(row):
            return
        today = history.last_valuation or history.as_of
        shares = self._notionals[row]
        in_force_since = max((date for date in shares if date <= today), default=today)
        for date, share in shares.items():
            if date >= in_force_since and share > 1:
                raise self._rows.error(
                    row,
                    f"its notional_schedule rises to {share:g} times its quantity on {date}. "
                    "Give the face value of this holding that is left from each date on.",
                )

    def last_day(self) -> np.ndarray:
        """The maturities, with room for a payment to be late or to move past holidays."""
        room = [
            0 if each.calendar == "none" and not each.payment_lag else 10 + 2 * each.payment_lag for each in self.terms
        ]
        return self.maturity + np.array(room, "timedelta64[D]")

    def schedule(self, row: int, as_of: np.datetime64) -> "Schedule":
        """Without its notionals."""
        terms = self.terms[row]
        today = int(as_of.astype(int))
        if terms.start is None and terms.first_coupon is not None and terms.first_coupon > today:
            raise self._rows.error(
                row,
                "its first_coupon_date is still to come, so it needs the date from which that coupon accrues. "
                "Give its issue_date or start.",
            )
        try:
            schedule = self._schedule(terms, today)
        except InputError as error:
            raise self._rows.error(row, str(error)) from None
        if not len(schedule.periods.payments):
            raise self._rows.error(
                row,
                f"it matures on {self.maturity[row]}, and pays nothing after the valuation date {as_of}. "
                "Remove the row, correct the date, or set --as-of.",
            )
        return schedule

    def remaining(self, row: int, as_of: np.datetime64) -> "Periods":
        """The periods that are paid after `as_of`."""
        periods = self.schedule(row, as_of).periods
        if not self.amortises(row):
            return periods
        return periods._replace(notionals=self._outstanding(row, periods))

    def _outstanding(self, row: int, periods: "Periods") -> np.ndarray:
        from jaxrisk.market.coupon_schedules import LONGEST_ADJUSTMENT

        boundaries = np.append(periods.starts, periods.ends[-1])
        notionals = np.ones(len(boundaries))
        for date, share in self._notionals[row].items():
            distances = np.abs(boundaries - date.astype(int))
            if distances.min() > LONGEST_ADJUSTMENT and date.astype(int) > boundaries[0]:
                nearest = np.datetime64(int(boundaries[distances.argmin()]), "D")
                raise self._rows.error(
                    row,
                    f"its notional_schedule changes on {date}, inside a period of {self.terms[row].period}. "
                    f"Give a coupon date such as {nearest}, or split the position into one row for each maturity.",
                )
            notionals[distances.argmin() :] = share
        if not notionals[:-1].any():
            raise self._rows.error(row, "its notional_schedule leaves nothing outstanding. Remove the row.")
        return notionals[:-1]


def _days(dates: np.ndarray) -> list:
    """Days since 1970, and None where there is no date."""
    return np.where(np.isnat(dates), None, dates.astype(int)).tolist()  # type: ignore[call-overload]


def _divides_a_year(period: Tenor) -> bool:
    return period.months > 0 or 360 <= period.per_year * period.days <= 366


def _check_order(
    rows: Rows, start: np.ndarray, first: np.ndarray, last: np.ndarray, maturity: np.ndarray, least_days: int
) -> None:
    rows.refuse(
        start + np.timedelta64(least_days, "D") >= maturity,
        lambda row: f"it starts on {start[row]}, which leaves no time to its maturity. Correct the dates.",
    )
    for column, dates in (("first_coupon_date", first), ("last_coupon_date", last)):
        rows.refuse(
            (dates <= start) | (dates > maturity),
            f"its {column} does not lie after its start and by its maturity. Correct the dates.",
        )
    rows.refuse(first > last, "its first_coupon_date is after its last_coupon_date. Correct the dates.")


def _read_notionals(rows: Rows, maturity: np.ndarray, *, may_grow: bool) -> dict[int, dict[np.datetime64, float]]:
    """For the rows that have a schedule, the notional from each date on as a share of the quantity."""
    cells = rows.text("notional_schedule", "")
    if not any(cells):
        return {}
    quantities = rows.numbers("quantity", np.nan)
    found = {}
    suspect = np.zeros(len(rows), bool)
    for row, cell in enumerate(cells):
        place = f"{rows.places[row]}: notional_schedule"
        amounts = dated_numbers(cell, place, "2027-06-30:800000;2028-06-30:500000", percent_signs=False)
        if not amounts:
            continue
        quantity = quantities[row]
        if not abs(quantity) > 0:
            raise rows.error(row, "a notional_schedule needs the notional before its first date. Give it as quantity.")
        if min(amounts.values()) < 0 < quantity:
            raise rows.error(
                row, "its notional_schedule is negative. Give the notional that is left from each date on."
            )
        if any(date > maturity[row] or (date == maturity[row] and amount) for date, amount in amounts.items()):
            raise rows.error(
                row,
                "its notional_schedule has a notional from its maturity on. Give the notional that is left from each "
                "date on, and not the repayments.",
            )
        shares = np.abs(np.array([*amounts.values()]) / quantity)
        if not may_grow and (np.diff(shares) > 0).any():
            raise rows.error(
                row, "its notional_schedule rises. Give the face value of this holding that is left from each date on."
            )
        outstanding = shares[shares > 0]
        if len(outstanding):
            suspect[row] = outstanding.max() < _USUAL_SHARES[0] or outstanding.min() > _USUAL_SHARES[1]
        found[row] = dict(zip(amounts, shares.tolist(), strict=True))
    rows.warn(suspect, "its notional_schedule is far from its quantity. Both are read as amounts of money.")
    return found
