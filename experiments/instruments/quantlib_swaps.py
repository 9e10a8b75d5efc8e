"""Swaps of other legs than fixed for floating, money-market contracts and Bermudan swaptions in QuantLib."""

from types import SimpleNamespace
from typing import Any

import QuantLib as ql

from experiments.instruments.quantlib_legs import CALENDARS, cell, fixed_coupons, schedule
from experiments.instruments.quantlib_market import ACT_360, Market
from experiments.instruments.quantlib_options import Pricer, forward
from experiments.instruments.quantlib_rates import floating_leg, projection_of, swaption, with_cash
from experiments.quantlib_risk import DAY_COUNTS, NO_HOLIDAYS, to_date

_SHARED = ("id", "type", "quantity", "start", "maturity", "calendar", "roll_day", "payment_lag")


def _leg_of(row: Any, prefix: str = "") -> Any:
    """The row with only that leg's terms, under their plain names."""
    cells = row._asdict()
    own = {name.removeprefix(prefix): each for name, each in cells.items() if name.startswith(prefix)}
    shared = {name: cells[name] for name in _SHARED if name in cells}
    return SimpleNamespace(**{"currency": row.currency} | own | shared | {"id": f"{prefix}{row.id}"})


def _coupons(leg: Any, market: Market) -> list:
    if cell(leg, "rate") is None:
        return list(floating_leg(leg, market, spreads=[cell(leg, "spread", 0.0)]))
    dates = schedule(leg, leg.start, cell(leg, "frequency", 1))
    return list(fixed_coupons(leg, dates, leg.rate, cell(leg, "day_count", "30/360")))


def _discounted(flows: list, curve: Any, market: Market) -> Pricer:
    contract = ql.Swap([flows], [False])
    contract.setPricingEngine(ql.DiscountingSwapEngine(curve))
    return with_cash(market, contract.NPV, (1, flows))


def basis_swap(row: Any, market: Market) -> Pricer:
    curve = market.curves[row.currency]
    received, paid = (_discounted(_coupons(_leg_of(row, prefix), market), curve, market) for prefix in ("", "other_"))
    return lambda: received() - paid()


def cross_currency_swap(row: Any, market: Market) -> Pricer:
    def loan(leg: Any) -> Pricer:
        coupons = _coupons(leg, market)
        lent = ql.SimpleCashFlow(-1.0, ql.as_coupon(coupons[0]).accrualStartDate())
        repaid = ql.SimpleCashFlow(1.0, coupons[-1].date())
        return _discounted([lent, *coupons, repaid], market.with_basis(leg.currency), market)

    received = loan(_leg_of(row))
    paid = loan(_leg_of(row, "other_"))
    notional = row.other_notional / row.quantity

    def price() -> float:
        rate = market.exchange_rate(row.other_currency) / market.exchange_rate(row.currency)
        return received() - notional * rate * paid()

    return price


def equity_swap(row: Any, market: Market) -> Pricer:
    coupons = _coupons(_leg_of(row), market)
    curve = market.curves[row.currency]
    financing = _discounted(coupons, curve, market)
    maturity = coupons[-1].date()
    if cell(row, "return_type") == "price":
        terms = row._asdict() | {"expiry": maturity.ISO(), "underlying_type": "spot"}
        returns = forward(SimpleNamespace(**terms), market)
        return lambda: returns() - row.strike * financing()
    spot = market.spots[row.underlying]
    return lambda: spot.value() - row.strike * (curve.discount(max(maturity, market.date)) + financing())


def cfd(row: Any, market: Market) -> Pricer:
    spot = market.spots[row.underlying]
    strike = cell(row, "strike", spot.value())
    return lambda: spot.value() - strike


def deposit(row: Any, market: Market) -> Pricer:
    start = to_date(row.start)
    end = to_date(row.maturity)
    interest = ql.FixedRateCoupon(end, 1.0, row.rate, DAY_COUNTS[cell(row, "day_count", "ACT/360")], start, end)
    flows = [ql.SimpleCashFlow(-1.0, start), interest, ql.SimpleCashFlow(1.0, end)]
    return _discounted(flows, market.curves[row.currency], market)


def fra(row: Any, market: Market) -> Pricer:
    start = to_date(row.start)
    end = to_date(row.maturity)
    curve = projection_of(row)
    conventions = (0, ql.Currency(), NO_HOLIDAYS, ql.Unadjusted, False, ACT_360)
    index = ql.IborIndex("fra", ql.Period("3M"), *conventions, market.curves[curve])
    side = ql.Position.Long if row.side == "pay" else ql.Position.Short
    contract = ql.ForwardRateAgreement(index, start, end, side, row.rate, 1.0, market.curves[row.currency])

    def settled() -> float:
        rate = market.from_today[curve].forwardRate(start, end, ACT_360, ql.Simple).rate()
        years = ACT_360.yearFraction(start, end)
        return (1 if row.side == "pay" else -1) * (rate - row.rate) * years / (1 + rate * years)

    day = start.serialNumber()
    return lambda: contract.NPV() if day > market.day else settled()


def bermudan(row: Any, market: Market, steps: int = 400) -> Pricer:
    """On finite differences with so many steps in time, and as many nodes."""
    start = cell(row, "start", row.expiry)
    fixed_dates = list(schedule(row, start, cell(row, "frequency", 1)))
    floating_dates = list(schedule(row, start, cell(row, "float_frequency", 4)))
    exercises = [to_date(row.expiry), *fixed_dates[1:-1]]
    conventions = (0, ql.Currency(), CALENDARS.get(cell(row, "calendar"), NO_HOLIDAYS), ql.Unadjusted, False, ACT_360)
    index = ql.IborIndex("bermudan", ql.Period("3M"), *conventions, market.curves[projection_of(row)])
    model = ql.HullWhite(market.curves[row.currency], row.mean_reversion, row.short_rate_volatility)
    side = ql.Swap.Payer if row.side == "pay" else ql.Swap.Receiver
    day_count = DAY_COUNTS[cell(row, "day_count", "30/360")]

    def from_period(first: int) -> ql.Swaption:
        fixed = ql.Schedule(fixed_dates[first:])
        floating = ql.Schedule([date for date in floating_dates if date >= fixed_dates[first]])
        swap = ql.VanillaSwap(side, 1.0, fixed, row.rate, day_count, floating, index, 0.0, ACT_360)
        contract = ql.Swaption(swap, ql.BermudanExercise(exercises[first:]))
        contract.setPricingEngine(ql.FdHullWhiteSwaptionEngine(model, steps, steps))
        return contract

    first = next(number for number, date in enumerate(exercises) if date > market.today)
    whole = from_period(first)
    if exercises[first] - market.today > 40:
        return whole.NPV
    next_swap = {"expiry": exercises[first].ISO(), "start": fixed_dates[first].ISO()}
    exercised = swaption(SimpleNamespace(**row._asdict() | next_swap), market)
    rest = from_period(first + 1)
    return lambda: whole.NPV() if exercises[first] > market.date else max(exercised(), rest.NPV())
