"""Monte Carlo draws on fewer axes than the dates, and with given numbers along a few directions."""

from dataclasses import dataclass, replace

import numpy as np

from jaxrisk.core.scenarios.ewma_monte_carlo import LazyScenarios, StatedDraws
from jaxrisk.programs.fixed_sizes import filled

_ROUNDING = 1e-13


@dataclass(frozen=True)
class Steering:
    """It is chosen for one book, but serves any other on the same dates. A factor then moves alike in both."""

    axes: np.ndarray | None = None
    """(axes, dates): orthonormal rows that span the book's loadings. Draws along them have the law of the dates'."""
    directions: np.ndarray | None = None
    """(directions, axes or dates): the orthonormal rows along which draws are `stated`."""
    stated: StatedDraws | None = None
    weights: np.ndarray | None = None
    replicates: int | None = None
    """The number of independent sets of Sobol points, which take turns; None for independent draws."""

    def applied(self, plain: LazyScenarios) -> LazyScenarios:
        """Without the weights."""
        loadings = np.asarray(plain.loadings)
        if self.axes is not None:
            loadings = _along_axes(self.axes, loadings)
        directions = None if self.directions is None else filled(self.directions, len(loadings), axis=1)
        return replace(plain, loadings=loadings, directions=directions, stated=self.stated)


def factor_axes(loadings: np.ndarray) -> np.ndarray | None:
    """The `axes` for (dates, factors) loadings; None where they would not halve the draws."""
    dates, factors = loadings.shape
    if 2 * factors > dates:
        return None
    orthonormal, _ = np.linalg.qr(loadings)
    return orthonormal.T


def _along_axes(axes: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """Another book's factors may also move across the axes. Further rows, one for each date, then hold that part."""
    along = axes @ loadings
    across = loadings - axes.T @ along
    if (np.abs(across) <= _ROUNDING * np.abs(loadings).max(axis=0)).all():
        return along
    return np.vstack([along, across])
