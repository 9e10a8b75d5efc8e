"""A portfolio that is traded to new weights now and then, and drifts with the returns in between."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Ledger(NamedTuple):
    returns: np.ndarray
    """(rows,): after costs, from the first trade on. They are NaN once everything is lost."""
    weights: np.ndarray
    """(trades, assets): just after each trade."""
    turnover: np.ndarray
    """(trades,): purchases plus sales."""
    costs: np.ndarray
    """(trades,): as shares of the value just before."""


def rebalanced(
    returns: np.ndarray,
    starts: range,
    choose: Callable[[int, np.ndarray], np.ndarray],
    held: np.ndarray,
    cost_rates: np.ndarray,
) -> Ledger:
    """`choose` gives the weights for a row of `starts`, from that row and the weights that are held just before it.

    The cost is paid first, and what is left is invested. Whatever the weights leave over is cash, which earns nothing.
    """
    earned = np.full(len(returns), np.nan)
    weights = np.full((len(starts), len(held)), np.nan)
    trades = weights.copy()
    for n, start in enumerate(starts):
        weights[n] = choose(start, held)
        trades[n] = np.abs(weights[n] - held)
        rows = slice(start, start + starts.step)
        holdings = weights[n] * np.cumprod(1 + returns[rows], axis=0)
        growth = holdings.sum(axis=1) + 1 - weights[n].sum()
        values = np.append(1, (1 - trades[n] @ cost_rates) * growth)
        if values.min() <= 0:
            break
        earned[rows] = values[1:] / values[:-1] - 1
        held = holdings[-1] / growth[-1]
    return Ledger(earned[starts.start :], weights, trades.sum(axis=1), trades @ cost_rates)
