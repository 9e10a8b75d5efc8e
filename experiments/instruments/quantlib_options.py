"""Contracts on prices in QuantLib. Each builder returns a function that prices its row on the market as it is set."""

from bisect import bisect_right
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql

from experiments.instruments.quantlib_legs import cell
from experiments.instruments.quantlib_market import Market
from experiments.quantlib_risk import ACT_365, NO_HOLIDAYS, to_date

Pricer = Callable[[], float]
_BARRIERS = {
    "down-and-out": ql.Barrier.DownOut,
    "down-and-in": ql.Barrier.DownIn,
    "up-and-out": ql.Barrier.UpOut,
    "up-and-in": ql.Barrier.UpIn,
}


def _yield_curve(row: Any, market: Market) -> ql.YieldTermStructureHandle:
    if len(row.underlying) == 6:
        return market.with_basis(row.underlying[:3])
    return market.curves[row.currency] if row.underlying_type == "future" else market.yields[row.underlying]


def _process(row: Any, market: Market, volatility: Any = None) -> ql.BlackScholesMertonProcess:
    spot = ql.QuoteHandle(market.spots[row.underlying])
    curve = market.curves[row.currency]
    return ql.BlackScholesMertonProcess(
        spot, _yield_curve(row, market), curve, volatility or market.volatilities[row.underlying]
    )


def _flat(level: ql.SimpleQuote) -> ql.BlackVolTermStructureHandle:
    return ql.BlackVolTermStructureHandle(ql.BlackConstantVol(0, NO_HOLIDAYS, ql.QuoteHandle(level), ACT_365))


def _right(row: Any) -> int:
    return ql.Option.Call if row.right == "call" else ql.Option.Put


def _until_expiry(row: Any, market: Market, payoff: Any, price: Pricer) -> Pricer:
    expiry = to_date(row.expiry).serialNumber()
    spot = market.spots[row.underlying]
    return lambda: price() if expiry > market.day else payoff(spot.value())


def _dividends(row: Any, market: Market) -> list[tuple[ql.Date, float]]:
    entries = [entry.split() for entry in cell(row, "dividends", "").split(";") if entry]
    dated = [(to_date(date), float(amount)) for date, amount in entries]
    return [(date, amount) for date, amount in dated if market.today < date <= to_date(row.expiry)]


def forward(row: Any, market: Market) -> Pricer:
    """Also the price of a future."""
    expiry = to_date(row.expiry)
    spot = market.spots[row.underlying]
    carry = _yield_curve(row, market)
    curve = market.curves[row.currency]
    if cell(row, "dividends"):
        dividends = [*_dividends(row, market), (expiry, row.strike)]
        return lambda: spot.value() - sum(amount * curve.discount(max(date, market.date)) for date, amount in dividends)
    if row.type == "future":
        return _until_expiry(row, market, float, lambda: spot.value() * carry.discount(expiry) / curve.discount(expiry))
    return _until_expiry(
        row,
        market,
        lambda price: price - row.strike,
        lambda: spot.value() * carry.discount(expiry) - row.strike * curve.discount(expiry),
    )


def option(row: Any, market: Market, american: Callable[[Any], Any] | None = None, step: float = 1e-5) -> Pricer:
    """`american` makes the engine for early exercise from a process; by default the finest that applies.

    `step` is the share of a digital's strike over which a smile's slope is taken. It must pass no node.
    """
    expiry = to_date(row.expiry)
    payoff = ql.PlainVanillaPayoff(_right(row), row.strike)
    if row.type == "digital":
        cash = row.pays == "cash"
        payoff = (
            ql.CashOrNothingPayoff(_right(row), row.strike, 1.0)
            if cash
            else ql.AssetOrNothingPayoff(_right(row), row.strike)
        )
    if getattr(row, "exercise", "") != "american":
        contract = ql.VanillaOption(payoff, ql.EuropeanExercise(expiry))
        contract.setPricingEngine(ql.AnalyticEuropeanEngine(_process(row, market)))
        if row.type == "digital" and row.underlying in ("B", "C"):
            return _until_expiry(row, market, payoff, _on_smile(row, market, contract, step * row.strike))
        return _until_expiry(row, market, payoff, contract.NPV)
    contract = ql.VanillaOption(payoff, ql.AmericanExercise(market.today, expiry))
    level = ql.SimpleQuote(0.2)
    process = _process(row, market, _flat(level))
    if american:
        contract.setPricingEngine(american(process))
    elif row.underlying == "CHFJPY":  # it may have two exercise boundaries
        contract.setPricingEngine(ql.BinomialLRVanillaEngine(process, 601))
    else:
        contract.setPricingEngine(ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.accurateScheme()))

    def price() -> float:
        level.setValue(market.volatilities[row.underlying].blackVol(expiry, row.strike))
        return contract.NPV()

    return _until_expiry(row, market, payoff, price)


def _on_smile(row: Any, market: Market, digital: ql.VanillaOption, step: float) -> Pricer:
    """A digital is a derivative to the strike, which takes in the plain option's vega times the smile's slope."""
    expiry = to_date(row.expiry)
    plain = ql.VanillaOption(ql.PlainVanillaPayoff(_right(row), row.strike), ql.EuropeanExercise(expiry))
    plain.setPricingEngine(ql.AnalyticEuropeanEngine(_process(row, market)))
    surface = market.volatilities[row.underlying]
    size = (1 if row.right == "call" else -1) * (1 if row.pays == "cash" else row.strike)

    def price() -> float:
        """The surface's variance is linear between nodes, so its difference is exact."""
        low, high = (surface.blackVol(expiry, strike) for strike in (row.strike - step, row.strike + step))
        slope = (high**2 - low**2) / (4 * step * surface.blackVol(expiry, row.strike))
        return digital.NPV() - size * plain.vega() * slope

    return price


def dividend_option(row: Any, market: Market, steps: int = 600) -> Pricer:
    """On finite differences with so many steps in time, and as many nodes. It is made anew for each date."""
    expiry = to_date(row.expiry)
    payoff = ql.PlainVanillaPayoff(_right(row), row.strike)
    is_american = cell(row, "exercise") == "american"
    dividends = _dividends(row, market)
    spot = market.spots[row.underlying]
    dropped = ql.SimpleQuote(1.0)
    level = ql.SimpleQuote(0.2)
    curve = market.curves[row.currency]
    process = ql.BlackScholesProcess(ql.QuoteHandle(dropped), curve, _flat(level))

    @cache
    def contract(day: int) -> ql.VanillaOption:
        ahead = [(date, amount) for date, amount in dividends if date.serialNumber() > day]
        schedule = ql.DividendVector([date for date, _ in ahead], [amount for _, amount in ahead])
        exercise = ql.AmericanExercise(ql.Date(day), expiry) if is_american else ql.EuropeanExercise(expiry)
        made = ql.VanillaOption(payoff, exercise)
        made.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, schedule, steps, steps))
        return made

    def price() -> float:
        dropped.setValue(spot.value() - sum(amount for date, amount in dividends if date <= market.date))
        if expiry > market.date:
            level.setValue(market.volatilities[row.underlying].blackVol(expiry, row.strike))
            held = contract(market.day).NPV()
        else:
            held = payoff(dropped.value())
        return max(held, payoff(spot.value()), payoff(dropped.value())) if is_american else held

    return price


def quanto(row: Any, market: Market) -> Pricer:
    payoff = ql.PlainVanillaPayoff(_right(row), row.strike)
    expiry = to_date(row.expiry)
    contract = ql.QuantoVanillaOption(payoff, ql.EuropeanExercise(expiry))
    pair = next(name for name in ("EURUSD", "CHFJPY") if row.currency in name)
    growth = market.curves[row.currency if row.underlying_type == "future" else row.underlying_currency]
    correlation = ql.QuoteHandle(ql.SimpleQuote(row.correlation))
    level = ql.SimpleQuote(0.2)  # the engine does not read a surface beyond its last expiry
    contract.setPricingEngine(
        ql.QuantoEuropeanEngine(_process(row, market, _flat(level)), growth, market.volatilities[pair], correlation)
    )

    def at_its_volatility() -> float:
        level.setValue(market.volatilities[row.underlying].blackVol(expiry, row.strike))
        return contract.NPV()

    price = _until_expiry(row, market, payoff, at_its_volatility)
    return lambda: row.quanto_rate * price()


def barrier(row: Any, market: Market) -> Pricer:
    payoff = ql.PlainVanillaPayoff(_right(row), row.strike)
    spot = market.spots[row.underlying]
    plain = option(row, market)
    exercise = ql.EuropeanExercise(to_date(row.expiry))
    side = 1 if row.barrier_type.startswith("down") else -1
    contract = ql.BarrierOption(_BARRIERS[row.barrier_type], row.barrier, row.rebate, payoff, exercise)
    contract.setPricingEngine(ql.AnalyticBarrierEngine(_process(row, market)))
    knocks_in = row.barrier_type.endswith("in")
    touched, at_expiry = (plain, lambda _: row.rebate) if knocks_in else (lambda: row.rebate, payoff)
    untouched = _until_expiry(row, market, at_expiry, contract.NPV)
    return lambda: untouched() if side * (spot.value() - row.barrier) > 0 else touched()


def asian(row: Any, market: Market) -> Pricer:
    """The contract is made anew for each date, as its past fixings change."""
    expiry = pd.Timestamp(row.expiry)
    geometric = row.average == "geometric"
    spot = market.spots[row.underlying]
    dates = {
        "daily": pd.bdate_range(row.start, expiry),
        "weekly": pd.date_range(end=expiry, periods=99, freq="7D"),
        "monthly": pd.DatetimeIndex([expiry - pd.DateOffset(months=n) for n in range(99, -1, -1)]),
    }[row.observations]
    dates = dates[dates >= row.start]
    closes = market.tables.quotes["prices"][row.underlying]
    past = closes[dates[dates <= closes.index[-1]]].tolist()
    dates = [to_date(date) for date in dates]
    payoff = ql.PlainVanillaPayoff(_right(row), row.strike)
    level = ql.SimpleQuote(0.2)
    process = _process(row, market, _flat(level))
    engine = ql.TurnbullWakemanAsianEngine(process)
    days = [date.serialNumber() for date in dates]
    made = {}

    surface = market.volatilities[row.underlying]

    def price() -> float:
        fixed = past + [spot.value()] * (bisect_right(days, market.day) - len(past))
        if len(fixed) == len(dates):
            return payoff(np.exp(np.mean(np.log(fixed))) if geometric else np.mean(fixed))
        level.setValue(surface.blackVol(dates[-1], row.strike))
        if geometric:
            return _geometric(row, market, process, fixed, dates)
        key = tuple(fixed)
        if key not in made:
            terms = (ql.Average.Arithmetic, sum(fixed), len(fixed), dates[len(fixed) :])
            made[key] = ql.DiscreteAveragingAsianOption(*terms, payoff, ql.EuropeanExercise(dates[-1]))
            made[key].setPricingEngine(engine)
        return made[key].NPV()

    return price


def _geometric(row: Any, market: Market, process: Any, fixed: list[float], dates: list[ql.Date]) -> float:
    """QuantLib's engine takes rates as flat, so it is given the one drift that has the curves' mean log forward."""
    ahead = dates[len(fixed) :]
    carry = _yield_curve(row, market)
    curve = market.curves[row.currency]
    drift = sum(np.log(carry.discount(date) / curve.discount(date)) for date in ahead) / sum(
        date - market.date for date in ahead
    )
    rate = -np.log(curve.discount(dates[-1])) / (dates[-1] - market.date)
    flat = ql.YieldTermStructureHandle(ql.FlatForward(market.date, 365 * (rate - drift), ql.Actual365Fixed()))
    payoff = ql.PlainVanillaPayoff(_right(row), row.strike)
    exercise = ql.EuropeanExercise(dates[-1])
    contract = ql.DiscreteAveragingAsianOption(
        ql.Average.Geometric, float(np.prod(fixed)), len(fixed), ahead, payoff, exercise
    )
    flat_process = ql.BlackScholesMertonProcess(process.stateVariable(), flat, curve, process.blackVolatility())
    contract.setPricingEngine(ql.AnalyticDiscreteGeometricAveragePriceAsianEngine(flat_process))
    return contract.NPV()
