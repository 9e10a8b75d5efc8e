"""A fast way to the same sheet for a large file that holds only dates and bare numbers."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxrisk.errors import InputError
from jaxrisk.files.columns import Column
from jaxrisk.files.dates import date_readings
from jaxrisk.files.grid import delimited_grid
from jaxrisk.files.readings import MISSING
from jaxrisk.files.selection import names_series
from jaxrisk.files.sheet import Sheet, sheet_from_grid
from jaxrisk.files.text import TextFile

_LARGE = 200_000  # characters
_HEAD_LINES = 12
# Before 3.1, the default parser of pandas can miss the nearest float by a bit.
_ROUNDS_CORRECTLY = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_PRECISION = {} if _ROUNDS_CORRECTLY else {"float_precision": "round_trip"}


def plain_sheet(file: TextFile, source: str) -> Sheet | None:
    """The sheet, or None at the first irregularity, which the general reader then handles or reports."""
    if len(file.text) < _LARGE:
        return None
    lines = file.text.split("\n")
    while not lines[-1]:
        lines.pop()
    try:
        head = sheet_from_grid(delimited_grid(replace(file, text="\n".join(lines[:_HEAD_LINES])), source))
    except InputError:
        return None
    delimiter, width, first = head.delimiter, len(head.columns), head.row_numbers[0]
    if not delimiter or head.date_column != 0 or any(map(names_series, head.header[head.names])):
        return None
    mark = "." if delimiter == "," else _proven_mark(head)
    body = lines[first - 1 :]
    if body[0].count(delimiter) == width:
        body = [line.removesuffix(delimiter) for line in body]
    if mark is None or any(line.count(delimiter) != width - 1 for line in body):
        return None
    dates, _, rests = zip(*(line.partition(delimiter) for line in body), strict=True)
    dates = tuple(date[1:-1] if date[:1] == date[-1:] == '"' else date for date in dates)
    if not date_readings(dates).readable.all():
        return None
    values = _parse("\n".join(rests) + "\n", delimiter, mark)
    if values is None or values.shape != (len(body), width - 1):
        return None
    columns = [Column(dates), *(Column(exact=column) for column in values.T)]
    return replace(head, columns=columns, row_numbers=range(first, first + len(body)))


def _proven_mark(head: Sheet) -> str | None:
    proven = (mark for column in head.columns[1:] for mark in ".," if len(column.as_numbers.proofs(mark)))
    return next(proven, None)


def _parse(text: str, delimiter: str, mark: str) -> np.ndarray | None:
    if '"' in text or (mark == "," and "." in text):
        return None
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=delimiter,
            decimal=mark,
            header=None,
            na_values=MISSING,
            keep_default_na=False,
            skip_blank_lines=False,
            low_memory=False,
            **_PRECISION,
        )
    except ValueError:
        return None
    if any(dtype.kind not in "if" for dtype in frame.dtypes):
        return None
    values = frame.to_numpy(dtype=np.float64)
    return None if np.isinf(values).any() else values
