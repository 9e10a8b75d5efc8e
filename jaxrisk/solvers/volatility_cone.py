"""A volatility in a linear programme, by tangents.

The variance is a sum of squares, so the volatility is at least the sum of each square over the volatility. Each of
those parts has tangents of its own, which close the gap in far fewer rounds than tangents of the whole.

An asset's own risk is a part too. It is divided by a copy of the volatility that is zero unless the asset is held.
This tells the programme that a few holdings cannot diversify that risk away (a perspective reformulation).
"""

import numpy as np

from jaxrisk.core.allocation.matrix_roots import with_same_covariance
from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem
from jaxrisk.solvers.holding_binaries import HoldingBinaries
from jaxrisk.solvers.linear_model import WEIGHTS, LinearModel, diagonal

_FIRST_SLOPES = (0.03, 0.1, 0.2, 0.35, 0.6, 0.9)
_ROW_SCALE = 100.0
"""The parts are small, and HiGHS's tolerance on each row would add up."""


class VolatilityCone:
    """`variable` is at least the criterion's volatility, in units of `size`, as far as the tangents know."""

    def __init__(self, model: LinearModel, problem: Problem, criterion: Criterion, size: float) -> None:
        benchmark = np.broadcast_to(criterion.benchmark, len(criterion.returns))
        rows = with_same_covariance(np.column_stack([criterion.returns, benchmark]), criterion.chances()) / size
        covariance = rows.T @ rows / len(rows)
        own_variances = _own_variances(covariance)
        eigenvalues, eigenvectors = np.linalg.eigh(covariance - np.diag(own_variances))
        common = np.sqrt(eigenvalues.clip(0))[:, None] * eigenvectors.T
        self._roots = np.vstack([np.diag(np.sqrt(own_variances))[:-1], common])
        self._model = model
        self._assets = len(problem.lower)
        extremes = np.append(np.maximum(problem.upper, -problem.lower), 1)
        self._most_volatility = float(extremes @ np.sqrt(np.diag(covariance)))

        count = len(self._roots)
        ones = np.ones(count)
        self.variable = model.add_variables(1, lower=0)
        self._deviations = model.add_variables(count)
        self._parts = model.add_variables(count, lower=0)
        self._divisors = model.add_variables(count, lower=0)
        offsets = self._roots[:, -1]
        deviations = [(WEIGHTS, self._roots[:, :-1]), (self._deviations, diagonal(-ones))]
        model.constrain(deviations, least=offsets, most=offsets)
        model.constrain([(self._divisors, diagonal(ones)), (self.variable, -ones[:, None])], most=0)
        model.constrain([(self._parts, ones / _ROW_SCALE), (self.variable, [-1.0])], most=0)
        for slope in _FIRST_SLOPES:
            self._add_tangents_with(slope * ones)
            self._add_tangents_with(-slope * ones)

    def tie_to_holdings(self, binaries: HoldingBinaries, most_holdings: float) -> None:
        ones = np.ones(self._assets)
        self._model.constrain([(self._divisors, diagonal(ones)), *binaries.held(-self._most_volatility)], most=0)
        self._model.constrain([(self._divisors, ones), (self.variable, [-most_holdings])], most=0)

    def add_tangents(self, weights: np.ndarray) -> None:
        deviations = self._roots @ np.append(weights, -1)
        volatility = np.linalg.norm(deviations)
        if volatility > 0:
            self._add_tangents_with(deviations / volatility)

    def _add_tangents_with(self, slopes: np.ndarray) -> None:
        """deviation ** 2 / divisor >= 2 * slope * deviation - slope ** 2 * divisor, for any slope."""
        rows = np.flatnonzero(np.abs(slopes) > 1e-5)
        blocks = {
            self._parts: -np.ones(len(slopes)),
            self._deviations: 2 * _ROW_SCALE * slopes,
            self._divisors: -_ROW_SCALE * slopes**2,
        }
        self._model.constrain([(first, diagonal(values).tocsr()[rows]) for first, values in blocks.items()], most=0)


def _own_variances(covariance: np.ndarray) -> np.ndarray:
    """A diagonal that can be taken out of a covariance: a share of what the others leave unexplained of each asset.

    The last column is the benchmark, which gets none.
    """
    variances = np.diag(covariance)
    sizes = np.sqrt(np.where(variances > 0, variances, 1))
    correlation = covariance / np.outer(sizes, sizes)
    precision = np.linalg.inv(correlation + 1e-10 * np.eye(len(sizes)))[:-1, :-1]
    unexplained = 1 / np.diag(precision)
    share = 0.999 / np.linalg.eigvalsh(precision * np.sqrt(np.outer(unexplained, unexplained)))[-1]
    return np.append((share * unexplained - 1e-10).clip(0) * variances[:-1], 0)
