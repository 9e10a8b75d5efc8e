"""What is wrong or suspect in the window's data. Data is reported on, and never altered."""

from collections import defaultdict

import numpy as np

from jaxrisk.errors import InputError, counted, listing
from jaxrisk.market.alignment import Aligned
from jaxrisk.market.series import Series

_JUMPS = {"price": 1.4, "fx": 1.4, "volatility": 3.0}
"""The one-day ratio, up or down, beyond which a move is flagged; a 3-for-2 split is 1.5."""
_RATE_JUMP = 0.02
_UNIT_LIMITS = {"rate": (0.25, 1.0), "volatility": (1.5, 3.0)}
"""Typical levels, with no unit stated, that are suspect and that are refused."""
_LONG_GAP, _STALE_RUN = 8, 10
_MOST_LISTED = 12


def check_levels(series: Series, levels: np.ndarray, dates: np.ndarray) -> None:
    """Raise if the levels cannot be what the user meant, or give no ratio."""
    if not series.unit_stated and series.kind in _UNIT_LIMITS:
        typical = np.median(np.abs(levels))
        if typical > _UNIT_LIMITS[series.kind][1]:
            raise InputError(
                f'{series.source}: "{series.name}" is around {typical:g}, which as a decimal is '
                f'{typical:.0%}. State unit = "percent" for it, or unit = "decimal" if that is meant.'
            )
    always_zero = series.kind == "volatility" and not levels.any()
    if series.additive or always_zero or (levels > 0).all():
        return
    first = np.argmax(levels <= 0)
    date = dates[first]
    if series.borrowed is not None and date in series.borrowed:
        raise InputError(
            f'The proxy "{series.peer}" for "{series.name}" is not positive around {date}. Choose another '
            f'peer, or use additive moves with --additive "{series.name}".'
        )
    remedy = "Correct the value, or leave the cell empty if it is missing"
    if series.kind != "fx":
        remedy += f'; if it is real, use additive moves with --additive "{series.name}"'
    raise InputError(
        f'{series.place(date)}: "{series.name}" is {levels[first]:g} on {date}, and a move by ratio needs '
        f"positive levels. {remedy}."
    )


def check_rate_unit(series: Series) -> None:
    """Judges by the whole file, since in a window of low rates percent and decimals look alike."""
    values = np.abs(series.observed()[1])
    if series.unit_stated or not len(values):
        return
    in_words = any("percent" in caption.casefold() or "%" in caption for caption in series.captions)
    if in_words or np.quantile(values, 0.9) > 1:
        evidence = "its header speaks of percent" if in_words else f"it reaches {values.max():g}"
        raise InputError(
            f'{series.source}: "{series.name}" would be read as decimals, but {evidence}. '
            'State unit = "percent" (or --unit percent), or unit = "decimal" if that is meant.'
        )


def findings(series: list[Series], aligned: list[Aligned], dates: np.ndarray, as_of: np.datetime64) -> list[str]:
    """Notes on every fill, proxy, stale value and suspect number. Factors that share a finding share a note."""
    shared: dict[str, list[str]] = defaultdict(list)
    jumps: list[tuple[float, str]] = []
    spacing = np.median(np.diff(dates).astype(int))
    for each, on_dates in zip(series, aligned, strict=True):
        for finding in _shared_findings(each, on_dates, dates, as_of, spacing):
            shared[finding].append(each.name)
        jumps += _jumps(each, on_dates.levels, dates)
    notes = [f"{listing(names, 8)}: {finding}." for finding, names in shared.items()]
    jumps.sort(key=lambda jump: -jump[0])
    notes += [text for _, text in jumps[:_MOST_LISTED]]
    if len(jumps) > _MOST_LISTED:
        notes.append(f"{counted(len(jumps) - _MOST_LISTED, 'smaller jump')} of that kind: also left as is.")
    return notes


def _shared_findings(
    series: Series, aligned: Aligned, dates: np.ndarray, as_of: np.datetime64, spacing: float
) -> list[str]:
    found = []
    if filled := int(aligned.missing.sum()):
        found.append(f"{counted(filled, 'missing date')} filled as no move, with the move across each gap kept")
    if aligned.borrowed:
        found.append(f"{counted(aligned.borrowed, 'move')} borrowed from the proxy {series.peer}")
    if aligned.longest_gap > _LONG_GAP * spacing:
        found.append(f"one move spans a gap of {aligned.longest_gap} days")
    if aligned.last_date < as_of:
        found.append(f"valued at the level of {aligned.last_date}, the last on or before {as_of}")
    if series.restated_on is not None and series.restated_on > as_of:
        found.append(
            f"an adjusted close, restated for dividends and splits up to {series.restated_on}, so its level on "
            f"{as_of} may not be the traded price that quantities and strikes refer to"
        )
    start = np.searchsorted(series.dates, dates[0])
    blank = series.dates[start:][np.isnan(series.values[start:])]
    if len(blank) and (skipped := int((~np.isin(blank, dates)).sum())):
        found.append(
            f"blank on {counted(skipped, 'date')} when nothing held has a value: no scenario, "
            "and the move across each gap is kept"
        )
    still = np.argmax(aligned.levels[::-1] != aligned.levels[-1]) - 1
    if len(dates) > 20 and not np.ptp(aligned.levels) and len(series.dates) > 1:
        found.append("never moves in the window, and so shows no risk")
    elif series.kind != "rate" and still >= _STALE_RUN:
        found.append(f"has not moved on its last {still} dates, which may be stale data")
    if series.kind in _UNIT_LIMITS:
        if not series.unit_stated and np.abs(aligned.levels).max() > _UNIT_LIMITS[series.kind][0]:
            found.append('read as decimals, but high enough to be percent; state unit = "percent" if so')
        elif series.kind == "volatility" and 0 < aligned.levels.max() < 0.01:
            found.append("below 1% throughout; check the unit")
    return found


def _jumps(series: Series, levels: np.ndarray, dates: np.ndarray) -> list[tuple[float, str]]:
    """Each suspect move, after its size as a multiple of the limit."""
    if series.kind == "rate":
        sizes, cause = np.abs(np.diff(levels)) / _RATE_JUMP, "a bad tick or a wrong unit"
    elif series.additive or not levels.all():
        return []
    else:
        sizes = np.abs(np.diff(np.log(levels))) / np.log(_JUMPS[series.kind])
        cause = "an unadjusted split or a bad tick" if series.kind == "price" else "a bad tick"
    return [
        (
            sizes[at],
            f"{series.name} moves from {levels[at]:.6g} to {levels[at + 1]:.6g} on {dates[at + 1]} "
            f"({series.place(dates[at + 1])}), which may be {cause}. It is left as it is.",
        )
        for at in np.flatnonzero(sizes > 1)
    ]
