"""Two stages of GJR-GARCH: one on each factor, which makes the scenarios, and one on the book's P&L in them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any, Self

import jax
import numpy as np

from jaxrisk.core.scenarios.gjr_garch import FEWEST_MOVES, Garch, GarchFit, Status
from jaxrisk.core.scenarios.historical_moves import historical_scenarios
from jaxrisk.core.scenarios.scenario_paths import past_moves, stored_paths, with_paths
from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.core.scenarios.volatility_filter import LONGEST_PAUSE, USUAL_DECAY, is_stale
from jaxrisk.engine.garch_tail import GarchTail, fit_tail
from jaxrisk.engine.generators.scenario_generator import Generated, Generator, Window
from jaxrisk.engine.settings import Settings
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.errors import listing
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_history import History
from jaxrisk.programs.garch_programs import garch_fits, garch_scales

_USUAL_REFIT = 20
_FAILURES = {
    Status.TOO_SHORT: f"has under {FEWEST_MOVES} moves to fit on",
    Status.NOT_CONVERGED: "did not converge",
    Status.NO_VARIANCE: "finds no finite variance, as on a pegged or stale series",
}
_FALLBACK = f"The exponential filter stands in, with a decay of {USUAL_DECAY}."
_TOO_CALM = (
    "The book's P&L has lately been far calmer than its factors' volatilities imply, as when a price is stale. "
    "garch leaves out its filter on that P&L, which would take the calm for low risk."
)


@dataclass(frozen=True, kw_only=True)
class GarchSimulation(Generator):
    name = "garch"
    title = "GARCH-filtered historical"
    reads = ("refit",)
    has_second_stage = True

    model: Garch | None = None
    """Without one, each window gets its own."""

    @classmethod
    def from_settings(cls, settings: Settings, **fields: Any) -> Self:
        return super().from_settings(settings, refit=settings.refit or _USUAL_REFIT)

    def fitted(self, windows: Sequence[Window]) -> list[Self]:
        """All factors of all windows are fitted side by side."""
        factors = len(windows[0].additive)
        model = _fit(windows).model
        starts = range(0, factors * len(windows), factors)
        return [replace(self, model=jax.tree.map(itemgetter(slice(at, at + factors)), model)) for at in starts]

    def scenarios(self, window: Window) -> Scenarios:
        model = self.model or _fit([window]).model
        increments = _increments(window)
        observed = np.asarray(window.observed) & ~is_stale(increments)
        rescaled = increments * garch_scales(model, increments, observed)
        running_sums = np.cumsum(np.vstack([np.zeros_like(rescaled[0]), rescaled]), axis=0)
        summed = past_moves(running_sums, np.ones_like(window.additive), self.horizon, self.stops)

        def as_moves(sums: np.ndarray) -> np.ndarray:
            return np.expm1(sums, out=sums.copy(), where=~window.additive)

        moves, paths = jax.tree.map(as_moves, (summed.moves, stored_paths(summed)))
        return with_paths(Scenarios(moves, window.additive), paths)

    def generate(self, history: History, market: MarketData) -> Generated:
        window = self.window_of(history)
        fit = _fit([window])
        notes = []
        is_moving = (history.levels != history.levels[0]).any(axis=0)
        has_stale_run = (is_stale(_increments(window)) & window.observed).any(axis=0)
        stale = history.factors.index[has_stale_run & is_moving]
        if len(stale):
            notes.append(
                f"{listing(stale)}: garch takes over {LONGEST_PAUSE} dates without a move as a gap, not as calm."
            )
        for status, cause in _FAILURES.items():
            names = history.factors.index[(fit.status == status) & is_moving]
            if len(names):
                notes.append(f"{listing(names)}: its GARCH fit {cause}. {_FALLBACK}")
        return Generator.generate(replace(self, model=fit.model), history, market)._replace(notes=notes)

    def measures(self, tail: TailMeasures) -> TailMeasures:
        return GarchTail(tail.confidence, tail.estimator, tail.es_estimator, None, self._filters_pnl)

    def pnl_notes(self, pnl: np.ndarray) -> list[str]:
        if pnl.min() == pnl.max():
            return []
        fit = fit_tail(pnl, filters=self._filters_pnl)
        notes = self.method_notes()
        if fit.is_too_calm:
            notes.append(_TOO_CALM)
        elif cause := _FAILURES.get(Status(int(fit.status))):
            notes.append(f"The GARCH fit of the book's P&L {cause}. {_FALLBACK}")
        has_pareto_law = fit.pareto is not None and fit.pareto.is_fitted
        if not has_pareto_law:
            notes.append("No Pareto law could be fitted to the worst losses, so the plain estimators give VaR and ES.")
        return notes

    def method_notes(self) -> list[str]:
        """On the steps that it leaves out, whatever the P&L."""
        if self.horizon > 1:
            return ["Over several days the scenarios overlap, so garch has no filter on the book's P&L."]
        if self.has_options:
            return ["An option's P&L is not in proportion to the moves, so garch has no filter on this book's P&L."]
        return []

    @property
    def _filters_pnl(self) -> bool:
        return self.horizon == 1 and not self.has_options


def _increments(window: Window) -> np.ndarray:
    """Log returns, or differences."""
    moves = np.asarray(historical_scenarios(window.levels, window.additive).moves)
    return np.log1p(moves, out=moves, where=~window.additive)


def _fit(windows: Sequence[Window]) -> GarchFit:
    """The factors of the first window, then those of the second, and so on."""
    increments = np.hstack([_increments(window) for window in windows])
    observed = np.hstack([window.observed for window in windows])
    return garch_fits(increments, observed & ~is_stale(increments))
