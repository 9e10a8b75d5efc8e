"""Checks and shapes that every measure applies to its sample."""

from typing import Any

import numpy as np

from jaxrisk.core.numerics.safe_arrays import AnyArray, floating, is_traced
from jaxrisk.core.numerics.shape_checks import require_shape
from jaxrisk.errors import InputError


def as_sample(xp: Any, values: AnyArray) -> AnyArray:
    """`values` as floats with at least one scenario on axis 0."""
    values = floating(xp, values)
    if values.ndim == 0 or values.shape[0] == 0:
        raise InputError(f"A measure needs scenarios on axis 0, but the shape given is {values.shape}.")
    return values


def by_label(weights: AnyArray | None, values: AnyArray) -> AnyArray | None:
    """`weights` in the order of `values`, where both carry labels as pandas objects do."""
    if not (hasattr(weights, "reindex") and hasattr(values, "reindex")):
        return weights
    labelled: Any = weights
    if labelled.index.equals(values.index):
        return weights
    if not labelled.index.is_unique or not values.index.isin(labelled.index).all():
        raise InputError("weights are matched to scenarios by label. Give exactly one for each, or pass an array.")
    return labelled.reindex(values.index)


def probabilities(xp: Any, weights: AnyArray | None, values: AnyArray) -> AnyArray:
    """Scenario weights scaled to sum to one, shaped to broadcast against `values`.

    Invalid weights raise, or under `jit`, where they cannot be inspected, become NaN.
    """
    count = values.shape[0]
    shape = (count,) + (1,) * (values.ndim - 1)
    if weights is None:
        return xp.full(shape, 1 / count, values.dtype)
    weights = xp.asarray(weights).astype(values.dtype)
    require_shape("weights", weights, (count,), f"Give one weight per scenario: ({count},).")
    valid = xp.all(weights >= 0) & (weights.sum() > 0) & xp.isfinite(weights.sum())
    if not is_traced(valid) and not valid:
        raise InputError("weights must be finite, none of them negative and not all of them zero.")
    nan_if_invalid = xp.where(valid, 1, np.nan).astype(values.dtype)
    return (weights / weights.sum() * nan_if_invalid).reshape(shape)
