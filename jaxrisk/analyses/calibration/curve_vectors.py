"""A curve model's estimates as vectors in the order of its `parameters`: of the history, and of simulated ones."""

import jax
import numpy as np
import pandas as pd
from scipy.signal import lfilter

from jaxrisk.analyses.calibration.curve_likelihood import CurveLikelihood
from jaxrisk.core.vasicek.curve_search import Described
from jaxrisk.core.vasicek.vasicek_process import Economy
from jaxrisk.progress import step as progress_step

_CELLS_AT_ONCE = 1_000_000


def one_of(described: Described, row: int) -> Described:
    return jax.tree.map(lambda array: array[row], described)


def estimate_vector(described: Described, index_moves: np.ndarray, step: float) -> np.ndarray:
    """From one point, and the (moves, indices) log returns with NaN in gaps."""
    factors = described.factors
    theta = np.nanmean(index_moves, axis=0) / step
    sigma = np.nanstd(index_moves, axis=0, ddof=1) / np.sqrt(step)
    with_indices = np.zeros((len(factors.a), len(sigma)))
    for column in np.flatnonzero(sigma):
        covariances, _ = regression_on_scores(index_moves[:, column], described.scores[1:])
        with_indices[:, column] = covariances / (factors.sigma * sigma[column] * decayed(factors.a, step))
    among_indices = pd.DataFrame(index_moves).corr().fillna(0).to_numpy()
    correlation = np.block([[factors.correlation, with_indices.clip(-1, 1)], [with_indices.T, among_indices]])
    pairs = correlation[np.triu_indices(len(correlation), 1)]
    of_curve = [factors.a, factors.level[:1], factors.risk_premium, described.model.noise]
    return np.concatenate([*of_curve, theta, factors.sigma, sigma, pairs])


def regression_on_scores(moves: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The covariance of an index's move with each curve factor's shock, and the covariance of that estimate.

    Given the yields, the move is expected to be that covariance times the filter's score. So noise in the yields does
    not shrink the estimate, as it would shrink a correlation with the moves of the filtered factors.
    """
    used = ~np.isnan(moves) & scores.any(axis=1)
    count = scores.shape[1]
    if used.sum() <= count + 1:
        return np.zeros(count), np.zeros((count, count))
    centred_scores = scores[used] - scores[used].mean(axis=0)
    weights = np.linalg.pinv(centred_scores)
    slopes = weights @ moves[used]
    residual_variance = np.var(moves[used] - centred_scores @ slopes, ddof=count + 1)
    return slopes, residual_variance * weights @ weights.T


def decayed(speed: np.ndarray, time: float) -> np.ndarray:
    """`decayed_time` on the host, for speeds that are not negative."""
    return np.where(speed > 0, -np.expm1(-speed * time) / np.where(speed > 0, speed, 1), time)


def refitted_vectors(
    likelihood: CurveLikelihood,
    point: np.ndarray,
    root: np.ndarray,
    economy: Economy,
    index_moves: np.ndarray,
    count: int,
    seed: int,
) -> np.ndarray:
    """(count, parameters): the estimates on histories that are drawn from the fit; NaN where a search failed."""
    fitted = one_of(likelihood.describe(point[None]), 0)
    histories = range(count)
    step = likelihood.panel.step
    at_once = max(_CELLS_AT_ONCE // likelihood.panel.yields.size // 16, 1) * 16
    vectors = []
    with progress_step("Fitting simulated histories", len(histories)) as advance:
        for first in range(0, len(histories), at_once):
            numbers = histories[first : first + at_once]
            drawn = [_drawn_history(likelihood, fitted, economy, index_moves, (seed, number)) for number in numbers]
            yields, moves = map(np.array, zip(*drawn, strict=True))
            points, _, is_found = likelihood.refits(point, root, yields)
            described = likelihood.describe(np.where(is_found[:, None], points, point), yields)
            for row in range(len(numbers)):
                vector = estimate_vector(one_of(described, row), moves[row], step)
                vectors.append(np.where(is_found[row], vector, np.nan))
            advance(len(numbers))
    return np.array(vectors)


def _drawn_history(
    likelihood: CurveLikelihood, fitted: Described, economy: Economy, index_moves: np.ndarray, seed: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    """Yields and log returns with the gaps of the real ones. The curve starts from its stationary law."""
    random = np.random.default_rng(seed)
    yields, _, step = likelihood.panel
    a, covariance, loadings, mean_yields, noise = jax.device_get(fitted.model)
    count = len(a)
    speeds = economy.a[:, None] + economy.a[None, :]
    shock_covariance = np.outer(economy.sigma, economy.sigma) * economy.correlation * decayed(speeds, step)
    shocks = random.multivariate_normal(np.zeros(len(speeds)), shock_covariance, len(yields), method="eigh")
    stationary_covariance = covariance / speeds[:count, :count]
    shocks[0, :count] = random.multivariate_normal(np.zeros(count), stationary_covariance, method="eigh")
    states = np.array([lfilter([1], [1, -np.exp(-a[at] * step)], shocks[:, at]) for at in range(count)])
    drawn_yields = mean_yields + (loadings @ states).T + noise * random.standard_normal(yields.shape)
    drawn_moves = economy.theta[count:] * step + shocks[1:, count:]
    return np.where(np.isnan(yields), np.nan, drawn_yields), np.where(np.isnan(index_moves), np.nan, drawn_moves)
