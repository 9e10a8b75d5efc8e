"""From a workbook to the grid of one of its sheets."""

import datetime
import decimal
import io
import zipfile
from collections.abc import Callable
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from jaxrisk.errors import InputError, counted, listing, suggest
from jaxrisk.files.formats.cell_grid import Exact, Grid, Row, without_invisibles
from jaxrisk.files.formats.size_limits import check_size
from jaxrisk.files.formats.unpacking import RawFile
from jaxrisk.files.formats.xlsx_details import Markup
from jaxrisk.notes import WarningNote


def workbook_grid(file: RawFile, suits: Callable[[Grid], bool]) -> Grid:
    """The sheet that is named, or else the only visible one that has cells, or the only one that `suits`."""
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        sheets = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        names = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        if file.sheet is not None:
            names = [each.name for each in sheets if each.name.casefold() == file.sheet.casefold()]
            if not names:
                raise InputError(f"{file.source}: there is no such sheet. {suggest(file.sheet, workbook.sheet_names)}")
        grids = {name: grid for name in names if (grid := _grid(workbook, name, file)).rows}
    except PasswordError:
        raise InputError(f"{file.source}: the workbook has a password. Save a copy without one.") from None
    except (CalamineError, zipfile.BadZipFile, ParseError, KeyError) as error:
        raise InputError(f"{file.source}: the workbook cannot be read ({error}). Save it again, or as CSV.") from None
    if not grids:
        raise InputError(f"{file.source}: every cell is empty. Export or download the file again.")
    if len(grids) == 1:
        return next(iter(grids.values()))
    suited = [name for name, grid in grids.items() if suits(grid)]
    if len(suited) != 1:
        raise InputError(
            f"{file.source}: any of the sheets {listing(suited or grids, 10)} could be meant. "
            f'Name one, as in "{file.source}#{(suited or [*grids])[0]}".'
        )
    others = listing(f'"{name}"' for name in grids if name != suited[0])
    grid = grids[suited[0]]
    return replace(grid, notes=(f'{file.source}: took the sheet "{suited[0]}", not {others}.', *grid.notes))


def _grid(workbook: CalamineWorkbook, name: str, file: RawFile) -> Grid:
    markup = Markup(file.content, name, file.source)
    markup.check_size()
    sheet = workbook.get_sheet_by_name(name)
    check_size(file.source, sheet.total_height * sheet.total_width, "cells that must be read one by one")
    values: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (row, column), text in markup.errors().items():
        values[row][column] = text
    for row, column in markup.percentages():
        if row < len(values) and column < len(values[row]) and type(values[row][column]) in (int, float):
            values[row][column] = _percentage(values[row][column])
    margin = sheet.start[1] if sheet.start else 0
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        # A name or a date holds for all that it spans. A title does not, and a number must not count twice.
        value = values[top][left] if top < len(values) and left < len(values[top]) else ""
        for cells in (
            values[top : bottom + 1] if type(value) not in (int, float) and (left > margin or left == right) else ()
        ):
            cells[left : right + 1] = [value] * len(cells[left : right + 1])
    hidden = markup.hidden_rows()
    notes: tuple[str, ...] = ()
    if hidden:
        notes = (WarningNote(f"{file.source}: {counted(hidden, 'hidden row')} read like any other."),)
    rows = (Row(number, [_text(value) for value in cells[margin:]]) for number, cells in enumerate(values, 1))
    return Grid(
        file.source, [row for row in rows if any(row.cells)], "", file.sha256, notes, f'workbook, sheet "{name}"'
    )


def _text(value: Any) -> str:
    if isinstance(value, str):
        return without_invisibles(value).strip()
    if type(value) in (int, float):
        return Exact(repr(value).removesuffix(".0"))
    return value.isoformat()[:10] if isinstance(value, datetime.date) else str(value)


def _percentage(value: float) -> str:
    """Without a decimal mark, so that it is no evidence of how the sheet's text writes one."""
    sign, digits, exponent = decimal.Decimal(repr(value)).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{int(exponent) + 2}%"
