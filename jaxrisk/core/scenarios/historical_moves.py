"""Scenarios and volatilities from history (Marchioro and Cintioli, sections 2 and 5.2)."""

import numpy as np

from jaxrisk.core.numerics.safe_arrays import AnyArray, namespace, safe_sqrt
from jaxrisk.core.scenarios.scenario_sets import Scenarios

TRADING_DAYS = 252


def historical_scenarios(levels: AnyArray, additive: AnyArray, horizon: int = 1) -> Scenarios:
    """The overlapping moves over `horizon` rows of `levels`: (dates, factors), oldest first, no gaps."""
    xp = namespace(levels, additive)
    before = levels[:-horizon]
    after = levels[horizon:]
    # A level that stays at zero, such as the volatility of a constant price, has not moved.
    by_difference = additive[None, :] | ((before == 0) & (after == 0))
    return Scenarios((after - before) / xp.where(by_difference, 1, before), additive)


def rolling_volatility(prices: AnyArray, window: int, returns_a_year: AnyArray | int = TRADING_DAYS) -> AnyArray:
    """Annualised deviation of the last `window` daily log returns (eq. 37-38), from price `window` on."""
    xp = namespace(prices)
    returns = xp.log(prices[1:] / prices[:-1])
    windows = np.arange(len(returns) - window + 1)[:, None] + np.arange(window)
    return safe_sqrt(returns_a_year * returns[windows].var(axis=1, ddof=1))
