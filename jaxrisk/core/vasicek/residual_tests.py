"""The tests of a fit's residuals (Zagst, Table 2). They take one NumPy series, with NaN in gaps."""

import numpy as np


def normality(residuals: np.ndarray) -> tuple[float, float, float, float]:
    """Skewness, excess kurtosis, the Jarque-Bera statistic (eq. 4) and its p-value."""
    centred = residuals[~np.isnan(residuals)] - np.nanmean(residuals)
    variance = np.mean(centred**2)
    if not variance:
        return np.nan, np.nan, np.nan, np.nan
    skewness = np.mean(centred**3) / variance**1.5
    excess_kurtosis = np.mean(centred**4) / variance**2 - 3
    statistic = len(centred) * (skewness**2 / 6 + excess_kurtosis**2 / 24)
    return skewness, excess_kurtosis, statistic, np.exp(-statistic / 2)


def autocorrelation(residuals: np.ndarray, lag: int) -> tuple[float, float, float]:
    """Footnote 3's coefficient, the absolute value of its t statistic, and its two-sided p-value."""
    from scipy.special import stdtr

    centred = residuals - np.nanmean(residuals)
    products = centred[lag:] * centred[:-lag]
    count = np.count_nonzero(~np.isnan(residuals))
    pairs = np.count_nonzero(~np.isnan(products))
    squares = np.nansum(centred**2)
    if pairs < 2 or not squares:
        return np.nan, np.nan, np.nan
    coefficient = (count - 1) / (pairs - 1) * np.nansum(products) / squares
    statistic = abs(coefficient) * np.sqrt((count - 2) / max(1 - coefficient**2, 1e-12))
    return coefficient, statistic, 2 * stdtr(count - 2, -statistic)
