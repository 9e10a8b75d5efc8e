"""The days of the week on which a series trades, recognised from its dates."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jaxrisk.core.scenarios.historical_moves import TRADING_DAYS


class Week(NamedTuple):
    name: str
    mask: str
    """From Monday to Sunday, 1 for a trading day."""

    @property
    def days(self) -> int:
        return self.mask.count("1")

    @property
    def days_a_year(self) -> int:
        """A market that never closes has no holidays either."""
        return 365 if self.days == 7 else round(TRADING_DAYS * self.days / 5)


SUNDAY_TO_THURSDAY = Week("from Sunday to Thursday", "1111001")
WEEKDAYS = Week("from Monday to Friday", "1111100")
EVERY_DAY = Week("every day", "1111111")
WEEKS = (
    SUNDAY_TO_THURSDAY,
    WEEKDAYS,
    Week("from Saturday to Wednesday", "1110011"),
    Week("from Tuesday to Saturday", "0111110"),
    Week("from Sunday to Friday", "1111101"),
    Week("from Monday to Saturday", "1111110"),
    Week("from Saturday to Thursday", "1111011"),
    EVERY_DAY,
)
"""Where a book mixes weeks, the first of them sets its calendar."""

LONGEST_WEEKEND = 4
"""The most days from one value to the next in daily data. Longer steps are a closure, or data that is not daily."""
_OPEN = np.array([[day == "1" for day in week.mask] for week in WEEKS])
# A value on a closed day speaks against a week more than does none on an open day, which may be a holiday.
_STRAY_VALUE = 2
_NO_VALUE = 1
_CONVINCING = 7
"""The lead at which another week takes over.

Two weekends of values reach it, and so do three weeks of Sundays in place of Fridays.
"""


class Change(NamedTuple):
    """A series' move to another trading week."""

    week: Week
    began: np.datetime64
    """The first date that spoke for it."""
    known: np.datetime64
    """The Monday after the dates had shown it beyond doubt."""


class Weeks(NamedTuple):
    """A series' weeks over time. A change counts from when it is known, so no date depends on later ones."""

    first: Week
    changes: tuple[Change, ...] = ()

    @property
    def in_turn(self) -> list[Week]:
        return [self.first, *(change.week for change in self.changes)]

    def ranks(self, dates: np.ndarray) -> np.ndarray:
        """The place in WEEKS of the week on each date."""
        ranks = np.full(len(dates), WEEKS.index(self.first))
        for change in self.changes:
            ranks[dates >= change.known] = WEEKS.index(change.week)
        return ranks

    def on(self, date: np.datetime64) -> Week:
        return WEEKS[self.ranks(np.array([date]))[0]]

    def is_open(self, dates: np.ndarray) -> np.ndarray:
        return is_open(self.ranks(dates), dates)

    def days_between(self, dates: np.ndarray) -> np.ndarray:
        """For each step of ascending `dates`, the trading days after its start and up to its end."""
        days = np.arange(dates[0], dates[-1] + np.timedelta64(1, "D"))
        open_days = np.cumsum(self.is_open(days))
        return np.diff(open_days[(dates - dates[0]).astype(int)])

    def returns_a_year(self, dates: np.ndarray, window: int) -> np.ndarray | int:
        """For each run of `window` returns between `dates`, how many such returns fill a year."""
        if not self.changes:
            return self.first.days_a_year
        ends = dates[1:]
        years = np.full(len(ends), 1 / self.first.days_a_year)
        counts = np.full(len(dates) - window, float(self.first.days_a_year))
        for change in self.changes:
            years[ends >= change.began] = 1 / change.week.days_a_year
            run_years = np.convolve(years, np.ones(window), "valid")
            counts = np.where(dates[window:] >= change.known, window / run_years, counts)
        return counts


def weekday(dates: np.ndarray) -> np.ndarray:
    """0 for Monday, up to 6 for Sunday."""
    return (dates.astype(int) + 3) % 7


def usual_spacing(dates: np.ndarray) -> float:
    """The median number of days from one date to the next."""
    return np.median(np.diff(dates).astype(int))


def is_open(ranks: np.ndarray, dates: np.ndarray) -> np.ndarray:
    """Whether each date is a trading day of the week that has its rank in WEEKS."""
    return _OPEN[ranks, weekday(dates)]


def weeks_of(dates: np.ndarray) -> Weeks:
    """The weeks of a series that has values on the ascending `dates`: Monday to Friday until they show otherwise."""
    return _recognise(np.asarray(dates, "datetime64[D]").view(np.int64).tobytes())


@lru_cache(256)
def _recognise(packed_dates: bytes) -> Weeks:
    """Page's cumulative sum test: the week changes once another has fitted the days better by a clear margin."""
    dates = np.frombuffer(packed_dates, "datetime64[D]")
    if np.is_busday(dates).all():
        return Weeks(WEEKDAYS)
    days, misfits = _misfits(dates)
    first = WEEKDAYS
    week = WEEKDAYS
    changes: list[Change] = []
    start = 0
    while found := _next_change(misfits[:, start:], week):
        week, began, shown = found
        in_first_week = start + began < 7
        if in_first_week and not changes:
            first = week
        else:
            shown_on = days[start + shown]
            monday = shown_on + np.timedelta64(int(7 - weekday(shown_on)), "D")
            changes.append(Change(week, days[start + began], monday))
        start += shown + 1
    return Weeks(first, tuple(changes))


def _misfits(dates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The days on which the series runs daily, and by (week, day) how much the day speaks against the week."""
    days = np.arange(dates[0], dates[-1] + np.timedelta64(1, "D"))[1:]
    after = np.searchsorted(dates, days)
    daily = (dates[after] - dates[after - 1]).astype(int) <= LONGEST_WEEKEND
    has_value = (dates[after] == days)[daily]
    days = days[daily]
    trades = _OPEN[:, weekday(days)]
    stray = has_value & ~trades
    absent = trades & ~has_value
    return days, _STRAY_VALUE * stray + _NO_VALUE * absent


def _next_change(misfits: np.ndarray, week: Week) -> tuple[Week, int, int] | None:
    """The first week to displace `week`, with the days on which its lead began and became convincing."""
    gains = np.cumsum(misfits[WEEKS.index(week)] - misfits, axis=1)
    leads = gains - np.minimum.accumulate(np.minimum(gains, 0), axis=1)
    convincing = np.flatnonzero(leads.max(axis=0) >= _CONVINCING)
    if not len(convincing):
        return None
    shown = int(convincing[0])
    rank = leads[:, shown].argmax()
    last_tie = np.flatnonzero(leads[rank, :shown] == 0).max(initial=-1)
    return WEEKS[rank], int(last_tie) + 1, shown
