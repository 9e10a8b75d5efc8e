"""A backtest beside a pandas loop over days: python -m experiments.benchmarks.backtest"""

import numpy as np
import pandas as pd

import jaxrisk
from experiments.benchmarks.timing import race, report

DAYS, STOCKS, WINDOW = 5_000, 100, 500


def pandas_loop(quantities: pd.Series, prices: pd.DataFrame) -> pd.DataFrame:
    """Returns, exposures and outcomes are worked out once, outside the loop. It runs no statistical test."""
    returns, exposures, rows = prices.pct_change(), prices * quantities, []
    for day in range(WINDOW, len(prices) - 1):
        pnl = returns.iloc[day - WINDOW + 1 : day + 1] @ exposures.iloc[day]
        worst = pnl.sort_values().iloc[: WINDOW // 100]
        rows.append((-worst.iloc[-1], -worst.mean()))
    return pd.DataFrame(rows, prices.index[WINDOW + 1 :], ["var", "es"]).assign(pnl=prices.diff() @ quantities)


def main() -> None:
    random, dates = np.random.default_rng(1), pd.bdate_range("2001-01-01", periods=DAYS + WINDOW + 1)
    steps = 0.006 * random.standard_t(4, (len(dates), 1)) + 0.01 * random.standard_t(4, (len(dates), STOCKS))
    prices = pd.DataFrame(100 * np.exp(np.cumsum(steps, axis=0)), dates, [f"S{n}" for n in range(STOCKS)])
    quantities = pd.Series(random.integers(-50, 200, STOCKS), prices.columns, float, "quantity")
    book = quantities.rename_axis("id").reset_index()
    times = race(7, ours=lambda: jaxrisk.backtest(book, prices).daily, theirs=lambda: pandas_loop(quantities, prices))
    ours, theirs = times["ours"], times["theirs"]
    np.testing.assert_allclose(ours.result[theirs.result.columns], theirs.result, rtol=1e-9, atol=1e-6)
    report(
        "5,000 days of 100 stocks, DataFrames to tests",
        ours.median,
        "pandas loop",
        theirs.median,
        "10x",
        f"first call {ours.first:.1f} s",
    )


if __name__ == "__main__":
    main()
