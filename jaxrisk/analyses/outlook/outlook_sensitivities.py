"""The gradients of an outlook's figures to every parameter and forecast.

Each figure is written as the mean of a function of the path, with its thresholds held fixed. A
probability and a quantile count paths, which has no gradient, so they use a smooth step.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.core.measures.var_es import value_at_risk
from jaxrisk.core.numerics.safe_arrays import AnyArray, namespace
from jaxrisk.core.vasicek.outlook_paths import Design
from jaxrisk.core.vasicek.vasicek_process import Economy
from jaxrisk.economy.outlook import Outlook

FIGURES = ("expected_return", "probability", "lpm1", "lpm2", "var", "var_from_mean", "es")
MOST_PATHS, _BLOCKS = 10_000, 20
_UNITS = {"yield": ("1bp", 1e-4), "index": ("1%", 0.01), "plain": ("0.01", 0.01)}


class _Setting(NamedTuple):
    """The first four are numbers; the rest are (cases, portfolios, 1)."""

    horizon: AnyArray
    value: AnyArray
    benchmark: AnyArray
    tail: AnyArray
    var: AnyArray
    return_width: AnyArray
    loss_width: AnyArray
    density: AnyArray

    def terms(self, growth: AnyArray) -> AnyArray:
        """(figures, cases, portfolios, paths)"""
        xp = namespace(growth)
        returns, beyond = xp.log(growth) / self.horizon, self.value * (1 - growth) - self.var
        gap, quantile = xp.maximum(self.benchmark - returns, 0), _step(beyond / self.loss_width) / self.density
        short = _step((self.benchmark - returns) / self.return_width)
        es = xp.maximum(beyond, 0) / self.tail
        return xp.stack([returns, short, gap, gap**2, quantile, quantile + self.value * growth, es])


def _step(x: AnyArray) -> AnyArray:
    return (1 + namespace(x).tanh(x / 2)) / 2


@jax.jit
def _jacobian(
    design: Design, economy: Economy, values: Array, numbers: Array, row: Array, setting: _Setting, means: Array
) -> tuple[Economy, Array]:
    def figures(economy: Economy, values: Array) -> Array:
        paths = design.paths(economy, values, numbers, for_means=True)
        terms = setting.terms(paths.portfolios[:, row])
        return (terms + jax.lax.stop_gradient(terms - means) * paths.log_chance[None, :, row]).mean(axis=-1).ravel()

    result, pull_back = jax.vjp(figures, economy, values)
    return jax.lax.map(pull_back, jnp.eye(result.size, dtype=result.dtype))


def sensitivities(outlook: Outlook, growth: np.ndarray, horizon: float) -> pd.DataFrame:
    """The change in each figure for a small rise in each input. `growth` is (cases, portfolios, paths)."""
    plan, size = outlook.planned.plan, -(-min(growth.shape[-1], MOST_PATHS) // _BLOCKS)
    losses, shrink = plan.value * (1 - growth), 0.5 * (size * _BLOCKS) ** -0.2
    var = value_at_risk(-np.moveaxis(losses, -1, 0), plan.confidence)[..., None]
    widths = [
        np.maximum(shrink * each.std(axis=-1, keepdims=True), 1e-9) for each in (np.log(growth) / horizon, losses)
    ]
    step = _step((losses - var) / widths[1])
    density = (step * (1 - step)).mean(axis=-1, keepdims=True) / widths[1]
    setting = _Setting(horizon, plan.value, plan.benchmarks[0], 1 - plan.confidence, var, widths[0], widths[1], density)
    means, row = setting.terms(growth).mean(axis=-1, keepdims=True), outlook.rows(np.array([horizon]))[0]
    with jax.enable_x64(True):
        inputs = jax.device_put((outlook.design, outlook.economy, outlook.forecasts.to_numpy()))
        blocks = [_jacobian(*inputs, size * block + np.arange(size), row, setting, means) for block in range(_BLOCKS)]
        economy, values = jax.tree.map(lambda *parts: np.stack(parts), *blocks)
    labels, columns = zip(*_inputs(outlook, economy, values), strict=True)
    changes = np.stack(columns, axis=-1)
    axes = pd.MultiIndex.from_product([FIGURES, outlook.cases, outlook.portfolios]).tolist()
    rows = [(portfolio, case, horizon, figure, *label) for figure, case, portfolio in axes for label in labels]
    table = pd.DataFrame(rows, columns=["portfolio", "case", "horizon", "figure", "parameter", "of", "bump"])
    errors = changes.std(axis=0, ddof=1) / np.sqrt(_BLOCKS)
    return table.assign(change=changes.mean(axis=0).ravel() + 0.0, se=errors.ravel()).set_index([*table.columns[:-1]])


def _inputs(outlook: Outlook, economy: Economy, values: np.ndarray) -> list[tuple[tuple[str, str, str], np.ndarray]]:
    """Each input's parameter, factor and bump, and the (blocks, figures) changes that the bump makes."""
    kinds, found = outlook.planned.model.factors["kind"], []

    def add(parameter: str, name: str, unit: str, gradient: np.ndarray) -> None:
        found.append(((parameter, name, _UNITS[unit][0]), _UNITS[unit][1] * gradient))

    for at, (name, kind) in enumerate(kinds.items()):
        for parameter in ("start", "theta", "a", "sigma"):
            if parameter != "a" or kind == "yield":
                add(parameter, name, "plain" if parameter == "a" else kind, getattr(economy, parameter)[..., at])
        for other in range(at):
            both = economy.correlation[..., at, other] + economy.correlation[..., other, at]
            add("correlation", f"{kinds.index[other]} with {name}", "plain", both)
    for at, name in enumerate(outlook.forecasts.index):
        add("forecast", name, kinds[outlook.forecast_table.loc[name, "factor"]], values[..., at])
    return found
