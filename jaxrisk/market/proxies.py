"""Moves borrowed from a peer where a series has none of its own (Marchioro and Cintioli, 2.2)."""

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

    Its own levels stay as they are, so the move at the end of a gap is what the peer leaves unexplained.
    """
    own_dates, own = series.observed()
    peer_dates, peers = peer.observed()
    if not len(peer_dates):
        raise InputError(f'{peer.source}: the proxy "{peer.name}" has no value yet. Choose another peer.')
    if not len(own_dates):
        return series
    if len(own_dates) >= _FEWEST_FOR_A_WEEK:
        peer_dates, peers = _on_days_of(series.weeks, peer_dates, peers)
    absent = ~np.isin(peer_dates, own_dates)
    gap = np.searchsorted(own_dates, peer_dates)
    lengths = np.bincount(gap[absent], minlength=len(own_dates) + 1)
    # Each gap continues from the level before it; the stretch before the start leads up to the first level.
    anchor = np.maximum(gap - 1, 0)
    at_anchor = np.searchsorted(peer_dates, own_dates[anchor], side="right") - 1
    borrow = absent & ((gap == 0) | (lengths[gap] > LONGEST_HOLIDAY)) & (at_anchor >= 0)
    level, then, now = own[anchor[borrow]], peers[at_anchor[borrow]], peers[borrow]
    if series.additive:
        filled = level + now - then
    else:  # a peer at or below zero gives a zero level, for the checks on the window to report
        filled = np.where((then > 0) & (now > 0), level * now / np.where(then > 0, then, 1), 0)
    dates = np.concatenate([own_dates, peer_dates[borrow]])
    order = np.argsort(dates)
    values = np.concatenate([own, filled])[order]
    return replace(series, dates=dates[order], values=values, peer=peer.name, borrowed=peer_dates[borrow])


def _on_days_of(weeks: Weeks, dates: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A peer's levels on the trading days of `weeks`. Its gaps stay gaps.

    Of two weeks of one length, that which would set a book's calendar serves, as it keeps every daily move apart.
    """
    peer_weeks = weeks_of(dates)
    if peer_weeks == weeks:
        return dates, values
    days = np.arange(dates[0], dates[-1] + 1)
    own_ranks = weeks.ranks(days)
    peer_ranks = peer_weeks.ranks(days)
    lengths = np.array([week.days for week in WEEKS])
    ranks = np.where(lengths[own_ranks] == lengths[peer_ranks], np.minimum(own_ranks, peer_ranks), own_ranks)
    days = days[is_open(ranks, days)]
    if not len(days):
        return dates, values
    latest = np.searchsorted(dates, days, side="right") - 1
    has_moved = np.diff(latest) > 0
    was_closed = peer_weeks.days_between(days) == 0
    kept = np.append(True, has_moved | was_closed)
    return days[kept], values[latest[kept]]
