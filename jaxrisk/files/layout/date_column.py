"""Finding the column of dates in a grid."""

import re
from dataclasses import replace

from jaxrisk.errors import InputError
from jaxrisk.files.cells.cell_columns import normalise
from jaxrisk.files.cells.date_parsing import is_date, not_a_date
from jaxrisk.files.cells.date_serials import from_serial, restated, stamp_kind
from jaxrisk.files.cells.number_parsing import is_number
from jaxrisk.files.formats.cell_grid import Grid, Row
from jaxrisk.notes import WarningNote

_DATE_HEADING = re.compile(
    r"((observation|trade|trading|price|business|as_?of)_?)?dates?"
    r"|datum|fecha|data|day|time|datetime|timestamp|(time_)?period|as_?of"
    r"|month|quarter|yyyymm(dd)?|(open_|unix_)time|date_?time(_utc)?"
    r"|time_period:.*|tarih|tanggal|dato|дата|日付|日期|날짜"
)


def with_dates(grid: Grid) -> Grid:
    """With day numbers or periods as dates: under a heading for dates, or in order in an unnamed first column."""
    sample, top = grid.rows[:: len(grid.rows) // 50 + 1], grid.rows[:50]
    headed = [column for row in top for column, cell in enumerate(row.cells) if heads_dates(cell)]
    columns = headed or [0]
    if _has_dates(grid):  # then only a column that mixes the two spellings needs any, or the periods of SDMX
        columns = [column for column in headed if any(is_date(row.cell(column)) for row in sample)]
        columns += [column for column in headed if any(row.cell(column).startswith("TIME_PERIOD") for row in top)]
    for column in dict.fromkeys(columns):
        if (kind := stamp_kind([row.cell(column) for row in sample])) is None:
            continue
        cells, note = restated([row.cell(column) for row in grid.rows], kind, grid.source)
        changed = [n for n, row in enumerate(grid.rows) if cells[n] != row.cell(column)]
        dates = [cells[n] for n in changed]
        first = grid.rows[changed[0]].cell(column)
        named = changed[0] > 0 and grid.rows[changed[0] - 1].cell(column)
        could_be_prices = named and is_number(first)
        if not headed and from_serial(first):  # only their order says that these numbers are dates
            note = WarningNote(note)
        if headed or (not could_be_prices and dates in (sorted(dates), sorted(dates, reverse=True))):
            rows = list(grid.rows)
            for n in changed:
                rows[n] = Row(rows[n].number, [*rows[n].cells[:column], cells[n], *rows[n].cells[column + 1 :]])
            return replace(grid, rows=rows, notes=(*grid.notes, note))
    return grid


def is_dated(grid: Grid) -> bool:
    """Whether some column is mostly dates of any kind."""
    return _has_dates(with_dates(grid))


def _has_dates(grid: Grid) -> bool:
    """Whether some column is mostly dates that could be nothing else."""
    sample = grid.rows[:: len(grid.rows) // 50 + 1]
    counts = (sum(is_date(row.cell(column)) for row in sample) for column in range(max(row.width for row in sample)))
    return any(count > len(sample) / 4 for count in counts)


def find_date_column(grid: Grid) -> int:
    """The first column that is headed as dates and holds some, or else has about as many as any."""
    sample = grid.rows[:: len(grid.rows) // 50 + 1]
    counts = []
    for column in range(max(len(row.cells) for row in sample)):
        counts.append(sum(is_date(row.cell(column)) for row in sample))
        if counts[-1] and any(heads_dates(row.cell(column)) for row in grid.rows[:50]):
            return column
    if sum(count > 0 for count in counts) > 2 and max(counts) == 1:
        raise InputError(f"{grid.source}: the dates run across a row. Transpose it, to one row for each date.")
    if max(counts):
        return next(column for column, count in enumerate(counts) if count > max(counts) / 2)
    for header, row in zip(grid.rows, grid.rows[1:], strict=False):
        for column, cell in enumerate(header.cells):
            if heads_dates(cell):
                raise bad_date(grid.source, row, column)
    if len(grid.rows) == 1:
        raise InputError(f"{grid.source}: there are no rows below the header. Export the file again.")
    raise InputError(
        f"{grid.source}: no column holds dates. The file needs a header and then one row for each date, "
        "such as 2024-01-31, with commas, semicolons or tabs between the cells."
    )


def heads_dates(cell: str) -> bool:
    return _DATE_HEADING.fullmatch(normalise(cell)) is not None


def bad_date(source: str, row: Row, column: int) -> InputError:
    return InputError(f"{source}, row {row.number}, column {column + 1}: {not_a_date(row.cell(column))}")
