"""A book's factors over all the history that there is, and not only its window."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxrisk.market.alignment import calendar, carried
from jaxrisk.market.factors import Factors
from jaxrisk.market.history import History, Request, to_levels
from jaxrisk.market.needs import Needs
from jaxrisk.market.quality import check_levels
from jaxrisk.market.rolling import unbroken_from
from jaxrisk.market.series import CONSTANT, Series


class Past(NamedTuple):
    dates: np.ndarray
    levels: np.ndarray
    """(dates, factors), as scenarios move them."""
    latest: str
    """The factor whose history cuts this short, if one does."""


def whole_series(needs: Needs, history: History, request: Request, held: np.ndarray) -> list[Series]:
    """The history's series, with historical volatilities estimated as far back as their prices go.

    Those that are not `held` stay at today's level, so that their shorter history cuts nothing short.
    """
    plain = Factors(needs, history.as_of, len(needs.market.dates), request.proxies, request.additive).series
    dates, levels = np.array([history.as_of]), history.factors["level"].to_numpy()
    return [
        each if held[at] else replace(each, source=CONSTANT, dates=dates, values=levels[at : at + 1], borrowed=None)
        for at, each in enumerate(plain + history.series[len(plain) :])
    ]


def common_past(series: list[Series], history: History, since: np.datetime64 | None) -> Past:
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
    return Past(dates, levels, series[np.argmax(starts)].name if any(starts) else "")


def quotes_on(series: list[Series], dates: np.ndarray) -> np.ndarray:
    """(dates, factors): the last that was known of each."""
    return np.array([carried(each, dates)[0] for each in series]).reshape(len(series), len(dates)).T
