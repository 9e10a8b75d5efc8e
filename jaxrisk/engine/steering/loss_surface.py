"""A book's loss by full revaluation, as a function of the Monte Carlo's draws."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxrisk.core.scenarios.ewma_monte_carlo import LazyScenarios
from jaxrisk.core.scenarios.scenario_paths import with_paths
from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.engine.model import Model, markets_under, move_scales, scenario_chunks
from jaxrisk.engine.scenario_pnl import held_scenarios
from jaxrisk.programs.block_book import BlockBook

_BLOCK = 256
_MOST_BLOCKS = 8


class LossSlopes(NamedTuple):
    gradients: np.ndarray
    """(points, dates), and zero where there is none."""
    early_losses: np.ndarray
    """(points,): to first order, what the positions lose that expire before the horizon."""


class LossSurface:
    """A point is one draw for each date. Losses are measured from an arbitrary level, and are NaN without a price."""

    def __init__(self, model: Model, scenarios: LazyScenarios) -> None:
        self._model = model
        self.scenarios = scenarios
        self._loadings = np.asarray(scenarios.loadings, np.float32)  # exact enough for a search, and twice as fast
        count = len(held_scenarios(model))
        self._book = BlockBook.holding(model.book, model.quantities, count, is_double=model.run.is_double)
        shares = [] if model.book.stops is None else model.book.stops.shares
        self._reach = np.sqrt([1, *shares])
        """Of a point's move, at the horizon and at each stop. The root gives each stop its own volatility."""

    def share_of_run(self, share: float) -> int:
        """A number of scenarios to spend on the search: whole blocks, and at most `_MOST_BLOCKS`."""
        return _BLOCK * int(np.clip(share * self.scenarios.size // _BLOCK, 1, _MOST_BLOCKS))

    def losses(self, points: np.ndarray) -> np.ndarray:
        """(points,), for (points, dates)."""
        return self._losses(self._as_scenarios(self._moves(points)))

    def slopes(self, points: np.ndarray) -> LossSlopes:
        moves = self._moves(points)
        of_changes = self._book.slopes(markets_under(self._model, self._as_scenarios(moves))).of_changes
        by_stop = -(of_changes * moves) @ move_scales(self._model)
        growth = 1 + np.where(self.scenarios.additive, 0, moves)
        of_increments = np.einsum("psf,psf,s->pf", of_changes, growth, self._reach) * move_scales(self._model)
        of_increments[~np.isfinite(of_increments).all(axis=1)] = 0
        gradients = -(of_increments.astype(np.float32) @ self._loadings.T).astype(float)
        return LossSlopes(gradients, by_stop[:, 1:].sum(axis=1))

    def losses_under(self, scenarios: LazyScenarios) -> np.ndarray:
        """(scenarios,), on their own random paths."""
        chunks = scenario_chunks(replace(self._model, scenarios=scenarios), np.arange(scenarios.size))
        return np.concatenate([self._losses(chunk) for _, chunk in chunks])

    def _losses(self, scenarios: Scenarios) -> np.ndarray:
        markets = markets_under(self._model, scenarios)
        price = self._book.values if self._model.run.is_double else self._book.value_changes
        return -price(markets)[0]

    def _moves(self, points: np.ndarray) -> np.ndarray:
        """(points, 1 + stops, factors)"""
        at_horizon = self.scenarios.mean + points.astype(np.float32) @ self._loadings
        increments = at_horizon[:, None] * self._reach[None, :, None]
        return np.expm1(increments, out=increments, where=~np.asarray(self.scenarios.additive))

    def _as_scenarios(self, moves: np.ndarray) -> Scenarios:
        paths = moves[:, 1:] if moves.shape[1] > 1 else None
        return with_paths(Scenarios(moves[:, 0], self.scenarios.additive), paths)
