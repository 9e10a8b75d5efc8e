"""What a scenario generator provides. docs/architecture.md shows how to add one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import jax
import numpy as np

from jaxrisk.core.numerics.safe_arrays import STATIC, AnyArray
from jaxrisk.core.scenarios.scenario_paths import stored_paths
from jaxrisk.core.scenarios.scenario_sets import Scenarios, ScenarioSet
from jaxrisk.engine.settings import Settings
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.errors import InputError
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.market.alignment import MOST_MISSING
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_history import History
from jaxrisk.market.shared_calendar import FEW_HOLIDAYS

DEFAULT_SCENARIOS = 10_000


class Window(NamedTuple):
    """The history that scenarios are made from, oldest first: `lead + window + step` dates, or all that there are."""

    levels: AnyArray
    """(dates, factors)"""
    observed: AnyArray
    """(dates - 1, factors): false for the daily moves that only fill a gap."""
    additive: AnyArray
    """(factors,): true where a factor moves by difference."""


class Generated(NamedTuple):
    scenarios: ScenarioSet
    notes: list[str]
    input_files: list[InputFile]


@dataclass(frozen=True, kw_only=True)
class Generator:
    """A frozen dataclass, which the registry makes a pytree."""

    name: ClassVar[str]
    """The value of `method` that chooses it."""
    title: ClassVar[str] = ""
    """What reports call its scenarios, if not by its name."""
    reads: ClassVar[tuple[str, ...]] = ()
    """The optional settings that it reads. A run in which no generator reads a given setting is refused."""
    usual_decay: ClassVar[float | None] = None
    fits_decay: ClassVar[bool] = False
    """Whether a decay that is fitted to forecast variance suits it."""
    simulates: ClassVar[bool] = False
    """True if its scenarios are numbered draws, and false if there is one for each date of the window."""
    replays: ClassVar[bool] = False
    """True if its scenarios are past moves as they were, which a backtest prices once for many days.

    `PastMoves` sets it.
    """
    chosen_by: ClassVar[str | None] = None
    """The setting that chooses it, if it needs more than history. It is then neither compared nor backtested."""
    has_second_stage: ClassVar[bool] = False
    """True if its `measures` model the P&L further, so that its scenarios alone do not give its VaR and ES."""

    window: int = field(metadata=STATIC)
    horizon: int = field(metadata=STATIC)
    stops: tuple[int, ...] = field(default=(), metadata=STATIC)
    """The days into the horizon on which some of the book expires."""
    has_options: bool = field(default=False, metadata=STATIC)
    """Whether the book holds any."""
    decay: Any = None
    refit: int | None = field(default=None, metadata=STATIC)
    """The market days for which a backtest keeps what `fitted` found; None if it fits nothing."""

    def scenarios(self, window: Window) -> ScenarioSet:
        """Moves of every factor over the horizon, as `Scenarios` or `LazyScenarios`, and without weights.

        A backtest calls it for each day, with NumPy arrays, and takes the draws of `LazyScenarios` to be the same on
        all of them. If there are `stops`, stored moves need their paths: see `core/scenarios/scenario_paths.py`.
        """
        raise NotImplementedError

    def weighted_scenarios(self, window: Window) -> ScenarioSet:
        """`scenarios` with their `weights`, once they are known to mean the same in a risk run and in a backtest."""
        scenarios = self.scenarios(window)
        count = scenarios.shape[0]
        kind = type(self).__name__
        if not self.simulates and count > len(window.levels) - self.step:
            raise TypeError(f"{kind} gives more scenarios than there are dates. Set simulates = True.")
        if scenarios.weights is not None:
            raise TypeError(f"{kind} weights its scenarios itself. Give the probabilities in the method `weights`.")
        if self.stops and isinstance(scenarios, Scenarios) and stored_paths(scenarios) is None:
            raise TypeError(f"{kind} gives no paths, and a position expires in the horizon. Add them by `with_paths`.")
        return scenarios.weighted(self.weights(count))

    @classmethod
    def from_settings(cls, settings: Settings, **fields: Any) -> Self:
        """A decay that is to be fitted is left at its default."""
        stated = settings.decay not in (None, "fit") and "decay" in cls.reads
        decay = settings.decay if stated else cls.usual_decay
        return cls(window=settings.window, horizon=settings.horizon, decay=decay, **fields)

    @property
    def step(self) -> int:
        """The days in each past move that it uses."""
        return self.horizon

    @property
    def lead(self) -> int:
        """The dates before the window that it uses, where there are any."""
        return 0

    @property
    def span(self) -> int:
        return self.lead + self.window + self.step

    @property
    def overlap(self) -> int:
        """The distance within which its scenarios may be correlated."""
        return self.step

    def weights(self, count: int) -> AnyArray | None:
        """The scenarios' probabilities, which are the same on every day; None if they are equal."""
        return None

    def fitted(self, windows: Sequence[Window]) -> list[Self]:
        """If it has `refit`: for each window, the generator that keeps the parameters of that one."""
        raise NotImplementedError

    def measures(self, tail: TailMeasures) -> TailMeasures:
        """What gives VaR and ES from the P&L of its scenarios."""
        return tail

    def generate(self, history: History, market: MarketData) -> Generated:
        """For the valuation date. Override it to raise, or to add notes, where the history suits it badly."""
        with jax.enable_x64(True):
            return Generated(self.weighted_scenarios(self.window_of(history)), [], [])

    def window_of(self, history: History) -> Window:
        return Window(history.levels[-self.span :], history.observed[1 - self.span :], history.additive)

    def history_notes(self, history: History) -> list[str]:
        """Raise or warn where it makes more of the history than that can bear."""
        return []

    def pnl_notes(self, pnl: np.ndarray) -> list[str]:
        """On the P&L that its scenarios gave."""
        return []

    def record(self) -> dict[str, Any]:
        """Its own settings as they took effect, as plain values."""
        return {}

    def normal_deviation(self, daily_moves: np.ndarray, additive: AnyArray, exposure: np.ndarray) -> float | None:
        """If it has a covariance: the deviation of a linear book's P&L under that, for the delta-normal figures."""
        return None


def refuse_missing_last_moves(generator: Generator, history: History) -> None:
    """For a generator whose weights decay, and which would therefore take a stale factor for a calm one."""
    missing = np.argmax(history.observed[::-1], axis=0)
    stale = np.flatnonzero((missing > FEW_HOLIDAYS) & (1 - generator.decay**missing > MOST_MISSING))
    if len(stale):
        series = history.series[stale[0]]
        count = missing[stale[0]]
        raise InputError(
            f'{series.source}: "{series.name}" lacks its last {count} moves, which the {generator.name} method '
            f"weights most. Update the file, or value the book with --as-of {history.dates[-count - 1]}."
        )
