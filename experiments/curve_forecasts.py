"""The curve model on real yields, in and out of sample: python -m experiments.curve_forecasts FOLDER [REPORT_DIR]

FOLDER holds the Federal Reserve's FRB_H15.csv, and the ECB's AAA spot rates as ecb_aaa_spot_3M.csv, _1Y, _5Y, _10Y
and _30Y. Each December every model is fitted on all months until then. Each month it forecasts the zero yields from
that month's curve. Errors are a ratio to those of a random walk, which forecasts no change.
"""

import sys
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

import jaxrisk
from experiments.calibrate_real import ECB_TENORS
from experiments.curve_reference import TENORS

HORIZONS = np.array([1, 6, 12])  # months
MODELS = {"paper's": {}, **{f"curve, {count}": {"curve_factors": count, "quotes": "zero"} for count in (1, 2, 3)}}


class Study(NamedTuple):
    files: list[Path]
    settings: dict[str, Any]
    first_fit: str


def studies(folder: Path) -> dict[str, Study]:
    us = {"rates": list(TENORS), "quotes": "par", "start": "1994-01-01", "end": "2023-12-31"}
    euro = {"rates": ECB_TENORS, "quotes": "zero", "end": "2024-12-31"}
    return {
        "us": Study([folder / "FRB_H15.csv"], us, "2005-12-31"),
        "euro": Study([folder / f"ecb_aaa_spot_{tenor}.csv" for tenor in ECB_TENORS], euro, "2015-12-31"),
    }


@jax.jit
def expected_yields(economy: jaxrisk.Economy) -> jax.Array:
    """(horizons, tenors)"""
    return jaxrisk.economy_moments(economy, HORIZONS / 12)[0]


def squared_errors(yields: pd.DataFrame, first_fit: str) -> pd.DataFrame:
    """By date, and by model and horizon: the mean over the tenors."""
    origins = yields.index[yields.index.get_loc(first_fit) : -HORIZONS.max()]
    rows = {}
    for date in origins:
        today = yields.loc[date].to_numpy()
        if date.month == 12:
            past = yields.loc[:date]
            fits = {name: jaxrisk.calibrate(past, rates=past.columns, bootstrap=0, **MODELS[name]) for name in MODELS}
        forecasts = {"random walk": today}
        for name, fit in fits.items():
            with jax.enable_x64(True):
                forecasts[name] = np.asarray(expected_yields(fit.model.economy_at(fit.model.parameters, today)))
        outcomes = yields.iloc[yields.index.get_loc(date) + HORIZONS].to_numpy()
        errors = {name: pd.Series(((outcomes - each) ** 2).mean(axis=1), HORIZONS) for name, each in forecasts.items()}
        rows[date] = pd.concat(errors)
    return pd.DataFrame(rows).T


def against_random_walk(squares: pd.DataFrame) -> pd.DataFrame:
    """The ratio of root mean square errors, and its standard error by Newey-West over twice the horizon."""
    cells = {}
    for name, horizon in squares.columns:
        own, of_walk = squares[name, horizon].to_numpy(), squares["random walk", horizon].to_numpy()
        ratio = np.sqrt(own.mean() / of_walk.mean())
        influence = ratio * (own / own.mean() - of_walk / of_walk.mean()) / 2
        lags = np.abs(np.subtract.outer(np.arange(len(own)), np.arange(len(own))))
        error = np.sqrt(influence @ np.maximum(1 - lags / (2 * horizon), 0) @ influence) / len(own)
        text = f"{1e4 * np.sqrt(own.mean()):.0f}bp" if name == "random walk" else f"{ratio:.3f} ({error:.3f})"
        cells[name, horizon] = text
    return pd.Series(cells).unstack()


def main() -> None:
    for name, study in studies(Path(sys.argv[1])).items():
        result = jaxrisk.calibrate(study.files, curve_factors=3, unit="percent", bootstrap=0, **study.settings)
        fit = result.curve_model
        print(f"\n{name}: {result.model.description} It is {fit.status}.")
        print(fit.factors.round(4).to_string(), fit.comparison.round(1).to_string(), sep="\n")
        print("Root mean square fitting errors in bp:", (1e4 * fit.errors["rms"]).round(1).to_dict())
        squares = squared_errors(result.history, study.first_fit)
        print(f"{len(squares)} forecasts from {study.first_fit}, by the months ahead")
        print(against_random_walk(squares).to_string())
        for folder in sys.argv[2:]:
            jaxrisk.write_report(result, Path(folder) / name)


if __name__ == "__main__":
    main()
