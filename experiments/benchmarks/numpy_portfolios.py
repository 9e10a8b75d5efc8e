"""Long-only portfolios from a covariance, by the fastest methods that we found in NumPy and SciPy."""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls


def covariance_of(returns: np.ndarray) -> np.ndarray:
    means = returns.mean(axis=0)
    return returns.T @ returns / len(returns) - np.outer(means, means)


def best_ratio(covariance: np.ndarray, rewards: np.ndarray) -> np.ndarray:
    """Minimises w'Cw / 2 - rewards'w over w >= 0, and scales the result. Equal rewards give the least variance."""
    root = cholesky(covariance)
    weights, _ = nnls(root, solve_triangular(root, rewards, trans="T"))
    return weights / weights.sum()


def least_volatility(returns: np.ndarray) -> np.ndarray:
    return best_ratio(covariance_of(returns), np.ones(returns.shape[1]))


def best_sharpe_ratio(returns: np.ndarray) -> np.ndarray:
    return best_ratio(covariance_of(returns), returns.mean(axis=0))


def risk_parity(returns: np.ndarray) -> np.ndarray:
    """Damped Newton steps on w'Cw / 2 - sum(log w)."""
    covariance = covariance_of(returns)
    weights = np.full(len(covariance), np.sqrt(len(covariance) / covariance.sum()))
    decrement = np.inf
    while decrement > 1e-8:
        gradient = covariance @ weights - 1 / weights
        step = np.linalg.solve(covariance + np.diag(weights**-2), gradient)
        decrement = np.sqrt(gradient @ step)
        weights -= step / (1 + decrement)
    return weights / weights.sum()
