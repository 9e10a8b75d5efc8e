"""The standard errors of the gradients of a simulation's VaR and ES.

A gradient is a weighted sum of the scenarios' own gradients. So is each of the contrasts here, whose squares add up
to its variance. One pass over the scenarios therefore gives both.
"""

from typing import NamedTuple

import numpy as np

from jaxrisk.engine.tail_measures import TailMeasures

_NEIGHBOURS = 32
"""The scenarios nearest to VaR, on which a gradient is regressed against the loss."""
_GROUPS = 32
_FEWEST_SCENARIOS = 100
_MOST_IN_TAIL = 500_000
"""The contrasts of more would take over a gigabyte."""


class Contrasts(NamedTuple):
    active: np.ndarray
    """The scenarios that count in VaR, in ES or in a contrast."""
    rows: np.ndarray
    """(2 + contrasts, those scenarios): the loadings of VaR and ES, then VaR's contrasts, and then ES's."""

    @staticmethod
    def none(loadings: np.ndarray) -> "Contrasts":
        index = np.flatnonzero(loadings.any(axis=0))
        return Contrasts(index, loadings[:, index])

    def standard_errors(self, sums: np.ndarray) -> np.ndarray | None:
        """(2, n) for VaR and ES, from the (2 + contrasts, n) sums under `rows`; None without contrasts."""
        if len(sums) == 2:
            return None
        return np.stack([np.linalg.norm(part, axis=0) for part in np.split(sums[2:], [_NEIGHBOURS + 1])])


class _Regression(NamedTuple):
    """Of the neighbours' gradients against their loss. Each row holds the weights on the scenarios that give it."""

    at_var: np.ndarray
    per_error: np.ndarray
    """The slope, for a rise in the loss of one standard error of VaR."""
    residuals: np.ndarray


def contrasts(tail: TailMeasures, pnl: np.ndarray, loadings: np.ndarray, overlap: int) -> Contrasts:
    """`loadings` are those of VaR and ES. Runs of `overlap` scenarios share their draws."""
    if len(pnl) < _FEWEST_SCENARIOS or np.count_nonzero(loadings[1]) > _MOST_IN_TAIL:
        return Contrasts.none(loadings)
    beyond_var = -pnl - loadings[0] @ pnl
    neighbours = np.argsort(np.abs(beyond_var), kind="stable")[:_NEIGHBOURS]
    index = np.union1d(np.flatnonzero(loadings.any(axis=0)), neighbours)
    of_var, of_es = loadings[:, index]

    var_se = tail.sampling(pnl, overlap).standard_error[0]
    regression = _regression(neighbours[:, None] == index, beyond_var[neighbours] / (var_se or np.inf))
    groups = tail.replicates or _GROUPS
    is_in_group = index // overlap % groups == np.arange(groups)[:, None]
    rows = [of_var, of_es, _var_contrasts(of_var, regression), _es_contrasts(of_es * is_in_group, regression)]
    return Contrasts(index, np.vstack(rows))


def _regression(is_neighbour: np.ndarray, distances: np.ndarray) -> _Regression:
    """`is_neighbour` is (neighbours, scenarios), and `distances` are theirs from the VaR, in its standard errors."""
    regressors = np.column_stack([np.ones(_NEIGHBOURS), distances])
    coefficients = np.linalg.pinv(regressors) @ is_neighbour
    at_var, per_error = coefficients
    return _Regression(at_var, per_error, residuals=is_neighbour - regressors @ coefficients)


def _var_contrasts(of_var: np.ndarray, regression: _Regression) -> np.ndarray:
    """The gradient errs by its slope times the error of VaR, and by the scatter of the few scenarios that set it."""
    slope = regression.per_error
    scatter_share = max(of_var @ of_var - slope @ slope, 0)  # the fitted slope holds some scatter already
    return np.vstack([slope, regression.residuals * np.sqrt(scatter_share / (_NEIGHBOURS - 2))])


def _es_contrasts(by_group: np.ndarray, regression: _Regression) -> np.ndarray:
    """A scenario that enters the tail pushes out one at the VaR, so it counts by its difference from those."""
    differences = by_group - np.outer(by_group.sum(axis=1), regression.at_var)
    groups = len(by_group)
    return (differences - differences.mean(axis=0)) * np.sqrt(groups / (groups - 1))
