"""The factors that a name in a stress plan stands for: one factor, a curve, a pattern or a risk class."""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from jaxrisk.errors import InputError, suggest
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.market_series import Series


class FactorSelection(NamedTuple):
    name: str
    factors: np.ndarray
    """Their places among the history's factors."""
    generality: int
    """0 for a factor's name, 1 for a curve's or a currency's, 2 for a pattern and 3 for a risk class."""


def select_factors(
    names: Iterable[str], series: list[Series], place: str, *, not_in_classes: tuple[str, ...] = ()
) -> list[FactorSelection]:
    """The widest selection comes first, so that narrower ones overrule it.

    The name of a risk class leaves out the kinds of factor in `not_in_classes`.
    """
    selections = [_select(name, series, place, not_in_classes) for name in names]
    return sorted(selections, key=lambda selection: (-len(selection.factors), -selection.generality))


def _select(name: str, series: list[Series], place: str, not_in_classes: tuple[str, ...]) -> FactorSelection:
    as_factor = [factor.name == name or _is_same_pair(factor.name, name) for factor in series]
    as_curve = [_is_on_curve(factor, name) for factor in series]
    as_pattern = [fnmatchcase(factor.name, name) for factor in series]
    as_class = [factor.risk_class == name.casefold() and factor.kind not in not_in_classes for factor in series]
    for generality, matches in enumerate((as_factor, as_curve, as_pattern, as_class)):
        if any(matches):
            return FactorSelection(name, np.flatnonzero(matches), generality)
    known = _known_names(series)
    raise InputError(f'{place}: "{name}" is no factor, curve or class of this book. {suggest(name, known)}')


def _is_same_pair(factor_name: str, name: str) -> bool:
    """A currency pair may be written either way round."""
    pair = parse_pair(name)
    return pair is not None and parse_pair(factor_name) in (pair, pair[::-1])


def _is_on_curve(factor: Series, name: str) -> bool:
    """A currency stands for all of its rate curves."""
    return factor.group == name or (factor.kind == "rate" and factor.group[:3] == name)


def _known_names(series: list[Series]) -> list[str]:
    names = []
    for factor in series:
        names += [factor.name, factor.group, factor.risk_class]
    return [name for name in dict.fromkeys(names) if name]
