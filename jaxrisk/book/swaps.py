"""Fixed-for-floating swaps. The quantity is the notional.

Where one curve projects and discounts, a coupon that is not fixed yet is worth the notional at the period's start
less the notional at its end. Over adjoining periods these cancel, so such a swap reduces to a few known payments.
"""

from typing import TYPE_CHECKING

import numpy as np

from jaxrisk.book.floating import FLOATING, FloatingLeg, coupon_legs
from jaxrisk.book.legs import Legs
from jaxrisk.book.payments import CALENDAR, Payments, Schedules, read_frequency
from jaxrisk.book.rows import Rows
from jaxrisk.book.types import EXACT, UNIT, Column, PositionType, Resolver
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs

if TYPE_CHECKING:
    from jaxrisk.market.conventions import Periods

SIDES = {"receive": 1.0, "pay": -1.0, "receiver": 1.0, "payer": -1.0}
SWAP_TERMS = {
    "side": Column("pay or receive the fixed rate"),
    "rate": Column("the fixed rate"),
    "maturity": Column("a date"),
    "frequency": Column("fixed coupons a year", "1"),
    "day_count": Column("of those", "30/360, or ACT/360 for ois"),
    "float_frequency": Column("floating coupons a year", "its curve's or 4; 1 for ois"),
    "float_day_count": Column("of those", "ACT/360"),
    **CALENDAR,
    **UNIT,
}


def fixed_leg(rows: Rows, start: np.ndarray) -> Schedules:
    stated = zip(rows.text("day_count", ""), rows.types, strict=True)
    day_counts = [cell or ("ACT/360" if name == "ois" else "30/360") for cell, name in stated]
    return Schedules(rows, start, read_frequency(rows, "frequency", 1, least=1), day_counts, adjust_accruals=True)


def _read(rows: Rows, needs: Needs) -> Resolver:
    side, rate, spread = rows.choice("side", SIDES), rows.rates("rate"), rows.rates("spread", 0.0)
    start = rows.dates("start", required=False)
    fixed, floating = fixed_leg(rows, start), FloatingLeg(rows, needs, start, "float_")
    reduces = (floating.projections == floating.curves) & ~floating.overnight & (floating.lag == 0)

    def resolve(history: History) -> list[Legs]:
        payments, coupons = Payments(rows, floating.curves), coupon_legs(rows)
        for row, sign in enumerate(side):
            periods = fixed.remaining(row, history.as_of)
            payments.pay(row, periods.payments, sign * rate[row] * periods.accruals)
            if reduces[row]:
                periods = floating.schedules.remaining(row, history.as_of)
                interest = floating.fixed_interest(row, periods, periods.starts, history)
                _add_floating_payments(payments, row, sign, periods, interest, history)
            else:
                periods, terms = floating.coupons(row, history)
                coupons.add(row, np.full(len(periods.starts), -sign), credit=-1, **terms)
            if spread[row]:
                payments.pay(row, periods.payments, -sign * spread[row] * periods.accruals)
        floating.note_estimates(history)
        return [payments, coupons]

    return resolve


def _add_floating_payments(
    payments: Payments, row: int, sign: float, periods: "Periods", interest: np.ndarray, history: History
) -> None:
    today, horizon = history.as_of.astype(int), history.horizon_date.astype(int)
    # These periods are fixed by the last valuation date. Until then they are their two notionals.
    starts, ends = periods.starts[: len(interest)], periods.payments[: len(interest)]
    payments.pay(row, ends, -sign * interest, since=starts)
    _add_notionals(payments, row, sign, starts[starts > today], ends[starts > today])
    # Of the later ones, those paid before the horizon stop earning then, so they do not cancel.
    starts, ends = periods.starts[len(interest) :], periods.payments[len(interest) :]
    apart = np.append(ends[:-1] < horizon, True)[: len(ends)]
    _add_notionals(payments, row, sign, starts[np.roll(apart, 1)], ends[apart])


def _add_notionals(payments: Payments, row: int, sign: float, starts: np.ndarray, ends: np.ndarray) -> None:
    payments.pay(row, starts, np.full(len(starts), -sign), settled=ends)
    payments.pay(row, ends, np.full(len(ends), sign), until=starts)


SWAP = PositionType(
    ("swap", "ois"),
    {
        **SWAP_TERMS,
        "start": Column("a date", "it is running"),
        "spread": Column("added to the floating rate", "0"),
        **FLOATING,
    },
    _read,
    title="Interest-rate swaps",
    quantity="notional",
    model="The currency's curve discounts both legs, and that of the rate index projects the floating one. Type "
    "`ois` compounds an overnight rate. A rate that is set before the horizon is the scenario's forward rate.",
    limits="One currency and a constant notional. No payment lag, lookback or lockout.",
    accuracy=EXACT,
    worth="unfunded",
)
