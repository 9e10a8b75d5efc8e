"""The size of a factor's move as users write it: -20%, +100bp or +5pt."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxrisk.errors import InputError
from jaxrisk.market.factor_kinds import KINDS

SIZE = r"[-+−]?\s*(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?\s*(?:%|bps?|pts?|points?)?"
_PARTS = re.compile(r"(.*[\d.])\s*(%|b|p)?[a-z]*")

# A unit is known by its first character.
_PERCENT = "%"
_BASIS_POINTS = "b"
_POINTS = "p"
_NO_UNIT = ""
_EXAMPLES = {_PERCENT: "-20% for a share of its level", _BASIS_POINTS: "+100bp", _POINTS: "+5pt for a difference"}


class Size(NamedTuple):
    number: float
    relative: bool
    """Whether it is a share of today's level, and not a difference."""


def bump_sizes(kinds: Sequence[str], levels: np.ndarray) -> np.ndarray:
    """In the shape of (..., factors) `levels`: the rise that each factor's sensitivities are given for."""
    sizes = np.array([1e-4 if KINDS[kind].bump == "1bp" else 0.01 for kind in kinds])
    return sizes * np.where(np.isin(kinds, ("price", "fx")), np.abs(levels), 1)


def read_size(text: str, kind: str, place: str) -> Size:
    """A percentage is always a share of the level, and is refused for a rate, where it could mean either."""
    number, unit = _number_and_unit(text)
    scales = _scales_of_moves(kind)
    if unit not in scales:
        examples = " or ".join(_EXAMPLES[allowed] for allowed in scales)
        raise InputError(f'{place}: "{text}" is no move of a {kind}. Write it like {examples}.')
    return Size(number * scales[unit], relative=unit == _PERCENT)


def _scales_of_moves(kind: str) -> dict[str, float]:
    """By the units in which this kind of factor may be moved."""
    traits = KINDS[kind]
    scales = {}
    if not traits.additive:
        scales[_PERCENT] = 0.01
    if traits.unit_limits is None:
        scales[_POINTS] = 1.0
    elif traits.bump == "1bp":
        scales[_BASIS_POINTS] = 1e-4
    else:
        scales[_POINTS] = 0.01
    return scales


def read_level(text: str, kind: str, place: str) -> float:
    """A price as a number, and any other level in percent or basis points."""
    number, unit = _number_and_unit(text)
    if KINDS[kind].unit_limits:
        scales = {_PERCENT: 0.01, _BASIS_POINTS: 1e-4}
        example = "4% or 400bp"
    else:
        scales = {_NO_UNIT: 1.0}
        example = "95.5"
    if unit not in scales:
        raise InputError(f'{place}: "{text}" is no level of a {kind}. Write it like {example}.')
    return number * scales[unit]


def _number_and_unit(text: str) -> tuple[float, str | None]:
    """The unit is None if the text is no size."""
    text = text.strip().lower()
    parts = _PARTS.fullmatch(text)
    if not parts or not re.fullmatch(SIZE, text):
        return 0.0, None
    digits = parts[1].replace("−", "-").replace(" ", "")
    return float(digits), parts[2] or _NO_UNIT
