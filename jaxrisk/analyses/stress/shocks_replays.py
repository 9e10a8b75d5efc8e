"""Stressed markets that users choose: a past period, or shocks written by hand."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxrisk import argument_checks
from jaxrisk.analyses.stress.stress_coordinates import Space
from jaxrisk.analyses.stress.stress_plan import Others, Replay, Shock
from jaxrisk.engine.shock_sizes import read_level, read_size
from jaxrisk.errors import InputError, listing
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.market_series import CONSTANT, Series
from jaxrisk.notes import WarningNote

_STALEST = np.timedelta64(7, "D")
_FAR = 10


class Stressed(NamedTuple):
    name: str
    kind: str
    steps: np.ndarray
    given: np.ndarray
    """False for the factors that stay, or move by their expectation."""
    distance: float = np.nan
    others: str = ""
    notes: tuple[str, ...] = ()


def replayed(replay: Replay, others: Others | None, series: list[Series], space: Space, place: str) -> Stressed:
    start, end = (
        argument_checks.date(f"{place}, a replay's {name}", getattr(replay, name)) for name in ("start", "end")
    )
    name, others, as_of = replay.name or f"{start} to {end}", replay.others or others, space.history.as_of
    if start is None or end is None or not start < end <= as_of:
        raise InputError(
            f'{place}, replay "{name}": it must start before it ends, by the valuation date {as_of}. Correct its dates.'
        )
    before, after = (np.where(space.held, [_quote_on(each, date) for each in series], np.nan) for date in (start, end))
    steps, given = space.axes.steps(before, after), ~np.isnan(before + after)
    for each in (series[at] for at in np.flatnonzero(given & np.isnan(steps))[:1]):
        raise InputError(
            f'{each.source}: "{each.name}" is not positive on {start} or on {end}. Use --additive "{each.name}".'
        )
    lacking, notes = listing(space.history.factors.index[space.held & ~given]), []
    if not any(has and each.source != CONSTANT for each, has in zip(series, given, strict=True)):
        raise InputError(
            f'{place}, replay "{name}": no factor has quotes near both {start} and {end}. Supply that history.'
        )
    if lacking and others is None:
        raise InputError(
            f'{place}, replay "{name}": there is no quote near {start} or {end} for {lacking}. Name proxies with '
            "--proxy, or say what those factors do with --others conditional or --others stay."
        )
    if lacking:
        notes.append(WarningNote(f"{name}: without quotes for the period, {lacking} {_DOES[others or 'stay']}."))
    steps = space.expected(steps)[0] if lacking and others == "conditional" else np.nan_to_num(steps)
    return Stressed(name, "replay", steps, given, others=others if lacking and others else "", notes=tuple(notes))


def shocked(shock: Shock, others: Others | None, space: Space, base: str, place: str) -> Stressed:
    name = shock.name or ", ".join(f"{key} {size}" for key, size in shock.moves.items())
    factors, place, quotes = space.history.factors, f'{place}, shock "{name}"', np.full(len(space.axes.today), np.nan)
    idle = []
    for key, chosen, text in space.matching(shock.moves, place):
        _refuse_cross(key, base, factors.index[space.held], place)
        idle += [key] * (not space.held[chosen].any())
        for at in chosen:
            inverted = parse_pair(key) is not None and parse_pair(key) != parse_pair(factors.index[at])
            kind, level = factors["kind"].iloc[at], space.axes.today[at] ** (-1 if inverted else 1)
            if text.strip().startswith("="):
                level = read_level(text.strip()[1:], kind, f"{place}, {key}")
            else:
                size = read_size(text, kind, f"{place}, {key}")
                level += size.number * (abs(level) if size.relative else 1)
            quotes[at] = 1 / level if inverted and level > 0 else level
    steps, given = space.axes.steps(space.axes.today, quotes), ~np.isnan(quotes)
    for at in np.flatnonzero(given & np.isnan(steps))[:1]:
        remedy = "" if factors["kind"].iloc[at] != "price" else f', or use --additive "{factors.index[at]}"'
        raise InputError(
            f'{place}: it takes "{factors.index[at]}" to {quotes[at]:g}, out of its range. Make it smaller{remedy}.'
        )
    expected, distance = space.expected(steps)
    others = shock.others or others or "stay"
    if others == "stay":
        notes = _still_notes(name, idle, given, space)
        return Stressed(name, "shock", np.nan_to_num(steps), given, distance, others, notes)
    notes = ()
    if distance > _FAR and not given.all():
        far = f"{name}: it lies far outside what the window has seen, so the other factors' expected moves are a guess."
        notes = (WarningNote(far),)
    return Stressed(name, "shock", expected, given, distance, others, notes)


_DOES = {
    "stay": "stay as they are, which may understate the loss",
    "conditional": "move by their conditional expectation",
}


def _refuse_cross(key: str, base: str, held: pd.Index, place: str) -> None:
    """Values depend on each currency's rate to the base, and a cross does not say how those two share its move."""
    pair = parse_pair(key)
    if pair and base not in pair and any(code + base in held for code in pair):
        raise InputError(
            f"{place}: {key} is a cross rate for a book in {base}. Shock {pair[0]}{base} or {pair[1]}{base}, or both."
        )


def _still_notes(name: str, idle: list[str], given: np.ndarray, space: Space) -> tuple[str, ...]:
    """On what stays still, though the shock may have been meant for it."""
    notes: list[str] = []
    if idle:
        text = f'{listing(idle)}: no position depends on it, so its shock does nothing unless others is "conditional".'
        notes.append(WarningNote(text))
    curves = {each.group for each in space.history.series if each.kind == "rate"}
    moved = {each.group for each, has in zip(space.history.series, given, strict=True) if has} & curves
    if still := sorted(curve for curve in curves - moved if curve[:3] in {each[:3] for each in moved}):
        text = f"{name}: the curve {listing(still)} stays still, while another of its currency moves."
        notes.append(WarningNote(text))
    return tuple(notes)


def _quote_on(series: Series, date: np.datetime64) -> float:
    """The last by that date, or NaN if it is older than the series' spacing explains."""
    dates, values = series.observed()
    at = np.searchsorted(dates, date, side="right") - 1
    if series.source == CONSTANT:
        return values[-1]
    return values[at] if at >= 0 and date - dates[at] <= _STALEST + np.median(np.diff(dates[-50:])) else np.nan
