"""Tables side by side, each with a column of dates, as in Date,SAP,Date,BMW."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxrisk.errors import InputError
from jaxrisk.files.cells.ambiguous_cells import MISSING
from jaxrisk.files.cells.cell_columns import Column
from jaxrisk.files.cells.date_parsing import is_date
from jaxrisk.files.cells.date_serials import date_notation
from jaxrisk.files.cells.number_parsing import is_number
from jaxrisk.files.formats.cell_grid import Grid, Row
from jaxrisk.files.formats.size_limits import MOST_HEADER_ROWS
from jaxrisk.files.layout.date_column import heads_dates
from jaxrisk.files.layout.dated_sheet import Sheet
from jaxrisk.files.layout.frame_sheet import convert_to_iso_dates
from jaxrisk.files.layout.grid_sheet import sheet_from_grid
from jaxrisk.files.layout.price_bars import fold_heading

_DATE_WORD = re.compile(r"(?<![a-z])(dates?|datum|fecha)", re.IGNORECASE)


class Block(NamedTuple):
    """The columns of one of the tables, its dates among them."""

    date_column: int
    columns: range


def grid_blocks(grid: Grid) -> tuple[int, list[Block]]:
    """The index of the header and the tables under it, or no tables if there is only one."""
    rows = grid.rows
    first = next((index for index, row in enumerate(rows[:MOST_HEADER_ROWS]) if _is_record(row)), 0)
    for index in _header_candidates(rows[:first]):
        headings = rows[index].cells
        first_cells = [_first_filled(rows, first, column) for column in range(len(headings))]
        blocks = _find_blocks(headings, first_cells)
        if blocks:
            return index, blocks
    return 0, []


def sheets_from_grid(grid: Grid) -> list[Sheet]:
    """A sheet for each of the tables that stand side by side, which is usually one."""
    header, blocks = grid_blocks(grid)
    dates = [[row.cell(block.date_column) for row in grid.rows[header + 1 :]] for block in blocks]
    if not blocks or _is_one_table(grid.rows[header].cells, blocks, dates):
        return [sheet_from_grid(grid)]
    previous, last = grid.rows[-2:]
    if not grid.ends_with_newline and len(last.cells) < len(previous.cells) and _is_record(last):
        raise InputError(
            f"{grid.source}, row {last.number}: the file ends within this row, which has fewer cells than the one "
            "above. It may be cut short: complete it, with a delimiter for each empty cell."
        )
    titles = _titles(grid.rows[:header], blocks)
    return [
        _grid_sheet(grid, header, block, title, is_last=block == blocks[-1])
        for block, title in zip(blocks, titles, strict=True)
    ]


def split_sheet(sheet: Sheet) -> list[Sheet]:
    """A sheet for each of the tables that stand side by side in the sheet of a DataFrame."""
    headings = sheet.headings
    first_cells = []
    for heading, column in zip(headings, sheet.columns, strict=True):
        cells = column.text if _DATE_WORD.search(heading) else column.cells  # spelling out numbers is slow
        first_cells.append(next((cell for cell in cells if cell not in MISSING), ""))
    blocks = _find_blocks(headings, first_cells)
    dates = [list(sheet.columns[block.date_column].text) for block in blocks]
    if not blocks or _is_one_table(headings, blocks, dates):
        return [sheet]
    return [_frame_sheet(sheet, block) for block in blocks]


def _header_candidates(above: list[Row]) -> list[int]:
    """The last row with a heading for dates, as a row of units may follow it, or else every row from the last."""
    indices = list(reversed(range(len(above))))
    for index in indices:
        if len(above[index].filled) > 1 and any(map(_names_dates, above[index].cells)):
            return [index]
    return indices


def _names_dates(heading: str) -> bool:
    return heads_dates(heading) or _DATE_WORD.search(heading) is not None


def _is_record(row: Row) -> bool:
    """Whether a row has a number beside a date of any kind."""
    if len(row.filled) < 2:
        return False
    if is_date(row.filled[0]) or date_notation(row.filled[:1]):
        return True
    return is_number(row.filled[0]) and is_date(row.filled[1])


def _first_filled(rows: list[Row], start: int, column: int) -> str:
    cells = (rows[index].cell(column) for index in range(start, len(rows)))
    return next((cell for cell in cells if cell not in MISSING), "")


def _find_blocks(headings: Sequence[str], first_cells: Sequence[str]) -> list[Block]:
    """Each column of dates with the values after it, or each with those before it."""
    dated = [column for column, cell in enumerate(first_cells) if _starts_dates(headings, column, cell)]
    if len(dated) < 2:
        return []
    if not any(headings[: dated[0]]):
        edges = [*dated, len(headings)]
    elif not any(headings[dated[-1] + 1 :]):
        edges = [0, *(column + 1 for column in dated)]
    else:
        return []
    blocks = [Block(column, range(start, stop)) for column, (start, stop) in zip(dated, pairwise(edges), strict=True)]
    for block in blocks:
        if not any(headings[column] or first_cells[column] for column in _value_columns(block)):
            return []
    # A column such as "expiry" holds dates too, but not those of the values beside it.
    qualifiers = {_qualifier(headings, block) for block in blocks}
    return blocks if len(qualifiers) == 1 else []


def _starts_dates(headings: Sequence[str], column: int, cell: str) -> bool:
    """Digits alone, such as 45322, need a heading that can only be for dates. DAY and DATA are also tickers."""
    heading = headings[column]
    if is_number(cell):
        is_repeated = heads_dates(heading) and headings.count(heading) > 1
        if not is_repeated and not _DATE_WORD.search(heading):
            return False
    return is_date(cell) or date_notation([cell]) is not None


def _value_columns(block: Block) -> list[int]:
    return [column for column in block.columns if column != block.date_column]


def _value_headings(headings: Sequence[str], block: Block) -> list[str]:
    return [headings[column] for column in _value_columns(block) if headings[column]]


def _qualifier(headings: Sequence[str], block: Block) -> str:
    """What the heading of a block's dates says, beyond "date", a number and the name of a series."""
    names = _value_headings(headings, block)
    heading = headings[block.date_column]
    if not names or heads_dates(heading):
        return ""
    name_words = {word for name in names for word in _split_words(name)}
    words = [word for word in _split_words(heading) if word not in name_words]
    return "".join(word for word in words if not heads_dates(word) and word != "unnamed")


def _split_words(heading: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", _DATE_WORD.sub(r" \1 ", heading).lower())


def _is_one_table(headings: Sequence[str], blocks: list[Block], dates: list[list[str]]) -> bool:
    """Whether the dates only repeat, between columns whose names all differ."""
    names = [_value_headings(headings, block) for block in blocks]
    all_names = [fold_heading(name) for block_names in names for name in block_names]
    if not all(names) or len(set(all_names)) < len(all_names):
        return False
    return any(map(is_date, dates[0])) and all(block_dates == dates[0] for block_dates in dates)


def _titles(above: list[Row], blocks: list[Block]) -> list[str]:
    """The name above each block, from the last row that has a different one for each."""
    for row in reversed(above):
        names = [_first_text(row, block) for block in blocks]
        if all(names) and len(set(names)) == len(names):
            return names
    return [""] * len(blocks)


def _first_text(row: Row, block: Block) -> str:
    for column in block.columns:
        if row.cell(column):
            return row.cell(column)
    return ""


def _grid_sheet(grid: Grid, header: int, block: Block, title: str, *, is_last: bool) -> Sheet:
    start = block.columns.start
    stop = None if is_last else block.columns.stop
    rows = [Row(row.number, row.cells[start:stop]) for row in grid.rows]
    above = [row for row in rows[:header] if row.filled]
    headings = _block_headings(rows[header].cells, block.date_column - start, title)
    body = [row for row in rows[header + 1 :] if any(cell not in MISSING for cell in row.cells)]
    block_grid = replace(grid, rows=[*above, Row(rows[header].number, headings), *body])
    return replace(sheet_from_grid(block_grid), title=title)


def _block_headings(cells: list[str], date_column: int, title: str) -> list[str]:
    """The dates are headed "date". Values without a heading take the name above the dates, or else the title."""
    headings = list(cells)
    values_are_named = any(headings[:date_column] + headings[date_column + 1 :])
    if not values_are_named:
        above_dates = headings[date_column]
        value_column = 1 if date_column == 0 else 0
        headings[value_column] = title if heads_dates(above_dates) else above_dates
    headings[date_column] = "date"
    return headings


def _frame_sheet(sheet: Sheet, block: Block) -> Sheet:
    columns = [sheet.columns[column] for column in block.columns]
    filled = [[cell not in MISSING for cell in column.text] for column in columns]
    rows = np.flatnonzero(np.any(filled, axis=0))
    columns = [_rows_of(column, rows) for column in columns]
    date_column = block.date_column - block.columns.start
    notes = sheet.notes + convert_to_iso_dates(sheet.source, columns, date_column)
    return replace(
        sheet,
        header=[[row[column] for column in block.columns] for row in sheet.header],
        columns=columns,
        date_column=date_column,
        notes=notes,
        row_numbers=[sheet.row_numbers[row] for row in rows.tolist()],
    )


def _rows_of(column: Column, rows: np.ndarray) -> Column:
    cells = [column.cells[row] for row in rows.tolist()] if column.cells else ()
    return Column(cells, None if column.exact is None else column.exact[rows])
