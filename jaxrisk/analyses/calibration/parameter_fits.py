"""The fits of the model's parameters to a sample: over all of it, on simulated histories, and in rolling windows."""

from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk import argument_checks
from jaxrisk.core.numerics.cholesky import triangular_factor
from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.vasicek import vasicek_fit
from jaxrisk.core.vasicek.bootstrap_fits import bootstrap, refitted_correlations
from jaxrisk.core.vasicek.vasicek_process import Economy
from jaxrisk.economy.calibration_sample import FEWEST_MOVES, Sample
from jaxrisk.economy.correlation_repair import repaired
from jaxrisk.errors import InputError, listing

PARAMETERS = ["theta", "a", "sigma"]
_triangular_factor = Program(triangular_factor, effort=0)


class Estimator(NamedTuple):
    """How every fit of one calibration is made."""

    scheme: str
    method: str
    min_a: float
    max_a: float

    def bounds(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper bound on each factor's mean reversion. Both are zero for an index."""
        lower = np.where(sample.is_yield, self.min_a, 0.0)
        upper = np.where(sample.is_yield, self.max_a, 0.0)
        return lower, upper


class SampleFit(NamedTuple):
    economy: Economy
    """Its correlation is valid."""
    standard_errors: np.ndarray
    """(3, factors): those of theta, a and sigma."""
    residuals: np.ndarray
    """(moves, factors)"""
    notes: list[str]


def fit_sample(sample: Sample, estimator: Estimator) -> SampleFit:
    history = sample.levels.to_numpy()
    bounds = (estimator.min_a, estimator.max_a)
    with jax.enable_x64(True):
        fit = jax.device_get(
            _fit(history, sample.step, sample.is_yield, bounds, scheme=estimator.scheme, method=estimator.method)
        )
        if not fit.converged.all():
            failed = sample.factors.index[~fit.converged]
            raise InputError(f"The fit of {listing(failed)} did not converge. Check the series for errors.")
        correlation, repair_note = repaired(fit.economy.correlation)
    return SampleFit(
        economy=fit.economy._replace(correlation=correlation),
        standard_errors=np.asarray(fit.standard_errors),
        residuals=np.asarray(fit.residuals),
        notes=[repair_note] if repair_note else [],
    )


def triangular_factor_table(correlation: pd.DataFrame) -> pd.DataFrame:
    with jax.enable_x64(True):
        triangle = np.asarray(_triangular_factor(correlation.to_numpy()))
    return pd.DataFrame(triangle, correlation.index, correlation.columns)


@Program
def _fit(
    history: Array, step: Array, is_yield: Array, bounds: tuple[Array, Array], *, scheme: str, method: str
) -> vasicek_fit.EconomyFit:
    return vasicek_fit.fit_economy(history, step, is_yield, scheme=scheme, method=method, bounds=bounds)


def bootstrap_fits(sample: Sample, estimator: Estimator, economy: Economy, count: int, seed: int) -> np.ndarray:
    """(count, 3, factors): theta, a and sigma on histories that are drawn from `economy`; NaN where a fit failed."""
    lower, upper = estimator.bounds(sample)
    history = sample.levels.to_numpy()
    with jax.enable_x64(True):
        refits, converged = jax.device_get(
            bootstrap(seed, economy, history, sample.step, lower, upper, scheme=estimator.scheme, count=count)
        )
    if converged.mean(axis=0).min() < 0.99:
        raise InputError("The bootstrap's fits did not converge. Use --bootstrap 0, or a higher frequency.")
    return np.where(converged[:, None], refits, np.nan)


def refitted_vectors(
    sample: Sample, estimator: Estimator, economy: Economy, refits: np.ndarray, seed: int
) -> np.ndarray:
    """(count, parameters): the `bootstrap_fits` and their correlations, in the order of a model's `parameters`."""
    theta, a, sigma = refits.transpose(1, 0, 2)
    columns = [theta, a[:, sample.is_yield], sigma]
    if len(sample.factors) > 1:
        history = sample.levels.to_numpy()
        with jax.enable_x64(True):
            matrices = refitted_correlations(seed, economy, history, sample.step, a, scheme=estimator.scheme)
        first, second = np.triu_indices(len(sample.factors), 1)
        columns.append(np.asarray(matrices)[:, first, second])
    return np.hstack(columns)


def bootstrap_bias(sample: Sample, estimator: Estimator, economy: Economy, refits: np.ndarray) -> pd.DataFrame:
    """By factor, the bias of `a` in the `bootstrap_fits` of `economy`, and the parameters without it.

    The correction keeps the drift at the sample's mean level, which is estimated with little bias.
    """
    lower, upper = estimator.bounds(sample)
    refitted_a = refits[:, PARAMETERS.index("a")]
    bias = np.nanmean(refitted_a, axis=0) - economy.a
    corrected_a = np.clip(economy.a - bias, lower, upper)
    mean_level = sample.levels.iloc[:-1].mean().to_numpy()
    columns = {
        "a_bias": bias,
        "a_bootstrap_se": np.nanstd(refitted_a, axis=0),
        "a_corrected": corrected_a,
        "theta_corrected": economy.theta + (corrected_a - economy.a) * mean_level,
    }
    return pd.DataFrame(columns, sample.factors.index)


def rolling_fits(sample: Sample, estimator: Estimator, window: int | None) -> pd.DataFrame:
    """By factor and last date, the parameters over each `window` of periods; an empty table without a window.

    A window is left out if its fit does not converge, or if it lacks more than a tenth of its moves.
    """
    if window is None:
        return pd.DataFrame({name: [] for name in ("factor", "date", *PARAMETERS)}).set_index(["factor", "date"])
    levels = sample.levels
    window = argument_checks.whole_number("rolling", window, FEWEST_MOVES, len(levels) - 1)
    lower, upper = estimator.bounds(sample)
    static = {"scheme": estimator.scheme, "likelihood": estimator.method == "maximum-likelihood", "window": window}
    with jax.enable_x64(True):
        fitted = vasicek_fit.fit_rolling(levels.to_numpy(), sample.step, lower, upper, **static)
    fits, converged = jax.device_get(fitted)
    moves = levels.diff().notna().rolling(window).sum().to_numpy()[window:]
    usable = converged & (moves >= 0.9 * window)
    tables = {}
    for column, name in enumerate(levels.columns):
        table = pd.DataFrame(fits[..., column], levels.index[window:], PARAMETERS)
        tables[name] = table[usable[:, column]]
    return pd.concat(tables, names=["factor"])
