"""Moves borrowed from a peer where a series has none (Marchioro and Cintioli, 2.2)."""

from dataclasses import replace

import numpy as np

from jaxrisk.errors import InputError
from jaxrisk.market.market_series import Series
from jaxrisk.market.trading_weeks import WEEKS, Weeks, is_open, weeks_of

LONGEST_HOLIDAY = 3
"""A gap of up to this many of the peer's dates is a holiday, and so no move."""
_FEWEST_FOR_A_WEEK = 15
"""A series with fewer dates may not have shown its week yet, and is taken to have its peer's."""


def with_peer(series: Series, peer: Series) -> Series:
    """`series` with levels that follow `peer` before its start and through gaps that are no holiday.

    Its quoted levels stay as they are, so the move at the end of a gap is what the peer leaves unexplained.
    """
    quote_dates, quotes = series.observed()
    peer_dates, peer_levels = peer.observed()
    if not len(peer_dates):
        raise InputError(f'{peer.source}: the proxy "{peer.name}" has no value yet. Choose another peer.')
    if not len(quote_dates):
        return series
    if len(quote_dates) >= _FEWEST_FOR_A_WEEK:
        peer_dates, peer_levels = _on_days_of(series.weeks, peer_dates, peer_levels)

    absent = ~np.isin(peer_dates, quote_dates)
    gap = np.searchsorted(quote_dates, peer_dates)  # gap 0 lies before the first quote, gap 1 after it, and so on
    gap_lengths = np.bincount(gap[absent], minlength=len(quote_dates) + 1)
    no_holiday = (gap == 0) | (gap_lengths[gap] > LONGEST_HOLIDAY)
    # Each gap continues from the level before it; the stretch before the start leads up to the first level.
    anchor = np.maximum(gap - 1, 0)
    peer_anchor = np.searchsorted(peer_dates, quote_dates[anchor], side="right") - 1
    borrow = absent & no_holiday & (peer_anchor >= 0)
    filled = _moved_like_peer(
        quotes[anchor[borrow]], peer_levels[peer_anchor[borrow]], peer_levels[borrow], series.additive
    )

    dates = np.concatenate([quote_dates, peer_dates[borrow]])
    values = np.concatenate([quotes, filled])
    order = np.argsort(dates)
    return replace(series, dates=dates[order], values=values[order], peer=peer.name, borrowed=peer_dates[borrow])


def _moved_like_peer(level: np.ndarray, peer_then: np.ndarray, peer_now: np.ndarray, additive: bool) -> np.ndarray:
    if additive:
        return level + peer_now - peer_then
    # A peer at or below zero gives a zero level, for the checks on the window to report.
    positive = (peer_then > 0) & (peer_now > 0)
    safe_then = np.where(peer_then > 0, peer_then, 1)
    return np.where(positive, level * peer_now / safe_then, 0)


def _on_days_of(weeks: Weeks, dates: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A peer's levels on the trading days of `weeks`. Its gaps stay gaps.

    Of two weeks of equal length, the one that would set a book's calendar is used, as it keeps all daily moves apart.
    """
    peer_weeks = weeks_of(dates)
    if peer_weeks == weeks:
        return dates, values
    days = np.arange(dates[0], dates[-1] + np.timedelta64(1, "D"))
    series_ranks = weeks.ranks(days)
    peer_ranks = peer_weeks.ranks(days)
    lengths = np.array([week.days for week in WEEKS])
    equally_long = lengths[series_ranks] == lengths[peer_ranks]
    ranks = np.where(equally_long, np.minimum(series_ranks, peer_ranks), series_ranks)
    days = days[is_open(ranks, days)]
    if not len(days):
        return dates, values
    latest = np.searchsorted(dates, days, side="right") - 1
    has_moved = np.diff(latest) > 0
    was_closed = peer_weeks.days_between(days) == 0
    kept = np.append(True, has_moved | was_closed)
    return days[kept], values[latest[kept]]
