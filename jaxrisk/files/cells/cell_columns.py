"""Columns of cells, from a file or a DataFrame, read as numbers or dates on the evidence of them all."""

import datetime
import decimal
import math
import numbers
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd

from jaxrisk.errors import InputError
from jaxrisk.files.cells.ambiguous_cells import MISSING, Place, Readings, settle
from jaxrisk.files.cells.date_parsing import DATE_ORDER_REMEDY, date_readings, is_date, not_a_date
from jaxrisk.files.cells.date_serials import from_serial
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.cells.number_parsing import DECIMAL_REMEDY, is_number, not_a_number, number_readings
from jaxrisk.files.formats.cell_grid import Exact

_MAY_PROVE = {".": re.compile(r"\.|,\d+,"), ",": re.compile(r",|\.\d+\.")}


def normalise(name: str) -> str:
    """A column name trimmed and in lower case, with "_" for spaces and hyphens."""
    return re.sub(r"[\s-]+", "_", name.strip().lower())


@dataclass(frozen=True, eq=False)
class Column:
    """Trimmed text `cells`, and `exact` values (else NaN) for cells that arrived as numbers.

    A cell is blank in `cells` where it is in `exact`. A column of numbers alone has no `cells`.
    """

    cells: Sequence[str] = ()
    exact: np.ndarray | None = None

    @cached_property
    def text(self) -> Sequence[str]:
        if self.exact is None:
            return self.cells
        return [
            cell if math.isnan(value) else repr(value).removesuffix(".0")
            for cell, value in zip(self.cells or [""] * len(self.exact), self.exact.tolist(), strict=True)
        ]

    @cached_property
    def as_numbers(self) -> Readings:
        return number_readings(self.cells)

    @property
    def is_empty(self) -> bool:
        return not any(self.cells) and (self.exact is None or bool(np.isnan(self.exact).all()))

    @property
    def counts_rows(self) -> bool:
        """Whether this is the unnamed row counter that pandas and R write."""
        return all(cell.isdigit() for cell in self.text) and len(set(self.text)) == len(self.text)

    def mostly(self, test: Callable[[str], bool]) -> bool:
        """Whether most of the first few filled text cells pass `test`."""
        sample = list(islice((cell for cell in self.cells if cell not in MISSING), 20))
        return sum(map(test, sample)) > len(sample) / 2

    def percent_signs(self) -> np.ndarray:
        if self.exact is not None and not self.cells:
            return np.zeros(len(self.exact), dtype=bool)
        return np.array(["%" in cell for cell in self.cells], dtype=bool)


def column_from_cells(cells: Sequence[str]) -> Column:
    """A grid's column."""
    if Exact not in map(type, cells):
        return Column(cells)
    exact = np.array([cell if type(cell) is Exact else "nan" for cell in cells], dtype=np.float64)
    texts = ["" if type(cell) is Exact else cell for cell in cells]
    return Column(texts if any(texts) else (), exact)


def column_from_values(values: pd.Series | pd.Index) -> Column:
    """A DataFrame's column. Numbers stay exact, and timestamps keep their local date."""
    if values.dtype.kind in "iuf":
        exact = values.to_numpy(dtype=np.float64, na_value=np.nan)
        if not (np.abs(exact) >= 2**53).any():
            return Column(exact=exact)
    if values.dtype.kind == "M" and not values.hasnans:
        return Column(pd.DatetimeIndex(values).tz_localize(None).to_numpy("datetime64[D]").astype(str).tolist())
    pairs = [_cell_from_value(value) for value in values.tolist()]
    exact = np.array([number for _, number in pairs], dtype=np.float64)
    return Column([cell for cell, _ in pairs], None if np.isnan(exact).all() else exact)


def _cell_from_value(value: object) -> tuple[str, float]:
    if isinstance(value, str):
        return value.strip(), math.nan
    if pd.isna(value) is True:
        return "", math.nan
    if isinstance(value, datetime.date | np.datetime64):
        return str(value)[:10], math.nan
    if isinstance(value, numbers.Real | decimal.Decimal) and not isinstance(value, bool):
        # An identifier too long for a float keeps its digits, and an infinity is reported as a bad cell.
        too_long = isinstance(value, int) and abs(value) >= 2**53
        if not too_long and math.isfinite(value):
            return "", float(value)
    return str(value), math.nan


class Interpreter:
    """Reads a file's columns, taking the decimal mark and the order of dates from `witnesses` if need be.

    `delimiter` is None for a DataFrame and empty for a workbook.
    `century` is the first year that two digits can stand for.
    """

    def __init__(self, witnesses: Sequence[Column], dialect: Dialect, delimiter: str | None, century: int) -> None:
        self._witnesses = witnesses
        self._dialect = dialect
        self._delimiter = delimiter
        self._century = century
        self._proven: dict[str, bool] = {}

    def numbers(self, column: Column, wanted: np.ndarray, place: Place) -> np.ndarray:
        """Float64 values at the indices `wanted`, NaN where blank."""
        if column.exact is not None and not column.cells:
            return column.exact[wanted]
        readings = column.as_numbers
        _refuse_unreadable(readings, wanted, place, not_a_number)
        values = settle(
            readings,
            wanted,
            place,
            file_proves=self._proves,
            fallback=self._fallback_mark(column),
            remedy=DECIMAL_REMEDY,
        )
        return values if column.exact is None else np.where(np.isnan(values), column.exact[wanted], values)

    def dates(self, column: Column, wanted: np.ndarray, place: Place, *, serials: bool = False) -> np.ndarray:
        """Datetime64[D] values at the indices `wanted`, NaT where blank. `serials` allows day numbers."""
        cells = [from_serial(cell) or cell for cell in column.text] if serials else column.text
        readings = date_readings(cells, self._century)
        _refuse_unreadable(readings, wanted, place, not_a_date)
        return settle(
            readings,
            wanted,
            place,
            file_proves=self._proves,
            fallback=self._dialect.date_order,
            remedy=DATE_ORDER_REMEDY,
        )

    def _fallback_mark(self, column: Column) -> str | None:
        """Between commas, a bare 1.085 has a decimal point, whatever option another file needed."""
        if self._delimiter not in (",", None) or "," in "".join(column.cells):
            return self._dialect.decimal
        return "." if self._delimiter else self._dialect.decimal or "."

    def _proves(self, convention: str) -> bool:
        if convention not in self._proven:
            self._proven[convention] = any(self._shows(column, convention) for column in self._witnesses)
        return self._proven[convention]

    def _shows(self, column: Column, convention: str) -> bool:
        if convention not in _MAY_PROVE:
            return column.mostly(is_date) and len(date_readings(column.cells).proofs(convention)) > 0
        return (
            column.mostly(is_number)
            and _MAY_PROVE[convention].search("\n".join(column.cells)) is not None
            and len(column.as_numbers.proofs(convention)) > 0
        )


def _refuse_unreadable(readings: Readings, wanted: np.ndarray, place: Place, explain: Callable[[str], str]) -> None:
    bad = wanted[readings.unreadable[wanted]]
    if len(bad):
        raise InputError(f"{place(bad[0])}: {explain(readings.cells[bad[0]])}")
