"""A positions table, read into the rows of each type and the factors that they need."""

import difflib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import jax
import numpy as np
import pandas as pd

from jaxrisk.book.bonds import BOND
from jaxrisk.book.custom import custom_type
from jaxrisk.book.options import OPTION
from jaxrisk.book.payments import Payments, cash_flows
from jaxrisk.book.rows import PositionType, Rows
from jaxrisk.book.spot import CASH, SPOT, held_currency
from jaxrisk.book.swaps import SWAP
from jaxrisk.core.revaluation import Book, Shape
from jaxrisk.errors import InputError, listing, suggest
from jaxrisk.files.dialect import Dialect
from jaxrisk.files.provenance import Input
from jaxrisk.files.table import Table, normalise, read_table, table_from_frame
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs

PositionsInput: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Pricers: TypeAlias = Mapping[str, Callable[..., Any]]

TYPES = (SPOT, CASH, OPTION, BOND, SWAP)
_COMMON = ("id", "type", "underlying", "quantity", "amount", "currency")
_PENCE = {"GBp": "GBP", "GBX": "GBP", "GBx": "GBP", "gbx": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS"}
_NEUTRAL = {"multiplier": ("1", "1.0", "1,0"), "price_factor": ("1", "1.0", "1,0")}


class Positions:
    """A table of positions, checked. `ask` names its factors, and returns the builder of its arrays."""

    def __init__(self, source: PositionsInput, dialect: Dialect, base: str, pricers: Pricers) -> None:
        types = [*TYPES, *(custom_type(name, function) for name, function in pricers.items())]
        self._by_name = {name: kind for kind in types for name in kind.names}
        known = {*_COMMON, *(column for kind in types for column in kind.columns)}
        self.table, self.input = _load(source, dialect, known)
        self.notes = list(self.table.notes)
        self._places = [self.table.place(row) for row in range(len(self.table))]
        self._check_columns(known)
        self.ids = self._read_ids()
        self.types = [normalise(name) or "stock" for name in self.table.text("type")]
        self._check_types(known)
        self.quantity, self.amount = self._read_sizes()
        self._quoted_in = self._read_currencies(base)
        self.currencies = [_PENCE.get(code, code.upper()) for code in self._quoted_in]
        self._note_mixed_currencies()

    def ask(self, needs: Needs) -> Callable[[History], Book]:
        """Ask `needs` for every factor. The result builds the book from those factors' history."""
        currency = np.array([needs.currency(*row) for row in zip(self.currencies, self._places, strict=True)])
        subunit = np.array([0.01 if code in _PENCE else 1.0 for code in self._quoted_in])
        members: dict[PositionType, list[int]] = {kind: [] for kind in self._by_name.values()}
        for row, name in enumerate(self.types):
            members[self._by_name[name]].append(row)
        resolvers = []
        for kind, index in members.items():
            if index:
                columns = (self.types, self.ids, self._places, self.currencies)
                types, ids, places, codes = ([column[row] for row in index] for column in columns)
                at = np.array(index)
                rows = Rows(self.table, at, types, ids, places, codes, currency[at], subunit[at], self.notes)
                resolvers.append(kind.read(rows, needs))

        def build(history: History) -> Book:
            parts = [resolve(history) for resolve in resolvers]
            families = [part for part in parts if not isinstance(part, Payments)]
            if payments := [part for part in parts if isinstance(part, Payments)]:
                families.append(cash_flows(payments, history))
            book = Book(
                families=tuple(families),
                currency_factor=np.array(needs.currency_factor, int),
                curves=history.curves,
                horizon=np.asarray(history.years(history.horizon_date)),
                shape=Shape(len(self.ids), len(history.factors)),
            )
            # XLA indexes with 32 bits, and would compile a conversion for each array of 64.
            return jax.tree.map(lambda leaf: leaf.astype(np.int32) if leaf.dtype.kind == "i" else leaf, book)

        return build

    def labels(self) -> pd.DataFrame:
        """Every column as text, by id, with the defaults for type and currency filled in."""
        columns = {name: self.table.text(name) for name in self.table.columns if name != "id"}
        columns |= {"type": self.types, "currency": self.currencies}
        return pd.DataFrame(columns, index=pd.Index(self.ids, name="id"))

    def _check_columns(self, known: set[str]) -> None:
        source, columns = self.table.source, self.table.columns
        if not len(self.table):
            raise InputError(f"{source} holds no position. Add a row for each below the header.")
        for choices in (("id", "underlying"), ("quantity", "amount")):
            if not set(choices) & set(columns):
                raise InputError(
                    f'{source} needs a column "{choices[0]}" or "{choices[1]}", and has {listing(columns, 10)}. '
                    "Rename or add one."
                )
        labels = [column for column in columns if column not in known]
        absent = known - set(columns)
        for column in labels:
            meant = "currency" if column in ("ccy", "cur", "curr", "crncy") else column
            if near := difflib.get_close_matches(meant, absent, n=1, cutoff=0.85):
                raise InputError(
                    f'{source}: column "{column}" would be ignored. Did you mean "{near[0]}"? '
                    f'If it is only a label, call it "{column}_label".'
                )
        if labels:
            self.notes.append(f"{source}: {listing(labels, 12)} not used in pricing, only as labels to group by.")

    def _read_ids(self) -> list[str]:
        given = zip(self.table.text("id"), self.table.text("underlying"), strict=True)
        ids = [id_ or underlying for id_, underlying in given]
        seen: dict[str, str] = {}
        for id_, place in zip(ids, self._places, strict=True):
            if not id_:
                raise InputError(f"{place}: the position has no id. Give it one, or remove the row.")
            if id_ in seen:
                raise InputError(f'{place}: id "{id_}" is already used at {seen[id_]}. Give each row its own id.')
            seen[id_] = place
        return ids

    def _check_types(self, known: set[str]) -> None:
        """Refuse unknown types, and terms that the row's type would ignore."""
        for name, place in zip(self.types, self._places, strict=True):
            if name not in self._by_name:
                raise InputError(f'{place}: unknown type "{name}". {suggest(name, self._by_name)}')
        stated = self.table.text("type")
        for column in (each for each in self.table.columns if each in known - {*_COMMON, "unit"}):
            harmless = ("", "0", "0.0", "-", *_NEUTRAL.get(column, ()))
            ignored = [
                row
                for row, cell in enumerate(self.table.text(column))
                if cell not in harmless and column not in self._by_name[self.types[row]].columns
            ]
            for row in (row for row in ignored if not stated[row] or column in _NEUTRAL):
                raise InputError(
                    f"{self._places[row]}: a position of type {self.types[row]} has no {column}. "
                    "State the right type, or empty the cell."
                )
            if ignored:
                ids = listing(self.ids[row] for row in ignored)
                self.notes.append(f"{ids}: {column} does not apply to this type of position, and is ignored.")

    def _read_sizes(self) -> tuple[np.ndarray, np.ndarray]:
        quantity, amount = self.table.numbers("quantity"), self.table.numbers("amount")
        for row in np.flatnonzero(np.isnan(quantity) == np.isnan(amount))[:1]:
            cause = "neither a quantity nor" if np.isnan(amount[row]) else "both a quantity and"
            raise InputError(f"{self._places[row]}: it has {cause} an amount. Give exactly one.")
        return quantity, amount

    def _read_currencies(self, base: str) -> list[str]:
        codes = self.table.text("currency")[:]
        for row, underlying in enumerate(self.table.text("underlying")):
            place = self._places[row]
            if self._by_name[self.types[row]] is CASH:
                codes[row] = held_currency(codes[row], underlying, self.ids[row], place)
            codes[row] = codes[row] or base
            if len(codes[row]) != 3 or not codes[row].isalpha():
                raise InputError(f'{place}: currency is "{codes[row]}". Give a three-letter code such as EUR.')
        return codes

    def _note_mixed_currencies(self) -> None:
        quoted: dict[str, set[str]] = {}
        for row, underlying in enumerate(self.table.text("underlying")):
            if self._by_name[self.types[row]] in (SPOT, OPTION):
                quoted.setdefault(underlying or self.ids[row], set()).add(self.currencies[row])
        if mixed := [name for name, codes in quoted.items() if len(codes) > 1]:
            self.notes.append(f"{listing(mixed)}: one price series is read in several currencies. Check the rows.")


def _load(source: PositionsInput, dialect: Dialect, known: set[str]) -> tuple[Table, Input]:
    if isinstance(source, pd.DataFrame):
        path, table = None, table_from_frame(source, "positions", dialect)
    elif isinstance(source, (str, os.PathLike)):
        path = Path(source)
        table = read_table(path, dialect, known)
    else:
        raise InputError(f"positions is a {type(source).__name__}. Give a DataFrame or the path of a file.")
    return table, Input(table.source, table.sha256, path)
