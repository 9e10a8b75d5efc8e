"""A fit's estimates and the tests of its residuals as tables, and the notes on weak estimates."""

import numpy as np
import pandas as pd

from jaxrisk.analyses.calibration.parameter_fits import PARAMETERS, SampleFit
from jaxrisk.core.vasicek import residual_tests
from jaxrisk.economy.calibration_sample import Sample
from jaxrisk.errors import listing

_DICKEY_FULLER = 2.86
"""The 5% point of a over its standard error under a random walk, which Student's t does not give."""


def estimate_table(sample: Sample, fit: SampleFit) -> pd.DataFrame:
    economy = fit.economy
    a = economy.a + 0.0  # turns -0.0 into 0.0
    table = sample.factors[["kind", "start"]].assign(theta=economy.theta, a=a, sigma=economy.sigma)
    table[[f"{name}_se" for name in PARAMETERS]] = fit.standard_errors.T
    return with_mean_reversion(table).assign(moves=sample.levels.diff().count())


def with_mean_reversion(table: pd.DataFrame) -> pd.DataFrame:
    """A table of `theta`, `a` and `a_se`, with the columns that follow from them."""
    positive_a = table["a"].where(table["a"] > 0)
    insignificant = positive_a < _DICKEY_FULLER * table["a_se"]
    return table.assign(
        level=table["theta"] / positive_a,
        half_life=np.log(2) / positive_a,
        mean_reversion=np.select([positive_a.isna(), insignificant], ["none", "not significant"], "significant"),
    )


def estimate_notes(estimates: pd.DataFrame, step: float) -> list[str]:
    """`step` is the length of a period, in years."""
    yields = estimates[estimates["kind"] == "yield"]
    weaknesses = {
        "no mean reversion, so it is a random walk with drift and has no long-run level": yields["a"] == 0,
        "no mean reversion: with a negative a, it drifts away ever faster": yields["a"] < 0,
        "its mean reversion cannot be told from none at the 5% level": yields["mean_reversion"] == "not significant",
        "it reverts within one period, so a and sigma are poorly known; use a higher frequency": yields["a"] * step > 2,
        "it never moves": estimates["sigma"] == 0,
    }
    notes = []
    for text, applies in weaknesses.items():
        if applies.any():
            notes.append(f"{listing(applies.index[applies], 12)}: {text}.")
    return notes


def residual_test_table(all_residuals: pd.DataFrame, lags: int) -> pd.DataFrame:
    """By factor and test: Jarque-Bera's of normality, and one of autocorrelation at each lag."""
    rows = []
    for name, residuals in zip(all_residuals.columns, all_residuals.to_numpy().T, strict=True):
        skewness, kurtosis, statistic, p = residual_tests.normality(residuals)
        rows.append((name, "normality", statistic, p, skewness, kurtosis, np.nan))
        for lag in range(1, lags + 1):
            coefficient, statistic, p = residual_tests.autocorrelation(residuals, lag)
            rows.append((name, f"autocorrelation at lag {lag}", statistic, p, np.nan, np.nan, coefficient))
    columns = ["factor", "test", "statistic", "p", "skewness", "excess_kurtosis", "coefficient"]
    table = pd.DataFrame(rows, columns=columns)
    conditions = [table["p"] < 0.01, table["p"] < 0.05, table["p"].isna()]
    table["verdict"] = np.select(conditions, ["rejected at 1%", "rejected at 5%", "not testable"], "passes")
    return table.set_index(["factor", "test"])
