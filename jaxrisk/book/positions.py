"""A positions table, read into the rows of each type and the factors that they need."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from jaxrisk.book.book_assembly import Assembled, Assembly, first_values
from jaxrisk.book.book_rows import folded
from jaxrisk.book.catalogue import TYPES, TYPES_BY_NAME
from jaxrisk.book.guards.cash_guard import check_cash
from jaxrisk.book.guards.guarded_rows import GuardedRows
from jaxrisk.book.guards.known_columns import (
    COMMON,
    TRADE_TERMS,
    check_labels,
    known_column_faults,
    label_notes,
    labels_elsewhere,
)
from jaxrisk.book.guards.subunit_guard import check_pence
from jaxrisk.book.guards.unknown_columns import unknown_column_faults, unknown_column_warnings
from jaxrisk.book.instruments.composites import COMPOSITE
from jaxrisk.book.instruments.custom_types import custom_type
from jaxrisk.book.instruments.stocks_cash import CASH, SPOT
from jaxrisk.book.look_through import PartTree, quantity_for
from jaxrisk.book.position_currencies import RowCurrencies, check_amounts
from jaxrisk.book.position_files import ExportRules, PositionFiles, ReadPositions
from jaxrisk.book.position_files import PositionsInput as PositionsInput
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_sizes import read_sizes
from jaxrisk.book.position_type import PositionType
from jaxrisk.book.stated_values import rates_to_base, reconciliation_notes
from jaxrisk.book.unpriced_rows import Unpriced
from jaxrisk.core.revaluation import Book
from jaxrisk.errors import InputError, RowsError, listing, suggest
from jaxrisk.files.cells.cell_columns import normalise
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.layout.joined_table import JoinedTable
from jaxrisk.files.layout.record_table import Table
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors
from jaxrisk.notes import WarningNote

Pricers: TypeAlias = Mapping[str, Callable[..., Any]]
_DEFAULT_TYPE = SPOT.names[0]


class Positions:
    """A table of positions, checked. `ask` names its factors, and `build` makes its arrays.

    Public attributes go by position. Private ones go by row, and so include the parts that positions are made of.

    Attributes:
        table: the positions' cells.
        ids, types, currencies: as they are priced, with defaults filled in.
        quantity, amount: one of the two is NaN.
        funded: whether it takes money to hold the position.
        held: the number of positions before the candidates.
        inputs: the files that were read.
        export: how the table was read, if its file was no plain one.
        unpriced: the file's rows that are left out or proxied.
        notes: of reading and pricing them. The list grows in `ask` and `build`.
    """

    def __init__(
        self,
        source: ReadPositions,
        dialect: Dialect,
        base: str,
        catalogue: Sequence[PositionType],
        rules: ExportRules,
        candidates: "PositionsInput | None" = None,
        *,
        labels: Iterable[str] = (),
        shares_labels: bool = False,
    ) -> None:
        """`candidates` are instruments that might be traded. They follow the `held` rows, with no quantity.

        The columns that `labels` names are not priced, in any of the files. Each must be in one of them, unless the
        book `shares_labels` with another.
        """
        self._catalogue = catalogue
        known_columns = set(COMMON).union(*(kind.columns for kind in self._catalogue))

        labels = list(labels)
        self._files = PositionFiles(dialect, known_columns, labels, rules)
        held_table, held_file = self._files.load_held(source)
        tables = [(held_table, held_file)]
        if candidates is not None:
            tables.append(self._files.load_candidates(candidates))
        tree = PartTree(tables, self._files.load_held)
        if not shares_labels:
            check_labels(labels, self._files.with_labels)
        self._tree = tree
        self.table = tree.top_table()
        self.inputs = tree.inputs
        self.notes = list(self._files.notes)
        self.export = source.export
        self.unpriced: list[Unpriced] = []
        self._written = source.table
        self.held = int(np.count_nonzero(tree.top < len(held_table)))

        self._places = [tree.table.place(row) for row in range(len(tree.ids))]
        self._types = _read_types(tree.table.text("type"))
        self._kinds = _read_kinds(tree, self._types, self._catalogue)
        check_amounts(tree.table, base)
        self._sizes = read_sizes(tree, self._types, self._kinds, tree.top[self.held :])
        self._currencies = RowCurrencies(tree, self._types, self._kinds, base)
        self.notes += self._currencies.inheritance_notes()
        self._check_columns(known_columns, hedging=candidates is not None)
        self.notes += self._currencies.subunit_notes()

        top = tree.top.tolist()
        self.ids = [tree.ids[row] for row in top]
        self.types = [self._types[row] for row in top]
        self.currencies = [self._currencies.iso_codes[row] for row in top]
        self.quantity = self._sizes.quantity[tree.top]
        self.amount = self._sizes.amount[tree.top]
        self.funded = np.array([self._sizes.amount_rules[row] != "never" for row in top])

    @property
    def written_tables(self) -> list[Table]:
        """Each file's table with all its columns."""
        return self._files.with_labels

    def check_market(self, required: RequiredFactors) -> None:
        """Raise for all the rows at once that lack their prices, their exchange rate or their discount curve."""
        market = required.market
        underlyings = self._tree.table.text("underlying")
        faults = {}
        for row, kind in enumerate(self._kinds):
            place = self._places[row]
            currency = self._currencies.iso_codes[row]
            try:
                if kind is not COMPOSITE and currency != required.base:
                    required.currency(currency, place)
                if kind.on_prices and kind.is_built_in:
                    market.price(underlyings[row] or self._tree.ids[row], place)
                if kind.takes_bond_price:
                    market.curve(currency, place)
            except InputError as error:
                if str(error).startswith(place):
                    faults[place] = str(error)
        if faults:
            raise RowsError(faults)

    def check_histories(self, faults_by_series: Mapping[str, str]) -> None:
        """Raise for all the rows at once whose price series has one of these faults."""
        faults = {}
        for row, underlying in enumerate(self._tree.table.text("underlying")):
            fault = faults_by_series.get(underlying or self._tree.ids[row])
            if fault and self._kinds[row].on_prices:
                faults[self._places[row]] = f"{self._places[row]}: {fault}"
        if faults:
            raise RowsError(faults)

    def ask(self, required: RequiredFactors) -> Assembly:
        """Ask `required` for every factor. The result is for `build`."""
        rows = Rows(
            table=self._tree.table,
            index=np.arange(len(self._kinds)),
            types=self._types,
            ids=self._tree.ids,
            places=self._places,
            currencies=self._currencies.iso_codes,
            currency=np.zeros(len(self._kinds), int),
            subunit=self._currencies.subunits,
            notes=self.notes,
        )
        if CASH in self._kinds:  # before the exchange rates, or a stock such as ALL would ask for one
            is_cash = np.array([kind is CASH for kind in self._kinds])
            check_cash(rows.only(is_cash), required)
        for row, kind in enumerate(self._kinds):
            if kind is not COMPOSITE:
                rows.currency[row] = required.currency(rows.currencies[row], rows.places[row])
        self.notes += self._currencies.market_notes(required)
        assembly = Assembly.read(rows, self._kinds, self._catalogue, required)
        on_prices = rows.only(np.array([kind.on_prices for kind in self._kinds]))
        check_pence(on_prices, on_prices.underlying(), required.market)
        return assembly

    def build(self, assembly: Assembly, history: History, priced_on: History | None = None) -> Assembled:
        """The book on its factors' history, with each part's legs given to its position."""
        by_row, spreads, rows = assembly.build(history, priced_on)
        sizes = self._sizes
        ownership = self._tree.ownership(sizes.quantity, sizes.amount, lambda: first_values(by_row, history))
        built = Assembled(folded(by_row, ownership), spreads, rows._replace(ownership=ownership))
        if self.export is not None and history.mode == "today":
            self.notes += self._reconciled(built, history, assembly.required, self.export.reading.date)
        return built

    def _reconciled(self, built: Assembled, history: History, required: RequiredFactors, date: str) -> list[str]:
        """What costs nothing to enter is not compared, as a file may give its gain or its notional."""
        held = slice(self.held)
        ours = (first_values(built.book, history) * self.quantity)[held]
        to_base = rates_to_base(self.currencies[held], required.market, required.base, history.as_of)
        accrued = built.spreads["accrued"].reindex(self.ids[held]).fillna(0).to_numpy() / 100
        ours = np.where(self.funded[held], ours, np.nan)
        accrued = accrued * self.quantity[held] * to_base
        return reconciliation_notes(self._written, ours, accrued, date, required.market, required.base, history.as_of)

    def quantities(self, book: Book, history: History) -> np.ndarray:
        """By position, with each amount turned into the quantity that it buys today."""
        quantities = self.quantity.copy()
        by_amount = np.flatnonzero(np.isnan(quantities)).tolist()
        if not by_amount:
            return quantities
        values = first_values(book, history)
        for row in by_amount:
            quantities[row] = quantity_for(self.amount[row], values[row], self.table.place(row))
        return quantities

    def refuse_amounts_of_derivatives(self) -> None:
        """A fixed amount of something whose price can go to zero is an unbounded quantity."""
        for row in self._tree.top[~np.isnan(self.amount)]:
            if self._sizes.amount_rules[row] != "on any day":
                raise InputError(
                    f"{self._places[row]}: a backtest cannot hold a fixed amount of this type. Give a quantity."
                )

    def labels(self) -> pd.DataFrame:
        """Every column as text, by id, with the defaults for type and currency filled in."""
        tables = self._files.with_labels
        written = tables[0]
        if len(tables) > 1 or self._tree.has_parts:
            written = JoinedTable(tables, self._tree.top.tolist())
        columns = {name: written.text(name) for name in written.columns if name != "id"}
        for name, priced in (("type", self.types), ("currency", self.currencies)):
            if name not in self._files.declared_labels:
                columns[name] = priced
        return pd.DataFrame(columns, index=pd.Index(self.ids, name="id"))

    def _check_columns(self, known: set[str], *, hedging: bool) -> None:
        """Raise for all the columns that hold a term which would be dropped, and note the labels."""
        rows = GuardedRows(self._tree.table, self._types, self._kinds, self._currencies.quoted_in, self._sizes.stated)
        known = known - labels_elsewhere(known, self._catalogue)
        read = known | TRADE_TERMS if hedging else known
        faults = known_column_faults(rows, known) + unknown_column_faults(rows, read)
        if faults:
            raise InputError("\n".join(faults))
        self.notes += unknown_column_warnings(rows, read)
        quoted = [self._tree.ids[row] for row in rows.filled("price") if self._kinds[row] is COMPOSITE]
        if quoted:
            text = "its price is not used, as it is worth the sum of its parts."
            self.notes.append(WarningNote(f"{listing(quoted)}: {text}"))
        self._note_labels(known, hedging=hedging)

    def _note_labels(self, known: set[str], *, hedging: bool) -> None:
        declared = self._files.declared_labels
        priced = known.union(*(kind.columns for kind in set(self._kinds))) - declared
        if all("price" not in kind.columns for kind in set(self._kinds)):
            priced -= {"price"}
        for number, table in enumerate(self._files.with_labels):
            is_candidates = hedging and number == 1
            trade_terms = TRADE_TERMS - declared if is_candidates else set()
            self.notes += label_notes(table, priced | trade_terms)


def catalogue_with(pricers: Pricers) -> list[PositionType]:
    """The built-in types, and after them the user's."""
    custom = [custom_type(name, function, TYPES_BY_NAME.get(normalise(name))) for name, function in pricers.items()]
    return [*TYPES, *custom]


def columns_by_type(catalogue: Sequence[PositionType]) -> dict[str, set[str]]:
    return {name: {*COMMON, *kind.columns} for kind in catalogue for name in kind.names}


def _read_types(cells: Sequence[str]) -> list[str]:
    names = {cell: normalise(cell) or _DEFAULT_TYPE for cell in set(cells)}
    return [names[cell] for cell in cells]


def _refuse_unknown_types(table: Table, types: Sequence[str], known: Collection[str]) -> None:
    causes = {name: f'unknown type "{name}". {suggest(name, known)}' for name in set(types).difference(known)}
    remedy = "If the column is only a label, add --label type."
    rows = [row for row, name in enumerate(types) if name in causes]
    if rows:
        raise RowsError({table.place(row): f"{table.place(row)}: {causes[types[row]]} {remedy}" for row in rows})


def _read_kinds(tree: PartTree, types: Sequence[str], catalogue: Sequence[PositionType]) -> list[PositionType]:
    """The type that prices each row. Of two with one name, the later in the `catalogue` does."""
    by_name = {name: kind for kind in catalogue for name in kind.names}
    fund_names = {name for kind in catalogue for name in kind.fund_names}
    parents = set(tree.parent.tolist())
    _refuse_unknown_types(tree.table, types, by_name)
    kinds = []
    for row, name in enumerate(types):
        has_parts = row in parents
        kind = COMPOSITE if has_parts and name in fund_names else by_name[name]
        if has_parts and kind is not COMPOSITE:
            raise InputError(
                f"{tree.table.place(row)}: it has parts, but is of type {name}. Make it a fund or a certificate."
            )
        if kind is COMPOSITE and not has_parts:
            raise InputError(
                f"{tree.table.place(row)}: it has no parts. "
                "Put its id under their part_of, or their file under its holdings."
            )
        kinds.append(kind)
    return kinds
