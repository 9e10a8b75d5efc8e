"""The tests that search the history for its worst year: stressed VaR and ES, and ES by liquidity horizon."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from jaxrisk import argument_checks
from jaxrisk.analyses.stress.liquidity_horizons import (
    BASE_HORIZON,
    LIQUIDITY_NOTE,
    liquidity_horizons,
    rolling_liquidity_es,
)
from jaxrisk.analyses.stress.rolling_risk import BASEL_YEAR, moves_a_year, rolling_risk
from jaxrisk.analyses.stress.stress_plan import StressRequest
from jaxrisk.engine.model import Model
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.errors import InputError, counted
from jaxrisk.market.long_history import LongHistory, common_past
from jaxrisk.market.market_series import Series


def _empty_table() -> pd.DataFrame:
    return pd.DataFrame(index=pd.Index([], name="window"))


@dataclass
class StressedPeriods:
    """The tables are those of a `StressResult`, and are empty for a test that did not run."""

    liquidity_horizons: pd.Series
    windows: pd.DataFrame = field(default_factory=_empty_table)
    rolling: pd.DataFrame = field(default_factory=_empty_table)
    liquidity: pd.DataFrame = field(default_factory=_empty_table)
    notes: list[str] = field(default_factory=list)


def stressed_periods(request: StressRequest, model: Model, series: list[Series], tail: TailMeasures) -> StressedPeriods:
    """`series` are the factors over all their history."""
    tests = request.tests
    history = model.run.history
    settings = model.run.inputs.settings
    periods = StressedPeriods(pd.Series(index=history.factors.index[:0], name="liquidity_horizon", dtype=int))
    if not tests.worst_window and not tests.has_liquidity:
        return periods
    past = common_past(series, history, argument_checks.date("since", tests.since))

    if tests.worst_window:
        shortage = _shortage_for_worst_year(past, settings.horizon)
        if shortage:
            periods.notes.append(_note_or_raise(shortage, request))
        else:
            periods.rolling = rolling_risk(model, past, tail, settings.horizon)
            periods.windows = _latest_and_worst(periods.rolling, {"worst var": "var", "worst es": "es"})
    if tests.has_liquidity:
        shortage = _shortage_for_liquidity(past)
        if shortage:
            periods.notes.append(_note_or_raise(shortage, request))
        else:
            horizons = liquidity_horizons(history, settings.base, tests.liquidity_horizons, request.place)
            periods.liquidity_horizons = horizons
            periods.liquidity = _latest_and_worst(rolling_liquidity_es(model, past, horizons), {"worst": "es"})
            periods.notes.append(LIQUIDITY_NOTE)
    if len(periods.windows) or len(periods.liquidity):
        periods.notes.append(f"Past years are searched from {past.dates[0]}{_reason_for_start(past)}.")
    return periods


def _shortage_for_worst_year(past: LongHistory, horizon: int) -> str | None:
    needed = moves_a_year(past.dates) + horizon
    if len(past.dates) >= needed:
        return None
    return _shortage(f"The search for the worst year needs {needed} dates", past)


def _shortage_for_liquidity(past: LongHistory) -> str | None:
    year = moves_a_year(past.dates)
    needed = max(year, BASEL_YEAR) + BASE_HORIZON
    is_daily = year >= BASEL_YEAR
    if is_daily and len(past.dates) >= needed:
        return None
    return _shortage(f"ES by liquidity horizon needs {needed} daily dates", past)


def _shortage(need: str, past: LongHistory) -> str:
    shared = counted(len(past.dates), "date")
    return (
        f"{need}, and the book's factors share {shared}{_reason_for_start(past)}. Supply more history, or name a proxy."
    )


def _note_or_raise(shortage: str, request: StressRequest) -> str:
    """Too short a history is an error only for a test that was asked for."""
    if not request.is_default:
        raise InputError(shortage)
    return shortage


def _reason_for_start(past: LongHistory) -> str:
    return f', as "{past.limiting_factor}" has no unbroken history before' if past.limiting_factor else ""


def _latest_and_worst(rolling: pd.DataFrame, worst_by: Mapping[str, str]) -> pd.DataFrame:
    """The latest period, and for each label in `worst_by` the period that is worst in that column."""
    rows = {"latest": -1}
    for label, column in worst_by.items():
        rows[label] = _worst_row(rolling[column])
    table = rolling.iloc[list(rows.values())].reset_index()
    table.index = pd.Index(rows, name="window")
    return table[["start", *table.columns.drop("start")]]


def _worst_row(risk: pd.Series) -> int:
    """Of equally bad periods, that in the middle."""
    ties = np.flatnonzero(risk >= risk.max() - 1e-12 * risk.abs().max())
    return ties[len(ties) // 2]
