"""How an optimum and its multipliers change with the problem's parameters, by the implicit function theorem."""

from typing import NamedTuple

import numpy as np

from jaxrisk.core.numerics.safe_arrays import AnyArray


class Expansion(NamedTuple):
    """The derivatives of some functions of the weights and the parameters. The first function is the objective."""

    slopes: AnyArray
    """(functions, assets)"""
    curvatures: AnyArray
    """(functions, assets, assets)"""
    value_changes: AnyArray
    """(functions, parameters)"""
    slope_changes: AnyArray
    """(functions, assets, parameters)"""


class Moving(NamedTuple):
    values: np.ndarray
    changes: np.ndarray
    """(values, parameters)"""


class OptimumChanges(NamedTuple):
    weights: np.ndarray
    """(assets, parameters)"""
    duals: Moving
    """Of the limits. Where one passes zero, its limit stops binding."""
    reduced_costs: Moving
    """By asset, the slope of the Lagrangian. Where one passes zero, that weight leaves its bound."""


def optimum_changes(expansion: Expansion, is_free: np.ndarray) -> OptimumChanges:
    """All functions after the objective are limits that bind. Only the weights move that are true in `is_free`."""
    from scipy.linalg import null_space  # slow to load

    normals = expansion.slopes[1:]
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    lengths[lengths == 0] = 1
    free_normals = normals[:, is_free] / lengths

    def duals_for(pulls: np.ndarray) -> np.ndarray:
        return np.linalg.lstsq(free_normals.T, -pulls[is_free])[0] / lengths

    duals = duals_for(expansion.slopes[:1].T)[:, 0]
    multipliers = np.append(1, duals)
    hessian = np.tensordot(multipliers, expansion.curvatures, 1)
    pulls = np.tensordot(multipliers, expansion.slope_changes, 1)

    # First the least step that keeps the limits met, and then the one along them that keeps the Lagrangian flat.
    steps = np.zeros_like(pulls)
    if is_free.any():
        steps[is_free] = np.linalg.lstsq(free_normals, -expansion.value_changes[1:] / lengths)[0]
        along = np.eye(len(is_free))[:, is_free] @ null_space(free_normals)
        steps += along @ np.linalg.lstsq(along.T @ hessian @ along, -along.T @ (pulls + hessian @ steps))[0]
    pulls = pulls + hessian @ steps
    dual_changes = duals_for(pulls)
    reduced_costs = Moving(multipliers @ expansion.slopes, pulls + normals.T @ dual_changes)
    return OptimumChanges(steps, Moving(duals, dual_changes), reduced_costs)
