"""The economy model as a source of scenarios for an ordinary book."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.economy.curve_moves import forward_rate_moves, yields_by_curve
from jaxrisk.economy.economy_model import EconomyModel
from jaxrisk.economy.outlook import Outlook, build_outlook, outlook_notes
from jaxrisk.economy.outlook_plan import PlanWithModel, Portfolio, left_out_notes
from jaxrisk.errors import InputError, listing
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.factor_kinds import ON_CURVES
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_history import History
from jaxrisk.market.market_series import Series
from jaxrisk.notes import WarningNote

_MOST_CELLS = 200_000_000
_RECENT = np.timedelta64(10, "D")
_UNUSED_PLAN_KEYS = ("paths", "seed", "horizons", "confidence", "benchmarks", "value", "portfolio")


def economy_scenarios(
    planned: PlanWithModel, history: History, market: MarketData, count: int, seed: int
) -> tuple[Scenarios, list[str]]:
    """Moves of the book's factors to its horizon, under the plan's forecasts and crashes if it has any."""
    factors = history.factors
    if count * len(factors) > _MOST_CELLS:
        raise InputError(f"{count:,} scenarios of {len(factors):,} factors are too many to hold. Ask for fewer.")
    model, notes = _started_today(planned, history, market)
    notes += left_out_notes(planned, _UNUSED_PLAN_KEYS)
    outlook = _outlook_for_book(planned._replace(model=model), history, count, seed)
    changes, stock_growth = _at_horizon(outlook)
    log_returns = _log_returns(outlook, changes, stock_growth)

    is_unmodelled = (factors["kind"] != "rate") & ~factors.index.isin(log_returns)
    notes += _check_unmodelled(factors.loc[is_unmodelled, "kind"], planned.place)
    non_rates = factors[~factors["kind"].isin(ON_CURVES)]
    moves = np.zeros((count, len(factors)))
    for column, (name, level, additive) in enumerate(non_rates[["level", "additive"]].itertuples()):
        simple_return = np.expm1(log_returns.get(name, 0.0))
        moves[:, column] = simple_return * level if additive else simple_return
    if history.curves is not None:
        moves[:, len(non_rates) :] = forward_rate_moves(planned, changes, history)
    return Scenarios(moves, history.additive), outlook_notes(outlook) + notes


def _outlook_for_book(planned: PlanWithModel, history: History, count: int, seed: int) -> Outlook:
    """The plan to the book's horizon, with one portfolio for each of its stocks that is a factor of the book."""
    portfolios = []
    for asset in planned.plan.asset:
        if asset.type in ("stock", "index") and asset.name in history.factors.index:
            portfolios.append(Portfolio(name=asset.name, weights={asset.name: 1}))
    horizon = float(history.years(history.horizon_date))
    overrides = {"paths": count, "seed": seed, "horizons": [horizon], "portfolio": portfolios}
    return build_outlook(planned._replace(plan=planned.plan.model_copy(update=overrides)))


def _at_horizon(outlook: Outlook) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each factor's change by name, and the (portfolios, paths) growth of 1, under the forecasts if there are any."""
    row = outlook.rows(outlook.horizons)[0]
    factor_blocks = []
    growth_blocks = []
    for _, paths in outlook.blocks(outlook.planned.plan.paths):
        # A view would keep all the block's times in memory.
        factor_blocks.append(paths.factors[-1, row].copy())
        growth_blocks.append(paths.portfolios[-1, row].copy())
    changes = np.hstack(factor_blocks) - outlook.economy.start[:, None]
    return dict(zip(outlook.factors, changes, strict=True)), np.hstack(growth_blocks)


def _log_returns(outlook: Outlook, changes: dict[str, np.ndarray], stock_growth: np.ndarray) -> dict[str, np.ndarray]:
    """By the name of a book's factor: the indices, both directions of each exchange rate, and the stocks."""
    indices = outlook.factors[outlook.planned.model.factors["kind"] == "index"]
    log_returns = {name: changes[name] for name in indices}
    for name in indices:
        pair = parse_pair(name)
        if pair:
            log_return = log_returns[name]
            log_returns[pair[0] + pair[1]] = log_return
            log_returns[pair[1] + pair[0]] = -log_return
    log_returns.update(zip(outlook.portfolios, np.log(stock_growth), strict=True))
    return log_returns


def _check_unmodelled(kinds: pd.Series, place: str) -> list[str]:
    """`kinds` are of the book's factors that the model lacks. A price is an error, and the others get a warning."""
    prices = kinds.index[kinds.isin(("price", "fx"))]
    if len(prices):
        raise InputError(
            f"{place}: the model has no index for {listing(prices)}. Calibrate them under --indices, or "
            'give a plan with an [[asset]] of type "stock" under each name.'
        )
    if kinds.empty:
        return []
    return [WarningNote(f"{listing(kinds.index)}: not in the model, so held constant and without risk.")]


def _started_today(planned: PlanWithModel, history: History, market: MarketData) -> tuple[EconomyModel, list[str]]:
    """The model, starting from the market's levels whether or not the book holds them: forecasts are of levels."""
    model = planned.model
    starts = _index_starts(model, history, market)
    notes = []
    for currency, tenors in yields_by_curve(planned, history).items():
        starts |= _yield_starts(currency, tenors, history, market)
        notes.append(f"The {currency} curve moves with {listing(tenors, 12)}.")
    if starts:
        notes.append(f"{listing(starts)}: the model starts from the market's level on {history.as_of}.")
    start = [starts.get(name, level) for name, level in model.factors["start"].items()]
    return replace(model, factors=model.factors.assign(start=start)), notes


def _index_starts(model: EconomyModel, history: History, market: MarketData) -> dict[str, float]:
    """The levels of the model's indices that the book or the market has."""
    starts = {}
    for name in model.factors.index[model.factors["kind"] == "index"]:
        level = None
        if name in history.factors.index:
            level = history.factors.loc[name, "level"]
        elif name in market.prices:
            level = _recent_level(market.prices[name][0], history)
        if level is not None and level > 0:
            starts[name] = level
    return starts


def _yield_starts(currency: str, tenors: dict[str, float], history: History, market: MarketData) -> dict[str, float]:
    """The market's curve at each yield's tenor, which is in years."""
    quotes = []
    for tenor, series in market.curves[currency].series.items():
        level = _recent_level(series, history)
        if level is not None:
            quotes.append((tenor.years, level))
    if not quotes:
        return {}
    quoted_years, quoted_levels = np.transpose(sorted(quotes))
    levels = np.interp(list(tenors.values()), quoted_years, quoted_levels)
    return dict(zip(tenors, levels, strict=True))


def _recent_level(series: Series, history: History) -> float | None:
    """The series' last value up to the valuation date, unless that is stale."""
    dates, values = series.until(history.as_of).observed()
    recent = values[dates > history.dates[-1] - _RECENT]
    return recent[-1] if len(recent) else None
