"""Every method's 99% VaR on eight real books, beside arch's: python -m experiments.tail_forecasts DATA_FOLDER

The folder holds the ECB's eurofxref-hist.csv, the Federal Reserve's FRB_H15.csv and the EIA's brent-daily.csv.
The stocks and their index are skfolio's.
"""

import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from arch import arch_model
from skfolio.datasets import load_sp500_dataset, load_sp500_index

import jaxrisk
from jaxrisk.core.measures.coverage_tests import chi_square_p, kupiec, quantile_losses

WINDOW = 1000
FIRST, LAST_OF_DESIGN, LAST = "2003-01-01", "2012-12-31", "2022-12-28"
METHODS = ("historical", "age-weighted", "filtered", "monte-carlo", "garch")
_ARCH_REFIT = 250
_ARCH_MODELS = {
    "arch GJR, t": {"o": 1, "dist": "t"},
    "arch GJR, skewed t": {"o": 1, "dist": "skewt"},
    "arch GARCH, t": {"dist": "t"},
}


class Book(NamedTuple):
    positions: pd.DataFrame
    market: Any
    is_linear: bool = True
    settings: dict[str, Any] | None = None


def books(folder: Path) -> dict[str, Book]:
    stocks = load_sp500_dataset()
    index = load_sp500_index().set_axis(["SPX"], axis=1)
    rates = jaxrisk.ExchangeRates(folder / "eurofxref-hist.csv", per="EUR")
    oil = jaxrisk.Prices(folder / "brent-daily.csv", name="Brent")
    curve = jaxrisk.Curve(
        folder / "FRB_H15.csv", currency="USD", quotes="par", unit="percent", exclude=["1M", "20Y", "30Y"]
    )

    def held(amounts: dict[str, float], **columns: Any) -> pd.DataFrame:
        return pd.DataFrame({"id": list(amounts), "amount": list(amounts.values())} | columns)

    majors = dict.fromkeys(("EUR", "JPY", "GBP", "CHF", "CAD"), 2e5)
    carry = {"AUD": 1e6, "NZD": 1e6, "JPY": -1e6, "CHF": -1e6}
    bonds = {"type": "bond", "coupon": 0.04, "maturity": ["2024-11-15", "2027-11-15", "2032-08-15"]}
    treasuries = pd.DataFrame({"id": ["2Y", "5Y", "10Y"], "quantity": 1e6} | bonds)
    return {
        "20 stocks": Book(held(dict.fromkeys(stocks, 5e4)), stocks),
        "long-short": Book(held(dict(zip(stocks, [1e5, -1e5] * 10, strict=True))), stocks),
        "3 stocks": Book(held(dict.fromkeys(("AAPL", "JPM", "XOM"), 3e5)), stocks),
        "5 currencies": Book(held(majors, type="cash", currency=list(majors)), rates),
        "carry trade": Book(held(carry, type="cash", currency=list(carry)), rates),
        "oil": Book(held({"Brent": 1e6}), oil),
        "Treasuries": Book(treasuries, curve, False, {"constant_maturity": True, "as_of": LAST}),
        "index options": Book(_short_strangles(index["SPX"]), [index, curve], False),
    }


def _short_strangles(closes: pd.Series) -> pd.DataFrame:
    """Sold each half year, with a year to run, and priced at the rolling historical volatility."""
    rows = []
    for start in pd.date_range("2002-12-01", LAST, freq="6MS"):
        date = closes.index[closes.index >= start][0]
        terms = {"date": date, "type": "option", "underlying": "SPX", "quantity": -1e6 / closes[date], "multiplier": 1}
        terms["expiry"] = date + pd.DateOffset(years=1)
        for right, moneyness in (("put", 0.95), ("call", 1.05)):
            rows.append(terms | {"id": right, "right": right, "strike": moneyness * closes[date]})
    return pd.DataFrame(rows)


def forecasts(book: Book, method: str, end: str = LAST, horizon: int = 1) -> pd.DataFrame:
    settings = {"window": WINDOW, "start": FIRST, "end": end, "horizon": horizon} | (book.settings or {})
    return jaxrisk.backtest(book.positions, book.market, method=method, **settings).daily[["var", "pnl"]]


def arch_forecasts(book: Book, tested: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """On a linear book's own past P&L. Each model takes its law's quantile, or that of its window's residuals."""
    first_window = jaxrisk.risk(book.positions, book.market, window=WINDOW, as_of="2002-12-31", greeks=False).pnl
    pnl = np.concatenate([first_window, tested["pnl"]])
    unit = first_window.std()
    found: dict[str, list[np.ndarray]] = {}
    for start in range(len(first_window), len(pnl), _ARCH_REFIT):
        known = min(start, WINDOW)
        sample = pnl[start - known : start + _ARCH_REFIT] / unit
        for name, terms in _ARCH_MODELS.items():
            model = arch_model(sample, mean="Zero", rescale=False, **terms)
            fit = model.fit(last_obs=known, disp="off", show_warning=False)
            deviations = unit * np.sqrt(fit.forecast(start=known - 1).variance.to_numpy()[:-1, 0])
            law = model.distribution
            found.setdefault(name, []).append(-deviations * law.ppf(0.01, fit.params[-law.num_params :].to_numpy()))
            found.setdefault(f"{name}, residuals", []).append(-deviations * np.nanquantile(fit.std_resid, 0.01))
    return {name: tested.assign(var=np.concatenate(parts)) for name, parts in found.items()}


def loss(daily: pd.DataFrame) -> float:
    return quantile_losses(daily["pnl"].to_numpy(), daily["var"].to_numpy(), 0.99).mean()


def _cell(daily: pd.DataFrame, reference: pd.DataFrame) -> str:
    """The loss over that of `reference`, and the exceptions, in bold if Kupiec rejects them at 1%."""
    exceptions = (-daily["pnl"] > daily["var"]).to_numpy()
    mark = "**" if chi_square_p(kupiec(exceptions, 0.99), 1) < 0.01 else ""
    return f"{loss(daily) / loss(reference):.3f}, {mark}{exceptions.sum()}{mark}"


def _pooled(by_book: list[dict[str, pd.DataFrame]], method: str, period: slice) -> float:
    return np.mean([loss(each[method][period]) / loss(each["filtered"][period]) for each in by_book])


def main(folder: Path) -> None:
    print(f"| Book | Days | {' | '.join(METHODS)} |\n{'|---' * (len(METHODS) + 2)}|")
    linear = []
    for name, book in books(folder).items():
        daily = {method: forecasts(book, method) for method in METHODS}
        cells = (_cell(daily[method], daily["filtered"]) for method in METHODS)
        print(f"| {name} | {len(daily['garch']):,} | {' | '.join(cells)} |", flush=True)
        if book.is_linear:
            linear.append(daily | arch_forecasts(book, daily["garch"]))
    periods = {"2003-2012": slice(LAST_OF_DESIGN), "2013-2022": slice("2013-01-01", None), "All": slice(None)}
    print(f"\n| Method | {' | '.join(periods)} |\n|---|---|---|---|")
    for method in linear[0]:
        print(f"| {method} | {' | '.join(f'{_pooled(linear, method, period):.3f}' for period in periods.values())} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
