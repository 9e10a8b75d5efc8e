"""Two tables as one, with every record still traced to its own file and read in that file's dialect."""

from collections.abc import Sequence

import numpy as np

from jaxrisk.files.table import Table


class JoinedTable(Table):
    """The records of `first`, and then those of `second`."""

    def __init__(self, first: Table, second: Table) -> None:
        self._first, self._second = first, second
        self.source, self.sha256 = f"{first.source} and {second.source}", first.sha256
        self.notes, self.headings = first.notes + second.notes, second.headings | first.headings
        self.columns = tuple(dict.fromkeys(first.columns + second.columns))

    def __len__(self) -> int:
        return len(self._first) + len(self._second)

    def place(self, index: int) -> str:
        return self._first.place(index) if index < len(self._first) else self._second.place(index - len(self._first))

    def text(self, column: str) -> list[str]:
        return self._first.text(column) + self._second.text(column)

    def numbers(self, column: str, rows: Sequence[int] | None = None) -> np.ndarray:
        return self._both("numbers", column, rows)

    def has_percent_sign(self, column: str, rows: Sequence[int] | None = None) -> np.ndarray:
        return self._both("has_percent_sign", column, rows)

    def dates(self, column: str, rows: Sequence[int] | None = None) -> np.ndarray:
        return self._both("dates", column, rows)

    def _both(self, reader: str, column: str, rows: Sequence[int] | None) -> np.ndarray:
        wanted, count = self._indices(rows), len(self._first)
        later = wanted >= count
        parts = (
            getattr(self._first, reader)(column, wanted[~later]),
            getattr(self._second, reader)(column, wanted[later] - count),
        )
        values = np.empty(len(wanted), parts[0].dtype)
        values[~later], values[later] = parts
        return values
