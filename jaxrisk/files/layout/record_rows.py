"""Telling the records of a table, such as positions, from its titles, its header and its footer."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from jaxrisk.errors import InputError
from jaxrisk.files.cells.cell_columns import normalise
from jaxrisk.files.cells.number_parsing import is_number, read_number
from jaxrisk.files.formats.cell_grid import Grid, Row

HEADER_SEARCH_ROWS = 50
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt):?", re.IGNORECASE)
_COMMENT = re.compile(r"[#*©]|(source|notes?|generated|exported|printed|disclaimer|end of)\b", re.IGNORECASE)


def has_columns(grid: Grid, expected: Collection[str]) -> bool:
    """Whether an early row has two or more of the `expected` normalised names."""
    return max(_count_names(row, expected) for row in grid.rows[:HEADER_SEARCH_ROWS]) > 1


def find_header(grid: Grid, expected: Collection[str]) -> int:
    """The index of the first row with the most `expected` names, or without any, of the first of full width."""
    rows = grid.rows[:HEADER_SEARCH_ROWS]
    counts = [_count_names(row, expected) for row in rows]
    if max(counts):
        return counts.index(max(counts))
    usual_width, _ = Counter(row.width for row in rows).most_common(1)[0]
    for index, row in enumerate(rows):
        if len(row.filled) > 1 and row.width >= usual_width:
            return index
    return 0


def find_footer(header: Row, rows: Sequence[Row]) -> int:
    """The index in `rows`, which are those below the header, at which the closing comments and totals start."""
    end = len(rows)
    while end > 1 and (_is_comment(rows[end - 1], rows[end - 2], header) or _ends_with_total(rows[:end])):
        end -= 1
    return end


def refuse_ambiguous_total(source: str, records: Sequence[Row]) -> None:
    """A complete last row that is called Total, and is the sum of the others, might be a total or a record."""
    if len(records) < 3:
        return
    last = records[-1]
    if not _TOTAL.fullmatch(last.filled[0]):
        return
    for column in range(last.width):
        *terms, total = np.array([read_number(row.cell(column)) for row in records])  # under both decimal marks
        adds_up = np.isclose(np.nansum(terms, axis=0), total) & (total != 0)
        if adds_up.any():
            raise InputError(
                f'{source}, row {last.number}: "{last.filled[0]}" is the sum of the rows above. Remove it, or '
                "if it is a record, move it up."
            )


def _count_names(row: Row, expected: Collection[str]) -> int:
    return len({normalise(cell) for cell in row.cells}.intersection(expected))


def _is_comment(row: Row, previous: Row, header: Row) -> bool:
    """Whether a row is prose. A lone word right under the records may be a record cut short."""
    first, *others = row.filled
    if row.width >= header.width or len(others) > 1:
        return False
    if _COMMENT.match(first):
        return True
    follows_blank_line = row.number > previous.number + 1
    reads_as_prose = ": " in first or len(first.split()) > 3
    return not others and (follows_blank_line or reads_as_prose)


def _ends_with_total(rows: Sequence[Row]) -> bool:
    """Whether the last row adds up the others. Total is also a company, but its row would be complete."""
    last = rows[-1]
    label, *sums = last.filled
    if not _TOTAL.fullmatch(label) or not all(map(is_number, sums)):
        return False
    blank_columns = [column for column in range(rows[0].width) if not last.cell(column)]
    return any(all(row.cell(column) for row in rows[:-1]) for column in blank_columns)
