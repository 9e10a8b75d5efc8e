"""Risky, callable and convertible bonds and CDS in QuantLib, and tranches, which it lacks, in NumPy."""

from typing import Any

import numpy as np
import QuantLib as ql
from scipy import special, stats

from experiments.instruments.quantlib_legs import cell, schedule
from experiments.instruments.quantlib_market import Market, make_cds
from experiments.instruments.quantlib_options import Pricer
from experiments.instruments.quantlib_rates import bond_coupons, bond_engine, fixed_bond, held_bond, with_cash
from experiments.instruments.tables import CREDITS
from experiments.quantlib_risk import ACT_365, to_date


def bond(row: Any, market: Market) -> Pricer:
    if cell(row, "price") or cell(row, "ex_coupon_days"):
        return held_bond(row, market, bond_coupons(row))
    contract = fixed_bond(row)
    contract.setPricingEngine(bond_engine(row, market))
    return with_cash(market, contract.NPV, (1, contract.cashflows()))


def cds(row: Any, market: Market) -> Pricer:
    sign = 1 if row.side == "buy" else -1
    dates = list(schedule(row, row.start, cell(row, "frequency", 4)))
    contract = make_cds(ql.Protection.Buyer if sign > 0 else ql.Protection.Seller, row.spread, dates, dates[0])
    name = row.credit_curve
    contract.setPricingEngine(ql.MidPointCdsEngine(market.hazards[name], CREDITS[name][2], market.curves[row.currency]))
    return with_cash(market, contract.NPV, (-sign, contract.coupons()))


def base_loss(
    default: np.ndarray, correlation: float, detachment: float, names: int, recovery: float, nodes: int
) -> np.ndarray:
    """The expected loss up to `detachment` for each chance of default, from the binomial law given the common shock."""
    shock = np.linspace(-7, 7, nodes)
    density = np.exp(-(shock**2) / 2)
    given = special.ndtr((special.ndtri(default)[:, None] - correlation**0.5 * shock) / (1 - correlation) ** 0.5)
    count = int(detachment * names / (1 - recovery))
    below = (1 - recovery) * given * (stats.binom.cdf(count - 1, names - 1, given))
    return (below + detachment * stats.binom.sf(count, names, given)) @ density / density.sum()


def tranche(row: Any, market: Market, nodes: int = 601) -> Pricer:
    all_days = np.array([date.serialNumber() for date in schedule(row, row.start, 4)])
    all_days = all_days[np.searchsorted(all_days, market.today.serialNumber(), side="right") - 1 :]
    name = row.credit_curve
    curve = market.curves[row.currency]
    points = (row.attachment, row.detachment)

    def price() -> float:
        days = np.maximum(all_days - market.day, 0)
        middle = days[:-1] + np.diff(days) // 2
        default = np.array([market.hazards[name].defaultProbability(day / 365) for day in days])
        quotes = market.quotes[f"{name} correlation"]
        correlations = np.interp(points, [float(each[:-1]) / 100 for each in quotes.index], quotes)
        lower, upper = (
            base_loss(default, *each, 125, CREDITS[name][2], nodes) for each in zip(correlations, points, strict=True)
        )
        lost = (upper - lower) / (row.detachment - row.attachment)
        at_end, midway = (np.array([curve.discount(day / 365) for day in each]) for each in (days[1:], middle))
        accrued = (middle + market.day - all_days[:-1]) / 360
        return (np.diff(lost) * (1 - row.spread * accrued)) @ midway - row.spread * (
            np.diff(all_days) / 360 * (1 - lost[1:])
        ) @ at_end

    return price


def _rights(row: Any) -> list[tuple[ql.Date, int, float]]:
    rights = []
    if first := cell(row, "call_date"):
        dates = list(schedule(row, first, int(row.frequency)))[:-1]
        rights += [(date, ql.Callability.Call, cell(row, "call_price", 100.0)) for date in dates]
    for entry in filter(None, cell(row, "call_schedule", "").split(";")):
        rights.append((to_date(entry.split()[0]), ql.Callability.Call, float(entry.split()[1])))
    if date := cell(row, "put_date"):
        rights.append((to_date(date), ql.Callability.Put, row.put_price))
    return sorted(rights)


def _with_rights(row: Any, market: Market, make: Any, parity: Pricer = lambda: 0.0) -> Pricer:
    """`make` turns rights into a contract on a face of 100. Those that have passed are exercised on today's prices."""
    rights = _rights(row)
    made = {}

    def price() -> float:
        passed = [each for each in rights if market.today < each[0] <= market.date]
        if market.day not in made:
            ahead = (each for each in rights if each[0] > market.date)
            made[market.day] = make(
                [ql.Callability(ql.BondPrice(level, ql.BondPrice.Clean), kind, date) for date, kind, level in ahead]
            )
        value = made[market.day].NPV() / 100
        for _, kind, level in passed:
            value = max(value, level / 100) if kind == ql.Callability.Put else min(value, max(level / 100, parity()))
        return value

    return with_cash(market, price, (1, fixed_bond(row).cashflows()))


def callable_bond(row: Any, market: Market, steps: int = 700) -> Pricer:
    def make(rights: list) -> Any:
        dates = schedule(row, row.issue_date, int(row.frequency))
        contract = ql.CallableFixedRateBond(
            0, 100.0, dates, [row.coupon], ACT_365, ql.Unadjusted, 100.0, dates[0], rights
        )
        model = ql.HullWhite(market.curves[row.currency], row.mean_reversion, row.short_rate_volatility)
        contract.setPricingEngine(ql.TreeCallableFixedRateBondEngine(model, steps))
        return contract

    return _with_rights(row, market, make)


def convertible(row: Any, market: Market, steps: int = 2001) -> Pricer:
    """A share that falls to zero on default, with no recovery, is a safe one at a rate that is higher by the spread."""
    spread = ql.SimpleQuote(0.0)
    spot = market.spots[row.underlying]
    curve = ql.YieldTermStructureHandle(
        ql.ZeroSpreadedTermStructure(market.curves[row.currency], ql.QuoteHandle(spread))
    )
    paying = market.yields[row.underlying if cell(row, "dividend_yield") is None else "B"]
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(spot), paying, curve, market.volatilities[row.underlying])

    def make(rights: list) -> Any:
        dates = schedule(row, row.issue_date, int(row.frequency))
        terms = (100 / row.conversion_price, rights, dates[0], 0, [row.coupon], ACT_365, dates)
        contract = ql.ConvertibleFixedCouponBond(ql.AmericanExercise(market.date, to_date(row.maturity)), *terms)
        contract.setPricingEngine(ql.BinomialCRRConvertibleEngine(process, steps, ql.makeQuoteHandle(0.0)))
        return contract

    price = _with_rights(row, market, make, lambda: spot.value() / row.conversion_price)

    def priced() -> float:
        spread.setValue(market.quotes[f"{row.credit_curve} spread"].iloc[0])
        return price()

    return priced
