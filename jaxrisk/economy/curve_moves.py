"""How a book's curves move with the yields of an economy model."""

import jax
import numpy as np
from jax import Array

from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.pricing.curve_bootstrap import Curves, factor_levels_by_row
from jaxrisk.economy.economy_model import factor_tenors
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


def forward_rate_moves(planned: PlanWithModel, changes: dict[str, np.ndarray], history: History) -> np.ndarray:
    """(paths, pillars): the moves of the book's forward rates, given the (paths,) change of each factor by name."""
    curves = history.curves
    assert curves is not None
    quotes = _moved_quotes(curves, planned, changes, history)
    with jax.enable_x64(True):
        forwards = np.asarray(_forward_rates(curves, quotes))
    if not np.isfinite(forwards).all():
        raise InputError(f"{planned.place}: a simulated curve fits no discount factors. Its yields move too far apart.")
    elapsed = float(history.years(history.pricing_date))
    forwards_today = history.today[-len(curves.owner) :]
    return forwards @ _onto_dated_pillars(curves, elapsed).T - forwards_today


@Program
def _forward_rates(curves: Curves, quotes: Array) -> Array:
    return factor_levels_by_row(curves, quotes)


def _moved_quotes(
    curves: Curves, planned: PlanWithModel, changes: dict[str, np.ndarray], history: History
) -> np.ndarray:
    """Each quote moves with the model's yields, linearly between their tenors and flat beyond them."""
    pillars = history.factors.iloc[-len(curves.owner) :]
    maturities = curves.times[:, -1]
    path_count = len(next(iter(changes.values())))
    quotes = np.tile(pillars["level"].to_numpy(), (path_count, 1))
    for currency, tenors in yields_by_curve(planned, history).items():
        on_curve = pillars.index.str.startswith(currency) & (pillars["kind"] == "rate").to_numpy()
        years = list(tenors.values())
        weights = np.array([np.interp(maturities[on_curve], years, unit_move) for unit_move in np.eye(len(years))])
        yield_changes = np.column_stack([changes[name] for name in tenors])
        quotes[:, on_curve] += yield_changes @ weights
    return quotes


def _onto_dated_pillars(curves: Curves, horizon: float) -> np.ndarray:
    """The matrix that averages forward rates, whose pillars count from the horizon, over each of today's pillars."""
    start = np.maximum(curves.first - horizon, 0)
    end = np.maximum(curves.times[:, -1] - horizon, start + 1e-6)
    overlap = np.clip(end[:, None], curves.first, curves.last) - np.clip(start[:, None], curves.first, curves.last)
    same_curve = curves.owner[:, None] == curves.owner
    return overlap * same_curve / (end - start)[:, None]
