"""The P&L that the first date's greeks would have foretold."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxrisk.analyses.explain.market_path import MarketPath
from jaxrisk.engine.greeks import row_greeks
from jaxrisk.engine.model import Model
from jaxrisk.engine.row_underlyings import row_underlyings

_TERM_OF_KIND = {
    "price": "delta",
    "fx": "delta",
    "volatility": "vega",
    "normal volatility": "vega",
    "rate": "rates",
    "basis": "rates",
    "spread": "credit",
}
_TERMS = ["delta", "gamma", "vega", "theta", "rates", "credit", "other"]


class GreekEstimate(NamedTuple):
    terms: pd.Series
    notes: list[str]


def greek_estimate(model: Model, path: MarketPath, first_order: np.ndarray, end: np.datetime64) -> GreekEstimate:
    """`first_order` is each factor's gradient times its move. Gamma has no cross terms."""
    history = model.run.history
    greeks, notes = row_greeks(model)
    terms = history.factors["kind"].map(lambda kind: _TERM_OF_KIND.get(kind, "other"))
    estimate = pd.Series(first_order, terms.index).groupby(terms).sum().reindex(_TERMS, fill_value=0.0)

    def prices(share: float) -> np.ndarray:
        moved = replace(history, today=path.levels(share))
        return row_underlyings(model.run.rows.book, moved, model.run.inputs.settings.base).price

    with np.errstate(divide="ignore", invalid="ignore"):
        returns = prices(1.0) / prices(0.0) - 1
    estimate["gamma"] = np.nansum(100 * greeks["cash_gamma"] * returns**2 / 2)
    estimate["theta"] = greeks["theta"].sum() * (end - history.as_of).astype(int)
    return GreekEstimate((estimate + 0.0).rename("pnl").rename_axis("term"), notes)
