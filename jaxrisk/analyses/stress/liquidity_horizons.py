"""ES under the liquidity horizons of the Basel Framework (MAR33.4 and MAR33.12)."""

from collections.abc import Mapping
from typing import get_args

import numpy as np
import pandas as pd

from jaxrisk.analyses.stress.factor_selection import select_factors
from jaxrisk.analyses.stress.rolling_risk import rolling_risk
from jaxrisk.analyses.stress.stress_keywords import LiquidityDays
from jaxrisk.engine.model import Model, at_once
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.long_history import LongHistory
from jaxrisk.market.market_history import History
from jaxrisk.market.market_series import Series

HORIZONS: tuple[int, ...] = get_args(LiquidityDays)
BASE_HORIZON = 10
LIQUIDITY_NOTE = (
    "Liquidity horizons are by default those of large companies, investment-grade issuers, and energy or metals. "
    "The figure follows a Basel formula, but is no capital requirement and has no regulator's approval."
)

_BASEL_ES = TailMeasures(0.975, "interpolated", "exact", None)
_LIQUID_RATE_CURRENCIES = {"EUR", "USD", "GBP", "AUD", "JPY", "SEK", "CAD"}
_LIQUID_FX_CURRENCIES = {
    *_LIQUID_RATE_CURRENCIES,
    *("CHF", "MXN", "CNY", "NZD", "RUB", "HKD", "SGD", "TRY", "KRW", "ZAR", "INR", "NOK", "BRL"),
}
_DAYS_BY_CLASS = {
    "equity": 10,
    "commodity": 20,
    "currency": 20,
    "rates": 20,
    "inflation": 20,
    "credit": 40,
    "volatility": 20,
}
_VOLATILITY_DAYS_BY_UNDERLYING = {"equity": 20, "currency": 40, "credit": 120}


def liquidity_horizons(history: History, base: str, given: Mapping[str, int], place: str) -> pd.Series:
    """Each factor's horizon in days. `given` overrules the defaults, by the name of a factor, a curve or a class."""
    days = np.array([_default_horizon(factor, base) for factor in history.series], int)
    for selection in select_factors(given, history.series, f"{place}, liquidity_horizons"):
        days[selection.factors] = given[selection.name]
    return pd.Series(days, history.factors.index, name="liquidity_horizon")


def rolling_liquidity_es(model: Model, past: LongHistory, horizons: pd.Series) -> pd.DataFrame:
    """By the `end` of each year of moves: its `start`, `es_10` to `es_120`, and their scaled sum `es`.

    Each is the ES of instantaneous ten-day moves in the factors of that horizon or longer.
    """
    instant = at_once(model)
    of_all_factors = rolling_risk(instant, past, _BASEL_ES, BASE_HORIZON)
    table = of_all_factors[["start", "es"]].rename(columns={"es": f"es_{BASE_HORIZON}"})
    for days in HORIZONS[1:]:
        moving = (horizons >= days).to_numpy()
        if moving.any():
            table[f"es_{days}"] = rolling_risk(instant, past, _BASEL_ES, BASE_HORIZON, moving)["es"]
        else:
            table[f"es_{days}"] = 0.0
    squares = table.drop(columns="start").clip(lower=0) ** 2
    scales = np.diff(HORIZONS, prepend=0) / BASE_HORIZON
    return table.assign(es=np.sqrt(squares @ scales))


def _default_horizon(factor: Series, base: str) -> int:
    """Basel's horizon for large companies, investment-grade issuers, and energy or metals."""
    if factor.kind in ("volatility", "normal volatility"):
        return _VOLATILITY_DAYS_BY_UNDERLYING.get(factor.underlying_class or "equity", 60)
    if factor.kind in ("dividend", "correlation"):
        return 20 if factor.risk_class == "equity" else 120
    if factor.kind == "rate" and factor.name[:3] in {*_LIQUID_RATE_CURRENCIES, base}:
        return 10
    pair = parse_pair(factor.name)
    if pair and set(pair) <= _LIQUID_FX_CURRENCIES:
        return 10
    return _DAYS_BY_CLASS[factor.risk_class]
