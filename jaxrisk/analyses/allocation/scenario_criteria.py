"""A mandate's measures as criteria on its scenarios."""

from functools import cache
from typing import NamedTuple

import numpy as np

from jaxrisk.analyses.allocation.asset_returns import ReturnSource
from jaxrisk.analyses.allocation.mandate import Mandate, refuse_unknown_assets
from jaxrisk.analyses.allocation.problem_rows import Measure
from jaxrisk.core.allocation.portfolio_criteria import Criterion, TradingCosts
from jaxrisk.errors import InputError

_AS_SOLVERS_KNOW_THEM = {"tracking_error": "volatility", "excess_return": "return"}


class _Arrays(NamedTuple):
    returns: np.ndarray
    """(scenarios, assets), of the assets to choose among."""
    probabilities: np.ndarray | None


class ScenarioCriteria:
    """Each set of scenarios is drawn once."""

    def __init__(
        self,
        mandate: Mandate,
        sources: dict[str, ReturnSource],
        assets: list[str],
        costs: TradingCosts | None,
        place: str,
    ) -> None:
        self._mandate = mandate
        self._sources = sources
        self._assets = assets
        self._costs = costs
        self._place = place
        self._arrays = cache(self._draw)

    def of(self, measure: Measure, *, fresh: bool = False) -> Criterion:
        limit = measure.limit
        returns, probabilities = self._arrays(measure.source, measure.horizon, limit.forecasts, fresh)
        log_years = None
        if measure.log:
            log_years = np.float64(measure.horizon if measure.horizon_unit == "y" else 1)
            if limit.measure != "lpm0":
                self._refuse_certain_ruin(returns)
        if limit.measure == "cdar":
            probabilities = None  # the source has made sure that they are equal
        name = _AS_SOLVERS_KNOW_THEM.get(limit.measure, limit.measure)
        return Criterion(
            measure=name,
            returns=returns,
            probabilities=probabilities,
            benchmark=self._benchmark(measure, fresh),
            confidence=np.float64(limit.confidence),
            log_years=log_years,
            estimator=limit.estimator,
            costs=None if name == "volatility" else self._costs,  # a cost is the same in every scenario
        )

    def _benchmark(self, measure: Measure, fresh: bool) -> np.ndarray | np.float64:
        name = measure.limit.measure
        is_excess = name == "excess_return"
        if name == "tracking_error" or (is_excess and self._mandate.ratio_risk == "tracking_error"):
            return self._reference_returns(measure, fresh)
        if is_excess:
            return np.float64(self._mandate.risk_free)
        return np.float64(measure.limit.benchmark if measure.reads("benchmark") else 0)

    def _reference_returns(self, measure: Measure, fresh: bool) -> np.ndarray:
        source = self._sources[measure.source]
        weights = self._mandate.reference_weights
        returns, _ = source.sample(measure.horizon, measure.limit.forecasts, fresh)
        refuse_unknown_assets(weights, source.known_assets, f"{self._place}, reference")
        if not set(weights) <= set(returns.columns):
            raise InputError(f"{self._place}: the reference has a portfolio of the plan. List the assets beside it.")
        source.check(list(weights))
        total = sum(weights.values())
        if abs(total - 1) > 1e-4:
            source.warn(f"{self._place}: the reference's weights sum to {total:.6g}, and are used as they are.")
        return returns[list(weights)].to_numpy() @ np.array(list(weights.values()))

    def _draw(self, name: str, horizon: float | None, forecasts: bool, fresh: bool) -> _Arrays:
        source = self._sources[name]
        returns, probabilities = (source.views or source).sample(horizon, forecasts, fresh)
        if list(returns.columns) != self._assets:
            returns = returns[self._assets]
        return _Arrays(np.ascontiguousarray(returns.to_numpy()), probabilities)

    def _refuse_certain_ruin(self, returns: np.ndarray) -> None:
        """Without shorts, no portfolio has a log return in a scenario where all assets lose everything."""
        if self._mandate.min_weight >= 0 and (returns.max(axis=1) <= -1).any():
            raise InputError(f"{self._place}: in some scenario every asset loses everything. Use simple returns.")
