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
"""Each leg's owner, currency and size."""
Packer: TypeAlias = Callable[[Held, Columns, History, RequiredFactors], Family | list[Family]]


class Legs:
    """Those of one unit of each of `rows`."""

    def __init__(self, rows: Rows, pack: Packer) -> None:
        self._rows, self.pack = rows, pack
        self._parts: list[dict[str, Any]] = []

    def add(self, row: int, size: np.ndarray, **terms: Any) -> None:
        """Each term is one value for all these legs, or an array with a row for each."""
        if len(size):
            self._parts.append({"row": row, "size": size, **terms})

    def columns(self) -> Columns:
        if not self._parts:
            return {}
        counts = [len(part["size"]) for part in self._parts]
        columns = {name: _joined([part[name] for part in self._parts], counts) for name in self._parts[0]}
        rows, row = self._rows, columns.pop("row")
        return columns | {
            "owner": rows.index[row],
            "currency": rows.currency[row],
            "size": columns["size"] * rows.subunit[row],
        }


def families(parts: Sequence[object], history: History, required: RequiredFactors) -> tuple[Family, ...]:
    """Those that the families and legs among `parts` make up."""
    shared: dict[Packer, list[Columns]] = {}
    for part in parts:
        if isinstance(part, Legs) and (columns := part.columns()):
            shared.setdefault(part.pack, []).append(columns)
    found = [part for part in parts if isinstance(part, Family)]
    for pack, each in shared.items():
        terms = {name: _joined([own[name] for own in each], [len(own["size"]) for own in each]) for name in each[0]}
        made = pack((terms.pop("owner"), terms.pop("currency"), terms.pop("size")), terms, history, required)
        found += made if isinstance(made, list) else [made]
    return tuple(found)


def padded(rows: Iterable[np.ndarray], fill: float | None = None, *, front: bool = False) -> np.ndarray:
    """Rows of unequal length as one table, filled up with `fill` or else with each one's last value."""
    rows = list(rows)
    table = np.empty((len(rows), max(map(len, rows))), np.result_type(*{row.dtype for row in rows}))
    for target, row in zip(table, rows, strict=True):
        target[:] = row[-1] if fill is None else fill
        target[slice(len(target) - len(row), None) if front else slice(len(row))] = row
    return table


def optional(index: np.ndarray) -> np.ndarray | None:
    """None where no leg has what the index points to, so that the code for it is not compiled."""
    return index if (index >= 0).any() else None


def _joined(values: list[Any], counts: list[int]) -> np.ndarray:
    if all(np.ndim(value) == 0 for value in values):
        return np.repeat(values, counts)
    if np.ndim(values[0]) == 2:
        width = max(value.shape[1] for value in values)
        return np.concatenate([value[:, np.minimum(np.arange(width), value.shape[1] - 1)] for value in values])
    return np.concatenate(
        [value if np.ndim(value) else np.full(n, value) for value, n in zip(values, counts, strict=True)]
    )
