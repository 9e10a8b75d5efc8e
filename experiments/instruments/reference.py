"""Historical simulation of every instrument with QuantLib, sharing no code with jaxrisk."""

import time
from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import QuantLib as ql

from experiments.instruments import quantlib_credit as credit
from experiments.instruments import quantlib_options as options
from experiments.instruments import quantlib_rates as rates
from experiments.instruments import quantlib_swaps as swaps
from experiments.instruments.quantlib_legs import cell
from experiments.instruments.quantlib_market import Market
from experiments.instruments.tables import TODAY, Tables
from experiments.quantlib_risk import evaluation_date, to_date

_BUILDERS = {
    **dict.fromkeys(("forward", "future"), options.forward),
    **dict.fromkeys(("option", "digital"), options.option),
    **dict.fromkeys(("swap", "ois"), rates.swap),
    **dict.fromkeys(("floater", "reverse_floater"), rates.floater),
    **{name: getattr(options, name) for name in ("barrier", "asian")},
    **{
        name: getattr(rates, name)
        for name in ("swaption", "rate_future", "bond_future", "inflation_swap", "inflation_bond")
    },
    **{name: getattr(credit, name) for name in ("bond", "cds", "tranche", "convertible")},
    **{
        name: getattr(swaps, name)
        for name in ("basis_swap", "cross_currency_swap", "equity_swap", "cfd", "deposit", "fra")
    },
    "callable": credit.callable_bond,
    "quanto": options.quanto,
}


NUMERICAL = {
    "american": 5e-5,
    "tranches": 1e-5,
    "callable": 1e-4,
    "convertible": 5e-4,
    "dividend options": 2e-4,
    "bermudan": 2e-5,
    "lookback swaps": 1e-9,
    "basis swaps": 1e-9,
}
"""The stated accuracy of the families that are not exact to rounding."""


class Simulated(NamedTuple):
    values: np.ndarray
    pnl: np.ndarray
    """(scenarios, positions), of one unit, in dollars."""
    seconds: float
    """Spent on the scenarios' prices alone, without setting their markets."""


class _Part(NamedTuple):
    row: int
    days: int
    """Of the horizon, until it expires."""
    price: rates.Pricer


def simulate(book: pd.DataFrame, tables: Tables, scenarios: int, horizon: int, **engine: Any) -> Simulated:
    """On the last moves of the tables. `engine` goes to every builder."""
    ql.IndexManager.instance().clearHistories()
    market = Market(tables)
    credits = set(book.get("credit_curve", pd.Series()).dropna())
    with evaluation_date(market.today):
        market.set(tables.scenario(None, horizon), market.today, credits)
        parts = _parts(book, market, horizon, engine)
        today = np.array([part.price() for part in parts])
    rows = np.array([part.row for part in parts])
    days = np.array([part.days for part in parts])
    currencies = book["currency"].iloc[rows]
    margin = np.where(book["type"].iloc[rows].str.endswith("future"), today, 0)
    values = np.bincount(rows, (today - margin) * currencies.map(market.exchange_rate).to_numpy())
    later = np.zeros((scenarios, len(book)))
    seconds = 0.0
    date = to_date(pd.Timestamp(TODAY) + pd.offsets.BDay(horizon))
    with evaluation_date(date):
        for back, count in product(range(scenarios), np.unique(days)):
            market.set(tables.scenario(back, horizon, count), date, credits)
            priced = days == count
            pricers = [part.price for part in parts if part.days == count]
            start = time.perf_counter()
            prices = [price() for price in pricers]
            seconds += time.perf_counter() - start
            in_dollars = (prices - margin[priced]) * currencies[priced].map(market.exchange_rate).to_numpy()
            np.add.at(later[-1 - back], rows[priced], in_dollars)
    ql.IndexManager.instance().clearHistories()
    return Simulated(values, later - values, seconds)


def _parts(book: pd.DataFrame, market: Market, horizon: int, engine: dict[str, Any]) -> list[_Part]:
    def days_until(expiry: ql.Date | None) -> int:
        if expiry is None:
            return horizon
        return min(ql.WeekendsOnly().businessDaysBetween(market.today, expiry, False, True), horizon)

    parts = []
    for number, row in enumerate(book.itertuples()):
        if row.type in ("cap", "floor"):
            pricers = rates.caplets(row, market)
        else:
            pricers = [(_last_day_at_risk(row), _builder(row)(row, market, **engine))]
        parts += [_Part(number, days_until(expiry), price) for expiry, price in pricers]
    return parts


def _builder(row: Any) -> Callable[..., rates.Pricer]:
    if row.type == "option" and cell(row, "dividends"):
        return options.dividend_option
    if cell(row, "exercise") == "bermudan":
        return swaps.bermudan
    if row.type == "rate_future" and cell(row, "rate_type"):
        return rates.overnight_future
    return _BUILDERS[row.type]


def _last_day_at_risk(row: Any) -> ql.Date | None:
    if row.type == "fra":
        return to_date(row.start)
    if cell(row, "expiry") is None or cell(row, "exercise") == "bermudan":
        return None
    if row.type == "rate_future" and cell(row, "rate_type"):
        return to_date(row.expiry) + ql.Period(row.tenor)
    return to_date(row.expiry)
