"""Views on the assets' returns, for the scenarios of a table or of a plan. A book's views are on its factors."""

from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.asset_returns import ReturnSource, Sample
from jaxrisk.engine.scenario_views import parse_views, reweight
from jaxrisk.market.currency_pairs import standard_name
from jaxrisk.market.market_history import History


class _AssetsAsPrices(NamedTuple):
    """What views read of a history, with each asset as a price of 1."""

    factors: pd.DataFrame
    today: np.ndarray
    curves: None = None


class ReturnViews:
    """They hold at one horizon. A plan's paths keep the probabilities from there at every other."""

    def __init__(self, source: ReturnSource, texts: list[str], horizon: float | None) -> None:
        self._source = source
        self._views = parse_views(texts)
        self._horizon = horizon
        self._probabilities: dict[tuple[bool, bool], np.ndarray] = {}

    def sample(self, horizon: float | None, forecasts: bool, fresh: bool) -> Sample:
        """As the source's own, with the probabilities under which the views hold."""
        if (forecasts, fresh) not in self._probabilities:
            self._probabilities[forecasts, fresh] = self._pooled(forecasts, fresh)
        returns, _ = self._source.sample(horizon, forecasts, fresh)
        return Sample(returns, self._probabilities[forecasts, fresh])

    def _pooled(self, forecasts: bool, fresh: bool) -> np.ndarray:
        returns, prior = self._source.sample(self._horizon, forecasts, fresh)
        names = pd.Index(map(standard_name, returns.columns))
        is_viewed = names.isin([standard_name(view.factor) for view in self._views])
        self._source.check(list(returns.columns[is_viewed]))
        factors = pd.DataFrame({"kind": "price", "level": 1.0, "additive": False}, names)
        history = cast(History, _AssetsAsPrices(factors, np.ones(len(names))))
        pooled = reweight(self._views, history, lambda columns: returns.to_numpy()[:, columns], prior)
        if not fresh:
            before, after = pooled.effective
            case = " with the forecasts" if forecasts else ""
            self._source.notes.append(
                f"{self._source.place}: the views take the effective number of scenarios{case}, by entropy, "
                f"from {before:,.0f} to {after:,.0f}."
            )
        return pooled.weights
