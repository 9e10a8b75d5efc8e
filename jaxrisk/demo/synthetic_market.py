"""A synthetic market with fat tails, volatility clusters, one crisis and national holidays."""

import numpy as np
import pandas as pd

_DATES = pd.bdate_range("2023-01-02", "2025-12-31", name="date")
_CRISIS = _DATES.searchsorted(pd.Timestamp("2024-10-07"))
_CRISIS_SHOCKS = (-2.4, -2.8, 0.9, -2.5, -1.1, 0.9, -1.4)  # in standard deviations, on successive days
_HOLIDAYS = {
    "USD": ("01-01", "06-19", "07-04", "11-11", "12-25"),
    "EUR": ("01-01", "05-01", "12-25", "12-26"),
    "GBP": ("01-01", "05-06", "08-26", "12-25", "12-26"),
    "JPY": ("01-01", "01-02", "01-03", "02-11", "04-29", "05-03", "11-03"),
}
# Currency, last price, beta and own daily volatility. The index has no risk of its own.
_STOCKS = {
    "SYN-INDEX": ("USD", 5000, 1.0, 0.0),
    "SYN-CHIPS": ("USD", 182, 1.5, 0.014),
    "SYN-BANK": ("USD", 64, 1.2, 0.009),
    "SYN-RETAIL": ("USD", 97, 0.7, 0.008),
    "SYN-NEWCO": ("USD", 31, 1.6, 0.020),
    "SYN-FUND": ("USD", 245, 0.9, 0.003),
    "SYN-AUTO": ("EUR", 78, 1.1, 0.011),
    "SYN-PHARMA": ("EUR", 121, 0.5, 0.009),
    "SYN-MINER": ("GBP", 2350, 1.0, 0.013),
    "SYN-ROBOT": ("JPY", 4300, 0.8, 0.012),
}
_LISTED = {"SYN-NEWCO": "2025-06-02"}
_PER_EURO = {"USD": (1.10, -0.15), "GBP": (0.85, 0.0), "JPY": (162.0, -0.35)}  # last rate and beta, inverted
_CURVES = {"USD": (0.042, 0.045), "EUR": (0.020, 0.030)}  # last short and long rate
_TENORS = {"3M": 0.25, "6M": 0.5, "1Y": 1, "2Y": 2, "5Y": 5, "10Y": 10, "30Y": 30}


def synthetic_market() -> dict[str, pd.DataFrame]:
    """The market's tables by file name; the same on every call."""
    random = np.random.RandomState(11)  # unlike Generator, its stream is frozen across NumPy releases

    def shocks() -> np.ndarray:
        return random.standard_t(5, len(_DATES)) * np.sqrt(3 / 5)

    market, deviation = _clustered(shocks())
    stress = np.sqrt(deviation / deviation.mean())

    def walk(last: float, steps: np.ndarray) -> np.ndarray:
        return last * np.exp(np.cumsum(steps) - steps.sum())

    prices = {
        name: _traded(walk(last, 4e-4 + beta * market + own * stress * shocks()), currency, 2)[_LISTED.get(name) :]
        for name, (currency, last, beta, own) in _STOCKS.items()
    }
    rates = {
        code: _traded(walk(last, -beta * market + 0.004 * stress * shocks()), "EUR", 4)
        for code, (last, beta) in _PER_EURO.items()
    }
    implied = 100 * np.sqrt(252) * (0.6 * deviation + 0.0045) * np.exp(0.02 * shocks())
    tables = {
        "synthetic_prices.csv": pd.DataFrame(prices),
        "synthetic_fx.csv": pd.DataFrame(rates),
        "synthetic_volatility.csv": _traded(implied, "USD", 2).to_frame("SYN-INDEX"),
    }
    common = 4e-4 * stress * shocks() + 0.012 * market
    for code, (short, long) in _CURVES.items():
        level, slope = np.cumsum(0.8 * common + 2e-4 * shocks()), np.cumsum(2.5e-4 * shocks() - 0.5 * common)
        level, slope = long + level - level[-1], short - long + slope - slope[-1]
        curve = {name: _traded(100 * (level + slope * np.exp(-t / 3)), code, 3) for name, t in _TENORS.items()}
        tables[f"synthetic_rates_{code.lower()}.csv"] = pd.DataFrame(curve)
    return tables


def _clustered(shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """GARCH(1,1) returns through the crisis, and each day's deviation for the day after."""
    shocks[_CRISIS : _CRISIS + len(_CRISIS_SHOCKS)] = _CRISIS_SHOCKS
    returns, deviation, variance = np.empty_like(shocks), np.empty_like(shocks), 0.008**2
    for day, shock in enumerate(shocks):
        variance = 0.02**2 if day == _CRISIS else variance
        returns[day] = np.sqrt(variance) * shock
        variance = 0.04 * 0.008**2 + 0.09 * returns[day] ** 2 + 0.87 * variance
        deviation[day] = np.sqrt(variance)
    return returns, deviation


def _traded(levels: np.ndarray, currency: str, decimals: int) -> pd.Series:
    """The levels on the days when that currency's market is open."""
    closed = [int(day.replace("-", "")) for day in _HOLIDAYS[currency]]
    return pd.Series(levels.round(decimals), _DATES)[~np.isin(100 * _DATES.month + _DATES.day, closed)]


def further_tables(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Returns, and the quotes that derivatives need, which move with the tables of `synthetic_market`."""
    random, fear = np.random.RandomState(12), np.log(tables["synthetic_volatility.csv"]["SYN-INDEX"])

    def quotes(levels: dict[str, float], beta: float, noise: float) -> pd.DataFrame:
        shocks = random.standard_normal((len(fear), 1)) + 0.2 * random.standard_normal((len(fear), len(levels)))
        shocks[0] = 0
        path = (
            pd.DataFrame(noise * shocks / 0.02, fear.index, list(levels))
            .ewm(alpha=0.02, adjust=False)
            .mean()
            .add(beta * fear, axis=0)
        )
        return (np.exp(path - path.iloc[-1]) * list(levels.values())).round(3)

    smile = {
        f"{expiry} {strike}%": 36 - 2 * n - (strike - 100) / 6
        for n, expiry in enumerate(("3M", "1Y"))
        for strike in (80, 100, 120)
    }
    spreads = {
        f"SYN-{name} {years}Y": level * (0.6 + 0.08 * years)
        for name, level in (("BANK", 95), ("POOL", 65))
        for years in (1, 3, 5, 10)
    }
    months = pd.date_range("2020-01-01", "2025-11-01", freq="MS", name="date")
    return {
        "synthetic_returns.csv": tables["synthetic_prices.csv"]
        .drop(columns=list(_LISTED))
        .dropna()
        .pct_change()
        .iloc[1:]
        .round(6),
        "synthetic_ibor.csv": (tables["synthetic_rates_eur.csv"].drop(columns="3M") + 0.15).round(3),
        "synthetic_surface.csv": quotes(smile, 0.5, 0.01),
        "synthetic_swaptions.csv": quotes({"1Y 2Y": 105, "1Y 10Y": 92, "5Y 2Y": 96, "5Y 10Y": 88}, 0.2, 0.008),
        "synthetic_caps.csv": quotes({"2Y 2%": 62, "2Y 4%": 74, "10Y 2%": 70, "10Y 4%": 80}, 0.2, 0.008),
        "synthetic_spreads.csv": quotes(spreads, 0.5, 0.012),
        "synthetic_correlations.csv": quotes({"3%": 42, "7%": 52, "15%": 64}, 0.1, 0.004),
        "synthetic_inflation.csv": quotes({"2Y": 1.9, "5Y": 2.0, "10Y": 2.15}, -0.1, 0.006),
        "synthetic_cpi.csv": pd.DataFrame(
            {"SYN-CPI": 100 * np.exp(np.cumsum(random.normal(0.0018, 0.001, len(months))))}, months
        ).round(2),
    }
