"""From a grid to a sheet: finding the header, the dated rows and the footer."""

import re
from collections.abc import Sequence

from jaxrisk.errors import InputError
from jaxrisk.files.cells.ambiguous_cells import MISSING
from jaxrisk.files.cells.cell_columns import column_from_cells
from jaxrisk.files.cells.date_parsing import date_readings, is_date
from jaxrisk.files.cells.number_parsing import is_number
from jaxrisk.files.formats.cell_grid import Grid, Row, body_columns, skipped_notes
from jaxrisk.files.layout.date_column import bad_date, find_date_column, heads_dates, with_iso_dates
from jaxrisk.files.layout.dated_sheet import Sheet

_SUMMARY = re.compile(
    r"(total|sum|count|average|avg|mean|median|min|max|high|low|std|rows|records|source|notes?"
    r"|minimum|maximum|highest|lowest|summe|mittelwert|generated|exported|copyright)\b|[#*©]",
    re.IGNORECASE,
)
_HEADING_ROW_LABELS = ("code", "name")
_STARTS_LIKE_DATE = re.compile(r"\d+([-/.]\d|[-/.]?$)")


def sheet_from_grid(grid: Grid) -> Sheet:
    """The rows from the first date to the last, under the header above them."""
    grid = with_iso_dates(grid)
    source = grid.source
    date_column = find_date_column(grid)
    dated = _dated_rows(grid, date_column)
    above = grid.rows[: dated[0]]
    body = grid.rows[dated[0] : dated[-1] + 1]
    footer = grid.rows[dated[-1] + 1 :]

    heading_row = _find_heading_row(source, above, date_column, body[0])
    _refuse_data_in_header(source, above, date_column, heading_row)
    _refuse_data_in_footer(source, footer, date_column)
    headings = above[heading_row].cells
    repeated_headers = [row for row in body if row.cells == headings]
    body = [row for row in body if row.cells != headings]
    if len(body) > len(dated):
        undated = next(row for row in body if not is_date(row.cell(date_column)))
        raise bad_date(source, undated, date_column)

    short_rows = _pad_short_rows(body, width=max(row.width for row in above[heading_row:]))
    columns = [column_from_cells(cells) for cells in body_columns(grid, above[heading_row:], body)]
    titles = [row for row in above[:heading_row] if row.width < len(columns)]
    numeric_header_rows = [row for row in above[heading_row + 1 :] if _has_values(row)]
    return Sheet(
        source=source,
        header=[[row.cell(column) for column in range(len(columns))] for row in above],
        heading_row=heading_row,
        columns=columns,
        date_column=date_column,
        row_numbers=[row.number for row in body],
        delimiter=grid.delimiter,
        sha256=grid.sha256,
        notes=(
            *grid.notes,
            *skipped_notes(source, titles, "a title"),
            *skipped_notes(source, numeric_header_rows, "part of the header"),
            *skipped_notes(source, repeated_headers, "a repeat of the header"),
            *skipped_notes(source, footer, "a footer"),
        ),
        form=grid.form,
        short_rows=short_rows,
        ends_with_newline=grid.ends_with_newline or bool(footer),
    )


def _dated_rows(grid: Grid, date_column: int) -> list[int]:
    """The indices of the rows that have a date. A date that stands alone above the header is a title."""
    readings = date_readings([row.cell(date_column) for row in grid.rows])
    dated = readings.readable.nonzero()[0].tolist()
    start = next((index for index in dated if len(grid.rows[index].filled) > 1), dated[0])
    while start - 1 in dated:
        start -= 1
    return dated[dated.index(start) :]


def _find_heading_row(source: str, above: Sequence[Row], date_column: int, first_dated: Row) -> int:
    """The index of the row that names the columns."""
    counts = _name_counts(above, date_column)
    if not any(counts):
        raise InputError(
            f"{source}, row {first_dated.number}: no header above this row names a column of values. "
            "Add one, such as: date,SAP,BMW"
        )
    if headed := _rows_with_date_heading(above, date_column):
        return headed[-1]
    fullest = [index for index, count in enumerate(counts) if count == max(counts)]
    for label in _HEADING_ROW_LABELS:
        for index in fullest:
            if above[index].cell(date_column).lower() == label:
                return index
    worded = [index for index in fullest if not _has_values(above[index])] or fullest
    unlabelled = [index for index in worded if not above[index].cell(date_column)]
    return unlabelled[0] if unlabelled else worded[-1]


def _name_counts(above: Sequence[Row], date_column: int) -> list[int]:
    """For each row, the number of filled cells outside the column of dates."""
    return [len(row.filled) - 1 if row.cell(date_column) else len(row.filled) for row in above]


def _rows_with_date_heading(above: Sequence[Row], date_column: int) -> list[int]:
    """The rows that have a heading for the dates, and name no fewer columns than any row below them."""
    counts = _name_counts(above, date_column)
    headed = [index for index, row in enumerate(above) if heads_dates(row.cell(date_column))]
    return [index for index in headed if counts[index] > 0 and counts[index] == max(counts[index:])]


def _refuse_data_in_header(source: str, above: Sequence[Row], date_column: int, heading_row: int) -> None:
    """A row above the first date may be data whose date is misspelt."""
    has_date_heading = bool(_rows_with_date_heading(above, date_column))
    for index, row in enumerate(above):
        label = row.cell(date_column)
        is_below_headings = index > heading_row
        if _STARTS_LIKE_DATE.match(label):
            is_data = is_below_headings or _has_values(row)
        else:
            # Some providers list settings, such as "Decimals;5", below names that have no heading for dates.
            is_setting = not has_date_heading and index < len(above) - 1 and re.fullmatch(r"\D+", label)
            is_data = is_below_headings and _has_values(row) and not is_setting
        if is_data:
            raise bad_date(source, row, date_column)


def _refuse_data_in_footer(source: str, footer: Sequence[Row], date_column: int) -> None:
    """A row below the last date may be data whose date is misspelt."""
    for row in footer:
        looks_like_data = _has_values(row) and not _SUMMARY.match(row.filled[0])
        if looks_like_data or _STARTS_LIKE_DATE.match(row.cell(date_column)):
            raise bad_date(source, row, date_column)


def _pad_short_rows(body: list[Row], width: int) -> dict[int, int]:
    """Pads, in place, the rows with fewer than `width` cells. It returns how many each had, by its index."""
    short_rows = {index: len(row.cells) for index, row in enumerate(body) if len(row.cells) < width}
    for index, count in short_rows.items():
        body[index] = Row(body[index].number, body[index].cells + [""] * (width - count))
    return short_rows


def _has_values(row: Row) -> bool:
    """Whether at least half of the cells after the first are numbers."""
    cells = [cell for cell in row.cells[1:] if cell not in MISSING]
    return bool(cells) and sum(map(is_number, cells)) >= len(cells) / 2
