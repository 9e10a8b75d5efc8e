"""The law that importance sampling draws from: a guess around the peaks of the loss, fitted to a trial."""

from dataclasses import replace
from statistics import NormalDist

import jax
import numpy as np

from jaxrisk.core.measures.var_es import value_at_risk
from jaxrisk.core.scenarios.draw_mixture import Mixture, balanced
from jaxrisk.engine.steering.loss_search import LossMap
from jaxrisk.engine.steering.loss_surface import LossSurface
from jaxrisk.engine.steering.uniform_tables import TRIAL_STREAM, independent_uniforms

_TRIAL_SHARE = 1 / 8
"""Of the run's scenarios."""
_LINEAR_TRIAL = 2_048
_LEAST_GAIN = 2
_BEYOND_VAR = 1.1
"""The losses that count lie about so much further out than the VaR."""


def tail_radius(confidence: float, degrees_of_freedom: float | None) -> float:
    """In deviations: how far out a linear book's losses lie."""
    quantile = NormalDist().inv_cdf(confidence)
    if degrees_of_freedom is not None:
        from scipy.special import stdtrit  # slow to load

        quantile = stdtrit(degrees_of_freedom, confidence) * np.sqrt(1 - 2 / degrees_of_freedom)
    return max(_BEYOND_VAR * quantile, 1.0)


def tried_mixture(surface: LossSurface, loss_map: LossMap, radii: dict[float, float]) -> Mixture | None:
    """None if plain draws are about as good. `radii` are by confidence level."""
    if loss_map.obstacle or not len(loss_map.peaks):
        return None
    scenarios = surface.scenarios
    degrees_of_freedom = None if scenarios.degrees_of_freedom is None else float(scenarios.degrees_of_freedom)
    centres = np.vstack([radius * loss_map.peaks for radius in radii.values()])
    guess = Mixture.around(centres, max(radii.values()), degrees_of_freedom)
    count = _LINEAR_TRIAL if loss_map.is_linear else surface.share_of_run(_TRIAL_SHARE)
    draws = guess.draws(independent_uniforms(scenarios.key, TRIAL_STREAM, count, guess.uniforms_per_draw))
    if loss_map.is_linear:
        losses = draws.values @ loss_map.peaks[0]
    else:
        key = jax.random.fold_in(scenarios.key, TRIAL_STREAM)
        trial = replace(scenarios, key=key, size=count, directions=loss_map.directions, stated=draws)
        losses = surface.losses_under(trial)
    if not np.isfinite(losses).all():
        return None
    weights = balanced(guess.likelihood_ratios(draws))
    scores = np.array([_tail_scores(losses, weights, level) for level in radii])
    mixture = guess.fitted(draws, weights * scores.sum(axis=0))
    return mixture if _gains(scores[0], weights, mixture.likelihood_ratios(draws)) else None


def _tail_scores(losses: np.ndarray, weights: np.ndarray, confidence: float) -> np.ndarray:
    """How much each scenario bears on VaR, plus how much on ES. They are all alike if no loss passes the VaR."""
    excess = np.maximum(losses - value_at_risk(-losses, confidence, weights=weights), 0)
    in_tail = excess > 0
    if not weights @ excess:
        return np.ones_like(losses)
    return in_tail / (weights @ in_tail) + excess / (weights @ excess)


def _gains(scores: np.ndarray, weights: np.ndarray, ratios: np.ndarray) -> bool:
    """Whether a law with those likelihood `ratios` would estimate the mean score much better than plain draws."""
    squared_mean = (weights @ scores) ** 2
    plain_variance = weights @ scores**2 - squared_mean
    variance = weights @ (ratios * scores**2) - squared_mean
    return bool(np.ptp(scores) > 0 and plain_variance > _LEAST_GAIN * variance)
