"""Deposits and forward rate agreements, which have one period each."""

import numpy as np

from jaxrisk.book.instruments.swaps import SIDES
from jaxrisk.book.legs.cash_flows import CashFlowLegs, read_curves
from jaxrisk.book.legs.floating_legs import FLOATING, INDEX, FloatingLeg, FloatingPeriods, pack_coupons
from jaxrisk.book.legs.schedule_terms import CALENDAR, one_period
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import (
    BY_CURRENCY,
    EXACT,
    MONEY,
    RATE_DERIVATIVES,
    UNIT,
    Column,
    Part,
    PositionType,
    Resolver,
)
from jaxrisk.core.pricing.period_rate_pricer import AgreementLegs, RateAgreements
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors

_PERIOD = {
    "rate": Column("The fixed rate, as simple interest."),
    "start": Column("The start of the period."),
    "maturity": Column("The end of the period."),
    "day_count": Column("The day count of the rate.", BY_CURRENCY),
    **CALENDAR,
    **UNIT,
}


def _read_deposit(rows: Rows, required: RequiredFactors) -> Resolver:
    rate = rows.rates("rate")
    schedules = one_period(rows, rows.dates("start"), rows.dates("maturity"))
    curves = read_curves(rows, required, schedules.last_day())

    def resolve(history: History) -> list[Part]:
        row, periods = schedules.all_remaining(history.as_of)
        is_ahead = periods.starts > history.as_of.astype(int)
        rows.refuse(
            is_ahead & ~rows.blank("amount"),
            f"it starts after {history.as_of}, and so costs nothing then. Give a quantity in place of its amount.",
        )
        cash_flows = CashFlowLegs(rows, curves)
        cash_flows.pay(row, periods.payment_dates, 1 + rate * periods.accruals)
        cash_flows.pay(row[is_ahead], periods.starts[is_ahead], np.full(is_ahead.sum(), -1.0))
        return [cash_flows]

    return resolve


def _read_agreement(rows: Rows, required: RequiredFactors) -> Resolver:
    side = np.array(rows.choice("side", SIDES | {"buy": SIDES["pay"], "sell": SIDES["receive"]}))
    rate = rows.rates("rate")
    start = rows.dates("start")
    leg = FloatingLeg(rows, required, start, only_period_ends=rows.dates("maturity"))

    def resolve(history: History) -> list[Part]:
        remaining = FloatingPeriods(leg, history)
        periods = remaining.table.periods
        rows.refuse(
            periods.starts <= history.as_of.astype(int),
            lambda row: (
                f"it is settled on {start[row]}, and pays nothing after the valuation date {history.as_of}. "
                "Remove the row, correct the date, or set --as-of."
            ),
        )
        rows.note_early_expiry(start, history)
        terms = remaining.term_coupons(slice(None))
        terms |= {"payment": terms["start"], "ex_date": terms["start"], "credit": np.full(len(rows), -1)}
        legs = AgreementLegs(pack_coupons(terms), rate * periods.accruals)
        leg.fixings.note_estimates(history)
        return [RateAgreements(rows.index, rows.currency, -side * rows.subunit, legs)]

    return resolve


DEPOSIT = PositionType(
    ("deposit", "term_deposit"),
    _PERIOD,
    _read_deposit,
    title="Deposits",
    quantity="principal; negative for a borrowing",
    model="The principal and its interest at maturity, discounted, less the principal at any later start.",
    limits="Interest is paid once, and the bank does not default.",
    accuracy=EXACT,
    sized_by_amount="on any day",
    is_linear=True,
    asset_class=MONEY,
)
RATE_AGREEMENT = PositionType(
    ("fra",),
    {
        "side": Column("Whether it pays or receives the fixed rate: pay or receive. To buy is to pay."),
        **_PERIOD,
        **INDEX,
        "fixing": Column("The floating rate, once it is set.", "from the market"),
        "fixing_days": FLOATING["fixing_days"],
    },
    _read_agreement,
    title="Forward rate agreements",
    quantity="notional",
    model="The floating interest less the fixed, discounted over the period at the floating rate, and "
    "paid at its start.",
    limits="No convexity.",
    accuracy=EXACT,
    sized_by_amount="never",
    is_linear=True,
    asset_class=RATE_DERIVATIVES,
)
