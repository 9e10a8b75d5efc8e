"""Contracts on interest rates and inflation in QuantLib. A price includes the cash paid since the valuation date."""

from collections.abc import Iterable
from functools import cache
from itertools import pairwise
from typing import Any

import pandas as pd
import QuantLib as ql

from experiments.instruments.quantlib_market import ACT_360, BOND_BASIS, Market
from experiments.instruments.quantlib_options import Pricer
from experiments.instruments.tables import CREDITS, RATE_MODELS
from experiments.quantlib_risk import ACT_365, NO_HOLIDAYS, to_date

_CALENDARS = {"TARGET": ql.TARGET(), "weekends": ql.WeekendsOnly()}


def cell(row: Any, column: str, default: Any = None) -> Any:
    value = getattr(row, column, None)
    return default if pd.isna(value) else value


def schedule(row: Any, start: Any, frequency: int) -> ql.Schedule:
    calendar, rule = _CALENDARS.get(cell(row, "calendar"), NO_HOLIDAYS), ql.ModifiedFollowing
    tenor, backward = ql.Period(12 // frequency, ql.Months), ql.DateGeneration.Backward
    return ql.Schedule(to_date(start), to_date(row.maturity), tenor, calendar, rule, rule, backward, False)


def with_cash(market: Market, price: Pricer, *legs: tuple[float, Iterable[Any]]) -> Pricer:
    """`price`, plus what each leg, with its sign, has paid by the market's date."""
    soon = [
        (sign, flow, flow.date().serialNumber())
        for sign, leg in legs
        for flow in leg
        if 0 < flow.date() - market.today < 40
    ]
    return (
        (lambda: price() + sum(sign * flow.amount() for sign, flow, day in soon if day <= market.day))
        if soon
        else price
    )


def fixed_bond(row: Any) -> ql.FixedRateBond:
    return ql.FixedRateBond(0, 1.0, schedule(row, row.issue_date, int(row.frequency)), [row.coupon], ACT_365)


def _projection(row: Any) -> str:
    return "EUR EURIBOR" if cell(row, "rate_index") == "EURIBOR" else row.currency


def _floating_leg(row: Any, market: Market, **terms: Any) -> Any:
    """It tells the market how to fix its rates inside the horizon."""
    overnight = row.type == "ois" or cell(row, "rate_type") == "overnight"
    dates = schedule(row, cell(row, "start") or row.issue_date, 1 if row.type == "ois" else 4)
    name, curve, calendar = row.rate_index, _projection(row), dates.calendar()
    if overnight:
        index = ql.OvernightIndex(name, 0, ql.Currency(), calendar, ACT_360, market.curves[curve])
        leg, days = (
            ql.OvernightLeg([1.0], dates, index, ACT_360, **terms),
            calendar.businessDayList(market.today, market.today + 40),
        )
        periods = [(day, day, calendar.advance(day, 1, ql.Days)) for day in days]
    else:
        conventions = (int(cell(row, "fixing_days", 0)), ql.Currency(), calendar, ql.ModifiedFollowing, False, ACT_360)
        index = ql.IborIndex(f"{name}{dates[0].serialNumber()}", ql.Period("3M"), *conventions, market.curves[curve])
        leg = ql.IborLeg([1.0], dates, index, ACT_360, **terms)
        coupons = [ql.as_floating_rate_coupon(flow) for flow in leg]
        periods = [(each.fixingDate(), each.accrualStartDate(), each.accrualEndDate()) for each in coupons]
        periods = [period for period in periods if 0 < period[0] - market.today < 40]
    if index.name() not in market.resets:
        past = {to_date(date): rate for date, rate in market.tables.fixings[name].iloc[-200:].items()}
        past = {
            date: rate
            for date, rate in past.items()
            if calendar.isBusinessDay(date) and not (overnight and date == market.today)
        }
        index.addFixings(list(past), list(past.values()), True)
        market.resets[index.name()] = (index, curve, periods)
    return leg


def swap(row: Any, market: Market) -> Pricer:
    sign, floating = 1 if row.side == "receive" else -1, _floating_leg(row, market, spreads=[cell(row, "spread", 0.0)])
    fixed = ql.FixedRateLeg(
        schedule(row, row.start, 1), ACT_360 if row.type == "ois" else BOND_BASIS, [1.0], [row.rate]
    )
    contract = ql.Swap([fixed, floating], [sign < 0, sign > 0])
    contract.setPricingEngine(ql.DiscountingSwapEngine(market.curves[row.currency]))
    return with_cash(market, contract.NPV, (sign, fixed), (-sign, floating))


def _quoted(market: Market, grid: str, end: ql.Date, point: float, price: Pricer, quote: ql.SimpleQuote) -> Pricer:
    """`price` at the grid's volatility for that date and point."""
    last, surface = end.serialNumber(), market.volatilities[grid]

    def priced() -> float:
        quote.setValue(surface.blackVol(max(last - market.day, 1) / 365, point))
        return price()

    return priced


def _caplet_volatility(currency: str, quote: ql.SimpleQuote) -> ql.OptionletVolatilityStructureHandle:
    model, shift = RATE_MODELS[f"{currency} cap"]
    kind = ql.Normal if model == "normal" else ql.ShiftedLognormal
    flat = ql.ConstantOptionletVolatility(0, NO_HOLIDAYS, ql.Unadjusted, ql.QuoteHandle(quote), ACT_365, kind, shift)
    return ql.OptionletVolatilityStructureHandle(flat)


def floater(row: Any, market: Market) -> Pricer:
    reverse, quote = row.type == "reverse_floater", ql.SimpleQuote(0.01)
    bounds = {"caps": cell(row, "cap"), "floors": cell(row, "floor", 0.0 if reverse else None)}
    bounds = {name: [bound] for name, bound in bounds.items() if bound is not None}
    gearing, spread = cell(row, "gearing", 1.0) * (-1 if reverse else 1), row.coupon if reverse else row.spread
    leg = _floating_leg(row, market, gearings=[gearing], spreads=[spread], **bounds)
    bond = ql.Bond(0, NO_HOLIDAYS, ql.Date(), leg)
    bond.setPricingEngine(bond_engine(row, market))
    price = with_cash(market, bond.NPV, (1, bond.cashflows()))
    if not bounds:
        return price
    ql.setCouponPricer(leg, ql.BlackIborCouponPricer(_caplet_volatility(row.currency, quote)))
    return _quoted(market, f"{row.currency} cap", bond.maturityDate(), 0.0, price, quote)


def bond_engine(row: Any, market: Market) -> Any:
    if name := cell(row, "credit_curve"):
        return ql.RiskyBondEngine(market.hazards[name], CREDITS[name][2], market.curves[row.currency])
    return ql.DiscountingBondEngine(market.curves[row.currency])


def cap(row: Any, market: Market) -> Pricer:
    leg, quote, sign = _floating_leg(row, market), ql.SimpleQuote(0.01), 1 if row.type == "cap" else -1
    contract, normal = (
        (ql.Cap if sign > 0 else ql.Floor)(leg, [row.strike]),
        RATE_MODELS[f"{row.currency} cap"][0] == "normal",
    )
    engine = ql.BachelierCapFloorEngine if normal else ql.BlackCapFloorEngine
    contract.setPricingEngine(engine(market.curves[row.currency], _caplet_volatility(row.currency, quote)))
    soon = [ql.as_floating_rate_coupon(flow) for flow in leg if 0 < flow.date() - market.today < 40]

    def price() -> float:
        paid = (each for each in soon if each.date() <= market.date)
        return contract.NPV() + sum(max(sign * (each.rate() - row.strike), 0) * each.accrualPeriod() for each in paid)

    return _quoted(market, f"{row.currency} cap", leg[-1].date(), row.strike, price, quote)


def swaption(row: Any, market: Market) -> Pricer:
    start, expiry, (model, shift) = (
        cell(row, "start", row.expiry),
        to_date(row.expiry),
        RATE_MODELS[f"{row.currency} swaption"],
    )
    side, quote, curve = (
        ql.Swap.Payer if row.side == "pay" else ql.Swap.Receiver,
        ql.SimpleQuote(0.01),
        market.curves[row.currency],
    )

    def underlying(projection: ql.YieldTermStructureHandle) -> ql.VanillaSwap:
        index = ql.IborIndex(
            "swaption", ql.Period("3M"), 0, ql.Currency(), NO_HOLIDAYS, ql.Unadjusted, False, ACT_360, projection
        )
        return ql.VanillaSwap(
            side, 1.0, schedule(row, start, 1), row.rate, BOND_BASIS, schedule(row, start, 4), index, 0.0, ACT_360
        )

    contract = ql.Swaption(underlying(market.curves[_projection(row)]), ql.EuropeanExercise(expiry))
    terms = (curve, ql.QuoteHandle(quote), ACT_365)
    contract.setPricingEngine(
        ql.BachelierSwaptionEngine(*terms) if model == "normal" else ql.BlackSwaptionEngine(*terms, shift)
    )

    def exercised() -> float:
        discount, projection = market.from_today[row.currency], market.from_today[_projection(row)]
        fixed, dates = underlying(curve).fixedLeg(), list(schedule(row, start, 4))
        floating = sum(
            (projection.discount(a) / projection.discount(b) - 1) * discount.discount(b) for a, b in pairwise(dates)
        )
        value = floating - sum(flow.amount() * discount.discount(flow.date()) for flow in fixed)
        return max(side * value, 0) / discount.discount(market.date)

    price = _quoted(
        market, f"{row.currency} swaption", expiry, int(row.maturity[:4]) - int(start[:4]), contract.NPV, quote
    )
    last = expiry.serialNumber()
    return lambda: price() if last > market.day else exercised()


def rate_future(row: Any, market: Market) -> Pricer:
    start, curve = to_date(row.expiry), _projection(row)
    period = (start, start + ql.Period("3M"), ACT_360, ql.Simple)
    return lambda: 100 * row.multiplier * (1 - market.from_today[curve].forwardRate(*period).rate())


def bond_future(row: Any, market: Market) -> Pricer:
    bond, delivery = fixed_bond(row), to_date(row.expiry)
    flows, scale = ql.Leg(bond.cashflows()), 100 * row.multiplier / row.conversion_factor
    accrued = bond.accruedAmount(delivery) / 100
    return lambda: (
        scale * (ql.CashFlows.npv(flows, market.from_today[row.currency], False, delivery, delivery) - accrued)
    )


@cache
def _price_index(market: Market) -> ql.ZeroInflationIndex:
    index = ql.ZeroInflationIndex(
        "HICP", ql.CustomRegion("Made-up", "MU"), False, ql.Monthly, ql.Period("2M"), ql.Currency(), market.inflation
    )
    for month, level in market.tables.index.items():
        index.addFixing(to_date(month), level, True)
    return index


def inflation_swap(row: Any, market: Market) -> Pricer:
    sign, dates = 1 if row.side == "receive" else -1, (to_date(row.start), to_date(row.maturity))
    terms = (NO_HOLIDAYS, ql.Unadjusted, BOND_BASIS, row.rate, _price_index(market), ql.Period("3M"), ql.CPI.Flat)
    contract = ql.ZeroCouponInflationSwap(ql.Swap.Payer if sign > 0 else ql.Swap.Receiver, 1.0, *dates, *terms)
    contract.setPricingEngine(ql.DiscountingSwapEngine(market.curves[row.currency]))
    return with_cash(market, contract.NPV, (sign, contract.fixedLeg()), (-sign, contract.inflationLeg()))


def inflation_bond(row: Any, market: Market) -> Pricer:
    index = (row.base_index, ql.Period("3M"), _price_index(market), ql.CPI.Linear)
    bond = ql.CPIBond(0, 1.0, False, *index, schedule(row, row.issue_date, int(row.frequency)), [row.coupon], ACT_365)
    bond.setPricingEngine(bond_engine(row, market))
    return with_cash(market, bond.NPV, (1, bond.cashflows()))
