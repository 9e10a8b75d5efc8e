"""The synthetic market's further tables: returns, and the quotes that derivatives need."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from jaxrisk.demo.synthetic_market import LISTING_DATES

# Each column's last quote, by its header.
_SWAPTIONS = {"1Y 2Y": 105, "1Y 10Y": 92, "5Y 2Y": 96, "5Y 10Y": 88}
_CAPS = {"2Y 2%": 62, "2Y 4%": 74, "10Y 2%": 70, "10Y 4%": 80}
_CORRELATIONS = {"3%": 42, "7%": 52, "15%": 64}
_INFLATION = {"2Y": 1.9, "5Y": 2.0, "10Y": 2.15}
_BASIS = {"3M": -8, "1Y": -11, "2Y": -13, "5Y": -16, "10Y": -18}
_MEAN_REVERSION = 0.02
"""The share of a quote's noise that fades each day."""


def further_tables(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The tables by file name. They move with `tables`, which come from `synthetic_market`."""
    random = np.random.RandomState(12)  # the order of its draws fixes the tables
    log_volatility = np.log(tables["synthetic_volatility.csv"]["SYN-INDEX"])
    quotes = partial(_quotes, random, log_volatility)
    return {
        "synthetic_returns.csv": _returns(tables["synthetic_prices.csv"]),
        "synthetic_ibor.csv": (tables["synthetic_rates_eur.csv"].drop(columns="3M") + 0.15).round(3),
        "synthetic_surface.csv": quotes(_last_smile(), beta=0.5, noise=0.01),
        "synthetic_swaptions.csv": quotes(_SWAPTIONS, beta=0.2, noise=0.008),
        "synthetic_caps.csv": quotes(_CAPS, beta=0.2, noise=0.008),
        "synthetic_spreads.csv": quotes(_last_spreads(), beta=0.5, noise=0.012),
        "synthetic_correlations.csv": quotes(_CORRELATIONS, beta=0.1, noise=0.004),
        "synthetic_inflation.csv": quotes(_INFLATION, beta=-0.1, noise=0.006),
        "synthetic_cpi.csv": _price_index(random),
        "synthetic_basis.csv": quotes(_BASIS, beta=0.5, noise=0.02),
    }


def _returns(prices: pd.DataFrame) -> pd.DataFrame:
    complete = prices.drop(columns=list(LISTING_DATES)).dropna()
    return complete.pct_change().iloc[1:].round(6)


def _quotes(
    random: np.random.RandomState, log_volatility: pd.Series, last: Mapping[str, float], *, beta: float, noise: float
) -> pd.DataFrame:
    """Quotes that end at `last`. Their logarithms follow the index's volatility by `beta`, with daily `noise`."""
    days = len(log_volatility)
    common = random.standard_normal((days, 1))
    specific = random.standard_normal((days, len(last)))
    shocks = common + 0.2 * specific
    shocks[0] = 0
    impulses = pd.DataFrame(noise * shocks / _MEAN_REVERSION, log_volatility.index, list(last))
    fading_noise = impulses.ewm(alpha=_MEAN_REVERSION, adjust=False).mean()
    path = fading_noise.add(beta * log_volatility, axis=0)
    return (np.exp(path - path.iloc[-1]) * list(last.values())).round(3)


def _last_smile() -> dict[str, float]:
    smile = {}
    for expiry, at_the_money in (("3M", 36), ("1Y", 34)):
        for strike in (80, 100, 120):
            smile[f"{expiry} {strike}%"] = at_the_money - (strike - 100) / 6
    return smile


def _last_spreads() -> dict[str, float]:
    spreads = {}
    for name, five_year_spread in (("SYN-BANK", 95), ("SYN-POOL", 65)):
        for years in (1, 3, 5, 10):
            spreads[f"{name} {years}Y"] = five_year_spread * (0.6 + 0.08 * years)
    return spreads


def _price_index(random: np.random.RandomState) -> pd.DataFrame:
    months = pd.date_range("2020-01-01", "2025-11-01", freq="MS", name="date")
    inflation = random.normal(0.0018, 0.001, len(months))
    return pd.DataFrame({"SYN-CPI": 100 * np.exp(np.cumsum(inflation))}, months).round(2)
