"""A positions table, read into the rows of each type and the factors that they need."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import jax
import numpy as np
import pandas as pd

from jaxrisk.book.bonds import BOND
from jaxrisk.book.columns import COMMON, TRADE_TERMS, check_cells, check_header
from jaxrisk.book.currencies import SUBUNITS, check_amounts, read_currencies
from jaxrisk.book.custom import custom_type
from jaxrisk.book.options import OPTION
from jaxrisk.book.payments import Payments, cash_flows
from jaxrisk.book.pence import check_pence
from jaxrisk.book.rows import Rows
from jaxrisk.book.spot import CASH, SPOT
from jaxrisk.book.swaps import SWAP
from jaxrisk.core.revaluation import Book, Shape
from jaxrisk.errors import InputError, listing, suggest
from jaxrisk.files.dialect import Dialect
from jaxrisk.files.joined import JoinedTable
from jaxrisk.files.provenance import Input
from jaxrisk.files.table import Table, header_names, normalise, read_table, table_from_frame
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs

PositionsInput: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Pricers: TypeAlias = Mapping[str, Callable[..., Any]]

TYPES = (SPOT, CASH, OPTION, BOND, SWAP)


class Positions:
    """A table of positions, checked. `ask` names its factors, and returns the builder of its arrays."""

    def __init__(
        self,
        source: PositionsInput,
        dialect: Dialect,
        base: str,
        pricers: Pricers,
        candidates: "PositionsInput | None" = None,
    ) -> None:
        """`candidates` are instruments that might be traded. They follow the `held` rows, with no quantity."""
        types = [*TYPES, *(custom_type(name, function) for name, function in pricers.items())]
        by_name = {name: kind for kind in types for name in kind.names}
        known = {*COMMON, *(column for kind in types for column in kind.columns)}
        self.table, record = _load(source, "positions", dialect, known)
        self.notes = [*self.table.notes, *check_header(self.table, known)]
        self.held, self.inputs = len(self.table), [record]
        if candidates is not None:
            more, record = _load(candidates, "using", dialect, known | TRADE_TERMS)
            self.notes += [*more.notes, *check_header(more, known | TRADE_TERMS, sized=False)]
            self.table, self.inputs = JoinedTable(self.table, more), [*self.inputs, record]
        self._places = [self.table.place(row) for row in range(len(self.table))]
        self.ids = self._read_ids()
        self.types = [normalise(name) or "stock" for name in self.table.text("type")]
        for name, place in zip(self.types, self._places, strict=True):
            if name not in by_name:
                raise InputError(f'{place}: unknown type "{name}". {suggest(name, by_name)}')
        self._order, self._kinds = types, [by_name[name] for name in self.types]
        check_cells(self.table, known, self.types, self._kinds)
        check_amounts(self.table, base)
        self.quantity, self.amount = self._read_sizes()
        self._stated = read_currencies(self.table, self.ids, [kind is CASH for kind in self._kinds])
        self.currencies = [SUBUNITS.get(code, code or base) for code in self._stated]

    def ask(self, needs: Needs) -> Callable[[History], Book]:
        """Ask `needs` for every factor. The result builds the book from those factors' history."""
        currency = np.array([needs.currency(*row) for row in zip(self.currencies, self._places, strict=True)])
        subunit = np.array([0.01 if code in SUBUNITS else 1.0 for code in self._stated])
        self._note_currencies(needs)
        members = {kind: [row for row, own in enumerate(self._kinds) if own is kind] for kind in self._order}
        resolvers = []
        for kind, index in members.items():
            if index:
                columns = (self.types, self.ids, self._places, self.currencies)
                types, ids, places, codes = ([column[row] for row in index] for column in columns)
                at = np.array(index)
                rows = Rows(self.table, at, types, ids, places, codes, currency[at], subunit[at], self.notes)
                resolvers.append(kind.read(rows, needs))
                if kind in (SPOT, OPTION):
                    check_pence(rows, rows.underlying(), needs.market)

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

    def refuse_amounts_of_derivatives(self) -> None:
        """A fixed amount of something whose price can go to zero is an unbounded quantity."""
        for row in np.flatnonzero(~np.isnan(self.amount) & [kind not in (SPOT, CASH, BOND) for kind in self._kinds])[
            :1
        ]:
            raise InputError(
                f"{self._places[row]}: a backtest cannot hold a fixed amount of this type. Give a quantity."
            )

    def labels(self) -> pd.DataFrame:
        """Every column as text, by id, with the defaults for type and currency filled in."""
        columns = {name: self.table.text(name) for name in self.table.columns if name != "id"}
        columns |= {"type": self.types, "currency": self.currencies}
        return pd.DataFrame(columns, index=pd.Index(self.ids, name="id"))

    def _read_ids(self) -> list[str]:
        given = zip(self.table.text("id"), self.table.text("underlying"), strict=True)
        ids = [id_ or underlying for id_, underlying in given]
        seen: dict[str, str] = {}
        for row, (id_, place) in enumerate(zip(ids, self._places, strict=True)):
            seen = {} if row == self.held else seen  # a candidate may be held already
            if not id_:
                raise InputError(f"{place}: the position has no id. Give it one, or remove the row.")
            if id_ in seen:
                raise InputError(f'{place}: id "{id_}" is already used at {seen[id_]}. Give each row its own id.')
            seen[id_] = place
        return ids

    def _read_sizes(self) -> tuple[np.ndarray, np.ndarray]:
        quantity, amount = self.table.numbers("quantity"), self.table.numbers("amount")
        quantity[self.held :], amount[self.held :] = 0, np.nan
        for row in np.flatnonzero(np.isnan(quantity) == np.isnan(amount))[:1]:
            cause = "neither a quantity nor" if np.isnan(amount[row]) else "both a quantity and"
            raise InputError(f"{self._places[row]}: it has {cause} an amount. Give exactly one.")
        return quantity, amount

    def _note_currencies(self, needs: Needs) -> None:
        unstated = [id_ for id_, code in zip(self.ids, self._stated, strict=True) if not code]
        if unstated and needs.market.pairs:
            self.notes.append(f"{listing(unstated)}: no currency is given, so it is taken as {needs.base}.")
        quoted: dict[str, set[str]] = {}
        for row, underlying in enumerate(self.table.text("underlying")):
            if self._kinds[row] in (SPOT, OPTION):
                quoted.setdefault(underlying or self.ids[row], set()).add(self._stated[row] or needs.base)
        if mixed := [name for name, codes in quoted.items() if len(codes) > 1]:
            self.notes.append(f"{listing(mixed)}: one price series is read in several currencies. Check the rows.")


def holds_positions(path: Path) -> bool:
    """Whether a file's header is that of positions. One that cannot be read is not."""
    try:
        names = set() if path.suffix.lower() == ".toml" else header_names(path, COMMON)
    except InputError:
        return False
    return bool(names & {"quantity", "amount"}) and not {"high", "low"} <= names


def _load(source: PositionsInput, name: str, dialect: Dialect, known: set[str]) -> tuple[Table, Input]:
    if isinstance(source, pd.DataFrame):
        path, table = None, table_from_frame(source, name, dialect)
    elif isinstance(source, (str, os.PathLike)):
        path = Path(source)
        table = read_table(path, dialect, known)
    else:
        raise InputError(f"{name} is a {type(source).__name__}. Give a DataFrame or the path of a file.")
    return table, Input(table.source, table.sha256, path)
