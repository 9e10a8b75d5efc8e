"""The error that figures inherit from the estimates of a model's parameters, to first order."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.engine.run_record import records
from jaxrisk.errors import InputError
from jaxrisk.notebook_tables import ShownAsTables

_FIRST_ORDER_NOTE = (
    "The errors from calibration are of first order, and take the model's form as right. "
    "They leave out the error of the simulation itself."
)


@dataclass(frozen=True)
class Uncertainty(ShownAsTables):
    """How far some figures could be off because the model's parameters are only estimates.

    Attributes:
        figures: each figure's `value`, and the standard error `calibration_se` that it inherits.
        shares: by figure and parameter, the largest share first: the parameter's `parameter_se`, the `change` in the
            figure if it alone rose by that, and its `share` of the figure's variance. Shares add up to 1.
        notes: on the method.
    """

    figures: pd.DataFrame
    shares: pd.DataFrame = field(repr=False)
    notes: list[str] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The key `uncertainty` of result.json."""
        return {"figures": records(self.figures), "shares": records(self.shares)}


def require_covariance(covariance: pd.DataFrame | None, place: str) -> pd.DataFrame:
    if covariance is None:
        raise InputError(
            f"{place}: uncertainty needs the covariance of the model's estimates, and this model has none. "
            "Use the model.json of jaxrisk calibrate, and calibrate again if that is of format_version 1."
        )
    return covariance


def uncertainty_of(values: pd.Series, gradients: np.ndarray, covariance: pd.DataFrame) -> Uncertainty:
    """The delta method, for the figures' (figures, parameters) `gradients`."""
    parameter_errors = np.sqrt(np.diag(covariance))
    changes = gradients * parameter_errors
    parts = _variance_parts(changes, _ratio(covariance.to_numpy(), np.outer(parameter_errors, parameter_errors)))
    variances = parts.sum(axis=1, keepdims=True)
    columns = {
        "parameter_se": np.broadcast_to(parameter_errors, gradients.shape),
        "change": changes,
        "share": _ratio(parts, variances),
    }
    order = np.argsort(-columns["share"], axis=1, kind="stable")
    of_figures = values.index.repeat(len(covariance)).to_frame(index=False)
    of_parameters = covariance.index[order.ravel()].to_frame(index=False)
    index = pd.MultiIndex.from_frame(of_figures.join(of_parameters))
    ranked = {name: np.take_along_axis(column, order, axis=1).ravel() + 0.0 for name, column in columns.items()}
    figures = pd.DataFrame({"value": values, "calibration_se": np.sqrt(variances[:, 0])})
    return Uncertainty(figures, pd.DataFrame(ranked, index), [_FIRST_ORDER_NOTE])


def _variance_parts(changes: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """(figures, parameters): Johnson's relative weights, which are never negative and add up to the variance.

    The variance is split among the uncorrelated variables that lie nearest to the estimates. Each of those then hands
    its part to the estimates, by their squared correlations with it. Euler's split would give two estimates that
    offset each other huge parts of opposite sign.
    """
    sizes, axes = np.linalg.eigh(correlation)
    root = axes * np.sqrt(np.maximum(sizes, 0)) @ axes.T
    return (changes @ root) ** 2 @ root**2


def _ratio(parts: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Zero where there is no total."""
    return parts / np.where(totals > 0, totals, np.inf)
