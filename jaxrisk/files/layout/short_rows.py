"""Rows with fewer cells than the header. They are read if what they lack is unused, and the rest is in place."""

from collections.abc import Collection

import numpy as np

from jaxrisk.errors import InputError, counted
from jaxrisk.files.cells.number_parsing import read_number
from jaxrisk.files.formats.cell_grid import CUT_SHORT_REMEDY, wrong_length
from jaxrisk.files.layout.dated_sheet import Sheet
from jaxrisk.files.layout.price_bars import BarColumns, bar_columns
from jaxrisk.notes import WarningNote

_NEIGHBOURS = 5
_SUSPECT_RATIO = 1.5


def check_short_rows(sheet: Sheet, used: Collection[int]) -> tuple[str, ...]:
    """Refuses a short row that may have lost a used cell, or part of one. It returns a note on the others."""
    if not sheet.short_rows:
        return ()
    for row, count in sheet.short_rows.items():
        if count <= max(used):
            raise _refusal(sheet, row)
    complete = np.setdiff1d(np.arange(len(sheet.row_numbers)), list(sheet.short_rows))
    bar = bar_columns(sheet.headings)
    for row in sheet.short_rows:
        neighbours = _neighbours(complete, row)
        if bar and _alone_breaks_bar(sheet, bar, row, neighbours):
            raise _refusal(sheet, row)
        if neighbours and any(_is_shifted(sheet, row, column, neighbours) for column in used):
            raise _refusal(sheet, row)
    first = sheet.row_numbers[next(iter(sheet.short_rows))]
    note = (
        f"{sheet.source}: read {counted(len(sheet.short_rows), 'short row')} as lacking only unused cells at the end "
        f"(first: row {first})."
    )
    if not len(complete):
        note = WarningNote(note)
    return (note, *_last_row_notes(sheet, used))


def _last_row_notes(sheet: Sheet, used: Collection[int]) -> tuple[str, ...]:
    """A download that was cut off may end within a number."""
    row = len(sheet.row_numbers) - 1
    column = max(used)
    if sheet.short_rows.get(row) != column + 1:
        return ()
    *above, cell = sheet.columns[column].text[-_NEIGHBOURS - 1 :]
    looks_cut = len(cell) < min((len(earlier) for earlier in above if earlier), default=0)
    if looks_cut and not sheet.ends_with_newline:
        raise _refusal(sheet, row)
    if looks_cut or not sheet.ends_with_newline:
        return (WarningNote(f'{sheet.place(column, row)}: the file ends at "{cell}". Check that it is not cut short.'),)
    return ()


def _neighbours(complete: np.ndarray, row: int) -> list[int]:
    """The nearest of the `complete` rows, on either side of `row`."""
    position = int(np.searchsorted(complete, row))
    return complete[max(position - _NEIGHBOURS, 0) : position + _NEIGHBOURS].tolist()


def _alone_breaks_bar(sheet: Sheet, bar: BarColumns, row: int, neighbours: list[int]) -> bool:
    return _breaks_bar(sheet, bar, row) and not any(_breaks_bar(sheet, bar, neighbour) for neighbour in neighbours)


def _breaks_bar(sheet: Sheet, bar: BarColumns, row: int) -> bool:
    """Whether the open or the close lies outside the day's range, under each decimal mark that fits."""
    low = _number(sheet, row, bar.low)
    high = _number(sheet, row, bar.high)
    outside = low > high
    for column in bar.within:
        value = _number(sheet, row, column)
        outside |= (value < low) | (value > high)
    fits = ~np.isnan(low + high)
    return bool(fits.any() and outside[fits].all())


def _is_shifted(sheet: Sheet, row: int, column: int, neighbours: list[int]) -> bool:
    """Whether a number is unlike those of its column, and more like those of a column to its right."""
    if column == sheet.date_column:
        return False
    from_its_column = _distance(sheet, row, column, neighbours, column)
    if from_its_column <= np.log(_SUSPECT_RATIO):
        return False
    later_columns = range(column + 1, len(sheet.columns))
    return any(_distance(sheet, row, column, neighbours, later) < from_its_column for later in later_columns)


def _distance(sheet: Sheet, row: int, column: int, neighbours: list[int], other: int) -> float:
    """The least log ratio between a cell and the neighbours' cells in the column `other`."""
    nearby = np.array([_number(sheet, neighbour, other) for neighbour in neighbours])
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.abs(np.log(np.abs(_number(sheet, row, column) / nearby)))
    return float(np.min(ratios[~np.isnan(ratios)], initial=np.inf))


def _number(sheet: Sheet, row: int, column: int) -> np.ndarray:
    """A cell's value under both decimal marks."""
    return np.array(read_number(sheet.columns[column].text[row]))


def _refusal(sheet: Sheet, row: int) -> InputError:
    return wrong_length(
        sheet.source, sheet.row_numbers[row], sheet.short_rows[row], len(sheet.columns), CUT_SHORT_REMEDY
    )
