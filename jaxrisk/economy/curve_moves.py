"""How a book's curves move with the yields of an economy model."""

import numpy as np
import pandas as pd

from jaxrisk.core.pricing.curve_bootstrap import Curves
from jaxrisk.core.vasicek.book_moves import ForwardMoves, QuoteMoves
from jaxrisk.economy.model_document import factor_tenors
from jaxrisk.economy.outlook_plan import PlanWithModel
from jaxrisk.errors import InputError, listing
from jaxrisk.market.market_history import History
from jaxrisk.market.market_series import CONSTANT


def yields_by_curve(planned: PlanWithModel, history: History) -> dict[str, dict[str, float]]:
    """For each currency whose curve moves, the model's yields with their tenors in years, shortest first."""
    is_moving_rate = (history.factors["kind"] == "rate") & (history.factors["source"] != CONSTANT)
    currencies = list(dict.fromkeys(name.split()[0] for name in history.factors.index[is_moving_rate]))
    factors = planned.model.factors
    by_curve = {}
    for currency in currencies:
        on_curve = factors["currency"] == currency
        if len(currencies) == 1:
            on_curve |= factors["currency"].isna()
        tenors = {name: tenor.years for name, tenor in factor_tenors(factors[on_curve]).items()}
        _check_tenors(tenors, currency, planned.place)
        by_curve[currency] = dict(sorted(tenors.items(), key=lambda pair: pair[1]))
    return by_curve


def _check_tenors(tenors: dict[str, float], currency: str, place: str) -> None:
    if not tenors:
        raise InputError(
            f'{place}: the model has no yield with a tenor and currency "{currency}". '
            f"Add one, or calibrate with --currency {currency}."
        )
    if len(set(tenors.values())) < len(tenors):
        raise InputError(
            f"{place}: {listing(tenors, 12)} would all move the {currency} curve, and share a tenor. "
            f'Give those of another curve another currency, such as "{currency}-CORP".'
        )


def curve_moves(planned: PlanWithModel, history: History) -> QuoteMoves | ForwardMoves | None:
    curves = history.curves
    if curves is None:
        return None
    pillars = history.factors.iloc[-len(curves.owner) :]
    elapsed = float(history.years(history.pricing_date))
    start = np.maximum(curves.first - elapsed, 0)
    end = np.maximum(curves.times[:, -1] - elapsed, start + 1e-6)
    weights = _quote_weights(planned, history, pillars, curves.times[:, -1])
    if planned.model.curve_factors is not None:
        return ForwardMoves(start, end, np.float64(elapsed), is_moved=weights.any(axis=0))
    forwards = history.today[-len(pillars) :]
    return QuoteMoves(curves, pillars["level"].to_numpy(float), forwards, weights, _averages(curves, start, end))


def _quote_weights(
    planned: PlanWithModel, history: History, pillars: pd.DataFrame, maturities: np.ndarray
) -> np.ndarray:
    """(the model's factors, pillars). A quote moves with the yields, linearly between their tenors and flat beyond."""
    names = planned.model.factors.index
    weights = np.zeros((len(names), len(pillars)))
    for currency, tenors in yields_by_curve(planned, history).items():
        on_curve = pillars.index.str.startswith(currency) & (pillars["kind"] == "rate").to_numpy()
        years = list(tenors.values())
        for name, unit_move in zip(tenors, np.eye(len(years)), strict=True):
            weights[names.get_loc(name), on_curve] = np.interp(maturities[on_curve], years, unit_move)
    return weights


def _averages(curves: Curves, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The matrix that averages each curve's forward rates from each `start` to its `end`."""
    overlap = np.clip(end[:, None], curves.first, curves.last) - np.clip(start[:, None], curves.first, curves.last)
    same_curve = curves.owner[:, None] == curves.owner
    return overlap * same_curve / (end - start)[:, None]
