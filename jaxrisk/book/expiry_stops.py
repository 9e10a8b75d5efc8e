"""The days inside a horizon on which some of a book expires."""

import numpy as np

from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.core.revaluation import Book
from jaxrisk.core.scenarios.scenario_paths import Stops
from jaxrisk.market.curve_instruments import DAYS_PER_YEAR
from jaxrisk.market.market_history import History

_MOST_EXACT = 16
_COARSER = 1.15
"""Each stop holds the moves of every factor. Where they are many, they are put off to days that grow by this ratio."""


def stop_days(book: Book, horizons: np.ndarray, *, ended_today: bool = False) -> tuple[int, ...]:
    """The counts of market days after which a leg expires, in any of the horizons.

    `horizons` is (forecasts, days + 1): calendar days from the book's valuation date to each date of each.
    With `ended_today`, what expires on a forecast's own day has been paid, and is left out.
    """
    by_family = [family.expiry for family in book.families if family.expiry is not None]
    if not by_family:
        return ()
    years = np.concatenate(by_family)
    expiries = np.unique(np.round(years * DAYS_PER_YEAR))
    counts: set[int] = set()
    for days in horizons:
        first = days[0] + 1 if ended_today else days[0]
        early = expiries[(expiries >= first) & (expiries < days[-1])]
        counts.update(np.searchsorted(days[1:], early, side="right").tolist())
    if len(counts) > _MOST_EXACT:
        counts = {_put_off(count) for count in counts}
    return tuple(sorted(count for count in counts if count < horizons.shape[1] - 1))


def _put_off(count: int) -> int:
    stop = 0
    while stop < count:
        stop = max(stop + 1, int(stop * _COARSER))
    return stop


def with_stops(book: Book, history: History) -> Book:
    """`book` with its stops, if it is valued on one day. Data that is not daily has no path within its steps."""
    if not history.time_decay or not history.is_daily:
        return book
    dates = np.append(history.as_of, history.horizon_days)
    calendar_days = (dates - history.as_of).astype(int)
    days = np.array(stop_days(book, calendar_days[None]), int)
    if not len(days):
        return book
    last_dates = dates[days + 1] - np.timedelta64(1, "D")
    stops = Stops(days / len(history.horizon_days), history.years(last_dates))
    families = tuple(_by_stop(family, stops) for family in book.families)
    return book._replace(families=families, stops=stops)


def _by_stop(family: Family, stops: Stops) -> Family:
    """`family`, with its legs in the order of their stops, so that most blocks of them are priced at one alone."""
    if family.expiry is None:
        return family
    return family.only(np.argsort(np.searchsorted(stops.times, family.expiry), kind="stable"))


def stop_days_of(stops: Stops | None, horizon: int) -> tuple[int, ...]:
    """The market days from the valuation date to each stop."""
    if stops is None:
        return ()
    return tuple(round(share * horizon) for share in stops.shares.tolist())
