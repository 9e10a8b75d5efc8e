"""Forwards and futures on prices and currencies."""

import numpy as np

from jaxrisk.book.legs.cash_dividends import DIVIDENDS, CashDividends
from jaxrisk.book.legs.underlying_terms import CARRY, OnPrices
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import EXACT, Column, PositionType, Resolver
from jaxrisk.core.pricing.forward_pricer import (
    ForwardLegs,
    Forwards,
    FutureLegs,
    Futures,
)
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors

DAILY_MARGIN = "Margin is paid daily, so it is worth nothing today, and only its P&L is exposed to its currency."


def _read_forward(rows: Rows, required: RequiredFactors) -> Resolver:
    strike = rows.numbers("strike", positive=True)
    scale = rows.scale()
    prices = OnPrices(rows, required, rows.dates("expiry"), volatile=False)
    dividends = CashDividends(rows, prices)

    def resolve(history: History) -> list[Family]:
        underlyings, terms = prices.resolve(history, strike)
        forwards = Forwards(rows.index, rows.currency, scale, ForwardLegs(terms), underlyings)
        return dividends.with_forgone(forwards, history)

    return resolve


def _read_future(rows: Rows, required: RequiredFactors) -> Resolver:
    scale = rows.scale()
    zero = np.zeros(len(rows))
    prices = OnPrices(rows, required, rows.dates("expiry"), volatile=False, margined=True)
    prices.warn_without_multiplier()
    rows.warn(
        rows.blank("underlying_type"),
        "no underlying_type is given, so the series is taken as a spot price, not as the future's own.",
    )

    def resolve(history: History) -> list[Family]:
        underlyings, terms = prices.resolve(history, zero)
        return [Futures(rows.index, rows.currency, scale, FutureLegs(terms, zero), underlyings)]

    return resolve


FORWARD = PositionType(
    ("forward", "fx_forward"),
    {
        "strike": Column("The agreed price or exchange rate."),
        "expiry": Column("The date of delivery."),
        **DIVIDENDS,
        **CARRY,
    },
    _read_forward,
    title="Forwards",
    quantity="units bought; on a pair such as EURUSD, units of its first currency",
    model="The spot less its yield to delivery, less the discounted strike. A currency yields its own curve. "
    "Both currencies' curves take any [basis](conventions.md#cross-currency-basis) that the market has. Cash "
    "dividends are taken off at their present value.",
    limits="Cash dividends are the same in every scenario. A backtest of them needs prices that are not adjusted for "
    "them.",
    accuracy=EXACT,
    sized_by_amount="never",
    is_linear=True,
    on_prices=True,
    ignores_frequency=True,
)
FUTURE = PositionType(
    ("future", "futures"),
    {"expiry": Column("The last day of trading."), **CARRY},
    _read_future,
    title="Futures on indices, stocks, commodities and currencies",
    quantity="contracts",
    model=f"The change in the forward price, or in the series itself if that is the future's price. {DAILY_MARGIN}",
    limits="No convexity. A series of rolled contracts must be adjusted for its rolls. A commodity's storage cost is "
    "a negative yield.",
    accuracy=EXACT,
    sized_by_amount="never",
    is_linear=True,
    on_prices=True,
    ignores_frequency=True,
)
