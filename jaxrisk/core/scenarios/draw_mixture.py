"""A law to draw from in place of the plain one, along a few orthonormal directions, and the weights that undo it.

A plain draw is standard normal. For Student-t tails it is multiplied by a scale, whose inverse square has a gamma law.
Each part of the mixture shifts and stretches the draws, and raises the rate of that gamma law by its tilt. All of
this takes NumPy arrays.
"""

from typing import NamedTuple

import numpy as np

from jaxrisk.core.scenarios.ewma_monte_carlo import StatedDraws

PLAIN_SHARE = 0.25
"""No weight can exceed its inverse, so no figure has more than four times the variance that plain draws give it."""
_LEAST_SPREAD = 0.6
_PRIOR_DRAWS = 8
"""A part's first guess counts as so many draws when it is fitted."""
_ROUNDS = 4


class Mixture(NamedTuple):
    """Its first part is the plain law."""

    shares: np.ndarray
    """(parts,)"""
    centres: np.ndarray
    spreads: np.ndarray
    """(parts, directions) each."""
    tilts: np.ndarray
    """(parts,)"""
    degrees_of_freedom: float | None

    @staticmethod
    def plain(directions: int, degrees_of_freedom: float | None) -> "Mixture":
        return Mixture(np.ones(1), np.zeros((1, directions)), np.ones((1, directions)), np.ones(1), degrees_of_freedom)

    @staticmethod
    def around(centres: np.ndarray, radius: float, degrees_of_freedom: float | None) -> "Mixture":
        """The plain law, a wide part that reaches `radius` deviations out on all sides, and a part on each centre."""
        count, directions = centres.shape
        all_centres = np.vstack([np.zeros((2, directions)), centres])
        spreads = np.ones_like(all_centres)
        spreads[1] = np.sqrt(1 + radius * np.sqrt(2 / directions))
        tilts = np.ones(2 + count)
        if degrees_of_freedom is not None:  # the exponential twist of Glasserman, Heidelberger and Shahabuddin
            tilts += (all_centres**2).sum(axis=1) / (degrees_of_freedom - 2)
            tilts[1] += radius / (degrees_of_freedom - 2)
        shares = np.array([PLAIN_SHARE, PLAIN_SHARE, *[(1 - 2 * PLAIN_SHARE) / count] * count])
        return Mixture(shares, all_centres, spreads, tilts, degrees_of_freedom)

    @property
    def uniforms_per_draw(self) -> int:
        return 2 + self.centres.shape[1]

    def draws(self, uniforms: np.ndarray) -> StatedDraws:
        """From (scenarios, `uniforms_per_draw`) numbers between 0 and 1: for the part, the scale and each direction."""
        from scipy.special import gammaincinv, ndtri  # slow to load

        uniforms = uniforms.astype(float)
        part = np.searchsorted(np.cumsum(self.shares[:-1]), uniforms[:, 0])
        deviations = self.spreads[part] * ndtri(uniforms[:, 2:])
        if self.degrees_of_freedom is None:
            return StatedDraws(self.centres[part] + deviations, None)
        shape = self.degrees_of_freedom / 2
        gammas = gammaincinv(shape, uniforms[:, 1]) / self.tilts[part]
        scales = np.sqrt((shape - 1) / gammas)
        return StatedDraws(self.centres[part] + scales[:, None] * deviations, scales)

    def likelihood_ratios(self, draws: StatedDraws) -> np.ndarray:
        """(scenarios,): the plain density over the mixture's."""
        return 1 / self._densities(draws).sum(axis=0)

    def fitted(self, draws: StatedDraws, importance: np.ndarray) -> "Mixture":
        """The mixture moved towards the draws, each of which counts by its `importance`: cross-entropy, by EM."""
        counts = importance * importance.sum() / (importance**2).sum()  # their sum is the effective number of draws
        precisions = _precisions(draws)
        mixture = self
        for _ in range(_ROUNDS):
            densities = mixture._densities(draws)[1:]
            members = counts * densities / np.maximum(densities.sum(axis=0), np.finfo(float).tiny)
            mixture = self._with_members(draws.values, precisions, members)
        return mixture

    def _with_members(self, values: np.ndarray, precisions: np.ndarray, members: np.ndarray) -> "Mixture":
        """`members` is (parts but the first, scenarios): how much each draw counts in each."""
        shares, centres, spreads, tilts = (each.copy() for each in self[:4])
        for part, counts in enumerate(members, 1):
            size = counts.sum() + _PRIOR_DRAWS
            pulls = counts * precisions
            prior_pull = _PRIOR_DRAWS / self.tilts[part]
            centres[part] = (pulls @ values + prior_pull * self.centres[part]) / (pulls.sum() + prior_pull)
            squares = pulls @ (values - centres[part]) ** 2 + _PRIOR_DRAWS * self.spreads[part] ** 2
            spreads[part] = np.maximum(np.sqrt(squares / size), _LEAST_SPREAD)
            shares[part] = counts.sum() + _PRIOR_DRAWS * self.shares[part]
            if self.degrees_of_freedom is not None:
                mean_precision = self.degrees_of_freedom / (self.degrees_of_freedom - 2)
                tilts[part] = max(mean_precision * size / (pulls.sum() + prior_pull * mean_precision), 1)
        shares[1:] *= (1 - PLAIN_SHARE) / shares[1:].sum()
        return Mixture(shares, centres, spreads, tilts, self.degrees_of_freedom)

    def _densities(self, draws: StatedDraws) -> np.ndarray:
        """(parts, scenarios): each part's density over the plain one, times its share."""
        precisions = _precisions(draws)
        plain_squares = (draws.values**2).sum(axis=1)
        logs = np.empty((len(self.shares), len(precisions)))
        for part, (centre, spread) in enumerate(zip(self.centres, self.spreads, strict=True)):
            squares = (((draws.values - centre) / spread) ** 2).sum(axis=1)
            logs[part] = precisions * (plain_squares - squares) / 2 - np.log(spread).sum()
        if self.degrees_of_freedom is not None:
            shape = self.degrees_of_freedom / 2
            logs += shape * np.log(self.tilts)[:, None] - np.outer(self.tilts - 1, (shape - 1) * precisions)
        return self.shares[:, None] * np.exp(np.minimum(logs, 600))  # beyond which the sum would overflow


def balanced(ratios: np.ndarray) -> np.ndarray:
    """Probabilities that sum to 1, from likelihood ratios whose mean is 1 only on average.

    Dividing by their sum would pass its noise on to the tail. Here each ratio takes up the shortfall in proportion to
    its square, so the tail's small ratios barely change.
    """
    shortfall = len(ratios) - ratios.sum()
    factors = 1 + shortfall * ratios / (ratios**2).sum()
    weights = ratios * np.maximum(factors, 0.1)  # which only a handful of draws can reach
    return weights / weights.sum()


def _precisions(draws: StatedDraws) -> np.ndarray:
    return np.ones(len(draws.values)) if draws.scales is None else draws.scales**-2.0
