"""Notes and warnings on how the series of a sheet were read."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxrisk.errors import listing
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.layout.dated_sheet import Sheet
from jaxrisk.files.layout.price_bars import shaped_like_bar
from jaxrisk.files.layout.series_selection import Selection
from jaxrisk.notes import WarningNote

_SENTINEL = re.compile(r"-99+(?:\.9+)?")
_SAMPLE_ROWS = 20


def describe_form(sheet: Sheet, selection: Selection, dates: np.ndarray, values: np.ndarray) -> str:
    """The file's format and layout, and how its first date and number were read, where that is not plain."""
    first_date = sheet.columns[sheet.date_column].text[0]
    examples = [(first_date, str(dates[0]))]
    first_column = sheet.columns[next(iter(selection.columns.values()))]
    for cell, value in zip(first_column.cells[:_SAMPLE_ROWS], values[:, 0], strict=False):
        if cell and not np.isnan(value):
            examples.append((cell, f"{value:.15g}"))
            break
    parts = [sheet.form]
    if selection.keys:
        parts.append("long form")
    parts += [f'"{cell}" is {reading}' for cell, reading in examples if cell.removesuffix(".0") != reading]
    return "; ".join(parts)


def blank_sentinels(sheet: Sheet, values: np.ndarray) -> tuple[str, ...]:
    """Blanks, in place, a number that the text above the header gives for a missing value. It returns the notes."""
    sentinels: set[str] = set()
    for row in sheet.header[: sheet.heading_row]:
        title = " ".join(row)
        if "missing" in title.lower():
            sentinels.update(_SENTINEL.findall(title))
    if not sentinels:
        return ()
    for sentinel in sentinels:
        values[values == float(sentinel)] = np.nan
    return (f"{sheet.source}: took {listing(sorted(sentinels))} as missing, as its title says.",)


def dotted_date_warnings(sheet: Sheet, dates: np.ndarray, dialect: Dialect) -> tuple[str, ...]:
    """A warning where dates such as 01.02.2024 were read day first, though the user asked for month first."""
    cell = sheet.columns[sheet.date_column].text[0]
    if dialect.date_order != "mdy" or not re.match(r"\d\d?\.\d", cell):
        return ()
    proves_day_first = pd.DatetimeIndex(dates).day.max() > 12
    if proves_day_first:
        return ()
    note = f'{sheet.source}: dates with dots are day first, whatever date_order says: "{cell}" is {dates[0]}.'
    return (WarningNote(note),)


def similar_name_warnings(source: str, names: Sequence[str]) -> tuple[str, ...]:
    """A warning of a long table's names that may be two spellings of one, which would split its history."""
    spellings: dict[str, str] = {}
    for name in names:
        folded = unicodedata.normalize("NFKC", name).casefold().replace("..", ".").rstrip(".")
        other = spellings.setdefault(folded, name)
        if other != name:
            note = f'{source}: "{other}" and "{name}" are read as two series. If they are one, spell them alike.'
            return (WarningNote(note),)
    return ()


def price_bar_warnings(source: str, names: Sequence[str], values: np.ndarray) -> tuple[str, ...]:
    """A warning of series that may be the fields of one price, under headings that are not known."""
    fields = shaped_like_bar(names, values)
    if not fields:
        return ()
    quoted = listing(f'"{name}"' for name in fields)
    note = (
        f"{source}: the columns {quoted} look like the open, high, low and close of one price, but each is read as a "
        'series. If they are, head them "Open", "High", "Low" and "Close".'
    )
    return (WarningNote(note),)
