"""A book's calendar: the dates of its history, and the days from the valuation date to the horizon."""

import numpy as np

from jaxrisk.errors import InputError, counted
from jaxrisk.market.market_series import Series
from jaxrisk.market.required_factors import RequiredFactors
from jaxrisk.market.shared_calendar import Calendar, calendar_of
from jaxrisk.market.trading_weeks import LONGEST_WEEKEND, usual_spacing, weeks_of
from jaxrisk.notes import WarningNote

_STALEST = np.timedelta64(10, "D")
"""How much more than one step of the calendar the valuation date may lie after the last market data."""


def book_calendar(required: RequiredFactors, series: list[Series], as_of: np.datetime64, span: int) -> Calendar:
    """The calendar of `series`, or of the whole market for a book that holds nothing that moves."""
    if any(len(factor.dates) > 1 for factor in series):
        return calendar_of(series, span)
    dates = required.market.dates[required.market.dates <= as_of]
    return Calendar(dates[-span:], frozenset([weeks_of(dates)]))


def check_window(dates: np.ndarray, as_of: np.datetime64, step: int, horizon: int, market_dates: np.ndarray) -> None:
    """Raise if the window's `dates` are too few for one move of `step` dates, or end too long before `as_of`."""
    if len(dates) <= step:
        raise InputError(
            f"The book's factors have {counted(len(dates), 'date')} up to {as_of}, and a horizon of {horizon} "
            f"needs {step + 1}. The market runs from {market_dates[0]} to {market_dates[-1]}: move --as-of, "
            "shorten --horizon or supply more history."
        )
    if as_of - dates[-1] > _STALEST + np.timedelta64(int(usual_spacing(dates)), "D"):
        raise InputError(
            f"The valuation date is {as_of}, but the book's last market data before it is from {dates[-1]}. "
            f"Update the files, or use --as-of {dates[-1]}."
        )


def days_to_horizon(window: Calendar, as_of: np.datetime64, horizon: int) -> tuple[np.ndarray, list[str]]:
    """The dates up to the horizon, and notes on a calendar that is not the usual one."""
    spacing = usual_spacing(window.dates)
    if spacing <= LONGEST_WEEKEND:
        return window.days_after(as_of, horizon), window.notes(as_of)
    offsets = np.round(spacing * np.arange(1, horizon + 1)).astype("timedelta64[D]")
    days = round(spacing * horizon)
    note = f"The history is not daily: its dates are about {spacing:g} days apart, so the horizon is {days} days."
    return as_of + offsets, [WarningNote(note)]
