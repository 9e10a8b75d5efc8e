"""A book's factors over all the history that there is, and not only its window."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxrisk.market.alignment import calendar, carried
from jaxrisk.market.backtest_history import unbroken_from
from jaxrisk.market.factor_series import FactorSeries
from jaxrisk.market.invalid_levels import check_levels
from jaxrisk.market.market_history import History, HistoryRequest
from jaxrisk.market.market_series import CONSTANT, Series
from jaxrisk.market.required_factors import RequiredFactors
from jaxrisk.market.scenario_levels import convert_quotes_to_levels


class LongHistory(NamedTuple):
    dates: np.ndarray
    levels: np.ndarray
    """(dates, factors), with forward rates in place of curve quotes, and odds in place of correlations."""
    limiting_factor: str
    """The name of the factor whose late start cuts the history short, or "" if none does."""


def full_length_series(
    required: RequiredFactors, history: History, request: HistoryRequest, held: np.ndarray
) -> list[Series]:
    """The history's series, with historical volatilities estimated as far back as their prices go.

    Those that are not `held` stay at today's level, so that their shorter history cuts nothing short.
    """
    span = len(required.market.dates)
    series = FactorSeries(required, history.as_of, span, request.proxies, request.additive).series
    curve_quotes = history.series[len(series) :]
    series = series + curve_quotes
    today = np.array([history.as_of])
    levels = history.factors["level"].to_numpy()
    for index, factor in enumerate(series):
        if not held[index]:
            level = levels[index : index + 1]
            series[index] = replace(factor, source=CONSTANT, dates=today, values=level, borrowed=None)
    return series


def common_past(series: list[Series], history: History, since: np.datetime64 | None) -> LongHistory:
    """The levels from the date on which the last factor begins to run without a long gap."""
    longest = max((len(factor.dates) for factor in series), default=1)
    dates = calendar(series, 2 * longest)
    if since is not None:
        dates = dates[dates >= since]
    starts = [unbroken_from(factor, dates, len(history.dates)) for factor in series]
    limiting_factor = series[np.argmax(starts)].name if any(starts) else ""
    dates = dates[max(starts, default=0) :]
    if not len(dates):
        return LongHistory(dates, np.zeros((0, len(series))), limiting_factor)
    levels = quotes_on(series, dates)
    for factor, quotes in zip(series, levels.T, strict=True):
        check_levels(factor, quotes, dates)
    convert_quotes_to_levels(levels, history.curves, series, dates)
    return LongHistory(dates, levels, limiting_factor)


def quotes_on(series: list[Series], dates: np.ndarray) -> np.ndarray:
    """(dates, factors): each factor's last known quote on each date."""
    by_factor = np.array([carried(factor, dates)[0] for factor in series])
    return by_factor.reshape(len(series), len(dates)).T
