"""The calibration of a model of the whole curve, and of the indices beside it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.analyses.calibration.curve_covariance import curve_covariance
from jaxrisk.analyses.calibration.curve_likelihood import CurveLikelihood, Estimate, Maximum
from jaxrisk.analyses.calibration.curve_model_fit import CurveModelFit
from jaxrisk.analyses.calibration.curve_notes import curve_notes, failed_refit_notes, persistent_errors
from jaxrisk.analyses.calibration.curve_sample import CurveSample
from jaxrisk.analyses.calibration.curve_tables import comparison_table, curve_model_fit, state_table
from jaxrisk.analyses.calibration.curve_vectors import estimate_vector, one_of, refitted_vectors
from jaxrisk.analyses.calibration.estimate_covariance import MOST_FACTORS as MOST_STATES
from jaxrisk.analyses.calibration.series_calibration import Fitted, fitted_period, refit_table
from jaxrisk.core.vasicek.curve_coordinates import MOST_FACTORS
from jaxrisk.core.vasicek.curve_filter import Panel
from jaxrisk.core.vasicek.curve_search import Described
from jaxrisk.economy.curve_parameters import factors_today
from jaxrisk.economy.economy_model import EconomyModel
from jaxrisk.errors import InputError, counted
from jaxrisk.programs.workers import in_parallel
from jaxrisk.progress import step


def calibrate_curve(sample: CurveSample, options: dict[str, Any]) -> Fitted:
    count = options["curve_factors"]
    most_indices = MOST_STATES - count
    if len(sample.log_indices.columns) > most_indices:
        raise InputError(f"--indices: at most {most_indices} fit beside this curve. Make the others a plan's stocks.")
    likelihood = CurveLikelihood(sample.panel, count)
    with step("Fitting the curve"):
        maxima = _maxima(sample.panel)
        estimate = likelihood.estimate(maxima[count])
    maxima[count] = estimate.maximum
    described = one_of(likelihood.describe(estimate.maximum.point[None]), 0)

    fitted_today = _fitted_today(sample, described)
    vector = estimate_vector(described, sample.index_moves, sample.step)
    model = _blank_model(sample, fitted_today, options).with_parameters(vector)
    covariance, vectors = _uncertainty(likelihood, estimate, model, sample, options)
    repair_notes = model.notes
    model = replace(model, parameter_covariance=covariance, notes=())
    refits = refit_table(vectors, model.parameters.index)

    fit = curve_model_fit(model, sample, described, fitted_today, comparison_table(maxima, sample), estimate.status)
    fit = replace(fit, notes=curve_notes(fit, estimate.maximum.at_floor, fit_today=model.fit_today))
    notes = [*sample.notes, *repair_notes, *fit.notes, *failed_refit_notes(len(vectors), len(refits))]
    history = sample.yields.join(sample.log_indices)
    residuals = _residuals(sample, described, model)
    return Fitted(_with_caveat(model, fit), state_table(model, residuals), residuals, refits, notes, history, fit)


def _maxima(panel: Panel) -> dict[int, Maximum]:
    """For every number of factors that the tenors allow."""
    counts = range(1, min(MOST_FACTORS, len(panel.years) - 1) + 1)
    maxima = in_parallel(lambda count: CurveLikelihood(panel, count).maximum(), counts)
    return dict(zip(counts, maxima, strict=True))


def _uncertainty(
    likelihood: CurveLikelihood, estimate: Estimate, model: EconomyModel, sample: CurveSample, options: dict[str, Any]
) -> tuple[pd.DataFrame | None, np.ndarray]:
    """The covariance of the parameters, and the bootstrap's (histories, parameters). A failed fit has neither."""
    labels = model.parameters.index
    vectors = np.zeros((0, len(labels)))
    if estimate.root is None:
        return None, vectors
    fitted = (likelihood, estimate.maximum.point, estimate.root, model.economy, sample.index_moves)
    if options["bootstrap"]:
        vectors = refitted_vectors(*fitted, options["bootstrap"], options["seed"])
    return pd.DataFrame(curve_covariance(*fitted), labels, labels), vectors


def _fitted_today(sample: CurveSample, described: Described) -> pd.Series:
    """By yield, what the factors make of today's curve without a shift."""
    today = sample.factors.loc[sample.yields.columns, "start"]
    quoted = today.notna().to_numpy()
    factors, model = described.factors, described.model
    values = factors_today(
        factors, sample.panel.years[quoted], today.to_numpy()[quoted], np.asarray(model.noise)[quoted]
    )
    return pd.Series(model.mean_yields + model.loadings @ (values - factors.level), today.index)


def _blank_model(sample: CurveSample, fitted_today: pd.Series, options: dict[str, Any]) -> EconomyModel:
    """A model with all its names and today's levels, whose parameters are yet to be filled in."""
    count = options["curve_factors"]
    names = pd.Index([f"curve {number}" for number in range(1, count + 1)], name="factor")
    taken = names.intersection(sample.factors.index)
    if len(taken):
        raise InputError(f'"{taken[0]}" is the name of a curve factor. Give that series another.')
    is_index = sample.factors["kind"] == "index"
    factors = sample.factors.assign(theta=np.nan, a=np.where(is_index, 0, np.nan), sigma=np.nan, noise=np.nan)
    factors["start"] = factors["start"].fillna(fitted_today)
    states = names.append(factors.index[is_index])
    period = fitted_period(sample.yields, options["frequency"])
    return EconomyModel(
        factors=factors[["kind", "start", "theta", "a", "sigma", "tenor", "currency", "noise"]],
        curve_factors=pd.DataFrame(0.0, names, ["a", "sigma", "level", "risk_premium"]),
        fit_today=bool(options["fit_today"]),
        correlation=pd.DataFrame(np.eye(len(states)), states, list(states)),
        description=f"A curve of {counted(count, 'Vasicek factor')}, fitted by the Kalman filter on {period}.",
    )


def _with_caveat(model: EconomyModel, fit: CurveModelFit) -> EconomyModel:
    """Every later use of the model repeats its description, and so learns what is wrong with the fit."""
    if fit.status != "converged":
        return replace(model, description=f"{model.description} The fit is {fit.status}.")
    if len(persistent_errors(fit)):
        caveat = "Its fitting errors persist, so its standard errors are too narrow."
        return replace(model, description=f"{model.description} {caveat}")
    return model


def _residuals(sample: CurveSample, described: Described, model: EconomyModel) -> pd.DataFrame:
    """The surprise in each curve factor and each index, over the periods that have a value at both ends."""
    has_yields = sample.yields.notna().any(axis=1).to_numpy()
    updates = np.where((has_yields[1:] & has_yields[:-1])[:, None], described.updates[1:], np.nan)
    index_residuals = sample.index_moves - np.nanmean(sample.index_moves, axis=0)
    return pd.DataFrame(np.hstack([updates, index_residuals]), columns=model.correlation.index)
