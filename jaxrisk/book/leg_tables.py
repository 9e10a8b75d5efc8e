"""Legs that several position types add to one family, so that it is compiled once."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from jaxrisk.book.position_rows import Rows
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors

Columns: TypeAlias = dict[str, np.ndarray]
Held: TypeAlias = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Each leg's owner, currency and size, which are the first fields of every family."""
Packer: TypeAlias = Callable[[Held, Columns, History, RequiredFactors], Family | list[Family]]
"""It makes families of the legs of all the types that name it."""


class Legs:
    """The legs of one unit of each of `rows`, collected for `pack`."""

    def __init__(self, rows: Rows, pack: Packer) -> None:
        self._rows = rows
        self.pack = pack
        self._parts: list[dict[str, Any]] = []

    def add(self, row: int | np.ndarray, size: np.ndarray, **terms: Any) -> None:
        """Each term is one value for all these legs, or an array with a row for each."""
        if len(size):
            self._parts.append({"row": row, "size": size, **terms})

    def tables(self) -> list[Columns]:
        """One for each set of terms that some legs have."""
        by_terms: dict[frozenset[str], list[dict[str, Any]]] = {}
        for part in self._parts:
            by_terms.setdefault(frozenset(part), []).append(part)
        return [self._owned(_concatenated(parts)) for parts in by_terms.values()]

    def _owned(self, columns: Columns) -> Columns:
        row = columns.pop("row")
        return columns | {
            "owner": self._rows.index[row],
            "currency": self._rows.currency[row],
            "size": columns["size"] * self._rows.subunit[row],
        }


def pack_families(parts: Sequence[object], history: History, required: RequiredFactors) -> tuple[Family, ...]:
    """The families among `parts`, and then those that the `Legs` among them make up.

    Legs with further terms than others are packed apart, so that those others do not pay for them.
    """
    by_packer: dict[tuple[Packer, frozenset[str]], list[Columns]] = {}
    for part in parts:
        if not isinstance(part, Legs):
            continue
        for table in part.tables():
            by_packer.setdefault((part.pack, frozenset(table)), []).append(table)
    families = [part for part in parts if isinstance(part, Family)]
    for (pack, _), tables in by_packer.items():
        terms = _concatenated(tables)
        held = (terms.pop("owner"), terms.pop("currency"), terms.pop("size"))
        packed = pack(held, terms, history, required)
        families += packed if isinstance(packed, list) else [packed]
    return tuple(families)


def padded(rows: Iterable[np.ndarray], fill: float | None = None, *, front: bool = False) -> np.ndarray:
    """Rows of unequal length as one table, filled up with `fill` or else with each one's last value."""
    rows = list(rows)
    width = max(map(len, rows))
    table = np.empty((len(rows), width), np.result_type(*{row.dtype for row in rows}))
    for target, row in zip(table, rows, strict=True):
        target[:] = row[-1] if fill is None else fill
        first = width - len(row) if front else 0
        target[first : first + len(row)] = row
    return table


def optional(index: np.ndarray) -> np.ndarray | None:
    """None where no leg has what the index points to, so that the code for it is not compiled."""
    return index if (index >= 0).any() else None


def _concatenated(tables: Sequence[dict[str, Any]]) -> Columns:
    counts = [len(table["size"]) for table in tables]
    return {name: _joined([table[name] for table in tables], counts) for name in tables[0]}


def _joined(values: list[Any], counts: list[int]) -> np.ndarray:
    """One term of all legs. A single value is repeated `count` times, and a narrow table repeats its last column."""
    if all(np.ndim(value) == 0 for value in values):
        return np.repeat(values, counts)
    if np.ndim(values[0]) == 2:
        width = max(value.shape[1] for value in values)
        return np.concatenate([value[:, np.minimum(np.arange(width), value.shape[1] - 1)] for value in values])
    arrays = [value if np.ndim(value) else np.full(count, value) for value, count in zip(values, counts, strict=True)]
    return np.concatenate(arrays)
