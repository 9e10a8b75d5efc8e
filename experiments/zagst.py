"""Zagst's case study beside the paper's figures: python -m experiments.zagst [PATHS]

The paper gives neither today's yields nor its bond index's rule; jaxrisk/demo/outlook.toml has our choices.
"""

import sys
from importlib.resources import files

import numpy as np
import pandas as pd

import jaxrisk

PLAN = files("jaxrisk.demo") / "outlook.toml"
DEVIATIONS = [0.7352, 0.8469, 0.8303, 0.7953, 0.7594, 0.7222, 0.6808, 0.6436, 0.6110, 0.5907, 10.8924]
# Section 5, in percent, for years 1 to 5: without the forecast, and with it.
PAPER = {
    ("40% bonds", "return"): ([12.24, 11.99, 12.07, 12.21, 12.45], [12.24, 1.65, 4.88, 6.60, 7.77]),
    ("40% bonds", "below 4%"): ([21.1, 15.0, 10.3, 6.3, 4.6], [21.1, 69.3, 43.6, 30.3, 19.1]),
    ("40% bonds", "below 0%"): ([11.9, 5.5, 2.3, 0.9, 0.4], [11.9, 38.0, 15.7, 5.2, 2.2]),
    ("50% bonds", "return"): ([11.17, 10.98, 11.07, 11.22, 11.46], [11.17, 2.27, 4.96, 6.40, 7.40]),
    ("50% bonds", "below 4%"): ([20.9, 14.9, 10.1, 5.9, 4.2], [20.9, 67.5, 42.1, 28.6, 17.5]),
    ("50% bonds", "below 0%"): ([9.8, 3.8, 1.1, 0.7, 0.1], [9.8, 28.9, 11.2, 3.0, 1.1]),
    ("60% bonds", "return"): ([10.07, 9.93, 10.01, 10.17, 10.40], [10.07, 2.87, 5.02, 6.18, 7.00]),
    ("60% bonds", "below 0%"): ([8.2, 2.5, 0.7, 0.3, 0.1], [8.2, 20.1, 5.0, 0.9, 0.2]),
}


def conditional_deviations(model: jaxrisk.EconomyModel) -> pd.DataFrame:
    """Eq. 11: the volatility that each factor has left, given the shock to the European index."""
    correlation = model.correlation["Euro Stoxx"].drop("Euro Stoxx")
    ours = 100 * model.factors["sigma"][correlation.index] * np.sqrt(1 - correlation**2)
    return pd.DataFrame({"ours": ours, "paper": DEVIATIONS, "gap": ours - DEVIATIONS})


def our_figures(result: jaxrisk.OutlookResult) -> pd.DataFrame:
    below = result.shortfall["probability"].unstack("benchmark")
    return 100 * pd.DataFrame(
        {"return": result.figures["expected_return"], "below 4%": below[0.04], "below 0%": below[0.0]}
    )


def case_study(result: jaxrisk.OutlookResult) -> pd.DataFrame:
    ours = our_figures(result)
    rows = {
        (portfolio, figure, case, year): (ours.loc[(portfolio, case, year), figure], printed)
        for (portfolio, figure), cases in PAPER.items()
        for case, years in zip(("unconditional", "conditional"), cases, strict=True)
        for year, printed in enumerate(years, 1)
    }
    index = pd.MultiIndex.from_tuples(rows, names=["portfolio", "figure", "case", "year"])
    return pd.DataFrame([*rows.values()], index, ["ours", "paper"]).eval("gap = ours - paper")


def main() -> None:
    result = jaxrisk.simulate(str(PLAN), **({"paths": int(sys.argv[1])} if sys.argv[1:] else {}))
    print("Conditional standard deviations, in percent")
    print(
        conditional_deviations(jaxrisk.EconomyModel.load(str(PLAN).replace("outlook.toml", "zagst_model.json"))).round(
            4
        )
    )
    table = case_study(result)
    print(f"\nSection 5, in percent, on {result.record['settings']['paths']:,} paths")
    print(table[["ours", "paper"]].stack().unstack("year").round(2).to_string())
    print("\nLargest gaps, in points:", table["gap"].abs().groupby("figure").max().round(2).to_dict())
    print("\nThe mandate: least return with the forecast (2.5 or more), most chance below 4% without it")
    print("(under 25), and most chance of a loss with it (30 or less). In the paper, only 60% bonds passes.")
    for name, figures in our_figures(result).groupby("portfolio"):
        without, given = (figures.xs(case, level="case") for case in ("unconditional", "conditional"))
        worst = given["return"].min(), without["below 4%"].max(), given["below 0%"].max()
        passes = worst[0] >= 2.5 and worst[1] < 25 and worst[2] <= 30
        print(f"{name}: {worst[0]:.2f}, {worst[1]:.1f}, {worst[2]:.1f}: {'passes' if passes else 'fails'}")


if __name__ == "__main__":
    main()
