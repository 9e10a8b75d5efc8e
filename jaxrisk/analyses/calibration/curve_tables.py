"""A curve model's estimates, fitting errors and information criteria as tables."""

import numpy as np
import pandas as pd

from jaxrisk.analyses.calibration.calibration_tables import with_mean_reversion
from jaxrisk.analyses.calibration.curve_likelihood import Maximum
from jaxrisk.analyses.calibration.curve_model_fit import CurveModelFit
from jaxrisk.analyses.calibration.curve_sample import CurveSample
from jaxrisk.core.vasicek import residual_tests
from jaxrisk.core.vasicek.curve_coordinates import in_use
from jaxrisk.core.vasicek.curve_search import Described
from jaxrisk.economy.economy_model import EconomyModel


def comparison_table(maxima: dict[int, Maximum], sample: CurveSample) -> pd.DataFrame:
    rows = {}
    for count, maximum in maxima.items():
        parameters = int(in_use(count, len(sample.yields.columns)).sum())
        rows[count] = {
            "log_likelihood": maximum.log_likelihood,
            "parameters": parameters,
            "aic": 2 * parameters - 2 * maximum.log_likelihood,
            "bic": np.log(sample.dates) * parameters - 2 * maximum.log_likelihood,
            "starts_at_best": maximum.starts_at_best,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("factors")


def curve_model_fit(
    model: EconomyModel,
    sample: CurveSample,
    described: Described,
    fitted_today: pd.Series,
    comparison: pd.DataFrame,
    status: str,
) -> CurveModelFit:
    """It has no notes yet."""
    factors = model.curve_factors
    assert factors is not None
    names = factors.index
    standard_errors = {f"{parameter}_se": _standard_errors(model, parameter, names) for parameter in factors.columns}
    yields = sample.yields
    fitted = described.model.mean_yields + described.states @ described.model.loadings.T
    fitted = pd.DataFrame(fitted, yields.index, yields.columns)
    errors = _error_table(model, yields - fitted)
    has_yields = yields.notna().any(axis=1)
    period = slice(has_yields.idxmax(), has_yields[::-1].idxmax())
    return CurveModelFit(
        factors=factors.assign(**standard_errors),
        status=status,
        log_likelihood=float(comparison.loc[len(names), "log_likelihood"]),
        errors=errors.assign(today=sample.factors.loc[yields.columns, "start"], fitted_today=fitted_today),
        filtered=pd.DataFrame(described.states + described.factors.level, yields.index, list(names)).loc[period],
        fitted=fitted.loc[period],
        comparison=comparison,
        notes=[],
    )


def state_table(model: EconomyModel, residuals: pd.DataFrame) -> pd.DataFrame:
    """The curve's factors and the indices, with the columns that the paper's model has for its factors."""
    names = model.correlation.index
    start, theta, a, sigma, _ = model.economy
    is_index = names.isin(model.factors.index)
    table = pd.DataFrame({"kind": np.where(is_index, "index", "curve"), "start": start}, names)
    table.loc[is_index, "start"] = model.factors.loc[names[is_index], "start"]
    table = table.assign(theta=theta, a=a, sigma=sigma)
    for parameter in ("theta", "a", "sigma"):
        table[f"{parameter}_se"] = _standard_errors(model, parameter, names)
    table.loc[is_index, "a_se"] = 0.0
    if model.parameter_covariance is not None:
        labels = [("a", names[0]), ("level", names[0])]
        slopes = model.parameters[labels[::-1]].to_numpy()
        variance = slopes @ model.parameter_covariance.loc[labels, labels].to_numpy() @ slopes
        table.loc[names[0], "theta_se"] = np.sqrt(variance)
    return with_mean_reversion(table).assign(moves=residuals.count())


def _standard_errors(model: EconomyModel, parameter: str, owners: pd.Index) -> pd.Series:
    """NaN for a parameter that is not estimated, or is held at its floor."""
    covariance = model.parameter_covariance
    if covariance is None:
        return pd.Series(np.nan, owners)
    errors = dict(zip(covariance.index, np.sqrt(np.diag(covariance)), strict=True))
    return pd.Series([errors.get((parameter, owner)) or np.nan for owner in owners], owners)


def _error_table(model: EconomyModel, errors: pd.DataFrame) -> pd.DataFrame:
    names = errors.columns
    columns = {
        "noise": model.factors.loc[names, "noise"],
        "noise_se": _standard_errors(model, "noise", names),
        "mean": errors.mean(),
        "rms": np.sqrt((errors**2).mean()),
        "largest": errors.abs().max(),
        "autocorrelation": [residual_tests.autocorrelation(errors[name].to_numpy(), 1)[0] for name in names],
        "dates": errors.count(),
    }
    return pd.DataFrame(columns, names).rename_axis("yield")
