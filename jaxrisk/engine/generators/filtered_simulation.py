"""Filtered historical simulation (Hull and White, 1998): each move is rescaled to tomorrow's volatility."""

from dataclasses import dataclass

import jax
import numpy as np
from jax import Array

from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.scenarios.historical_moves import historical_scenarios
from jaxrisk.core.scenarios.scenario_paths import compounded_moves, stored_paths, with_paths
from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.core.scenarios.volatility_filter import (
    MOST_DEVIATIONS,
    USUAL_DECAY,
    WARM_UP,
    filtered_returns,
    limited_moves,
)
from jaxrisk.engine.generators.padded_history import PaddedMoves, padded_moves
from jaxrisk.engine.generators.scenario_generator import Generator, Window
from jaxrisk.errors import listing
from jaxrisk.market.market_history import History
from jaxrisk.notes import WarningNote

_limited_moves = Program(limited_moves, effort=0)


@Program
def _rescaled(daily: PaddedMoves, decay: Array, *, horizon: int, stops: tuple[int, ...]) -> tuple[Array, Array | None]:
    """The moves and the paths of every run of `horizon` days."""
    moves = filtered_returns(daily.moves, decay=decay, additive=daily.additive, observed=daily.observed)
    scenarios = compounded_moves(moves, daily.additive, len(moves) + 1 - horizon, horizon, stops)
    return scenarios.moves, stored_paths(scenarios)


@dataclass(frozen=True, kw_only=True)
class FilteredSimulation(Generator):
    name = "filtered"
    title = "filtered historical"
    reads = ("decay", "weights")
    usual_decay = USUAL_DECAY
    fits_decay = True

    @property
    def lead(self) -> int:
        return WARM_UP

    def scenarios(self, window: Window) -> Scenarios:
        daily = historical_scenarios(window.levels, window.additive).moves
        padded = padded_moves(daily, window.observed, window.additive)
        rescaled = _rescaled(padded, np.float64(self.decay), horizon=self.horizon, stops=self.stops)
        count = min(self.window, len(daily) + 1 - self.horizon)
        moves, paths = jax.tree.map(lambda table: np.asarray(table)[-count:, ..., : daily.shape[1]], rescaled)
        return with_paths(Scenarios(moves, window.additive), paths)

    def history_notes(self, history: History) -> list[str]:
        levels, observed, additive = self.window_of(history)
        padded = padded_moves(historical_scenarios(levels, additive).moves, observed, additive)
        with jax.enable_x64(True):
            limited = _limited_moves(padded.moves, np.float64(self.decay), padded.additive, padded.observed)
        limited = np.asarray(limited)[:, : len(additive)]
        names = history.factors.index[limited[1 - self.window - self.step :].any(axis=0)]
        if not len(names):
            return []
        text = f"a jump after a calm or stale stretch is rescaled to no more than {MOST_DEVIATIONS} deviations."
        return [WarningNote(f"{listing(names)}: {text}")]
