"""A leg that pays a fixed or a floating rate, for the swaps that are no exchange of one for the other."""

from dataclasses import replace

import numpy as np

from jaxrisk.book.legs.cash_flows import CashFlowLegs, read_curves
from jaxrisk.book.legs.floating_legs import FLOATING, FloatingLeg, FloatingPeriods, coupon_legs
from jaxrisk.book.legs.schedule_terms import DATES, Schedules, read_periods
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import BY_CURRENCY, UNIT, Column, Part
from jaxrisk.market.coupon_schedules import PeriodTable
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors

LIFE = {
    "maturity": Column("The end of the last period."),
    "start": Column("The start of the first period.", "the current period is a full one"),
    "roll_day": DATES["roll_day"],
    "calendar": DATES["calendar"],
    **UNIT,
}
FLOATING_LEG = {
    "spread": Column("The margin that is added to the floating rate.", "0"),
    "frequency": Column("Coupons a year, or a period such as 28D.", "as the swaps of its curve, or else 4"),
    "day_count": Column("The day count of the coupons.", BY_CURRENCY),
    **FLOATING,
}
FIXED_OR_FLOATING_LEG = {
    "rate": Column("The fixed rate. A floating leg gives its `rate_index` or its `rate_type` instead.", "it floats"),
    **FLOATING_LEG,
    "frequency": Column(FLOATING_LEG["frequency"].meaning, f"1 if fixed; {FLOATING_LEG['frequency'].default}"),
    "day_count": Column(FLOATING_LEG["day_count"].meaning, f"30/360 if fixed, or else {BY_CURRENCY}"),
}


def of_other_leg(columns: dict[str, Column]) -> dict[str, Column]:
    """The same columns, for the leg that is paid."""
    return {
        f"other_{name}": Column(f"As `{name}`, for the leg that is paid.", column.default)
        for name, column in columns.items()
    }


def as_other_leg(rows: Rows) -> Rows:
    """`rows`, which now read the terms of a leg from the columns of the one that is paid."""
    return replace(rows, renamed={name: f"other_{name}" for name in FIXED_OR_FLOATING_LEG})


class InterestLegs:
    """One leg of each row, in that row's currency."""

    def __init__(self, rows: Rows, required: RequiredFactors, *, always_floats: bool = False) -> None:
        self._rows = rows
        self._floats = np.full(len(rows), True) if always_floats else _read_floats(rows)
        start = rows.dates("start", required=False)
        self._has_start = ~np.isnat(start)
        self._rates = np.where(self._floats, rows.rates("spread", 0.0), rows.rates("rate", 0.0))
        self._floating = None
        self._schedules: list[tuple[np.ndarray, Schedules]] = []
        if self._floats.any():
            self._floating = FloatingLeg(rows.only(self._floats), required, start[self._floats])
            self._schedules.append((np.flatnonzero(self._floats), self._floating.schedules))
        if not self._floats.all():
            fixed = _fixed_schedules(rows.only(~self._floats), start[~self._floats])
            self._schedules.append((np.flatnonzero(~self._floats), fixed))
        self.last_day = np.empty(len(rows), "datetime64[D]")
        for own_rows, schedules in self._schedules:
            self.last_day[own_rows] = schedules.last_day()
        self._curves = read_curves(rows, required, self.last_day)

    def interest(self, history: History, notionals: np.ndarray, bases: np.ndarray | None = None) -> list[Part]:
        """The coupons on each row's notional, which is negative where they are paid. `bases` discount them further."""
        cash_flows = CashFlowLegs(self._rows, self._curves, bases)
        today = int(history.as_of.astype(int))
        for table in self._remaining(history):
            row, periods = table.only(self._rates[table.leg] != 0)
            cash_flows.pay(row, periods.payment_dates, periods.coupons((notionals * self._rates)[row], today))
        if self._floating is None:
            return [cash_flows]
        coupons = coupon_legs(self._rows)
        remaining = FloatingPeriods(self._floating, history)
        for floating_row, own_row in enumerate(np.flatnonzero(self._floats).tolist()):
            periods, terms = remaining.coupons(floating_row)
            if bases is not None:
                terms["basis"] = bases[own_row]
            coupons.add(own_row, notionals[own_row] * periods.notionals, credit=-1, **terms)
        self._floating.fixings.note_estimates(history)
        return [cash_flows, coupons]

    def exchanges(self, history: History, notionals: np.ndarray, bases: np.ndarray | None) -> CashFlowLegs:
        """Each notional is lent at the start, if that is still to come, and is repaid with the last coupon."""
        cash_flows = CashFlowLegs(self._rows, self._curves, bases)
        for table in self._remaining(history):
            row, last = table.only(table.is_last)
            cash_flows.pay(row, last.payment_dates, notionals[row])
            is_ahead = self._has_start[table.leg] & (table.periods.starts > history.as_of.astype(int))
            row, first = table.only(table.is_first & is_ahead)
            cash_flows.pay(row, first.starts, -notionals[row])
        return cash_flows

    def _remaining(self, history: History) -> list[PeriodTable]:
        """The periods of the fixed legs and those of the floating ones, by their rows."""
        tables = []
        for own_rows, schedules in self._schedules:
            leg, periods = schedules.all_remaining(history.as_of)
            tables.append(PeriodTable(own_rows[leg], periods))
        return tables


def _read_floats(rows: Rows) -> np.ndarray:
    rate, rate_index, rate_type, spread = map(rows.named, ("rate", "rate_index", "rate_type", "spread"))
    floats = rows.blank("rate")
    rows.refuse(
        floats & rows.blank("rate_index") & rows.blank("rate_type"),
        f"it needs {rate} for a fixed leg, or else {rate_index} or {rate_type} for a floating one. Give one of them.",
    )
    for column in ("spread", *FLOATING):
        rows.refuse(
            ~floats & rows.is_on(column),
            f"its {rate} makes the leg a fixed one, which has no {rows.named(column)}. Empty one of the two. A "
            f"floating leg's margin goes under {spread}.",
        )
    return floats


def _fixed_schedules(rows: Rows, start: np.ndarray) -> Schedules:
    periods = read_periods(rows, "frequency", rows.defaulted("frequency", "1"))
    return Schedules(rows, start, periods, rows.defaulted("day_count", "30/360"), is_swap=True)
