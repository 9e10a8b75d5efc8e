"""The gradients of an outlook's figures to every parameter and forecast.

Each figure is written as the mean of a function of the path, with its thresholds held fixed. A
probability and a quantile count paths, which has no gradient, so they use a smooth step.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.analyses.outlook.outlook_figures import headline_figures
from jaxrisk.core.measures.var_es import value_at_risk
from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.numerics.safe_arrays import AnyArray, namespace
from jaxrisk.core.vasicek.outlook_paths import Design
from jaxrisk.core.vasicek.vasicek_process import Economy
from jaxrisk.economy.outlook import Outlook
from jaxrisk.economy.outlook_plan import Plan
from jaxrisk.engine.calibration_error import Uncertainty, uncertainty_of
from jaxrisk.engine.parameter_slopes import economy_slopes, start_slopes, to_parameters
from jaxrisk.programs.workers import in_parallel

MOST_PATHS = 10_000
_BLOCKS = 20
"""The gradients are taken on so many blocks of paths, whose spread gives their standard errors."""
_FIGURES = ("expected_return", "probability", "lpm1", "lpm2", "var", "var_from_mean", "es")
_INDEX = ["portfolio", "case", "horizon", "figure"]


class _Bump(NamedTuple):
    label: str
    size: float


_BUMP_BY_KIND = {"yield": _Bump("1bp", 1e-4), "index": _Bump("1%", 0.01)}
_PLAIN_BUMP = _Bump("0.01", 0.01)
_IN_FACTORS_UNITS = ("theta", "sigma", "level", "noise")


class _Input(NamedTuple):
    """A parameter of the model, or a forecast."""

    parameter: str
    of: str
    """The factor, the pair of factors or the forecast."""
    bump: _Bump
    gradient: AnyArray
    """(blocks, figures * cases * portfolios)"""


class _SmoothFigures(NamedTuple):
    """What the figures hold fixed. The first four fields are numbers, and the rest are (cases, portfolios, 1)."""

    horizon: AnyArray
    value: AnyArray
    benchmark: AnyArray
    tail_probability: AnyArray
    var: AnyArray
    return_width: AnyArray
    """The width of the smooth step at the benchmark."""
    loss_width: AnyArray
    """The width of the smooth step at the VaR."""
    density: AnyArray
    """The density of the loss at the VaR."""

    def terms(self, growth: AnyArray) -> AnyArray:
        """(figures, cases, portfolios, paths): terms whose mean over the paths has the gradient of each figure."""
        xp = namespace(growth)
        returns = xp.log(growth) / self.horizon
        beyond_var = self.value * (1 - growth) - self.var
        gap = xp.maximum(self.benchmark - returns, 0)
        var = _smooth_step(beyond_var / self.loss_width) / self.density
        falls_short = _smooth_step((self.benchmark - returns) / self.return_width)
        es = xp.maximum(beyond_var, 0) / self.tail_probability
        return xp.stack([returns, falls_short, gap, gap**2, var, var + self.value * growth, es])


def sensitivities_at(outlook: Outlook, growth: np.ndarray, horizon: float) -> tuple[pd.DataFrame, Uncertainty | None]:
    """The change in each figure at `horizon` for a small rise in each input, and the errors from any calibration.

    `growth` is (cases, horizons, portfolios, paths).
    """
    at_horizon = growth[:, list(outlook.horizons).index(horizon)]
    inputs = list(_inputs(outlook, *_gradients(outlook, at_horizon, horizon)))
    return _table(outlook, inputs, horizon), _uncertainty(outlook, inputs, at_horizon, horizon)


def _uncertainty(outlook: Outlook, inputs: list[_Input], growth: np.ndarray, horizon: float) -> Uncertainty | None:
    """`growth` is (cases, portfolios, paths)."""
    plan, model, *_ = outlook.planned
    if model.parameter_covariance is None:
        return None
    by_name = {(each.parameter, each.of): each.gradient.mean(axis=0) for each in inputs}
    gradients = np.stack([by_name[name] for name in model.parameter_covariance.index], axis=-1)
    by_portfolio = gradients.reshape(len(_FIGURES), *growth.shape[:2], -1).transpose(2, 1, 0, 3)
    values: dict[tuple[str, str, float, str], float] = {}
    for (portfolio_at, portfolio), (case_at, case) in product(enumerate(outlook.portfolios), enumerate(outlook.cases)):
        figures = headline_figures(plan, growth[case_at, portfolio_at], horizon)
        values |= {(portfolio, case, horizon, figure): figures[figure] for figure in _FIGURES}
    labelled = pd.Series(values).rename_axis(_INDEX)
    return uncertainty_of(labelled, by_portfolio.reshape(gradients.shape), model.parameter_covariance)


def _table(outlook: Outlook, inputs: list[_Input], horizon: float) -> pd.DataFrame:
    changes = np.stack([bumped.bump.size * bumped.gradient for bumped in inputs], axis=-1)
    labels = []
    for figure, case, portfolio in product(_FIGURES, outlook.cases, outlook.portfolios):
        for bumped in inputs:
            labels.append((portfolio, case, horizon, figure, bumped.parameter, bumped.of, bumped.bump.label))
    table = pd.DataFrame(labels, columns=[*_INDEX, "parameter", "of", "bump"])
    table["change"] = changes.mean(axis=0).ravel() + 0.0  # turns -0.0 into 0.0
    table["se"] = changes.std(axis=0, ddof=1).ravel() / np.sqrt(_BLOCKS)
    return table.set_index([*_INDEX, "parameter", "of"])


def no_sensitivities() -> pd.DataFrame:
    return pd.DataFrame([], pd.MultiIndex.from_tuples([], names=_INDEX))


def _gradients(outlook: Outlook, growth: np.ndarray, horizon: float) -> tuple[Economy, np.ndarray]:
    """The gradients to the parameters and to the forecasts, with the blocks and then the figures as leading axes."""
    block_size = math.ceil(min(growth.shape[-1], MOST_PATHS) / _BLOCKS)
    smooth = _smooth_figures(outlook.planned.plan, growth, horizon, block_size * _BLOCKS)
    means = smooth.terms(growth).mean(axis=-1, keepdims=True)
    row = outlook.rows(np.array([horizon]))[0]
    inputs = (outlook.design, outlook.economy, outlook.forecasts.to_numpy())

    def of_block(block: int) -> tuple[Economy, np.ndarray]:
        numbers = block_size * block + np.arange(block_size)
        with jax.enable_x64(True):
            return jax.device_get(_jacobian(*inputs, numbers, row, smooth, means))

    by_block = list(in_parallel(of_block, range(_BLOCKS)))
    return jax.tree.map(lambda *parts: np.stack(parts), *by_block)


def _smooth_figures(plan: Plan, growth: np.ndarray, horizon: float, path_count: int) -> _SmoothFigures:
    """`growth` is (cases, portfolios, paths). The steps get narrower with the `path_count` of the gradients."""

    def step_width(outcomes: np.ndarray) -> np.ndarray:
        share_of_deviation = 0.5 * path_count**-0.2
        return np.maximum(share_of_deviation * outcomes.std(axis=-1, keepdims=True), 1e-9)

    losses = plan.value * (1 - growth)
    var = value_at_risk(-np.moveaxis(losses, -1, 0), plan.confidence)[..., None]
    loss_width = step_width(losses)
    step = _smooth_step((losses - var) / loss_width)
    return _SmoothFigures(
        horizon=horizon,
        value=plan.value,
        benchmark=plan.benchmarks[0],
        tail_probability=1 - plan.confidence,
        var=var,
        return_width=step_width(np.log(growth) / horizon),
        loss_width=loss_width,
        density=(step * (1 - step)).mean(axis=-1, keepdims=True) / loss_width,
    )


def _smooth_step(x: AnyArray) -> AnyArray:
    return (1 + namespace(x).tanh(x / 2)) / 2


@Program
def _jacobian(
    design: Design, economy: Economy, forecasts: Array, numbers: Array, row: Array, smooth: _SmoothFigures, means: Array
) -> tuple[Economy, Array]:
    """The gradients of the figures at one `row` of the time grid, on the paths with the given `numbers`."""

    def figures(economy: Economy, forecasts: Array) -> Array:
        paths = design.paths(economy, forecasts, numbers, for_means=True)
        terms = smooth.terms(paths.portfolios[:, row])
        # The likelihood-ratio term adds the change in which paths are stopped. Taking off the means cuts its noise.
        likelihood_ratio = jax.lax.stop_gradient(terms - means) * paths.log_probability[None, :, row]
        return (terms + likelihood_ratio).mean(axis=-1).ravel()

    result, pull_back = jax.vjp(figures, economy, forecasts)
    return jax.lax.map(pull_back, jnp.eye(result.size, dtype=result.dtype))


def _inputs(outlook: Outlook, to_economy: Economy, to_forecasts: np.ndarray) -> Iterator[_Input]:
    """Every input with its share of the gradients, in the order of the table."""
    model = outlook.planned.model
    kinds = model.factors["kind"]
    to_starts = to_parameters(to_economy, start_slopes(model))
    of_model = [
        _Input("start", name, _BUMP_BY_KIND[kind], to_starts[..., at]) for at, (name, kind) in enumerate(kinds.items())
    ]
    gradients = to_parameters(to_economy, economy_slopes(model))
    for at, (parameter, of) in enumerate(model.parameters.index):
        bump = _BUMP_BY_KIND[kinds.get(of, "yield")] if parameter in _IN_FACTORS_UNITS else _PLAIN_BUMP
        of_model.append(_Input(parameter, of, bump, gradients[..., at]))
    yield from sorted(of_model, key=lambda each: _last_factor(each.of, kinds.index))
    for at, name in enumerate(outlook.forecasts.index):
        factor = outlook.forecast_table.loc[name, "factor"]
        yield _Input("forecast", name, _BUMP_BY_KIND[kinds[factor]], to_forecasts[..., at])


def _last_factor(of: str, factors: pd.Index) -> int:
    """The place of the factor under which an input is listed. One of no factor comes after them all."""
    places = [at for at, name in enumerate(factors) if of == name or of.endswith(f" with {name}")]
    return max(places, default=len(factors))
