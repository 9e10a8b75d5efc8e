"""Several tables as one, with every record still traced to its own file and read in that file's dialect."""

from collections.abc import Sequence

import numpy as np

from jaxrisk.files.layout.record_table import Table


class JoinedTable(Table):
    """The records of `tables` in turn, or only those of them that `rows` numbers."""

    def __init__(self, tables: Sequence[Table], rows: Sequence[int] | None = None) -> None:
        self._tables, chosen = tables, slice(None) if rows is None else np.asarray(rows)
        self._table = np.repeat(np.arange(len(tables)), [len(table) for table in tables])[chosen]
        self._row = np.concatenate([np.arange(len(table)) for table in tables])[chosen]
        self.source, self.sha256, self.form = (
            " and ".join(each.source for each in tables),
            tables[0].sha256,
            tables[0].form,
        )
        self.notes = tuple(note for table in tables for note in table.notes)
        self.headings = {name: heading for table in tables[::-1] for name, heading in table.headings.items()}
        self.columns = tuple(dict.fromkeys(name for table in tables for name in table.columns))

    def __len__(self) -> int:
        return len(self._row)

    def place(self, index: int) -> str:
        return self._tables[self._table[index]].place(self._row[index])

    def text(self, column: str) -> list[str]:
        cells = [table.text(column) for table in self._tables]
        return [cells[table][row] for table, row in zip(self._table.tolist(), self._row.tolist(), strict=True)]

    def numbers(self, column: str, rows: Sequence[int] | None = None) -> np.ndarray:
        return self._gathered("numbers", float, column, rows)

    def has_percent_sign(self, column: str, rows: Sequence[int] | None = None) -> np.ndarray:
        return self._gathered("has_percent_sign", bool, column, rows)

    def dates(self, column: str, rows: Sequence[int] | None = None) -> np.ndarray:
        return self._gathered("dates", "datetime64[D]", column, rows)

    def _gathered(self, reader: str, dtype: type | str, column: str, rows: Sequence[int] | None) -> np.ndarray:
        wanted = self._indices(rows)
        owner, values = self._table[wanted], np.empty(len(wanted), dtype)
        for table in np.unique(owner):
            values[owner == table] = getattr(self._tables[table], reader)(column, self._row[wanted[owner == table]])
        return values
