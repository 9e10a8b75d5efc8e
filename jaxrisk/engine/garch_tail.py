"""The second stage of the garch method: a filter on a book's P&L in date order, and a Pareto tail."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jaxrisk.core.measures import pareto_tail
from jaxrisk.core.measures.sampling_intervals import scenarios_per_independent
from jaxrisk.core.measures.tail_estimators import exact_es
from jaxrisk.core.measures.var_es import Ranking, scenario_loadings
from jaxrisk.core.scenarios.gjr_garch import Status
from jaxrisk.core.scenarios.volatility_filter import is_stale
from jaxrisk.engine.tail_measures import Sampling, TailMeasures
from jaxrisk.programs.garch_programs import garch_fits, garch_scales

_HIGHEST_SHARED = 0.975
"""Contributions are shared out over the scenarios beyond this level at least, which one alone would make noisy."""
_LEAST_USUAL_SCALE = 0.6
"""The scenarios are at tomorrow's volatility already. A filter that shrinks half of them further than this has
most likely met the filled or repeated prices of a large position."""


class TailFit(NamedTuple):
    scales: np.ndarray
    """In the shape of the P&L: tomorrow's volatility over each scenario's."""
    scaled: np.ndarray
    """The P&L times those."""
    status: np.ndarray
    """By book: that of its GARCH fit."""
    is_too_calm: np.ndarray
    """By book: whether the filter was dropped, for scales under `_LEAST_USUAL_SCALE`."""
    pareto: pareto_tail.ParetoTail | None
    """None with too few scenarios."""


@dataclass(frozen=True)
class GarchTail(TailMeasures):
    """Each P&L that it measures gets its own fits, so a part or a changed book has the figures of a run on it."""

    filters: bool
    """Whether the P&L is rescaled before its tail is fitted."""

    @property
    def goes_by_rank(self) -> bool:
        return False

    def of(self, pnl: np.ndarray) -> np.ndarray:
        return self._measures(self._fit(pnl))

    def with_severities(self, pnl: np.ndarray) -> tuple[np.ndarray, ...]:
        fit = self._fit(pnl)
        return *self._measures(fit), *self._empirical().with_severities(fit.scaled)[2:]

    def loadings(self, pnl: np.ndarray) -> np.ndarray:
        """They hold the scales constant, and each measure's place between the mean losses of two tails."""
        fit = self._fit(pnl)
        tail = fit.pareto
        if tail is None or not tail.is_fitted:
            return self._empirical().loadings(fit.scaled) * fit.scales
        levels = (1 - pareto_tail.SHARE, min(self.confidence, _HIGHEST_SHARED))
        wide, narrow = (scenario_loadings(exact_es, fit.scaled, level, None) for level in levels)
        places = (tail.measures(self.confidence) - wide @ fit.scaled) / ((narrow - wide) @ fit.scaled)
        return (wide + np.outer(places, narrow - wide)) * fit.scales

    def sampling(self, pnl: np.ndarray, overlap: int) -> Sampling:
        fit = self._fit(pnl)
        tail = fit.pareto
        if tail is None or not tail.is_fitted:
            return self._empirical().sampling(fit.scaled, overlap)
        inflation = scenarios_per_independent(fit.scaled, 1 - pareto_tail.SHARE, overlap)
        low, high = tail.intervals(fit.scaled, self.confidence, inflation)
        return Sampling(low, high, tail.standard_errors(self.confidence, inflation))

    def extrapolates(self, pnl: np.ndarray) -> bool:
        tail = self._fit(pnl).pareto
        return tail is not None and bool(tail.is_fitted)

    def _fit(self, pnl: np.ndarray) -> TailFit:
        """Without the Pareto law at a confidence that lies short of its threshold."""
        fit = fit_tail(pnl, filters=self.filters)
        return fit if pareto_tail.reaches(self.confidence) else fit._replace(pareto=None)

    def _measures(self, fit: TailFit) -> np.ndarray:
        empirical = self.of_ranking(Ranking(np, fit.scaled, None))
        if fit.pareto is None:
            return empirical
        return np.where(fit.pareto.is_fitted & np.isfinite(empirical), fit.pareto.measures(self.confidence), empirical)

    def _empirical(self) -> TailMeasures:
        return TailMeasures(self.confidence, self.estimator, self.es_estimator, None)


def fit_tail(pnl: np.ndarray, *, filters: bool) -> TailFit:
    """For (scenarios, ...) P&L. The fit of a single book is kept, as each measure, level and note asks for it."""
    pnl = np.asarray(pnl, float)
    if pnl.ndim == 1:
        return _kept_fit(pnl.tobytes(), filters)
    return _new_fit(pnl, filters)


@lru_cache(maxsize=8)
def _kept_fit(pnl: bytes, filters: bool) -> TailFit:
    return _new_fit(np.frombuffer(pnl), filters)


def _new_fit(pnl: np.ndarray, filters: bool) -> TailFit:
    scales, status = _filtered(pnl) if filters else (np.ones_like(pnl), np.full(pnl.shape[1:], Status.CONVERGED))
    is_too_calm = np.median(scales, axis=0) < _LEAST_USUAL_SCALE
    scales = np.where(is_too_calm, 1, scales)
    scaled = pnl * scales
    pareto = pareto_tail.fit_pareto(scaled) if len(pnl) >= pareto_tail.FEWEST_SCENARIOS else None
    return TailFit(scales, scaled, status, is_too_calm, pareto)


def _filtered(pnl: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The scales, and the status of each fit."""
    columns = pnl.reshape(len(pnl), -1)
    observed = ~is_stale(columns)
    fit = garch_fits(columns, observed)
    scales = garch_scales(fit.model, columns, observed)
    return scales.reshape(pnl.shape), fit.status.reshape(pnl.shape[1:])
