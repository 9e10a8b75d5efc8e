"""Risk by class of factor, from revaluing the book with one class moving at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxrisk.engine.full_revaluation import Revaluation
from jaxrisk.engine.model import Model
from jaxrisk.engine.scenario_pnl import loaded_pnl, position_pnls, total_pnl
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.market.factor_kinds import CROSS_EFFECTS

TIME = "time"
_CONTRIBUTIONS = ["var_contribution", "es_contribution"]
_COLUMNS = ["factors", *_CONTRIBUTIONS, "var_standalone", "es_standalone"]
_WORTH_NETTING = 30_000_000
"""Legs x scenarios beyond which compiling the netted book costs less than pricing each position again."""


def risk_by_class(model: Model, tail: TailMeasures, revaluation: Revaluation) -> pd.DataFrame:
    """With the rows for time and for cross effects, the contributions add up to the book's VaR and ES."""
    classes = model.run.history.factors["risk_class"]
    masks = {name: (classes == name).to_numpy() for name in classes.unique()}
    loadings = revaluation.loadings
    of_time = revaluation.time_pnl * loadings.sum(axis=1)
    held = len(revaluation.position_pnl)
    rows = {}
    for (name, mask), pnl in zip(masks.items(), _pnl_by_class(model, revaluation, [*masks.values()]), strict=False):
        covers_all_scenarios = len(pnl) == len(revaluation.pnl)
        contributions = loadings @ pnl if covers_all_scenarios else loaded_pnl(model, mask, loadings)
        standalone = tail.first(held).of(pnl[:held] - revaluation.time_pnl)
        rows[name] = [mask.sum(), *(contributions - of_time), *standalone]
    table = pd.DataFrame(list(rows.values()), list(rows), _COLUMNS, float)
    table = table.sort_values("es_contribution", ascending=False)
    table.loc[TIME] = [0, *of_time, np.nan, np.nan]
    remainder = loadings @ revaluation.pnl - table[_CONTRIBUTIONS].sum()
    table.loc[CROSS_EFFECTS] = [0, *remainder, np.nan, np.nan]
    return (table + 0.0).astype({"factors": int}).rename_axis("class")


def _pnl_by_class(model: Model, revaluation: Revaluation, masks: Sequence[np.ndarray]) -> Iterable[np.ndarray]:
    """In all scenarios, or in the first if they are too many to hold by position."""
    if len(masks) <= 1:
        return [revaluation.pnl]
    legs = sum(len(family.size) for family in model.book.families)
    if revaluation.covers_all_scenarios and len(revaluation.pnl) * legs > _WORTH_NETTING:
        return (total_pnl(replace(model, scenarios=model.scenarios.only(mask))) for mask in masks)
    return (each.pnl.sum(axis=1) for each in position_pnls(model, masks))
