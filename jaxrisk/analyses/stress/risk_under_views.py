"""A book's risk before and after its scenarios are reweighted to meet views."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxrisk.core.measures.moments import mean, volatility
from jaxrisk.engine.model import Model
from jaxrisk.engine.scenario_pnl import total_pnl
from jaxrisk.engine.tail_measures import TailMeasures, above_es_note

_COLUMNS = ["var", "es", "mean", "volatility", "effective_scenarios"]


class RiskUnderViews(NamedTuple):
    """The tables are those of a `StressResult`, and are empty without views."""

    views: pd.DataFrame
    reweighted: pd.DataFrame
    notes: list[str]


def risk_under_views(model: Model, tail: TailMeasures) -> RiskUnderViews:
    reweighting = model.run.reweighting
    if reweighting is None:
        return RiskUnderViews(pd.DataFrame(index=pd.Index([], name="view")), _table({}), [])
    pnl = total_pnl(model)
    effective_before, effective_after = reweighting.effective
    before = _row(pnl, replace(tail, weights=reweighting.prior), effective_before)
    after = _row(pnl, replace(tail, weights=reweighting.weights), effective_after)
    var, es, *_ = after
    notes = above_es_note(tail.confidence, var, es)
    return RiskUnderViews(reweighting.table, _table({"before": before, "after": after}), notes)


def _row(pnl: np.ndarray, tail: TailMeasures, effective_scenarios: float) -> list[float]:
    var, es = tail.of(pnl)
    mean_pnl = float(mean(pnl, weights=tail.weights))
    deviation = float(volatility(pnl, weights=tail.weights))
    return [var, es, mean_pnl, deviation, effective_scenarios]


def _table(rows: dict[str, list[float]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name="weights"), _COLUMNS)
