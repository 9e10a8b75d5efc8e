"""Errors from calibration by gradients, beside the bootstrap's: python -m experiments.calibration_error

A model is fitted to a generated monthly history. Every figure is worked out again, on the same draws, under each of
the bootstrap's refits.
"""

from typing import Any

import numpy as np
import pandas as pd

import jaxrisk

REFITS = 100
PATHS = 5_000


def calibration(years: int, refits: int) -> jaxrisk.CalibrationResult:
    """Of a yield that reverts to 4% and of two indices, whose shocks have correlations of a third."""
    months = 12 * years
    random = np.random.default_rng(5)
    shocks = random.multivariate_normal(np.zeros(3), (1 + 2 * np.eye(3)) / 3, months) / np.sqrt(12)
    yields = np.full(months, 0.04)
    for month in range(1, months):
        yields[month] = yields[month - 1] + 0.5 * (0.04 - yields[month - 1]) / 12 + 0.01 * shocks[month, 0]
    indices = 100 * np.exp(np.cumsum(np.array([0.07, 0.06]) / 12 + shocks[:, 1:] * [0.18, 0.16], axis=0))
    dates = pd.date_range(end="2024-12-31", periods=months, freq="ME")
    history = pd.DataFrame({"5Y": yields, "Stocks": indices[:, 0], "Gold": indices[:, 1]}, dates)
    return jaxrisk.calibrate(history, rates="5Y", indices=["Stocks", "Gold"], bootstrap=refits)


def plan(model: jaxrisk.EconomyModel, paths: int = PATHS) -> dict[str, Any]:
    return {
        "model": model,
        "paths": paths,
        "horizons": [1],
        "steps_per_year": 4,
        "forecast": [{"factor": "5Y", "end": 1, "level": 0.05}],
        "asset": [{"name": "Bonds", "type": "bonds", "factors": ["5Y"]}],
        "portfolio": [{"name": "mix", "weights": {"Bonds": 0.4, "Stocks": 0.4, "Gold": 0.2}}],
    }


def outlook_errors(fit: jaxrisk.CalibrationResult, paths: int = PATHS) -> pd.DataFrame:
    def figures(refit: pd.Series) -> pd.Series:
        result = jaxrisk.simulate(plan(fit.model.with_parameters(refit), paths))
        return pd.concat([result.figures.iloc[-1], result.shortfall.iloc[-1]])

    found = jaxrisk.simulate(plan(fit.model, paths), sensitivities=1).uncertainty
    return _beside(found.figures.loc["mix"].loc["conditional"].loc[1], fit.refits.apply(figures, axis=1))


def weight_errors(fit: jaxrisk.CalibrationResult, paths: int = PATHS, **mandate: Any) -> pd.DataFrame:
    def weights(refit: pd.Series) -> pd.Series:
        return jaxrisk.optimize(plan=plan(fit.model.with_parameters(refit), paths), **mandate).weights

    found = jaxrisk.optimize(plan=plan(fit.model, paths), uncertainty=True, **mandate).uncertainty
    return _beside(found.figures, fit.refits.apply(weights, axis=1))


def _beside(by_gradients: pd.DataFrame, by_refit: pd.DataFrame) -> pd.DataFrame:
    table = by_gradients.assign(bootstrap_se=by_refit.std())
    return table.assign(ratio=table["calibration_se"] / table["bootstrap_se"])


def main() -> None:
    fit = calibration(30, REFITS)
    print(outlook_errors(fit).round(4), flush=True)
    print(f"Least ES\n{weight_errors(fit, minimize='es').round(4)}", flush=True)


if __name__ == "__main__":
    main()
