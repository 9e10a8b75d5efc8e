"""Some rows of a positions table, with checked access to their columns."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import TypeVar

import numpy as np

from jaxrisk.errors import InputError, RowsError, listing, suggest
from jaxrisk.files.cells.ambiguous_cells import MISSING
from jaxrisk.files.cells.date_serials import from_serial
from jaxrisk.files.layout.record_table import Table
from jaxrisk.market.currency_conventions import CONVENTIONS, conventions_of
from jaxrisk.market.market_history import History
from jaxrisk.market.quote_units import UNIT_SIZES
from jaxrisk.notes import WarningNote

Choice = TypeVar("Choice")
Key = TypeVar("Key", bound=Hashable)
_BASIS_POINTS = re.compile(r"([-+]?\d+(?:\.\d{1,2})?)\s*bps?", re.IGNORECASE)
_OFF = re.compile(r"|0([.,]0+)?%?|no?|none|f|false", re.IGNORECASE)
# These lie within QuantLib's range.
_FIRST_DATE = np.datetime64("1905-01-01")
_LAST_DATE = np.datetime64("2195-12-31")


@dataclass(frozen=True)
class Rows:
    """The positions of one type. Every array here has one entry per row."""

    table: Table
    index: np.ndarray
    """Each row's place in the table, which is also its place in the book."""
    types: list[str]
    ids: list[str]
    places: list[str]
    currencies: list[str]
    """ISO codes."""
    currency: np.ndarray
    """The index of each row's currency among the book's exchange rates."""
    subunit: np.ndarray
    """The size of the subunit that prices are in, such as 0.01 for pence, or 1."""
    notes: list[str] = field(default_factory=list)
    """The run's one list, which `note` and `warn` add to."""
    renamed: Mapping[str, str] = field(default_factory=dict)
    """The columns that are read in place of others, as for the second leg of a swap."""

    def __len__(self) -> int:
        return len(self.index)

    def only(self, wanted: np.ndarray) -> "Rows":
        kept = np.flatnonzero(wanted)
        is_kept = np.asarray(wanted).tolist()
        return Rows(
            table=self.table,
            index=self.index[kept],
            types=list(compress(self.types, is_kept)),
            ids=list(compress(self.ids, is_kept)),
            places=list(compress(self.places, is_kept)),
            currencies=list(compress(self.currencies, is_kept)),
            currency=self.currency[kept],
            subunit=self.subunit[kept],
            notes=self.notes,
            renamed=self.renamed,
        )

    def named(self, column: str) -> str:
        """The column's name in the table."""
        return self.renamed.get(column, column)

    def has_type(self, *names: str) -> np.ndarray:
        """For a reader that prices several of its names differently."""
        return np.array([name in names for name in self.types], bool)

    def refuse(self, bad: np.ndarray | Sequence[bool], message: str | Callable[[int], str]) -> None:
        """Raise for the rows that are `bad`."""
        faults = {}
        for row in np.flatnonzero(bad).tolist():
            faults[self.places[row]] = str(self.error(row, message if isinstance(message, str) else message(row)))
        if faults:
            raise RowsError(faults)

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.places[row]}: {message}")

    def refuse_expired(self, expiry: np.ndarray, history: History) -> None:
        self.refuse(
            expiry < history.as_of,
            lambda row: (
                f"it expired on {expiry[row]}, before the valuation date {history.as_of}. "
                "Remove the row, correct the date, or set --as-of."
            ),
        )

    def note_early_expiry(self, expiry: np.ndarray, history: History) -> None:
        if history.mode != "today":
            return
        early = expiry < history.pricing_date
        if history.is_daily:
            self.note(early, "expires before the horizon, and carries only the risk until then.")
        else:
            self.warn(early, "expires before the horizon, but as the data is not daily it takes the whole move.")

    def refuse_early_exercise(self) -> None:
        styles = self.text("exercise", "european")
        self.refuse(
            [style.casefold() != "european" for style in styles],
            lambda row: (
                f'exercise is "{styles[row]}", but this type is built in only as european. '
                "Price it with a function of your own, or set exercise to european as an approximation."
            ),
        )

    def note(self, which: np.ndarray | Sequence[bool], message: str) -> None:
        if np.any(which):
            self.notes.append(self._about(which, message))

    def warn(self, which: np.ndarray | Sequence[bool], message: str) -> None:
        """As `note`, for what may change a figure."""
        if np.any(which):
            self.notes.append(WarningNote(self._about(which, message)))

    def text(self, column: str, default: str | None = None) -> list[str]:
        """A column without a `default` is required."""
        column = self.named(column)
        if default is not None and column not in self.table.columns:
            return [default] * len(self)
        cells = self.table.text(column)
        values = [cells[row] or default or "" for row in self.index.tolist()]
        if default is None and not all(values):
            self._require(column, [not value for value in values])
        return values

    def conventional(self, column: str, convention: str, matters: np.ndarray | bool = True) -> list[str]:
        """The cells, with each blank filled from the currency's conventions. Notes name the defaults that matter."""
        cells = self.text(column, "")
        if all(cells):
            return cells
        defaults = [str(getattr(conventions_of(code), convention)) for code in self.currencies]
        defaulted = self.blank(column) & matters
        currencies = np.array(self.currencies)
        for code in dict.fromkeys(currencies[defaulted].tolist()):
            in_currency = defaulted & (currencies == code)
            taken = f"no {self.named(column)} is given, so it is taken as {defaults[in_currency.argmax()]}"
            if code in CONVENTIONS:
                self.note(in_currency, f"{taken}, the convention for {code}.")
            else:
                self.warn(in_currency, f"{taken}. That is the convention for USD, as none is known for {code}.")
        return [cell or default for cell, default in zip(cells, defaults, strict=True)]

    def defaulted(self, column: str, defaults: Sequence[object] | str, reason: str = "") -> list[str]:
        """The cells, with each blank filled from `defaults`, which the notes name."""
        values = [defaults] * len(self) if isinstance(defaults, str) else [str(value) for value in defaults]
        column = self.named(column)
        blank = self.blank(column)
        for value in dict.fromkeys(values):
            self.note(blank & (np.array(values) == value), f"no {column} is given, so it is taken as {value}{reason}.")
        return [cell or value for cell, value in zip(self.text(column, ""), values, strict=True)]

    def blank(self, column: str) -> np.ndarray:
        if self.named(column) not in self.table.columns:
            return np.ones(len(self), bool)
        return ~np.fromiter(map(bool, self.text(column, "")), bool, len(self))

    def is_on(self, column: str) -> np.ndarray:
        """Whether each cell states a term, unlike one that is blank, zero or a word such as "no"."""
        if self.named(column) not in self.table.columns:
            return np.zeros(len(self), bool)
        return np.array([cell not in MISSING and not _OFF.fullmatch(cell) for cell in self.text(column, "")], bool)

    def underlying(self) -> list[str]:
        """The name of each row's price series, which is its id unless one is given."""
        return [name or id_ for name, id_ in zip(self.text("underlying", ""), self.ids, strict=True)]

    def choice(self, column: str, options: Mapping[str, Choice], default: str | None = None) -> list[Choice]:
        cells = self.text(column, default)
        chosen = {}
        for cell in dict.fromkeys(cells):
            word = cell.casefold()
            if word not in options:
                raise self.error(
                    cells.index(cell), f'{self.named(column)} cannot be "{word}". {suggest(word, options)}'
                )
            chosen[cell] = options[word]
        return [chosen[cell] for cell in cells]

    def numbers(self, column: str, default: float | None = None, *, positive: bool = False) -> np.ndarray:
        column = self.named(column)
        values = self.table.numbers(column, self.index)
        if default is None:
            self._require(column, np.isnan(values))
        if positive:
            self.refuse(values <= 0, lambda row: f"{column} is {values[row]:g}. Give a number above zero.")
        return np.where(np.isnan(values), np.nan if default is None else default, values)

    def whole_numbers(self, column: str, default: int, *, most: int) -> list[int]:
        values = self.numbers(column, default)
        self.refuse(
            (values % 1 != 0) | (values < 0) | (values > most),
            lambda row: f"{self.named(column)} is {values[row]:g}. Give a whole number, at most {most}.",
        )
        return values.astype(int).tolist()

    def rates(self, column: str, default: float | None = None) -> np.ndarray:
        """Decimals, from cells that are decimals unless a percent sign or the `unit` column says otherwise."""
        column = self.named(column)
        values, has_unit = self._rate_cells(column, default)
        rates = values * np.where(has_unit, 1, self.choice("unit", UNIT_SIZES, "decimal"))
        unstated = ~has_unit & self.blank("unit")
        self.refuse(
            unstated & ((rates >= 0.25) | (rates <= -0.05)),
            lambda row: (
                f"{column} is {values[row]:g}, which as a decimal is {values[row]:.0%}. Write "
                f"{values[row] / 100:g} or {values[row]:g}% for percent, {values[row]:g}bp for basis points, or "
                f'{100 * values[row]:g}% if that is meant; or add a column unit that says "percent", "bp" or "decimal".'
            ),
        )
        self.warn(unstated & (rates >= 0.1), f"{column} is read as a decimal, and so as 10% or more. Check its unit.")
        self.warn(~unstated & (np.abs(rates) >= 0.5), f"{column} is 50% or more. Check its unit.")
        return rates

    def has_percent_sign(self, column: str) -> np.ndarray:
        return self.table.has_percent_sign(column, self.index)

    def dates(self, column: str, *, required: bool = True) -> np.ndarray:
        if not required and column not in self.table.columns:
            return np.full(len(self), "NaT", "datetime64[D]")
        dates = self.table.dates(column, self.index)
        if required:
            self._require(column, np.isnat(dates))
        cells = self.text(column, "")
        serials = set(filter(from_serial, set(cells)))
        if serials:
            self.note([cell in serials for cell in cells], f"{column} is read as a spreadsheet day number.")
        self.refuse(
            (dates < _FIRST_DATE) | (dates > _LAST_DATE),
            lambda row: f"{column} is {dates[row]}. Give a date from {_FIRST_DATE} to {_LAST_DATE}.",
        )
        return dates

    def scale(self) -> np.ndarray:
        """Money per unit held and per point of price: the price factor (eq. 13) times the multiplier."""
        factor = self.numbers("price_factor", 1.0, positive=True)
        self.refuse(
            (self.subunit != 1) & (factor != 1),
            "its currency already says that prices are in a subunit. Leave price_factor empty.",
        )
        return factor * self.subunit * self.numbers("multiplier", 1.0, positive=True)

    def _about(self, which: np.ndarray | Sequence[bool], message: str) -> str:
        ids = [self.ids[row] for row in np.flatnonzero(which)]
        return f"{listing(ids)}: {message}"

    def _rate_cells(self, column: str, default: float | None) -> tuple[np.ndarray, np.ndarray]:
        """The cells as numbers, and whether each has a unit of its own, % or bp, and so is already a decimal."""
        cells = self.text(column, "")
        if not any(map(_BASIS_POINTS.fullmatch, set(cells))):
            return self.numbers(column, default), self.has_percent_sign(column)
        matches = [_BASIS_POINTS.fullmatch(cell) for cell in cells]
        in_points = np.array([bool(match) for match in matches])
        values = np.array([float(match[1]) / 1e4 if match else 0.0 for match in matches])
        others = self.only(~in_points)
        values[~in_points] = others.numbers(column, default)
        has_unit = in_points.copy()
        has_unit[~in_points] = others.has_percent_sign(column)
        return values, has_unit

    def _require(self, column: str, blank: np.ndarray | Sequence[bool]) -> None:
        remedy = "Fill the cell in." if column in self.table.columns else f'Add a column "{column}".'
        self.refuse(blank, lambda row: f"a position of type {self.types[row]} needs {column}. {remedy}")


def rows_by_key(keys: Iterable[Key]) -> dict[Key, np.ndarray]:
    """The rows that have each key, with the keys in their order of appearance."""
    rows: dict[Key, list[int]] = defaultdict(list)
    for row, key in enumerate(keys):
        rows[key].append(row)
    return {key: np.array(group) for key, group in rows.items()}
