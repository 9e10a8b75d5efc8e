"""Gradients of a model's figures to its market.

`jax.grad` through `revalue` gives the same. Here each family's program gives the gradient of its value to the levels
of a few scenarios, and the host chains those to today's market.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxrisk.core.pricing.forward_pricer import Margined
from jaxrisk.core.pricing.instrument_family import stop_of_legs
from jaxrisk.core.scenarios.scenario_paths import scaled, stored_paths
from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.engine.devices import side_by_side
from jaxrisk.engine.market_quotes import Quotes
from jaxrisk.engine.model import Model, markets_under, move_scales, scenario_chunks, scenarios_at
from jaxrisk.engine.scenario_pnl import held_scenarios
from jaxrisk.errors import InputError
from jaxrisk.programs.block_book import BlockBook
from jaxrisk.programs.block_markets import Markets
from jaxrisk.progress import step


class Gradient(NamedTuple):
    quantities: np.ndarray
    market: np.ndarray


class Gradients:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._book = self._holding(model)
        self._quotes = Quotes(model.book)
        self._today = Markets.unmoved(model.run.history.today)
        _, today = side_by_side(model.book, self._quotes.prepare_slopes, lambda: self._book.slopes(self._today))
        at_horizon = self._book.slopes(self._today._replace(elapsed=float(model.book.horizon)))
        self.time_pnl = float(at_horizon.values[0] - today.values[0])
        """The P&L if time passes and nothing moves."""
        of_levels = self._finite(today.of_changes[0, 0])
        of_margin = self._margin_slopes(model.run.history.today[None])
        self._value_slopes = of_levels - of_margin
        self.of_value, self.of_margin = self._to_quotes(np.stack([self._value_slopes, of_margin]))
        """(factors,) each: of today's value, and of the margin that futures would receive, which keeps theirs at 0."""
        self.exposure = of_levels * move_scales(model)
        """The gradient of today's value to each factor's move."""

    def of_measures(self, active: np.ndarray, loadings: np.ndarray) -> np.ndarray:
        """(measures, factors), for (measures, active scenarios) `loadings` @ the P&L of the `active` scenarios."""
        model = self._model
        slopes = -loadings.sum(axis=1, keepdims=True) * self._value_slopes
        loaded_levels = np.zeros(())
        with step("Differentiating", len(active)) as advance:
            for chunk, scenarios in scenario_chunks(model, active):
                of_changes = self._book.slopes(markets_under(model, scenarios)).of_changes
                moves = _moves_by_stop(scenarios)
                growth = 1 + np.where(scenarios.additive, 0, moves)
                weights = loadings[:, chunk]
                slopes += weights @ (of_changes * growth).sum(axis=1)
                levels = model.run.history.today + moves * move_scales(model)
                loaded_levels = loaded_levels + np.tensordot(weights, levels, 1)
                advance(len(moves))
        for measure, total in enumerate(loadings.sum(axis=1)):
            slopes[measure] -= self._margin_slopes(loaded_levels[measure], total)
        return self._to_quotes(slopes)

    def to_moves(self, index: np.ndarray) -> np.ndarray:
        """(those scenarios, 1 + stops, factors): each one's gradient of the P&L to its moves."""
        model = self._model
        chunks = [
            self._book.slopes(markets_under(model, chunk)).of_changes for _, chunk in scenario_chunks(model, index)
        ]
        return np.concatenate(chunks) * move_scales(model)

    def effects(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The moves of a few scenarios, and each move times the book's exposure to it halfway through."""
        scenarios = scenarios_at(self._model, index)
        halfway = scaled(scenarios, np.full(len(index), 0.5))
        of_changes = self._book.slopes(markets_under(self._model, halfway)).of_changes
        effects = (of_changes * _moves_by_stop(scenarios)).sum(axis=1) * move_scales(self._model)
        return scenarios.moves, self._finite(effects)

    def _margin_slopes(self, levels: np.ndarray, total: float = 1.0) -> np.ndarray:
        """The gradient of the margin that another market today would pay on futures, which they then no longer gain.

        It is converted at the exchange rates of some scenarios. `levels` is (1 + stops, factors): the sum of their
        levels at the horizon and at each stop, with weights that add up to `total`.
        """
        model = self._model
        book = model.book
        if not book.has_futures:
            return np.zeros(book.shape.factors)
        rates = np.column_stack([np.full(len(levels), total), levels[:, book.currency_factor]])
        futures = []
        for family in book.families:
            if not isinstance(family, Margined):
                continue
            row = 0
            if book.stops is not None and len(levels) > 1:
                row = (1 + stop_of_legs(family.expiry, book.stops.times, book.horizon)) % len(levels)
            size = family.size * rates[row, family.currency]
            futures.append(replace(family, size=size, currency=np.zeros_like(family.currency)))
        converted = replace(model, book=book._replace(families=tuple(futures)))
        return self._holding(converted).slopes(self._today).of_changes[0, 0]

    @staticmethod
    def _holding(model: Model) -> BlockBook:
        count = len(held_scenarios(model))
        return BlockBook.holding(model.book, model.quantities, count, is_double=model.run.is_double)

    def _to_quotes(self, of_levels: np.ndarray) -> np.ndarray:
        markets = np.broadcast_to(self._model.market, of_levels.shape)
        return self._finite(self._quotes.slopes(markets, of_levels))

    def _finite(self, gradients: np.ndarray) -> np.ndarray:
        infinite = self._model.factors[~np.isfinite(np.atleast_2d(gradients)).all(axis=0)]
        if len(infinite):
            raise InputError(
                f'The gradient to "{infinite[0]}" is not finite. Forward rates must stay within 400%. In a '
                "pricer of your own, give sqrt, log and division valid inputs in both branches of a where."
            )
        return gradients


def _moves_by_stop(scenarios: Scenarios) -> np.ndarray:
    """(scenarios, 1 + stops, factors): the moves until the horizon, and then until each stop."""
    paths = stored_paths(scenarios)
    at_horizon = scenarios.moves[:, None]
    return at_horizon if paths is None else np.concatenate([at_horizon, paths], axis=1)
