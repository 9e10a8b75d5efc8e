"""Stressed markets that users choose: a past period, or shocks written by hand."""

from typing import NamedTuple

import numpy as np

from jaxrisk.analyses import arguments
from jaxrisk.analyses.sizes import read_level, read_size
from jaxrisk.analyses.stress.plan import Others, Replay, Shock
from jaxrisk.analyses.stress.space import Space
from jaxrisk.errors import InputError, listing
from jaxrisk.market.currencies import parse_pair
from jaxrisk.market.series import CONSTANT, Series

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
    start, end = (arguments.date(f"{place}, a replay's {name}", getattr(replay, name)) for name in ("start", "end"))
    name, others, as_of = replay.name or f"{start} to {end}", replay.others or others, space.history.as_of
    if start is None or end is None or not start < end <= as_of:
        raise InputError(
            f'{place}, replay "{name}": it must start before it ends, by the valuation date {as_of}. Correct its dates.'
        )
    before, after = (np.array([_quote_on(each, date) for each in series]) for date in (start, end))
    steps, given = space.axes.steps(before, after), ~np.isnan(before + after)
    for each in (series[at] for at in np.flatnonzero(given & np.isnan(steps))[:1]):
        raise InputError(
            f'{each.source}: "{each.name}" is not positive on {start} or on {end}. Use --additive "{each.name}".'
        )
    lacking, notes = listing(each.name for each, has in zip(series, given, strict=True) if not has), []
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
        notes.append(f"{name}: without quotes for the period, {lacking} {_DOES[others or 'stay']}.")
    steps = space.expected(steps)[0] if lacking and others == "conditional" else np.nan_to_num(steps)
    return Stressed(name, "replay", steps, given, others=others if lacking and others else "", notes=tuple(notes))


def shocked(shock: Shock, others: Others | None, space: Space, place: str) -> Stressed:
    name = shock.name or ", ".join(f"{key} {size}" for key, size in shock.moves.items())
    factors, place, quotes = space.history.factors, f'{place}, shock "{name}"', np.full(len(space.axes.today), np.nan)
    moves = {_held_pair(key, space): (size, key) for key, size in shock.moves.items()}
    for key, chosen, (text, written) in space.matching(moves, place):
        inverted = parse_pair(key) != parse_pair(written)
        for at in chosen:
            kind, level = factors["kind"].iloc[at], space.axes.today[at] ** (-1 if inverted else 1)
            if text.strip().startswith("="):
                level = read_level(text.strip()[1:], kind, f"{place}, {written}")
            else:
                size = read_size(text, kind, f"{place}, {written}")
                level += size.number * (abs(level) if size.relative else 1)
            quotes[at] = 1 / level if inverted and level > 0 else level
    steps, given = space.axes.steps(space.axes.today, quotes), ~np.isnan(quotes)
    for at in np.flatnonzero(given & np.isnan(steps))[:1]:
        remedy = "" if factors["kind"].iloc[at] != "price" else f', or use --additive "{factors.index[at]}"'
        raise InputError(
            f'{place}: it takes "{factors.index[at]}" to {quotes[at]:g}, out of its range. Make it smaller{remedy}.'
        )
    (expected, distance), others = space.expected(steps), shock.others or others or "stay"
    far = f"{name}: it lies far outside what the window has seen, so the other factors' expected moves are a guess."
    notes = (far,) * bool(others == "conditional" and distance > _FAR and not given.all())
    return Stressed(
        name, "shock", expected if others == "conditional" else np.nan_to_num(steps), given, distance, others, notes
    )


_DOES = {
    "stay": "stay as they are, which may understate the loss",
    "conditional": "move by their conditional expectation",
}


def _held_pair(key: str, space: Space) -> str:
    """A currency pair as the book holds it, which may be the other way round."""
    pair, held = parse_pair(key), space.history.factors.index
    return next((name for name in ("".join(pair), "".join(pair[::-1])) if name in held), key) if pair else key


def _quote_on(series: Series, date: np.datetime64) -> float:
    """The last by that date, or NaN if it is older than the series' spacing explains."""
    dates, values = series.observed()
    at = np.searchsorted(dates, date, side="right") - 1
    if series.source == CONSTANT:
        return values[-1]
    return values[at] if at >= 0 and date - dates[at] <= _STALEST + np.median(np.diff(dates[-50:])) else np.nan
