"""The covariance of a curve model's estimates.

The curve's own come from the Hessian of its likelihood, and the indices' from normal theory. The two are linked
through the sample moments of the curve's shocks: their means, volatilities and correlations.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from jaxrisk.analyses.calibration.curve_likelihood import CurveLikelihood, slopes_along
from jaxrisk.analyses.calibration.curve_vectors import decayed, estimate_vector, one_of, regression_on_scores
from jaxrisk.analyses.calibration.estimate_covariance import mean_weights, second_moment_covariance
from jaxrisk.core.vasicek.vasicek_process import Economy


class _Moments(NamedTuple):
    """The mean of each state's shocks a year, then each state's sigma, and then each pair's correlation."""

    covariance: np.ndarray
    """If the curve's factors were seen."""
    is_of_curve: np.ndarray


def curve_covariance(
    likelihood: CurveLikelihood, point: np.ndarray, root: np.ndarray, economy: Economy, index_moves: np.ndarray
) -> np.ndarray:
    """In the order of the model's `parameters`."""
    count = likelihood.count
    own_slopes, mean_slopes = np.split(_slopes(likelihood, point, root), [-count])
    if not index_moves.size:
        return own_slopes @ own_slopes.T
    moments = _shock_moments(likelihood, economy, index_moves)
    of_curve = moments.is_of_curve
    curve_root = np.linalg.cholesky(moments.covariance[np.ix_(of_curve, of_curve)])
    second_moment_slopes = own_slopes[-count * (count + 1) // 2 :]
    links = solve_triangular(curve_root, np.vstack([mean_slopes, second_moment_slopes]), lower=True)
    # Where the yields' noise adds to an error, the link would pass for a correlation above 1.
    left, strengths, right = np.linalg.svd(links, full_matrices=False)
    links = left * np.minimum(strengths, 1) @ right
    on_curve = solve_triangular(curve_root, moments.covariance[np.ix_(of_curve, ~of_curve)], lower=True)
    across = on_curve.T @ links @ own_slopes.T

    of_indices = moments.covariance + _from_noise(likelihood, point, economy, index_moves)
    blocks = np.block([[own_slopes @ own_slopes.T, across.T], [across, of_indices[np.ix_(~of_curve, ~of_curve)]]])
    before_moments = np.ones(len(blocks) - len(of_curve) + count, bool)
    is_own = np.append(before_moments, of_curve[count:])
    order = np.argsort(np.argsort(~is_own, kind="stable"))
    return blocks[np.ix_(order, order)]


def _slopes(likelihood: CurveLikelihood, point: np.ndarray, root: np.ndarray) -> np.ndarray:
    """Along each direction of `root`: of the curve's parameters, and then of the mean shocks that they take up."""
    step = likelihood.panel.step
    no_moves = np.zeros((len(likelihood.panel.yields) - 1, 0))
    has_yields = ~np.isnan(likelihood.panel.yields).all(axis=1)
    later_dates = np.flatnonzero(has_yields)[1:]

    def at(points: np.ndarray) -> np.ndarray:
        described = likelihood.describe(points)
        vectors = [estimate_vector(one_of(described, row), no_moves, step) for row in range(len(points))]
        return np.hstack([vectors, -described.updates[:, later_dates].mean(axis=1) / step])

    return slopes_along(at, point, root)


def _shock_moments(likelihood: CurveLikelihood, economy: Economy, index_moves: np.ndarray) -> _Moments:
    has_yields = ~np.isnan(likelihood.panel.yields[1:]).all(axis=1, keepdims=True)
    used = np.hstack([has_yields.repeat(likelihood.count, axis=1), ~np.isnan(index_moves)])
    weights = mean_weights(used) * economy.sigma
    of_means = economy.correlation * (weights.T @ weights) / likelihood.panel.step
    _, second = np.triu_indices(len(economy.a), 1)
    scale = np.append(economy.sigma, np.ones(len(second)))
    of_second_moments = second_moment_covariance(used, economy.correlation) * np.outer(scale, scale)
    states = np.arange(len(economy.a))
    return _Moments(
        block_diag(of_means, of_second_moments), np.concatenate([states, states, second]) < likelihood.count
    )


def _from_noise(
    likelihood: CurveLikelihood, point: np.ndarray, economy: Economy, index_moves: np.ndarray
) -> np.ndarray:
    """What the yields' noise adds to `_Moments.covariance`, in each index's correlations with the curve."""
    count = likelihood.count
    step = likelihood.panel.step
    scores = likelihood.describe(point[None]).scores[0, 1:]
    first, second = np.triu_indices(len(economy.a), 1)
    added = np.zeros((len(first), len(first)))
    among_curve = economy.correlation[:count, :count]
    for state in count + np.flatnonzero(economy.sigma[count:]):
        moves = index_moves[:, state - count]
        _, covariance = regression_on_scores(moves, scores)
        scale = economy.sigma[:count] * economy.sigma[state] * decayed(economy.a[:count], step)
        with_curve = economy.correlation[:count, state]
        unexplained = 1 - with_curve @ np.linalg.solve(among_curve, with_curve)
        if_seen = unexplained * among_curve / np.count_nonzero(~np.isnan(moves))
        excesses, axes = np.linalg.eigh(covariance / np.outer(scale, scale) - if_seen)
        pairs = (first < count) & (second == state)
        added[np.ix_(pairs, pairs)] = axes * excesses.clip(0) @ axes.T
    return block_diag(np.zeros((2 * len(economy.a),) * 2), added)
