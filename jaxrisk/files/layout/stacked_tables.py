"""A file that has a second table below its first, as the Fama-French factors have."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from jaxrisk.files.cells.ambiguous_cells import MISSING
from jaxrisk.files.cells.date_parsing import is_date
from jaxrisk.files.cells.date_serials import date_notation
from jaxrisk.files.cells.number_parsing import is_number
from jaxrisk.files.formats.cell_grid import Grid, Row
from jaxrisk.files.layout.date_column import heads_dates
from jaxrisk.notes import WarningNote

_MOST_HEADER_ROWS = 60
_MOST_TITLE_ROWS = 10


def first_table(grid: Grid) -> Grid:
    """The grid without any later tables. Such a table follows a blank line or a title, and has a header."""
    rows = grid.rows
    start = next((index for index, row in enumerate(rows[:_MOST_HEADER_ROWS]) if _is_record(row)), None)
    if start is None or start == 0:  # there are no records, or no header above them
        return grid
    for end in range(start + 1, len(rows) - 1):
        after_blank = rows[end].number > rows[end - 1].number + 1
        after_title = not any(rows[end].cells[1:])
        if not (after_blank or after_title):
            continue
        header = _next_header(rows, end, rows[start - 1])
        if header is None:
            continue
        if _is_another_table(rows[start - 1 : end], rows[header:], titled=header > end):
            note = _note(grid.source, rows[start], rows[end], rows[header + 1])
            return replace(grid, rows=rows[:end], notes=(*grid.notes, note), ends_with_newline=True)
    return grid


def _next_header(rows: Sequence[Row], start: int, first_header: Row) -> int | None:
    """The index of a row of names that has only titles before it, from `start`, and numbers below it."""
    for index in range(start, min(start + _MOST_TITLE_ROWS, len(rows) - 1)):
        row = rows[index]
        if row.cells != first_header.cells and (any(map(is_date, row.cells)) or _has_numbers(row)):
            return None
        has_names = any(cell not in MISSING for cell in row.cells[1:])
        if has_names and _has_numbers(rows[index + 1]):
            return index
    return None


def _is_another_table(first: Sequence[Row], rest: Sequence[Row], *, titled: bool) -> bool:
    """Whether `rest` is a second table. It may instead continue `first`, or `first` may be its preamble.

    Both start with their header. `titled` says whether a title stands between them.
    """
    same_header = rest[0].filled == first[0].filled
    if not same_header and sum(map(_is_record, first[1:10])) < 2:
        return False
    kind = _label_kind(first[1])
    next_kind = _label_kind(rest[1])
    if kind != next_kind:
        is_preamble = next_kind == "date" and kind in ("year", "other")
        return same_header or not is_preamble
    if not same_header:
        corner = rest[0].cell(0)
        return kind == "other" or corner == first[0].cell(0) or heads_dates(corner)
    if kind == "other":
        return titled
    return _repeats_dates(first, rest, titled=titled)


def _repeats_dates(first: Sequence[Row], rest: Sequence[Row], *, titled: bool) -> bool:
    """Whether `rest`, under the same header as `first`, goes over its dates again with other data."""
    column = _label_column(first[1])
    is_wide = column == 0 and all(is_number(cell) or cell in MISSING for cell in rest[1].cells[1:])
    if not titled and not is_wide:  # a long table may go on with its next ticker
        return False
    earlier = {row.cell(column) for row in first[1:]}
    later = {row.cell(column) for row in takewhile(_is_record, rest[1:])}
    if titled:
        return not later.isdisjoint(earlier)
    # Two downloads that were joined overlap only in part, or agree.
    return later == earlier and all(row.cells != rest[1].cells for row in first)


def _note(source: str, record: Row, top: Row, next_record: Row) -> str:
    """A warning, unless the rows left out are not dated as those above are, such as yearly sums."""
    excerpt = " ".join(top.filled)[:50]
    note = (
        f'{source}: read the first table only, and not the one from row {top.number} ("{excerpt}"). '
        "To use that one, put it in a file of its own."
    )
    next_kind = _label_kind(next_record)
    if next_kind in ("year", "other") and next_kind != _label_kind(record):
        return note
    return WarningNote(note)


def _is_record(row: Row) -> bool:
    """Whether a row has a date and a number, or numbers alone."""
    if len(row.filled) < 2:
        return False
    if is_number(row.cells[0]):
        return _has_numbers(row) or any(map(is_date, row.cells))
    return _label_kind(row) != "other" and any(map(is_number, row.cells))


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row.cells[1:]))


def _label_column(row: Row) -> int:
    return next((column for column, cell in enumerate(row.cells) if is_date(cell)), 0)


def _label_kind(row: Row) -> str:
    """What labels a row: "date", "year", a notation of dates such as day numbers, or "other"."""
    label = row.cells[_label_column(row)]
    if is_date(label):
        return "date"
    if re.fullmatch(r"(18|19|20)\d\d", label):
        return "year"
    return date_notation([label]) or "other"
