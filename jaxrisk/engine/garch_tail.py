"""The second stage of the garch method: a filter on a book's P&L in date order, and a Pareto tail."""

from dataclasses import dataclass

import numpy as np

from jaxrisk.core.measures import pareto_tail
from jaxrisk.core.measures.sampling_intervals import scenarios_per_independent
from jaxrisk.core.measures.tail_estimators import exact_es
from jaxrisk.core.measures.var_es import Ranking, scenario_loadings
from jaxrisk.core.scenarios.gjr_garch import GarchFit
from jaxrisk.engine.tail_measures import Sampling, TailMeasures
from jaxrisk.programs.garch_programs import garch_fits, garch_scales

_HIGHEST_SHARED = 0.975
"""Contributions are shared out over the scenarios beyond this level at least, which one alone would make noisy."""


@dataclass(frozen=True)
class GarchTail(TailMeasures):
    """Each P&L that it measures gets its own fits, so a part or a changed book has the figures of a run on it."""

    filters: bool
    """Whether the P&L is rescaled before its tail is fitted."""

    @property
    def goes_by_rank(self) -> bool:
        return False

    def of(self, pnl: np.ndarray) -> np.ndarray:
        return self._of_scaled(pnl * self.scales(pnl))

    def with_severities(self, pnl: np.ndarray) -> tuple[np.ndarray, ...]:
        scaled = pnl * self.scales(pnl)
        return *self._of_scaled(scaled), *self._empirical().with_severities(scaled)[2:]

    def loadings(self, pnl: np.ndarray) -> np.ndarray:
        """They hold the scales constant, and each measure's place between the mean losses of two tails."""
        scales = self.scales(pnl)
        scaled = pnl * scales
        tail = self._pareto(scaled)
        if tail is None or not tail.is_fitted:
            return self._empirical().loadings(scaled) * scales
        levels = (1 - pareto_tail.SHARE, min(self.confidence, _HIGHEST_SHARED))
        wide, narrow = (scenario_loadings(exact_es, scaled, level, None) for level in levels)
        places = (tail.measures(self.confidence) - wide @ scaled) / ((narrow - wide) @ scaled)
        return (wide + np.outer(places, narrow - wide)) * scales

    def sampling(self, pnl: np.ndarray, overlap: int) -> Sampling:
        scaled = pnl * self.scales(pnl)
        tail = self._pareto(scaled)
        if tail is None or not tail.is_fitted:
            return self._empirical().sampling(scaled, overlap)
        inflation = scenarios_per_independent(scaled, 1 - pareto_tail.SHARE, overlap)
        low, high = tail.intervals(scaled, self.confidence, inflation)
        return Sampling(low, high, tail.standard_errors(self.confidence, inflation))

    def extrapolates(self, pnl: np.ndarray) -> bool:
        tail = self._pareto(pnl * self.scales(pnl))
        return tail is not None and bool(tail.is_fitted)

    def scales(self, pnl: np.ndarray) -> np.ndarray:
        """In the shape of `pnl`: tomorrow's volatility over each scenario's."""
        if not self.filters:
            return np.ones_like(pnl)
        columns = np.asarray(pnl, float).reshape(len(pnl), -1)
        return garch_scales(fit_pnl(columns).model, columns, np.ones(columns.shape, bool)).reshape(pnl.shape)

    def _of_scaled(self, scaled: np.ndarray) -> np.ndarray:
        empirical = self.of_ranking(Ranking(np, scaled, None))
        tail = self._pareto(scaled)
        if tail is None:
            return empirical
        return np.where(tail.is_fitted & np.isfinite(empirical), tail.measures(self.confidence), empirical)

    def _pareto(self, scaled: np.ndarray) -> pareto_tail.ParetoTail | None:
        return pareto_tail.fit_pareto(scaled) if pareto_tail.reaches(self.confidence, len(scaled)) else None

    def _empirical(self) -> TailMeasures:
        return TailMeasures(self.confidence, self.estimator, self.es_estimator, None)


def fit_pnl(columns: np.ndarray) -> GarchFit:
    """For (scenarios, books) P&L."""
    return garch_fits(np.asarray(columns, float), np.ones(columns.shape, bool))
