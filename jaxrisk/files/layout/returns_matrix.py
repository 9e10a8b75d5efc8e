"""Numbers under named columns, with rows that may have dates, labels or neither: returns, or portfolios."""

import os
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.errors import InputError, listing
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.cells.number_parsing import is_number
from jaxrisk.files.formats.cell_grid import as_grid
from jaxrisk.files.formats.decoding import TextFile
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.formats.table_files import FrameFile, open_file
from jaxrisk.files.layout.date_column import is_dated
from jaxrisk.files.layout.date_parts import with_joined_dates
from jaxrisk.files.layout.dated_sheet import sheet_from_frame
from jaxrisk.files.layout.fast_csv import plain_sheet
from jaxrisk.files.layout.record_table import Table, normalise, table_from_frame, table_from_grid
from jaxrisk.files.layout.series_reader import SeriesFile, series_from_sheets
from jaxrisk.files.layout.series_selection import names_series
from jaxrisk.files.layout.side_by_side_tables import sheets_from_grid, split_sheet
from jaxrisk.files.layout.stacked_tables import first_table
from jaxrisk.notes import WarningNote

_LABEL = re.compile(
    r"(scenario|portfolio|path|draw|obs|observation|row|date|day|week|month|year|period)s?(_\w+)?|id|no\.?|#|datum|yyyymm(dd)?|time(stamp)?"
)
_SUMMARY = re.compile(
    r"(totals?|sum|summe|average|avg|mean|median|std\.? ?(dev)?|stdev|min|max|count):?", re.IGNORECASE
)
_FRACTION = re.compile(r"[-+]?0?[.,]\d+%?|-\d[\d.,]*%?")


@dataclass(frozen=True)
class Matrix:
    frame: pd.DataFrame
    """Floats, NaN where blank, by the rows' labels."""
    percent: frozenset[str]
    """The columns that carried % signs, and are already divided by 100."""
    place: Callable[[int], str]
    input: InputFile
    notes: tuple[str, ...]
    form: str


def open_matrix(data: Any, name: str, dialect: Dialect, *, dated: bool = True) -> Matrix:
    """A file, or a DataFrame or an array that messages call `name`. Unless `dated`, a date is only a label."""
    if isinstance(data, (str, os.PathLike)):
        return _from_file(Path(data), dialect, dated=dated)
    if not isinstance(data, (pd.DataFrame, pd.Series)) and getattr(data, "ndim", 0) != 2:
        raise InputError(f"{name} is a {type(data).__name__}. Give a DataFrame, a matrix or the path of a file.")
    frame = pd.DataFrame(data if isinstance(data, (pd.DataFrame, pd.Series)) else np.asarray(data), copy=False)
    if dated and _needs_dates(frame):
        with suppress(InputError):  # it may only have a column of labels called "name"
            sheets = split_sheet(sheet_from_frame(frame, name))
            return _from_series(series_from_sheets(sheets, dialect, as_written=True), None)
    labels = None if isinstance(frame.index, pd.RangeIndex) else frame.index.to_flat_index().astype(str)
    return _from_table(table_from_frame(frame.reset_index(drop=True), name, dialect), None, labels)


def _from_file(path: Path, dialect: Dialect, *, dated: bool) -> Matrix:
    file = open_file(path, lambda grid: any(map(is_number, grid.rows[len(grid.rows) // 2].cells)))
    if isinstance(file, FrameFile):
        matrix = open_matrix(file.frame, file.source, dialect)
        return replace(matrix, input=InputFile(file.source, file.sha256, path), form="Parquet")
    if dated and isinstance(file, TextFile) and (sheet := plain_sheet(file)):
        return _from_series(series_from_sheets([sheet], dialect, as_written=True), path)
    grid = first_table(as_grid(file))
    if dated and is_dated(joined := with_joined_dates(grid)):
        return _from_series(series_from_sheets(sheets_from_grid(joined), dialect, as_written=True), path)
    return _from_table(table_from_grid(grid, dialect, (), corner="row"), path)


def _needs_dates(frame: pd.DataFrame) -> bool:
    """Whether its rows may not be scenarios as they stand: it is long, or has fields, or several columns of dates."""
    headings = [str(each) for each in (*frame.columns, *frame.index.names)]
    if frame.columns.nlevels > 1 or any(map(names_series, headings)) or "OBS_VALUE" in headings:
        return True
    return sum("date" in heading.lower() for heading in headings) > 1


def _from_series(file: SeriesFile, path: Path | None) -> Matrix:
    labels = [name for name, values in file.frame.items() if _LABEL.fullmatch(normalise(name)) and _are_whole(values)]
    return Matrix(
        file.frame.drop(columns=labels),
        file.percent,
        lambda row: f"{file.source}, row {file.rows.iloc[row]}",
        InputFile(file.source, file.sha256, path),
        file.notes + tuple(f'{file.source}: took column "{name}" as a label.' for name in labels),
        file.form,
    )


def _from_table(table: Table, path: Path | None, index: pd.Index | None = None) -> Matrix:
    if not len(table):
        raise InputError(f"{table.source}: there are no rows below the header. Add some.")
    for heading in filter(_FRACTION.fullmatch, table.headings.values()):
        raise InputError(f'{table.source}: the header has the number "{heading}". Add a first row of names.')
    labels = [name for n, name in enumerate(table.columns) if _is_label(table, name, first=not n)]
    columns = [name for name in table.columns if name not in labels]
    for name in (name for name in labels if names_series(name) and len(set(table.text(name))) <= len(table) / 2):
        raise InputError(
            f'{table.source}: column "{name}" repeats names, as in a long table. Add dates, or give each a column.'
        )
    if not columns:
        raise InputError(f"{table.source}: no column holds numbers. Add one for each asset.")
    values = np.empty((len(table), len(columns)))
    for first in range(0, len(columns), 16):  # whole cache lines, and no second copy of it all
        values[:, first : first + 16] = np.stack([table.numbers(name) for name in columns[first : first + 16]]).T
    if labels:
        index = pd.Index(table.text(labels[0]))
    signed = [name for name in columns if table.has_percent_sign(name).any()]
    for name in signed:
        for row in np.flatnonzero(~table.has_percent_sign(name) & (np.abs(table.numbers(name)) > 0))[:1]:
            raise InputError(
                f'{table.place(row)}: "{table.headings[name]}" has no % sign, but its other values have one. '
                "Write them all the same way."
            )
    frame = pd.DataFrame(values, index, [table.headings[name] for name in columns], copy=False)
    notes = [_label_note(table, name) for name in labels if not _LABEL.fullmatch(name)]
    if count := _summary_rows(list(frame.index)) if labels else 0:
        footer = frame.index[-count:]
        note = f"{table.source}: skipped as a footer: {listing(footer)}."
        notes.append(note if all(map(_SUMMARY.fullmatch, footer)) else WarningNote(note))
        frame = frame.iloc[:-count]
    percent = frozenset(table.headings[name] for name in signed)
    return Matrix(
        frame, percent, table.place, InputFile(table.source, table.sha256, path), (*table.notes, *notes), table.form
    )


def _label_note(table: Table, name: str) -> str:
    """A warning if the column holds numbers, which could be meant as an asset's."""
    note = f'{table.source}: took column "{table.headings[name]}" as a label.'
    return WarningNote(note) if table.is_numeric(name) else note


def _summary_rows(labels: list[str]) -> int:
    """How many last rows are totals by name, or break the pattern of labels that number the others."""
    patterns = [re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", label)) for label in labels]
    usual, count = Counter(patterns).most_common(1)[0]
    numbered = "0" in usual and count > max(0.8 * len(labels), 10)
    ends = zip(labels[:0:-1], patterns[:0:-1], strict=True)
    return next(
        (n for n, (label, own) in enumerate(ends) if not _SUMMARY.fullmatch(label) and (own == usual or not numbered)),
        0,
    )


def _is_label(table: Table, name: str, *, first: bool) -> bool:
    """Words, a count of the rows, or whole numbers under a heading such as "year"."""
    named = bool(_LABEL.fullmatch(name))
    if not table.is_numeric(name):
        return named or not any(map(is_number, table.text(name)))
    if named:
        return all(cell.isdigit() or not is_number(cell) for cell in table.text(name))
    if not first or table.numbers(name)[0] not in (0, 1):
        return False  # before its cells are spelt out, which is slow for a DataFrame
    cells = table.text(name)
    return len(cells) > 2 and any(cells == [str(start + n) for n in range(len(cells))] for start in (0, 1))


def _are_whole(values: pd.Series) -> bool:
    return bool(((values % 1 == 0) & (values >= 0)).all() and values.any())
