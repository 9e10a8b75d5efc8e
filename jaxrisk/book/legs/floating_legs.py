"""Floating legs: their periods, their curves, and the rates that are already fixed."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxrisk.book.legs.cash_flows import read_curves
from jaxrisk.book.legs.leg_tables import Columns, Held, Legs, optional, padded
from jaxrisk.book.legs.schedule_terms import Schedules, read_periods
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import Column
from jaxrisk.core.pricing.floating_coupon_pricer import Coupons, FloatingCoupons
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.core.pricing.market_state import DAY
from jaxrisk.market.currency_conventions import conventions_of
from jaxrisk.market.curve_instruments import Quoting, curve_name
from jaxrisk.market.invalid_levels import check_rate_unit
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors

if TYPE_CHECKING:
    from jaxrisk.market.coupon_schedules import Periods

INDEX = {"rate_index": Column("The name of its projection curve, its fixings, or both.", "the currency's curve")}
FLOATING = {
    **INDEX,
    "rate_type": Column("Either term, which is set in advance, or overnight, which is compounded.", "term"),
    "fixing": Column("The running period's rate, or its overnight rate so far.", "from the market"),
    "fixing_days": Column("Business days by which a term rate is set before its period.", "0"),
}
_LONGEST_HOLIDAY = 5
"""Days from one fixing to the next that need no explanation, such as Easter."""
_LONGEST_CLOSURE = 11
"""The most days that one overnight fixing may hold for, as TONA did over Golden Week in 2019."""
_LONGEST_SETTLEMENT = 7
"""Days by which a trade may start after its first rate is set."""
_ONE_FIXING = "The column fixing holds only the rate of the running period."


class FixedRates(NamedTuple):
    """Of the first periods of a term rate, as far as they are set by the last valuation date."""

    interest: np.ndarray
    """On a notional of 1."""
    known_from: np.ndarray
    """The first valuation day on which each no longer follows the curve."""


class FloatingLeg:
    """One for each row. `prefix` goes before the columns of its frequency and day count."""

    def __init__(
        self, rows: Rows, required: RequiredFactors, start: np.ndarray, prefix: str = "", *, may_grow: bool = True
    ) -> None:
        self._rows = rows
        self._market = required.market
        ois = np.array([name == "ois" for name in rows.types])
        rate_types = rows.choice("rate_type", {"term": False, "overnight": True}, "term")
        self.overnight = ois | rate_types
        rows.refuse(
            ois & ~rows.blank("rate_type") & ~np.array(rate_types),
            "an ois compounds an overnight rate, but its rate_type is term. Use type swap, or empty the cell.",
        )
        frequencies = rows.defaulted(f"{prefix}frequency", _usual_frequencies(rows, required))
        periods = read_periods(rows, f"{prefix}frequency", frequencies)
        day_counts = rows.conventional(f"{prefix}day_count", "money_day_count")
        self.schedules = Schedules(rows, start, periods, day_counts, is_swap=True, may_grow=may_grow)
        self._fixing = rows.rates("fixing", np.nan)
        self.fixing_days = np.array(rows.whole_numbers("fixing_days", 0, most=10))
        rows.refuse(
            self.overnight & (self.fixing_days > 0),
            "an overnight rate has no fixing_days, and a lookback is not built in. Empty the cell.",
        )
        self.index = rows.text("rate_index", "")
        named = ~rows.blank("rate_index")
        until = self.schedules.last_day()
        # A past fixing is read off the curve over a whole period, which may be longer than the time left.
        months = np.where(np.isnan(self._fixing), [each.months + -(-each.days // 28) for each in periods], 0)
        self.curves = read_curves(rows, required, until, np.where(named, 0, months))
        asked = zip(rows.currencies, self.index, until, rows.places, months.tolist(), strict=True)
        self.projections = np.array([required.projection(*terms) for terms in asked])
        rows.note(
            named & (self.projections == self.curves) & ~self.overnight,
            "its rate_index has no curve of its own, so the currency's projects it.",
        )
        self._estimated = np.zeros(len(rows), bool)
        self._estimated_beyond_fixing = np.zeros(len(rows), bool)
        self._fixing_used = np.zeros(len(rows), bool)
        self._skips_days = np.zeros(len(rows), bool)

    def coupons(self, row: int, history: History) -> tuple["Periods", dict[str, Any]]:
        """The periods that remain, and the terms of their `Coupons` but for the credit curve."""
        self.schedules.check_outstanding(row, history)
        periods = self.schedules.remaining(row, history.as_of)
        if self.overnight[row]:
            first_fixing, last_fixing = periods.starts, periods.ends
            known_from = periods.ends
            accrues_from = periods.starts
            accrued = self._compounded(row, periods, history)
        else:
            first_fixing = last_fixing = self._fixing_dates(row, periods)
            fixed = self.fixed_rates(row, periods, history)
            count = len(fixed.interest)
            known_from = accrues_from = np.append(fixed.known_from, first_fixing[count:] + 1)
            first_fixing = last_fixing = np.minimum(first_fixing, known_from)
            accrued = np.log1p(np.pad(fixed.interest, (0, len(first_fixing) - count)))[:, None]
        days = {
            "start": periods.starts,
            "end": periods.ends,
            "payment": periods.payments,
            "ex_date": periods.ex_dates,
            "first_fixing": first_fixing,
            "last_fixing": last_fixing,
            "known_from": known_from,
            "accrues_from": accrues_from,
        }
        terms = {"curve": self.curves[row], "projection": self.projections[row], "accrued": accrued}
        return periods, terms | {name: history.years(each) for name, each in days.items()}

    def fixed_rates(self, row: int, periods: "Periods", history: History) -> FixedRates:
        """A rate that nobody has given is read off the curve of its day, and follows the curve until that is over."""
        today = history.as_of.astype(int)
        last_valuation = (history.last_valuation or history.as_of).astype(int)
        published = self._published(row, history)
        stated = self._stated_period(row, periods, history)
        running = self._running_period(row, periods, history)
        interest, known_from = [], []
        for at, day in enumerate(self._fixing_dates(row, periods)):
            if at == stated:
                interest.append(self._fixing[row] * periods.accruals[at])
                known_from.append(min(day, today))
            elif day <= last_valuation and (rate := _published_on(day, *published)) is not None:
                interest.append(rate * periods.accruals[at])
                known_from.append(day)
            elif day < last_valuation:
                span = periods.starts[at : at + 1], periods.ends[at : at + 1]
                growth = history.growth(self.projections[row], day, *span)
                interest.append(np.expm1(self._estimate(row, day, growth, history, is_running=at == running)[0]))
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
        self._rows.warn(self._estimated & ~self.overnight, f"{cause} read off its start date's curve, and held there.")
        self._rows.warn(self._estimated & self.overnight, f"{cause} compounded from the curve's shortest rate.")
        self._rows.warn(
            self._estimated_beyond_fixing,
            "a coupon that has ended but is not yet paid, or is set but has not begun, is read off past curves. "
            f"{_ONE_FIXING} Add [[fixings]] for its rate_index.",
        )
        self._rows.warn(~np.isnan(self._fixing) & ~self._fixing_used, unused)
        self._rows.warn(
            self._skips_days,
            f"an overnight fixing is held for more than {_LONGEST_HOLIDAY} days, as the next is missing. "
            "Add the missing fixings, or if those days are holidays, give its calendar.",
        )

    def _fixing_dates(self, row: int, periods: "Periods") -> np.ndarray:
        from jaxrisk.market.date_conventions import business_days_from

        return business_days_from(periods.starts, -int(self.fixing_days[row]), self.schedules.terms[row].calendar)

    def _stated_period(self, row: int, periods: "Periods", history: History) -> int | None:
        """The period whose rate the row states under `fixing`."""
        if history.mode == "ageing" or np.isnan(self._fixing[row]):
            return None
        running = self._running_period(row, periods, history)
        self._fixing_used[row] |= running is not None
        return running

    def _running_period(self, row: int, periods: "Periods", history: History) -> int | None:
        """The one period that `fixing` can belong to: the last that has begun, or a first that is about to."""
        today = history.as_of.astype(int)
        if self.overnight[row]:
            begun = np.flatnonzero(periods.starts < today)
        elif today < periods.starts[0] <= today + _LONGEST_SETTLEMENT + 2 * self.fixing_days[row]:
            begun = np.zeros(1, int)
        else:
            begun = np.flatnonzero(periods.starts <= today)
        return int(begun[-1]) if len(begun) else None

    def _compounded(self, row: int, periods: "Periods", history: History) -> np.ndarray:
        """(periods, days): the log growth so far, on each valuation day from each period's start to its end."""
        basis = 365 if "365" in self.schedules.terms[row].day_count else 360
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
            edges = np.append(dates[used], days[-1])
            if at == stated:
                tables.append(np.log1p(self._fixing[row] * (days - start) / basis))
            elif edges[0] <= start and np.diff(edges).max() <= _LONGEST_CLOSURE:
                self._skips_days[row] |= self._skips_business_days(row, edges)
                spans = np.diff(np.clip(edges[None], start, days[:, None]))
                tables.append(np.log1p(rates[used][None] * spans / basis).sum(axis=1))
            else:
                growth = self._compounded_from_curve(row, start, days, history)
                tables.append(self._estimate(row, start, growth, history, is_running=at == running))
        return padded(tables)

    def _skips_business_days(self, row: int, days: np.ndarray) -> bool:
        """Whether some long gap between these days is no closure of the row's calendar."""
        from jaxrisk.market.date_conventions import following

        long_gaps = np.flatnonzero(np.diff(days) > _LONGEST_HOLIDAY)
        if not len(long_gaps):
            return False
        reopens = following(days[long_gaps] + 1, self.schedules.terms[row].calendar)
        return bool((reopens < days[long_gaps + 1]).any())

    def _compounded_from_curve(self, row: int, start: int, days: np.ndarray, history: History) -> np.ndarray:
        shortest = history.rate_factor(self.projections[row : row + 1], np.zeros(1))[0]
        latest = np.searchsorted(history.dates.astype(int), np.arange(start, days[-1]), side="right") - 1
        daily = np.where(latest < 0, np.nan, history.levels[latest, shortest] * DAY)
        return np.append(0, np.cumsum(daily))[days - start]

    def _published(self, row: int, history: History) -> tuple[np.ndarray, np.ndarray]:
        series = self._market.fixings(self.index[row]) if self.index[row] else None
        if series is None:
            return np.zeros(0, int), np.zeros(0)
        check_rate_unit(series)
        dates, rates = series.until(history.last_valuation or history.as_of).observed()
        return dates.astype(int), rates

    def _estimate(self, row: int, day: int, growth: np.ndarray, history: History, *, is_running: bool) -> np.ndarray:
        """`growth`, which was read off past curves, if those may be used and reach back to `day`."""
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
        return growth


def quoted_swaps(rows: Rows, required: RequiredFactors) -> list[Quoting | None]:
    """The conventions of the swaps that each row's projection curve is built from, if it is."""
    curves = required.market.curves
    found = []
    for code, index in zip(rows.currencies, rows.text("rate_index", ""), strict=True):
        curve = curves.get(curve_name(code, index)) or curves.get(code)
        is_quoted = curve is not None and curve.quoting.quotes == "deposit-swap"
        found.append(curve.quoting if curve and is_quoted else None)
    return found


def overnight_frequency(currency: str, quoting: Quoting | None) -> int:
    """Yearly, or as the curve's swaps if those have an overnight swap's day count."""
    if quoting is not None and quoting.day_count == conventions_of(currency).money_day_count:
        return quoting.frequency or 1
    return 1


def _usual_frequencies(rows: Rows, required: RequiredFactors) -> list[int]:
    """A term rate is one of three months, unless its curve's swaps say otherwise."""
    frequencies = []
    for name, code, quoting in zip(rows.types, rows.currencies, quoted_swaps(rows, required), strict=True):
        if quoting is not None and quoting.float_frequency:
            frequencies.append(quoting.float_frequency)
        elif name == "ois":
            frequencies.append(overnight_frequency(code, quoting))
        else:
            frequencies.append(4)
    return frequencies


def _published_on(day: int, dates: np.ndarray, rates: np.ndarray) -> float | None:
    """That day's fixing, or the last before it if the day was a holiday."""
    latest = np.searchsorted(dates, day, side="right") - 1
    if latest < 0:
        return None
    days_since_friday = max((day + 3) % 7 - 4, 0)
    oldest = _LONGEST_HOLIDAY if latest + 1 < len(dates) else days_since_friday
    return rates[latest] if day - dates[latest] <= oldest else None


def packed_coupons(terms: Columns) -> Coupons:
    own = {name: terms[name] for name in Coupons._fields if name in terms}
    return Coupons(**own | {"credit": optional(terms["credit"])})


def coupon_legs(rows: Rows) -> Legs:
    return Legs(rows, _floating_coupons)


def _floating_coupons(held: Held, terms: Columns, *_: object) -> Family:
    return FloatingCoupons(*held, packed_coupons(terms))
