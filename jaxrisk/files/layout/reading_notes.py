"""What a sheet says about its numbers, and what is said about how they were read."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxrisk.errors import listing
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.cells.repeated_cells import coded
from jaxrisk.files.layout.dated_sheet import Sheet
from jaxrisk.files.layout.price_bars import shaped_like_bar
from jaxrisk.files.layout.series_selection import Selection
from jaxrisk.notes import WarningNote

_PENCE = re.compile(r"\bGB[Xxp]\b|\b[Pp]ence\b|\d ?p$|\(p\)")
_CURRENCY_HEADING = re.compile(r"currency|ccy|crncy|curr?|units?|währung", re.IGNORECASE)
_SENTINEL = re.compile(r"-99+(?:\.9+)?")


def described(sheet: Sheet, selection: Selection, dates: np.ndarray, values: np.ndarray) -> str:
    cells = sheet.columns[next(iter(selection.columns.values()))].cells
    examples = [(sheet.columns[sheet.date_column].text[0], str(dates[0]))]
    examples += [
        (cell, f"{value:.15g}")
        for cell, value in zip(cells[:20], values[:, 0], strict=False)
        if cell and value == value
    ][:1]
    read = [f'"{cell}" is {value}' for cell, value in examples if cell.removesuffix(".0") != value]
    layout = ["long form"] if selection.keys else []
    return "; ".join([sheet.form, *layout, *read])


def in_pence(sheet: Sheet, origin: dict[str, int], keys: np.ndarray | None) -> frozenset[str]:
    """The series that a title, their header, their cells or a column of currencies marks as pence."""
    names, headings = list(origin), sheet.header[sheet.names]
    titles = [row[0] for row in sheet.header if not any(row[1:])]
    if any(map(_PENCE.search, titles)):
        return frozenset(names)
    marked = {
        name
        for name, column in origin.items()
        if headings[column] != "GBX" and any(_PENCE.search(row[column]) for row in sheet.header)  # GBX is also a ticker
    }
    currencies = [n for n, heading in enumerate(headings) if _CURRENCY_HEADING.fullmatch(heading)]
    if keys is None:
        marked |= {name for name, column in origin.items() if any(map(_PENCE.search, sheet.columns[column].cells[:20]))}
    for column in currencies + [origin[names[0]]] * (keys is not None):
        cells = sheet.columns[column].cells
        signs = set(filter(_PENCE.search, coded(cells).distinct))
        if signs:
            marked |= (
                set(names) if keys is None else {names[k] for k in np.unique(keys[[cell in signs for cell in cells]])}
            )
    return frozenset(marked)


def without_sentinels(sheet: Sheet, values: np.ndarray) -> tuple[str, ...]:
    """Blanks, in place, a number that the text above the header gives for a missing value."""
    titles = [" ".join(row) for row in sheet.header[: sheet.names]]
    found = {each for title in titles if "missing" in title.lower() for each in _SENTINEL.findall(title)}
    for sentinel in found:
        values[values == float(sentinel)] = np.nan
    return (f"{sheet.source}: took {listing(sorted(found))} as missing, as its title says.",) * bool(found)


def dotted_dates(sheet: Sheet, dates: np.ndarray, dialect: Dialect) -> tuple[str, ...]:
    cell = sheet.columns[sheet.date_column].text[0]
    overruled = dialect.date_order == "mdy" and re.match(r"\d\d?\.\d", cell) and pd.DatetimeIndex(dates).day.max() <= 12
    if not overruled:
        return ()
    note = f'{sheet.source}: dates with dots are day first, whatever date_order says: "{cell}" is {dates[0]}.'
    return (WarningNote(note),)


def similar_keys(source: str, names: Sequence[str]) -> tuple[str, ...]:
    """A warning of a long table's names that may be two spellings of one, which would split its history."""
    spellings: dict[str, str] = {}
    for name in names:
        folded = unicodedata.normalize("NFKC", name).casefold().replace("..", ".").rstrip(".")
        other = spellings.setdefault(folded, name)
        if other != name:
            note = f'{source}: "{other}" and "{name}" are read as two series. If they are one, spell them alike.'
            return (WarningNote(note),)
    return ()


def unnamed_bar(source: str, names: Sequence[str], values: np.ndarray) -> tuple[str, ...]:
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
