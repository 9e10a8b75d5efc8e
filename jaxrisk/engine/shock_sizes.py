"""The size of a factor's move as users write it: -20%, +100bp or +5pt."""

import re
from typing import NamedTuple

from jaxrisk.errors import InputError
from jaxrisk.market.factor_kinds import KINDS

SIZE = r"[-+−]?\s*(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?\s*(?:%|bps?|pts?|points?)?"
_PARTS = re.compile(r"(.*[\d.])\s*(%|b|p)?[a-z]*")


class Size(NamedTuple):
    number: float
    relative: bool
    """Whether it is a share of today's level, and not a difference."""


def read_size(text: str, kind: str, place: str) -> Size:
    """A percentage is always a share of the level, and is refused for a rate, where it could mean either."""
    traits, number, unit = KINDS[kind], *_number(text)
    units = {"%": 0.01} if not traits.additive else {}
    units |= {"p": 1.0} if traits.unit_limits is None else {"b": 1e-4} if traits.bump == "1bp" else {"p": 0.01}
    if unit not in units:
        examples = {"%": "-20% for a share of its level", "b": "+100bp", "p": "+5pt for a difference"}
        raise InputError(
            f'{place}: "{text}" is no move of a {kind}. Write it like {" or ".join(map(examples.__getitem__, units))}.'
        )
    return Size(number * units[unit], unit == "%")


def read_level(text: str, kind: str, place: str) -> float:
    """A price as a number, and any other level in percent or basis points."""
    (number, unit), units = _number(text), {"%": 0.01, "b": 1e-4} if KINDS[kind].unit_limits else {"": 1.0}
    if unit not in units:
        raise InputError(
            f'{place}: "{text}" is no level of a {kind}. Write it like {"95.5" if "" in units else "4% or 400bp"}.'
        )
    return number * units[unit]


def _number(text: str) -> tuple[float, str]:
    text = text.strip().lower()
    if not re.fullmatch(SIZE, text) or not (parts := _PARTS.fullmatch(text)):
        return 0.0, "?"
    return float(parts[1].replace("−", "-").replace(" ", "")), parts[2] or ""
