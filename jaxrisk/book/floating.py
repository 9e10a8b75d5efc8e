"""Floating legs: their periods, their curves, and the rates that are already fixed."""

from typing import TYPE_CHECKING, Any

import numpy as np

from jaxrisk.book.legs import Columns, Held, Legs, optional, padded
from jaxrisk.book.payments import Schedules, read_curves, read_frequency
from jaxrisk.book.rows import Rows
from jaxrisk.book.types import Column
from jaxrisk.core.pricing.family import Family
from jaxrisk.core.pricing.floating import Coupons, FloatingCoupons
from jaxrisk.core.pricing.state import DAY
from jaxrisk.errors import InputError
from jaxrisk.market.curves import curve_name
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs
from jaxrisk.market.quality import check_rate_unit

if TYPE_CHECKING:
    from jaxrisk.market.conventions import Periods

INDEX = {"rate_index": Column("the name of its projection curve, its fixings, or both", "the currency's curve")}
FLOATING = {
    **INDEX,
    "rate_type": Column("term, which is set in advance, or overnight, which is compounded", "term"),
    "fixing": Column("the running period's rate, or its overnight rate so far", "from the market"),
    "fixing_days": Column("business days by which a term rate is set before its period", "0"),
}
_LONGEST_HOLIDAY = 5


class FloatingLeg:
    """One for each row. `prefix` goes before the columns of its frequency and day count."""

    def __init__(self, rows: Rows, needs: Needs, start: np.ndarray, prefix: str = "") -> None:
        self._rows, self._market, ois = rows, needs.market, np.array([name == "ois" for name in rows.types])
        self.overnight = ois | rows.choice("rate_type", {"term": False, "overnight": True}, "term")
        frequency = read_frequency(rows, f"{prefix}frequency", np.where(ois, 1, _usual_frequency(rows, needs)), least=1)
        self._day_counts, self._calendars = rows.text(f"{prefix}day_count", "ACT/360"), rows.text("calendar", "none")
        self.schedules = Schedules(rows, start, frequency, self._day_counts, adjust_accruals=True)
        self._fixing, self.lag = rows.rates("fixing", np.nan), rows.numbers("fixing_days", 0.0)
        rows.refuse(
            (self.lag % 1 != 0) | (self.lag < 0) | (self.lag > 10), "fixing_days must be a whole number from 0 to 10."
        )
        self.index, until = rows.text("rate_index", ""), self.schedules.last_day()
        # A past fixing is read off the curve over a whole period, which may be longer than the time left.
        months = 12 // frequency * np.isnan(self._fixing)
        self.curves = read_curves(rows, needs, until, months * [not name for name in self.index])
        asked = zip(rows.currencies, self.index, until, rows.places, months.tolist(), strict=True)
        self.projections = np.array([needs.projection(*terms) for terms in asked])
        named = np.array([bool(name) for name in self.index])
        rows.note(
            named & (self.projections == self.curves) & ~self.overnight,
            "its rate_index has no curve of its own, so the currency's projects it.",
        )
        self._estimated = np.zeros(len(rows), bool)

    def coupons(self, row: int, history: History) -> tuple["Periods", dict[str, Any]]:
        """The periods that remain, and the terms of their `Coupons` but for the credit curve."""
        from jaxrisk.market.conventions import business_days_before

        periods = self.schedules.remaining(row, history.as_of)
        if self.overnight[row]:
            first, last, accrued = periods.starts, periods.payments, self._compounded(row, periods, history)
        else:
            first = last = business_days_before(periods.starts, int(self.lag[row]), self._calendars[row])
            fixed = self.fixed_interest(row, periods, first, history)
            accrued = np.log1p(np.pad(fixed, (0, len(first) - len(fixed))))[:, None]
        days = {"start": periods.starts, "end": periods.payments, "first_fixing": first, "last_fixing": last}
        terms = {"curve": self.curves[row], "projection": self.projections[row], "accrued": accrued}
        return periods, terms | {name: history.years(each) for name, each in days.items()}

    def fixed_interest(self, row: int, periods: "Periods", fixed_on: np.ndarray, history: History) -> np.ndarray:
        """On a notional of 1, for each period whose term rate is set by the last valuation date."""
        interest, (dates, rates) = [], self._published(row, history)
        for at, day in enumerate(fixed_on[fixed_on <= (history.last_valuation or history.as_of).astype(int)]):
            latest = np.searchsorted(dates, day, side="right") - 1
            if at == 0 and history.mode != "ageing" and not np.isnan(self._fixing[row]):
                interest.append(self._fixing[row] * periods.accruals[at])
            elif latest >= 0 and day - dates[latest] <= (
                _LONGEST_HOLIDAY if latest + 1 < len(dates) else _weekend(day)
            ):
                interest.append(rates[latest] * periods.accruals[at])
            else:
                growth = history.growth(
                    self.projections[row], day, periods.starts[at : at + 1], periods.payments[at : at + 1]
                )
                interest.append(np.expm1(self._estimate(row, day, growth, history)[0]))
        return np.array(interest)

    def note_estimates(self, history: History) -> None:
        cause = "no fixing is given, so the running floating coupon is"
        cause = "each floating coupon without a fixing is" if history.mode == "ageing" else cause
        self._rows.note(self._estimated & ~self.overnight, f"{cause} read off its start date's curve.")
        self._rows.note(self._estimated & self.overnight, f"{cause} compounded from the curve's shortest rate.")

    def _compounded(self, row: int, periods: "Periods", history: History) -> np.ndarray:
        """(periods, days): the log growth so far, on each valuation day in each period."""
        basis, valued = 365 if "365" in self._day_counts[row] else 360, history.valuation_days.astype(int)
        (dates, rates), tables = self._published(row, history), []
        for start, end in zip(periods.starts, periods.payments, strict=True):
            days = valued[(valued >= start) & (valued < end)]
            used = dates[
                max(np.searchsorted(dates, start, side="right") - 1, 0) : np.searchsorted(
                    dates, days.max(initial=start)
                )
            ]
            if not (days > start).any():
                tables.append(np.zeros(1))
            elif history.mode != "ageing" and not np.isnan(self._fixing[row]):
                tables.append(np.log1p(self._fixing[row] * (days - start) / basis))
            elif len(used) and used[0] <= start and np.diff(used, append=days[-1]).max() <= _LONGEST_HOLIDAY:
                spans = np.diff(np.clip(np.append(used, days[-1])[None], start, days[:, None]))
                tables.append(np.log1p(rates[np.searchsorted(dates, used)][None] * spans / basis).sum(axis=1))
            else:
                known, shortest = (
                    history.dates.astype(int),
                    history.rate_factor(self.projections[row : row + 1], np.zeros(1))[0],
                )
                latest = np.searchsorted(known, np.arange(start, days[-1]), side="right") - 1
                daily = np.where(latest < 0, np.nan, history.levels[latest, shortest] * DAY)
                tables.append(self._estimate(row, start, np.append(0, np.cumsum(daily))[days - start], history))
        return padded(tables)

    def _published(self, row: int, history: History) -> tuple[np.ndarray, np.ndarray]:
        series = self._market.fixings(self.index[row]) if self.index[row] else None
        if series is None:
            return np.zeros(0, int), np.zeros(0)
        check_rate_unit(series)
        dates, rates = series.until(history.last_valuation or history.as_of).observed()
        return dates.astype(int), rates

    def _estimate(self, row: int, day: int, growth: np.ndarray, history: History) -> np.ndarray:
        """`growth`, which was read off past curves, if those may be used and reach back to `day`."""
        place, date = self._rows.places[row], np.datetime64(int(day), "D")
        if history.mode == "constant-maturity":  # the curve of that date lies in most forecasts' future
            raise InputError(f"{place}: at constant maturity, give the rate that was set on {date} under fixing.")
        if np.isnan(growth).any():
            remedy = "Give that rate under fixing" if history.mode == "today" else "Lengthen --window"
            raise InputError(
                f"{place}: its floating rate was fixed on {date}, before the window's first date "
                f"{history.dates[0]}. {remedy}, or add [[fixings]] for its rate_index that cover the period."
            )
        self._estimated[row] = True
        return growth


def _usual_frequency(rows: Rows, needs: Needs) -> list[int]:
    """That of the swaps that each row's projection curve is built from."""
    curves = (
        needs.market.curves.get(curve_name(*each))
        for each in zip(rows.currencies, rows.text("rate_index", ""), strict=True)
    )
    return [(curve and curve.quoting.float_frequency) or 4 for curve in curves]


def _weekend(day: int) -> int:
    """The days since the last weekday."""
    return max((day + 3) % 7 - 4, 0)


def packed_coupons(terms: Columns) -> Coupons:
    return Coupons(**{name: terms[name] for name in Coupons._fields} | {"credit": optional(terms["credit"])})


def coupon_legs(rows: Rows) -> Legs:
    return Legs(rows, _floating_coupons)


def _floating_coupons(held: Held, terms: Columns, *_: object) -> Family:
    return FloatingCoupons(*held, packed_coupons(terms))
