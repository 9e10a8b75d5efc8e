"""How far VaR and ES could be from the truth, given that the scenarios are only a sample.

These take NumPy arrays of scenarios in time order. Scenarios fewer than `overlap` apart may be
correlated, because they share days or draws, and then count for less.
"""

import numpy as np

from jaxrisk.core.measures.sample_checks import probabilities
from jaxrisk.core.measures.var_es import expected_shortfall, value_at_risk

_Z = 1.959963984540054  # two-sided 95%


def var_interval(pnl: np.ndarray, confidence: float, weights: np.ndarray | None, overlap: int) -> tuple[float, float]:
    """The losses at the ranks between which the true quantile falls with probability 95%.

    It assumes no distribution, and so cannot reach beyond the worst scenario.
    """
    step = _independent_mass(pnl, confidence, weights, overlap)
    reach = _Z * np.sqrt((1 - confidence) * confidence * step) + step / 2
    low, high = np.clip(confidence - step / 2 + np.array([-reach, reach]), 1e-12, 1 - 1e-12)
    return float(value_at_risk(pnl, low, weights=weights)), float(value_at_risk(pnl, high, weights=weights))


def es_interval(pnl: np.ndarray, confidence: float, weights: np.ndarray | None, overlap: int) -> tuple[float, float]:
    """The large-sample interval at 95%, with its upper end set on a log scale for the tail's skew."""
    es = float(expected_shortfall(pnl, confidence, weights=weights))
    threshold = float(value_at_risk(pnl, confidence, weights=weights, estimator="empirical"))
    reach = _Z * es_standard_error(pnl, confidence, weights, overlap)
    mean_excess = es - threshold
    if mean_excess <= 0:
        return es, es
    return es - reach, threshold + mean_excess * np.exp(min(reach / mean_excess, _Z))


def var_standard_error(pnl: np.ndarray, confidence: float, weights: np.ndarray | None, overlap: int) -> float:
    """The error of the tail's probability, times the slope of the quantiles over two such errors each way."""
    error = np.sqrt((1 - confidence) * confidence * _independent_mass(pnl, confidence, weights, overlap))
    levels = np.clip(confidence + 2 * error * np.array([-1, 1]), 1e-12, 1 - 1e-12)
    low, high = (value_at_risk(pnl, level, weights=weights) for level in levels)
    return float(error * (high - low) / (levels[1] - levels[0]))


def es_standard_error(pnl: np.ndarray, confidence: float, weights: np.ndarray | None, overlap: int) -> float:
    """ES is VaR plus the scaled mean loss beyond it, and to first order only that mean has an error."""
    excess = np.maximum(-pnl - value_at_risk(pnl, confidence, weights=weights, estimator="empirical"), 0)
    return float(np.sqrt(_variance_of_mean(excess, probabilities(np, weights, pnl), overlap)) / (1 - confidence))


def _independent_mass(pnl: np.ndarray, confidence: float, weights: np.ndarray | None, overlap: int) -> float:
    """The probability that one independent scenario stands for."""
    chance = probabilities(np, weights, pnl)
    beyond = (-pnl >= value_at_risk(pnl, confidence, weights=weights)).astype(float)
    independent = _variance_of_mean(beyond, chance, 1)
    return float((chance**2).sum() * (_variance_of_mean(beyond, chance, overlap) / independent if independent else 1))


def _variance_of_mean(values: np.ndarray, chance: np.ndarray, overlap: int) -> float:
    terms = chance * (values - chance @ values)
    shared = sum(terms[lag:] @ terms[:-lag] for lag in range(1, min(overlap, len(terms))))
    return float(terms @ terms + 2 * max(shared, 0))
