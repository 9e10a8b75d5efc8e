"""Series on one calendar, by the rule for missing scenarios (Marchioro and Cintioli, 3.3 and 5.1).

A factor without a value on a date of the calendar keeps its last level: the day is no move, and
the move across the gap falls on the day that it ends.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxrisk.errors import InputError, counted
from jaxrisk.market.factor_kinds import ON_CURVES
from jaxrisk.market.market_series import CONSTANT, Series
from jaxrisk.market.shared_calendar import FEW_HOLIDAYS, calendar_of
from jaxrisk.market.trading_weeks import weeks_of

MOST_MISSING = 0.10
"""The share of a window's daily moves that a factor may lack."""


class Aligned(NamedTuple):
    """One series on the dates of a calendar."""

    levels: np.ndarray
    """(dates,): its last known level on each date."""
    missing: np.ndarray
    """(dates - 1,): whether each daily move is taken as zero."""
    gaps: np.ndarray
    """(dates - 1,): the missing moves during which its market should have traded."""
    today: float
    """Its last quoted level, which is never borrowed."""
    last_date: np.datetime64
    """The date of `today`."""
    borrowed: int
    """The number of daily moves taken from its peer."""
    longest_gap: int
    """The days spanned by its longest single move in the window."""


class _Shortfall(NamedTuple):
    """The daily moves that a series lacks in a window, counted by their cause."""

    before_start: int
    """Before its first value."""
    after_end: int
    """After its last value."""
    between: int
    """Between two of its values."""
    shared: int
    """In long gaps of the calendar itself. They leave no dates in it, but are lacking all the same."""
    total: int
    """All of them. The move across a lone value is both before it and after it, and counts once."""


def calendar(series: list[Series], span: int) -> np.ndarray:
    """The last `span` dates of the calendar that `series` share."""
    return calendar_of(series, span).dates


def ends_with(known: np.ndarray, dates: np.ndarray) -> bool:
    """Whether the last of the `known` dates are just `dates`. NumPy compares integers faster than dates."""
    last = known[-len(dates) :]
    return len(last) == len(dates) and not np.count_nonzero(last.view(np.int64) != dates.view(np.int64))


def carried(series: Series, dates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The last known level on each date, and for each move between dates whether it is missing."""
    known, values = series.observed()
    if not len(known):
        raise InputError(
            f'{series.source}: "{series.name}" has no value on or before the valuation date. '
            "Supply its history, or choose a later --as-of."
        )
    if series.source == CONSTANT:
        return np.full(len(dates), values[-1]), np.zeros(len(dates) - 1, bool)
    if ends_with(known, dates):  # the usual case, which needs no search
        return values[-len(dates) :], np.zeros(len(dates) - 1, bool)
    latest = np.searchsorted(known.astype(int), dates.astype(int), side="right") - 1  # faster than on dates
    no_new_value = np.diff(latest) == 0
    before_start = latest[:-1] < 0
    return values[np.maximum(latest, 0)], no_new_value | before_start


def gaps_among(missing: np.ndarray, series: Series, dates: np.ndarray) -> np.ndarray:
    """The `missing` moves between `dates` that span a trading day of the series. Its weekend is no gap."""
    if not np.count_nonzero(missing):
        return missing
    if series.weeks.is_open(dates[1:][missing]).all():  # the usual case, which needs no count
        return missing
    return missing & (series.weeks.days_between(dates) > 0)


def on_one_week(series: list[Series]) -> list[Series]:
    """`series` on the calendar that they share if their weeks differ, and else as they are. Gaps stay blank."""
    same_week = len({each.weeks for each in series}) == 1
    if same_week or not all(len(each.observed()[0]) for each in series):
        return series
    dates = calendar(series, sum(len(each.dates) for each in series))
    return [_on_dates(each, dates) for each in series]


def _on_dates(series: Series, dates: np.ndarray) -> Series:
    levels, missing = carried(series, dates)
    in_gap = np.append(False, gaps_among(missing, series, dates))
    before_start = dates < series.observed()[0][0]
    return replace(series, dates=dates, values=np.where(in_gap | before_start, np.nan, levels))


def align_all(series: list[Series], dates: np.ndarray) -> list[Aligned]:
    """As `align`. Series that have a value on just these dates differ only in their levels, and share the rest."""
    aligned = []
    first_complete = None
    for factor in series:
        if not is_complete(factor, dates):
            aligned.append(align(factor, dates))
            continue
        if first_complete is None:
            first_complete = align(factor, dates)
        values = factor.observed()[1]
        aligned.append(first_complete._replace(levels=values[-len(dates) :], today=values[-1]))
    return aligned


def is_complete(series: Series, dates: np.ndarray) -> bool:
    """Whether it has a value of its own on each of `dates`, and none between or after them."""
    return series.borrowed is None and ends_with(series.observed()[0], dates)


def align(series: Series, dates: np.ndarray) -> Aligned:
    levels, missing = carried(series, dates)
    quote_dates, quotes = series.quoted()
    known = series.observed()[0]
    borrowed = 0
    if series.borrowed is not None:
        move_ends = known[np.searchsorted(known, dates[1:][~missing], side="right") - 1]
        from_peer = np.isin(move_ends, series.borrowed) | (move_ends == quote_dates[0])
        borrowed = int(from_peer.sum())
    in_window = known[row_in_force(known, dates[0]) :]
    return Aligned(
        levels=levels,
        missing=missing,
        gaps=gaps_among(missing, series, dates),
        today=quotes[-1],
        last_date=quote_dates[-1],
        borrowed=borrowed,
        longest_gap=int(np.diff(in_window.astype(int)).max(initial=0)),
    )


def row_in_force(dates: np.ndarray, date: np.datetime64) -> int:
    """The row of the last of `dates` on or before `date`, or 0 if all are later."""
    return max(int(dates.searchsorted(date, side="right")) - 1, 0)


def shared_gaps(dates: np.ndarray) -> np.ndarray:
    """For each move, the trading days lost in a long gap of the calendar itself."""
    longest = 2 * FEW_HOLIDAYS
    calendar_days = np.diff(dates.astype(int))
    if not (calendar_days > longest).any():
        return np.zeros_like(calendar_days)
    steps = weeks_of(dates).days_between(dates)
    usual_step = max(np.median(steps), 1)
    return np.where(steps > longest * usual_step, steps - 1, 0)


def check_coverage(series: Series, dates: np.ndarray, span: int, horizon: int) -> None:
    """Raise if `series` lacks too much of `dates`, which may be fewer than the `span` that was asked for."""
    if series.source == CONSTANT:
        return
    gaps = gaps_among(carried(series, dates)[1], series, dates)
    _check_last_quote(series, dates)
    blank_rows = _blank_rows_before(series, dates, span)
    shortfall = _shortfall(series, dates, gaps, blank_rows)
    moves = len(dates) - 1 + blank_rows + shortfall.shared
    only_holidays = shortfall.total == shortfall.between and shortfall.total <= FEW_HOLIDAYS
    if shortfall.total <= MOST_MISSING * moves or only_holidays:
        return
    cause, remedies = _cause_and_remedies(series, dates, shortfall, horizon)
    alternatives = [text[0].lower() + text[1:] for text in remedies[1:]]
    advice = "; or ".join([remedies[0], *alternatives])
    raise InputError(
        f'{series.source}: "{series.name}" lacks {shortfall.total:,} of the window\'s {counted(moves, "daily move")} '
        f"up to {dates[-1]}, over the {MOST_MISSING:.0%} allowed: {cause}. {advice}."
    )


def _check_last_quote(series: Series, dates: np.ndarray) -> None:
    last = series.quoted()[0][-1]
    allowed = max(MOST_MISSING * (len(dates) - 1), FEW_HOLIDAYS)
    if series.peer and (dates > last).sum() > allowed:
        raise InputError(
            f'{series.source}: "{series.name}" ends on {last}, and a proxy lends moves but not today\'s '
            f"level. Update the file, or value the book with --as-of {last}."
        )


def _blank_rows_before(series: Series, dates: np.ndarray, span: int) -> int:
    """Where the whole calendar is short, blank rows above the first value still show a late listing."""
    first_date = min(dates[0], series.observed()[0][0])
    count = int((series.dates < first_date).sum())
    if count <= FEW_HOLIDAYS:
        return 0
    return min(count, span - len(dates))


def _shortfall(series: Series, dates: np.ndarray, gaps: np.ndarray, blank_rows: int) -> _Shortfall:
    known = series.observed()[0]
    before_start = gaps & (dates[:-1] < known[0])
    after_end = gaps & (dates[1:] > known[-1])
    shared = int(shared_gaps(dates).sum())
    return _Shortfall(
        before_start=int(before_start.sum()) + blank_rows,
        after_end=int(after_end.sum()),
        between=int((gaps & ~before_start & ~after_end).sum()),
        shared=shared,
        total=int(gaps.sum()) + blank_rows + shared,
    )


def _cause_and_remedies(
    series: Series, dates: np.ndarray, shortfall: _Shortfall, horizon: int
) -> tuple[str, list[str]]:
    known = series.observed()[0]
    proxy = "Name a peer with a longer history" if series.peer else "Name a peer as its proxy"
    remedies = [f'{proxy}, with --proxy "{series.name}=PEER" or under [proxies] in the market TOML']
    if shortfall.after_end > shortfall.total / 2:
        cause = f"it ends on {known[-1]}"
        remedies.insert(0, f"Update the file, or value the book with --as-of {known[-1]}")
    elif shortfall.before_start > shortfall.total / 2:
        cause = f"it starts on {known[0]}"
        window = int((dates >= known[0]).sum()) - horizon
        if window > 0:
            remedies.append(f"Shorten the window with --window {window}")
    else:
        move_ends = known[known >= dates[0]][: len(dates)]
        lengths = np.diff(move_ends, prepend=dates[0])
        cause = f"it has gaps, the longest until {move_ends[np.argmax(lengths)]}"
    if series.kind in ON_CURVES:
        tenor = series.name.split()[-1]
        remedies.append(f'Leave the tenor out with exclude = ["{tenor}"] in its [[curve]]')
    return cause, remedies
