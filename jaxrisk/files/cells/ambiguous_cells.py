"""Choosing between the two readings of a column: day or month first, decimal point or comma."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from jaxrisk.errors import InputError

Place = Callable[[int], str]
"""Names the file, row and column of a cell, from its index in the column."""

_MISSING_WORDS = (
    *("", ".", "..", "...", "-", "--", "---", "–", "—", "NA", "N/A", "N.A.", "NaN", "-NaN", "NaT", "<NA>"),
    *("Null", "None", "Nil", "ND", "N/D", "N.D.", "NC", "k.A.", "\\N", "Missing"),
    *("#N/A", "#NA", "#NV", "#N/D", "#N/B", "#N/A N/A", "#N/A Field Not Applicable"),
)
MISSING = frozenset(form for word in _MISSING_WORDS for form in (word, word.lower(), word.upper()))

_DESCRIPTIONS = {".": "a decimal point", ",": "a decimal comma", "dmy": "day first", "mdy": "month first"}


@dataclass(frozen=True)
class Readings:
    """A column's values under each of two conventions: NaN or NaT where a cell does not fit."""

    cells: Sequence[str]
    values: dict[str, np.ndarray]
    blank: np.ndarray

    def fits(self, convention: str) -> np.ndarray:
        return ~np.isnan(self.values[convention])

    def other(self, convention: str) -> str:
        return next(name for name in self.values if name != convention)

    def proofs(self, convention: str) -> np.ndarray:
        """The indices of the cells that fit this convention only."""
        return np.flatnonzero(self.fits(convention) & ~self.fits(self.other(convention)))

    @property
    def readable(self) -> np.ndarray:
        first, second = self.values
        return self.fits(first) | self.fits(second)

    @property
    def unreadable(self) -> np.ndarray:
        return ~self.readable & ~self.blank

    @property
    def ambiguous(self) -> np.ndarray:
        first, second = self.values
        return self.fits(first) & self.fits(second) & (self.values[first] != self.values[second])


def settle(
    readings: Readings,
    wanted: np.ndarray,
    place: Place,
    *,
    file_proves: Callable[[str], bool],
    fallback: str | None,
    remedy: str,
) -> np.ndarray:
    """The values at the indices `wanted`, by the column's evidence, else the file's, else `fallback`."""
    weaker, stronger = sorted(readings.values, key=lambda name: len(readings.proofs(name)))
    against, support = readings.proofs(weaker), readings.proofs(stronger)
    if len(against):
        raise InputError(
            f'{place(against[0])}: "{readings.cells[against[0]]}" is written with {_DESCRIPTIONS[weaker]}, '
            f'but "{readings.cells[support[0]]}" in the same column with {_DESCRIPTIONS[stronger]}. '
            "Write them all the same way."
        )
    doubtful = wanted[readings.ambiguous[wanted]]
    if not len(doubtful):
        return readings.values[stronger][wanted]
    if len(support):
        if fallback == stronger or not file_proves(weaker):
            return readings.values[stronger][wanted]
        cause, remedy = "the columns of the file disagree", "Write them all the same way."
    else:
        proven = [name for name in readings.values if file_proves(name)]
        if convention := (proven[0] if len(proven) == 1 else fallback):
            return readings.values[convention][wanted]
        cause = "the columns of the file disagree" if proven else "nothing else in the file says which"
    index = doubtful[0]
    options = " or ".join(
        f"{str(values[index]).removesuffix('.0')} ({_DESCRIPTIONS[name]})" for name, values in readings.values.items()
    )
    raise InputError(f'{place(index)}: "{readings.cells[index]}" could be {options}, and {cause}. {remedy}')
