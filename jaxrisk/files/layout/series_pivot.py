"""From the rows of a sheet, wide or long, to one row for each date and one column for each series."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxrisk.errors import InputError, counted
from jaxrisk.files.cells.repeated_cells import factorize
from jaxrisk.files.formats.size_limits import check_shape
from jaxrisk.files.layout.dated_sheet import Sheet
from jaxrisk.files.layout.series_selection import Selection
from jaxrisk.notes import WarningNote


class SeriesMap(NamedTuple):
    """Where each series lies in a sheet."""

    columns: dict[str, int]
    """The column of each series, by name. In long form they all share one."""
    series_of_row: np.ndarray
    """(rows,): in long form, the index of the series that each row belongs to. In wide form it is zero."""
    is_long: bool

    @property
    def names(self) -> list[str]:
        return list(self.columns)


class Pivoted(NamedTuple):
    values: np.ndarray
    """(dates, series)."""
    dates: np.ndarray
    first_rows: np.ndarray
    """For each date, the index of the first row of the sheet that has it."""
    notes: tuple[str, ...]


def map_series(sheet: Sheet, selection: Selection) -> SeriesMap:
    """In long form, the series are in their order of appearance."""
    if not selection.keys:
        return SeriesMap(selection.columns, np.zeros(len(sheet.row_numbers), dtype=int), is_long=False)
    names = factorize(_row_names(sheet, selection.keys))
    if "" in names.distinct:
        place = sheet.place(selection.keys[0], names.index(""))
        raise InputError(f"{place}: the series has no name. Fill it in or remove the row.")
    (value_column,) = selection.columns.values()
    return SeriesMap(dict.fromkeys(names.distinct, value_column), names.codes, is_long=True)


def pivot(sheet: Sheet, series: SeriesMap, dates: np.ndarray, values: np.ndarray) -> Pivoted:
    """Sort the rows by date, and merge those that repeat one. `values` are (rows, selected columns)."""
    day_of_row, day_numbers = pd.factorize(dates.view(np.int64), sort=True)
    days = day_numbers.view(dates.dtype)
    first_of_day = first_rows(day_of_row, len(days))
    has_that_shape = values.shape == (len(days), len(series.columns))
    if has_that_shape:  # the usual case, which needs no merging
        is_sorted = (np.diff(day_of_row) > 0).all()
        if not is_sorted:
            values = values[np.argsort(day_of_row)]
        return Pivoted(values, days, first_of_day, ())
    check_shape(f"{sheet.source}, with a column for each series", len(days), len(series.columns))
    merged, notes = _merge_rows(sheet, series, days, day_of_row, values)
    return Pivoted(merged, days, first_of_day, notes)


def unpivoted(sheet: Sheet, dates: np.ndarray, values: np.ndarray) -> Pivoted:
    """Every row of a wide sheet in the order written, even where dates repeat."""
    notes: tuple[str, ...] = ()
    if len(pd.unique(dates.view(np.int64))) < len(dates):
        notes = (WarningNote(f"{sheet.source}: some dates repeat, and every row is kept."),)
    return Pivoted(values, dates, np.arange(len(dates)), notes)


def first_rows(codes: np.ndarray, count: int) -> np.ndarray:
    """For each code below `count`, the first row that has it; one past the last if none does."""
    first = np.full(count, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return first


def _row_names(sheet: Sheet, key_columns: tuple[int, ...]) -> Sequence[str]:
    """The name of each row's series. Several keys are joined by dots."""
    keys = [sheet.columns[column].text for column in key_columns]
    if len(keys) == 1:
        return keys[0]
    return [".".join(row) for row in zip(*keys, strict=True)]


def _merge_rows(
    sheet: Sheet, series: SeriesMap, days: np.ndarray, day_of_row: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Values by day and series, and a note of repeated rows, which must not contradict each other.

    Each row fills one slot of the result: a day in wide form, and a day of one series in long form.
    """
    names = series.names
    width = values.shape[1]
    slots_a_day = len(names) // width
    slot_of_row = day_of_row * slots_a_day + series.series_of_row
    first_of_slot = first_rows(slot_of_row, len(days) * slots_a_day)
    blank_row = np.full((1, width), np.nan)  # for the slots that no row fills
    slots = np.concatenate([values, blank_row])[first_of_slot]

    repeats = np.flatnonzero(first_of_slot[slot_of_row] != np.arange(len(values)))
    for row in repeats:
        slot = slots[slot_of_row[row]]
        conflicts = np.flatnonzero(np.abs(slot - values[row]) > 0)
        if len(conflicts):
            column = conflicts[0]
            name = names[series.series_of_row[row] + column]  # one of the two is zero
            earlier = np.flatnonzero((slot_of_row == slot_of_row[row]) & (values[:, column] == slot[column]))[0]
            raise InputError(
                f'{sheet.source}, row {sheet.row_numbers[int(row)]}: "{name}" is '
                f"{values[row, column]} on {days[day_of_row[row]]}, but {slot[column]} on the same date in "
                f"row {sheet.row_numbers[int(earlier)]}. Keep one row for each date."
            )
        np.copyto(slot, values[row], where=np.isnan(slot))

    merged = slots.reshape(len(days), len(names))
    if not len(repeats):
        return merged, ()
    note = (
        f"{sheet.source}: merged {counted(len(repeats), 'row')} that repeated a date without conflict "
        f"(first: row {sheet.row_numbers[repeats[0]]})."
    )
    return merged, (note,)
