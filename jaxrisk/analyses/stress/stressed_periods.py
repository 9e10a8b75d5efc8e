"""The tests that search past years, as tables."""

from typing import Any

import numpy as np
import pandas as pd

from jaxrisk import argument_checks
from jaxrisk.analyses.stress import rolling_years
from jaxrisk.analyses.stress.stress_coordinates import Space
from jaxrisk.analyses.stress.stress_plan import StressPlan
from jaxrisk.engine.model import Model
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.errors import InputError, counted
from jaxrisk.market.long_history import common_past
from jaxrisk.market.market_series import Series


def past_years(
    tests: StressPlan,
    unasked: bool,
    models: tuple[Model, Model],
    series: list[Series],
    space: Space,
    tail: TailMeasures,
    place: str,
    notes: list[str],
) -> dict[str, Any]:
    """A test that was `unasked` for, and that the history cannot bear, gives a note and no error."""
    tables: dict[str, Any] = {
        name: pd.DataFrame(index=pd.Index([], name="window")) for name in ("windows", "rolling", "liquidity")
    }
    tables["liquidity_horizons"] = pd.Series(index=space.history.factors.index[:0], name="liquidity_horizon", dtype=int)
    liquidity, settings = tests.liquidity or bool(tests.liquidity_horizons), models[0].run.inputs.settings
    if not tests.worst_window and not liquidity:
        return tables
    past = common_past(series, space.history, argument_checks.date("since", tests.since))
    year, cut = (
        rolling_years.moves_a_year(past.dates),
        f', as "{past.latest}" has no unbroken history before' * bool(past.latest),
    )

    def bears(test: str, step: int, daily: bool = False) -> bool:
        if len(past.dates) >= year + step and not (daily and year < rolling_years.YEAR):
            return True
        lack = (
            f"{test} needs {max(year, rolling_years.YEAR * daily) + step} {'daily ' * daily}dates, "
            f"and the book's factors share "
            f"{counted(len(past.dates), 'date')}{cut}. Supply more history, or name a proxy."
        )
        if not unasked:
            raise InputError(lack)
        notes.append(lack)
        return False

    if tests.worst_window and bears("The search for the worst year", settings.horizon):
        rolling = tables["rolling"] = rolling_years.rolling_risk(models[0], past, tail, settings.horizon)
        tables["windows"] = _picked(rolling, {"worst var": "var", "worst es": "es"})
    if liquidity and bears("ES by liquidity horizon", rolling_years.BASE_HORIZON, daily=True):
        horizons = tables["liquidity_horizons"] = rolling_years.liquidity_horizons(
            space, settings.base, tests.liquidity_horizons, place
        )
        tables["liquidity"] = _picked(rolling_years.rolling_liquidity(models[1], past, horizons), {"worst": "es"})
        notes.append(
            "Liquidity horizons are by default those of large companies, investment-grade issuers, "
            "and energy or metals. "
            "The figure follows a Basel formula, but is no capital requirement and has no regulator's approval."
        )
    if len(tables["windows"]) or len(tables["liquidity"]):
        notes.append(f"Past years are searched from {past.dates[0]}{cut}.")
    return tables


def _picked(rolling: pd.DataFrame, worst: dict[str, str]) -> pd.DataFrame:
    """The latest year, and by each column the worst. Of equally bad ones, that in the middle."""
    ties = {
        name: np.flatnonzero(rolling[column] >= rolling[column].max() - 1e-12 * rolling[column].abs().max())
        for name, column in worst.items()
    }
    rows = {"latest": -1} | {name: each[len(each) // 2] for name, each in ties.items()}
    table = rolling.iloc[list(rows.values())].reset_index().set_axis(pd.Index(rows, name="window"))
    return table[["start", *table.columns.drop("start")]]
