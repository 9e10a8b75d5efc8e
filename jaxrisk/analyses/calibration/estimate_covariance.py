"""The covariance of the estimates of series that are fitted one by one, if their shocks are jointly normal.

An estimate's error is a sum over the moves: of terms that are linear in the shocks for a drift, and quadratic for a
volatility or a correlation. Sums of the two kinds are uncorrelated.
"""

import numpy as np
from scipy.linalg import block_diag

from jaxrisk.analyses.calibration.parameter_fits import SampleFit
from jaxrisk.economy.calibration_sample import Sample

MOST_FACTORS = 30
"""The covariance grows with the fourth power of the number of factors. At this many it has 270,000 entries."""


def estimate_covariance(sample: Sample, fit: SampleFit, scheme: str) -> np.ndarray:
    """Of each theta, each yield's a, each sigma and each pair's correlation. It keeps the fit's standard errors."""
    levels = sample.levels.to_numpy()
    is_yield = sample.is_yield
    correlation = fit.economy.correlation
    used = ~np.isnan(np.diff(levels, axis=0))
    theta_error, a_error, sigma_error = fit.standard_errors
    drifts = _drift_covariance(levels[:-1], used, is_yield, a_error > 0, correlation)
    second_moments = second_moment_covariance(used, correlation)
    pair_errors = np.sqrt(np.diag(second_moments)[len(correlation) :].clip(0))
    errors = np.concatenate([theta_error, a_error[is_yield], sigma_error, pair_errors])
    covariance = with_errors(block_diag(drifts, second_moments), errors)
    if scheme == "euler":
        return covariance
    # The same residuals mean a larger sigma if more of each shock has decayed by the end of its period.
    links = np.eye(len(errors))
    of_a = len(is_yield) + np.arange(is_yield.sum())
    of_sigma = len(drifts) + np.flatnonzero(is_yield)
    links[of_sigma, of_a] = fit.economy.sigma[is_yield] * sample.step / 2
    return with_errors(links @ covariance @ links.T, errors)


def second_moment_covariance(used: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """Of the logarithm of each sigma, and then each pair's correlation. `used` marks the (moves, factors) present."""
    count = len(correlation)
    first, second = np.triu_indices(count, 1)
    first = np.append(np.arange(count), first)
    second = np.append(np.arange(count), second)
    # Each estimate errs by the mean of z' form z over its moves, less what that is expected to be.
    forms = np.zeros((len(first), count, count))
    for form, row, column in zip(forms, first, second, strict=True):
        form[row, column] = form[column, row] = 0.5
        if row != column:
            form[row, row] = form[column, column] = -correlation[row, column] / 2
    products = forms @ correlation
    of_one_move = 2 * np.tensordot(products, products, axes=([1, 2], [2, 1]))
    weights = mean_weights(used[:, first] & used[:, second])
    return of_one_move * (weights.T @ weights)


def mean_weights(used: np.ndarray) -> np.ndarray:
    """(moves, columns): the weight of each move in its column's mean over the `used` ones."""
    return used / np.maximum(used.sum(axis=0), 1)


def _drift_covariance(
    levels: np.ndarray, used: np.ndarray, is_yield: np.ndarray, a_is_fitted: np.ndarray, correlation: np.ndarray
) -> np.ndarray:
    """Of each theta and each yield's a, up to a scale for each: from the weight of each move in the regression."""
    in_mean = mean_weights(used)
    mean_level = (in_mean * np.where(used, levels, 0)).sum(axis=0)
    centred = np.where(used & a_is_fitted, levels - mean_level, 0)
    in_a = -centred / np.where(a_is_fitted, (centred**2).sum(axis=0), 1)
    weights = np.hstack([in_mean + mean_level * in_a, in_a[:, is_yield]])
    owners = np.append(np.arange(len(is_yield)), np.flatnonzero(is_yield))
    return weights.T @ weights * correlation[np.ix_(owners, owners)]


def with_errors(covariance: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The covariance with the same correlations, and with these standard errors."""
    deviations = np.sqrt(np.diag(covariance).clip(0))
    scale = errors / np.where(deviations > 0, deviations, np.inf)
    scaled = covariance * np.outer(scale, scale)
    return (scaled + scaled.T) / 2
