"""Series on one calendar, by the rule for missing scenarios (Marchioro and Cintioli, 3.3 and 5.1).

A factor without a value on a date of the calendar keeps its last level: the day is no move, and
the move across the gap falls on the day that it ends.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxrisk.errors import InputError, counted
from jaxrisk.market.market_series import CONSTANT, Series
from jaxrisk.market.shared_calendar import FEW_HOLIDAYS, calendar_of
from jaxrisk.market.trading_weeks import weeks_of

MOST_MISSING = 0.10


class Aligned(NamedTuple):
    levels: np.ndarray
    """On each date of the calendar."""
    missing: np.ndarray
    """For each daily move, whether it is taken as zero."""
    gaps: np.ndarray
    """Those of them in which its market should have traded."""
    today: float
    last_date: np.datetime64
    """The date of `today`, its last own value."""
    borrowed: int
    """Daily moves taken from its peer."""
    longest_gap: int
    """Days spanned by its longest single move in the window."""


def calendar(series: list[Series], span: int) -> np.ndarray:
    """The last `span` dates of the calendar that `series` share."""
    return calendar_of(series, span).dates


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
    if np.array_equal(known[-len(dates) :], dates):  # the usual case, which needs no search
        return values[-len(dates) :], np.zeros(len(dates) - 1, bool)
    latest = np.searchsorted(known.astype(int), dates.astype(int), side="right") - 1  # faster than on dates
    return values[np.maximum(latest, 0)], (np.diff(latest) == 0) | (latest[:-1] < 0)


def gaps_among(missing: np.ndarray, series: Series, dates: np.ndarray) -> np.ndarray:
    """The `missing` moves between `dates` that span a trading day of the series. Its own weekend is no gap."""
    if not missing.any():
        return missing
    if series.weeks.is_open(dates[1:][missing]).all():  # the usual case, which needs no count
        return missing
    return missing & (series.weeks.days_between(dates) > 0)


def on_one_week(series: list[Series]) -> list[Series]:
    """`series` on the calendar that they share if their weeks differ, and else as they are. Gaps stay blank."""
    if len({each.weeks for each in series}) == 1 or not all(len(each.observed()[0]) for each in series):
        return series
    dates = calendar(series, sum(len(each.dates) for each in series))
    moved = []
    for each in series:
        levels, missing = carried(each, dates)
        blank = np.append(False, gaps_among(missing, each, dates)) | (dates < each.observed()[0][0])
        moved.append(replace(each, dates=dates, values=np.where(blank, np.nan, levels)))
    return moved


def align(series: Series, dates: np.ndarray) -> Aligned:
    levels, missing = carried(series, dates)
    own_dates, own = series.quoted()
    known = series.observed()[0]
    borrowed = 0
    if series.borrowed is not None:
        ends = known[np.searchsorted(known, dates[1:][~missing], side="right") - 1]
        borrowed = int((np.isin(ends, series.borrowed) | (ends == own_dates[0])).sum())
    used = known[max(int(np.searchsorted(known, dates[0], side="right")) - 1, 0) :]
    longest = int(np.diff(used.astype(int)).max(initial=0))
    return Aligned(levels, missing, gaps_among(missing, series, dates), own[-1], own_dates[-1], borrowed, longest)


def shared_gaps(dates: np.ndarray) -> np.ndarray:
    """For each move, the trading days lost in a long gap of the calendar itself."""
    longest = 2 * FEW_HOLIDAYS
    calendar_days = np.diff(dates.astype(int))
    if not (calendar_days > longest).any():
        return np.zeros_like(calendar_days)
    steps = weeks_of(dates).days_between(dates)
    return np.where(steps > longest * max(np.median(steps), 1), steps - 1, 0)


def check_coverage(series: Series, dates: np.ndarray, span: int, horizon: int) -> None:
    """Raise if `series` lacks too much of `dates`, which may be fewer than the `span` that was asked for."""
    if series.source == CONSTANT:
        return
    gaps = gaps_among(carried(series, dates)[1], series, dates)
    known = series.observed()[0]
    moves = dates[1:]
    last = series.quoted()[0][-1]
    if series.peer and (dates > last).sum() > max(MOST_MISSING * len(moves), FEW_HOLIDAYS):
        raise InputError(
            f'{series.source}: "{series.name}" ends on {last}, and a proxy lends moves but not today\'s '
            f"level. Update the file, or value the book with --as-of {last}."
        )
    late = gaps & (dates[:-1] < known[0])
    ended = gaps & (moves > known[-1])
    # Where the whole calendar is short, blank rows above the first value still show a late listing.
    blank = int((series.dates < min(dates[0], known[0])).sum())
    blank = min(blank, span - len(dates)) if blank > FEW_HOLIDAYS else 0
    shared = int(shared_gaps(dates).sum())  # these leave no dates in the calendar, but are a lack all the same
    lacking = int(gaps.sum()) + blank + shared
    total = len(moves) + blank + shared
    inside = lacking == (gaps & ~late & ~ended).sum()
    if lacking <= MOST_MISSING * total or (inside and lacking <= FEW_HOLIDAYS):
        return
    name = series.name
    proxy = "Name a peer with a longer history" if series.peer else "Name a peer as its proxy"
    remedies = [f'{proxy}, with --proxy "{name}=PEER" or under [proxies] in the market TOML']
    if ended.sum() > lacking / 2:
        cause = f"it ends on {known[-1]}"
        remedies.insert(0, f"Update the file, or value the book with --as-of {known[-1]}")
    elif late.sum() + blank > lacking / 2:
        cause = f"it starts on {known[0]}"
        if (window := int((dates >= known[0]).sum()) - horizon) > 0:
            remedies.append(f"Shorten the window with --window {window}")
    else:
        ends = known[known >= dates[0]][: len(dates)]
        cause = f"it has gaps, the longest until {ends[np.argmax(np.diff(ends, prepend=dates[0]))]}"
    if series.kind == "rate":
        remedies.append(f'Leave the tenor out with exclude = ["{name.split()[-1]}"] in its [[curve]]')
    advice = "; or ".join([remedies[0], *(text[0].lower() + text[1:] for text in remedies[1:])])
    raise InputError(
        f'{series.source}: "{name}" lacks {lacking:,} of the window\'s {counted(total, "daily move")} up to '
        f"{dates[-1]}, over the {MOST_MISSING:.0%} allowed: {cause}. {advice}."
    )
