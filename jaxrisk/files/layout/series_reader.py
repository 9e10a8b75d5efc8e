"""Dated series, such as prices and yields, from a file or a DataFrame."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from jaxrisk.errors import InputError, counted
from jaxrisk.files.cells.cell_columns import Interpreter
from jaxrisk.files.cells.date_parsing import HISTORY_CENTURY, may_be_year_first, not_a_date
from jaxrisk.files.cells.dialect import DateOrder, DecimalMark, Dialect
from jaxrisk.files.cells.repeated_cells import coded
from jaxrisk.files.formats.cell_grid import Grid, as_grid
from jaxrisk.files.formats.decoding import TextFile
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.formats.size_limits import check_shape
from jaxrisk.files.formats.table_files import FrameFile, open_file
from jaxrisk.files.layout import sdmx
from jaxrisk.files.layout.date_column import is_dated
from jaxrisk.files.layout.date_parts import with_joined_dates
from jaxrisk.files.layout.dated_sheet import Sheet, sheet_from_frame
from jaxrisk.files.layout.fast_csv import plain_sheet
from jaxrisk.files.layout.reading_notes import (
    described,
    dotted_dates,
    in_pence,
    similar_keys,
    unnamed_bar,
    without_sentinels,
)
from jaxrisk.files.layout.series_selection import Selection, select
from jaxrisk.files.layout.short_rows import check_short_rows
from jaxrisk.files.layout.side_by_side_tables import sheets_from_grid, split_sheet
from jaxrisk.files.layout.stacked_tables import first_table
from jaxrisk.notes import WarningNote

_LAST_DATE = np.datetime64("2199-12-31")
_SUFFIXES = re.compile(
    r"^.*\.(xls.?|ods)#|(?<=.)(\.(csv|tsv|txt|dat|xls.?|ods|parquet|pq))?(\.(gz|zip))?$", re.IGNORECASE
)


@dataclass(frozen=True)
class SeriesFile:
    """The series of one file, with what messages and audit trails need to know about it.

    `captions` has the header cells above each column, and `rows` the file's (first) row for each date.
    The columns in `percent` carried % signs, and are already divided by 100.
    """

    source: str
    frame: pd.DataFrame
    captions: dict[str, tuple[str, ...]]
    rows: pd.Series
    percent: frozenset[str]
    sha256: str
    notes: tuple[str, ...]
    form: str
    """Its format and layout, and how a date and a number were read."""
    pence: frozenset[str]
    """The columns whose header or cells say that they are in pence."""


def read_series(
    path: str | os.PathLike[str], *, date_order: DateOrder | None = None, decimal: DecimalMark | None = None
) -> pd.DataFrame:
    """Read dated series from delimited text, a workbook or Parquet, or from a zip or gzip that holds one.

    The result has ascending dates as its index and one float64 column for each series, NaN where a value
    is missing. `date_order` and `decimal` settle 01/02/2024 and 1,234 where the file itself does not.
    Notes on how the file was read, such as the column taken, are in the result's `attrs["notes"]`.
    """
    file = load_series(Path(path).expanduser(), Dialect(date_order, decimal))
    if file.notes:
        file.frame.attrs["notes"] = file.notes
    return file.frame


def load_series(path: Path, dialect: Dialect) -> SeriesFile:
    """As `read_series`, with the file's captions, row numbers, digest and notes."""
    file = open_file(path, lambda grid: is_dated(tidied(grid)))
    return series_from_sheets(_sheets_of(file), dialect)


def tidied(grid: Grid) -> Grid:
    """The first table of a grid, with each date in one cell."""
    return with_joined_dates(first_table(grid))


def _sheets_of(file: TextFile | Grid | FrameFile) -> list[Sheet]:
    if isinstance(file, FrameFile):
        sheet = sheet_from_frame(file.frame, file.source)
        return split_sheet(replace(sheet, delimiter="", sha256=file.sha256, form="Parquet"))
    if isinstance(file, TextFile) and (plain := plain_sheet(file)):
        return [plain]
    return sheets_from_grid(tidied(as_grid(file)))


def series_from_frame(frame: pd.DataFrame | pd.Series, source: str) -> SeriesFile:
    """Check a DataFrame or Series as a file is checked. A Series without a name is named `source`."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(source if frame.name is None else frame.name)
    return series_from_sheets(split_sheet(sheet_from_frame(frame, source)), Dialect())


def open_series(
    data: "str | os.PathLike[str] | pd.DataFrame | pd.Series", name: str, dialect: Dialect
) -> tuple[SeriesFile, InputFile]:
    """A file, or a table that messages call `name`, with its record."""
    if isinstance(data, (pd.DataFrame, pd.Series)):
        path, file = None, series_from_frame(data, name)
    else:
        path = Path(data)
        file = load_series(path, dialect)
    return file, InputFile(file.source, file.sha256, path)


def series_from_sheets(sheets: Sequence[Sheet], dialect: Dialect, *, as_written: bool = False) -> SeriesFile:
    """The series of one file. With `as_written`, a lone wide sheet keeps every row, in order, even if dates repeat."""
    witnesses = [column for sheet in sheets for column in sheet.columns]
    interpreter = Interpreter(witnesses, dialect, sheets[0].delimiter, HISTORY_CENTURY)
    if len(sheets) == 1:
        return _series_from_sheet(sheets[0], interpreter, dialect, as_written=as_written)
    return _side_by_side([_series_from_sheet(sheet, interpreter, dialect, as_written=False) for sheet in sheets])


def _series_from_sheet(sheet: Sheet, interpreter: Interpreter, dialect: Dialect, *, as_written: bool) -> SeriesFile:
    every_row = np.arange(len(sheet.row_numbers))
    dates = _dates(sheet, interpreter, every_row)
    selection = select(sheet, dates, sheet.title or _SUFFIXES.sub("", sheet.source, count=1))
    origin = selection.columns
    notes = sheet.notes + selection.notes
    notes += check_short_rows(sheet, [sheet.date_column, *selection.keys, *origin.values()])
    values = np.empty((len(dates), len(origin)), order="F")
    for n, c in enumerate(origin.values()):
        values[:, n] = interpreter.numbers(sheet.columns[c], every_row, partial(sheet.place, c))
    notes += without_sentinels(sheet, values)
    notes += dotted_dates(sheet, dates, dialect)
    notes += unnamed_bar(sheet.source, list(origin), values)
    form = described(sheet, selection, dates, values)
    if selection.keys:
        (column,) = origin.values()
        keys, names = _keys(sheet, selection)
        notes += similar_keys(sheet.source, names)
        origin = dict.fromkeys(names, column)
        signed = np.unique(keys[sheet.columns[column].percent_signs()])
        percent = {names[k] for k in signed if _in_percent(sheet, column, values[:, 0], every_row[keys == k])}
    else:
        keys = np.zeros(len(dates), dtype=int)
        percent = {
            name
            for (name, column), series in zip(origin.items(), values.T, strict=True)
            if sheet.columns[column].cells and _in_percent(sheet, column, series, every_row)
        }

    day_of_row, numbers = pd.factorize(dates.view(np.int64), sort=True)
    if as_written and not selection.keys:
        table = values
        days = dates
        first = every_row
        if len(numbers) < len(dates):
            notes += (WarningNote(f"{sheet.source}: some dates repeat, and every row is kept."),)
    else:
        days = numbers.view(dates.dtype)
        first = _first_rows(day_of_row, len(numbers))
        table, repeats = _arrange(sheet, values, days, day_of_row, keys, list(origin))
        notes += repeats
    index = pd.DatetimeIndex(days.astype("datetime64[ns]"), name="date")
    return SeriesFile(
        source=sheet.source,
        frame=pd.DataFrame(table, index=index, columns=list(origin), copy=False),
        captions=_captions(sheet, origin, keys),
        rows=pd.Series([sheet.row_numbers[row] for row in first.tolist()], index=index, name="row"),
        percent=frozenset(percent),
        sha256=sheet.sha256,
        notes=notes,
        form=form,
        pence=in_pence(sheet, origin, keys if selection.keys else None),
    )


def _side_by_side(parts: list[SeriesFile]) -> SeriesFile:
    """The series of several tables, on all their dates."""
    source = parts[0].source
    names = pd.Index([name for part in parts for name in part.frame])
    if names.has_duplicates:
        raise InputError(
            f'{source}: two columns of dates have a series "{names[names.duplicated()][0]}" beside them. '
            "Name each column of values after its series."
        )
    rows = pd.concat([part.rows for part in parts]).groupby(level=0).first()
    check_shape(f"{source}, on the dates of all its series", len(rows), len(names))
    notes = [note for part in parts for note in part.notes]
    return replace(
        parts[0],
        frame=pd.concat([part.frame.reindex(rows.index) for part in parts], axis=1),
        captions={name: captions for part in parts for name, captions in part.captions.items()},
        rows=rows,
        percent=frozenset(name for part in parts for name in part.percent),
        notes=(
            *dict.fromkeys(notes),
            f"{source}: took each of {len(parts)} columns of dates for the values beside it.",
        ),
        pence=frozenset(name for part in parts for name in part.pence),
    )


def _captions(sheet: Sheet, origin: dict[str, int], keys: np.ndarray) -> dict[str, tuple[str, ...]]:
    if sdmx.value_column(sheet) is None:
        return {name: tuple(row[column] for row in sheet.header if row[column]) for name, column in origin.items()}
    first_rows = _first_rows(keys, len(origin)).tolist()
    return {name: sdmx.captions(sheet, name, row) for name, row in zip(origin, first_rows, strict=True)}


def _dates(sheet: Sheet, interpreter: Interpreter, every_row: np.ndarray) -> np.ndarray:
    column, place = sheet.columns[sheet.date_column], partial(sheet.place, sheet.date_column)
    dates = interpreter.dates(column, every_row, place)
    if len(bad := np.flatnonzero(np.isnat(dates) | (dates > _LAST_DATE))):
        raise InputError(f"{place(bad[0])}: {not_a_date(column.text[bad[0]])}")
    if may_be_year_first(column.text, dates):
        raise InputError(
            f'{place(0)}: "{column.text[0]}" may have the year first or last. Write years with four digits.'
        )
    return dates


def _keys(sheet: Sheet, selection: Selection) -> tuple[np.ndarray, list[str]]:
    """For long form, the index of each row's series, and the names in order of appearance."""
    parts = [sheet.columns[column].text for column in selection.keys]
    names = parts[0] if len(parts) == 1 else [".".join(row) for row in zip(*parts, strict=True)]
    cells = coded(names)
    if "" in cells.distinct:
        place = sheet.place(selection.keys[0], cells.index(""))
        raise InputError(f"{place}: the series has no name. Fill it in or remove the row.")
    return cells.codes, cells.distinct


def _in_percent(sheet: Sheet, column: int, values: np.ndarray, rows: np.ndarray) -> bool:
    """Whether a series carries % signs. With only some, its unit would be a guess."""
    cells = sheet.columns[column]
    if len(rows) == len(values) and "%" not in "".join(cells.cells):
        return False
    bare = (row for row in rows if abs(values[row]) > 0 and "%" not in cells.cells[row])
    if (row := next(bare, None)) is not None:
        raise InputError(
            f'{sheet.place(column, row)}: "{cells.text[row]}" has no % sign, but other values of this '
            "series have one. Write them all the same way."
        )
    return True


def _first_rows(codes: np.ndarray, count: int) -> np.ndarray:
    """For each code below `count`, the first row that has it; one past the last if none does."""
    first = np.full(count, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return first


def _arrange(
    sheet: Sheet,
    values: np.ndarray,
    days: np.ndarray,
    day_of_row: np.ndarray,
    keys: np.ndarray,
    names: list[str],
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Values by day and series, and a note of repeated rows, which must not contradict each other."""
    width = values.shape[1]
    if len(names) == width and len(days) == len(values):  # the usual case, which needs no merging
        in_order = bool((np.diff(day_of_row) > 0).all())
        return values if in_order else values[np.argsort(day_of_row)], ()
    check_shape(f"{sheet.source}, with a column for each series", len(days), len(names))
    series_a_day = len(names) // width  # 1 for a wide file, whose rows hold every series
    slots = day_of_row * series_a_day + keys
    first = _first_rows(slots, len(days) * series_a_day)
    table = np.concatenate([values, np.full((1, width), np.nan)])[first]
    repeats = np.flatnonzero(first[slots] != np.arange(len(slots)))
    for row in repeats:
        held = table[slots[row]]
        if len(clashes := np.flatnonzero(np.abs(held - values[row]) > 0)):
            column = clashes[0]
            earlier = np.flatnonzero((slots == slots[row]) & (values[:, column] == held[column]))[0]
            raise InputError(
                f'{sheet.source}, row {sheet.row_numbers[int(row)]}: "{names[keys[row] + column]}" is '
                f"{values[row, column]} on {days[day_of_row[row]]}, but {held[column]} on the same date in "
                f"row {sheet.row_numbers[int(earlier)]}. Keep one row for each date."
            )
        np.copyto(held, values[row], where=np.isnan(held))
    notes = tuple(
        f"{sheet.source}: merged {counted(len(repeats), 'row')} that repeated a date without conflict "
        f"(first: row {sheet.row_numbers[row]})."
        for row in repeats[:1]
    )
    return table.reshape(len(days), len(names)), notes
