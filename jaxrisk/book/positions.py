"""A positions table, read into the rows of each type and the factors that they need."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from jaxrisk.book.book_assembly import Assembled, Assembly, first_values
from jaxrisk.book.catalogue import TYPES
from jaxrisk.book.guards.cash_guard import check_cash
from jaxrisk.book.guards.guarded_rows import Entries
from jaxrisk.book.guards.known_columns import (
    COMMON,
    TRADE_TERMS,
    check_header,
    check_labels,
    known_column_faults,
    label_notes,
)
from jaxrisk.book.guards.subunit_guard import check_pence
from jaxrisk.book.guards.unknown_columns import unknown_column_faults, unknown_column_warnings
from jaxrisk.book.instruments.custom_types import custom_type
from jaxrisk.book.instruments.stocks_cash import CASH, SPOT
from jaxrisk.book.look_through import COMPOSITE, Tree, quantity_for
from jaxrisk.book.position_currencies import Money, check_amounts, read_code, read_currencies, subunit_notes
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import PositionType
from jaxrisk.core.revaluation import Book
from jaxrisk.errors import InputError, listing, suggest
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.layout.joined_table import JoinedTable
from jaxrisk.files.layout.record_table import Table, header_names, normalise, read_table, table_from_frame
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors
from jaxrisk.notes import WarningNote

PositionsInput: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Pricers: TypeAlias = Mapping[str, Callable[..., Any]]


class Positions:
    """A table of positions, checked. `ask` names its factors, and `build` makes its arrays.

    Public attributes go by position. Private ones go by row, and so include the parts that positions are made of.
    """

    def __init__(
        self,
        source: PositionsInput,
        dialect: Dialect,
        base: str,
        pricers: Pricers,
        candidates: "PositionsInput | None" = None,
        *,
        labels: Iterable[str] = (),
    ) -> None:
        """`candidates` are instruments that might be traded. They follow the `held` rows, with no quantity.

        The columns that `labels` names are not priced, in any of the files.
        """
        self._order = [*TYPES, *(custom_type(name, function) for name, function in pricers.items())]
        known = {*COMMON, *(column for kind in self._order for column in kind.columns)}
        labels = list(labels)
        self._declared = set(map(normalise, labels))
        self._written: list[Table] = []
        """Each file with its declared labels, in the order of the tree."""
        self.notes: list[str] = []

        def load(source: PositionsInput, name: str = "positions") -> tuple[Table, InputFile]:
            written, record = _load(source, name, dialect, known | TRADE_TERMS if name == "using" else known)
            self._written.append(written)
            table = written.without(self._declared)
            self.notes += [*table.notes, *check_header(table, sized=name != "using")]
            return table, record

        tables = [load(source)]
        if candidates is not None:
            tables.append(load(candidates, "using"))
        self._tree = tree = Tree(tables, load)
        check_labels(labels, self._written)
        self.table = tree.top_table()
        self.inputs = tree.inputs
        self.held = int((tree.top < len(tables[0][0])).sum())
        self._places = [tree.table.place(row) for row in range(len(tree.ids))]
        self._types = [normalise(name) or "stock" for name in tree.table.text("type")]
        self._kinds = self._read_kinds()
        self._worth = tree.best(
            ["" if kind is COMPOSITE else kind.worth for kind in self._kinds], ("", "unfunded", "fading", "steady")
        )
        check_amounts(tree.table, base)
        self._quantity, self._amount = self._read_sizes()
        self._stated = self._read_currencies()
        self._check_columns(known, base, hedging=candidates is not None)
        money = [read_code(code) or Money(base) for code in self._stated]
        self._currencies = [each.currency for each in money]
        self._subunit = np.array([1 / each.parts for each in money])
        self.notes += subunit_notes(tree.ids, self._stated)
        self.ids = [tree.ids[row] for row in tree.top]
        self.types = [self._types[row] for row in tree.top]
        self.currencies = [self._currencies[row] for row in tree.top]
        self.quantity = self._quantity[tree.top]
        self.amount = self._amount[tree.top]
        self.funded = np.array([self._worth[row] != "unfunded" for row in tree.top])

    def ask(self, required: RequiredFactors) -> Assembly:
        """Ask `needs` for every factor. The result is for `build`."""
        currency = np.zeros(len(self._kinds), int)
        columns = (self._types, self._tree.ids, self._places, self._currencies)
        everything = Rows(self._tree.table, np.arange(len(currency)), *columns, currency, self._subunit, self.notes)
        if CASH in self._kinds:  # before the exchange rates, or a stock such as ALL would ask for one
            check_cash(everything.only(np.array([kind is CASH for kind in self._kinds])), required)
        for row, kind in enumerate(self._kinds):
            if kind is not COMPOSITE:
                currency[row] = required.currency(self._currencies[row], self._places[row])
        self._note_currencies(required)
        assembly = Assembly.read(everything, self._kinds, self._order, required)
        on_prices = everything.only(np.array([kind.on_prices for kind in self._kinds]))
        check_pence(on_prices, on_prices.underlying(), required.market)
        return assembly

    def build(self, assembly: Assembly, history: History, priced_on: History | None = None) -> Assembled:
        """The book on its factors' history, with each part's legs given to its whole."""
        by_row, spreads = assembly.build(history, priced_on)
        book = self._tree.fold(by_row, self._quantity, self._amount, lambda: first_values(by_row, history))
        return Assembled(book, spreads)

    def quantities(self, book: Book, history: History) -> np.ndarray:
        """With each amount turned into the quantity that it buys today."""
        quantities, by_amount = self.quantity.copy(), np.flatnonzero(np.isnan(self.quantity)).tolist()
        values = first_values(book, history) if len(by_amount) else quantities
        for row in by_amount:
            quantities[row] = quantity_for(self.amount[row], values[row], self.table.place(row))
        return quantities

    def refuse_amounts_of_derivatives(self) -> None:
        """A fixed amount of something whose price can go to zero is an unbounded quantity."""
        for row in self._tree.top[~np.isnan(self.amount)]:
            if self._worth[row] != "steady":
                raise InputError(
                    f"{self._places[row]}: a backtest cannot hold a fixed amount of this type. Give a quantity."
                )

    def labels(self) -> pd.DataFrame:
        """Every column as text, by id, with the defaults for type and currency filled in."""
        written = self._written[0]
        if len(self._written) > 1 or len(self.ids) < len(written):
            written = JoinedTable(self._written, self._tree.top.tolist())
        columns = {name: written.text(name) for name in written.columns if name != "id"}
        for name, priced in (("type", self.types), ("currency", self.currencies)):
            if name not in self._declared:
                columns[name] = priced
        return pd.DataFrame(columns, index=pd.Index(self.ids, name="id"))

    def _check_columns(self, known: set[str], base: str, *, hedging: bool) -> None:
        """Raise for all the columns that hold a term which would be dropped, and note the labels."""
        sizes = np.where(np.isnan(self._quantity), self._amount, self._quantity)
        entries = Entries(self._tree.table, self._types, self._kinds, [code or base for code in self._stated], sizes)
        read = known | TRADE_TERMS if hedging else known
        faults = known_column_faults(entries, known) + unknown_column_faults(entries, read)
        if faults:
            raise InputError("\n".join(faults))
        self.notes += unknown_column_warnings(entries, read)
        quoted = [self._tree.ids[row] for row in entries.filled("price") if self._kinds[row] is COMPOSITE]
        if quoted:
            text = "its price is not used, as it is worth the sum of its parts."
            self.notes.append(WarningNote(f"{listing(quoted)}: {text}"))
        priced = known - self._declared
        if all("price" not in kind.columns for kind in set(self._kinds)):
            priced -= {"price"}
        for number, table in enumerate(self._written):
            is_candidates = hedging and number == 1
            self.notes += label_notes(table, (priced | TRADE_TERMS - self._declared) if is_candidates else priced)

    def _read_kinds(self) -> list[PositionType]:
        by_name, kinds = {name: kind for kind in self._order for name in kind.names}, []
        wholes = set(self._tree.parent.tolist())
        for row, (name, place) in enumerate(zip(self._types, self._places, strict=True)):
            if name not in by_name:
                raise InputError(
                    f'{place}: unknown type "{name}". {suggest(name, by_name)} '
                    "If the column is only a label, add --label type."
                )
            kinds.append(COMPOSITE if row in wholes and name in ("fund", "etf") else by_name[name])
            if row in wholes and kinds[-1] is not COMPOSITE:
                raise InputError(f"{place}: it has parts, but is of type {name}. Make it a fund or a certificate.")
            if row not in wholes and kinds[-1] is COMPOSITE:
                raise InputError(
                    f"{place}: it has no parts. Put its id under their part_of, or their file under its holdings."
                )
        return kinds

    def _read_sizes(self) -> tuple[np.ndarray, np.ndarray]:
        quantity, amount = self._tree.table.numbers("quantity"), self._tree.table.numbers("amount")
        quantity[self._tree.top[self.held :]], amount[self._tree.top[self.held :]] = 0, np.nan
        for row in np.flatnonzero(np.isnan(quantity) == np.isnan(amount))[:1]:
            cause = "neither a quantity nor" if np.isnan(amount[row]) else "both a quantity and"
            raise InputError(f"{self._places[row]}: it has {cause} an amount. Give exactly one.")
        for row in np.flatnonzero(~np.isnan(amount) & [worth == "unfunded" for worth in self._worth])[:1]:
            raise InputError(
                f"{self._places[row]}: a {self._types[row]}'s value does not tell its size. Give the contracts or the "
                "notional under quantity, and leave amount empty."
            )
        return quantity, amount

    def _read_currencies(self) -> list[str]:
        """By default a contract on a pair is in its second currency, and a part in that of its whole."""
        tree = self._tree
        codes = read_currencies(tree.table, tree.ids, [kind is CASH for kind in self._kinds])
        underlyings = tree.table.text("underlying")
        inherited = []
        for row in (row for row in np.argsort(tree.depth, kind="stable") if not codes[row]):
            if (
                self._kinds[row].on_prices
                and self._kinds[row] is not SPOT
                and (pair := parse_pair(underlyings[row] or tree.ids[row]))
            ):
                codes[row] = pair[1]
            elif tree.parent[row] >= 0:
                codes[row] = codes[tree.parent[row]]
                if codes[row] and self._types[tree.parent[row]] in ("fund", "etf", "portfolio"):
                    inherited.append(tree.ids[row])
        if inherited:
            text = "no currency is given, so it is taken as that of its fund."
            self.notes.append(WarningNote(f"{listing(inherited)}: {text}"))
        return codes

    def _note_currencies(self, required: RequiredFactors) -> None:
        rows = list(zip(self._tree.ids, self._tree.table.text("underlying"), self._stated, self._kinds, strict=True))
        unstated = [id_ for id_, _, code, kind in rows if not code and kind is not COMPOSITE]
        if unstated and required.market.pairs:
            note = f"{listing(unstated)}: no currency is given, so it is taken as {required.base}."
            holds_foreign = any(currency != required.base for currency in self._currencies)
            self.notes.append(WarningNote(note) if holds_foreign else note)
        quoted: dict[str, set[str]] = {}
        for id_, underlying, code, kind in rows:
            if kind.on_prices:
                quoted.setdefault(underlying or id_, set()).add(code or required.base)
        if mixed := [name for name, codes in quoted.items() if len(codes) > 1]:
            text = "one price series is read in several currencies. Check the rows."
            self.notes.append(WarningNote(f"{listing(mixed)}: {text}"))


def holds_positions(path: Path) -> bool:
    """Whether a file's header is that of positions. One that cannot be read is not."""
    try:
        names = set() if path.suffix.lower() == ".toml" else header_names(path, COMMON)
    except InputError:
        return False
    if {"high", "low"} <= names:
        return False
    is_named = names & {"id", "underlying", "symbol", "ticker"}
    is_sized = names & {"qty", "shares", "size", "position", "notional", "contracts"}
    if is_named and is_sized and "date" not in names:
        return True  # so that the fault is the one that a run reports, of a column that is absent
    return bool(names & {"quantity", "amount"})


def _load(source: PositionsInput, name: str, dialect: Dialect, known: set[str]) -> tuple[Table, InputFile]:
    if isinstance(source, pd.DataFrame):
        path, table = None, table_from_frame(source, name, dialect)
    elif isinstance(source, (str, os.PathLike)):
        path = Path(source)
        table = read_table(path, dialect, known)
    else:
        raise InputError(f"{name} is a {type(source).__name__}. Give a DataFrame or the path of a file.")
    return table, InputFile(table.source, table.sha256, path)
