"""Dates that are spread over columns for the year, the month and perhaps the day."""

from collections.abc import Sequence
from dataclasses import replace

from jaxrisk.files.cells.cell_columns import Column
from jaxrisk.files.cells.date_parsing import MONTHS, is_date
from jaxrisk.files.cells.date_serials import from_period
from jaxrisk.files.cells.number_parsing import is_number
from jaxrisk.files.formats.cell_grid import Grid, Row
from jaxrisk.files.formats.size_limits import MOST_HEADER_ROWS
from jaxrisk.files.layout.price_bars import fold_heading

_YEAR = "year yr yyyy y jahr année año anno jaar rok år yıl год 年 년"
_MONTH = "month mon mo mm m monat mois mes mese maand miesiąc månad ay месяц 月 월"
_DAY = "day dd d date dayofmonth tag jour día giorno dag dzień gün день 日 일"
_YEAR_HEADINGS = frozenset(map(fold_heading, _YEAR.split()))
_MONTH_HEADINGS = frozenset(map(fold_heading, _MONTH.split()))
_DAY_HEADINGS = frozenset(map(fold_heading, _DAY.split()))
_SAMPLE_ROWS = 5


def with_joined_dates(grid: Grid) -> Grid:
    """The grid with full dates in the column of years, and the columns of months and days left blank."""
    for index, header in enumerate(grid.rows[:MOST_HEADER_ROWS]):
        if not _names_year(header.cells):
            continue
        below = grid.rows[index + 1 :]
        groups = _part_columns(header.cells, [row.cells for row in below[:_SAMPLE_ROWS]])
        if not groups:
            continue
        rows = [Row(row.number, _joined_row(row.cells, header.cells, groups)) for row in (header, *below)]
        note = _note(grid.source, header.cells, groups[0])
        return replace(grid, rows=grid.rows[:index] + rows, notes=(*grid.notes, note))
    return grid


def join_date_columns(source: str, headings: list[str], columns: list[Column]) -> tuple[str, ...]:
    """Joins the parts of dates among the columns of a DataFrame, in place. It returns the notes."""
    if not _names_year(headings):
        return ()
    sample = list(zip(*(column.text[:_SAMPLE_ROWS] for column in columns), strict=True))
    groups = _part_columns(headings, sample)
    if len(groups) != 1:
        return ()
    (group,) = groups
    year, *others = group
    note = _note(source, headings, group)
    parts = zip(*(columns[column].text for column in group), strict=True)
    columns[year] = Column([_joined(cells) for cells in parts])
    headings[year] = "date"
    for column in others:
        columns[column] = Column([""] * len(columns[year].cells))
        headings[column] = ""
    return (note,)


def _names_year(cells: Sequence[str]) -> bool:
    return any(fold_heading(cell) in _YEAR_HEADINGS for cell in cells if cell[:1].isalpha())


def _part_columns(headings: Sequence[str], sample: Sequence[Sequence[str]]) -> list[tuple[int, ...]]:
    """The columns of year, month and day, once for each date. There are none if the rows have full dates too."""
    fields = [fold_heading(heading) for heading in headings]
    years = [column for column, field in enumerate(fields) if field in _YEAR_HEADINGS]
    months = [column for column, field in enumerate(fields) if field in _MONTH_HEADINGS]
    days = [column for column, field in enumerate(fields) if field in _DAY_HEADINGS]
    if not years or len(months) != len(years) or len(days) not in (0, len(years)):
        return []
    parts = [years, months, days] if days else [years, months]
    groups = list(zip(*parts, strict=True))
    rows = [Row(0, list(cells)) for cells in sample]
    has_full_dates = any(is_date(cell) and not cell.isdigit() for row in rows for cell in row.cells)
    if has_full_dates:
        return []
    joined = [_joined([row.cell(column) for column in groups[0]]) for row in rows]
    return groups if any(map(is_date, joined)) else []


def _joined_row(cells: list[str], headings: list[str], groups: list[tuple[int, ...]]) -> list[str]:
    joined = list(cells)
    for group in groups:
        if max(group) >= len(cells):
            continue
        parts = [cells[column] for column in group]
        if cells == headings:
            date = "date"
        elif parts[0][:1].isdigit():
            date = _joined(parts)
        elif all(parts[1:]) and not any(map(is_number, cells)):  # a row of units
            date = ""
        else:
            continue
        for column in group:
            joined[column] = ""
        joined[group[0]] = date
    return joined


def _joined(parts: Sequence[str]) -> str:
    """The ISO date of a year, a month and perhaps a day. Bad parts give a bad date, for the reader to report."""
    year, month, *day = (part.removesuffix(".0") for part in parts)
    month = str(MONTHS.get(month.lower().rstrip("."), month)).zfill(2)
    if len(year) != 4:
        return " / ".join(parts)
    if day:
        return f"{year}-{month}-{day[0].zfill(2)}"
    return from_period(f"{year}-{month}") or f"{year}-{month}"


def _note(source: str, headings: Sequence[str], group: tuple[int, ...]) -> str:
    names = ", ".join(f'"{headings[column]}"' for column in group)
    if len(group) == 3:
        return f"{source}: took the dates from the columns {names}."
    return f"{source}: took the dates from the columns {names}, as the last days of their months."
