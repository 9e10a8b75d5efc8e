"""A table with one header row and columns of mixed kinds, such as positions."""

import copy
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from jaxrisk.errors import InputError
from jaxrisk.files.cells.ambiguous_cells import Place
from jaxrisk.files.cells.cell_columns import Column, Interpreter, column_from_cells, column_from_values, normalise
from jaxrisk.files.cells.date_parsing import CONTRACT_CENTURY
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.cells.frame_digest import digest
from jaxrisk.files.cells.number_parsing import is_number, read_number
from jaxrisk.files.formats.cell_grid import Grid, Row, as_grid, body_columns, skipped
from jaxrisk.files.formats.decoding import TextFile
from jaxrisk.files.formats.table_files import FrameFile, open_file

_HEADER_SEARCH_ROWS = 50
_HEADER_SEARCH_BYTES = 1_000_000
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt):?", re.IGNORECASE)
_REMARK = re.compile(r"[#*©]|(source|notes?|generated|exported|printed|disclaimer|end of)\b", re.IGNORECASE)
# A label such as 1.1 says nothing about how the numbers are written.
_LABEL = re.compile(r"(.*_)?(id|name|ticker|symbol|book|desk|account|version|notes?|comments?)")


class Table:
    """Records under normalised column names. Cells are read as numbers or dates on request."""

    def __init__(
        self,
        source: str,
        headings: Sequence[str],
        columns: Sequence[Column],
        row_numbers: Sequence[int],
        *,
        dialect: Dialect,
        delimiter: str | None,
        sha256: str,
        form: str = "DataFrame",
        notes: tuple[str, ...] = (),
    ) -> None:
        self.source, self.form = source, form
        self.sha256 = sha256
        self.notes = notes
        self._row_numbers = row_numbers
        self._columns = _by_name(source, headings, columns)
        self.columns = tuple(self._columns)
        self.headings = {normalise(heading): heading for heading in headings if heading}
        """Each column's name as it was written."""
        witnesses = [column for name, column in self._columns.items() if not _LABEL.fullmatch(name)]
        self._interpreter = Interpreter(witnesses, dialect, delimiter, CONTRACT_CENTURY)

    def __len__(self) -> int:
        return len(self._row_numbers)

    def without(self, columns: Collection[str]) -> "Table":
        """The same records, as if those columns were absent."""
        table = copy.copy(self)
        table._columns = {name: column for name, column in self._columns.items() if name not in columns}
        table.columns = tuple(table._columns)
        return table

    def place(self, index: int) -> str:
        """Where record `index` (from 0) is, for a message: 'positions.csv, row 14 (id "SAP")'."""
        name = self._columns["id"].text[index] if "id" in self._columns else ""
        return f"{self.source}, row {self._row_numbers[index]}" + (f' (id "{name}")' if name else "")

    def text(self, column: str) -> list[str]:
        """Trimmed cells as written; "" where blank or absent."""
        return list(self._columns[column].text) if column in self._columns else [""] * len(self)

    def is_numeric(self, column: str) -> bool:
        """Whether its first filled cells are mostly numbers, or it has none."""
        cells = self._columns[column]
        return cells.exact is not None or cells.mostly(is_number) or not cells.mostly(bool)

    def numbers(self, column: str, rows: Sequence[int] | None = None) -> np.ndarray:
        """Float64 values of those records, NaN where blank or absent. "4.25%" is 0.0425."""
        wanted = self._indices(rows)
        if column not in self._columns:
            return np.full(len(wanted), np.nan)
        return self._interpreter.numbers(self._columns[column], wanted, self._cell_place(column))

    def has_percent_sign(self, column: str, rows: Sequence[int] | None = None) -> np.ndarray:
        """Whether each of those records has a % sign in this column."""
        wanted = self._indices(rows)
        if column not in self._columns:
            return np.zeros(len(wanted), dtype=bool)
        return self._columns[column].percent_signs()[wanted]

    def dates(self, column: str, rows: Sequence[int] | None = None) -> np.ndarray:
        """Datetime64[D] values of those records, NaT where blank or absent."""
        wanted = self._indices(rows)
        if column not in self._columns:
            return np.full(len(wanted), "NaT", dtype="datetime64[D]")
        return self._interpreter.dates(self._columns[column], wanted, self._cell_place(column), serials=True)

    def _indices(self, rows: Sequence[int] | None) -> np.ndarray:
        return np.arange(len(self)) if rows is None else np.asarray(rows, dtype=int)

    def _cell_place(self, column: str) -> Place:
        return lambda index: f'{self.place(index)}, column "{column}"'


def read_table(path: Path, dialect: Dialect, expected: Collection[str]) -> Table:
    """Its header is the first row with the most `expected` normalised names."""
    file = open_file(path, lambda grid: has_columns(grid, expected))
    return (
        table_from_file(file, dialect)
        if isinstance(file, FrameFile)
        else table_from_grid(as_grid(file), dialect, expected)
    )


def header_names(path: Path, expected: Collection[str]) -> set[str]:
    """The normalised names of the header that `read_table` would find, without reading on."""
    file = open_file(path, lambda grid: has_columns(grid, expected))
    if isinstance(file, FrameFile):
        return {normalise(str(name)) for name in file.frame.columns}
    if isinstance(file, TextFile):
        lines = file.data[:_HEADER_SEARCH_BYTES].split(b"\n")
        if len(file.data) > _HEADER_SEARCH_BYTES:
            lines.pop()  # it is cut short
        file = replace(file, data=b"\n".join(lines[:_HEADER_SEARCH_ROWS]))
    rows = as_grid(file).rows[:_HEADER_SEARCH_ROWS]
    return set(map(normalise, rows[_find_header(rows, expected)].cells))


def has_columns(grid: Grid, expected: Collection[str]) -> bool:
    """Whether an early row has two or more of these names."""
    return max(_matches(grid.rows[:_HEADER_SEARCH_ROWS], expected)) > 1


def table_from_file(file: FrameFile, dialect: Dialect) -> Table:
    table = table_from_frame(file.frame, file.source, dialect)
    table.sha256, table.form = file.sha256, "Parquet"
    return table


def table_from_grid(grid: Grid, dialect: Dialect, expected: Collection[str], corner: str = "") -> Table:
    """`corner` names the first column if the header does not."""
    start = _find_header(grid.rows[:_HEADER_SEARCH_ROWS], expected)
    header, below = grid.rows[start], grid.rows[start + 1 :]
    repeats = [row for row in below if row.cells == header.cells]
    below = [row for row in below if row.cells != header.cells]
    end = _find_footer(header, below)
    if expected:
        _refuse_sum(grid.source, below[:end])
    return Table(
        grid.source,
        [header.cells[0] or corner, *header.cells[1 : header.width]],
        [column_from_cells(cells) for cells in body_columns(grid, [header], below[:end])],
        [row.number for row in below[:end]],
        dialect=dialect,
        delimiter=grid.delimiter,
        sha256=grid.sha256,
        form=grid.form,
        notes=grid.notes
        + skipped(grid.source, grid.rows[:start], "a title")
        + skipped(grid.source, repeats, "a repeat of the header")
        + skipped(grid.source, below[end:], "a footer"),
    )


def table_from_frame(frame: pd.DataFrame, source: str, dialect: Dialect) -> Table:
    """A DataFrame as a table, with rows counted from 1. A named index becomes a column."""
    if frame.columns.nlevels > 1:
        raise InputError(f"{source}: the columns have several levels. Give each column one name.")
    levels = [
        (name, frame.index.get_level_values(level)) for level, name in enumerate(frame.index.names) if name is not None
    ]
    # set_index(drop=False) leaves the same values in the index and in a column.
    levels = [(name, values) for name, values in levels if not _is_column(frame, name, values)]
    named = [*levels, *frame.items()]
    headings = [str(name) for name, _ in named]
    columns = [column_from_values(values) for _, values in named]
    rows = range(1, len(frame) + 1)
    sha256 = digest([headings], columns)
    return Table(source, headings, columns, rows, dialect=dialect, delimiter=None, sha256=sha256)


def _is_column(frame: pd.DataFrame, name: object, values: pd.Index) -> bool:
    return list(frame.columns).count(name) == 1 and values.equals(pd.Index(frame[name]))


def _matches(rows: Sequence[Row], expected: Collection[str]) -> list[int]:
    return [len({normalise(cell) for cell in row.cells}.intersection(expected)) for row in rows]


def _find_header(rows: Sequence[Row], expected: Collection[str]) -> int:
    matches = _matches(rows, expected)
    if max(matches):
        return matches.index(max(matches))
    usual = Counter(row.width for row in rows).most_common(1)[0][0]
    return next((index for index, row in enumerate(rows) if len(row.filled) > 1 and row.width >= usual), 0)


def _find_footer(header: Row, rows: Sequence[Row]) -> int:
    end = len(rows)
    while end > 1 and (_is_remark(rows[end - 1], rows[end - 2], header) or _is_total(rows[:end])):
        end -= 1
    return end


def _is_remark(row: Row, previous: Row, header: Row) -> bool:
    """Whether a row is prose. A lone word right under the records may be a record cut short."""
    first, *others = row.filled
    if row.width >= header.width or len(others) > 1:
        return False
    if _REMARK.match(first):
        return True
    set_apart = row.number > previous.number + 1
    return not others and (set_apart or ": " in first or len(first.split()) > 3)


def _is_total(rows: Sequence[Row]) -> bool:
    """Whether the last row adds up the others. Total is also a company, but its row would be complete."""
    label, *sums = rows[-1].filled
    if not _TOTAL.fullmatch(label) or not all(map(is_number, sums)):
        return False
    blanks = [column for column in range(rows[0].width) if not rows[-1].cell(column)]
    return any(all(row.cell(column) for row in rows[:-1]) for column in blanks)


def _refuse_sum(source: str, rows: Sequence[Row]) -> None:
    """A complete last row called Total that is the sum of the others might be either."""
    if len(rows) < 3 or not _TOTAL.fullmatch(rows[-1].filled[0]):
        return
    for column in range(rows[-1].width):
        *parts, total = np.array([read_number(row.cell(column)) for row in rows])
        if (np.isclose(np.nansum(parts, axis=0), total) & (total != 0)).any():
            raise InputError(
                f'{source}, row {rows[-1].number}: "{rows[-1].filled[0]}" is the sum of the rows above. Remove it, or '
                "if it is a record, move it up."
            )


def _by_name(source: str, headings: Sequence[str], columns: Sequence[Column]) -> dict[str, Column]:
    named: dict[str, Column] = {}
    for position, (heading, column) in enumerate(zip(headings, columns, strict=True), 1):
        name = normalise(heading)
        if name in named:
            raise InputError(f'{source}: two columns are named "{name}". Rename or remove one.')
        if name:
            named[name] = column
        elif not column.is_empty and not (position == 1 and column.counts_rows):
            raise InputError(f"{source}: column {position} has values but no name. Name it or remove it.")
    return named
