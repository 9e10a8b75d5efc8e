"""Contracts on interest rates and inflation in QuantLib. A price includes the cash paid since the valuation date."""

import math
from collections.abc import Callable, Iterable
from functools import cache
from itertools import pairwise
from typing import Any

import QuantLib as ql
from scipy.optimize import brentq

from experiments.instruments.quantlib_legs import cell, fixed_coupons, notionals, payment_terms, repayments, schedule
from experiments.instruments.quantlib_market import ACT_360, BOND_BASIS, Market
from experiments.instruments.quantlib_options import Pricer
from experiments.instruments.tables import CREDITS, RATE_MODELS
from experiments.quantlib_risk import ACT_365, DAY_COUNTS, NO_HOLIDAYS, to_date


def with_cash(market: Market, price: Pricer, *legs: tuple[float, Iterable[Any]]) -> Pricer:
    """`price`, plus what each leg, with its sign, has paid by the market's date."""
    soon = [
        (sign, flow, flow.date().serialNumber())
        for sign, leg in legs
        for flow in leg
        if 0 < flow.date() - market.today < 40
    ]
    if not soon:
        return price
    return lambda: price() + sum(sign * flow.amount() for sign, flow, day in soon if day <= market.day)


def bond_coupons(row: Any) -> Any:
    return fixed_coupons(row, schedule(row, row.issue_date, row.frequency, adjusted=False), row.coupon, row.day_count)


def fixed_bond(row: Any) -> ql.Bond:
    return ql.Bond(0, NO_HOLIDAYS, ql.Date(), bond_coupons(row))


def held_bond(row: Any, market: Market, coupons: Any, indexation: Callable[[ql.Date], float] = lambda _: 1.0) -> Pricer:
    """What its holder of today gets, at the spread that gives the row's price if it has one."""
    owed = [(coupon, repaid) for coupon, repaid in repayments(coupons) if coupon.date() > market.today]
    curve = market.curves[row.currency]

    def value(spread: float) -> float:
        total = 0.0
        for coupon, repaid in owed:
            is_ex = coupon.exCouponDate() != ql.Date() and coupon.exCouponDate() <= market.today
            interest = 0.0 if is_ex else coupon.amount()
            paid = max(coupon.date(), market.date)
            discount = curve.discount(paid) * math.exp(-spread * (paid - market.date) / 365)
            total += (interest + repaid) * indexation(coupon.accrualEndDate()) * discount
        return total

    if cell(row, "price") is None:
        return lambda: value(0.0)
    accrued = sum(coupon.accruedAmount(market.today) for coupon, _ in owed)
    dirty = (owed[0][0].nominal() * row.price / 100 + accrued) * indexation(market.today)
    spread = brentq(lambda spread: value(spread) - dirty, -0.5, 2, xtol=1e-15)
    return lambda: value(spread)


def projection_of(row: Any) -> str:
    return "EUR EURIBOR" if cell(row, "rate_index") == "EURIBOR" else row.currency


def floating_leg(row: Any, market: Market, **terms: Any) -> Any:
    """It tells the market how to fix its rates inside the horizon."""
    overnight = row.type == "ois" or cell(row, "rate_type") in ("overnight", "average")
    frequency = cell(row, "float_frequency" if hasattr(row, "side") else "frequency", 1 if row.type == "ois" else 4)
    dates = schedule(row, cell(row, "start") or row.issue_date, frequency)
    terms |= payment_terms(row, ex_coupon=not overnight)
    name = row.rate_index
    curve = projection_of(row)
    calendar = dates.calendar()
    if overnight:
        index = ql.OvernightIndex(name, 0, ql.Currency(), calendar, ACT_360, market.curves[curve])
        leg = ql.OvernightLeg(notionals(row, dates), dates, index, ACT_360, **terms, **_observation_terms(row))
        periods = _overnight_periods(market, calendar)
    else:
        conventions = (int(cell(row, "fixing_days", 0)), ql.Currency(), calendar, ql.ModifiedFollowing, False, ACT_360)
        index = ql.IborIndex(f"{name} {row.id}", ql.Period("3M"), *conventions, market.curves[curve])
        leg = ql.IborLeg(notionals(row, dates), dates, index, ACT_360, **terms)
        coupons = [ql.as_floating_rate_coupon(flow) for flow in leg]
        periods = [(each.fixingDate(), each.accrualStartDate(), each.accrualEndDate()) for each in coupons]
        periods = [period for period in periods if 0 < period[0] - market.today < 40]
    _add_fixings(name, index, market, curve, periods)
    return leg


def _observation_terms(row: Any) -> dict[str, Any]:
    terms: dict[str, Any] = {f"{name}Days": int(cell(row, name)) for name in ("lookback", "lockout") if cell(row, name)}
    if cell(row, "observation_shift") == "yes":
        terms["applyObservationShift"] = True
    if cell(row, "rate_type") == "average":
        terms["averagingMethod"] = ql.RateAveraging.Simple
    return terms


def _overnight_periods(market: Market, calendar: ql.Calendar) -> list[tuple]:
    days = calendar.businessDayList(market.today, market.today + 40)
    return [(day, day, calendar.advance(day, 1, ql.Days)) for day in days]


def _add_fixings(name: str, index: Any, market: Market, curve: str, periods: list[tuple]) -> None:
    overnight = isinstance(index, ql.OvernightIndex)
    calendar = index.fixingCalendar()
    if index.name() not in market.resets:
        past = {to_date(date): rate for date, rate in market.tables.fixings[name].iloc[-200:].items()}
        past = {
            date: rate
            for date, rate in past.items()
            if calendar.isBusinessDay(date) and not (overnight and date == market.today)
        }
        index.addFixings(list(past), list(past.values()), True)
        market.resets[index.name()] = (index, curve, periods)


def swap(row: Any, market: Market) -> Pricer:
    sign = 1 if row.side == "receive" else -1
    floating = floating_leg(row, market, spreads=[cell(row, "spread", 0.0)])
    day_count = cell(row, "day_count", "ACT/360" if row.type == "ois" else "30/360")
    fixed = fixed_coupons(row, schedule(row, row.start, cell(row, "frequency", 1)), row.rate, day_count)
    contract = ql.Swap([fixed, floating], [sign < 0, sign > 0])
    contract.setPricingEngine(ql.DiscountingSwapEngine(market.curves[row.currency]))
    return with_cash(market, contract.NPV, (sign, fixed), (-sign, floating))


def _quoted(market: Market, grid: str, end: ql.Date, point: float, price: Pricer, quote: ql.SimpleQuote) -> Pricer:
    """`price` at the grid's volatility for that date and point."""
    last = end.serialNumber()
    surface = market.volatilities[grid]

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
    reverse = row.type == "reverse_floater"
    quote = ql.SimpleQuote(0.01)
    bounds = {"caps": cell(row, "cap"), "floors": cell(row, "floor", 0.0 if reverse else None)}
    bounds = {name: [bound] for name, bound in bounds.items() if bound is not None}
    gearing = cell(row, "gearing", 1.0) * (-1 if reverse else 1)
    spread = row.coupon if reverse else row.spread
    leg = floating_leg(row, market, gearings=[gearing], spreads=[spread], **bounds)
    if cell(row, "price") or cell(row, "ex_coupon_days"):
        return held_bond(row, market, leg)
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


def caplets(row: Any, market: Market) -> list[tuple[ql.Date | None, Pricer]]:
    """Each that is fixed in the next weeks, after its fixing date, and then all the others as one."""
    leg = floating_leg(row, market)
    coupons = [ql.as_floating_rate_coupon(flow) for flow in leg]
    soon = [each for each in coupons if 0 < each.fixingDate() - market.today < 40]
    others = [each for each in coupons if not 0 < each.fixingDate() - market.today < 40]
    parts = [(each.fixingDate(), [each]) for each in soon] + [(None, others)]
    return [(date, _cap(row, market, part, coupons[-1].accrualEndDate())) for date, part in parts if part]


def _cap(row: Any, market: Market, coupons: list, maturity: ql.Date) -> Pricer:
    quote = ql.SimpleQuote(0.01)
    sign = 1 if row.type == "cap" else -1
    contract = (ql.Cap if sign > 0 else ql.Floor)(coupons, [row.strike])
    normal = RATE_MODELS[f"{row.currency} cap"][0] == "normal"
    engine = ql.BachelierCapFloorEngine if normal else ql.BlackCapFloorEngine
    contract.setPricingEngine(engine(market.curves[row.currency], _caplet_volatility(row.currency, quote)))
    soon = [each for each in coupons if 0 < each.date() - market.today < 40]

    def price() -> float:
        paid = (each for each in soon if each.date() <= market.date)
        payoffs = (max(sign * (each.rate() - row.strike), 0) * each.accrualPeriod() * each.nominal() for each in paid)
        return contract.NPV() + sum(payoffs)

    return _quoted(market, f"{row.currency} cap", maturity, row.strike, price, quote)


def swaption(row: Any, market: Market) -> Pricer:
    start = cell(row, "start", row.expiry)
    expiry = to_date(row.expiry)
    model, shift = RATE_MODELS[f"{row.currency} swaption"]
    side = ql.Swap.Payer if row.side == "pay" else ql.Swap.Receiver
    quote = ql.SimpleQuote(0.01)
    curve = market.curves[row.currency]

    fixed_dates = schedule(row, start, cell(row, "frequency", 1))
    floating_dates = schedule(row, start, cell(row, "float_frequency", 4))

    def underlying(projection: ql.YieldTermStructureHandle) -> ql.VanillaSwap:
        index = ql.IborIndex(
            "swaption", ql.Period("3M"), 0, ql.Currency(), NO_HOLIDAYS, ql.Unadjusted, False, ACT_360, projection
        )
        day_count = DAY_COUNTS[cell(row, "day_count", "30/360")]
        return ql.VanillaSwap(side, 1.0, fixed_dates, row.rate, day_count, floating_dates, index, 0.0, ACT_360)

    def from_legs() -> float:
        """QuantLib's swaptions have no payment lag."""
        fixed = fixed_coupons(row, fixed_dates, 1.0, row.day_count)
        floating = fixed_coupons(row, floating_dates, 1.0, "ACT/360")
        projection = market.curves[projection_of(row)]
        annuity = ql.CashFlows.npv(fixed, curve, False)
        rate = 0.0
        for coupon in map(ql.as_coupon, floating):
            growth = projection.discount(coupon.accrualStartDate()) / projection.discount(coupon.accrualEndDate())
            rate += (growth - 1) * curve.discount(coupon.date()) / annuity
        right = ql.Option.Call if row.side == "pay" else ql.Option.Put
        deviation = quote.value() * math.sqrt((expiry - market.date) / 365)
        if model == "normal":
            return ql.bachelierBlackFormula(right, row.rate, rate, deviation, annuity)
        return ql.blackFormula(right, row.rate, rate, deviation, annuity, shift)

    contract = ql.Swaption(underlying(market.curves[projection_of(row)]), ql.EuropeanExercise(expiry))
    terms = (curve, ql.QuoteHandle(quote), ACT_365)
    contract.setPricingEngine(
        ql.BachelierSwaptionEngine(*terms) if model == "normal" else ql.BlackSwaptionEngine(*terms, shift)
    )

    def exercised() -> float:
        discount = market.from_today[row.currency]
        projection = market.from_today[projection_of(row)]
        fixed = underlying(curve).fixedLeg()
        dates = list(floating_dates)
        floating = sum(
            (projection.discount(a) / projection.discount(b) - 1) * discount.discount(b) for a, b in pairwise(dates)
        )
        value = floating - sum(flow.amount() * discount.discount(flow.date()) for flow in fixed)
        return max(side * value, 0) / discount.discount(market.date)

    length = round((to_date(row.maturity) - to_date(start)) / 30.4375) / 12
    npv = from_legs if cell(row, "payment_lag") else contract.NPV
    price = _quoted(market, f"{row.currency} swaption", expiry, length, npv, quote)
    last = expiry.serialNumber()
    return lambda: price() if last > market.day else exercised()


def rate_future(row: Any, market: Market) -> Pricer:
    start = to_date(row.expiry)
    curve = projection_of(row)
    period = (start, start + ql.Period("3M"), ACT_360, ql.Simple)
    return lambda: 100 * row.multiplier * (1 - market.from_today[curve].forwardRate(*period).rate())


def overnight_future(row: Any, market: Market) -> Pricer:
    start = to_date(row.expiry)
    calendar = ql.WeekendsOnly()
    index = ql.OvernightIndex(row.rate_index, 0, ql.Currency(), calendar, ACT_360, market.curves[row.currency])
    _add_fixings(row.rate_index, index, market, row.currency, _overnight_periods(market, calendar))
    end = start + ql.Period(row.tenor)
    averaging = ql.RateAveraging.Simple if row.rate_type == "average" else ql.RateAveraging.Compound
    contract = ql.OvernightIndexFuture(index, start, end, ql.QuoteHandle(), averaging)
    settlement = ql.OvernightIndexedCoupon(end, 1.0, start, end, index, averagingMethod=averaging)
    day = end.serialNumber()
    return lambda: row.multiplier * (contract.NPV() if day > market.day else 100 * (1 - settlement.rate()))


def bond_future(row: Any, market: Market) -> Pricer:
    bond = fixed_bond(row)
    delivery = to_date(row.expiry)
    flows = ql.Leg(bond.cashflows())
    scale = 100 * row.multiplier / row.conversion_factor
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
    sign = 1 if row.side == "receive" else -1
    dates = (to_date(row.start), to_date(row.maturity))
    terms = (NO_HOLIDAYS, ql.Unadjusted, BOND_BASIS, row.rate, _price_index(market), ql.Period("3M"), ql.CPI.Flat)
    contract = ql.ZeroCouponInflationSwap(ql.Swap.Payer if sign > 0 else ql.Swap.Receiver, 1.0, *dates, *terms)
    contract.setPricingEngine(ql.DiscountingSwapEngine(market.curves[row.currency]))
    return with_cash(market, contract.NPV, (sign, contract.fixedLeg()), (-sign, contract.inflationLeg()))


def inflation_bond(row: Any, market: Market) -> Pricer:
    if cell(row, "calendar"):  # QuantLib's own bond has few of the random terms

        def ratio(date: ql.Date) -> float:
            return ql.CPI.laggedFixing(_price_index(market), date, ql.Period("3M"), ql.CPI.Linear) / row.base_index

        return held_bond(row, market, bond_coupons(row), ratio)
    index = (row.base_index, ql.Period("3M"), _price_index(market), ql.CPI.Linear)
    bond = ql.CPIBond(0, 1.0, False, *index, schedule(row, row.issue_date, int(row.frequency)), [row.coupon], ACT_365)
    bond.setPricingEngine(bond_engine(row, market))
    return with_cash(market, bond.NPV, (1, bond.cashflows()))
