"""Risk by class of factor, from revaluing the book with one class moving at a time."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxrisk.analyses.attribution import TailMeasures
from jaxrisk.analyses.model import Model, scenarios_at
from jaxrisk.analyses.valuation import pnl_under, position_pnls, total_pnl

TIME, CROSS = "time", "cross effects"
_CELLS_AT_ONCE = 4_000_000
_WORTH_NETTING = 30_000_000
"""Legs x scenarios beyond which compiling the netted book costs less than pricing each position again."""


def risk_by_class(model: Model, tail: TailMeasures, total: np.ndarray, still: float, kept: int) -> pd.DataFrame:
    """`still` is the P&L if nothing moves. Stand-alone risk comes from the first `kept` scenarios.

    With the rows for time and for cross effects, the contributions add up to the book's VaR and ES.
    """
    classes, loadings = model._context.history.factors["risk_class"], tail.loadings(total)
    masks, rows = {name: (classes == name).to_numpy() for name in classes.unique()}, {}
    parts: Iterable[np.ndarray] = [total]
    legs = sum(len(each.size) for each in model.book.families)
    if len(masks) > 1 and kept == len(total) and kept * legs > _WORTH_NETTING:
        parts = (total_pnl(replace(model, scenarios=model.scenarios.only(mask))) for mask in masks.values())
    elif len(masks) > 1:
        parts = (pnl.sum(axis=1) for _, pnl in position_pnls(model, masks.values()))
    for (name, mask), pnl in zip(masks.items(), parts, strict=False):
        shares = loadings @ pnl if len(pnl) == len(total) else _in_tail(model, mask, loadings)
        rows[name] = [mask.sum(), *shares - still * loadings.sum(axis=1), *tail.first(kept).of(pnl[:kept] - still)]
    columns = ["factors", "var_contribution", "es_contribution", "var_standalone", "es_standalone"]
    table = pd.DataFrame(list(rows.values()), list(rows), columns, float).sort_values(
        "es_contribution", ascending=False
    )
    table.loc[TIME] = [0, *still * loadings.sum(axis=1), np.nan, np.nan]
    table.loc[CROSS] = [0, *loadings @ total - table[columns[1:3]].sum(), np.nan, np.nan]
    return (table + 0.0).astype({"factors": int}).rename_axis("class")


def _in_tail(model: Model, mask: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """`loadings` @ the class's P&L, without pricing the many scenarios that have no loading."""
    active, total = np.flatnonzero(loadings.any(axis=0)), np.zeros(len(loadings))
    size = min(len(active), max(_CELLS_AT_ONCE // len(mask), 1))
    for at in range(0, len(active), size):
        index = active[at : at + size]
        padded = np.pad(index, (0, size - len(index)), "edge")
        pnl = pnl_under(model, scenarios_at(model, padded).only(mask), model.labels[padded])
        total += loadings[:, index] @ pnl[: len(index)]
    return total
