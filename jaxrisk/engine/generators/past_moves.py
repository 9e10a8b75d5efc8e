"""What the generators share that replay past moves as they were, and differ only in their `weights`."""

from dataclasses import dataclass

from jaxrisk.core.scenarios.scenario_paths import past_moves
from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.engine.generators.scenario_generator import Generator, Window


@dataclass(frozen=True, kw_only=True)
class PastMoves(Generator):
    def __init_subclass__(cls) -> None:
        cls.replays = cls.scenarios is PastMoves.scenarios  # one that changes the moves no longer replays them

    def scenarios(self, window: Window) -> Scenarios:
        return past_moves(window.levels, window.additive, self.horizon, self.stops)
