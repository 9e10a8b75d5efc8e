"""Age-weighted historical simulation (Boudoukh, Richardson and Whitelaw): recent moves are likelier."""

from dataclasses import dataclass

from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.scenarios.ewma_monte_carlo import age_weights
from jaxrisk.core.scenarios.scenario_paths import past_moves
from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.engine.generators.scenario_generator import Generator, Window, refuse_missing_last_moves
from jaxrisk.market.market_history import History


@dataclass(frozen=True, kw_only=True)
class AgeWeighted(Generator):
    name = "age-weighted"
    reads = ("decay",)
    usual_decay = 0.99
    replays = True

    def scenarios(self, window: Window) -> Scenarios:
        past = past_moves(window.levels, window.additive, self.horizon, self.stops)
        return past.weighted(self.weights(len(past.moves)))

    def weights(self, count: int) -> AnyArray:
        return age_weights(count, self.decay)

    def history_notes(self, history: History) -> list[str]:
        refuse_missing_last_moves(self, history)
        return []
