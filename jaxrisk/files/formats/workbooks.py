"""From a workbook to a grid for each of its sheets."""

import datetime
import decimal
import io
import zipfile
from typing import Any
from xml.etree.ElementTree import ParseError

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from jaxrisk.errors import InputError, counted, suggest
from jaxrisk.files.formats.cell_grid import Grid, NumberCell, Row, without_invisibles
from jaxrisk.files.formats.size_limits import check_size
from jaxrisk.files.formats.unpacking import RawFile
from jaxrisk.files.formats.xlsx_details import SheetXml, read_sheet_xml
from jaxrisk.notes import WarningNote

_NUMBER_TYPES = (int, float)


def read_sheets(file: RawFile) -> dict[str, Grid]:
    """By name, the sheet that the path names, or else every visible one that has cells."""
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        grids = {name: _grid(workbook, name, file) for name in _sheet_names(workbook, file)}
    except PasswordError:
        raise InputError(f"{file.source}: the workbook has a password. Save a copy without one.") from None
    except (CalamineError, zipfile.BadZipFile, ParseError, KeyError) as error:
        raise InputError(f"{file.source}: the workbook cannot be read ({error}). Save it again, or as CSV.") from None
    filled = {name: grid for name, grid in grids.items() if grid.rows}
    if not filled:
        raise InputError(f"{file.source}: every cell is empty. Export or download the file again.")
    return filled


def _sheet_names(workbook: CalamineWorkbook, file: RawFile) -> list[str]:
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if file.sheet is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = [sheet.name for sheet in sheets if sheet.name.casefold() == file.sheet.casefold()]
    if not names:
        raise InputError(f"{file.source}: there is no such sheet. {suggest(file.sheet, workbook.sheet_names)}")
    return names


def _grid(workbook: CalamineWorkbook, name: str, file: RawFile) -> Grid:
    xml = read_sheet_xml(file.content, name, file.source)
    xml.check_size()
    sheet = workbook.get_sheet_by_name(name)
    check_size(file.source, sheet.total_height * sheet.total_width, "cells that must be read one by one")

    values: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    first_column = sheet.start[1] if sheet.start else 0
    _restore_errors_and_percentages(values, xml)
    _fill_merged_cells(values, sheet, first_column)
    rows = []
    for number, row_values in enumerate(values, 1):
        cells = [_cell_text(value) for value in row_values[first_column:]]
        if any(cells):
            rows.append(Row(number, cells))

    notes: tuple[str, ...] = ()
    if hidden := xml.hidden_row_count():
        notes = (WarningNote(f"{file.source}: {counted(hidden, 'hidden row')} read like any other."),)
    return Grid(file.source, rows, delimiter="", sha256=file.sha256, notes=notes, form=f'workbook, sheet "{name}"')


def _restore_errors_and_percentages(values: list[list[Any]], xml: SheetXml) -> None:
    for (row, column), text in xml.error_cells().items():
        values[row][column] = text
    for row, column in xml.percent_cells():
        value = _value_at(values, row, column)
        if type(value) in _NUMBER_TYPES:
            values[row][column] = _percent_text(value)


def _fill_merged_cells(values: list[list[Any]], sheet: CalamineSheet, first_column: int) -> None:
    """A name or a date holds for all that it spans. A title does not, and a number must not count twice."""
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        value = _value_at(values, top, left)
        is_title = left <= first_column and left != right
        if is_title or type(value) in _NUMBER_TYPES:
            continue
        span = slice(left, right + 1)
        for row_values in values[top : bottom + 1]:
            row_values[span] = [value] * len(row_values[span])


def _value_at(values: list[list[Any]], row: int, column: int) -> Any:
    if row < len(values) and column < len(values[row]):
        return values[row][column]
    return ""


def _cell_text(value: Any) -> str:
    if isinstance(value, str):
        return without_invisibles(value).strip()
    if type(value) in _NUMBER_TYPES:
        return NumberCell(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return str(value)


def _percent_text(value: float) -> str:
    """The text has no decimal mark, so that it is no evidence of how the sheet's other text writes one."""
    is_negative, digits, exponent = decimal.Decimal(repr(value)).as_tuple()
    sign = "-" if is_negative else ""
    mantissa = "".join(map(str, digits))
    return f"{sign}{mantissa}e{int(exponent) + 2}%"
