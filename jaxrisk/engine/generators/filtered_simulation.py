"""Filtered historical simulation (Hull and White, 1998): each move is rescaled to tomorrow's volatility."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.scenarios.historical_moves import historical_scenarios
from jaxrisk.core.scenarios.scenario_paths import compounded_moves
from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.core.scenarios.volatility_filter import MOST_DEVIATIONS, WARM_UP, filtered_returns, limited_moves
from jaxrisk.engine.generators.scenario_generator import Generator, Window
from jaxrisk.errors import listing
from jaxrisk.market.market_history import History
from jaxrisk.notes import WarningNote


@dataclass(frozen=True, kw_only=True)
class FilteredSimulation(Generator):
    name = "filtered"
    title = "filtered historical"
    reads = ("decay", "weights")
    usual_decay = 0.94
    fits_decay = True

    @property
    def lead(self) -> int:
        return WARM_UP

    def scenarios(self, window: Window) -> Scenarios:
        daily = historical_scenarios(window.levels, window.additive).moves
        return self._rescaled(daily, window.observed, window.additive)

    @jax.jit
    def _rescaled(self, daily: AnyArray, observed: AnyArray, additive: AnyArray) -> Scenarios:
        moves = filtered_returns(daily, decay=self.decay, additive=additive, observed=observed)
        return compounded_moves(moves, jnp.asarray(additive), self.window, self.horizon, self.stops)

    def history_notes(self, history: History) -> list[str]:
        levels, observed, additive = self.window_of(history)
        daily = historical_scenarios(levels, additive).moves
        with jax.enable_x64(True):
            limited = np.asarray(limited_moves(daily, self.decay, additive, observed))
        names = history.factors.index[limited[1 - self.window - self.step :].any(axis=0)]
        if not len(names):
            return []
        text = f"a jump after a calm or stale stretch is rescaled to no more than {MOST_DEVIATIONS} deviations."
        return [WarningNote(f"{listing(names)}: {text}")]
