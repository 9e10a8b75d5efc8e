"""`market_levels` and its gradient for many markets, in NumPy and through the bootstrap's own programs."""

import numpy as np

from jaxrisk.core.revaluation import Book
from jaxrisk.core.scenarios.scenario_sets import odds
from jaxrisk.programs.curve_programs import CurveBootstrap


class Quotes:
    """All arrays are (markets, factors)."""

    def __init__(self, book: Book) -> None:
        self._correlations = np.zeros(0, int) if book.correlations is None else book.correlations
        self._bootstrap = None if book.curves is None else CurveBootstrap(book.curves)
        pillars = 0 if book.curves is None else len(book.curves.owner)
        self._pillars = slice(book.shape.factors - pillars, None)

    def levels(self, quotes: np.ndarray) -> np.ndarray:
        """The levels that scenarios move. One is not finite where no discount factor fits its quote."""
        levels = np.array(quotes, float)
        with np.errstate(divide="ignore", invalid="ignore"):
            levels[:, self._correlations] = odds(levels[:, self._correlations])
        if self._bootstrap is not None:
            levels[:, self._pillars] = self._bootstrap.rates(quotes[:, self._pillars])
        return levels

    def slopes(self, quotes: np.ndarray, of_levels: np.ndarray) -> np.ndarray:
        """The gradients to the quotes, given those to the levels."""
        slopes = of_levels.copy()
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes[:, self._correlations] /= (1 - quotes[:, self._correlations]) ** 2
        if self._bootstrap is not None:
            slopes[:, self._pillars] = self._bootstrap.slopes(quotes[:, self._pillars], of_levels[:, self._pillars])
        return slopes

    def rise(self, quotes: np.ndarray, rises: np.ndarray) -> np.ndarray:
        """(factors,): the derivative of one market's levels as its curves' quotes rise at those rates."""
        rise = np.zeros(len(quotes))
        if self._bootstrap is not None:
            rise[self._pillars] = self._bootstrap.rise(quotes[self._pillars], rises[self._pillars])
        return rise

    def prepare_slopes(self) -> None:
        """Loads or compiles the program for a few markets."""
        if self._bootstrap is not None:
            self._bootstrap.prepare_slopes()
