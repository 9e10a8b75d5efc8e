"""The units that a sheet states for its series: percent and pence."""

import re

import numpy as np

from jaxrisk.errors import InputError
from jaxrisk.files.cells.repeated_cells import factorize
from jaxrisk.files.layout.dated_sheet import Sheet
from jaxrisk.files.layout.series_pivot import SeriesMap

_PENCE = re.compile(r"\bGB[Xxp]\b|\b[Pp]ence\b|\d ?p$|\(p\)")
_CURRENCY_HEADING = re.compile(r"currency|ccy|crncy|curr?|units?|währung", re.IGNORECASE)
_SAMPLE_ROWS = 20


def series_in_percent(sheet: Sheet, series: SeriesMap, values: np.ndarray) -> frozenset[str]:
    """The series whose cells carry % signs. `values` are (rows, selected columns)."""
    names = series.names
    in_percent = set()
    if series.is_long:
        column = series.columns[names[0]]
        for index in np.unique(series.series_of_row[sheet.columns[column].percent_signs()]):
            rows = np.flatnonzero(series.series_of_row == index)
            _require_percent_signs(sheet, column, values[:, 0], rows)
            in_percent.add(names[index])
    else:
        for index, (name, column) in enumerate(series.columns.items()):
            if "%" in "".join(sheet.columns[column].cells):
                _require_percent_signs(sheet, column, values[:, index], np.arange(len(values)))
                in_percent.add(name)
    return frozenset(in_percent)


def series_in_pence(sheet: Sheet, series: SeriesMap) -> frozenset[str]:
    """The series that a title, their header, their cells or a column of currencies marks as pence."""
    titles = [row[0] for row in sheet.header if not any(row[1:])]
    if any(map(_PENCE.search, titles)):
        return frozenset(series.names)
    by_header = {name for name, column in series.columns.items() if _header_says_pence(sheet, column)}
    by_cells = _long_series_in_pence(sheet, series) if series.is_long else _wide_series_in_pence(sheet, series)
    return frozenset(by_header | by_cells)


def _require_percent_signs(sheet: Sheet, column: int, values: np.ndarray, rows: np.ndarray) -> None:
    """If only some values of a series had a % sign, its unit would be a guess. Zero needs none."""
    cells = sheet.columns[column]
    for row in rows:
        if abs(values[row]) > 0 and "%" not in cells.cells[row]:
            raise InputError(
                f'{sheet.place(column, row)}: "{cells.text[row]}" has no % sign, but other values of this '
                "series have one. Write them all the same way."
            )


def _header_says_pence(sheet: Sheet, column: int) -> bool:
    if sheet.headings[column] == "GBX":  # which is also a ticker
        return False
    return any(_PENCE.search(row[column]) for row in sheet.header)


def _wide_series_in_pence(sheet: Sheet, series: SeriesMap) -> set[str]:
    """A column of currencies holds for every series."""
    if any(_pence_cells(sheet, column) for column in _currency_columns(sheet)):
        return set(series.names)
    samples = {name: sheet.columns[column].cells[:_SAMPLE_ROWS] for name, column in series.columns.items()}
    return {name for name, cells in samples.items() if any(map(_PENCE.search, cells))}


def _long_series_in_pence(sheet: Sheet, series: SeriesMap) -> set[str]:
    """A row's currency or value holds for the series of that row."""
    names = series.names
    value_column = series.columns[names[0]]
    in_pence: set[str] = set()
    for column in (*_currency_columns(sheet), value_column):
        pence_cells = _pence_cells(sheet, column)
        if pence_cells:
            is_marked = [cell in pence_cells for cell in sheet.columns[column].cells]
            in_pence.update(names[index] for index in np.unique(series.series_of_row[is_marked]))
    return in_pence


def _currency_columns(sheet: Sheet) -> list[int]:
    return [column for column, heading in enumerate(sheet.headings) if _CURRENCY_HEADING.fullmatch(heading)]


def _pence_cells(sheet: Sheet, column: int) -> set[str]:
    return set(filter(_PENCE.search, factorize(sheet.columns[column].cells).distinct))
