"""The calibration of a model of the whole curve, and of the indices beside it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.analyses.calibration.curve_covariance import curve_covariance
from jaxrisk.analyses.calibration.curve_likelihood import CurveLikelihood
from jaxrisk.analyses.calibration.curve_notes import curve_notes, failed_refit_notes
from jaxrisk.analyses.calibration.curve_sample import CurveSample
from jaxrisk.analyses.calibration.curve_tables import comparison_table, curve_model_fit, state_table
from jaxrisk.analyses.calibration.curve_vectors import estimate_vector, one_of, refitted_vectors
from jaxrisk.analyses.calibration.estimate_covariance import MOST_FACTORS as MOST_STATES
from jaxrisk.analyses.calibration.series_calibration import TOO_MANY_FACTORS, Fitted, fitted_period, refit_table
from jaxrisk.core.vasicek.curve_coordinates import MOST_FACTORS
from jaxrisk.core.vasicek.curve_search import Described
from jaxrisk.economy.curve_parameters import factors_today
from jaxrisk.economy.economy_model import EconomyModel
from jaxrisk.errors import InputError, counted
from jaxrisk.programs.workers import in_parallel
from jaxrisk.progress import step


def calibrate_curve(sample: CurveSample, options: dict[str, Any]) -> Fitted:
    panel = sample.panel
    counts = range(1, min(MOST_FACTORS, len(panel.years) - 1) + 1)
    likelihoods = {count: CurveLikelihood(panel, count) for count in counts}
    likelihood = likelihoods[options["curve_factors"]]
    with step("Fitting the curve"):
        maxima = dict(zip(counts, in_parallel(CurveLikelihood.maximum, likelihoods.values()), strict=True))
        maximum, status, root = likelihood.estimate(maxima[likelihood.count])
    maxima[likelihood.count] = maximum
    described = one_of(likelihood.describe(maximum.point[None]), 0)

    index_moves = sample.log_indices.diff().to_numpy()[1:]
    fitted_today = _fitted_today(sample, described)
    model = _blank_model(sample, fitted_today, options).with_parameters(
        estimate_vector(described, index_moves, sample.step)
    )
    notes = [*sample.notes, *model.notes]
    model = replace(model, notes=())
    labels = model.parameters.index
    vectors = np.zeros((0, len(labels)))
    if len(model.correlation) > MOST_STATES:
        raise InputError(f"--indices: {TOO_MANY_FACTORS} Fit fewer indices beside a curve model.")
    if root is not None:
        economy = model.economy
        covariance = curve_covariance(likelihood, maximum.point, root, economy, index_moves)
        model = replace(model, parameter_covariance=pd.DataFrame(covariance, labels, labels))
        if options["bootstrap"]:
            histories = range(options["bootstrap"])
            vectors = refitted_vectors(
                likelihood, maximum.point, root, economy, index_moves, histories, options["seed"]
            )
    refits = refit_table(vectors, labels)

    comparison = comparison_table(likelihoods, maxima, sample.dates)
    fit = curve_model_fit(model, sample, described, fitted_today, comparison, status)
    fit = replace(fit, notes=curve_notes(fit, maximum.at_floor, fit_today=model.fit_today))
    notes += fit.notes + failed_refit_notes(len(vectors), len(refits))
    history = sample.yields.join(sample.log_indices)
    residuals = _residuals(sample, described, model)
    return Fitted(_with_status(model, status), state_table(model, residuals), residuals, refits, notes, history, fit)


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


def _with_status(model: EconomyModel, status: str) -> EconomyModel:
    """Every later use of the model repeats its description, and so learns of a fit that failed."""
    if status == "converged":
        return model
    return replace(model, description=f"{model.description} The fit is {status}.")


def _residuals(sample: CurveSample, described: Described, model: EconomyModel) -> pd.DataFrame:
    """The surprise in each curve factor and each index, over the periods that have a value at both ends."""
    has_yields = sample.yields.notna().any(axis=1).to_numpy()
    updates = np.where((has_yields[1:] & has_yields[:-1])[:, None], described.updates[1:], np.nan)
    index_moves = sample.log_indices.diff().iloc[1:]
    return pd.DataFrame(np.hstack([updates, index_moves - index_moves.mean()]), columns=model.correlation.index)
