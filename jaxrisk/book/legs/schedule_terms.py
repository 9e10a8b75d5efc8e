"""The columns that set a leg's coupon dates and notionals, for every type that has periods."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from jaxrisk.book.legs.floating_stubs import at_floating_frequency
from jaxrisk.book.legs.notional_schedules import Notionals
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import Column
from jaxrisk.market.coupon_dates import ScheduleError, ScheduleTerms
from jaxrisk.market.coupon_schedules import LONGEST_LAG, Periods, PeriodTable, Schedule, ScheduleSet
from jaxrisk.market.date_conventions import calendar_name
from jaxrisk.market.day_counts import BY_COUPON_PERIOD, day_count_name
from jaxrisk.market.tenors import Tenor, parse_tenor

CALENDAR = {"calendar": Column("The calendar whose holidays move the contract's dates.", "none")}
DATES = {
    "first_coupon_date": Column("The end of a long or short first period.", "the first regular date"),
    "last_coupon_date": Column("The last regular coupon date, before a long or short last period.", "none"),
    "roll_day": Column("The day of the month on which periods end; 31 for the last.", "the day of the maturity"),
    **CALENDAR,
}
PAYMENT_LAG = {"payment_lag": Column("Business days from the end of a period to the payment of its cash flows.", "0")}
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
    **{f"{count}{decimals}": count for count in (0, 1, 2, 3, 4, 6, 12) for decimals in ("", ".0", ",0")},
    **dict.fromkeys(("annual", "annually", "yearly"), 1),
    **dict.fromkeys(("semiannual", "semi-annual", "semiannually", "semi-annually", "half-yearly"), 2),
    "quarterly": 4,
    "monthly": 12,
}
_PERIOD = re.compile(r"\d{1,4}\s*(d|days?|w|weeks?|m|months?|y|years?)")


def read_periods(rows: Rows, column: str, cells: Sequence[str], *, optional: bool = False) -> list[Tenor]:
    """The length of each row's periods, from the `cells` of a frequency. If `optional`, 0 gives `NO_COUPONS`."""
    by_cell = {cell: _period(cell.casefold()) for cell in set(cells)}
    periods = []
    for row, cell in enumerate(cells):
        period = by_cell[cell]
        if period is None or (period == NO_COUPONS and not optional):
            raise rows.error(
                row,
                f'{rows.named(column)} cannot be "{cell}". Give the payments a year (1, 2, 3, 4, 6 or 12), or a period '
                "such as 182D or 4W.",
            )
        periods.append(period)
    return periods


def _period(word: str) -> Tenor | None:
    if word in _PER_YEAR:
        count = _PER_YEAR[word]
        return Tenor(12 // count, 0) if count else NO_COUPONS
    return parse_tenor(word) if _PERIOD.fullmatch(word) else None


class Schedules:
    """The coupon periods of one leg of each row."""

    def __init__(
        self,
        rows: Rows,
        start: np.ndarray,
        periods: Sequence[Tenor],
        day_counts: Sequence[str],
        *,
        is_swap: bool,
        may_grow: bool = False,
        maturity: np.ndarray | None = None,
    ) -> None:
        """A swap's periods move off holidays; of a bond, only the payments move. `may_grow` lets the notional rise.

        A `maturity` takes the place of the rows' own.
        """
        self._rows = rows
        self.maturity = rows.dates("maturity") if maturity is None else maturity
        first = rows.dates("first_coupon_date", required=False)
        last = rows.dates("last_coupon_date", required=False)
        _check_order(rows, start, first, last, self.maturity, least_days=4 if is_swap and maturity is None else 0)
        last = np.where(last == self.maturity, np.datetime64("NaT", "D"), last)
        roll_days = rows.whole_numbers("roll_day", 0, most=31)
        lags = rows.whole_numbers("payment_lag", 0, most=LONGEST_LAG)
        ex_days = rows.whole_numbers("ex_coupon_days", 0, most=LONGEST_LAG)
        calendars = rows.text("calendar", "none")
        starts = _days(start)
        ends = _days(self.maturity)
        firsts = _days(first)
        lasts = _days(last)
        self.terms = [
            ScheduleTerms(
                starts[row],
                ends[row],
                periods[row],
                day_count_name(day_counts[row], place),
                calendar_name(calendars[row], place),
                adjust_accruals=is_swap,
                first_coupon=firsts[row],
                last_coupon=lasts[row],
                roll_day=roll_days[row] or None,
                payment_lag=lags[row],
                ex_coupon_days=ex_days[row],
            )
            for row, place in enumerate(rows.places)
        ]
        counts_periods = np.array([terms.day_count in BY_COUPON_PERIOD for terms in self.terms])
        odd_periods = {period for period in set(periods) if not _divides_a_year(period)}
        rows.refuse(
            counts_periods & [period in odd_periods for period in periods],
            lambda row: (
                f"{day_counts[row]} needs periods that divide a year, and {periods[row]} does not. Use ACT/365."
            ),
        )
        self.notionals = Notionals(rows, self.maturity, may_grow=may_grow)
        self._built = lru_cache(1)(self._build)

    def leave_stubs_to(self, fixed: "Schedules") -> None:
        """Make these a swap's floating legs, which share the stubs of `fixed` only where they share its frequency."""
        for row, terms in enumerate(self.terms):
            if terms.period != fixed.terms[row].period:
                self.terms[row] = at_floating_frequency(terms)

    def last_day(self) -> np.ndarray:
        """The maturities, with room for a payment to be late or to move past holidays."""
        delays = [_longest_delay(terms) for terms in self.terms]
        return self.maturity + np.array(delays, "timedelta64[D]")

    def schedule(self, row: int, as_of: np.datetime64) -> Schedule:
        """The row's schedule on a constant notional."""
        return self.on_constant_notional(as_of)[row]

    def on_constant_notional(self, as_of: np.datetime64) -> ScheduleSet:
        schedules, _ = self._built(as_of)
        return schedules

    def remaining(self, row: int, as_of: np.datetime64) -> Periods:
        """The periods that are paid after `as_of`."""
        return self.all_remaining(as_of).of(row)

    def all_remaining(self, as_of: np.datetime64 | np.ndarray) -> PeriodTable:
        """The periods of all rows that are paid after `as_of`, which is one date or a date for each row."""
        _, table = self._build(as_of) if isinstance(as_of, np.ndarray) else self._built(as_of)
        return table

    def _build(self, as_of: np.datetime64 | np.ndarray) -> tuple[ScheduleSet, PeriodTable]:
        """The schedules on a constant notional, and their periods with each row's own."""
        rows = self._rows
        dates = np.full(len(rows), as_of)
        today = dates.astype(int)
        for row, terms in enumerate(self.terms):
            if terms.start is None and terms.first_coupon is not None and terms.first_coupon > today[row]:
                raise rows.error(
                    row,
                    "its first_coupon_date is still to come, so it needs the date from which that coupon accrues. "
                    "Give its issue_date or start.",
                )
        try:
            schedules = ScheduleSet(self.terms, today)
        except ScheduleError as error:
            raise rows.error(self.terms.index(error.terms), str(error)) from None
        table = schedules.table
        rows.refuse(
            np.bincount(table.leg, minlength=len(rows)) == 0,
            lambda row: (
                f"it matures on {self.maturity[row]}, and pays nothing after the valuation date {dates[row]}. "
                "Remove the row, correct the date, or set --as-of."
            ),
        )
        notionals = table.periods.notionals.copy()
        for row in self.notionals.changing_rows:
            notionals[table.rows_of(row)] = self.notionals.by_period(row, table.of(row), self.terms[row].period)
        return schedules, table._replace(periods=table.periods._replace(notionals=notionals))


def one_period(rows: Rows, start: np.ndarray, end: np.ndarray) -> Schedules:
    """Of a money-market contract."""
    lengths = [Tenor(0, days) for days in (end - start).astype(int).tolist()]
    day_counts = rows.conventional("day_count", "money_day_count")
    return Schedules(rows, start, lengths, day_counts, is_swap=True, maturity=end)


def _days(dates: np.ndarray) -> list:
    """Days since 1970, and None where there is no date."""
    return np.where(np.isnat(dates), None, dates.astype(int)).tolist()  # type: ignore[call-overload]


def _longest_delay(terms: ScheduleTerms) -> int:
    """In days, of a payment after the end of its period."""
    if terms.calendar == "none" and not terms.payment_lag:
        return 0
    return 10 + 2 * terms.payment_lag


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
