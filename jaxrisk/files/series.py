"""Dated series, such as prices and yields, from a file or a DataFrame."""

import os
import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from jaxrisk.errors import InputError, counted
from jaxrisk.files.coded import coded
from jaxrisk.files.columns import Interpreter
from jaxrisk.files.date_column import is_dated
from jaxrisk.files.dates import HISTORY_CENTURY, may_be_year_first, not_a_date
from jaxrisk.files.dialect import DateOrder, DecimalMark, Dialect
from jaxrisk.files.grid import Grid, as_grid
from jaxrisk.files.limits import check_shape
from jaxrisk.files.opening import FrameFile, open_file
from jaxrisk.files.plain import plain_sheet
from jaxrisk.files.provenance import Input
from jaxrisk.files.remarks import described, dotted_dates, in_pence, without_sentinels
from jaxrisk.files.selection import select
from jaxrisk.files.sheet import Sheet, sheet_from_frame, sheet_from_grid
from jaxrisk.files.text import TextFile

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
    return series_from_sheet(sheet_of(open_file(path, is_dated)), dialect)


def sheet_of(file: TextFile | Grid | FrameFile) -> Sheet:
    if isinstance(file, FrameFile):
        return replace(sheet_from_frame(file.frame, file.source), delimiter="", sha256=file.sha256, form="Parquet")
    return (isinstance(file, TextFile) and plain_sheet(file)) or sheet_from_grid(as_grid(file))


def series_from_frame(frame: pd.DataFrame | pd.Series, source: str) -> SeriesFile:
    """Check a DataFrame or Series as a file is checked. A Series without a name is named `source`."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(source if frame.name is None else frame.name)
    return series_from_sheet(sheet_from_frame(frame, source), Dialect())


def open_series(
    data: "str | os.PathLike[str] | pd.DataFrame | pd.Series", name: str, dialect: Dialect
) -> tuple[SeriesFile, Input]:
    """A file, or a table that messages call `name`, with its record."""
    if isinstance(data, (pd.DataFrame, pd.Series)):
        path, file = None, series_from_frame(data, name)
    else:
        path = Path(data)
        file = load_series(path, dialect)
    return file, Input(file.source, file.sha256, path)


def series_from_sheet(sheet: Sheet, dialect: Dialect, *, as_written: bool = False) -> SeriesFile:
    """With `as_written`, a wide sheet keeps every row, in its order, even where dates repeat."""
    interpreter = Interpreter(sheet.columns, dialect, sheet.delimiter, HISTORY_CENTURY)
    every_row = np.arange(len(sheet.row_numbers))
    dates = _dates(sheet, interpreter, every_row)
    selection = select(sheet, dates, _SUFFIXES.sub("", sheet.source, count=1))
    origin = selection.columns
    values = np.empty((len(dates), len(origin)), order="F")
    for n, c in enumerate(origin.values()):
        values[:, n] = interpreter.numbers(sheet.columns[c], every_row, partial(sheet.place, c))
    notes = sheet.notes + selection.notes + without_sentinels(sheet, values) + dotted_dates(sheet, dates, dialect)
    form = described(sheet, selection, dates, values)
    if selection.key is None:
        keys = np.zeros(len(dates), dtype=int)
        percent = {
            name
            for (name, column), series in zip(origin.items(), values.T, strict=True)
            if sheet.columns[column].cells and _in_percent(sheet, column, series, every_row)
        }
    else:
        (column,) = origin.values()
        keys, names = _keys(sheet, selection.key)
        origin = dict.fromkeys(names, column)
        signed = np.unique(keys[sheet.columns[column].percent_signs()])
        percent = {names[k] for k in signed if _in_percent(sheet, column, values[:, 0], every_row[keys == k])}

    day_of_row, numbers = pd.factorize(dates.view(np.int64), sort=True)
    days, first = numbers.view(dates.dtype), _first_rows(day_of_row, len(numbers))
    if as_written and selection.key is None:
        repeats = (f"{sheet.source}: some dates repeat, and every row is kept.",) * (len(days) < len(dates))
        table, days, first = values, dates, every_row
    else:
        table, repeats = _arrange(sheet, values, days, day_of_row, keys, list(origin))
    index = pd.DatetimeIndex(days.astype("datetime64[ns]"), name="date")
    return SeriesFile(
        source=sheet.source,
        frame=pd.DataFrame(table, index=index, columns=list(origin), copy=False),
        captions={name: tuple(row[c] for row in sheet.header if row[c]) for name, c in origin.items()},
        rows=pd.Series([sheet.row_numbers[row] for row in first.tolist()], index=index, name="row"),
        percent=frozenset(percent),
        sha256=sheet.sha256,
        notes=notes + repeats,
        form=form,
        pence=in_pence(sheet, origin, None if selection.key is None else keys),
    )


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


def _keys(sheet: Sheet, column: int) -> tuple[np.ndarray, list[str]]:
    """For long form, the index of each row's series, and the names in order of appearance."""
    cells = coded(sheet.columns[column].text)
    if "" in cells.distinct:
        raise InputError(
            f"{sheet.place(column, cells.index(''))}: the series has no name. Fill it in or remove the row."
        )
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
