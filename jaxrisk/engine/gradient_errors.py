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
    index: np.ndarray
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


def contrasts(tail: TailMeasures, pnl: np.ndarray, loadings: np.ndarray, overlap: int) -> Contrasts:
    """`loadings` are those of VaR and ES. Runs of `overlap` scenarios share their draws."""
    if len(pnl) < _FEWEST_SCENARIOS or np.count_nonzero(loadings[1]) > _MOST_IN_TAIL:
        return Contrasts.none(loadings)
    beyond_var = -pnl - loadings[0] @ pnl
    neighbours = np.argsort(np.abs(beyond_var), kind="stable")[:_NEIGHBOURS]
    index = np.union1d(np.flatnonzero(loadings.any(axis=0)), neighbours)
    of_var, of_es = loadings[:, index]

    is_neighbour = (neighbours[:, None] == index).astype(float)
    var_se = tail.sampling(pnl, overlap).standard_error[0]
    regressors = np.column_stack([np.ones(_NEIGHBOURS), beyond_var[neighbours] / (var_se or np.inf)])
    at_var, per_error = np.linalg.pinv(regressors) @ is_neighbour
    residuals = is_neighbour - regressors @ np.stack([at_var, per_error])
    scatter_share = max(of_var @ of_var - per_error @ per_error, 0)  # the fitted slope holds some scatter already
    scatter = residuals * np.sqrt(scatter_share / (_NEIGHBOURS - 2))

    # A scenario that enters the tail pushes out one at the VaR, so it counts by its difference from those.
    groups = tail.replicates or _GROUPS
    by_group = of_es * (index // overlap % groups == np.arange(groups)[:, None])
    by_group -= np.outer(by_group.sum(axis=1), at_var)
    spread = (by_group - by_group.mean(axis=0)) * np.sqrt(groups / (groups - 1))
    return Contrasts(index, np.vstack([of_var, of_es, per_error, scatter, spread]))
