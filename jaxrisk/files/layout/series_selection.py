"""Which columns of a sheet are series, and what they are called: wide, open/high/low/close or long."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import pandas as pd

from jaxrisk.errors import InputError, listing
from jaxrisk.files.cells.ambiguous_cells import MISSING
from jaxrisk.files.cells.cell_columns import Column
from jaxrisk.files.cells.date_parsing import date_readings, is_date
from jaxrisk.files.layout import sdmx
from jaxrisk.files.layout.dated_sheet import Sheet
from jaxrisk.files.layout.price_bars import bare, best_close, count_bar_fields, lists_fields

# Headings in lower case without punctuation. The first that is present is taken.
_KEYS = ("ticker", "symbol", "ric", "security", "instrument", "series", "seriesid", "id", "isin", "name")
_WORD = re.compile(r"(?!inf(inity)?$)[^\W\d_]|\d\d?:\d\d|\d{4}(-\d\d|-?q\d)$", re.IGNORECASE)


@dataclass(frozen=True)
class Selection:
    """The column of each series by name. In long form, `keys` are the columns that name each row's series."""

    columns: dict[str, int]
    keys: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()


def names_series(heading: str) -> bool:
    """Whether a heading, such as "Ticker", introduces the names of series."""
    return bare(heading) in _KEYS


def select(sheet: Sheet, dates: np.ndarray, stem: str) -> Selection:
    """The series in a sheet. `stem` names a series that has only a heading such as "Close"."""
    others = [column for column in range(len(sheet.columns)) if column != sheet.date_column]
    others = [column for column in others if _is_named(sheet, column)]
    observations = sdmx.value_column(sheet)
    if observations is not None and len(others) > 1:
        return _observations(sheet, observations, dates)
    key = _find_key(sheet, others, dates)
    if key is not None:
        return _long(sheet, [column for column in others if column != key], key, dates)
    for row in reversed(sheet.header):
        if lists_fields([row[column] for column in others]):
            return _closes(sheet, others, row, stem)
    return _wide(sheet, others, dates)


def _observations(sheet: Sheet, column: int, dates: np.ndarray) -> Selection:
    headings = sheet.header[sheet.names]
    keys = sdmx.key_columns(sheet, dates)
    note = f'{sheet.source}: took column "{headings[column]}"'
    if keys:
        note += " for each " + " and ".join(f'"{headings[key]}"' for key in keys)
    return Selection({headings[column]: column}, keys, (f"{note}, and no other.", *sdmx.attribute_notes(sheet)))


def _is_named(sheet: Sheet, column: int) -> bool:
    if sheet.header[sheet.names][column]:
        return True
    if sheet.columns[column].is_empty or (column == 0 and sheet.columns[column].counts_rows):
        return False
    raise InputError(f"{sheet.source}: column {column + 1} has values but no name. Name it or remove it.")


def _is_words(column: Column) -> bool:
    """Whether a column holds flags, labels or times, and not one number."""
    if column.exact is not None or not column.mostly(lambda cell: bool(_WORD.match(cell))):
        return False
    filled = set(column.cells) - MISSING
    return all(map(_WORD.match, filled)) and not column.as_numbers.readable.any()


def _find_key(sheet: Sheet, others: list[int], dates: np.ndarray) -> int | None:
    headings = {bare(sheet.header[sheet.names][column]): column for column in others}
    repeats = len(pd.unique(dates.view(np.int64))) <= 0.75 * len(dates)
    if not repeats and count_bar_fields(list(headings)) >= 3:
        headings.pop("series", None)  # beside a price bar, it is a class of shares
    for column in (headings[key] for key in _KEYS if key in headings):
        # A wide file may hold the prices of a share whose ticker is RIC or ID.
        cells = sheet.columns[column]
        codes = all(cell.isdigit() for cell in cells.text) and len(set(cells.text)) <= len(dates) / 2
        spelled_out = sheet.header[sheet.names][column].lower() in ("ticker", "symbol")
        if spelled_out or codes or (cells.exact is None and cells.as_numbers.unreadable.mean() > 0.5):
            return column
    if repeats:
        cells_of = ((column, sheet.columns[column]) for column in others)
        labels = [
            column
            for column, cells in cells_of
            if len(set(cells.cells)) > 1 and cells.as_numbers.unreadable.all() and not cells.mostly(is_date)
        ]
        return labels[0] if len(labels) == 1 else None
    return None


def _left_out(headings: Sequence[str], columns: list[int], taken: list[int]) -> str:
    unused = dict.fromkeys(f'"{headings[c]}"' for c in columns if headings[c] != headings[taken[0]])
    return f", not {listing(unused, 8)}" if unused else ""


def _long(sheet: Sheet, others: list[int], key: int, dates: np.ndarray) -> Selection:
    headings = sheet.header[sheet.names]
    taken = best_close(headings, others) or [
        column for column in others if not _is_words(sheet.columns[column]) and not _repeats_dates(sheet, column, dates)
    ]
    if len(taken) != 1:
        raise InputError(
            f'{sheet.source}: column "{headings[key]}" names the series, but which column holds the values '
            f'is not clear ({listing(headings[c] for c in others) or "there is none"}). Name one "value".'
        )
    unused = _left_out(headings, others, taken)
    note = f'{sheet.source}: took column "{headings[taken[0]]}" for each "{headings[key]}"{unused}.'
    return Selection({headings[taken[0]]: taken[0]}, (key,), (note,) if unused else ())


def _closes(sheet: Sheet, others: list[int], fields: list[str], stem: str) -> Selection:
    taken = best_close(fields, others)
    tickers = _ticker_row(sheet, fields, taken)
    if tickers is None and all(re.fullmatch(r".+\.[A-Za-z]+", fields[column]) for column in others):
        tickers = [heading.rpartition(".")[0] for heading in fields]
    if tickers is None and len(others) == 1 and sheet.delimiter is None:
        return Selection({fields[taken[0]]: taken[0]})
    if tickers is None:
        taken = best_close(fields, [column for column in others if not sheet.columns[column].is_empty]) or taken
        if len(taken) > 1:
            raise InputError(
                f'{sheet.source}: {len(taken)} columns are named "{fields[taken[0]]}". Name each after its series.'
            )
        unused = _left_out(fields, others, taken)
        note = f'{sheet.source}: took column "{fields[taken[0]]}" as the series "{stem}"{unused}.'
        return Selection({stem: taken[0]}, notes=(note,))
    # A download can hold an adjusted close for some tickers only.
    by_ticker: dict[str, list[int]] = {}
    for column in others:
        by_ticker.setdefault(tickers[column], []).append(column)
    taken = []
    for ticker, columns in by_ticker.items():
        filled = [column for column in columns if not sheet.columns[column].is_empty]
        best = best_close(fields, filled) or best_close(fields, columns)
        if not best:
            raise InputError(f'{sheet.source}: "{ticker}" has no closing price. Add one or remove its columns.')
        taken += best
    used = listing(dict.fromkeys(f'"{fields[column]}"' for column in taken))
    note = f"{sheet.source}: took {used} for each ticker, and no other field."
    return Selection(_by_name(sheet, tickers, taken), notes=(note,) if len(taken) < len(others) else ())


def _ticker_row(sheet: Sheet, fields: list[str], closes: list[int]) -> list[str] | None:
    """The header row that tells the closes apart, with merged cells filled in."""
    rows = [row for row in sheet.header if row is not fields]
    filled = [
        list(accumulate(("" if i == sheet.date_column else cell for i, cell in enumerate(row)), _carry)) for row in rows
    ]
    for row, tickers in zip(rows, filled, strict=True):
        if names_series(row[sheet.date_column]) and all(tickers[column] for column in closes):
            return tickers
    if len(closes) == 1 and sheet.delimiter is not None:
        return None  # a row such as "Currency,USD" is no name
    distinct = (row for row in filled if len({row[column] for column in closes} - {""}) == len(closes))
    return next(distinct, None)


def _carry(previous: str, cell: str) -> str:
    return cell or previous


def _wide(sheet: Sheet, others: list[int], dates: np.ndarray) -> Selection:
    headings = sheet.header[sheet.names]
    others = [column for column in others if not _repeats_dates(sheet, column, dates)]
    words = [column for column in others if _is_words(sheet.columns[column])]
    taken = sorted(set(others) - set(words))
    if not taken:
        raise InputError(f"{sheet.source}: no column beside the dates holds numbers. Add one for each series.")
    unused = listing(f'"{headings[column]}"' for column in words)
    note = f"{sheet.source}: left out for holding text and no numbers: column {unused}."
    return Selection(_by_name(sheet, headings, taken), notes=(note,) if words else ())


def _repeats_dates(sheet: Sheet, column: int, dates: np.ndarray) -> bool:
    """Whether a column spells the dates again. Other dates would put values on the wrong day."""
    cells = sheet.columns[column]
    if not cells.mostly(is_date):
        return False
    readings = date_readings(cells.text)
    differing = [np.flatnonzero(values != dates) for values in readings.values.values()]
    if all(map(len, differing)) and not all(cell.isdigit() for cell in cells.text):
        raise InputError(
            f"{sheet.place(column, max(rows[0] for rows in differing))}: this second column of dates "
            'differs from the first. Remove it, or if it dates the values after it, head both columns "date".'
        )
    return not all(map(len, differing))


def _by_name(sheet: Sheet, headings: Sequence[str], columns: list[int]) -> dict[str, int]:
    name, count = Counter(headings[column] for column in columns).most_common(1)[0]
    if count > 1:
        raise InputError(f'{sheet.source}: {count} columns are named "{name}". Rename or remove all but one.')
    return {headings[column]: column for column in columns}
