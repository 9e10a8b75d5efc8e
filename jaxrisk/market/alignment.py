"""Series on one calendar, by the rule for missing scenarios (Marchioro and Cintioli, 3.3 and 5.1).

The calendar is every date on which some held factor has a value. A factor without one keeps its
last level: the day is no move, and the move across the gap falls on the day that it ends.
"""

from typing import NamedTuple

import numpy as np

from jaxrisk.errors import InputError, counted
from jaxrisk.market.series import CONSTANT, Series

MOST_MISSING = 0.10
FEW_HOLIDAYS = 5
"""So many missing dates between a factor's first and last value are allowed in a window of any length."""


class Aligned(NamedTuple):
    levels: np.ndarray
    """On each date of the calendar."""
    missing: np.ndarray
    """For each daily move, whether it is taken as zero."""
    today: float
    last_date: np.datetime64
    """The date of `today`, its last own value."""
    borrowed: int
    """Daily moves taken from its peer."""
    longest_gap: int
    """Days spanned by its longest single move in the window."""


def calendar(series: list[Series], span: int) -> np.ndarray:
    """The last `span` dates on which any of `series` has a value.

    Where only some trade at weekends, their weekend moves join Monday's. Otherwise one such
    position would make every other's ten dates a week and a half, and not two weeks.
    """
    recent = [each.observed()[0][-2 * span :] for each in series if each.source != CONSTANT]
    distinct = {dates.view(np.int64).tobytes(): dates for dates in recent}.values()
    dates = np.unique(np.concatenate([np.array([], "datetime64[D]"), *distinct]))
    if (~np.is_busday(dates[-span:])).sum() > FEW_HOLIDAYS and any(np.is_busday(own).all() for own in distinct):
        dates = dates[np.is_busday(dates)]
    return dates[-span:]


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
    latest = np.searchsorted(known, dates, side="right") - 1
    return values[np.maximum(latest, 0)], (np.diff(latest) == 0) | (latest[:-1] < 0)


def align(series: Series, dates: np.ndarray) -> Aligned:
    (levels, missing), (own_dates, own) = carried(series, dates), series.quoted()
    borrowed = 0
    if series.borrowed is not None:
        ends = np.isin(dates[1:], series.borrowed) | (dates[1:] == own_dates[0])
        borrowed = int((ends & ~missing).sum())
    known = series.observed()[0]
    used = known[max(int(np.searchsorted(known, dates[0], side="right")) - 1, 0) :]
    longest = int(np.diff(used).astype(int).max(initial=0))
    return Aligned(levels, missing, own[-1], own_dates[-1], borrowed, longest)


def shared_gaps(dates: np.ndarray) -> np.ndarray:
    """For each move, the business days lost in a long gap of the calendar itself."""
    steps = np.busday_count(dates[:-1], dates[1:])
    return np.where(steps > 2 * FEW_HOLIDAYS * max(np.median(steps), 1), steps - 1, 0)


def check_coverage(series: Series, dates: np.ndarray, span: int, horizon: int) -> None:
    """Raise if `series` lacks too much of `dates`, which may be fewer than the `span` that was asked for."""
    if series.source == CONSTANT:
        return
    missing, known, moves = carried(series, dates)[1], series.observed()[0], dates[1:]
    last = series.quoted()[0][-1]
    if series.peer and (dates > last).sum() > max(MOST_MISSING * len(moves), FEW_HOLIDAYS):
        raise InputError(
            f'{series.source}: "{series.name}" ends on {last}, and a proxy lends moves but not today\'s '
            f"level. Update the file, or value the book with --as-of {last}."
        )
    counts = missing & np.is_busday(moves)  # a weekend on which another factor trades is no lack
    late, ended = counts & (moves <= known[0]), counts & (moves > known[-1])
    # Where the whole calendar is short, blank rows above the first value still show a late listing.
    blank = int((series.dates < min(dates[0], known[0])).sum())
    blank = min(blank, span - len(dates)) if blank > FEW_HOLIDAYS else 0
    shared = int(shared_gaps(dates).sum())  # these leave no dates in the calendar, but are a lack all the same
    lacking, total = int(counts.sum()) + blank + shared, len(moves) + blank + shared
    inside = lacking == (counts & ~late & ~ended).sum()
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
