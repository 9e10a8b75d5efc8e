"""Whether the curve model's intervals cover known parameters: python -m experiments.curve_coverage [HISTORIES]"""

import sys

import numpy as np
import pandas as pd

import jaxrisk
from experiments.curve_reference import TENORS, first_factors, simulated_history, true_parameters

MONTHS = 360


def standard_scores(count: int, histories: int) -> pd.DataFrame:
    """By history and parameter, the estimate's miss in standard errors. A twentieth of the yields are missing."""
    curve = first_factors(count)
    truth = true_parameters(curve)
    rows = []
    for seed in range(histories):
        history = simulated_history(curve, MONTHS, seed)
        is_missing = np.random.default_rng([seed, 1]).random((MONTHS, len(TENORS))) < 0.05
        history[list(TENORS)] = history[list(TENORS)].mask(is_missing)
        fit = jaxrisk.calibrate(
            history, rates=TENORS, indices="Stocks", curve_factors=count, quotes="zero", bootstrap=0
        )
        assert fit.curve_model.status == "converged"
        estimates = fit.model.parameters
        rows.append((estimates - truth[estimates.index]) / np.sqrt(np.diag(fit.model.parameter_covariance)))
    return pd.DataFrame(rows)


def main() -> None:
    histories = int(sys.argv[1]) if sys.argv[1:] else 100
    coverage = {}
    for count in (1, 2, 3):
        is_covered = standard_scores(count, histories).abs() < 1.96
        coverage[count] = is_covered.mean().groupby("parameter").mean()
        coverage[count]["the worst one"] = is_covered.mean().min()
    print(f"The share of 95% intervals that cover the truth, on {histories} histories, by the number of factors")
    print(pd.DataFrame(coverage).round(3).to_string())


if __name__ == "__main__":
    main()
