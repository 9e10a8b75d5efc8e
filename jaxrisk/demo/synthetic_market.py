"""A synthetic market with fat tails, volatility clusters, one crisis and national holidays."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class _Stock(NamedTuple):
    currency: str
    last_price: float
    beta: float
    specific_volatility: float
    """Daily. The index has none."""


class _Drivers(NamedTuple):
    """What all series share. The arrays have one entry a date."""

    random: np.random.RandomState
    """The order of its draws fixes the market."""
    returns: np.ndarray
    """The market's daily returns."""
    deviation: np.ndarray
    """Their standard deviation for the day after."""
    stress: np.ndarray
    """The factor, around 1, by which the day's turbulence scales all other shocks."""


_DATES = pd.bdate_range("2023-01-02", "2025-12-31", name="date")
_CRISIS = _DATES.searchsorted(pd.Timestamp("2024-10-07"))
_CRISIS_SHOCKS = (-2.4, -2.8, 0.9, -2.5, -1.1, 0.9, -1.4)  # in standard deviations, on successive days
_HOLIDAYS = {
    "USD": ("01-01", "06-19", "07-04", "11-11", "12-25"),
    "EUR": ("01-01", "05-01", "12-25", "12-26"),
    "GBP": ("01-01", "05-06", "08-26", "12-25", "12-26"),
    "JPY": ("01-01", "01-02", "01-03", "02-11", "04-29", "05-03", "11-03"),
}
_STOCKS = {
    "SYN-INDEX": _Stock("USD", 5000, 1.0, 0.0),
    "SYN-CHIPS": _Stock("USD", 182, 1.5, 0.014),
    "SYN-BANK": _Stock("USD", 64, 1.2, 0.009),
    "SYN-RETAIL": _Stock("USD", 97, 0.7, 0.008),
    "SYN-NEWCO": _Stock("USD", 31, 1.6, 0.020),
    "SYN-FUND": _Stock("USD", 245, 0.9, 0.003),
    "SYN-AUTO": _Stock("EUR", 78, 1.1, 0.011),
    "SYN-PHARMA": _Stock("EUR", 121, 0.5, 0.009),
    "SYN-MINER": _Stock("GBP", 2350, 1.0, 0.013),
    "SYN-ROBOT": _Stock("JPY", 4300, 0.8, 0.012),
}
LISTING_DATES = {"SYN-NEWCO": "2025-06-02"}  # of the stocks that have no price from the start
_PER_EURO = {"USD": (1.10, -0.15), "GBP": (0.85, 0.0), "JPY": (162.0, -0.35)}  # last rate and beta, inverted
_CURVES = {"USD": (0.042, 0.045), "EUR": (0.020, 0.030)}  # last short and long rate
_TENORS = {"3M": 0.25, "6M": 0.5, "1Y": 1, "2Y": 2, "5Y": 5, "10Y": 10, "30Y": 30}


def synthetic_market() -> dict[str, pd.DataFrame]:
    """The market's tables by file name; the same on every call."""
    random = np.random.RandomState(11)  # unlike Generator, its stream is frozen across NumPy releases
    returns, deviation = _clustered(_shocks(random))
    drivers = _Drivers(random, returns, deviation, stress=np.sqrt(deviation / deviation.mean()))
    tables = {
        "synthetic_prices.csv": _prices(drivers),
        "synthetic_fx.csv": _exchange_rates(drivers),
        "synthetic_volatility.csv": _implied_volatility(drivers),
    }
    common_rate_moves = 4e-4 * drivers.stress * _shocks(random) + 0.012 * returns
    for currency in _CURVES:
        tables[f"synthetic_rates_{currency.lower()}.csv"] = _curve(currency, common_rate_moves, random)
    return tables


def _shocks(random: np.random.RandomState) -> np.ndarray:
    """A Student-t draw of unit variance for each date."""
    return random.standard_t(5, len(_DATES)) * np.sqrt(3 / 5)


def _walk_to(last: float, log_returns: np.ndarray) -> np.ndarray:
    return last * np.exp(np.cumsum(log_returns) - log_returns.sum())


def _prices(drivers: _Drivers) -> pd.DataFrame:
    prices = {}
    for name, stock in _STOCKS.items():
        specific = stock.specific_volatility * drivers.stress * _shocks(drivers.random)
        levels = _walk_to(stock.last_price, 4e-4 + stock.beta * drivers.returns + specific)
        prices[name] = _traded(levels, stock.currency, 2)[LISTING_DATES.get(name) :]
    return pd.DataFrame(prices)


def _exchange_rates(drivers: _Drivers) -> pd.DataFrame:
    rates = {}
    for currency, (last, beta) in _PER_EURO.items():
        specific = 0.004 * drivers.stress * _shocks(drivers.random)
        levels = _walk_to(last, -beta * drivers.returns + specific)
        rates[currency] = _traded(levels, "EUR", 4)
    return pd.DataFrame(rates)


def _implied_volatility(drivers: _Drivers) -> pd.DataFrame:
    """The index's, in percent."""
    daily = 0.6 * drivers.deviation + 0.0045
    noise = np.exp(0.02 * _shocks(drivers.random))
    return _traded(100 * np.sqrt(252) * daily * noise, "USD", 2).to_frame("SYN-INDEX")


def _curve(currency: str, common_moves: np.ndarray, random: np.random.RandomState) -> pd.DataFrame:
    """Rates in percent, from a level and a slope that walk to the currency's last short and long rate."""
    short_rate, long_rate = _CURVES[currency]
    level_walk = np.cumsum(0.8 * common_moves + 2e-4 * _shocks(random))
    slope_walk = np.cumsum(2.5e-4 * _shocks(random) - 0.5 * common_moves)
    level = long_rate + level_walk - level_walk[-1]
    slope = short_rate - long_rate + slope_walk - slope_walk[-1]
    rates = {}
    for tenor, years in _TENORS.items():
        rates[tenor] = _traded(100 * (level + slope * np.exp(-years / 3)), currency, 3)
    return pd.DataFrame(rates)


def _clustered(shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """GARCH(1,1) returns through the crisis, and each day's deviation for the day after."""
    shocks[_CRISIS : _CRISIS + len(_CRISIS_SHOCKS)] = _CRISIS_SHOCKS
    returns = np.empty_like(shocks)
    deviation = np.empty_like(shocks)
    variance = 0.008**2
    for day, shock in enumerate(shocks):
        if day == _CRISIS:
            variance = 0.02**2
        returns[day] = np.sqrt(variance) * shock
        variance = 0.04 * 0.008**2 + 0.09 * returns[day] ** 2 + 0.87 * variance
        deviation[day] = np.sqrt(variance)
    return returns, deviation


def _traded(levels: np.ndarray, currency: str, decimals: int) -> pd.Series:
    """The levels on the days when that currency's market is open."""
    holidays = [int(day.replace("-", "")) for day in _HOLIDAYS[currency]]
    closed = np.isin(100 * _DATES.month + _DATES.day, holidays)
    return pd.Series(levels.round(decimals), _DATES)[~closed]
