"""Which assets are held, as binary variables of an integer programme."""

import numpy as np

from jaxrisk.solvers.linear_model import WEIGHTS, Linear, LinearModel, diagonal


class HoldingBinaries:
    """Each asset has one for a long position, and one for a short one. Without either, its weight is zero."""

    def __init__(self, model: LinearModel, lower: np.ndarray, upper: np.ndarray, least_size: float) -> None:
        self._model = model
        self._ones = np.ones(len(lower))
        self._largest = np.maximum(upper, -lower).max()
        self._long = model.add_variables(len(lower), 0, upper > 0, integer=True)
        self._short = model.add_variables(len(lower), 0, lower < 0, integer=True)
        weights = (WEIGHTS, diagonal(self._ones))
        least_sizes = least_size * self._ones
        model.constrain([weights, *self._times(-upper.clip(min=0), least_sizes)], most=0)
        model.constrain([weights, *self._times(-least_sizes, -lower.clip(max=0))], least=0)
        model.constrain(self.held(1.0), most=1)

    def held(self, factor: float) -> Linear:
        """A row for each asset, which is `factor` if it is held."""
        return self._times(factor * self._ones, factor * self._ones)

    def count(self) -> Linear:
        return [(self._long, self._ones), (self._short, self._ones)]

    def least_size(self) -> int:
        """Adds a variable that is at most the size of each holding, and gives its index."""
        size = self._model.add_variables(1, 0, self._largest)
        reach = 2 * self._largest
        for sign, binaries in ((1, self._long), (-1, self._short)):
            over_size = [(WEIGHTS, diagonal(sign * self._ones)), (size, -self._ones[:, None])]
            self._model.constrain([*over_size, (binaries, diagonal(-reach * self._ones))], least=-reach)
        return size

    def sides(self, variables: np.ndarray) -> np.ndarray:
        """(assets,): 1 for a long position, -1 for a short one, and 0 for none."""
        assets = len(self._ones)
        return (variables[self._long :][:assets] - variables[self._short :][:assets]).round()

    def _times(self, if_long: np.ndarray, if_short: np.ndarray) -> Linear:
        return [(self._long, diagonal(if_long)), (self._short, diagonal(if_short))]
