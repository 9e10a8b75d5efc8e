"""Draws from the economy model, under a plan's forecasts and crashes if it has any."""

from dataclasses import dataclass, field
from typing import Any, Self

import jax
import numpy as np

from jaxrisk.core.numerics.safe_arrays import STATIC
from jaxrisk.core.scenarios.scenario_paths import bridged
from jaxrisk.engine.generators.scenario_generator import DEFAULT_SCENARIOS, Generated, Generator
from jaxrisk.engine.settings import Settings
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_history import History


@dataclass(frozen=True, kw_only=True)
class EconomyDraws(Generator):
    name = "economy"
    title = "economy-model"
    reads = ("scenarios", "seed")
    simulates = True
    chosen_by = "economy"

    source: Any = field(metadata=STATIC)
    """A model, a plan, or the file of either."""
    seed: int = field(metadata=STATIC)
    size: int = field(metadata=STATIC)

    @classmethod
    def from_settings(cls, settings: Settings, **fields: Any) -> Self:
        size = settings.scenarios or DEFAULT_SCENARIOS
        return super().from_settings(settings, source=settings.economy, seed=settings.seed, size=size)

    @property
    def step(self) -> int:
        return 1

    def generate(self, history: History, market: MarketData) -> Generated:
        # Most runs need none of the economy's modules, which are slow to load.
        from jaxrisk.economy.factor_moves import economy_scenarios
        from jaxrisk.economy.outlook_plan import read_plan

        plan = read_plan(self.source, {})
        scenarios, notes = economy_scenarios(plan, history, market, self.size, self.seed)
        if self.stops:
            with jax.enable_x64(True):
                scenarios = bridged(scenarios, self.stop_shares(history))
        return Generated(scenarios, notes, plan.inputs)

    def stop_shares(self, history: History) -> np.ndarray:
        """Of the horizon, at each stop. The economy moves in calendar time, weekends included."""
        elapsed = history.years(np.append(history.as_of, history.horizon_days))
        return elapsed[np.array(self.stops)] / elapsed[-1]

    def record(self) -> dict[str, Any]:
        return {"scenarios": self.size, "seed": self.seed}
