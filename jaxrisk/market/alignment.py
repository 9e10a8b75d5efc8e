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
    today: float
    last_date: np.datetime64
    """The date of `today`, its last own value."""
    filled: int
    """Daily moves taken as zero."""
    borrowed: int
    """Daily moves taken from its peer."""
    longest_gap: int
    """Business days spanned by its longest single move in the window."""


def calendar(series: list[Series], span: int) -> np.ndarray:
    """The last `span` dates on which any of `series` has a value.

    Where only some trade at weekends, their weekend moves join Monday's. Otherwise one such
    position would make every other's ten dates a week and a half, and not two weeks.
    """
    recent = [each.observed()[0][-2 * span :] for each in series if each.source != CONSTANT]
    distinct = {dates.tobytes(): dates for dates in recent}.values()
    dates = np.unique(np.concatenate([np.array([], "datetime64[D]"), *distinct]))
    if (~np.is_busday(dates[-span:])).sum() > FEW_HOLIDAYS and any(np.is_busday(own).all() for own in distinct):
        dates = dates[np.is_busday(dates)]
    return dates[-span:]


def align(series: Series, dates: np.ndarray, span: int, horizon: int) -> Aligned:
    """`series` on `dates`, or an error if it lacks too many of the `span` dates that were asked for."""
    own_dates, own = series.quoted()
    if not len(own):
        raise InputError(
            f'{series.source}: "{series.name}" has no value on or before the valuation date. '
            "Supply its history, or choose a later --as-of."
        )
    if series.source == CONSTANT:
        return Aligned(np.full(len(dates), own[-1]), own[-1], own_dates[-1], 0, 0, 0)
    known, values = series.observed()
    latest = np.searchsorted(known, dates, side="right") - 1
    missing = (np.diff(latest) == 0) | (latest[:-1] < 0)
    _check_coverage(series, dates, missing, span, horizon)
    if series.peer and (dates > own_dates[-1]).sum() > max(MOST_MISSING * len(missing), FEW_HOLIDAYS):
        raise InputError(
            f'{series.source}: "{series.name}" ends on {own_dates[-1]}, and a proxy lends moves but not today\'s '
            f"level. Update the file, or value the book with --as-of {own_dates[-1]}."
        )
    borrowed = 0
    if series.borrowed is not None:
        ends = np.isin(dates[1:], series.borrowed) | (dates[1:] == own_dates[0])
        borrowed = int((ends & ~missing).sum())
    used = known[max(latest[0], 0) :]
    longest = int(np.busday_count(used[:-1], used[1:]).max(initial=0))
    return Aligned(values[np.maximum(latest, 0)], own[-1], own_dates[-1], int(missing.sum()), borrowed, longest)


def _check_coverage(series: Series, dates: np.ndarray, missing: np.ndarray, span: int, horizon: int) -> None:
    known, moves = series.observed()[0], dates[1:]
    counts = missing & np.is_busday(moves)  # a weekend on which another factor trades is no lack
    late, ended = counts & (moves <= known[0]), counts & (moves > known[-1])
    # Where the whole calendar is short, blank rows above the first value still show a late listing.
    blank = int((series.dates < min(dates[0], known[0])).sum())
    blank = min(blank, span - len(dates)) if blank > FEW_HOLIDAYS else 0
    # A long gap that every held factor shares leaves no dates in the calendar, but is a lack all the same.
    steps = np.busday_count(dates[:-1], dates[1:])
    shared = int((steps[steps > 2 * FEW_HOLIDAYS * max(np.median(steps), 1)] - 1).sum())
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
        gap = np.argmax(np.diff(known[known >= dates[0]], prepend=dates[0]))
        cause = f"it has gaps, the longest until {known[known >= dates[0]][gap]}"
    if series.kind == "rate":
        remedies.append(f'Leave the tenor out with exclude = ["{name.split()[-1]}"] in its [[curve]]')
    advice = "; or ".join([remedies[0], *(text[0].lower() + text[1:] for text in remedies[1:])])
    raise InputError(
        f'{series.source}: "{name}" lacks {lacking:,} of the window\'s {counted(total, "daily move")} up to '
        f"{dates[-1]}, over the {MOST_MISSING:.0%} allowed: {cause}. {advice}."
    )
