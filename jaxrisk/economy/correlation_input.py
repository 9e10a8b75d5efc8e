"""The correlation matrix of a model file, in either of the two forms that users write."""

from typing import Any

import numpy as np

from jaxrisk.errors import InputError, suggest

_ROUNDING = 1e-12
_FORMS = 'Give it by name, as in {"A": {"B": 0.5}}, or as one row of numbers per factor'


def read_correlation(given: Any, names: list[str], place: str) -> np.ndarray:
    """The matrix from rows in the order of `names`, or from pairs by name.

    A pair needs to be named only one way round, and a pair that is not named has correlation zero.
    """
    count = len(names)
    if given is None:
        if count > 1:
            raise InputError(f'{place}: "correlation" is missing. {_FORMS}; {{}} makes the factors independent.')
        given = {}
    if isinstance(given, dict):
        _refuse_unknown_factors(given, names, place)
    try:
        matrix = _as_array(given, names)
    except (TypeError, AttributeError, ValueError):
        raise InputError(f"{place}: the correlation is unreadable. {_FORMS}.") from None
    if matrix.shape != (count, count):
        raise InputError(f"{place}: the correlation has shape {matrix.shape} for {count} factors. {_FORMS}.")
    mirrored = np.where(np.isnan(matrix.T), np.eye(count), matrix.T)
    matrix = np.where(np.isnan(matrix), mirrored, matrix)
    _check_entries(matrix, names, place)
    return matrix


def _refuse_unknown_factors(pairs: dict[str, Any], names: list[str], place: str) -> None:
    named = []
    for name, row in pairs.items():
        named.append(name)
        if isinstance(row, dict):
            named.extend(row)
    for name in named:
        if name not in names:
            raise InputError(f'{place}: a correlation names "{name}", which is no factor. {suggest(name, names)}')


def _as_array(given: Any, names: list[str]) -> np.ndarray:
    """A pair that is not named is NaN."""
    if not isinstance(given, dict):
        return np.array(given, float)
    rows = []
    for first in names:
        row = given.get(first, {})
        rows.append([row.get(second, np.nan) for second in names])
    return np.array(rows, float)


def _check_entries(matrix: np.ndarray, names: list[str], place: str) -> None:
    asymmetric = np.abs(matrix - matrix.T) > _ROUNDING
    out_of_range = np.abs(matrix) > 1 + _ROUNDING
    diagonal_not_one = np.diag(np.abs(np.diag(matrix) - 1) > _ROUNDING)
    invalid = np.argwhere(asymmetric | out_of_range | diagonal_not_one)
    if len(invalid):
        row, column = invalid[0]
        raise InputError(
            f'{place}: the correlation of "{names[row]}" with "{names[column]}" is {matrix[row, column]:g}. '
            "It must be from -1 to 1, the same both ways, and 1 with itself."
        )
