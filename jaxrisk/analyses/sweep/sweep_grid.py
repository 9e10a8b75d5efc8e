"""The inputs of a sweep with their values, as users write them, and the figures that they ask for."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxrisk import argument_checks
from jaxrisk.errors import InputError, suggest
from jaxrisk.files.formats.input_files import InputFile

_MOST_POINTS = 10_000
_VALUE = re.compile(r"(=?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(%|bp|pt|)s?")


class Axis(NamedTuple):
    name: str
    numbers: tuple[float, ...]
    unit: str
    """As written: %, bp, pt or none."""
    is_level: bool
    """Whether the values begin with an equals sign, which makes a market's a level and not a move."""

    def text(self, number: float) -> str:
        """As a shock would give it."""
        return f"={number:.12g}{self.unit}" if self.is_level else f"{number:+.12g}{self.unit}"

    def plain_numbers(self) -> tuple[float, ...]:
        if self.unit:
            raise InputError(f'over: "{self.name}" takes plain decimals, as in 0.04 for 4%. Remove the {self.unit}.')
        return self.numbers


class Swept(NamedTuple):
    points: pd.DataFrame
    """The figures by every input, also those that are held."""
    subject: str
    notes: list[str]
    record: dict[str, Any]
    input_files: list[InputFile]
    bumps: dict[str, str]
    """By input of the market, the rise that its slope is for."""


def read_axes(over: Any) -> list[Axis]:
    """An input with a single value is held there, and does not count as one of the two."""
    if not isinstance(over, Mapping) or not over:
        raise InputError('over names no input. Give one or two with their values, as in --over "equity=-20%:20%:9".')
    axes = [
        _axis(str(name).strip().replace("degrees-of-freedom", "degrees_of_freedom"), values)
        for name, values in over.items()
    ]
    varied = [axis for axis in axes if len(axis.numbers) > 1]
    if not 1 <= len(varied) <= 2:
        raise InputError(f"over varies {len(varied)} inputs. Give several values for one input or two.")
    if prod(len(axis.numbers) for axis in axes) > _MOST_POINTS:
        raise InputError(f"over has more than {_MOST_POINTS:,} points. Give fewer values.")
    return sorted(axes, key=lambda axis: len(axis.numbers) == 1)


def points_of(axes: Sequence[Axis]) -> list[dict[str, float]]:
    """Every combination of their numbers, by name. The last input changes fastest."""
    names = [axis.name for axis in axes]
    return [dict(zip(names, numbers, strict=True)) for numbers in product(*(axis.numbers for axis in axes))]


def chosen_figures(asked: Any, known: Sequence[str], usual: Sequence[str]) -> list[str]:
    names = list(dict.fromkeys(argument_checks.names(asked)))
    for name in names:
        if name not in known:
            raise InputError(f'figures: this sweep has no figure "{name}". {suggest(name, known)}')
    return names or list(usual)


def _axis(name: str, values: Any) -> Axis:
    place = f'over, "{name}"'
    count = None
    if isinstance(values, str) and ":" in values:
        texts, count = _range(values, place)
    elif isinstance(values, str):
        texts = values.split(",")
    else:
        texts = [str(value) for value in (values if isinstance(values, Iterable) else [values])]
    parts = [_parts(text, place) for text in texts]
    units = {unit for _, number, unit in parts if unit or number}  # a zero needs none
    if not parts or len(units) > 1:
        raise InputError(f"{place}: give some values, and all in one unit.")
    numbers = [number for _, number, _ in parts]
    if count is not None:
        numbers = (
            np.linspace(numbers[0], numbers[1], count).round(12).tolist()
        )  # so that 0.3 is not 0.30000000000000004
    if len(set(numbers)) < len(numbers):
        raise InputError(f"{place}: a value is given twice. Remove one.")
    is_level = any(sign for sign, _, _ in parts)
    if is_level and any(text.strip().startswith("+") for text in texts):
        raise InputError(f"{place}: it has levels and moves. Give one kind, and levels without a plus sign.")
    return Axis(name, tuple(number + 0.0 for number in numbers), units.pop() if units else "", is_level)


def _range(text: str, place: str) -> tuple[list[str], int]:
    *ends, count = text.split(":")
    if len(ends) != 2 or not count.strip().isdigit() or not 2 <= int(count) <= _MOST_POINTS:
        raise InputError(f'{place}: "{text}" is no range. Write FROM:TO:COUNT, as in -20%:20%:9.')
    return ends, int(count)


def _parts(text: str, place: str) -> tuple[str, float, str]:
    found = _VALUE.fullmatch(text.strip().lower().replace("−", "-"))
    if found is None or not np.isfinite(float(found[2])):
        raise InputError(f'{place}: "{text}" is no value. Write a number, with %, bp or pt for a move of the market.')
    return found[1], float(found[2]), found[3]
