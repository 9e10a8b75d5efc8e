"""A book at many markets of today: its value and slopes in each, and its P&L in each one's scenarios."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import jax
import numpy as np
from jax import Array

from jaxrisk.analyses.stress.factor_selection import FactorSelection, select_factors
from jaxrisk.analyses.stress.hypothetical_shocks import (
    NOT_IN_CLASSES,
    is_inverse_pair,
    shocked_quotes,
    unmoved_curve_notes,
)
from jaxrisk.analyses.sweep.sweep_grid import Axis
from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.revaluation import Book, revalue
from jaxrisk.core.scenarios.scenario_sets import ScenarioSet
from jaxrisk.engine.market_quotes import Quotes
from jaxrisk.engine.model import Model
from jaxrisk.engine.scenario_pnl import total_pnl
from jaxrisk.engine.shock_sizes import bump_sizes
from jaxrisk.errors import InputError
from jaxrisk.market.factor_kinds import KINDS
from jaxrisk.programs.block_book import BlockBook
from jaxrisk.programs.block_markets import Markets
from jaxrisk.programs.fixed_sizes import in_blocks
from jaxrisk.progress import step

_MARKETS_AT_ONCE = 8
_MOST_CELLS = 4_000_000
"""Markets x scenarios that are priced at once."""


@Program
def _pnl_by_market(book: Book, quantities: Array, markets: Array, scenarios: ScenarioSet) -> Array:
    return jax.vmap(revalue, (None, None, 0, None))(book, quantities, markets, scenarios)


class MarketPoints:
    """Each of the `points` moves the factors that the `axes` name. Without axes there is one point: today."""

    def __init__(self, model: Model, axes: Sequence[Axis], points: Sequence[dict[str, float]]) -> None:
        self._model = model
        series = model.run.history.series
        self._selections = select_factors([axis.name for axis in axes], series, "over", not_in_classes=NOT_IN_CLASSES)
        is_moved = _refuse_overlap(self._selections, model)
        self.notes = unmoved_curve_notes("over", is_moved, series)
        moves = [{axis.name: axis.text(point[axis.name]) for axis in axes} for point in points]
        self._places = [", ".join(["over", *(f"{name} {text}" for name, text in each.items())]) for each in moves]
        self._quotes = np.array([self._moved(*point) for point in zip(moves, self._places, strict=True)])

    @property
    def bumps(self) -> dict[str, str]:
        """By axis, the rise that its slope is for."""
        kinds = self._model.run.history.factors["kind"].to_numpy()
        by_name = {
            name: dict.fromkeys(KINDS[kind].bump for kind in kinds[factors]) for name, factors, _ in self._selections
        }
        return {name: " or ".join(bumps) for name, bumps in by_name.items()}

    def ladder(self) -> dict[str, np.ndarray]:
        """The value, the P&L of the move, and for each axis the value's slope for one bump of all its factors."""
        model = self._model
        today = model.run.history.today
        quotes = Quotes(model.book)
        changes = np.vstack([quotes.levels(self._quotes) - today, np.zeros_like(today)])
        self._refuse_infinite(changes[:-1])
        values, of_changes = BlockBook.holding(model.book, model.quantities).slopes(Markets(today, changes, 0.0))
        self._refuse_infinite(np.column_stack([values, of_changes[:, 0]])[:-1])
        kinds = model.run.history.factors["kind"].tolist()
        per_bump = quotes.slopes(self._quotes, of_changes[:-1, 0]) * bump_sizes(kinds, self._quotes)
        slopes = {}
        for name, factors, _ in self._selections:
            sign = -1 if is_inverse_pair(name, model.factors[factors[0]]) else 1
            slopes[f"slope of {name}"] = sign * per_bump[:, factors].sum(axis=1)
        return {"value": values[:-1], "pnl": values[:-1] - values[-1], **slopes}

    def scenario_pnls(self) -> Iterator[np.ndarray]:
        """For each point, (scenarios,): from that market, under the model's own moves."""
        model = self._model
        if not self._selections:
            yield total_pnl(model)
            return
        at_once = _MARKETS_AT_ONCE if _MARKETS_AT_ONCE * len(model.labels) <= _MOST_CELLS else 1
        book = model.book._replace(shape=replace(model.book.shape, devices=None))
        with step("Pricing the grid", len(self._quotes)) as advance:
            for block in in_blocks(len(self._quotes), at_once):
                with jax.enable_x64(True):
                    pnls = _pnl_by_market(book, model.quantities, self._quotes[block], model.scenarios.weighted(None))
                distinct = np.asarray(pnls)[: len(set(block))]
                self._refuse_infinite(distinct, first=block[0])
                yield from distinct
                advance(len(distinct))

    def _moved(self, moves: dict[str, str], place: str) -> np.ndarray:
        model = self._model
        held = model.run.inputs.is_held(model.run.history)
        base = model.run.inputs.settings.base
        quotes = shocked_quotes(moves, self._selections, model.run.history, held, base, place)
        return np.where(np.isnan(quotes), model.market, quotes)

    def _refuse_infinite(self, by_point: np.ndarray, first: int = 0) -> None:
        failed = np.flatnonzero(~np.isfinite(by_point).all(axis=1))
        if len(failed):
            place = self._places[first + failed[0]]
            raise InputError(f"{place}: the book has no finite price there, or no curve fits. Make the range smaller.")


def _refuse_overlap(selections: list[FactorSelection], model: Model) -> np.ndarray:
    """Returns (factors,): whether each is selected."""
    counts = np.zeros(len(model.factors), int)
    for selection in selections:
        counts[selection.factors] += 1
    if counts.max(initial=0) > 1:
        raise InputError(f'over: two inputs both move "{model.factors[counts.argmax()]}". Choose ones that differ.')
    return counts > 0
