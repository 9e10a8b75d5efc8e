"""The floating rates that are set by the valuation date: stated in the row, published, or read off past curves."""

from typing import NamedTuple

import numpy as np

from jaxrisk.book.leg_tables import padded
from jaxrisk.book.legs.overnight_observations import Observed
from jaxrisk.book.legs.schedule_terms import Schedules
from jaxrisk.book.position_rows import Rows
from jaxrisk.core.pricing.market_state import DAY
from jaxrisk.market.coupon_schedules import Periods, PeriodTable
from jaxrisk.market.date_conventions import business_days_from, following
from jaxrisk.market.invalid_levels import check_rate_unit
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_history import History

_LONGEST_HOLIDAY = 5
"""Days from one fixing to the next that need no explanation, such as Easter."""
_LONGEST_CLOSURE = 11
"""The most days that one overnight fixing may hold for, as TONA did over Golden Week in 2019."""
_LONGEST_SETTLEMENT = 7
"""Days by which a trade may start after its first rate is set."""
_ONE_FIXING = "The column fixing holds only the rate of the running period."


class TermRates(NamedTuple):
    """By period, a term rate as far as it is set by the last valuation date. A leg's first periods are set first."""

    fixing_dates: np.ndarray
    is_set: np.ndarray
    interest: np.ndarray
    """On a notional of 1, and zero where the rate is not set."""
    known_from: np.ndarray
    """The first valuation day on which the rate no longer follows the curve."""


class PastFixings:
    """Those of one floating leg of each row."""

    def __init__(self, rows: Rows, market: MarketData, schedules: Schedules, overnight: np.ndarray) -> None:
        self._rows = rows
        self._market = market
        self._schedules = schedules
        self._overnight = overnight
        self._index = np.array(rows.text("rate_index", ""))
        self._calendar = np.array([terms.calendar for terms in schedules.terms])
        self.stated_rate = rows.rates("fixing", np.nan)
        self.fixing_days = np.array(rows.whole_numbers("fixing_days", 0, most=10))
        rows.refuse(
            overnight & (self.fixing_days > 0),
            f"an overnight rate has no {rows.named('fixing_days')}. Give them under {rows.named('lookback')}.",
        )
        # What each row has needed so far, for `note_estimates`.
        self._estimated = np.zeros(len(rows), bool)
        self._estimated_beyond_fixing = np.zeros(len(rows), bool)
        self._fixing_used = np.zeros(len(rows), bool)
        self._skips_days = np.zeros(len(rows), bool)

    def term_rates(self, table: PeriodTable, projections: np.ndarray, history: History) -> TermRates:
        """A rate that nobody has given is read off the curve of its day, and follows the curve until that is over.

        The legs of `table` are rows, and `projections` go by row.
        """
        row, periods = table
        today = history.as_of.astype(int)
        last_valuation = history.last_valued_on.astype(int)
        fixing_dates = self._fixing_dates(table)
        is_running = self._is_running(table, history)
        is_stated = self._is_stated(table, is_running, history)
        published = self._published_rates(row, fixing_dates, history)
        is_published = ~np.isnan(published) & (fixing_dates <= last_valuation)
        is_estimated = (fixing_dates < last_valuation) & ~is_stated & ~is_published

        rates = np.where(is_stated, self.stated_rate[row], np.where(is_published, published, 0))
        interest = rates * periods.accruals
        for at in np.flatnonzero(is_estimated):
            day = fixing_dates[at]
            growth = history.growth(projections[row[at]], day, periods.starts[at : at + 1], periods.ends[at : at + 1])
            self._accept_estimate(row[at], day, growth, history, is_running=is_running[at])
            interest[at] = np.expm1(growth[0])
        known_from = np.where(is_published, fixing_dates, fixing_dates + 1)
        known_from[is_stated] = np.minimum(fixing_dates[is_stated], today)
        return TermRates(fixing_dates, is_stated | is_published | is_estimated, interest, known_from)

    def note_estimates(self, history: History) -> None:
        fixing = self._rows.named("fixing")
        cause = f"no {fixing} is given, so the running floating coupon is"
        unused = f"its {fixing} is not used, as no period of it has begun."
        if history.mode == "ageing":
            cause = "each floating coupon without a fixing is"
        if not history.takes_stated_fixings:
            unused = f"its {fixing} is not used, as a backtest takes each period's rate from the market."
        self._rows.warn(self._estimated & ~self._overnight, f"{cause} read off its start date's curve, and held there.")
        has_fixings = np.array([self._market.fixings(index) is not None for index in self._index.tolist()], bool)
        compounded = self._estimated & self._overnight
        self._rows.warn(compounded & ~has_fixings, f"{cause} compounded from the curve's shortest rate.")
        self._rows.warn(
            compounded & has_fixings,
            "the market's fixings do not cover its period so far, and the curve's shortest rate stands in. Add them.",
        )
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

    def _fixing_dates(self, table: PeriodTable) -> np.ndarray:
        rows = table.leg[table.is_first]
        dates = table.periods.starts.copy()
        for days, calendar in set(zip(self.fixing_days[rows].tolist(), self._calendar[rows].tolist(), strict=True)):
            if days:
                alike = ((self.fixing_days == days) & (self._calendar == calendar))[table.leg]
                dates[alike] = business_days_from(dates[alike], -days, calendar)
        return dates

    def _is_stated(self, table: PeriodTable, is_running: np.ndarray, history: History) -> np.ndarray:
        """By period, whether its row states its rate under `fixing`."""
        if not history.takes_stated_fixings:
            return np.zeros_like(is_running)
        is_stated = is_running & ~np.isnan(self.stated_rate[table.leg])
        self._fixing_used[table.leg[is_stated]] = True
        return is_stated

    def _is_running(self, table: PeriodTable, history: History) -> np.ndarray:
        """By period, whether `fixing` can belong to it: the last that has begun, or a first that is about to."""
        today = history.as_of.astype(int)
        row = table.leg
        starts = table.periods.starts
        overnight = self._overnight[row]
        begun = np.where(overnight, starts < today, starts <= today)
        next_has_begun = np.append(begun[1:], False) & ~table.is_last
        is_near = starts <= today + _LONGEST_SETTLEMENT + 2 * self.fixing_days[row]
        about_to_begin = table.is_first & ~overnight & ~begun & is_near
        return (begun & ~next_has_begun) | about_to_begin

    def _published_rates(self, row: np.ndarray, days: np.ndarray, history: History) -> np.ndarray:
        """The market's fixing of each `row` on each of `days`, or NaN."""
        rates = np.full(len(days), np.nan)
        for index in dict.fromkeys(self._index[np.unique(row)].tolist()):
            of_index = (self._index == index)[row]
            rates[of_index] = _published_on(days[of_index], *self._published(index, history))
        return rates

    def overnight_growth(self, row: int, periods: Periods, projection: int, history: History) -> np.ndarray:
        """(periods, days): the log growth so far, on each valuation day from each period's start to its end."""
        basis = self.days_in_year(row)
        valued = history.valuation_days.astype(int)
        today = int(history.as_of.astype(int))
        dates, rates = self._published(str(self._index[row]), history)
        table = PeriodTable.of_one(row, periods)
        is_running = self._is_running(table, history)
        is_stated = self._is_stated(table, is_running, history)

        def growth_since(start: int, days: np.ndarray, *, is_running: bool) -> np.ndarray:
            if not (days > start).any():
                return np.zeros(1)
            first = max(np.searchsorted(dates, start, side="right") - 1, 0)
            used = slice(first, np.searchsorted(dates, days[-1]))
            # Each published rate holds from one edge to the next.
            edges = np.append(dates[used], days[-1])
            if edges[0] <= start and np.diff(edges).max() <= _LONGEST_CLOSURE:
                self._skips_days[row] |= self._skips_business_days(row, edges)
                spans = np.diff(np.clip(edges[None], start, days[:, None]))
                return np.log1p(rates[used][None] * spans / basis).sum(axis=1)
            if len(dates) and start <= dates[-1] < days[-1] - _LONGEST_CLOSURE:  # the fixings end in the period
                unknown_from = int(business_days_from(dates[-1:], 1, self._schedules.terms[row].calendar)[0])
                until_then = growth_since(start, np.minimum(days, unknown_from), is_running=is_running)
                return until_then + growth_since(unknown_from, np.maximum(days, unknown_from), is_running=is_running)
            growth = _compounded_from_curve(projection, start, days, history)
            self._accept_estimate(row, start, growth, history, is_running=is_running)
            return growth

        tables = []
        for at, (start, end) in enumerate(zip(periods.starts, periods.ends, strict=True)):
            days = np.unique(np.minimum(valued[valued >= start], end))
            if is_stated[at]:  # that rate is the average until today
                so_far = np.log1p(self.stated_rate[row] * (min(today, end) - start) / basis)
                tables.append(so_far + growth_since(today, days, is_running=True))
            else:
                tables.append(growth_since(start, days, is_running=is_running[at]))
        return padded(tables)

    def observed_growths(
        self,
        row: int,
        periods: Periods,
        observed: list[Observed],
        projection: int,
        history: History,
        *,
        is_average: bool,
    ) -> list[np.ndarray]:
        """By period and fixing: its log growth, or its interest in an average, and zero if it is still to come."""
        basis = self.days_in_year(row)
        last_valuation = history.last_valued_on.astype(int)
        published = self._published(str(self._index[row]), history)
        table = PeriodTable.of_one(row, periods)
        is_running = self._is_running(table, history)
        is_stated = self._is_stated(table, is_running, history)
        to_growth = np.asarray if is_average else np.log1p
        growths = []
        for at, (_, days, lengths, weights) in enumerate(observed):
            stated = is_stated[at] & (days < history.as_of.astype(int))
            rates = np.where((days < last_valuation) & ~stated, _published_on(days, *published), 0)
            missing = np.isnan(rates)
            if missing.any():
                estimates = _shortest_rates(projection, days[missing], history) * lengths[missing] * DAY
                self._accept_estimate(row, days[missing][0], estimates, history, is_running=is_running[at])
                rates[missing] = np.expm1(estimates) * basis / lengths[missing]
            growth = to_growth(rates * weights / basis)
            if stated.any():  # that rate is the average until today
                days_so_far = weights[stated].sum()
                growth[stated] = to_growth(self.stated_rate[row] * days_so_far / basis) * weights[stated] / days_so_far
            growths.append(growth)
        return growths

    def days_in_year(self, row: int) -> int:
        return 365 if "365" in self._schedules.terms[row].day_count else 360

    def _skips_business_days(self, row: int, days: np.ndarray) -> bool:
        """Whether some long gap between these days is no closure of the row's calendar."""
        long_gaps = np.flatnonzero(np.diff(days) > _LONGEST_HOLIDAY)
        if not len(long_gaps):
            return False
        reopens = following(days[long_gaps] + 1, self._schedules.terms[row].calendar)
        return bool((reopens < days[long_gaps + 1]).any())

    def _published(self, index: str, history: History) -> tuple[np.ndarray, np.ndarray]:
        series = self._market.fixings(index) if index else None
        if series is None:
            return np.zeros(0, int), np.zeros(0)
        check_rate_unit(series)
        dates, rates = series.until(history.last_valued_on).observed()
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
                remedy = f"Give that rate under {self._rows.named('fixing')}"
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
    daily = _shortest_rates(curve, np.arange(start, days[-1]), history) * DAY
    return np.append(0, np.cumsum(daily))[days - start]


def _shortest_rates(curve: int, days: np.ndarray, history: History) -> np.ndarray:
    """The curve's first forward rate as it stood on each day."""
    shortest = history.rate_factor(np.array([curve]), np.zeros(1))[0]
    latest = np.searchsorted(history.dates.astype(int), days, side="right") - 1
    return np.where(latest < 0, np.nan, history.levels[latest, shortest])


def _published_on(days: np.ndarray, dates: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Each day's fixing, or the last before it if the day was a holiday. It is NaN where there is none."""
    if not len(dates):
        return np.full(len(days), np.nan)
    latest = np.searchsorted(dates, days, side="right") - 1
    # Past the end of the file, only a weekend explains a missing day.
    days_since_friday = np.maximum((days + 3) % 7 - 4, 0)
    oldest = np.where(latest + 1 < len(dates), _LONGEST_HOLIDAY, days_since_friday)
    return np.where((latest >= 0) & (days - dates[latest] <= oldest), rates[latest], np.nan)
