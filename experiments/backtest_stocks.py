"""Every method's record on 20 US stocks, 2000-2022: python -m experiments.backtest_stocks [REPORT_DIR]

The prices are those of skfolio's `load_sp500_dataset`. The book holds 50,000 dollars of each, every day.
"""

import sys

import pandas as pd
from skfolio.datasets import load_sp500_dataset

import jaxrisk

VARIANTS = {
    "filtered, fitted decay": {"method": "filtered", "decay": "fit"},
    "monte-carlo, Student-t 5": {"method": "monte-carlo", "degrees_of_freedom": 5},
}


def row(name: str, tests: pd.Series, daily: pd.DataFrame) -> str:
    by_year = daily["exception"].groupby(daily.index.year).sum()
    p_values = (f"{tests[p]:.3f}" if tests[p] >= 0.001 else "<0.001" for p in ("kupiec_p", "independence_p", "es_p"))
    worst = f"{by_year.max()} in {by_year.idxmax()}"
    decay = "" if pd.isna(tests["decay"]) else f"{tests['decay']:.3g}"
    return f"| {' | '.join((name, decay, str(tests['exceptions']), worst, *p_values))} | {tests['quantile_loss']:.0f} |"


def main() -> None:
    prices = load_sp500_dataset()
    book, period = pd.DataFrame({"id": prices.columns, "amount": 50_000}), {"start": "2000-01-01", "end": "2022-12-31"}
    result = jaxrisk.backtest(book, prices, compare=True, progress=True, **period)
    print(f"{result.days:,} days; {result.methods['expected_exceptions'].iloc[0]:.1f} exceptions expected\n")
    print("| Method | Decay | Exceptions | Worst year | Kupiec p | Clustering p | ES p | Quantile loss |")
    print("|---" * 8 + "|")
    for name, tests in result.methods.iterrows():
        print(row(name, tests, result.forecasts[name]))
    for name, settings in VARIANTS.items():
        variant = jaxrisk.backtest(book, prices, progress=True, **period, **settings)
        print(row(name, variant.methods.iloc[0], variant.daily))
    for folder in sys.argv[1:]:
        print(f"\nReport: {jaxrisk.write_report(result, folder)}")


if __name__ == "__main__":
    main()
