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
            figure if it alone rose by that, its `share` of the figure's variance, and the share that would go
            `if_known` exactly. Shares add up to 1, and one is negative where estimates offset each other.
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
    covariances = gradients @ covariance.to_numpy()
    variances = np.maximum((covariances * gradients).sum(axis=1, keepdims=True), 0)
    parameter_variances = np.diag(covariance)
    columns = {
        "parameter_se": np.broadcast_to(np.sqrt(parameter_variances), gradients.shape),
        "change": gradients * np.sqrt(parameter_variances),
        "share": _ratio(covariances * gradients, variances),
        "if_known": _ratio(covariances**2, variances * parameter_variances),
    }
    order = np.argsort(-columns["share"], axis=1, kind="stable")
    of_figures = values.index.repeat(len(covariance)).to_frame(index=False)
    of_parameters = covariance.index[order.ravel()].to_frame(index=False)
    index = pd.MultiIndex.from_frame(of_figures.join(of_parameters))
    ranked = {name: np.take_along_axis(column, order, axis=1).ravel() + 0.0 for name, column in columns.items()}
    figures = pd.DataFrame({"value": values, "calibration_se": np.sqrt(variances[:, 0])})
    return Uncertainty(figures, pd.DataFrame(ranked, index), [_FIRST_ORDER_NOTE])


def _ratio(parts: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Zero where there is no total."""
    return parts / np.where(totals > 0, totals, np.inf)
