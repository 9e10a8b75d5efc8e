"""The bootstrap of forward rates from quotes, and its gradient, in double precision whatever the caller's is."""

from operator import itemgetter

import jax
import numpy as np
from jax import Array

from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.pricing.curve_bootstrap import Curves, DiscountedSwaps, forward_rates
from jaxrisk.programs.fixed_sizes import filled, fixed_size, in_blocks, in_program_types, repeating_last
from jaxrisk.programs.workers import in_parallel, on_host

_PILLARS = 32
_COUPONS = 64
_FEW_ROWS = 2
"""The gradients in so many markets are found one by one, by a program that is quick to compile."""
_ROWS = 16


def _many_markets(curves: Curves, count: Array, quotes: Array) -> Array:
    return jax.vmap(forward_rates, (None, 0, None))(curves, quotes, count)


def _many_dates(curves: Curves, count: Array, quotes: Array) -> Array:
    return jax.vmap(forward_rates, (0, 0, None))(curves, quotes, count)


def _slopes_in_one_market(curves: Curves, count: Array, quotes: Array, of_rates: Array) -> Array:
    _, pull_back = jax.vjp(lambda quotes: forward_rates(curves, quotes, count), quotes)
    return pull_back(of_rates)[0]


def _slopes_in_many_markets(curves: Curves, count: Array, quotes: Array, of_rates: Array) -> Array:
    return jax.vmap(_slopes_in_one_market, (None, None, 0, 0))(curves, count, quotes, of_rates)


def _rise_in_one_market(curves: Curves, count: Array, quotes: Array, rises: Array) -> Array:
    _, rise = jax.jvp(lambda quotes: forward_rates(curves, quotes, count), (quotes,), (rises,))
    return rise


_MANY_MARKETS = Program(_many_markets, effort=1)
_MANY_DATES = Program(_many_dates, effort=1)
_SLOPES_IN_ONE_MARKET = Program(_slopes_in_one_market, effort=0)
_SLOPES_IN_MANY_MARKETS = Program(_slopes_in_many_markets, effort=1)
_RISE_IN_ONE_MARKET = Program(_rise_in_one_market, effort=0)


class CurveBootstrap:
    """Quotes, rates and gradients are (markets, pillars)."""

    def __init__(self, curves: Curves) -> None:
        self._count = len(curves.owner)
        self._curves = _padded(curves)

    def rates(self, quotes: np.ndarray) -> np.ndarray:
        """A rate is NaN where no discount factor fits its quote."""
        return self._in_blocks(_MANY_MARKETS, quotes)

    def slopes(self, quotes: np.ndarray, of_rates: np.ndarray) -> np.ndarray:
        """The gradients to the quotes, given those to the rates."""
        if len(quotes) > _FEW_ROWS:
            return self._in_blocks(_SLOPES_IN_MANY_MARKETS, quotes, of_rates)
        rows = zip(self._widened(quotes), self._widened(of_rates), strict=True)
        with on_host(), jax.enable_x64(True):
            found = [_SLOPES_IN_ONE_MARKET(self._curves, np.int32(self._count), *row) for row in rows]
        return np.vstack(found)[:, : self._count]

    def rise(self, quotes: np.ndarray, rises: np.ndarray) -> np.ndarray:
        """(pillars,): the derivative of the rates as one market's quotes rise at those rates."""
        widened = self._widened(np.vstack([quotes, rises]))
        with on_host(), jax.enable_x64(True):
            rise = _RISE_IN_ONE_MARKET(self._curves, np.int32(self._count), *widened)
        return np.asarray(rise)[: self._count]

    def prepare_slopes(self) -> None:
        """Loads or compiles the program for a few markets."""
        zeros = np.zeros(len(self._curves.owner))
        with on_host(), jax.enable_x64(True):
            _SLOPES_IN_ONE_MARKET.prepare(self._curves, np.int32(self._count), zeros, zeros)

    def _in_blocks(self, program: Program[Array], *tables: np.ndarray) -> np.ndarray:
        rows = len(tables[0])
        widened = [self._widened(table) for table in tables]

        def of_block(block: np.ndarray) -> np.ndarray:
            return np.asarray(program(self._curves, np.int32(self._count), *(table[block] for table in widened)))

        with on_host(), jax.enable_x64(True):
            found = list(in_parallel(of_block, in_blocks(rows, _ROWS)))
        return np.vstack(found)[:rows, : self._count]

    def _widened(self, table: np.ndarray) -> np.ndarray:
        return filled(np.asarray(table, float), len(self._curves.owner), axis=1)


def rates_by_date(curves: Curves, quotes: np.ndarray) -> np.ndarray:
    """(dates, pillars), where each date has its own instruments along the first axis of `curves`."""
    dates, count = quotes.shape
    if dates == 1:
        return CurveBootstrap(jax.tree.map(itemgetter(0), curves)).rates(quotes)
    curves = _padded(curves)
    quotes = filled(quotes, curves.owner.shape[1], axis=1)
    found = []
    with on_host(), jax.enable_x64(True):
        for block in in_blocks(dates, _ROWS):
            found.append(_MANY_DATES(jax.tree.map(itemgetter(block), curves), np.int32(count), quotes[block]))
    return np.vstack(found)[:dates, :count]


def _padded(curves: Curves) -> Curves:
    """The further pillars are never solved, and so keep a rate of zero. `curves` may have further first axes."""
    pillar_axis = curves.owner.ndim - 1
    swaps = curves.swaps
    if swaps is None:
        swaps = DiscountedSwaps(np.full(curves.owner.shape, -1), np.zeros((*curves.owner.shape, 1)))
    coupons = fixed_size(max(curves.times.shape[-1], swaps.resets.shape[-1] - 1), _COUPONS, ratio=2)
    resets = repeating_last(swaps.resets[..., ::-1], coupons + 1, axis=-1)[..., ::-1]
    widened = curves._replace(
        times=filled(curves.times, coupons, axis=-1, front=True),
        accruals=filled(curves.accruals, coupons, axis=-1, front=True),
        swaps=swaps._replace(resets=np.ascontiguousarray(resets)),
    )
    pillars = fixed_size(curves.owner.shape[-1], _PILLARS, ratio=2)
    return in_program_types(jax.tree.map(lambda array: repeating_last(array, pillars, pillar_axis), widened))
