"""Which columns of a sheet are series, and what they are called: wide, open/high/low/close or long."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxrisk.errors import InputError, listing
from jaxrisk.files.cells.ambiguous_cells import MISSING
from jaxrisk.files.cells.cell_columns import Column, refuse_unnamed_values
from jaxrisk.files.cells.date_parsing import date_readings, is_date
from jaxrisk.files.layout import sdmx
from jaxrisk.files.layout.dated_sheet import Sheet
from jaxrisk.files.layout.price_bars import best_close, count_bar_fields, fold_heading, is_bar_header

# Headings in lower case without punctuation. The first that is present is taken.
_KEYS = ("ticker", "symbol", "ric", "security", "instrument", "series", "seriesid", "id", "isin", "name")
_WORD = re.compile(r"(?!inf(inity)?$)[^\W\d_]|\d\d?:\d\d|\d{4}(-\d\d|-?q\d)$", re.IGNORECASE)
_TICKER_DOT_FIELD = re.compile(r".+\.[A-Za-z]+")


@dataclass(frozen=True)
class Selection:
    """The column of each series by name. In long form, `keys` are the columns that name each row's series."""

    columns: dict[str, int]
    keys: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()


def names_series(heading: str) -> bool:
    """Whether a heading, such as "Ticker", introduces the names of series."""
    return fold_heading(heading) in _KEYS


def select_series(sheet: Sheet, dates: np.ndarray, default_name: str) -> Selection:
    """The series in a sheet. `default_name` is for a series that has only a heading such as "Close"."""
    candidates = _named_columns(sheet)
    observations = sdmx.value_column(sheet)
    if observations is not None and len(candidates) > 1:
        return _select_sdmx(sheet, observations, dates)
    key = _find_key(sheet, candidates, dates)
    if key is not None:
        candidates.remove(key)
        return _select_long(sheet, candidates, key, dates)
    for row in reversed(sheet.header):
        if is_bar_header([row[column] for column in candidates]):
            return _select_closes(sheet, candidates, row, default_name)
    return _select_wide(sheet, candidates, dates)


def _named_columns(sheet: Sheet) -> list[int]:
    """The columns that have a heading, but for the dates."""
    named = []
    for column, heading in enumerate(sheet.headings):
        if column == sheet.date_column:
            continue
        if heading:
            named.append(column)
        else:
            refuse_unnamed_values(sheet.source, sheet.columns[column], column + 1)
    return named


def _find_key(sheet: Sheet, candidates: list[int], dates: np.ndarray) -> int | None:
    """The column that names the series of each row, if the sheet is in long form."""
    by_heading = {fold_heading(sheet.headings[column]): column for column in candidates}
    dates_repeat = len(pd.unique(dates.view(np.int64))) <= 0.75 * len(dates)
    if not dates_repeat and count_bar_fields(list(by_heading)) >= 3:
        by_heading.pop("series", None)  # beside a price bar, it is a class of shares
    for key in _KEYS:
        if key in by_heading and _holds_names(sheet, by_heading[key]):
            return by_heading[key]
    if not dates_repeat:
        return None
    labels = [column for column in candidates if _holds_varied_labels(sheet.columns[column])]
    return labels[0] if len(labels) == 1 else None


def _holds_names(sheet: Sheet, column: int) -> bool:
    """The heading is not enough, as a wide file may hold the prices of a share whose ticker is RIC or ID."""
    if sheet.headings[column].lower() in ("ticker", "symbol"):
        return True
    cells = sheet.columns[column]
    are_numeric_codes = all(cell.isdigit() for cell in cells.text) and len(set(cells.text)) <= len(cells.text) / 2
    if are_numeric_codes:
        return True
    return cells.exact is None and bool(cells.as_numbers.unreadable.mean() > 0.5)


def _holds_varied_labels(column: Column) -> bool:
    return len(set(column.cells)) > 1 and bool(column.as_numbers.unreadable.all()) and not column.mostly(is_date)


def _select_sdmx(sheet: Sheet, column: int, dates: np.ndarray) -> Selection:
    headings = sheet.headings
    keys = sdmx.key_columns(sheet, dates)
    note = f'{sheet.source}: took column "{headings[column]}"'
    if keys:
        note += " for each " + " and ".join(f'"{headings[key]}"' for key in keys)
    return Selection({headings[column]: column}, keys, (f"{note}, and no other.", *sdmx.attribute_notes(sheet)))


def _select_long(sheet: Sheet, candidates: list[int], key: int, dates: np.ndarray) -> Selection:
    headings = sheet.headings
    taken = best_close(headings, candidates)
    if not taken:
        taken = [column for column in candidates if _may_hold_values(sheet, column, dates)]
    if len(taken) != 1:
        choices = listing(headings[column] for column in candidates) or "there is none"
        raise InputError(
            f'{sheet.source}: column "{headings[key]}" names the series, but which column holds the values '
            f'is not clear ({choices}). Name one "value".'
        )
    (value_column,) = taken
    left_out = _left_out(headings, candidates, value_column)
    note = f'{sheet.source}: took column "{headings[value_column]}" for each "{headings[key]}"{left_out}.'
    return Selection({headings[value_column]: value_column}, keys=(key,), notes=(note,) if left_out else ())


def _select_closes(sheet: Sheet, candidates: list[int], fields: list[str], default_name: str) -> Selection:
    """The close of each price bar. `fields` is the row of the header that has "Open", "Close" and the like."""
    closes = best_close(fields, candidates)
    tickers = _ticker_row(sheet, fields, closes)
    if tickers is None and all(_TICKER_DOT_FIELD.fullmatch(fields[column]) for column in candidates):
        tickers = [heading.rpartition(".")[0] for heading in fields]
    if tickers is not None:
        return _close_of_each_ticker(sheet, candidates, fields, tickers)
    is_dataframe = sheet.delimiter is None
    if is_dataframe and len(candidates) == 1:
        return Selection({fields[closes[0]]: closes[0]})
    return _only_close(sheet, candidates, fields, default_name)


def _only_close(sheet: Sheet, candidates: list[int], fields: list[str], name: str) -> Selection:
    closes = _best_filled_close(sheet, fields, candidates)
    close = closes[0]
    if len(closes) > 1:
        raise InputError(
            f'{sheet.source}: {len(closes)} columns are named "{fields[close]}". Name each after its series.'
        )
    left_out = _left_out(fields, candidates, close)
    note = f'{sheet.source}: took column "{fields[close]}" as the series "{name}"{left_out}.'
    return Selection({name: close}, notes=(note,))


def _close_of_each_ticker(sheet: Sheet, candidates: list[int], fields: list[str], tickers: list[str]) -> Selection:
    """A download can hold an adjusted close for some tickers only, so the choice is made for each."""
    by_ticker: dict[str, list[int]] = {}
    for column in candidates:
        by_ticker.setdefault(tickers[column], []).append(column)
    taken = []
    for ticker, columns in by_ticker.items():
        closes = _best_filled_close(sheet, fields, columns)
        if not closes:
            raise InputError(f'{sheet.source}: "{ticker}" has no closing price. Add one or remove its columns.')
        taken += closes
    taken_fields = listing(dict.fromkeys(f'"{fields[column]}"' for column in taken))
    note = f"{sheet.source}: took {taken_fields} for each ticker, and no other field."
    return Selection(_by_name(sheet, tickers, taken), notes=(note,) if len(taken) < len(candidates) else ())


def _best_filled_close(sheet: Sheet, fields: list[str], columns: list[int]) -> list[int]:
    """An empty close is taken only if there is no other."""
    filled = [column for column in columns if not sheet.columns[column].is_empty]
    return best_close(fields, filled) or best_close(fields, columns)


def _ticker_row(sheet: Sheet, fields: list[str], closes: list[int]) -> list[str] | None:
    """The header row that tells the closes apart, with merged cells filled in."""
    rows = [row for row in sheet.header if row is not fields]
    filled_rows = [_filled_to_the_right(row, sheet.date_column) for row in rows]
    for row, tickers in zip(rows, filled_rows, strict=True):
        if names_series(row[sheet.date_column]) and all(tickers[column] for column in closes):
            return tickers
    if len(closes) == 1 and sheet.delimiter is not None:
        return None  # a row such as "Currency,USD" is no name
    for tickers in filled_rows:
        distinct_names = {tickers[column] for column in closes} - {""}
        if len(distinct_names) == len(closes):
            return tickers
    return None


def _filled_to_the_right(row: list[str], date_column: int) -> list[str]:
    """Each blank cell takes the name to its left. The cell above the dates is no name."""
    names = []
    name = ""
    for column, cell in enumerate(row):
        if cell and column != date_column:
            name = cell
        names.append(name)
    return names


def _select_wide(sheet: Sheet, candidates: list[int], dates: np.ndarray) -> Selection:
    candidates = [column for column in candidates if not _repeats_dates(sheet, column, dates)]
    text_columns = [column for column in candidates if _holds_only_words(sheet.columns[column])]
    taken = sorted(set(candidates) - set(text_columns))
    if not taken:
        raise InputError(f"{sheet.source}: no column beside the dates holds numbers. Add one for each series.")
    left_out = listing(f'"{sheet.headings[column]}"' for column in text_columns)
    note = f"{sheet.source}: left out for holding text and no numbers: column {left_out}."
    return Selection(_by_name(sheet, sheet.headings, taken), notes=(note,) if text_columns else ())


def _may_hold_values(sheet: Sheet, column: int, dates: np.ndarray) -> bool:
    return not _holds_only_words(sheet.columns[column]) and not _repeats_dates(sheet, column, dates)


def _holds_only_words(column: Column) -> bool:
    """Whether a column holds flags, labels or times, and not one number."""
    if column.exact is not None or not column.mostly(lambda cell: bool(_WORD.match(cell))):
        return False
    filled = set(column.cells) - MISSING
    return all(map(_WORD.match, filled)) and not column.as_numbers.readable.any()


def _repeats_dates(sheet: Sheet, column: int, dates: np.ndarray) -> bool:
    """Whether a column spells the dates again. Other dates are refused, as they would put values on the wrong day."""
    cells = sheet.columns[column]
    if not cells.mostly(is_date):
        return False
    readings = date_readings(cells.text).values.values()
    differing_rows = [np.flatnonzero(reading != dates) for reading in readings]
    if any(len(rows) == 0 for rows in differing_rows):
        return True
    if all(cell.isdigit() for cell in cells.text):  # numbers that only look like dates
        return False
    first_difference = max(rows[0] for rows in differing_rows)
    raise InputError(
        f"{sheet.place(column, first_difference)}: this second column of dates "
        'differs from the first. Remove it, or if it dates the values after it, head both columns "date".'
    )


def _left_out(headings: Sequence[str], candidates: list[int], taken: int) -> str:
    """The end of a note's sentence, which lists the other headings if there are any."""
    others = dict.fromkeys(f'"{headings[column]}"' for column in candidates if headings[column] != headings[taken])
    return f", not {listing(others, 8)}" if others else ""


def _by_name(sheet: Sheet, names: Sequence[str], columns: list[int]) -> dict[str, int]:
    commonest, count = Counter(names[column] for column in columns).most_common(1)[0]
    if count > 1:
        raise InputError(f'{sheet.source}: {count} columns are named "{commonest}". Rename or remove all but one.')
    return {names[column]: column for column in columns}
