"""Floating-rate notes and reverse floaters. The quantity is the face value."""

from functools import partial
from typing import NamedTuple

import numpy as np

from jaxrisk.book.legs.bond_prices import PRICE, BondPrices
from jaxrisk.book.legs.credit_legs import CREDIT, Obligations
from jaxrisk.book.legs.floating_legs import FLOATING_PERIODS, FloatingLeg, FloatingPeriods, coupon_legs
from jaxrisk.book.legs.optionlet_legs import CouponOption, CouponOptions, optionlet_legs
from jaxrisk.book.legs.schedule_terms import EX_COUPON
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import BONDS, EXACT, BondTerms, Column, Part, PositionType, Resolver
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors


class _CouponRates(NamedTuple):
    """Each row's coupon rate is `spread` + `gearing` x the floating rate, within bounds that may be NaN."""

    spread: np.ndarray
    gearing: np.ndarray
    cap: np.ndarray
    floor: np.ndarray


def _read_coupon_rates(rows: Rows) -> _CouponRates:
    reverse = rows.has_type("reverse_floater", "inverse_floater")
    spread = rows.rates("spread", 0.0)
    coupon = rows.rates("coupon", np.nan)
    gearing = rows.numbers("gearing", 1.0)
    rows.refuse(
        reverse & (np.isnan(coupon) | (gearing <= 0)),
        "a reverse floater pays coupon less gearing x rate. Give the coupon, and a gearing above zero.",
    )
    rows.refuse(
        ~reverse & (np.nan_to_num(coupon) != 0),
        "a floater has no fixed coupon. Give its spread, and the running period's rate under fixing.",
    )
    rows.refuse(gearing == 0, "with a gearing of 0 it does not float. Use type bond.")
    cap = rows.rates("cap", np.nan)
    floor = rows.rates("floor", np.nan)
    floor = np.where(reverse & np.isnan(floor), 0, floor)
    rows.refuse(cap <= floor, "its cap is not above its floor. Correct one, or empty it.")
    return _CouponRates(spread + np.nan_to_num(coupon), np.where(reverse, -gearing, gearing), cap, floor)


def _bond_terms(leg: FloatingLeg, floating: FloatingPeriods, rates: _CouponRates, history: History) -> BondTerms:
    by_row = [_accrued(leg, floating, rates, row, history) for row in range(len(rates.spread))]
    face, interest = np.transpose(by_row)
    return BondTerms(face, 100 * interest / face, flows=None)


def _accrued(
    leg: FloatingLeg, floating: FloatingPeriods, rates: _CouponRates, row: int, history: History
) -> tuple[float, float]:
    """For a quantity of 1: the face value that is outstanding, and the interest that has accrued on it."""
    today = int(history.as_of.astype(int))
    periods, terms = floating.coupons(row)
    schedule = leg.schedules.schedule(row, history.as_of)
    fractions = schedule.accrued_fractions(today)
    running = fractions != 0
    ends = periods.ends[running]
    if leg.overnight[row]:  # its rate is the average of the period so far
        ends = np.minimum(ends, today)
    if leg.rules.apply[row]:
        floating_rate = floating.observed_rates(row)[running]
    else:
        floating_rate = np.expm1(terms["accrued"][running, 0]) / schedule.year_fractions(periods.starts[running], ends)
    rate = rates.spread[row] + rates.gearing[row] * floating_rate
    bounded = np.fmax(np.fmin(rate, rates.cap[row]), rates.floor[row])
    return periods.notionals[0], bounded @ (periods.notionals * fractions)[running]


def _bounds_as_options(rates: _CouponRates, row: int, notionals: np.ndarray) -> list[CouponOption]:
    """The holder has sold the coupon's cap and bought its floor. Under a negative gearing, the cap is a floorlet."""
    gearing = rates.gearing[row]
    options = []
    for side, bound in ((-1.0, rates.cap[row]), (1.0, rates.floor[row])):
        if not np.isnan(bound):
            strike = (bound - rates.spread[row]) / gearing
            sizes = side * abs(gearing) * notionals
            options.append(CouponOption(sizes, -side * np.sign(gearing), strike, stands_alone=False))
    return options


def _read(rows: Rows, required: RequiredFactors) -> Resolver:
    rates = _read_coupon_rates(rows)
    prices = BondPrices(rows)
    leg = FloatingLeg(rows, required, rows.dates("issue_date", required=False), may_grow=False)
    obligations = Obligations(rows, required, leg.curves)
    options = CouponOptions(rows, required, leg, ~np.isnan(rates.cap) | ~np.isnan(rates.floor))

    def resolve(history: History) -> list[Part]:
        coupons = coupon_legs(rows)
        optionlets = optionlet_legs(rows)
        floating = FloatingPeriods(leg, history)
        remaining = []
        for row, gearing in enumerate(rates.gearing):
            periods, terms = floating.coupons(row)
            terms["credit"] = obligations.credit[row]
            notionals = np.where(terms["ex_date"] > 0, periods.notionals, 0)
            coupons.add(row, gearing * notionals, **terms)
            remaining.append(periods)
            for option in _bounds_as_options(rates, row, notionals):
                options.add(optionlets, row, periods, terms, history, option)
        quotes = prices.quotes(history, partial(_bond_terms, leg, floating, rates, history))
        leg.fixings.note_estimates(history)
        return [coupons, optionlets, *obligations.legs(remaining, rates.spread, history.as_of), *quotes]

    return resolve


FLOATER = PositionType(
    ("floater", "frn", "reverse_floater", "inverse_floater"),
    {
        **FLOATING_PERIODS,
        "spread": Column("The margin that is added to the coupon rate.", "0"),
        "gearing": Column("The factor that multiplies the floating rate.", "1"),
        "coupon": Column(
            "The fixed rate from which a reverse floater subtracts the floating rate.",
            "none; a reverse floater needs it",
        ),
        "cap": Column("The highest coupon rate.", "none"),
        "floor": Column("The lowest coupon rate.", "none, or 0 for a reverse floater"),
        "issue_date": Column("The date from which interest accrues.", "the current period is a full one"),
        **EX_COUPON,
        **PRICE,
        **CREDIT,
    },
    _read,
    title="Floaters and reverse floaters",
    quantity="face value",
    model="Projected coupons and the redemption, with caplets and floorlets for their bounds, and credit as for bonds.",
    limits="A cap or a floor needs cap volatilities. No rate that is set in arrears, and no swap rate as the index.",
    accuracy=EXACT,
    sized_by_amount="on any day",
    asset_class=BONDS,
)
