"""The economy model as a source of scenarios for an ordinary book."""

from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.core.vasicek.book_moves import BookMoves
from jaxrisk.core.vasicek.vasicek_process import Economy
from jaxrisk.economy.curve_moves import curve_moves, yields_by_curve
from jaxrisk.economy.economy_model import EconomyModel
from jaxrisk.economy.outlook import Outlook, build_outlook, outlook_notes
from jaxrisk.economy.outlook_plan import PlanWithModel, Portfolio, left_out_notes
from jaxrisk.economy.zero_rates import zero_rates
from jaxrisk.errors import InputError, listing
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.curve_quotes import CurveQuotes
from jaxrisk.market.factor_kinds import ON_CURVES
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_history import History
from jaxrisk.market.market_series import Series
from jaxrisk.notes import WarningNote

_MOST_CELLS = 200_000_000
_RECENT = np.timedelta64(10, "D")
_UNUSED_PLAN_KEYS = ("paths", "seed", "horizons", "confidence", "benchmarks", "value", "portfolio")


class BookEconomy(NamedTuple):
    """A plan, prepared for one book. `book.moves(outlook.economy, outlook.forecasts, numbers)` is pure."""

    outlook: Outlook
    """To the book's horizon. Its model starts from the market's levels."""
    book: BookMoves
    notes: list[str]


def book_economy(planned: PlanWithModel, history: History, market: MarketData, count: int, seed: int) -> BookEconomy:
    factors = history.factors
    model, notes = _started_today(planned, history, market)
    notes += left_out_notes(planned, _UNUSED_PLAN_KEYS)
    outlook = _outlook_for_book(planned._replace(model=model), history, count, seed)
    sources = _sources(outlook)
    is_unmodelled = (factors["kind"] != "rate") & ~factors.index.isin(sources)
    notes += _check_unmodelled(factors.loc[is_unmodelled, "kind"], planned.place)
    non_rates = factors[~factors["kind"].isin(ON_CURVES)]
    source, sign = np.array([sources.get(name, (0, 0)) for name in non_rates.index], int).reshape(-1, 2).T
    scale = np.where(non_rates["additive"], non_rates["level"].to_numpy(float), 1.0)
    row = outlook.rows(outlook.horizons)[0]
    book = BookMoves(outlook.design, row, source, sign.astype(float), scale, curve_moves(planned, history))
    return BookEconomy(outlook, book, outlook_notes(outlook) + notes)


def economy_scenarios(
    planned: PlanWithModel, history: History, market: MarketData, count: int, seed: int
) -> tuple[Scenarios, list[str]]:
    """Moves of the book's factors to its horizon, under the plan's forecasts and crashes if it has any."""
    factors = history.factors
    if count * len(factors) > _MOST_CELLS:
        raise InputError(f"{count:,} scenarios of {len(factors):,} factors are too many to hold. Ask for fewer.")
    outlook, book, notes = book_economy(planned, history, market, count, seed)
    at_horizon = _at_horizon(outlook, book.row)
    with jax.enable_x64(True):
        moves = np.array(_moves_given(book, outlook.economy, *at_horizon))
    if not np.isfinite(moves[:, len(book.source) :]).all():
        raise InputError(f"{planned.place}: a simulated curve fits no discount factors. Its yields move too far apart.")
    return Scenarios(moves, history.additive), notes


@Program
def _moves_given(book: BookMoves, economy: Economy, factors: Array, growth: Array) -> Array:
    return book.given(economy, factors, growth)


def _outlook_for_book(planned: PlanWithModel, history: History, count: int, seed: int) -> Outlook:
    """The plan to the book's horizon, with one portfolio for each of its stocks that is a factor of the book."""
    portfolios = []
    for asset in planned.plan.asset:
        if asset.type in ("stock", "index") and asset.name in history.factors.index:
            portfolios.append(Portfolio(name=asset.name, weights={asset.name: 1}))
    horizon = float(history.years(history.horizon_date))
    overrides = {"paths": count, "seed": seed, "horizons": [horizon], "portfolio": portfolios}
    return build_outlook(planned._replace(plan=planned.plan.model_copy(update=overrides)))


def _at_horizon(outlook: Outlook, row: int) -> tuple[np.ndarray, np.ndarray]:
    """The (factors, paths), and the (portfolios, paths) growth of 1, under the forecasts if there are any."""
    factor_blocks = []
    growth_blocks = []
    for _, paths in outlook.blocks(outlook.planned.plan.paths):
        # A view would keep all the block's times in memory.
        factor_blocks.append(paths.factors[-1, row].copy())
        growth_blocks.append(paths.portfolios[-1, row].copy())
    return np.hstack(factor_blocks), np.hstack(growth_blocks)


def _sources(outlook: Outlook) -> dict[str, tuple[int, int]]:
    """By the name of a book's factor, its `source` and `sign`: indices, exchange rates both ways, and stocks."""
    kinds = outlook.planned.model.factors["kind"]
    indices = {name: at for at, (name, kind) in enumerate(kinds.items()) if kind == "index"}
    sources = {name: (at, 1) for name, at in indices.items()}
    for name, at in indices.items():
        pair = parse_pair(name)
        if pair:
            sources[pair[0] + pair[1]] = (at, 1)
            sources[pair[1] + pair[0]] = (at, -1)
    return sources | {name: (at, 1) for at, name in enumerate(outlook.portfolios, len(kinds))}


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
        starts |= _yield_starts(market.curves[currency], tenors, history, as_zero_rates=model.curve_factors is not None)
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


def _yield_starts(
    curve: CurveQuotes, tenors: dict[str, float], history: History, *, as_zero_rates: bool
) -> dict[str, float]:
    """The market's curve at each yield's tenor, which is in years."""
    recent = {tenor: _recent_level(series, history) for tenor, series in curve.series.items()}
    quoted = sorted((tenor for tenor, level in recent.items() if level is not None), key=lambda tenor: tenor.years)
    if not quoted:
        return {}
    quotes = np.array([[recent[tenor] for tenor in quoted]])
    if as_zero_rates:
        quotes = zero_rates(quoted, quotes, curve.quoting, history.dates[-1])
    levels = np.interp(list(tenors.values()), [tenor.years for tenor in quoted], quotes[0])
    return dict(zip(tenors, levels, strict=True))


def _recent_level(series: Series, history: History) -> float | None:
    """The series' last value up to the valuation date, unless that is stale."""
    dates, values = series.until(history.as_of).observed()
    recent = values[dates > history.dates[-1] - _RECENT]
    return recent[-1] if len(recent) else None
