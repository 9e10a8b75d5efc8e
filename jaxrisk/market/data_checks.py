"""What is suspect in a series. Data is reported on, and never altered."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxrisk.errors import counted, listing
from jaxrisk.market.alignment import Aligned, align
from jaxrisk.market.factor_kinds import KINDS
from jaxrisk.market.market_series import Series
from jaxrisk.market.trading_weeks import SUNDAY_TO_THURSDAY, weeks_of
from jaxrisk.notes import WarningNote

_UNUSUAL = 10
"""In deviations, as the median move suggests them."""
_SPLITS = np.array([(5, 4), (4, 3), (3, 2), (5, 2), *((n, 1) for n in (*range(2, 11), 12, 15, 20, 25, 30, 40, 50))])
_LONG_GAP, _STALE_RUN, _STALE_RATE_RUN = 8, 5, 20
_MOST_LISTED = 12


class Finding(NamedTuple):
    series: str
    kind: str
    """gap, proxy, old, adjusted, stale, unit, calendar, level, twice; or for one move spike, split or jump."""
    text: str
    date: np.datetime64 | None = None
    size: float = 0.0
    """Of a move, against the size that is always flagged."""
    routine: bool = False
    """Whether sound data has it too, as it has holidays. Any other finding is a warning."""


def findings(series: Series, aligned: Aligned, dates: np.ndarray, as_of: np.datetime64) -> list[Finding]:
    """Every fill, proxy, stale value and suspect number of a series on the calendar `dates`."""
    own, values = series.observed()
    first = max(int(np.searchsorted(own, dates[0], side="right")) - 1, 0)
    own = own[first:]
    values = values[first:]
    return [
        *_gaps(series, aligned, dates),
        *_dating(series, aligned.last_date, as_of),
        *_blanks(series, aligned, dates),
        *(Finding(series.name, *each) for each in _stillness(series, own, values)),
        *_early_dates(series),
        *(Finding(series.name, *each) for each in _units(series, values)),
        *_moves(series, own, values),
    ]


def own_findings(series: Series, calendar: np.ndarray, as_of: np.datetime64) -> list[Finding]:
    """The same for a series that no book has aligned: on the dates of `calendar` from its first to its last value."""
    series = series.until(as_of)
    own, values = series.observed()
    if not len(own):
        return [Finding(series.name, "gap", f"has no value on or before {as_of}")]
    dates = calendar[(calendar >= own[0]) & (calendar <= own[-1])]
    if len(dates) < 2:
        if own[-1] < as_of:
            return [Finding(series.name, "old", f"its last value is from {own[-1]}, before {as_of}", own[-1])]
        return []
    found = findings(series, align(series, dates), dates, as_of)
    not_positive = own[(values <= 0) & (own >= dates[0])]
    if len(not_positive) and not series.additive:
        date = not_positive[0]
        found.append(Finding(series.name, "level", f"is at or below zero on {date}, so it cannot move by ratio", date))
    return found


def as_notes(found: list[Finding]) -> list[str]:
    """Series that share a finding share a note. Of suspect moves, the largest are listed."""
    shared: dict[tuple[str, bool], list[str]] = defaultdict(list)
    for each in found:
        if not each.size:
            shared[each.text, each.routine].append(each.series)
    notes: list[str] = []
    for (text, routine), names in shared.items():
        note = f"{listing(names, 8)}: {text}."
        notes.append(note if routine else WarningNote(note))
    moves = sorted((each for each in found if each.size), key=lambda each: -each.size)
    notes += [WarningNote(f"{each.series} {each.text}. It is left as it is.") for each in moves[:_MOST_LISTED]]
    if len(moves) > _MOST_LISTED:
        others = counted(len(moves) - _MOST_LISTED, "smaller move")
        notes.append(WarningNote(f"{others} of those kinds: jaxrisk check lists them all."))
    return notes


def _gaps(series: Series, aligned: Aligned, dates: np.ndarray) -> Iterator[Finding]:
    if filled := int(aligned.gaps.sum()):
        text = f"{counted(filled, 'missing date')} filled as no move, with the move across each gap kept"
        yield Finding(series.name, "gap", text, dates[1 + aligned.gaps.argmax()], routine=True)
    if aligned.borrowed:
        text = f"{counted(aligned.borrowed, 'move')} borrowed from the proxy {series.peer}"
        yield Finding(series.name, "proxy", text, routine=True)
    if aligned.longest_gap > _LONG_GAP and aligned.longest_gap > _LONG_GAP * np.median(np.diff(dates).astype(int)):
        yield Finding(series.name, "gap", f"one move spans a gap of {aligned.longest_gap} days")


def _dating(series: Series, last_date: np.datetime64, as_of: np.datetime64) -> Iterator[Finding]:
    """Why its last level may not be that of the valuation date."""
    if last_date < as_of:
        (days_missed,) = series.weeks.days_between(np.array([last_date, as_of]))
        text = f"valued at the level of {last_date}, the last on or before {as_of}"
        yield Finding(series.name, "old", text, last_date, routine=not days_missed)
    if series.restated_on is not None and series.restated_on > as_of:
        text = (
            f"an adjusted close, restated for dividends and splits up to {series.restated_on}, so its level on "
            f"{as_of} may not be the traded price that quantities and strikes refer to"
        )
        yield Finding(series.name, "adjusted", text)


def _blanks(series: Series, aligned: Aligned, dates: np.ndarray) -> Iterator[Finding]:
    """Trading days that have a row in its table, but are no date of the calendar."""
    start = np.searchsorted(series.dates, dates[0])
    blank = series.dates[start:][np.isnan(series.values[start:])]
    if not len(blank):
        return
    skipped = blank[~np.isin(blank, dates) & (blank < aligned.last_date)]
    if len(skipped):
        skipped = skipped[series.weeks.is_open(skipped) & weeks_of(dates).is_open(skipped)]
    if len(skipped):
        text = (
            f"blank on {counted(len(skipped), 'date')} when no other series has a value: no scenario, "
            "and the move across each gap is kept"
        )
        yield Finding(series.name, "gap", text, skipped[0], routine=True)


def _early_dates(series: Series) -> Iterator[Finding]:
    if series.weeks.in_turn[-1] == SUNDAY_TO_THURSDAY:
        text = (
            "has values on Sundays and none on Fridays; if that is not its market's week, "
            "a time zone has made its dates a day early"
        )
        yield Finding(series.name, "calendar", text, routine=True)


def _stillness(series: Series, dates: np.ndarray, values: np.ndarray) -> Iterator[tuple]:
    changes = np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan))
    runs = np.diff(changes) - 1
    if len(values) > 20 and len(runs) == 1:
        yield "stale", "never moves in the window, and so shows no risk"
    elif len(long := np.flatnonzero(runs >= (_STALE_RATE_RUN if KINDS[series.kind].additive else _STALE_RUN))):
        run = long[-1] if long[-1] == len(runs) - 1 else runs.argmax()
        when = (
            f"on its last {runs[run]} dates"
            if run == len(runs) - 1
            else f"on the {runs[run]} dates after {dates[changes[run]]}"
        )
        more = f", and in {counted(len(long) - 1, 'other run')}" * (len(long) > 1)
        yield "stale", f"has not moved {when}{more}, which may be stale data", dates[changes[run]]


def _units(series: Series, values: np.ndarray) -> Iterator[tuple]:
    if not (limits := KINDS[series.kind].unit_limits):
        return
    largest = np.abs(values).max()
    if not series.unit_stated and largest > limits[0]:
        yield "unit", 'read as decimals, but high enough to be percent; state unit = "percent" if so'
    elif largest > 1.5 * limits[1] and np.median(np.abs(values)) > limits[1]:
        yield "unit", f"typically over {limits[1]:.0%}; check the unit"
    elif series.kind == "volatility" and 0 < largest < 0.01:
        yield "unit", "below 1% throughout; check the unit"
    elif series.kind == "rate" and len(values) > 1 and 0 < np.nanmax(np.abs(series.values)) < 0.001:
        yield "unit", "within 0.1% of zero throughout its file; if that holds decimals, its unit is not percent"


def _moves(series: Series, dates: np.ndarray, values: np.ndarray) -> Iterator[Finding]:
    traits = KINDS[series.kind]
    is_rate = traits.additive
    if not is_rate:
        if series.additive:
            return
        dates, values = dates[values > 0], values[values > 0]
    levels = values if is_rate else np.log(values)
    sizes, explained = np.abs(np.diff(levels)), 0
    if not (sizes > traits.spike).any():
        return
    usual = 1.4826 * np.median(sizes[sizes > 0])
    unusual = sizes > np.clip(_UNUSUAL * usual, traits.spike, traits.jump)
    for at in np.flatnonzero(unusual):
        if at < explained:
            continue
        back = np.flatnonzero(np.abs(levels[at + 2 : at + 5] - levels[at]) < sizes[at] / 4)
        if len(back):
            explained = at + 2 + back[0]
            kind, cause = "spike", f"and back to {values[explained]:.6g} on {dates[explained]}, which may be a bad tick"
        elif series.kind == "price" and (split := _split(levels[at] - levels[at + 1], usual)):
            kind, cause = "split", f"which may be {split}"
        elif sizes[at] > traits.jump:
            causes = {"price": " or an unadjusted split", "rate": " or a change of unit"}
            kind, cause = "jump", f"which may be a bad tick{causes.get(series.kind, '')}"
        else:
            continue
        date = dates[at + 1]
        text = f"moves from {values[at]:.6g} to {values[at + 1]:.6g} on {date} ({series.place(date)}), {cause}"
        yield Finding(series.name, kind, text, date, sizes[at] / traits.jump)


def _split(fall: float, usual: float) -> str:
    """What would explain a fall in the log price, but for an ordinary day's move."""
    if abs(abs(fall) - np.log(100)) < 0.1:
        return "a change between pence and pounds, or an unadjusted split"
    misses = np.abs(np.log(_SPLITS[:, 0] / _SPLITS[:, 1]) - abs(fall))
    new, old = _SPLITS[misses.argmin()][:: 1 if fall > 0 else -1]
    small = abs(fall) < KINDS["price"].jump  # real news often moves a price so far
    near = misses.min() < (0.02 if small else np.clip(3 * usual, 0.05, 0.1))
    return f"an unadjusted {new}-for-{old} split" if near and (fall > 0 or not small) else ""
