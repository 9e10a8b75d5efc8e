"""Dated series, such as prices and yields, from a file or a DataFrame."""

import os
from dataclasses import replace
from pathlib import Path

import pandas as pd

from jaxrisk.files.cells.dialect import DateOrder, DecimalMark, Dialect
from jaxrisk.files.formats.cell_grid import Grid
from jaxrisk.files.formats.decoding import TextFile
from jaxrisk.files.formats.delimited_text import as_grid
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.formats.table_files import ParquetFile, open_file
from jaxrisk.files.layout.date_column import is_dated
from jaxrisk.files.layout.date_parts import with_joined_dates
from jaxrisk.files.layout.dated_sheet import Sheet
from jaxrisk.files.layout.fast_csv import fast_sheet
from jaxrisk.files.layout.frame_sheet import sheet_from_frame
from jaxrisk.files.layout.series_file import SeriesFile
from jaxrisk.files.layout.sheet_series import series_from_sheets
from jaxrisk.files.layout.side_by_side_tables import sheets_from_grid, split_sheet
from jaxrisk.files.layout.stacked_tables import first_table


def read_series(
    path: str | os.PathLike[str], *, date_order: DateOrder | None = None, decimal: DecimalMark | None = None
) -> pd.DataFrame:
    """Read dated series from delimited text, a workbook or Parquet, or from a zip or gzip that holds one.

    The table may have a column for each series, a row for each date and ticker, or price bars, of which the close
    is taken. Its encoding, delimiter, header and footer are found from its contents.

    Args:
        path: the file. `book.xlsx#Prices` names a sheet.
        date_order: "dmy" or "mdy", for dates such as 01/02/2024 in a file that does not itself prove the order.
        decimal: "." or ",", for numbers such as 1,234 in a file that does not itself prove the decimal mark.

    Returns:
        A DataFrame (dates, series) of float64, with ascending dates as its index and NaN where a value is missing.
        Values are in the file's units, but one with a % sign is divided by 100. Notes on how the file was read,
        such as the column taken, are in `attrs["notes"]` if there are any.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("prices.csv").write_text("Datum;SAP;Bund\\n31.01.2024;1.160,50;2,25%\\n30.01.2024;1.158,00;\\n")
        >>> jaxrisk.read_series("prices.csv")
                       SAP    Bund
        date
        2024-01-30  1158.0     NaN
        2024-01-31  1160.5  0.0225
    """
    file = load_series(Path(path).expanduser(), Dialect(date_order, decimal))
    if file.notes:
        file.frame.attrs["notes"] = file.notes
    return file.frame


def load_series(path: Path, dialect: Dialect) -> SeriesFile:
    """Read a file as `read_series` does, and keep its captions, row numbers, digest and notes."""
    file = open_file(path, lambda grid: is_dated(_tidied(grid)))
    return series_from_sheets(_sheets_of(file), dialect)


def series_from_frame(frame: pd.DataFrame | pd.Series, source: str) -> SeriesFile:
    """Check a DataFrame or Series as a file is checked. A Series without a name is named `source`."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(source if frame.name is None else frame.name)
    sheets = split_sheet(sheet_from_frame(frame, source))
    return series_from_sheets(sheets, Dialect())


def open_series(
    data: "str | os.PathLike[str] | pd.DataFrame | pd.Series", name: str, dialect: Dialect
) -> tuple[SeriesFile, InputFile]:
    """The series of a file, or of a table that messages call `name`, and their entry in the run's record."""
    if isinstance(data, (pd.DataFrame, pd.Series)):
        path = None
        file = series_from_frame(data, name)
    else:
        path = Path(data)
        file = load_series(path, dialect)
    return file, InputFile(file.source, file.sha256, path)


def _tidied(grid: Grid) -> Grid:
    """The first table of a grid, with each date in one cell."""
    return with_joined_dates(first_table(grid))


def _sheets_of(file: TextFile | Grid | ParquetFile) -> list[Sheet]:
    if isinstance(file, ParquetFile):
        sheet = sheet_from_frame(file.frame, file.source)
        return split_sheet(replace(sheet, delimiter="", sha256=file.sha256, form="Parquet"))
    if isinstance(file, TextFile):
        regular_sheet = fast_sheet(file)
        if regular_sheet is not None:
            return [regular_sheet]
    return sheets_from_grid(_tidied(as_grid(file)))
