"""Volatility estimated from a series' prices, for options without an implied one."""

import numpy as np

from jaxrisk.core.scenarios.historical_moves import TRADING_DAYS, rolling_volatility
from jaxrisk.errors import InputError, counted, listing
from jaxrisk.market.market_series import Series
from jaxrisk.market.trading_weeks import LONGEST_WEEKEND, Weeks, usual_spacing

_SPARE_DATES = 7
"""An allowance for a series' dates that the book's calendar lacks, such as those after its last."""


def historical_volatility(prices: Series, window: int, span: int) -> Series:
    """The annual volatility of each `window` returns, far enough back to cover `span` dates of any calendar."""
    dates, values = prices.observed()
    weeks = prices.weeks
    needed = span + window + 1
    _check_prices(prices, dates[-needed:], values[-needed:], window)
    start = max(len(dates) - _most_dates(span, weeks) - window - 1, 0)
    not_positive = np.flatnonzero(values[start:] <= 0)
    if len(not_positive):
        start += int(not_positive[-1]) + 1
    dates = dates[start:]
    levels = rolling_volatility(values[start:], window, weeks.returns_a_year(dates, window))
    return Series(
        f"{prices.name} vol",
        "volatility",
        prices.source,
        dates[window:],
        levels,
        underlying_class=prices.underlying_class,
    )


def historical_volatility_notes(group: list[Series], window: int) -> list[str]:
    """The notes for prices whose volatilities are estimated over the same window."""
    by_days_a_year: dict[int, list[str]] = {}
    for prices in group:
        week = prices.weeks.in_turn[-1]
        by_days_a_year.setdefault(week.days_a_year, []).append(prices.name)
    notes = []
    for days, names in by_days_a_year.items():
        year = "" if days == TRADING_DAYS else f", for a year of {days} trading days"
        notes.append(
            f"No implied volatility for {listing(names)}: priced with the rolling {window}-day historical one{year}."
        )
    return notes


def _most_dates(span: int, weeks: Weeks) -> int:
    """The most dates that a series has during `span` dates of a five-day calendar."""
    longest = max(week.days for week in weeks.in_turn)
    return span * longest // 5 + _SPARE_DATES


def _check_prices(prices: Series, dates: np.ndarray, values: np.ndarray, window: int) -> None:
    remedy = f'Give implied volatilities in a [[volatility]] entry with underlying = "{prices.name}"'
    not_positive = dates[values <= 0]
    if len(not_positive):
        date = not_positive[0]
        raise InputError(
            f'{prices.place(date)}: "{prices.name}" is not positive on {date}, so it has no '
            f"historical volatility. {remedy}."
        )
    if len(values) <= window:
        raise InputError(
            f'{prices.source}: "{prices.name}" has {counted(len(values), "price")}, and a historical '
            f"volatility needs {window + 1}. {remedy}, or set a shorter window there."
        )
    if usual_spacing(dates) > LONGEST_WEEKEND:
        raise InputError(f'{prices.source}: "{prices.name}" is not daily, so it cannot be annualised. {remedy}.')
