"""A generalised Pareto law for the worst tenth of some losses (McNeil and Frey, 2000), in NumPy."""

from typing import Any, NamedTuple

import numpy as np

from jaxrisk.core.measures.sampling_intervals import Z_95

SHARE = 0.1
"""Of the scenarios, which lie beyond the threshold."""
FEWEST_SCENARIOS = 100
_SHAPES = (-0.5, 0.7)
"""Below these the fit has no usual error, and near 1 the ES has no bound."""
_MOST_TIED = 0.2
_BISECTIONS = 55
_PROFILED_SHAPES = (-0.9, 0.9)
_GRID = 81
_THINNING = 5


class ParetoTail(NamedTuple):
    """Its arrays have the shape of the P&L without axis 0."""

    threshold: np.ndarray
    shape: np.ndarray
    scale: np.ndarray
    is_fitted: np.ndarray
    """False where many losses equal the threshold, or where the shape is at a bound, as for some options."""
    exceedances: Any
    scenarios: int

    def measures(self, confidence: float) -> np.ndarray:
        """VaR and ES, along a new first axis, for a `confidence` beyond the threshold."""
        log_rarity = np.log(self.exceedances / (self.scenarios * (1 - confidence)))
        excess = self.scale * np.expm1(self.shape * log_rarity) / self.shape
        return self.threshold + np.stack([excess, (excess + self.scale) / (1 - self.shape)])

    def standard_errors(self, confidence: float, inflation: float = 1.0) -> np.ndarray:
        """By the delta method. `inflation` is the number of scenarios that count as one independent one."""
        step = 1e-6

        def slope(**changes: np.ndarray) -> np.ndarray:
            return (self._replace(**changes).measures(confidence) - self.measures(confidence)) / step  # type: ignore[arg-type]

        to_shape = slope(shape=self.shape + step)
        to_log_scale = slope(scale=self.scale * (1 + step))
        to_log_share = slope(exceedances=self.exceedances * (1 + step))
        one_more = 1 + self.shape
        of_fit = one_more * (one_more * to_shape**2 - 2 * to_shape * to_log_scale + 2 * to_log_scale**2)
        return np.sqrt((of_fit + (1 - SHARE) * to_log_share**2) * inflation / self.exceedances)

    def intervals(self, pnl: np.ndarray, confidence: float, inflation: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
        """The low and the high ends at 95% by profile likelihood, for the (scenarios,) `pnl` that it was fitted to.

        They are the extremes over a grid of all laws, and shares beyond the threshold, that the data do not reject.
        """
        excesses = -np.sort(pnl)[: self.exceedances] - self.threshold
        share_error = np.sqrt((1 - SHARE) / self.exceedances)
        spread = np.sqrt(inflation) * np.linspace(-1, 1, _GRID)
        shapes = np.clip(self.shape + 3.5 * (1 + self.shape) * share_error * spread, *_PROFILED_SHAPES)[:, None, None]
        scales = self.scale * np.exp(5 * np.sqrt(1 + self.shape) * share_error * spread)[None, :, None]
        share_errors = Z_95 * spread[::_THINNING]

        growth = np.maximum(1 + shapes * excesses / scales, 1e-300)
        log_likelihood = -(np.log(scales) + (1 + 1 / shapes) * np.log(growth)).sum(axis=-1, keepdims=True)
        log_likelihood = np.where((growth > 1e-300).all(axis=-1, keepdims=True), log_likelihood, -np.inf)
        is_accepted = 2 * (log_likelihood.max() - log_likelihood) + share_errors**2 <= Z_95**2 * inflation
        exceedances = self.exceedances * np.exp(share_error * share_errors)
        measures = self._replace(shape=shapes, scale=scales, exceedances=exceedances).measures(confidence)
        return measures[:, is_accepted].min(axis=1), measures[:, is_accepted].max(axis=1)


def reaches(confidence: float) -> bool:
    """Whether such a tail gives the measures at this level."""
    return confidence > 1 - SHARE


def fit_pareto(pnl: np.ndarray) -> ParetoTail:
    """By maximum likelihood, for (scenarios, ...) P&L. The search is over the ratio of shape to scale."""
    count = round(SHARE * len(pnl))
    worst = np.partition(pnl, count, axis=0)
    threshold = -worst[count]
    excesses = -worst[:count] - threshold
    largest = excesses.max(axis=0)
    is_fitted = (excesses <= 1e-9 * np.abs(worst[:count])).mean(axis=0) <= _MOST_TIED
    unit = np.where(is_fitted, largest, 1)
    excesses = np.where(is_fitted, excesses / unit, 1)

    # These ends are lopsided, so that no middle is exactly zero.
    low = np.full(threshold.shape, -17.0)
    high = np.full(threshold.shape, 20.0)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        ratio = np.expm1(middle)
        shape = np.log1p(ratio * excesses).mean(axis=0)
        rises = 1 / ratio > (excesses / (1 + ratio * excesses)).mean(axis=0) * (1 + 1 / shape)
        goes_up = (shape < _SHAPES[0]) | (rises & (shape < _SHAPES[1]))
        low = np.where(goes_up, middle, low)
        high = np.where(goes_up, high, middle)
    is_fitted &= (shape > _SHAPES[0] + 1e-6) & (shape < _SHAPES[1] - 1e-6)
    return ParetoTail(threshold, shape, unit * shape / ratio, is_fitted, count, len(pnl))
