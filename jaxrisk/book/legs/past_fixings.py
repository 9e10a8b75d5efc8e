"""The floating rates that are set by the valuation date: stated in the row, published, or read off past curves."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxrisk.book.leg_tables import padded
from jaxrisk.book.legs.schedule_terms import Schedules
from jaxrisk.book.position_rows import Rows
from jaxrisk.core.pricing.market_state import DAY
from jaxrisk.market.invalid_levels import check_rate_unit
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_history import History

if TYPE_CHECKING:
    from jaxrisk.market.coupon_schedules import Periods

_LONGEST_HOLIDAY = 5
"""Days from one fixing to the next that need no explanation, such as Easter."""
_LONGEST_CLOSURE = 11
"""The most days that one overnight fixing may hold for, as TONA did over Golden Week in 2019."""
_LONGEST_SETTLEMENT = 7
"""Days by which a trade may start after its first rate is set."""
_ONE_FIXING = "The column fixing holds only the rate of the running period."


class FixedRates(NamedTuple):
    """The first periods of a term rate, as far as they are set by the last valuation date."""

    interest: np.ndarray
    """On a notional of 1."""
    known_from: np.ndarray
    """The first valuation day on which each no longer follows the curve."""


class PastFixings:
    """Those of one floating leg of each row."""

    def __init__(self, rows: Rows, market: MarketData, schedules: Schedules, overnight: np.ndarray) -> None:
        self._rows = rows
        self._market = market
        self._schedules = schedules
        self._overnight = overnight
        self._index = rows.text("rate_index", "")
        self.stated_rate = rows.rates("fixing", np.nan)
        self.fixing_days = np.array(rows.whole_numbers("fixing_days", 0, most=10))
        rows.refuse(
            overnight & (self.fixing_days > 0),
            "an overnight rate has no fixing_days, and a lookback is not built in. Empty the cell.",
        )
        # What each row has needed so far, for `note_estimates`.
        self._estimated = np.zeros(len(rows), bool)
        self._estimated_beyond_fixing = np.zeros(len(rows), bool)
        self._fixing_used = np.zeros(len(rows), bool)
        self._skips_days = np.zeros(len(rows), bool)

    def term_rates(self, row: int, periods: "Periods", projection: int, history: History) -> FixedRates:
        """A rate that nobody has given is read off the curve of its day, and follows the curve until that is over."""
        today = history.as_of.astype(int)
        last_valuation = (history.last_valuation or history.as_of).astype(int)
        dates, rates = self._published(row, history)
        stated = self._stated_period(row, periods, history)
        running = self._running_period(row, periods, history)
        interest = []
        known_from = []
        for at, day in enumerate(self.fixing_dates(row, periods)):
            published = _published_on(day, dates, rates) if day <= last_valuation else None
            if at == stated:
                interest.append(self.stated_rate[row] * periods.accruals[at])
                known_from.append(min(day, today))
            elif published is not None:
                interest.append(published * periods.accruals[at])
                known_from.append(day)
            elif day < last_valuation:
                growth = history.growth(projection, day, periods.starts[at : at + 1], periods.ends[at : at + 1])
                self._accept_estimate(row, day, growth, history, is_running=at == running)
                interest.append(np.expm1(growth[0]))
                known_from.append(day + 1)
            else:
                break
        return FixedRates(np.array(interest), np.array(known_from, int))

    def note_estimates(self, history: History) -> None:
        if history.mode == "ageing":
            cause = "each floating coupon without a fixing is"
            unused = "its fixing is not used, as a backtest takes each period's rate from the market."
        else:
            cause = "no fixing is given, so the running floating coupon is"
            unused = "its fixing is not used, as no period of it has begun."
        self._rows.warn(self._estimated & ~self._overnight, f"{cause} read off its start date's curve, and held there.")
        self._rows.warn(self._estimated & self._overnight, f"{cause} compounded from the curve's shortest rate.")
        self._rows.warn(
            self._estimated_beyond_fixing,
            "a coupon that has ended but is not yet paid, or is set but has not begun, is read off past curves. "
            f"{_ONE_FIXING} Add [[fixings]] for its rate_index.",
        )
        self._rows.warn(~np.isnan(self.stated_rate) & ~self._fixing_used, unused)
        self._rows.warn(
            self._skips_days,
            f"an overnight fixing is held for more than {_LONGEST_HOLIDAY} days, as the next is missing. "
            "Add the missing fixings, or if those days are holidays, give its calendar.",
        )

    def fixing_dates(self, row: int, periods: "Periods") -> np.ndarray:
        from jaxrisk.market.date_conventions import business_days_from

        return business_days_from(periods.starts, -int(self.fixing_days[row]), self._schedules.terms[row].calendar)

    def _stated_period(self, row: int, periods: "Periods", history: History) -> int | None:
        """The period whose rate the row states under `fixing`."""
        if history.mode == "ageing" or np.isnan(self.stated_rate[row]):
            return None
        running = self._running_period(row, periods, history)
        self._fixing_used[row] |= running is not None
        return running

    def _running_period(self, row: int, periods: "Periods", history: History) -> int | None:
        """The one period that `fixing` can belong to: the last that has begun, or a first that is about to."""
        today = history.as_of.astype(int)
        if self._overnight[row]:
            begun = np.flatnonzero(periods.starts < today)
        elif today < periods.starts[0] <= today + _LONGEST_SETTLEMENT + 2 * self.fixing_days[row]:
            begun = np.zeros(1, int)
        else:
            begun = np.flatnonzero(periods.starts <= today)
        return int(begun[-1]) if len(begun) else None

    def overnight_growth(self, row: int, periods: "Periods", projection: int, history: History) -> np.ndarray:
        """(periods, days): the log growth so far, on each valuation day from each period's start to its end."""
        basis = 365 if "365" in self._schedules.terms[row].day_count else 360
        valued = history.valuation_days.astype(int)
        dates, rates = self._published(row, history)
        stated = self._stated_period(row, periods, history)
        running = self._running_period(row, periods, history)
        tables = []
        for at, (start, end) in enumerate(zip(periods.starts, periods.ends, strict=True)):
            days = np.unique(np.minimum(valued[valued >= start], end))
            if not (days > start).any():
                tables.append(np.zeros(1))
                continue
            first = max(np.searchsorted(dates, start, side="right") - 1, 0)
            used = slice(first, np.searchsorted(dates, days[-1]))
            # Each published rate holds from one edge to the next.
            edges = np.append(dates[used], days[-1])
            if at == stated:
                tables.append(np.log1p(self.stated_rate[row] * (days - start) / basis))
            elif edges[0] <= start and np.diff(edges).max() <= _LONGEST_CLOSURE:
                self._skips_days[row] |= self._skips_business_days(row, edges)
                spans = np.diff(np.clip(edges[None], start, days[:, None]))
                tables.append(np.log1p(rates[used][None] * spans / basis).sum(axis=1))
            else:
                growth = _compounded_from_curve(projection, start, days, history)
                self._accept_estimate(row, start, growth, history, is_running=at == running)
                tables.append(growth)
        return padded(tables)

    def _skips_business_days(self, row: int, days: np.ndarray) -> bool:
        """Whether some long gap between these days is no closure of the row's calendar."""
        from jaxrisk.market.date_conventions import following

        long_gaps = np.flatnonzero(np.diff(days) > _LONGEST_HOLIDAY)
        if not len(long_gaps):
            return False
        reopens = following(days[long_gaps] + 1, self._schedules.terms[row].calendar)
        return bool((reopens < days[long_gaps + 1]).any())

    def _published(self, row: int, history: History) -> tuple[np.ndarray, np.ndarray]:
        series = self._market.fixings(self._index[row]) if self._index[row] else None
        if series is None:
            return np.zeros(0, int), np.zeros(0)
        check_rate_unit(series)
        dates, rates = series.until(history.last_valuation or history.as_of).observed()
        return dates.astype(int), rates

    def _accept_estimate(self, row: int, day: int, growth: np.ndarray, history: History, *, is_running: bool) -> None:
        """Raise unless past curves, which `growth` was read off, may be used and reach back to `day`."""
        date = np.datetime64(int(day), "D")
        beyond_fixing = not is_running and history.mode != "ageing"
        if history.mode == "constant-maturity":  # the curve of that date lies in most forecasts' future
            remedy = f"in [[fixings]] for its rate_index. {_ONE_FIXING}" if beyond_fixing else "under fixing."
            raise self._rows.error(row, f"at constant maturity, give the rate that was set on {date} {remedy}")
        if np.isnan(growth).any():
            if beyond_fixing:
                remedy = f"{_ONE_FIXING} Lengthen --window"
            elif history.mode == "today":
                remedy = "Give that rate under fixing"
            else:
                remedy = "Lengthen --window"
            raise self._rows.error(
                row,
                f"its floating rate was fixed on {date}, before the window's first date "
                f"{history.dates[0]}. {remedy}, or add [[fixings]] for its rate_index that cover the period.",
            )
        if beyond_fixing:
            self._estimated_beyond_fixing[row] = True
        else:
            self._estimated[row] = True


def _compounded_from_curve(curve: int, start: int, days: np.ndarray, history: History) -> np.ndarray:
    """The log growth from `start` to each of `days` at the curve's shortest rate. It is NaN before the history."""
    shortest = history.rate_factor(np.array([curve]), np.zeros(1))[0]
    latest = np.searchsorted(history.dates.astype(int), np.arange(start, days[-1]), side="right") - 1
    daily = np.where(latest < 0, np.nan, history.levels[latest, shortest] * DAY)
    return np.append(0, np.cumsum(daily))[days - start]


def _published_on(day: int, dates: np.ndarray, rates: np.ndarray) -> float | None:
    """That day's fixing, or the last before it if the day was a holiday."""
    latest = np.searchsorted(dates, day, side="right") - 1
    if latest < 0:
        return None
    # Past the end of the file, only a weekend explains a missing day.
    days_since_friday = max((day + 3) % 7 - 4, 0)
    oldest = _LONGEST_HOLIDAY if latest + 1 < len(dates) else days_since_friday
    return rates[latest] if day - dates[latest] <= oldest else None
