"""A grid of text cells. The readers of tables and series start from one, whatever the file's format."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from jaxrisk.errors import InputError, counted, listing

CUT_SHORT_REMEDY = "The row may be cut short: complete it, with a delimiter for each empty cell."
_EXTRA_CELLS_REMEDY = "Remove the extra cells, name their column, or quote any value that holds the delimiter."
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_SPLIT_NUMBER = re.compile(r"\d,\d")
_LONGEST_QUOTE = 50


class NumberCell(str):
    """A cell that arrived as a number, so that no decimal mark is in doubt."""

    __slots__ = ()


class Row(NamedTuple):
    """Trimmed cells, with the number of the line on which they start."""

    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """A cell past the end of the row is blank."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def width(self) -> int:
        """The number of cells up to the last that is filled."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not blank."""

    source: str
    """What messages call the file."""
    rows: list[Row]
    delimiter: str
    """It is empty for a workbook."""
    sha256: str
    notes: tuple[str, ...]
    form: str
    """The file's format, in words."""
    ends_with_newline: bool = True
    """False for text whose last line has no line end, as after a download that was cut off."""


def without_invisibles(text: str) -> str:
    return text if text.isascii() else _INVISIBLE.sub("", text).replace("\u00a0", " ")


def body_columns(grid: Grid, header: Sequence[Row], body: Sequence[Row]) -> list[Sequence[str]]:
    """The cells under each heading. A row that is shifted or cut short is refused."""
    width = max(row.width for row in header)
    if not body:
        return [()] * width
    lengths = Counter(len(row.cells) for row in body)
    if set(lengths) != {width}:
        usual_length, _ = lengths.most_common(1)[0]
        padded_width = max(len(header[-1].cells), usual_length)
        for row in body:
            _check_length(grid, row, width, padded_width)
    columns = zip(*(row.cells for row in body), strict=False)
    return list(islice(columns, width))


def _check_length(grid: Grid, row: Row, width: int, padded_width: int) -> None:
    """`padded_width` also counts the blank cells that the header, or most rows, end with."""
    count = len(row.cells)
    if count < width:
        raise wrong_length(grid.source, row.number, count, width, CUT_SHORT_REMEDY)
    # An unquoted 1,234 pushes a blank last cell beyond the header, where it looks like a trailing comma.
    if count > padded_width and grid.delimiter == "," and _SPLIT_NUMBER.search(",".join(row.cells)):
        raise wrong_length(grid.source, row.number, count, width, _EXTRA_CELLS_REMEDY)
    if any(row.cells[width:]):
        raise wrong_length(grid.source, row.number, row.width, width, _EXTRA_CELLS_REMEDY)


def wrong_length(source: str, row_number: int, count: int, width: int, remedy: str) -> InputError:
    return InputError(f"{source}, row {row_number}: {counted(count, 'cell')} where the header has {width}. {remedy}")


def skipped_notes(source: str, rows: Sequence[Row], role: str) -> tuple[str, ...]:
    """A note that quotes the rows left out, if there are any. `role` is what they were taken for."""
    if not rows:
        return ()
    return (f"{source}: skipped as {role}: {listing(map(_quoted, rows), 3)}.",)


def _quoted(row: Row) -> str:
    text = " ".join(row.filled)
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - 3] + "..."
    return f'row {row.number} ("{text}")'
