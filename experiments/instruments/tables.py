"""A made-up market with every kind of factor, in decimals. Rates are negative in CHF and JPY."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import jaxrisk

TODAY = "2024-03-28"
_TENORS = ("3M", "1Y", "2Y", "5Y", "10Y", "30Y")
_EXPIRIES = ("73D", "1Y", "3Y")


def _grid(rows: tuple[str, ...], columns: tuple[str, ...], level: float, by_row: float, across: float) -> dict:
    return {
        f"{row} {column}": level * (1 + by_row * n + across * m + 0.02 * m * m)
        for n, row in enumerate(rows)
        for m, column in enumerate(columns)
    }


def _curve(short: float, long: float) -> dict[str, float]:
    return dict(zip(_TENORS, np.linspace(short, long, len(_TENORS)), strict=True))


# Today's levels, and the deviation of a day's move.
BY_RATIO = {
    "prices": (
        {
            "A": 100,
            "B": 40,
            "C": 250,
            "D": 900,
            "OIL": 80,
            "EURUSD": 1.1,
            "CHFUSD": 1.15,
            "JPYUSD": 0.007,
            "GBPUSD": 1.25,
        },
        0.012,
    ),
    "volatility": ({"A": 0.2, "D": 0.35, "OIL": 0.4, "EURUSD": 0.09, "CHFJPY": 0.12, "GBPUSD": 0.1}, 0.03),
    "B vol": (_grid(_EXPIRIES, ("80%", "97%", "120%"), 0.4, -0.03, -0.12), 0.02),
    "C vol": (_grid(_EXPIRIES, ("200", "260", "300"), 0.3, 0.05, -0.1), 0.02),
    "USD cap": ({"1Y": 0.2, "10Y": 0.26}, 0.02),
    "EUR cap": (_grid(("1Y", "5Y"), ("-1%", "2%", "4%"), 0.007, 0.1, 0.1), 0.02),
    "CHF cap": ({"5Y": 0.006}, 0.02),
    "USD swaption": (_grid(("1Y", "5Y"), ("2Y", "10Y"), 0.25, -0.1, -0.05), 0.02),
    "EUR swaption": (_grid(("1Y", "5Y"), ("2Y", "10Y"), 0.009, -0.1, -0.05), 0.02),
    "CHF swaption": ({"1Y 5Y": 0.3}, 0.02),
    "ACME spread": ({"1Y": 0.005, "3Y": 0.009, "5Y": 0.013, "10Y": 0.017}, 0.02),
    "JUNK spread": ({"1Y": 0.25, "5Y": 0.19}, 0.01),
    "BBB spread": ({"2Y": 0.011, "10Y": 0.019}, 0.02),
    "D spread": ({"5Y": 0.025}, 0.02),
    "ACME correlation": ({"3%": 0.25, "7%": 0.38, "15%": 0.55}, 0.01),
}
BY_DIFFERENCE = {
    "USD": (_curve(0.053, 0.04), 3e-4),
    "EUR": (_curve(0.01, 0.03), 3e-4),
    "CHF": (_curve(-0.009, 0.002), 2e-4),
    "JPY": ({"10Y": -0.004}, 1e-4),
    "EUR EURIBOR": (_curve(0.013, 0.032), 3e-4),
    "GBP": (_curve(0.05, 0.038), 3e-4),
    "GBP basis": (_curve(-0.001, -0.004), 5e-5),
    "dividends": ({"A": 0.03, "D": 0.02}, 1e-4),
    "HICP": ({"1Y": -0.002, "5Y": 0.021, "10Y": 0.024}, 2e-4),
}
RATE_MODELS = {
    "USD cap": ("lognormal", 0.0),
    "EUR cap": ("normal", 0.0),
    "CHF cap": ("normal", 0.0),
    "USD swaption": ("lognormal", 0.0),
    "EUR swaption": ("normal", 0.0),
    "CHF swaption": ("lognormal", 0.03),
}
CREDITS = {
    "ACME": ("USD", "cds", 0.4),
    "JUNK": ("CHF", "cds", 0.25),
    "BBB": ("EUR", "zero", 0.0),
    "D": ("JPY", "zero", 0.0),
}


@dataclass
class Tables:
    quotes: dict[str, pd.DataFrame]
    fixings: pd.DataFrame
    """Of floating rates, by weekday."""
    index: pd.Series
    """Of HICP, by month."""

    @staticmethod
    def make(days: int, seed: int = 0) -> "Tables":
        random = np.random.default_rng(seed)
        dates = pd.bdate_range(end=TODAY, periods=days)
        quotes = {}
        for name, (today, deviation) in (BY_RATIO | BY_DIFFERENCE).items():
            steps = random.standard_normal((days, 1)) + 0.4 * random.standard_normal((days, len(today)))
            # Levels revert, so that a long history stays free of arbitrage.
            path = _reverting(deviation * steps)
            levels = np.exp(path) * list(today.values()) if name in BY_RATIO else path + list(today.values())
            quotes[name] = pd.DataFrame(levels, dates, list(today))
        past = pd.bdate_range(end=TODAY, periods=days + 300)
        wiggle = 1e-3 * np.sin(np.arange(len(past)) / 9)
        fixings = pd.DataFrame(
            {"EURIBOR": 0.012 + wiggle, "SOFR": 0.052 - wiggle, "SARON": -0.008 + wiggle, "SONIA": 0.05 + wiggle}, past
        )
        months = pd.date_range("2015-01-01", "2024-01-01", freq="MS")
        return Tables(
            quotes, fixings, pd.Series(100 * np.exp(np.cumsum(random.normal(0.002, 0.002, len(months)))), months)
        )

    def sources(self) -> list:
        quotes = self.quotes
        return [
            quotes["prices"].drop(columns="OIL"),
            jaxrisk.Prices(quotes["prices"][["OIL"]], risk_class="commodity"),
            jaxrisk.Volatility(quotes["volatility"]),
            *(jaxrisk.Volatility(quotes[f"{name} vol"], underlying=name) for name in "BC"),
            jaxrisk.Dividends(quotes["dividends"]),
            *(jaxrisk.Curve(quotes[code], currency=code) for code in ("USD", "EUR", "CHF", "JPY", "GBP")),
            jaxrisk.Curve(quotes["GBP basis"], currency="GBP", quotes="zero-basis"),
            jaxrisk.Curve(quotes["EUR EURIBOR"], currency="EUR", name="EURIBOR"),
            *(
                jaxrisk.RateVolatility(quotes[name], currency=name[:3], instrument=name[4:], model=model, shift=shift)
                for name, (model, shift) in RATE_MODELS.items()
            ),
            *(
                jaxrisk.CreditCurve(
                    quotes[f"{name} spread"], name=name, currency=code, quotes=kind, recovery=recovery, unit="decimal"
                )
                for name, (code, kind, recovery) in CREDITS.items()
            ),
            jaxrisk.BaseCorrelation(quotes["ACME correlation"], name="ACME"),
            jaxrisk.Inflation(quotes["HICP"], name="HICP"),
            jaxrisk.Fixings(self.fixings),
            jaxrisk.Fixings(self.index, name="HICP"),
        ]

    def scenario(self, back: int | None, horizon: int, days: int | None = None) -> dict[str, pd.Series]:
        """Today's quotes after the move that ended `back` dates ago, or its first `days`; with None, as they are."""
        found = {}
        for name, table in self.quotes.items():
            table = table / (1 - table) if name.endswith("correlation") else table
            level = table.iloc[-1]
            if back is not None:
                start = len(table) - 1 - back - horizon
                before = table.iloc[start]
                after = table.iloc[start + (horizon if days is None else days)]
                level = level * after / before if name in BY_RATIO else level + after - before
            found[name] = level / (1 + level) if name.endswith("correlation") else level
        return found


def _reverting(steps: np.ndarray) -> np.ndarray:
    """A path that ends at zero."""
    path = steps.copy()
    for day in range(1, len(path)):
        path[day] += 0.95 * path[day - 1]
    return path - path[-1]
