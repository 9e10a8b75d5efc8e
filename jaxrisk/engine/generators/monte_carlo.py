"""Monte Carlo from exponentially weighted history (Dodson, 2007)."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import jax
import numpy as np
from jax import Array

from jaxrisk.core.measures.moments import mean, volatility
from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.numerics.safe_arrays import STATIC, AnyArray
from jaxrisk.core.scenarios.ewma_monte_carlo import LazyScenarios, decaying_weights, mean_and_loadings
from jaxrisk.core.scenarios.historical_moves import historical_scenarios
from jaxrisk.core.scenarios.scenario_sets import ScenarioSet, to_increments
from jaxrisk.engine.generators.padded_history import PaddedMoves, padded_moves
from jaxrisk.engine.generators.scenario_generator import (
    DEFAULT_SCENARIOS,
    Generator,
    Window,
    refuse_missing_last_moves,
)
from jaxrisk.engine.generators.steered_draws import Steering
from jaxrisk.engine.settings import Settings
from jaxrisk.engine.steered_tail import SteeredTail
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.errors import InputError
from jaxrisk.market.market_history import History
from jaxrisk.notes import WarningNote
from jaxrisk.programs.fixed_sizes import filled

STEERING_SETTINGS = ("importance_sampling", "sobol", "qr")
_FEWEST_STEERED = 200
_FAST_DECAY = 0.8
_LARGE_DRIFT = 0.25
"""Of the P&L's volatility."""


@partial(Program, effort=1)
def _law(seed: Array, daily: PaddedMoves, weights: Array, horizon: Array, *, drift: bool) -> tuple[Array, Array, Array]:
    """The key, the mean and the loadings of the scenarios."""
    increments = to_increments(daily.moves, daily.additive)
    return jax.random.key(seed), *mean_and_loadings(increments, weights, horizon, drift=drift)


@dataclass(frozen=True, kw_only=True)
class MonteCarlo(Generator):
    name = "monte-carlo"
    title = "Monte Carlo"
    reads = ("decay", "scenarios", "seed", "antithetic", "degrees_of_freedom", "drift", *STEERING_SETTINGS)
    usual_decay = 0.97
    fits_decay = True
    simulates = True

    seed: Any
    degrees_of_freedom: Any
    size: int = field(metadata=STATIC)
    antithetic: bool = field(metadata=STATIC)
    drift: bool = field(metadata=STATIC)
    importance_sampling: bool = field(default=False, metadata=STATIC)
    sobol: bool = field(default=False, metadata=STATIC)
    qr: bool = field(default=False, metadata=STATIC)
    steering: Steering = field(default_factory=Steering)
    """What those three came to for one book, once `engine/steering` has seen it."""

    @classmethod
    def from_settings(cls, settings: Settings, **fields: Any) -> Self:
        _refuse_unsuited_steering(settings)
        return super().from_settings(
            settings,
            seed=settings.seed,
            degrees_of_freedom=settings.degrees_of_freedom,
            size=settings.scenarios or DEFAULT_SCENARIOS,
            antithetic=settings.antithetic,
            drift=settings.drift,
            **{name: getattr(settings, name) for name in STEERING_SETTINGS},
        )

    @property
    def is_steered(self) -> bool:
        return self.importance_sampling or self.sobol or self.qr

    @property
    def step(self) -> int:
        return 1

    @property
    def overlap(self) -> int:
        return 2 if self.antithetic else 1

    def scenarios(self, window: Window) -> ScenarioSet:
        daily = historical_scenarios(window.levels, window.additive).moves
        dates, factors = daily.shape
        padded = padded_moves(daily, window.observed, window.additive)
        weights = filled(decaying_weights(dates, float(self.decay)), len(padded.moves), front=True)
        key, means, loadings = _law(np.int64(self.seed), padded, weights, np.float64(self.horizon), drift=self.drift)
        plain = LazyScenarios(
            key=key,
            mean=np.asarray(means)[:factors],
            loadings=np.asarray(loadings)[-dates:, :factors],
            additive=window.additive,
            degrees_of_freedom=None if self.degrees_of_freedom is None else np.float64(self.degrees_of_freedom),
            size=self.size,
            antithetic=self.antithetic,
        )
        return self.steering.applied(plain)

    def weights(self, count: int) -> AnyArray | None:
        return self.steering.weights

    def measures(self, tail: TailMeasures) -> TailMeasures:
        if self.importance_sampling and tail.estimator == "harrell-davis":
            raise InputError(
                "The harrell-davis estimator smooths over more than importance sampling leaves unsure, and would "
                "bias VaR. Remove one of the two."
            )
        if self.steering.stated is None:
            return tail
        return SteeredTail(tail.confidence, tail.estimator, tail.es_estimator, tail.weights, self.steering.replicates)

    def history_notes(self, history: History) -> list[str]:
        refuse_missing_last_moves(self, history)
        return []

    def pnl_notes(self, pnl: np.ndarray) -> list[str]:
        notes: list[str] = []
        if self.decay < _FAST_DECAY:
            text = f"At a decay of {self.decay:g}, a few days decide the volatility, and at 0 there is none."
            notes.append(WarningNote(text))
        weights = self.weights(len(pnl))
        mean_pnl = mean(pnl, weights=weights)
        deviation = volatility(pnl, weights=weights)
        if self.drift and abs(mean_pnl) > _LARGE_DRIFT * deviation > 0:
            text = (
                f"The mean P&L is {mean_pnl / deviation:+.2f} times its volatility, and shifts VaR and ES by as "
                "much. It carries the recent trend over the whole horizon; --no-drift leaves that out."
            )
            notes.append(WarningNote(text))
        return notes

    def record(self) -> dict[str, Any]:
        return {
            "scenarios": self.size,
            "seed": self.seed,
            "antithetic": self.antithetic,
            "degrees_of_freedom": self.degrees_of_freedom,
            "drift": self.drift,
            **{name: True for name in STEERING_SETTINGS if getattr(self, name)},
        }

    def normal_deviation(self, daily_moves: np.ndarray, additive: AnyArray, exposure: np.ndarray) -> float:
        increments = np.log1p(daily_moves, out=daily_moves.copy(), where=~np.asarray(additive))
        weights = decaying_weights(len(increments), float(self.decay))
        return float(volatility(increments @ exposure, weights=weights) * np.sqrt(self.horizon))


def _refuse_unsuited_steering(settings: Settings) -> None:
    asked = settings.changed(STEERING_SETTINGS)
    if asked and settings.method != MonteCarlo.name:
        raise InputError(f"{asked[0]} serves the run's own method alone. Add --method monte-carlo, or remove it.")
    if asked and settings.views:
        raise InputError(f"Views need plain draws. Drop them, or {asked[0]}.")
    for name in settings.changed(("importance_sampling", "sobol")):
        if settings.antithetic:
            raise InputError(f"{name} places the draws itself, and so cannot mirror them. Remove it, or antithetic.")
        if (settings.scenarios or DEFAULT_SCENARIOS) < _FEWEST_STEERED:
            raise InputError(f"scenarios is {settings.scenarios}, and {name} needs {_FEWEST_STEERED}. Draw more.")
