"""Revaluation in NumPy and SciPy, on jaxrisk's own arrays and with its savings.

Stocks are one matrix product, cash flows are netted into the same moments, logarithms are taken once per
factor, and options are priced in blocks that stay in cache. It is given today's forward rates, and so
skips the bootstrap.
"""

from typing import Any

import numpy as np
from scipy.special import ndtr

_BLOCK, _TERMS = 32, 12


def revalue(book: Any, quantities: np.ndarray, today: np.ndarray, scenarios: Any) -> np.ndarray:
    stocks, options, flows = book.families
    shared = options.underlyings
    term, moments = flows.size * quantities[flows.owner], []
    for n in range(1, _TERMS + 1):
        moments.append(np.bincount(flows.legs.bucket, term)[:, None])
        term = term * flows.legs.offset / n

    holdings = np.zeros((len(book.currency_factor) + 1, len(today)))
    np.add.at(holdings, (stocks.currency, stocks.legs), stocks.size * quantities[stocks.owner])
    scale = np.where(scenarios.additive, 1, today)

    def value(moves: np.ndarray, elapsed: float) -> np.ndarray:
        def levels(factors: np.ndarray | slice) -> np.ndarray:
            return today[factors, None] + scale[factors, None] * moves[factors]

        fx = np.vstack([np.ones(moves.shape[1]), levels(book.currency_factor)])
        forwards = levels(slice(-len(book.curves.owner), None))

        def in_base(family_currency: np.ndarray, sizes: np.ndarray, prices: np.ndarray) -> np.ndarray:
            by_currency = sizes * (family_currency == np.arange(len(fx))[:, None])
            return (by_currency @ prices * fx).sum(axis=0)

        def growth(curve: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
            owner, first, last = book.curves[:3]
            overlap = np.clip(end[:, None], first, last) - np.clip(start[:, None], first, last)
            return overlap * (curve[:, None] == owner) @ forwards

        total = (((holdings @ today)[:, None] + holdings * scale @ moves) * fx).sum(axis=0)

        buckets = flows.buckets
        rate = -forwards[buckets.pillar]
        series = moments[-1] * rate
        for moment in moments[-2:0:-1]:
            series += moment
            series *= rate
        series += moments[0]
        series *= np.exp(-growth(buckets.curve, np.minimum(buckets.settled, elapsed), buckets.centre))
        total += in_base(buckets.currency, np.ones(1), series)

        spot, volatility = levels(shared.price_factor), levels(shared.volatility)
        carry = growth(shared.curve, np.minimum(shared.time, elapsed), shared.time)
        log_spot, discount, root_time = np.log(spot), np.exp(-carry), np.sqrt(shared.time - elapsed)
        sizes = options.size * quantities[options.owner] * options.legs.sign
        for at in range(0, len(sizes), _BLOCK if elapsed else len(sizes)):
            block = slice(at, at + _BLOCK) if elapsed else slice(None)
            underlying, expiry, strike, sign = (array[block] for array in (*options.legs.terms, options.legs.sign))
            deviation = volatility[underlying] * (sign * root_time[expiry])[:, None]
            d = (log_spot[underlying] + carry[expiry] - np.log(strike)[:, None]) / deviation + deviation / 2
            prices = spot[underlying] * ndtr(d) - strike[:, None] * discount[expiry] * ndtr(d - deviation)
            total += in_base(options.currency[block], sizes[block], prices)
        return total

    return value(scenarios.moves.T, float(book.horizon)) - value(np.zeros((len(today), 1)), 0.0)
