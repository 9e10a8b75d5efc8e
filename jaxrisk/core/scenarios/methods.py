"""The methods that turn a window of history into scenarios, behind one call."""

from dataclasses import dataclass, field

import jax
import jax.numpy as jnp

from jaxrisk.core.numerics.arrays import AnyArray
from jaxrisk.core.scenarios.ewma import age_weights, lazy_ewma_scenarios
from jaxrisk.core.scenarios.filtered import WARM_UP, filtered_returns
from jaxrisk.core.scenarios.historical import historical_scenarios
from jaxrisk.core.scenarios.moves import Scenarios, ScenarioSet, to_increments, to_moves
from jaxrisk.core.scenarios.paths import past_paths, stored_paths, with_paths

HISTORICAL, AGE_WEIGHTED, FILTERED, MONTE_CARLO = "historical", "age-weighted", "filtered", "monte-carlo"
ECONOMY = "economy"
"""Draws from the economy model, and not from a window of history."""
DEFAULT_DECAYS = {HISTORICAL: None, AGE_WEIGHTED: 0.99, FILTERED: 0.94, MONTE_CARLO: 0.97}
_STATIC = {"static": True}


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Method:
    name: str = field(metadata=_STATIC)
    window: int = field(metadata=_STATIC)
    horizon: int = field(metadata=_STATIC)
    decay: AnyArray | None = None
    seed: AnyArray = 0
    degrees_of_freedom: AnyArray | None = None
    size: int = field(default=0, metadata=_STATIC)
    """The number of Monte Carlo scenarios."""
    antithetic: bool = field(default=False, metadata=_STATIC)
    drift: bool = field(default=True, metadata=_STATIC)
    stops: tuple[int, ...] = field(default=(), metadata=_STATIC)
    """The days into the horizon on which some of the book expires."""

    @property
    def simulates(self) -> bool:
        return self.name in (MONTE_CARLO, ECONOMY)

    @property
    def step(self) -> int:
        """The days in each past move that it uses."""
        return 1 if self.simulates else self.horizon

    @property
    def lead(self) -> int:
        """The dates before the window that it uses, where there are any."""
        return WARM_UP if self.name == FILTERED else 0

    @property
    def replays(self) -> bool:
        """Whether its scenarios are past moves as they were."""
        return self.name in (HISTORICAL, AGE_WEIGHTED)

    def weights(self, count: int) -> AnyArray | None:
        return age_weights(count, self.decay) if self.name == AGE_WEIGHTED else None

    def scenarios(self, levels: AnyArray, observed: AnyArray, additive: AnyArray) -> ScenarioSet:
        """From (dates, factors) `levels`, oldest first. `observed` is false for the moves that were filled."""
        span = self.lead + self.window + self.step
        levels, observed = levels[-span:], observed[1 - span :]
        if self.replays:
            past = self.replayed(levels, additive)
            return past.weighted(self.weights(len(past.moves)))
        return _generate(self, historical_scenarios(levels, additive).moves, observed, additive)

    def replayed(self, levels: AnyArray, additive: AnyArray) -> Scenarios:
        """Every move over the horizon that lies in `levels`, with equal weights."""
        moves = historical_scenarios(levels, additive, self.horizon)
        return with_paths(moves, past_paths(levels, additive, self.horizon, self.stops))


@jax.jit
def _generate(method: Method, daily: AnyArray, observed: AnyArray, additive: AnyArray) -> ScenarioSet:
    if method.name == MONTE_CARLO:
        return lazy_ewma_scenarios(
            jax.random.key(method.seed),
            daily,
            method.size,
            decay=method.decay,
            horizon=method.horizon,
            additive=additive,
            drift=method.drift,
            antithetic=method.antithetic,
            degrees_of_freedom=method.degrees_of_freedom,
        )
    moves = filtered_returns(daily, decay=method.decay, additive=additive, observed=observed)
    if method.horizon == 1 and not method.stops:
        return Scenarios(moves[-method.window :], additive)
    sums = jnp.pad(jnp.cumsum(to_increments(moves, additive), axis=0), ((1, 0), (0, 0)))
    summed = method.replayed(sums[-method.window - method.horizon :], jnp.ones_like(additive))
    scenarios = Scenarios(to_moves(summed.moves, additive), additive)
    paths = stored_paths(summed)
    return scenarios if paths is None else with_paths(scenarios, to_moves(paths, additive))
