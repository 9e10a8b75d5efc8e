"""How an economy's arrays change with each of its model's parameters."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from jaxrisk.core.vasicek.vasicek_process import Economy
from jaxrisk.economy.economy_model import EconomyModel, start_levels


def economy_slopes(model: EconomyModel) -> Economy:
    """The derivatives of `model.economy`, with the parameters along a new first axis of every array."""
    return _slopes(model.economy_at, model.parameters.to_numpy())


def start_slopes(model: EconomyModel) -> Economy:
    """The same for today's yields and log indices."""
    parameters = model.parameters.to_numpy()
    return _slopes(lambda start: model.economy_at(jnp.asarray(parameters), start), start_levels(model))


def _slopes(economy_at: Callable[[jax.Array], Economy], point: np.ndarray) -> Economy:
    with jax.enable_x64(True):
        jacobian = jax.jit(jax.jacfwd(economy_at))(point)
        return jax.tree.map(lambda table: np.moveaxis(np.asarray(table), -1, 0), jacobian)


def to_parameters(gradients: Economy, slopes: Economy) -> np.ndarray:
    """(..., parameters), from gradients to an economy that have any axes in front."""
    by_array = jax.tree.map(
        lambda table, slope: np.tensordot(table, np.moveaxis(slope, 0, -1), slope.ndim - 1), gradients, slopes
    )
    return np.sum(jax.tree.leaves(by_array), axis=0)
