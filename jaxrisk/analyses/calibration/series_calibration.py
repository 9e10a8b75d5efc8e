"""The calibration of the paper's model, in which each series is a process of its own."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxrisk.analyses.calibration.calibration_tables import estimate_notes, estimate_table
from jaxrisk.analyses.calibration.curve_model_fit import CurveModelFit
from jaxrisk.analyses.calibration.estimate_covariance import MOST_FACTORS, estimate_covariance
from jaxrisk.analyses.calibration.parameter_fits import (
    PARAMETERS,
    Estimator,
    SampleFit,
    bootstrap_bias,
    bootstrap_fits,
    fit_sample,
    refitted_vectors,
)
from jaxrisk.economy.calibration_sample import Sample
from jaxrisk.economy.economy_model import EconomyModel

_TOO_MANY_FACTORS = f"With over {MOST_FACTORS} factors, the estimates' covariance and refits are too large to keep."


class Fitted(NamedTuple):
    """What the calibration of either model gives. `CalibrationResult` describes the tables."""

    model: EconomyModel
    estimates: pd.DataFrame
    residuals: pd.DataFrame
    """By period and series; NaN in gaps."""
    refits: pd.DataFrame
    notes: list[str]
    history: pd.DataFrame
    curve_model: CurveModelFit | None = None


def calibrate_series(sample: Sample, estimator: Estimator, options: dict[str, Any]) -> Fitted:
    fit = fit_sample(sample, estimator)
    estimates = estimate_table(sample, fit)
    notes = [*estimate_notes(estimates, sample.step), *fit.notes]
    model = _model(sample, fit, estimates, options)
    labels = model.parameters.index
    is_small = len(sample.factors) <= MOST_FACTORS
    if is_small:
        covariance = estimate_covariance(sample, fit, estimator.scheme)
        model = replace(model, parameter_covariance=pd.DataFrame(covariance, labels, labels))
    else:
        notes.append(_TOO_MANY_FACTORS)

    vectors = np.zeros((0, len(labels)))
    if options["bootstrap"] and (is_small or options["rates"]):
        refits = bootstrap_fits(sample, estimator, fit.economy, options["bootstrap"], options["seed"])
        if options["rates"]:
            estimates = estimates.join(bootstrap_bias(sample, estimator, fit.economy, refits))
        if is_small:
            vectors = refitted_vectors(sample, estimator, fit.economy, refits, options["seed"])
    if options["correct_bias"]:
        corrected = _corrected(model, estimates)
        vectors = vectors + (corrected.parameters - model.parameters).to_numpy()
        model = corrected
    residuals = pd.DataFrame(fit.residuals, columns=sample.factors.index)
    return Fitted(model, estimates, residuals, refit_table(vectors, labels), notes, sample.levels)


def refit_table(vectors: np.ndarray, labels: pd.Index) -> pd.DataFrame:
    """By the number of each history. One whose fit failed is left out."""
    return pd.DataFrame(vectors, pd.RangeIndex(1, len(vectors) + 1, name="history"), labels).dropna()


def fitted_period(levels: pd.DataFrame, frequency: str) -> str:
    dates = levels.index.date
    return f"{frequency} data, {dates[0]} to {dates[-1]}"


def _model(sample: Sample, fit: SampleFit, estimates: pd.DataFrame, options: dict[str, Any]) -> EconomyModel:
    factors = sample.factors.join(estimates[PARAMETERS])
    description = f"Fitted by {options['method']} on {fitted_period(sample.levels, options['frequency'])}"
    if options["correct_bias"]:
        description += ", corrected for bias"
    return EconomyModel(
        factors=factors[["kind", "start", *PARAMETERS, "tenor", "currency"]],
        correlation=pd.DataFrame(fit.economy.correlation, factors.index, list(factors.index)),
        scheme=options["scheme"],
        description=f"{description}.",
    )


def _corrected(model: EconomyModel, estimates: pd.DataFrame) -> EconomyModel:
    factors = model.factors.copy()
    is_yield = factors["kind"] == "yield"
    factors.loc[is_yield, ["theta", "a"]] = estimates.loc[is_yield, ["theta_corrected", "a_corrected"]].to_numpy()
    return replace(model, factors=factors)
