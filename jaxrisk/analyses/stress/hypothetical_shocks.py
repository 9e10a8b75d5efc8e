"""Shocks: today's market after moves that a user writes down."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from jaxrisk.analyses.stress.factor_selection import FactorSelection, select_factors
from jaxrisk.analyses.stress.stress_coordinates import Axes, StressCoordinates
from jaxrisk.analyses.stress.stress_keywords import Others
from jaxrisk.analyses.stress.stress_plan import Shock
from jaxrisk.analyses.stress.stressed_market import StressedMarket
from jaxrisk.engine.shock_sizes import read_level, read_size
from jaxrisk.errors import InputError, listing
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.market_history import History
from jaxrisk.market.market_series import Series
from jaxrisk.notes import WarningNote

_FAR_DISTANCE = 10
"""Beyond so many standard deviations, the window says little about how the other factors follow a shock."""
NOT_IN_CLASSES = ("dividend", "correlation", "basis")


def shock_name(shock: Shock) -> str:
    return shock.name or ", ".join(f"{target} {size}" for target, size in shock.moves.items())


def shocked_market(
    shock: Shock, plan_others: Others | None, coordinates: StressCoordinates, base: str, place: str
) -> StressedMarket:
    """`plan_others` holds unless the shock states its `others`."""
    name = shock_name(shock)
    place = f'{place}, shock "{name}"'
    series = coordinates.history.series
    selections = select_factors(shock.moves, series, place, not_in_classes=NOT_IN_CLASSES)
    quotes = shocked_quotes(shock.moves, selections, coordinates.history, coordinates.held, base, place)
    given = ~np.isnan(quotes)
    steps = coordinates.axes.steps(coordinates.axes.today, quotes)

    conditional = coordinates.conditional(steps)
    others = shock.others or plan_others or "stay"
    if others == "stay":
        steps = np.nan_to_num(steps)
        notes = _idle_shock_notes(selections, coordinates.held) + unmoved_curve_notes(name, given, series)
    else:
        steps = conditional.steps
        notes = _far_shock_notes(name, given, conditional.distance)
    return StressedMarket(name, "shock", steps, given, conditional.distance, others, tuple(notes))


def shocked_quotes(
    moves: Mapping[str, str],
    selections: list[FactorSelection],
    history: History,
    held: np.ndarray,
    base: str,
    place: str,
) -> np.ndarray:
    """(factors,): NaN for those that the `moves` do not name. `held` is true for the factors that positions need."""
    factors = history.factors
    axes = Axes.of(history)
    quotes = np.full(len(factors), np.nan)
    for selection in selections:
        _refuse_cross_rate(selection.name, base, factors.index[held], place)
        size_text = moves[selection.name]
        size_place = f"{place}, {selection.name}"
        for at in selection.factors:
            kind = factors["kind"].iloc[at]
            today = axes.today[at]
            if is_inverse_pair(selection.name, factors.index[at]):
                inverse = _shocked_level(today**-1, size_text, kind, size_place)
                quotes[at] = 1 / inverse if inverse > 0 else inverse
            else:
                quotes[at] = _shocked_level(today, size_text, kind, size_place)
    _refuse_invalid_quotes(quotes, ~np.isnan(quotes) & np.isnan(axes.steps(axes.today, quotes)), factors, place)
    return quotes


def _shocked_level(level: float, size_text: str, kind: str, place: str) -> float:
    if size_text.strip().startswith("="):
        return read_level(size_text.strip().removeprefix("="), kind, place)
    size = read_size(size_text, kind, place)
    if size.relative:
        return level + size.number * abs(level)
    return level + size.number


def is_inverse_pair(name: str, factor_name: str) -> bool:
    """Whether `name`, which selects that factor, is its currency pair the other way round."""
    pair = parse_pair(name)
    return pair is not None and pair != parse_pair(factor_name)


def _refuse_cross_rate(name: str, base: str, held_factors: pd.Index, place: str) -> None:
    """Values depend on each currency's rate to the base, and a cross does not say how those two share its move."""
    pair = parse_pair(name)
    if pair and base not in pair and any(currency + base in held_factors for currency in pair):
        raise InputError(
            f"{place}: {name} is a cross rate for a book in {base}. Shock {pair[0]}{base} or {pair[1]}{base}, or both."
        )


def _refuse_invalid_quotes(quotes: np.ndarray, invalid: np.ndarray, factors: pd.DataFrame, place: str) -> None:
    if not invalid.any():
        return
    at = np.flatnonzero(invalid)[0]
    name = factors.index[at]
    remedy = "Make it smaller"
    if factors["kind"].iloc[at] == "price":
        remedy += f', or use --additive "{name}"'
    raise InputError(f'{place}: it takes "{name}" to {quotes[at]:g}, out of its range. {remedy}.')


def _idle_shock_notes(selections: list[FactorSelection], held: np.ndarray) -> list[WarningNote]:
    idle = [selection.name for selection in selections if not held[selection.factors].any()]
    if not idle:
        return []
    text = f'{listing(idle)}: no position depends on it, so its shock does nothing unless others is "conditional".'
    return [WarningNote(text)]


def unmoved_curve_notes(name: str, given: np.ndarray, series: list[Series]) -> list[WarningNote]:
    """A shock to one curve of a currency may have been meant for all of them."""
    curves = {factor.group for factor in series if factor.kind == "rate"}
    moved = curves & {series[at].group for at in np.flatnonzero(given)}
    moved_currencies = {curve[:3] for curve in moved}
    unmoved = sorted(curve for curve in curves - moved if curve[:3] in moved_currencies)
    if not unmoved:
        return []
    return [WarningNote(f"{name}: the curve {listing(unmoved)} stays still, while another of its currency moves.")]


def _far_shock_notes(name: str, given: np.ndarray, distance: float) -> list[WarningNote]:
    if distance > _FAR_DISTANCE and not given.all():
        text = "it lies far outside what the window has seen, so the other factors' expected moves are a guess."
        return [WarningNote(f"{name}: {text}")]
    return []
