"""Positions that are made of others: certificates, structured notes, and funds that are looked through."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxrisk.book.position_type import Column, PositionType
from jaxrisk.core.revaluation import Book
from jaxrisk.errors import InputError, suggest
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.layout.joined_table import JoinedTable
from jaxrisk.files.layout.record_table import Table

_DEEPEST = 20

COMPOSITE = PositionType(
    ("certificate", "structured_note", "portfolio"),
    {
        "holdings": Column("A file of positions, beside this one, that it consists of.", "its rows in this file"),
        "units": Column("The units that all those parts make up.", "1"),
    },
    lambda _rows, _required: lambda _history: [],
    title="Certificates, structured notes and funds",
    quantity="units",
    model="The sum of its parts, which may be of any type, or be made of parts themselves. A part is a row whose "
    "`part_of` column holds the whole's id, or a row of its `holdings` file. "
    "A `fund` or `etf` that has parts is looked "
    "through in the same way. Parts without a currency take the whole's. Results show the whole as one position.",
    limits="A part that is given by `amount` keeps the quantity that this buys on the first valuation date. Payoffs "
    "that are no sum of parts, such as autocalls and baskets, need a pricer of your own.",
    accuracy="The same positions held directly, to rounding.",
)


class Tree:
    """Every row of some tables and of the files that they name, each with the row that it is part of, or -1."""

    def __init__(
        self, tables: Sequence[tuple[Table, InputFile]], load: Callable[[Path], tuple[Table, InputFile]]
    ) -> None:
        self.ids: list[str] = []
        self.inputs: list[InputFile] = []
        parents: list[int] = []
        queue = [(table, record, -1, 0) for table, record in tables]
        for table, record, whole, depth in queue:  # it grows as files are found
            first, ids = len(self.ids), _read_ids(table)
            parents += [whole if row < 0 else first + row for row in _wholes(table, ids)]
            self.ids, self.inputs = self.ids + ids, [*self.inputs, record]
            for row, name in enumerate(table.text("holdings")):
                if name and depth == _DEEPEST:
                    raise InputError(f'{table.place(row)}: "{name}" holds itself, in the end. Remove a holdings cell.')
                if name:
                    queue.append(
                        (*load((record.path.parent if record.path else Path()) / name), first + row, depth + 1)
                    )
        self._tables, self.parent = [table for table, *_ in queue], np.array(parents)
        self.table = self._tables[0] if len(queue) == 1 else JoinedTable(self._tables)
        self.top, self.depth = np.flatnonzero(self.parent < 0), self._depths()

    def top_table(self) -> Table:
        return self.table if len(self.top) == len(self.ids) else JoinedTable(self._tables, self.top.tolist())

    def best(self, values: list[str], order: Sequence[str]) -> list[str]:
        """For each row, whichever of its own value and its parts' comes last in `order`."""
        found = list(values)
        for row in np.argsort(-self.depth, kind="stable")[: len(self.ids) - len(self.top)]:
            found[self.parent[row]] = max(found[self.parent[row]], found[row], key=order.index)
        return found

    def fold(self, book: Book, quantity: np.ndarray, amount: np.ndarray, unit_values: Callable[[], np.ndarray]) -> Book:
        """`book`, which has a position for every row, with each part's legs given to its whole."""
        if len(self.top) == len(self.ids):
            return book
        units, weight, root = self.table.numbers("units"), np.ones(len(self.ids)), np.arange(len(self.ids))
        for row in np.flatnonzero(units <= 0)[:1]:
            raise InputError(f"{self.table.place(row)}: units is {units[row]:g}. Give a number above zero.")
        units, parts = np.nan_to_num(units, nan=1), np.argsort(self.depth, kind="stable")[len(self.top) :]
        values, share = (
            unit_values().copy() if np.isnan(quantity[parts]).any() else np.zeros(len(units)),
            quantity.copy(),
        )
        for row in parts[::-1]:
            if np.isnan(share[row]):
                share[row] = quantity_for(amount[row], values[row], self.table.place(row))
            share[row] /= units[self.parent[row]]
            values[self.parent[row]] += share[row] * values[row]
        for row in parts:
            weight[row], root[row] = share[row] * weight[self.parent[row]], root[self.parent[row]]
        owner = np.searchsorted(self.top, root).astype(np.int32)
        families = tuple(
            replace(each, owner=owner[each.owner], size=each.size * weight[each.owner]) for each in book.families
        )
        return book._replace(families=families, shape=replace(book.shape, positions=len(self.top)))

    def _depths(self) -> np.ndarray:
        depth, above = np.zeros(len(self.ids), int), self.parent
        for _ in range(_DEEPEST + 1):
            depth, above = depth + (above >= 0), np.where(above < 0, -1, self.parent[above])
        for row in np.flatnonzero(above >= 0)[:1]:
            raise InputError(f"{self.table.place(row)}: it is part of itself, in the end. Correct a part_of cell.")
        return depth


def quantity_for(amount: float, unit_value: float, place: str) -> float:
    if not abs(unit_value) > 1e-12:
        raise InputError(
            f"{place}: one unit is worth {unit_value:zg} today, so the amount gives no quantity. "
            f"Give the quantity instead."
        )
    return amount / unit_value


def _read_ids(table: Table) -> list[str]:
    """Parts of different wholes may share one."""
    ids = [id_ or underlying for id_, underlying in zip(table.text("id"), table.text("underlying"), strict=True)]
    seen: dict[tuple[str, str], int] = {}
    for row, key in enumerate(zip(ids, table.text("part_of"), strict=True)):
        if not key[0]:
            raise InputError(f"{table.place(row)}: the position has no id. Give it one, or remove the row.")
        if seen.setdefault(key, row) != row:
            raise InputError(
                f'{table.place(row)}: id "{key[0]}" is already used at {table.place(seen[key])}. '
                f"Give each row its own id."
            )
    return ids


def _wholes(table: Table, ids: list[str]) -> list[int]:
    rows: dict[str, list[int]] = {"": [-1]}
    for row, id_ in enumerate(ids):
        rows.setdefault(id_, []).append(row)
    for row, name in enumerate(table.text("part_of")):
        if len(rows.get(name, [])) != 1:
            remedy = "Give each its own id." if name in rows else suggest(name, ids)
            raise InputError(
                f'{table.place(row)}: part_of is "{name}", which is the id of {len(rows.get(name, []))} rows. {remedy}'
            )
    return [rows[name][0] for name in table.text("part_of")]
