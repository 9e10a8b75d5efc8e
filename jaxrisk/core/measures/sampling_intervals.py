"""How far VaR and ES could be from the truth, given that the scenarios are only a sample.

These take NumPy arrays of scenarios in time order. Scenarios fewer than `overlap` apart may be
correlated, because they share days or draws, and then count for less.
"""

import numpy as np

from jaxrisk.core.measures.sample_checks import probabilities
from jaxrisk.core.measures.var_es import expected_shortfall, value_at_risk

Z_95 = 1.959963984540054  # two-sided 95%


def var_interval(pnl: np.ndarray, confidence: float, weights: np.ndarray | None, overlap: int) -> tuple[float, float]:
    """The losses at the ranks between which the true quantile falls with probability 95%.

    It assumes no distribution, and so cannot reach beyond the worst scenario.
    """
    mass = _independent_mass(pnl, confidence, weights, overlap)
    half_width = Z_95 * np.sqrt((1 - confidence) * confidence * mass) + mass / 2
    low, high = _levels_around(confidence - mass / 2, half_width)
    return float(value_at_risk(pnl, low, weights=weights)), float(value_at_risk(pnl, high, weights=weights))


def es_interval(pnl: np.ndarray, confidence: float, weights: np.ndarray | None, overlap: int) -> tuple[float, float]:
    """The large-sample interval at 95%, with its upper end set on a log scale for the tail's skew."""
    es = float(expected_shortfall(pnl, confidence, weights=weights))
    threshold = float(value_at_risk(pnl, confidence, weights=weights, estimator="empirical"))
    half_width = Z_95 * es_standard_error(pnl, confidence, weights, overlap)
    mean_excess = es - threshold
    if mean_excess <= 0:
        return es, es
    log_half_width = min(half_width / mean_excess, Z_95)
    return es - half_width, threshold + mean_excess * np.exp(log_half_width)


def var_standard_error(pnl: np.ndarray, confidence: float, weights: np.ndarray | None, overlap: int) -> float:
    """The error of the tail's probability, times the slope of the quantiles over two such errors each way."""
    error = np.sqrt((1 - confidence) * confidence * _independent_mass(pnl, confidence, weights, overlap))
    low, high = _levels_around(confidence, 2 * error)
    var_range = value_at_risk(pnl, high, weights=weights) - value_at_risk(pnl, low, weights=weights)
    return float(error * var_range / (high - low))


def es_standard_error(pnl: np.ndarray, confidence: float, weights: np.ndarray | None, overlap: int) -> float:
    """ES is VaR plus the scaled mean loss beyond it, and to first order only that mean has an error."""
    threshold = value_at_risk(pnl, confidence, weights=weights, estimator="empirical")
    excess = np.maximum(-pnl - threshold, 0)
    variance = _variance_of_mean(excess, probabilities(np, weights, pnl), overlap)
    return float(np.sqrt(variance) / (1 - confidence))


def scenarios_per_independent(pnl: np.ndarray, confidence: float, overlap: int) -> float:
    """How many equally likely scenarios say as much about the tail as one independent scenario does."""
    return _independent_mass(pnl, confidence, None, overlap) * len(pnl)


def _levels_around(confidence: float, distance: float) -> np.ndarray:
    """The confidence levels at `distance` below and above, kept strictly between 0 and 1."""
    return np.clip(confidence + np.array([-distance, distance]), 1e-12, 1 - 1e-12)


def _independent_mass(pnl: np.ndarray, confidence: float, weights: np.ndarray | None, overlap: int) -> float:
    """The probability that one independent scenario stands for."""
    probability = probabilities(np, weights, pnl)
    in_tail = (-pnl >= value_at_risk(pnl, confidence, weights=weights)).astype(float)
    mass = (probability**2).sum()
    variance_if_independent = _variance_of_mean(in_tail, probability, 1)
    if not variance_if_independent:
        return float(mass)
    variance_inflation = _variance_of_mean(in_tail, probability, overlap) / variance_if_independent
    return float(mass * variance_inflation)


def _variance_of_mean(values: np.ndarray, probability: np.ndarray, overlap: int) -> float:
    terms = probability * (values - probability @ values)
    lags = range(1, min(overlap, len(terms)))
    autocovariances = sum(terms[lag:] @ terms[:-lag] for lag in lags)
    return float(terms @ terms + 2 * max(autocovariances, 0))
