"""A sheet: the columns of a table with dated rows, without its titles and its footer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from jaxrisk.files.cells.cell_columns import Column


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """Columns over dated rows. The cells are not yet read as numbers or dates."""

    source: str
    header: list[list[str]]
    """Every row above the first date, with one cell for each column."""
    heading_row: int
    """The index in `header` of the row that names the columns."""
    columns: list[Column]
    date_column: int
    row_numbers: Sequence[int]
    """For messages, the number that each dated row has in the file."""
    delimiter: str | None
    """It is None for a DataFrame, and empty for a workbook or Parquet."""
    sha256: str
    notes: tuple[str, ...] = ()
    form: str = "DataFrame"
    short_rows: Mapping[int, int] = field(default_factory=dict)
    """The number of cells in each row that has fewer than the header, by its index."""
    ends_with_newline: bool = True
    """False if the file ends within the last of these rows."""
    title: str = ""
    """The name above one of several tables that stand side by side."""

    @property
    def headings(self) -> list[str]:
        return self.header[self.heading_row]

    def place(self, column: int, row: int) -> str:
        """Where a cell is, for a message."""
        heading = self.headings[column]
        label = f'"{heading}"' if heading else column + 1
        return f"{self.source}, row {self.row_numbers[row]}, column {label}"
