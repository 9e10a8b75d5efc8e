"""A fast way to the same sheet for a large file whose numbers are bare."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from jaxrisk.errors import InputError
from jaxrisk.files.cells.ambiguous_cells import MISSING
from jaxrisk.files.cells.cell_columns import Column
from jaxrisk.files.cells.date_parsing import date_readings, is_date
from jaxrisk.files.cells.repeated_cells import Coded, coded
from jaxrisk.files.formats.cell_grid import delimited_grid, without_invisibles
from jaxrisk.files.formats.decoding import TextFile
from jaxrisk.files.formats.size_limits import check_shape
from jaxrisk.files.layout import sdmx
from jaxrisk.files.layout.dated_sheet import Sheet, sheet_from_grid
from jaxrisk.files.layout.series_selection import names_series
from jaxrisk.files.layout.side_by_side_tables import grid_blocks

_LARGE = 200_000  # bytes
_HEAD_LINES, _MOST_FOOTER_LINES = 12, 30
_DATE_LIKE = re.compile(rb"\d[-/. ]\w+[-/., ]+\d|\d{8}")


def plain_sheet(file: TextFile) -> Sheet | None:
    """The sheet, or None at the first irregularity, which the general reader then handles or reports.

    That reader is given the file's first rows and its footer, and says what the columns are.
    """
    data = file.data
    if len(data) < _LARGE:
        return None
    starts = [0]
    while len(starts) <= _HEAD_LINES and (found := data.find(b"\n", starts[-1])) >= 0:
        starts.append(found + 1)
    end = _end_of_body(data)
    if end <= starts[-1]:
        return None
    skipped = data.count(b"\n", starts[-1], end)
    check_shape(file.source, skipped, 1)
    footer = data[end:].strip(b"\n") and b"\n" * skipped + data[end:]  # blank lines keep its rows' numbers
    try:
        grid = delimited_grid(replace(file, data=data[: starts[-1]] + footer))
        head = sheet_from_grid(grid)
    except InputError:
        return None
    _, blocks = grid_blocks(grid)
    if blocks or head.short_rows:
        return None
    first = head.row_numbers[0]
    count = len(starts) - first + skipped + 1
    check_shape(file.source, count, len(head.columns))
    if list(head.row_numbers) != list(range(first, len(starts))):
        return None
    columns = _parse(data, starts[first - 1], end, head)
    if columns is None or len(dates := coded(columns[head.date_column].cells)) != count:
        return None
    if not date_readings(dates.distinct).readable.all():
        return None
    return replace(head, columns=columns, row_numbers=range(first, first + count))


def _end_of_body(data: bytes) -> int:
    """The end of the last line that may be a dated row."""
    end = len(data)
    for _ in range(_MOST_FOOTER_LINES):
        start = data.rfind(b"\n", 0, end) + 1
        if not start or (
            _DATE_LIKE.search(data, start, min(start + 80, end)) and not data[start:end].startswith((b"#", b"*"))
        ):
            break
        end = start - 1
    return end


def _parse(data: bytes, start: int, end: int, head: Sheet) -> list[Column] | None:
    import pyarrow as pa
    from pyarrow import csv

    delimiter, width = head.delimiter or ",", len(head.columns)
    labels = {n for n, name in enumerate(head.header[head.names]) if n == head.date_column or names_series(name)}
    observations = sdmx.value_column(head)
    if observations is not None:
        labels = set(range(width)) - {observations}
    words = labels | {
        n
        for n, column in enumerate(head.columns)
        if any(cell[:1].isalpha() and cell not in MISSING for cell in column.cells)
    }
    words |= {n for n, column in enumerate(head.columns) if column.mostly(is_date)}
    if any(head.columns[n].as_numbers.readable.any() for n in words - labels):
        return None
    proven = (
        mark
        for n, column in enumerate(head.columns)
        for mark in ".,"
        if n not in words and len(column.as_numbers.proofs(mark))
    )
    if (mark := "." if delimiter == "," else next(proven, None)) is None:
        return None
    trailing = data.count(delimiter.encode(), start, data.find(b"\n", start)) == width
    types = [pa.dictionary(pa.int32(), pa.string()) if n in words else pa.float64() for n in range(width)] + [
        pa.null()
    ] * trailing
    names = list(map(str, range(len(types))))
    try:
        table = csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:end]),
            csv.ReadOptions(column_names=names, block_size=min(max(1 << 22, 4096 * width), 1 << 28)),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=dict(zip(names, types, strict=True)), null_values=list(MISSING), decimal_point=mark
            ),
        )
    except pa.ArrowInvalid:
        return None
    columns = [_words(table[n]) if n in words else Column(exact=table[n].to_numpy()) for n in range(width)]
    return None if any(each.exact is not None and np.isinf(each.exact).any() for each in columns) else columns


def _words(column: Any) -> Column:
    whole = column.unify_dictionaries().combine_chunks()
    trimmed = coded([without_invisibles(cell).strip() for cell in whole.dictionary.to_pylist()])
    return Column(Coded(trimmed.distinct, trimmed.codes[whole.indices.to_numpy()]))
