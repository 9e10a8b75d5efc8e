"""Replays: today's market after the moves of a past period."""

import numpy as np

from jaxrisk import argument_checks
from jaxrisk.analyses.stress.stress_coordinates import StressCoordinates
from jaxrisk.analyses.stress.stress_keywords import Others
from jaxrisk.analyses.stress.stress_plan import Replay
from jaxrisk.analyses.stress.stressed_market import StressedMarket
from jaxrisk.errors import InputError, listing
from jaxrisk.market.market_series import CONSTANT, Series
from jaxrisk.notes import WarningNote

_STALEST = np.timedelta64(7, "D")
"""How much older than its series' usual spacing a quote may be."""
_OTHERS_IN_WORDS = {
    "stay": "stay as they are, which may understate the loss",
    "conditional": "move by their conditional expectation",
}


def replayed_market(
    replay: Replay, plan_others: Others | None, series: list[Series], coordinates: StressCoordinates, place: str
) -> StressedMarket:
    """`series` are the factors over all their history. `plan_others` holds unless the replay states its `others`."""
    start = argument_checks.date(f"{place}, a replay's start", replay.start)
    end = argument_checks.date(f"{place}, a replay's end", replay.end)
    name = replay.name or f"{start} to {end}"
    place = f'{place}, replay "{name}"'
    as_of = coordinates.history.as_of
    if start is None or end is None or not start < end <= as_of:
        raise InputError(f"{place}: it must start before it ends, by the valuation date {as_of}. Correct its dates.")

    steps = _steps_of_period(series, start, end, coordinates)
    given = ~np.isnan(steps)
    if all(series[at].source == CONSTANT for at in np.flatnonzero(given)):
        raise InputError(f"{place}: no factor has quotes near both {start} and {end}. Supply that history.")
    unquoted = listing(coordinates.history.factors.index[coordinates.held & ~given])
    if not unquoted:
        return StressedMarket(name, "replay", np.nan_to_num(steps), given)

    others = replay.others or plan_others
    if others is None:
        raise InputError(
            f"{place}: there is no quote near {start} or {end} for {unquoted}. Name proxies with "
            "--proxy, or say what those factors do with --others conditional or --others stay."
        )
    steps = coordinates.conditional(steps).steps if others == "conditional" else np.nan_to_num(steps)
    note = WarningNote(f"{name}: without quotes for the period, {unquoted} {_OTHERS_IN_WORDS[others]}.")
    return StressedMarket(name, "replay", steps, given, others=others, notes=(note,))


def _steps_of_period(
    series: list[Series], start: np.datetime64, end: np.datetime64, coordinates: StressCoordinates
) -> np.ndarray:
    """(factors,): NaN for a factor that is not held, or that has no quote near one of the dates."""
    before = np.where(coordinates.held, [_quote_on(factor, start) for factor in series], np.nan)
    after = np.where(coordinates.held, [_quote_on(factor, end) for factor in series], np.nan)
    steps = coordinates.axes.steps(before, after)
    quoted = ~np.isnan(before + after)
    invalid = np.flatnonzero(quoted & np.isnan(steps))
    if len(invalid):
        factor = series[invalid[0]]
        raise InputError(
            f'{factor.source}: "{factor.name}" is not positive on {start} or on {end}. Use --additive "{factor.name}".'
        )
    return steps


def _quote_on(series: Series, date: np.datetime64) -> float:
    """The last quote by that date, or NaN if it is older than the series' spacing explains."""
    dates, values = series.observed()
    if series.source == CONSTANT:
        return values[-1]
    last = np.searchsorted(dates, date, side="right") - 1
    if last < 0:
        return np.nan
    spacing = np.median(np.diff(dates[-50:]))
    return values[last] if date - dates[last] <= _STALEST + spacing else np.nan
