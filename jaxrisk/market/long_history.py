"""A book's factors over all the history that there is, and not only its window."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxrisk.market.alignment import calendar, carried
from jaxrisk.market.backtest_history import unbroken_from
from jaxrisk.market.factor_series import Factors
from jaxrisk.market.invalid_levels import check_levels
from jaxrisk.market.market_history import History, HistoryRequest, to_levels
from jaxrisk.market.market_series import CONSTANT, Series
from jaxrisk.market.required_factors import RequiredFactors


class LongHistory(NamedTuple):
    dates: np.ndarray
    levels: np.ndarray
    """(dates, factors), as scenarios move them."""
    latest: str
    """The factor whose history cuts this short, if one does."""


def whole_series(
    required: RequiredFactors, history: History, request: HistoryRequest, held: np.ndarray
) -> list[Series]:
    """The history's series, with historical volatilities estimated as far back as their prices go.

    Those that are not `held` stay at today's level, so that their shorter history cuts nothing short.
    """
    plain = Factors(required, history.as_of, len(required.market.dates), request.proxies, request.additive).series
    dates, levels = np.array([history.as_of]), history.factors["level"].to_numpy()
    return [
        each if held[at] else replace(each, source=CONSTANT, dates=dates, values=levels[at : at + 1], borrowed=None)
        for at, each in enumerate(plain + history.series[len(plain) :])
    ]


def common_past(series: list[Series], history: History, since: np.datetime64 | None) -> LongHistory:
    """From the date on which the last factor begins to run without a long gap."""
    dates = calendar(series, max((len(each.dates) for each in series), default=1) * 2)
    dates = dates if since is None else dates[dates >= since]
    starts = [unbroken_from(each, dates, len(history.dates)) for each in series]
    dates = dates[max(starts, default=0) :]
    levels = quotes_on(series, dates) if len(dates) else np.zeros((0, len(series)))
    if len(dates):
        for each, own in zip(series, levels.T, strict=True):
            check_levels(each, own, dates)
        to_levels(levels, history.curves, series, dates)
    return LongHistory(dates, levels, series[np.argmax(starts)].name if any(starts) else "")


def quotes_on(series: list[Series], dates: np.ndarray) -> np.ndarray:
    """(dates, factors): the last that was known of each."""
    return np.array([carried(each, dates)[0] for each in series]).reshape(len(series), len(dates)).T
