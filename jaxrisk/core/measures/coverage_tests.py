"""Tests of past VaR and ES forecasts. These take NumPy arrays of days in time order."""

import math

import numpy as np

BASEL_DAYS = 250
_GRID_POINTS = 2**14


def kupiec(exceptions: np.ndarray, confidence: float) -> float:
    """The likelihood ratio of the exception rate against 1 - confidence: chi-square, 1 degree of freedom."""
    exception_days = int(exceptions.sum())
    other_days = int((~exceptions).sum())
    null_log_likelihood = exception_days * math.log(1 - confidence) + other_days * math.log(confidence)
    return max(2 * (_best_log_likelihood(exception_days, other_days) - null_log_likelihood), 0.0)


def christoffersen(exceptions: np.ndarray) -> float:
    """The likelihood ratio of exceptions depending on the day before: chi-square, 1 degree of freedom."""
    transitions = np.bincount(2 * exceptions[:-1] + exceptions[1:], minlength=4).reshape(2, 2)
    dependent = _best_log_likelihood(*transitions[0]) + _best_log_likelihood(*transitions[1])
    independent = _best_log_likelihood(*transitions.sum(axis=0))
    return max(2 * (dependent - independent), 0.0)


def chi_square_p(statistic: float, degrees: int) -> float:
    """The p-value of a chi-square statistic with 1 or 2 degrees of freedom."""
    if degrees == 1:
        return math.erfc(math.sqrt(statistic / 2))
    return math.exp(-statistic / 2)


def traffic_light(exceptions: int, days: int, confidence: float) -> str:
    """Basel's zones: yellow once so few exceptions have a 95% chance under a right model, red at 99.99%."""
    from scipy.special import bdtr

    cumulative_probability = bdtr(exceptions, days, 1 - confidence)
    if cumulative_probability < 0.95 or exceptions == 0:
        return "green"
    if cumulative_probability < 0.9999:
        return "yellow"
    return "red"


def quantile_losses(pnl: np.ndarray, var: np.ndarray, confidence: float) -> np.ndarray:
    """Each day's pinball loss, which in expectation is least for the true VaR."""
    excess = -pnl - var
    return np.maximum(confidence * excess, (confidence - 1) * excess)


def quantile_loss(pnl: np.ndarray, var: np.ndarray, confidence: float) -> float:
    return float(quantile_losses(pnl, var, confidence).mean())


def fissler_ziegel_losses(pnl: np.ndarray, var: np.ndarray, es: np.ndarray, confidence: float) -> np.ndarray:
    """Each day's FZ0 (Patton, Ziegel and Chen, 2019), which is least for the true VaR and ES. That ES is above zero."""
    return (np.maximum(-pnl - var, 0) / (1 - confidence) + var) / es + np.log(es) - 1


def diebold_mariano(differences: np.ndarray) -> float:
    """The two-sided p-value of daily differences in loss having a mean of zero, with Newey and West's variance."""
    days = len(differences)
    centred = differences - differences.mean()
    lags = min(math.ceil(days ** (1 / 3)), days - 1)
    weighted = sum((1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1))
    variance_of_mean = (centred @ centred + 2 * weighted) / days**2
    if not variance_of_mean > 0:
        return math.nan
    return chi_square_p(differences.mean() ** 2 / variance_of_mean, 1)


def acerbi_szekely(
    pnl: np.ndarray,
    var: np.ndarray,
    es: np.ndarray,
    confidence: float,
    severities: np.ndarray,
    tail_probabilities: np.ndarray,
) -> tuple[float, float]:
    """Acerbi and Szekely's Z2, which is 0 for a right ES and negative for too low a one, and its one-sided p-value.

    `severities` are the forecasts' tail losses as multiples of their day's ES, with their `tail_probabilities`.
    Days whose ES is no loss are left out, and with none left the result is NaN.
    """
    at_risk = es > 0
    days = int(at_risk.sum())
    if not days:
        return math.nan, math.nan
    losses = -pnl[at_risk]
    is_exception = losses > var[at_risk]
    total_severity = float((losses / es[at_risk])[is_exception].sum())
    statistic = 1 - total_severity / (days * (1 - confidence))
    return statistic, _severity_p_value(
        total_severity, days, confidence, severities, tail_probabilities / tail_probabilities.sum()
    )


def _severity_p_value(
    total_severity: float, days: int, confidence: float, severities: np.ndarray, probabilities: np.ndarray
) -> float:
    """The probability that right forecasts give a sum of losses over ES, on exception days, of at least this total.

    That sum is a binomial number of draws from `severities`. Its distribution comes from a Fourier transform,
    so no random numbers are needed.
    """
    tail = 1 - confidence
    deviation = math.sqrt(days * tail * (probabilities @ severities**2))
    half_range = 12 * deviation + 4 * np.abs(severities).max()
    spacing = 2 * half_range / _GRID_POINTS
    one_exception = _on_circular_grid(severities / spacing, probabilities)
    distribution = np.fft.irfft((confidence + tail * np.fft.rfft(one_exception)) ** days, _GRID_POINTS)
    lowest_total = days * tail - half_range
    points = math.floor(lowest_total / spacing) + np.arange(_GRID_POINTS)
    as_extreme = points >= math.floor(total_severity / spacing)
    p_value = distribution[points % _GRID_POINTS][as_extreme].sum()
    return float(np.clip(p_value, 0, 1))


def _on_circular_grid(positions: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """Each probability shared between the two grid points around its position, which keeps the mean."""
    floors, fractions = np.divmod(positions, 1)
    points = floors.astype(int)
    below = np.bincount(points % _GRID_POINTS, probabilities * (1 - fractions), _GRID_POINTS)
    above = np.bincount((points + 1) % _GRID_POINTS, probabilities * fractions, _GRID_POINTS)
    return below + above


def _best_log_likelihood(*counts: int) -> float:
    """The log likelihood of the counts, where each outcome has its observed frequency as its probability."""
    total = sum(counts)
    return sum(count * math.log(count / total) for count in counts if count)
