"""Dated series on one evenly spaced grid of days, weeks, months, quarters or years."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxrisk.errors import InputError, listing, suggest
from jaxrisk.market.trading_weeks import WEEKDAYS, weeks_of
from jaxrisk.notes import WarningNote

_PERIODS = {"weekly": ("W-SUN", 52), "monthly": ("M", 12), "quarterly": ("Q", 4), "annual": ("Y", 1)}
"""By frequency: pandas' code for the period, and the periods in a year."""
_FREQUENCIES = ("daily", *_PERIODS)
_MUCH_EARLIER = 0.3  # of a period
_LONGEST_BREAK = pd.Timedelta(days=5)


class Resampled(NamedTuple):
    levels: pd.DataFrame
    """A row for each period and a column for each series; NaN in gaps."""
    step: float
    """The years between two rows."""
    notes: list[str]


def check_frequency(frequency: str) -> None:
    if frequency not in _FREQUENCIES:
        raise InputError(f'There is no frequency "{frequency}". {suggest(str(frequency), _FREQUENCIES)}')


def at_frequency(observed: dict[str, pd.Series], frequency: str) -> Resampled:
    if frequency == "daily":
        return _by_day(observed)
    return _by_period(observed, *_PERIODS[frequency])


def _by_day(observed: dict[str, pd.Series]) -> Resampled:
    """Series that trade on different days of the week are fitted on weekdays."""
    calendars = [values.index.to_numpy("datetime64[D]") for values in observed.values()]
    weeks = {weeks_of(dates).on(dates[-1]) for dates in calendars}
    week = weeks.pop() if len(weeks) == 1 else WEEKDAYS
    levels = pd.concat(observed, axis=1, sort=True)
    if week == WEEKDAYS:
        levels = levels[levels.index.day_of_week < 5]
    # Rows are trading days, so a long break in them must show as a gap.
    after_breaks = levels.index[1:][np.diff(levels.index) > _LONGEST_BREAK]
    levels = levels.reindex(levels.index.union(after_breaks - pd.Timedelta(days=1)))
    return Resampled(levels, 1 / week.days_a_year, [f"A year is taken as {week.days_a_year} daily moves."])


def _by_period(observed: dict[str, pd.Series], code: str, per_year: int) -> Resampled:
    period_ends = {}
    earliness = {}
    for name, values in observed.items():
        period_ends[name], earliness[name] = _period_ends(values, code)
    levels = pd.concat(period_ends, axis=1, sort=True)
    levels = levels.reindex(pd.period_range(levels.index[0], levels.index[-1]))
    levels = levels.set_axis(levels.index.end_time.normalize())
    least_early = min(earliness.values())
    early_series = [name for name, share in earliness.items() if share > least_early + _MUCH_EARLIER]
    notes: list[str] = []
    if early_series:
        text = "dated earlier in each period than the other series, so correlations with those are understated."
        notes.append(WarningNote(f"{listing(early_series)}: {text}"))
    return Resampled(levels, 1 / per_year, notes)


def _period_ends(values: pd.Series, code: str) -> tuple[pd.Series, float]:
    """Each period's last value, and the share of the period that is usually left after it.

    A value that comes much earlier in its period than usual is left out, and so becomes a gap.
    """
    all_periods = values.index.to_period(code)
    is_last = ~all_periods.duplicated(keep="last")
    periods = all_periods[is_last]
    time_left = periods.end_time - values.index[is_last]
    share_left = (time_left / (periods.end_time - periods.start_time)).to_numpy()
    usual_share = np.median(share_left)
    last_values = pd.Series(values.to_numpy()[is_last], periods)
    return last_values[share_left < usual_share + _MUCH_EARLIER], usual_share
