"""Today's book in every past year: stressed VaR and ES, and ES under the Basel liquidity horizons."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from jaxrisk.analyses.stress.stress_coordinates import Space
from jaxrisk.book.expiry_stops import days_of
from jaxrisk.core.scenarios.scenario_paths import past_moves
from jaxrisk.engine.model import Model
from jaxrisk.engine.scenario_pnl import pnl_under
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.long_history import LongHistory
from jaxrisk.market.market_series import Series
from jaxrisk.market.trading_weeks import EVERY_DAY, LONGEST_WEEKEND, weeks_of

YEAR = 250
BASE_HORIZON, HORIZONS = 10, (10, 20, 40, 60, 120)
_BASEL_ES = TailMeasures(0.975, "interpolated", "exact", None)
# From the Basel Framework, MAR33.12.
_LIQUID_RATES = {"EUR", "USD", "GBP", "AUD", "JPY", "SEK", "CAD"}
_LIQUID_PAIRS = {
    *_LIQUID_RATES,
    "CHF",
    "MXN",
    "CNY",
    "NZD",
    "RUB",
    "HKD",
    "SGD",
    "TRY",
    "KRW",
    "ZAR",
    "INR",
    "NOK",
    "BRL",
}
_OF_LEVELS = {
    "equity": 10,
    "commodity": 20,
    "currency": 20,
    "rates": 20,
    "inflation": 20,
    "credit": 40,
    "volatility": 20,
}
_OF_VOLATILITIES = {"equity": 20, "currency": 40, "credit": 120}


def moves_a_year(dates: np.ndarray) -> int:
    """Basel's 250 for a five-day week, whichever days those are."""
    if len(dates) < 2:
        return YEAR
    spacing = np.median(np.diff(dates).astype(int))
    if spacing > LONGEST_WEEKEND:
        return round(365.25 / spacing)
    week = weeks_of(dates).on(dates[-1])
    return week.days_a_year if week == EVERY_DAY else YEAR * week.days // 5


def rolling_risk(model: Model, past: LongHistory, tail: TailMeasures, horizon: int) -> pd.DataFrame:
    """By the last date of each year of moves: its first date, and VaR and ES on those moves."""
    starts, var, es = _by_year(model, past, tail, horizon, True)
    return pd.DataFrame({"start": starts, "var": var, "es": es}, pd.DatetimeIndex(past.dates[-len(var) :], name="end"))


def liquidity_horizons(space: Space, base: str, given: Mapping[str, int], place: str) -> pd.Series:
    days = np.array([_usual_horizon(each, base) for each in space.history.series], int)
    for _, chosen, horizon in space.matching(given, f"{place}, liquidity_horizons", whole_classes=True):
        days[chosen] = horizon
    return pd.Series(days, space.history.factors.index, name="liquidity_horizon")


def rolling_liquidity(instant: Model, past: LongHistory, horizons: pd.Series) -> pd.DataFrame:
    """Likewise: the ten-day ES when only the factors of each horizon or longer move, and their scaled sum (MAR33.4)."""
    columns: dict[str, np.ndarray] = {}
    for days in HORIZONS:
        if days == BASE_HORIZON or (horizons >= days).any():
            columns["start"], _, columns[f"es_{days}"] = _by_year(
                instant, past, _BASEL_ES, BASE_HORIZON, (horizons >= days).to_numpy()
            )
    table = pd.DataFrame(columns, pd.DatetimeIndex(past.dates[-len(columns["start"]) :], name="end"))
    table = table.reindex(columns=["start", *(f"es_{days}" for days in HORIZONS)], fill_value=0.0)
    squares = table.iloc[:, 1:].clip(lower=0) ** 2 @ (np.diff(HORIZONS, prepend=0) / BASE_HORIZON)
    return table.assign(es=np.sqrt(squares))


def _by_year(
    model: Model, past: LongHistory, tail: TailMeasures, horizon: int, moving: np.ndarray | bool
) -> tuple[np.ndarray, ...]:
    count = moves_a_year(past.dates)
    # The first level is repeated, so that every horizon runs one compiled program.
    levels = np.pad(past.levels, ((horizon, 0), (0, 0)), "edge")
    additive = model.scenarios.additive
    scenarios = past_moves(levels, additive, horizon, days_of(model.book.stops, horizon))
    pnl = pnl_under(
        model, scenarios.only(np.broadcast_to(moving, additive.shape)), pd.DatetimeIndex(past.dates, name="date")
    )
    var, es = tail.of(np.lib.stride_tricks.sliding_window_view(pnl[horizon:], count).T)
    return past.dates[horizon:][: len(var)], var + 0.0, es + 0.0


def _usual_horizon(series: Series, base: str) -> int:
    """For large companies, investment-grade issuers, and energy or metals."""
    if series.kind in ("volatility", "normal volatility"):
        return _OF_VOLATILITIES.get(series.about or "equity", 60)
    if series.kind in ("dividend", "correlation"):
        return 20 if series.risk_class == "equity" else 120
    if series.kind == "rate" and series.name[:3] in {*_LIQUID_RATES, base}:
        return 10
    return 10 if set(parse_pair(series.name) or "?") <= _LIQUID_PAIRS else _OF_LEVELS[series.risk_class]
