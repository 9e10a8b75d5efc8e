"""Finding the header, the dated rows and the footer in a grid or a DataFrame."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from jaxrisk.errors import InputError
from jaxrisk.files.cells.ambiguous_cells import MISSING
from jaxrisk.files.cells.cell_columns import Column, column_from_cells, column_from_values
from jaxrisk.files.cells.date_parsing import date_readings, is_date
from jaxrisk.files.cells.date_serials import restated, stamp_kind
from jaxrisk.files.cells.frame_digest import digest
from jaxrisk.files.cells.number_parsing import is_number
from jaxrisk.files.formats.cell_grid import Grid, Row, body_columns, skipped
from jaxrisk.files.layout.date_column import bad_date, find_date_column, heads_dates, with_dates
from jaxrisk.files.layout.date_parts import join_date_columns

_SUMMARY = re.compile(
    r"(total|sum|count|average|avg|mean|median|min|max|high|low|std|rows|records|source|notes?"
    r"|minimum|maximum|highest|lowest|summe|mittelwert|generated|exported|copyright)\b|[#*©]",
    re.IGNORECASE,
)
_NAME_ROWS = ("code", "name")
_STARTS_LIKE_DATE = re.compile(r"\d+([-/.]\d|[-/.]?$)")


@dataclass(frozen=True)
class Sheet:
    """Columns over dated rows. `header` has one cell a column in each row; `header[names]` names them."""

    source: str
    header: list[list[str]]
    names: int
    columns: list[Column]
    date_column: int
    row_numbers: Sequence[int]
    delimiter: str | None
    sha256: str
    notes: tuple[str, ...] = ()
    form: str = "DataFrame"
    short_rows: Mapping[int, int] = field(default_factory=dict)
    """The number of cells in each row that has fewer than the header, by its index."""
    ends_with_line: bool = True
    """False if the file ends within the last of these rows."""
    title: str = ""
    """The name above one of several tables that stand side by side."""

    def place(self, column: int, index: int) -> str:
        name = self.header[self.names][column]
        label = f'"{name}"' if name else column + 1
        return f"{self.source}, row {self.row_numbers[index]}, column {label}"


def sheet_from_grid(grid: Grid) -> Sheet:
    """The rows from the first date to the last, under the header above them."""
    grid = with_dates(grid)
    date_column = find_date_column(grid)
    dated = date_readings([row.cell(date_column) for row in grid.rows]).readable.nonzero()[0].tolist()
    # A date that stands alone above the header is a title.
    start = next((index for index in dated if len(grid.rows[index].filled) > 1), dated[0])
    while start - 1 in dated:
        start -= 1
    above, body, footer = grid.rows[:start], grid.rows[start : dated[-1] + 1], grid.rows[dated[-1] + 1 :]

    names = _find_names(grid.source, above, date_column, body[0])
    for row in footer:
        label = row.cell(date_column)
        if _STARTS_LIKE_DATE.match(label) or (_has_values(row) and not _SUMMARY.match(row.filled[0])):
            raise bad_date(grid.source, row, date_column)
    repeats = [row for row in body if row.cells == above[names].cells]
    body = [row for row in body if row.cells != above[names].cells]
    if len(body) > len(dated) - dated.index(start):
        raise bad_date(grid.source, next(r for r in body if not is_date(r.cell(date_column))), date_column)

    width = max(row.width for row in above[names:])
    short_rows = {index: len(row.cells) for index, row in enumerate(body) if len(row.cells) < width}
    for index, count in short_rows.items():
        body[index] = Row(body[index].number, body[index].cells + [""] * (width - count))
    columns = [column_from_cells(cells) for cells in body_columns(grid, above[names:], body)]
    titles = [row for row in above[:names] if row.width < len(columns)]
    return Sheet(
        grid.source,
        [[row.cell(column) for column in range(len(columns))] for row in above],
        names,
        columns,
        date_column,
        [row.number for row in body],
        grid.delimiter,
        grid.sha256,
        grid.notes
        + skipped(grid.source, titles, "a title")
        + skipped(grid.source, [row for row in above[names + 1 :] if _has_values(row)], "part of the header")
        + skipped(grid.source, repeats, "a repeat of the header")
        + skipped(grid.source, footer, "a footer"),
        grid.form,
        short_rows,
        grid.ends_with_line or bool(footer),
    )


def _find_names(source: str, above: Sequence[Row], date_column: int, first: Row) -> int:
    """The index of the row that names the columns. Rows below it must not be data with a bad date."""
    counts = [len(row.filled) - bool(row.cell(date_column)) for row in above]
    if not any(counts):
        raise InputError(
            f"{source}, row {first.number}: no header above this row names a column of values. "
            "Add one, such as: date,SAP,BMW"
        )
    headed = [i for i, row in enumerate(above) if heads_dates(row.cell(date_column))]
    headed = [i for i in headed if counts[i] == max(counts[i:]) > 0]
    fullest = [i for i, count in enumerate(counts) if count == max(counts)]
    worded = [i for i in fullest if not _has_values(above[i])] or fullest
    labelled = [i for label in _NAME_ROWS for i in fullest if above[i].cell(date_column).lower() == label]
    unlabelled = (i for i in worded if not above[i].cell(date_column))
    names = headed[-1] if headed else labelled[0] if labelled else next(unlabelled, worded[-1])
    for index, row in enumerate(above):
        label = row.cell(date_column)
        # Some providers list settings, such as "Decimals;5", below names that have no heading for dates.
        is_setting = not headed and index < len(above) - 1 and re.fullmatch(r"\D+", label)
        if _STARTS_LIKE_DATE.match(label):
            is_data = index > names or _has_values(row)
        else:
            is_data = index > names and _has_values(row) and not is_setting
        if is_data:
            raise bad_date(source, row, date_column)
    return names


def _has_values(row: Row) -> bool:
    """Whether at least half of the cells after the first are numbers."""
    cells = [cell for cell in row.cells[1:] if cell not in MISSING]
    return bool(cells) and sum(map(is_number, cells)) >= len(cells) / 2


def sheet_from_frame(frame: pd.DataFrame, source: str) -> Sheet:
    """A DataFrame with dates in its index or in a column, with rows counted from 1."""
    if frame.empty:
        raise InputError(f"{source}: there is no data. Give one row for each date, and a column of values.")
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    levels = [level for level in levels if len(levels) > 1 or not _is_row_counter(level)]
    header = [
        [str(level.name or "") if depth == frame.columns.nlevels - 1 else "" for level in levels]
        + ["" if pd.isna(name) else str(name).strip() for name in frame.columns.get_level_values(depth)]
        for depth in range(frame.columns.nlevels)
    ]
    columns = [column_from_values(values) for values in (*levels, *(values for _, values in frame.items()))]
    notes = join_date_columns(source, header[-1], columns)
    headed = [i for i in range(len(columns)) if any(heads_dates(row[i]) for row in header)]
    headed = headed or [i for i, level in enumerate(levels) if isinstance(level, pd.PeriodIndex)]
    if headed and not any(_holds_dates(columns[i], True) for i in headed):
        stamps = columns[headed[0]].text
        if kind := stamp_kind(stamps[:50]):
            cells, note = restated(stamps, kind, source)
            columns[headed[0]] = Column(cells)
            notes += (note,)
    dated = (i for i in (*headed, *range(len(columns))) if _holds_dates(columns[i], i in headed))
    date_column = next(dated, headed[0] if headed else None)
    if date_column is None:
        raise InputError(
            f"{source}: neither the index ({frame.index.dtype}) nor a column holds dates. "
            'Give it a DatetimeIndex or a column named "date".'
        )
    rows = range(1, len(frame) + 1)
    return Sheet(source, header, len(header) - 1, columns, date_column, rows, None, digest(header, columns), notes)


def _is_row_counter(index: pd.Index) -> bool:
    return index.dtype.kind in "iuf" and not heads_dates(str(index.name))


def _holds_dates(column: Column, headed: bool) -> bool:
    return any(map(is_date, (column.text if headed else column.cells)[:20]))
