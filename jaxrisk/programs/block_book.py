"""A book that is priced family by family, on blocks of fixed shapes, and joined on the host.

The result is that of `revalue`, through the same pricers. But no program depends on the book as a whole, so a
changed book, window or date compiles nothing, unless it brings a new family or outgrows a size.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxrisk.core.pricing.instrument_family import Family, stop_of_legs
from jaxrisk.core.revaluation import Book
from jaxrisk.programs.block_markets import BlockMarkets, Markets
from jaxrisk.programs.block_programs import SLOPES, UNIT_VALUES, Slopes
from jaxrisk.programs.block_sizes import GRADIENT_SCENARIOS, gradient_effort, is_large, scenarios_at_once, sizing
from jaxrisk.programs.family_blocks import Block, cut_into_blocks
from jaxrisk.programs.fixed_terms import with_fixed_terms
from jaxrisk.programs.market_layout import MarketBlock
from jaxrisk.programs.netting import netted
from jaxrisk.programs.workers import in_parallel, run_all

_FEW_BLOCKS = 8
"""A gradient over no more blocks runs in the caller's thread."""


class MarketSlopes(NamedTuple):
    values: np.ndarray
    """(scenarios,): the book's value."""
    of_changes: np.ndarray
    """(scenarios, 1 + stops, factors): its gradient to the changes until the horizon, and then until each stop."""


class _Piece(NamedTuple):
    """A block, with what its programs need to know."""

    block: Block
    effort: int
    needs_hazards: bool
    devices: int | None

    def values(self, market: MarketBlock, today: MarketBlock | None, *, run: bool = True) -> Any:
        """Without `run`, the program is only loaded or compiled."""
        program = UNIT_VALUES[self.effort]
        call = program if run else program.prepare
        its_today = None if today is None else self._seen(today)
        return call(self.block.family, self._seen(market), its_today, owners=self.block.owners, devices=self.devices)

    def slopes(self, market: MarketBlock, *, run: bool = True) -> Any:
        program = SLOPES[gradient_effort(self.block.family)]
        call = program if run else program.prepare
        return call(self.block.family, self._seen(market), devices=self.devices)

    def _seen(self, market: MarketBlock) -> MarketBlock:
        """Without the hazard rates unless it needs them, so that its program does not depend on the book's credit."""
        return market if self.needs_hazards else market._replace(hazards=None)


class BlockBook:
    """`scenarios` is how many a run will price, which sets the size of the blocks."""

    def __init__(self, book: Book, scenarios: int = 1, *, is_double: bool = True) -> None:
        self._book = book
        self._is_double = is_double
        self._rows = scenarios_at_once(scenarios) * (book.shape.devices or 1)
        floats = np.float64 if is_double else np.float32
        # The widest families take longest to compile, and so start first.
        families = sorted(map(with_fixed_terms, book.families), key=lambda family: -family.width)
        by_family = [_pieces(family, book, scenarios, floats) for family in families]
        self._first_pieces = [pieces[0] for pieces in by_family]
        self._pieces = [piece for pieces in by_family for piece in pieces]
        stops = [piece.block.stop for piece in self._pieces]
        self._markets = BlockMarkets(book, stops, floats, any(piece.needs_hazards for piece in self._first_pieces))
        self._prepare_slopes = cache(lambda: self._prepare(partial(_Piece.slopes, run=False), GRADIENT_SCENARIOS))
        self._prepare_values = cache(lambda: self._prepare(partial(_Piece.values, today=None, run=False), self._rows))

    @staticmethod
    def holding(book: Book, quantities: np.ndarray, scenarios: int = 1, *, is_double: bool = True) -> "BlockBook":
        """The book at these quantities, as one position. It can be priced today and at the book's horizon."""
        families = []
        for family in book.families:
            held = replace(family, owner=np.zeros_like(family.owner), size=family.size * quantities[family.owner])
            families.append(netted(held, book.horizon) if is_large(held) else held)
        as_one = book._replace(families=tuple(families), shape=replace(book.shape, positions=1))
        return BlockBook(as_one, scenarios, is_double=is_double)

    def values_today(self, levels: np.ndarray) -> np.ndarray:
        """(positions,): the value of one unit of each, in the base currency."""
        return self.values(Markets.unmoved(levels))[:, 0]

    def values(self, markets: Markets) -> np.ndarray:
        """(positions, scenarios): the same in other markets, with the cash paid until then."""
        with jax.enable_x64(self._is_double):
            self._prepare_values()
            return self._summed(markets, None)

    def value_changes(self, markets: Markets) -> np.ndarray:
        """`values` less `values_today`, formed leg by leg so that single precision loses little."""
        with jax.enable_x64(self._is_double):
            return self._summed(markets, self._markets.today(markets.today, self._rows))

    def slopes(self, markets: Markets) -> MarketSlopes:
        """For one unit of every position."""
        with jax.enable_x64(self._is_double):
            self._prepare_slopes()
            found = [self._slopes_of_block(block) for block in markets.in_blocks(GRADIENT_SCENARIOS)]
        return MarketSlopes(*(np.concatenate(parts)[: len(markets.changes)] for parts in zip(*found, strict=True)))

    def _prepare(self, prepare_piece: Callable[[_Piece, MarketBlock], None], scenarios: int) -> None:
        """Loads or compiles every family's program side by side, where pricing would meet them one by one."""
        market = self._markets.blank(scenarios)
        tasks = [partial(prepare_piece, piece, market) for piece in self._first_pieces]
        if self._markets.credit is not None:
            tasks.append(partial(self._markets.credit.prepare, market))
        run_all(tasks, wanted=not self._book.shape.devices)

    def _summed(self, markets: Markets, today: MarketBlock | None) -> np.ndarray:
        def on_device(block: Markets) -> dict[int | None, MarketBlock]:
            by_stop = self._markets.by_stop(block, as_changes=today is not None)
            return {stop: jax.device_put(market) for stop, market in by_stop.items()}

        def priced(piece: _Piece) -> np.ndarray:
            found = [np.asarray(piece.values(by_stop[piece.block.stop], today)) for by_stop in market_blocks]
            return np.hstack([values[: len(piece.block.positions)] for values in found])

        market_blocks = list(self._in_parallel(on_device, markets.in_blocks(self._rows)))
        total = np.zeros((self._book.shape.positions, len(market_blocks) * self._rows))
        for piece, values in zip(self._pieces, self._in_parallel(priced, self._pieces), strict=True):
            total[piece.block.positions] += values
        return total[:, : len(markets.changes)]

    def _slopes_of_block(self, markets: Markets) -> MarketSlopes:
        def differentiated(piece: _Piece) -> Slopes:
            return jax.tree.map(np.asarray, piece.slopes(by_stop[piece.block.stop]))

        by_stop = self._markets.by_stop(markets)
        layout = self._markets.layout
        stops = 0 if markets.path_changes is None else markets.path_changes.shape[1]
        values = np.zeros(GRADIENT_SCENARIOS)
        of_levels = np.zeros((layout.factors, 1 + stops, GRADIENT_SCENARIOS))
        of_hazards = jax.tree.map(lambda table: np.zeros(table.shape), by_stop[None].hazards)
        found = self._in_parallel(differentiated, self._pieces, wanted=len(self._pieces) > _FEW_BLOCKS)
        for piece, slopes in zip(self._pieces, found, strict=True):
            stop = piece.block.stop
            values += slopes.value
            of_levels[:, 1 + stop if stops and stop is not None else 0] += slopes.of_levels
            if piece.needs_hazards:
                of_hazards.rate[...] += slopes.of_hazard_rates
                of_hazards.cumulative[...] += slopes.of_cumulative_hazards
        if self._markets.credit is not None:
            of_levels[:, 0] += self._markets.credit.slopes(by_stop[None], of_hazards)
        return MarketSlopes(values, layout.unpadded(of_levels).T)

    def _in_parallel(self, function: Callable[..., Any], items: Iterable[Any], wanted: bool = True) -> Iterator[Any]:
        """Several devices must meet their programs in one order, and so take turns."""
        return in_parallel(function, items, wanted=wanted and not self._book.shape.devices)


def _pieces(family: Family, book: Book, scenarios: int, floats: type[np.floating]) -> list[_Piece]:
    stop_of_leg = None
    if book.stops is not None and family.expiry is not None:
        stop_of_leg = stop_of_legs(family.expiry, book.stops.times, book.horizon)
        stop_of_leg[stop_of_leg == len(book.stops.times)] = -1
    legs, effort = sizing(family, scenarios)
    blocks = cut_into_blocks(family, legs, floats, stop_of_leg)
    return [_Piece(block, effort, family.needs_hazards, book.shape.devices) for block in blocks]
