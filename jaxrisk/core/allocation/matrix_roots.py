"""The square root of a matrix of second moments that may be singular."""

import numpy as np

_ROWS_AT_ONCE = 512
"""So many stay in cache."""
_ROUNDING = 1e-11
"""A column that varies by less than this share of its mean is constant."""


def root_rows(moments: np.ndarray) -> np.ndarray:
    """A square matrix of rows whose outer products sum to `moments`. Each column is as accurate as its own size."""
    sizes = np.sqrt(np.diag(moments))
    divisors = np.where(sizes > 0, sizes, 1)
    eigenvalues, eigenvectors = np.linalg.eigh(moments / np.outer(divisors, divisors))
    return np.sqrt(eigenvalues.clip(0))[:, None] * eigenvectors.T * sizes


def with_same_covariance(values: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """(columns + 1, columns): equally likely rows with a mean of zero, and the covariance that `values` have."""
    mean = chances @ values
    width = len(mean)
    covariance = np.zeros((width, width))
    for first in range(0, len(values), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        deviations = values[rows] - mean
        deviations *= np.sqrt(chances[rows])[:, None]
        covariance += deviations.T @ deviations
    is_risky = np.diag(covariance) > (_ROUNDING * mean) ** 2
    covariance *= np.outer(is_risky, is_risky)
    try:
        roots = np.linalg.cholesky(covariance).T
    except np.linalg.LinAlgError:  # it is singular
        roots = root_rows(covariance)

    # A reflection that adds one row, keeps the outer products, and makes the rows sum to zero.
    total = roots.sum(axis=0)
    last_row = -total / np.sqrt(width + 1)
    return np.sqrt(width + 1) * np.vstack([roots - (total + last_row) / width, last_row])
