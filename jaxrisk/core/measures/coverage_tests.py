"""Tests of past VaR and ES forecasts. These take NumPy arrays of days in time order."""

import math

import numpy as np

BASEL_DAYS = 250
_GRID = 2**14


def kupiec(exceptions: np.ndarray, confidence: float) -> float:
    """The likelihood ratio of the exception rate against 1 - confidence: chi-square, 1 degree of freedom."""
    hits, misses = int(exceptions.sum()), int((~exceptions).sum())
    promised = hits * math.log(1 - confidence) + misses * math.log(confidence)
    return max(2 * (_best_log_likelihood(hits, misses) - promised), 0.0)


def christoffersen(exceptions: np.ndarray) -> float:
    """The likelihood ratio of exceptions depending on the day before: chi-square, 1 degree of freedom."""
    counts = np.bincount(2 * exceptions[:-1] + exceptions[1:], minlength=4).reshape(2, 2)
    dependent = _best_log_likelihood(*counts[0]) + _best_log_likelihood(*counts[1])
    return max(2 * (dependent - _best_log_likelihood(*counts.sum(axis=0))), 0.0)


def chi_square_p(statistic: float, degrees: int) -> float:
    """For 1 or 2 degrees of freedom."""
    return math.erfc(math.sqrt(statistic / 2)) if degrees == 1 else math.exp(-statistic / 2)


def traffic_light(exceptions: int, days: int, confidence: float) -> str:
    """Basel's zones: yellow once so few exceptions have a 95% chance under a right model, red at 99.99%."""
    from scipy.special import bdtr

    chance = bdtr(exceptions, days, 1 - confidence)
    return "green" if chance < 0.95 or exceptions == 0 else "yellow" if chance < 0.9999 else "red"


def quantile_loss(pnl: np.ndarray, var: np.ndarray, confidence: float) -> float:
    """The mean pinball loss, which in expectation is least for the true VaR."""
    beyond = -pnl - var
    return float(np.maximum(confidence * beyond, (confidence - 1) * beyond).mean())


def acerbi_szekely(
    pnl: np.ndarray, var: np.ndarray, es: np.ndarray, confidence: float, severities: np.ndarray, chances: np.ndarray
) -> tuple[float, float]:
    """Their statistic Z2, which is 0 for a right ES and negative for too low a one, and its one-sided p-value.

    `severities` are the forecasts' own tail losses as multiples of their day's ES, with their `chances`.
    Under a right forecast, the sum of losses over ES on exception days is a binomial number of draws from
    them; its distribution comes from a Fourier transform, so no random numbers are needed.
    Days whose ES is no loss are left out, and with none left the result is NaN.
    """
    risky, tail = es > 0, 1 - confidence
    days = int(risky.sum())
    if not days:
        return math.nan, math.nan
    total = float((-pnl[risky] / es[risky])[-pnl[risky] > var[risky]].sum())
    chances = chances / chances.sum()
    reach = 12 * math.sqrt(days * tail * (chances @ severities**2)) + 4 * np.abs(severities).max()
    low, width = days * tail - reach, 2 * reach / _GRID
    cells, part = np.divmod(severities / width, 1)
    cells = cells.astype(int)
    one = np.bincount(cells % _GRID, chances * (1 - part), _GRID) + np.bincount(
        (cells + 1) % _GRID, chances * part, _GRID
    )
    mass = np.fft.irfft((confidence + tail * np.fft.rfft(one)) ** days, _GRID)
    sums = math.floor(low / width) + np.arange(_GRID)
    p = mass[sums % _GRID][sums >= math.floor(total / width)].sum()
    return 1 - total / (days * tail), float(np.clip(p, 0, 1))


def _best_log_likelihood(*counts: int) -> float:
    return sum(count * math.log(count / sum(counts)) for count in counts if count)
