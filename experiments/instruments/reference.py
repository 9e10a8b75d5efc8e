"""Historical simulation of every instrument with QuantLib, sharing no code with jaxrisk."""

import time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import QuantLib as ql

from experiments.instruments import quantlib_credit as credit
from experiments.instruments import quantlib_options as options
from experiments.instruments import quantlib_rates as rates
from experiments.instruments.quantlib_market import Market
from experiments.instruments.tables import TODAY, Tables
from experiments.quantlib_risk import evaluation_date, to_date

_BUILDERS = {
    **dict.fromkeys(("forward", "future"), options.forward),
    **dict.fromkeys(("option", "digital"), options.option),
    **dict.fromkeys(("swap", "ois"), rates.swap),
    **dict.fromkeys(("floater", "reverse_floater"), rates.floater),
    **dict.fromkeys(("cap", "floor"), rates.cap),
    **{name: getattr(options, name) for name in ("barrier", "asian")},
    **{
        name: getattr(rates, name)
        for name in ("swaption", "rate_future", "bond_future", "inflation_swap", "inflation_bond")
    },
    **{name: getattr(credit, name) for name in ("bond", "cds", "tranche", "convertible")},
    "callable": credit.callable_bond,
}


class Simulated(NamedTuple):
    values: np.ndarray
    pnl: np.ndarray
    """(scenarios, positions), of one unit, in dollars."""
    seconds: float
    """Spent on the scenarios' prices alone, without setting their markets."""


def simulate(book: pd.DataFrame, tables: Tables, scenarios: int, horizon: int, **engine: Any) -> Simulated:
    """On the last moves of the tables. `engine` goes to every builder."""
    ql.IndexManager.instance().clearHistories()
    market, credits = Market(tables), set(book.get("credit_curve", pd.Series()).dropna())
    with evaluation_date(market.today):
        market.set(tables.scenario(None, horizon), market.today, credits)
        pricers = [_BUILDERS[row.type](row, market, **engine) for row in book.itertuples()]
        today = np.array([price() for price in pricers])
    margin = np.where(book["type"].str.endswith("future"), today, 0)
    values, later, seconds = (today - margin) * book["currency"].map(market.exchange_rate).to_numpy(), [], 0.0
    with evaluation_date(date := to_date(pd.Timestamp(TODAY) + pd.offsets.BDay(horizon))):
        for back in range(scenarios - 1, -1, -1):
            market.set(tables.scenario(back, horizon), date, credits)
            start = time.perf_counter()
            prices = [price() for price in pricers]
            seconds += time.perf_counter() - start
            later.append((prices - margin) * book["currency"].map(market.exchange_rate).to_numpy())
    ql.IndexManager.instance().clearHistories()
    return Simulated(values, np.array(later) - values, seconds)
