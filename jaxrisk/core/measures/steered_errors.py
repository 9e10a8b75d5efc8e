"""The errors of VaR and ES from draws that are weighted by a likelihood ratio, or that fill space evenly.

These take NumPy arrays. `weights` are those of `draw_mixture.balanced`. Scenario i belongs to replicate i modulo
`replicates`, and the replicates are independent. Independent draws are each a replicate of their own.
"""

from typing import NamedTuple

import numpy as np

from jaxrisk.core.measures.var_es import value_at_risk


class SteeredSample(NamedTuple):
    pnl: np.ndarray
    weights: np.ndarray
    replicates: int

    def var_error(self, confidence: float) -> tuple[float, float, float]:
        """The standard error, and the ends of the interval at 95%: the losses where the tail's probability may lie."""
        in_tail = -self.pnl > self._var(confidence)
        half_width = self._quantile_95() * np.sqrt(self._variance_of_mean(in_tail.astype(float)))
        low = self._var(confidence - half_width)
        high = self._var(confidence + half_width)
        return (high - low) / (2 * self._quantile_95()), low, high

    def es_error(self, confidence: float, es: float) -> tuple[float, float, float]:
        """The same for ES. To first order only the mean loss beyond VaR has an error."""
        error = np.sqrt(self._variance_of_mean(self._excess(confidence))) / (1 - confidence)
        half_width = self._quantile_95() * error
        return error, es - half_width, es + half_width

    def plain_draws(self, confidence: float) -> float:
        """How many would give ES the same standard error. Without any error, it is the sample's own size."""
        excess = self._excess(confidence)
        variance = self._variance_of_mean(excess)
        if variance == 0:
            return float(len(self.pnl))
        return float((self.weights @ excess**2 - (self.weights @ excess) ** 2) / variance)

    def _var(self, confidence: float) -> float:
        return float(value_at_risk(self.pnl, np.clip(confidence, 1e-12, 1 - 1e-12), weights=self.weights))

    def _excess(self, confidence: float) -> np.ndarray:
        return np.maximum(-self.pnl - self._var(confidence), 0)

    def _variance_of_mean(self, values: np.ndarray) -> float:
        squares = self.weights**2
        terms = self.weights * (values - squares @ values / squares.sum())  # balancing the weights removes this part
        sums = np.bincount(np.arange(len(terms)) % self.replicates, terms - terms.mean())
        return float(sums @ sums * self.replicates / (self.replicates - 1))

    def _quantile_95(self) -> float:
        from scipy.special import stdtrit  # slow to load

        return float(stdtrit(self.replicates - 1, 0.975))
