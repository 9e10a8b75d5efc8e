"""Functions of the core for analyses that work in NumPy: in double precision, whatever the caller's is."""

import jax
import numpy as np

from jaxrisk.core.revaluation import Book, market_levels
from jaxrisk.core.scenarios.ewma_monte_carlo import age_weights

_levels_by_row = jax.jit(jax.vmap(market_levels, (None, 0)))


def levels_of_quotes(book: Book, quotes: np.ndarray) -> np.ndarray:
    """(markets, factors): the levels that scenarios move, with each market's curves bootstrapped from its quotes.

    A level is not finite where no discount factor fits its quote.
    """
    without_instruments = book._replace(families=())  # so that books on the same curves share one program
    with jax.enable_x64(True):
        return np.asarray(_levels_by_row(without_instruments, quotes))


def window_weights(count: int, decay: float | None) -> np.ndarray:
    """(count,): the probability of each date of a window, oldest first. Without a decay they are equal."""
    with jax.enable_x64(True):
        return np.asarray(age_weights(count, 1.0 if decay is None else decay))
