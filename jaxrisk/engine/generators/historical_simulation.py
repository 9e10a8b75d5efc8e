"""Historical simulation: the window's moves as they were, equally likely."""

from dataclasses import dataclass

from jaxrisk.core.scenarios.scenario_paths import past_moves
from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.engine.generators.scenario_generator import Generator, Window


@dataclass(frozen=True, kw_only=True)
class HistoricalSimulation(Generator):
    name = "historical"
    reads = ("weights",)
    replays = True

    def scenarios(self, window: Window) -> Scenarios:
        return past_moves(window.levels, window.additive, self.horizon, self.stops)
