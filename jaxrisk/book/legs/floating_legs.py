"""Floating legs: their periods, their curves, and the terms of their coupons."""

import math
from typing import Any

import numpy as np

from jaxrisk.book.leg_tables import Columns, Held, Legs, optional
from jaxrisk.book.legs.cash_flows import discount_curves, read_curves
from jaxrisk.book.legs.overnight_observations import OBSERVATION, ObservationRules, Observed
from jaxrisk.book.legs.past_fixings import PastFixings
from jaxrisk.book.legs.schedule_terms import AMORTISATION, DATES, PAYMENT_LAG, Schedules, one_period, read_periods
from jaxrisk.book.legs.swap_conventions import usual_floating_frequencies
from jaxrisk.book.position_rows import Rows, rows_by_key
from jaxrisk.book.position_type import BY_CURRENCY, UNIT, Column
from jaxrisk.core.pricing.floating_coupon_pricer import Coupons, FloatingCoupons
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.core.pricing.overnight_weights import OvernightWeights
from jaxrisk.market.coupon_schedules import Periods
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors

INDEX = {
    "rate_index": Column(
        "The name of the floating rate's projection curve, of its fixings, or of both.", "the currency's curve"
    )
}
FLOATING = {
    **INDEX,
    "rate_type": Column(
        "The kind of floating rate: term (set in advance), overnight (compounded) or average (of overnight rates).",
        "term",
    ),
    "fixing": Column("The running period's rate, or its overnight rate so far.", "from the market"),
    "fixing_days": Column("Business days by which a term rate is set before its period.", "0"),
    **OBSERVATION,
}
FLOATING_PERIODS = {
    "maturity": Column("The end of the last period."),
    "frequency": Column("Periods a year, or a period such as 28D.", "as the swaps of its curve, or else 4"),
    "day_count": Column("The day count of the floating rate.", BY_CURRENCY),
    **FLOATING,
    **DATES,
    **PAYMENT_LAG,
    **AMORTISATION,
    **UNIT,
}
"""The columns of a type whose only leg floats."""


class FloatingLeg:
    """One floating leg of each row.

    Attributes:
        overnight: by row, whether the rate is set daily.
        rules: for the rows whose overnight fixings are not plainly compounded.
        index: by row, the name of the rate, or "".
        curves, projections: by row, the curve that discounts and the one that projects.
    """

    def __init__(
        self,
        rows: Rows,
        required: RequiredFactors,
        start: np.ndarray,
        prefix: str = "",
        *,
        is_ois: np.ndarray | None = None,
        may_grow: bool = True,
        only_period_ends: np.ndarray | None = None,
    ) -> None:
        """`prefix` goes before the columns of its frequency and day count. `may_grow` lets its notional rise.

        With `only_period_ends`, each leg has one period, which ends on that date.
        """
        if is_ois is None:
            is_ois = np.zeros(len(rows), bool)
        rate_types = read_rate_types(rows)
        self.overnight = _read_overnight(rows, rate_types, is_ois)
        self.rules = ObservationRules(rows, self.overnight, rate_types == "average")
        if only_period_ends is None:
            frequencies = rows.defaulted(f"{prefix}frequency", usual_floating_frequencies(rows, required, is_ois))
            lengths = read_periods(rows, f"{prefix}frequency", frequencies)
            day_counts = rows.conventional(f"{prefix}day_count", "money_day_count")
            self.schedules = Schedules(rows, start, lengths, day_counts, is_swap=True, may_grow=may_grow)
        else:
            self.schedules = one_period(rows, start, only_period_ends)
        self.fixings = PastFixings(rows, required.market, self.schedules, self.overnight)

        self.index = rows.text("rate_index", "")
        named = ~rows.blank("rate_index")
        until = self.schedules.last_day()
        # A past fixing is read off the curve over a whole period, which may be longer than the time left.
        periods = [terms.period for terms in self.schedules.terms]
        period_months = [period.months + math.ceil(period.days / 28) for period in periods]
        least_months = np.where(np.isnan(self.fixings.stated_rate), period_months, 0)
        self.curves = read_curves(rows, required, until, np.where(named, 0, least_months))
        self.projections = np.empty(len(rows), int)
        for (code, index), group in rows_by_key(zip(rows.currencies, self.index, strict=True)).items():
            longest = int(least_months[group].max())
            place = rows.places[group[0]]
            self.projections[group] = required.projection(code, index, until[group].max(), place, longest)
        rows.note(
            named & (self.projections == self.curves) & ~self.overnight,
            "its rate_index has no curve of its own, so the currency's projects it.",
        )


class FloatingPeriods:
    """The periods of a floating leg that remain on the valuation date, with the rates that are set.

    Attributes:
        table: the periods of all rows, which are its legs.
        term: those of the rows that pay a term rate.
        term_rates: for each period of `term`.
    """

    def __init__(self, leg: FloatingLeg, history: History) -> None:
        self._leg = leg
        self._history = history
        for row in leg.schedules.notionals.changing_rows:
            leg.schedules.notionals.check_outstanding(row, history)
        self.table = leg.schedules.all_remaining(history.as_of)
        self.term = self.table.only(~leg.overnight[self.table.leg])
        self.term_rates = leg.fixings.term_rates(self.term, leg.projections, history)

    def coupons(self, row: int) -> tuple[Periods, dict[str, Any]]:
        """The row's periods, and the terms of their `Coupons` but for the credit curve."""
        leg = self._leg
        periods = self.table.of(row)
        if leg.rules.apply[row]:
            paid = {"payment": periods.payment_dates, "ex_date": periods.ex_dates}
            terms = {name: self._history.years(dates) for name, dates in paid.items()}
            terms |= leg.rules.terms(row, periods, *self._observed(row), self._history)
        elif leg.overnight[row]:
            days = {
                "first_fixing": periods.starts,
                "last_fixing": periods.ends,
                "known_from": periods.ends,
                "accrues_from": periods.starts,
            }
            accrued = leg.fixings.overnight_growth(row, periods, leg.projections[row], self._history)
            terms = self._terms(periods, days, accrued)
        else:
            terms = self.term_coupons(self.term.rows_of(row))
        return periods, terms | {"curve": leg.curves[row], "projection": leg.projections[row]}

    def term_coupons(self, wanted: np.ndarray | slice) -> dict[str, Any]:
        """For the `wanted` periods of `term`, the terms of their `Coupons` but for the credit curve."""
        row = self.term.leg[wanted]
        known_from = self.term_rates.known_from[wanted]
        fixed_on = np.minimum(self.term_rates.fixing_dates[wanted], known_from)
        days = {"first_fixing": fixed_on, "last_fixing": fixed_on, "known_from": known_from, "accrues_from": known_from}
        accrued = np.log1p(self.term_rates.interest[wanted])[:, None]
        terms = self._terms(self.term.periods.only(wanted), days, accrued)
        return terms | {"curve": self._leg.curves[row], "projection": self._leg.projections[row]}

    def observed_rates(self, row: int) -> np.ndarray:
        """For a row that the rules apply to: each period's rate over its days before the valuation date, or zero."""
        basis = self._leg.fixings.days_in_year(row)
        rates = []
        for observed, growths in zip(*self._observed(row), strict=True):
            is_past = observed.day < self._history.as_of.astype(int)
            growth = growths[is_past].sum()
            interest = growth if self._leg.rules.is_average[row] else np.expm1(growth)
            rates.append(interest * basis / max(observed.weight[is_past].sum(), 1))
        return np.array(rates)

    def _observed(self, row: int) -> tuple[list[Observed], list[np.ndarray]]:
        """Each period's fixings, and the growth of those that are known."""
        leg = self._leg
        periods = self.table.of(row)
        calendar = leg.schedules.terms[row].calendar
        observed = [leg.rules.observed(row, *ends, calendar) for ends in zip(periods.starts, periods.ends, strict=True)]
        growths = leg.fixings.observed_growths(
            row, periods, observed, leg.projections[row], self._history, is_average=leg.rules.is_average[row]
        )
        return observed, growths

    def _terms(self, periods: Periods, fixing_days: Columns, accrued: np.ndarray) -> dict[str, Any]:
        days = {
            "start": periods.starts,
            "end": periods.ends,
            "payment": periods.payment_dates,
            "ex_date": periods.ex_dates,
            **fixing_days,
        }
        return {"accrued": accrued} | {name: self._history.years(dates) for name, dates in days.items()}


def read_rate_types(rows: Rows) -> np.ndarray:
    return np.array(rows.choice("rate_type", {name: name for name in ("term", "overnight", "average")}, "term"))


def _read_overnight(rows: Rows, rate_types: np.ndarray, is_ois: np.ndarray) -> np.ndarray:
    stated_overnight = rate_types != "term"
    rows.refuse(
        is_ois & ~rows.blank("rate_type") & ~stated_overnight,
        "an ois compounds an overnight rate, but its rate_type is term. Use type swap, or empty the cell.",
    )
    return is_ois | stated_overnight


def pack_coupons(terms: Columns) -> Coupons:
    fields: dict[str, Any] = {name: terms[name] for name in Coupons._fields if name in terms}
    fields |= {"curve": discount_curves(terms), "credit": optional(terms["credit"])}
    if "origin" in terms:
        fields["weights"] = OvernightWeights(*(terms[name] for name in OvernightWeights._fields))
    return Coupons(**fields)


def coupon_legs(rows: Rows) -> Legs:
    return Legs(rows, _pack_floating_coupons)


def _pack_floating_coupons(held: Held, terms: Columns, _history: History, _required: RequiredFactors) -> Family:
    return FloatingCoupons(*held, pack_coupons(terms))
