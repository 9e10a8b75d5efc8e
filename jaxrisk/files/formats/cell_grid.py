"""From text to a grid of cells. Readers of tables and series start from a grid, whatever its source."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from jaxrisk.errors import InputError, counted, listing
from jaxrisk.files.formats.decoding import TextFile
from jaxrisk.files.formats.size_limits import check_size

_SAMPLE_LINES = 200
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "pipes"}
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_SPLIT_NUMBER = re.compile(r"\d,\d")
CUT_SHORT = "The row may be cut short: complete it, with a delimiter for each empty cell."


class Exact(str):
    """A cell that arrived as a number, so that no decimal mark is in doubt."""

    __slots__ = ()


class Row(NamedTuple):
    """Trimmed cells, with the line of the file on which they start."""

    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def width(self) -> int:
        """The number of cells up to the last that is filled."""
        return next((count for count in range(len(self.cells), 0, -1) if self.cells[count - 1]), 0)


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not blank."""

    source: str
    rows: list[Row]
    delimiter: str
    """Empty for a workbook."""
    sha256: str
    notes: tuple[str, ...]
    form: str
    """The file's format, in words."""
    ends_with_line: bool = True
    """False for text whose last line has no line end, as after a download that was cut off."""


def without_invisibles(text: str) -> str:
    return text if text.isascii() else _INVISIBLE.sub("", text).replace("\u00a0", " ")


def as_grid(file: TextFile | Grid) -> Grid:
    return delimited_grid(file) if isinstance(file, TextFile) else file


def delimited_grid(file: TextFile) -> Grid:
    """Split text at its commas, semicolons, tabs or pipes."""
    source, cells = file.source, max(file.data.count(each.encode()) for each in _DELIMITERS)
    remedy = "Make it a plain table, with bare numbers and no blank rows, or split it."
    check_size(source, cells, "cells that must be read one by one", remedy)
    check_size(source, file.data.count(b"\n"), "rows")
    text = without_invisibles(file.text)
    if re.match(r'\s*(<[!?a-zA-Z][^>]*>[ \n]*<|[{\[]\s*["{\[])', text):
        raise InputError(f"{source}: this is HTML, XML or JSON, not CSV. Download or save it as CSV.")
    if declared := _DECLARED_DELIMITER.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _find_delimiter(text)
    rows = _split(text, delimiter, source)
    if not rows:
        raise InputError(f"{source}: every cell is empty. Export or download the file again.")
    check_size(source, max(len(row.cells) for row in rows), "columns")
    form = f"{file.encoding} text with {_DELIMITERS.get(delimiter, repr(delimiter))}"
    return Grid(source, rows, delimiter, file.sha256, file.notes, form, text.endswith("\n"))


def _find_delimiter(text: str) -> str:
    """The delimiter that gives the most lines one width. A comma may be a decimal mark, so it yields."""
    lines = [re.sub(r'"[^"]*"', "x", line) for line in text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]]

    def agreeing(delimiter: str) -> int:
        widths = Counter(line.count(delimiter) for line in lines if delimiter in line)
        return max(widths.values(), default=0)

    other = max(";\t|", key=agreeing)
    with_other, with_comma = agreeing(other), agreeing(",")
    stands_alone = any(other in line.strip() and "," not in line for line in lines)
    if stands_alone and with_other > with_comma / 2:
        return other
    pads_commas = all(other not in re.sub(r"\s*,\s*", "", line).strip() for line in lines)
    return other if with_other >= with_comma and not pads_commas else ","


def _split(text: str, delimiter: str, source: str) -> list[Row]:
    # The reader drops leading spaces itself, so most files need no slow trimming of every cell.
    padding = (f" {delimiter}", " \n", '"', *{"\t"} - {delimiter})
    trim = not text.isascii() or text.endswith(" ") or any(pad in text for pad in padding)
    if '" ' in text:  # the strict reader refuses padding after a closing quote
        text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, number = [], 1
    try:
        for cells in reader:
            if trim:
                cells = list(map(str.strip, cells))
            if any(cells):
                rows.append(Row(number, cells))
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}, row {number}: a quotation mark is not closed, or text follows it. "
            'Close or remove it; inside a quoted cell, write it twice ("").'
        ) from None
    return rows


def body_columns(grid: Grid, header: Sequence[Row], body: Sequence[Row]) -> list[Sequence[str]]:
    """The cells under each heading, once it is certain that no row is shifted or cut short."""
    width = max(row.width for row in header)
    lengths = Counter(len(row.cells) for row in body)
    if set(lengths) - {width}:
        padded = max(len(header[-1].cells), lengths.most_common(1)[0][0])
        for row in body:
            _check_length(grid, row, width, padded)
    if not body:
        return [()] * width
    return [*islice(zip(*(row.cells for row in body), strict=False), width)]


def _check_length(grid: Grid, row: Row, width: int, padded: int) -> None:
    count = len(row.cells)
    # An unquoted 1,234 pushes a blank last cell beyond the header, where it looks like a trailing comma.
    shifted = count > padded and grid.delimiter == "," and _SPLIT_NUMBER.search(",".join(row.cells))
    if count < width:
        remedy = CUT_SHORT
    elif shifted or any(row.cells[width:]):
        count = count if shifted else row.width
        remedy = "Remove the extra cells, name their column, or quote any value that holds the delimiter."
    else:
        return
    raise wrong_length(grid.source, row.number, count, width, remedy)


def wrong_length(source: str, row_number: int, count: int, width: int, remedy: str) -> InputError:
    return InputError(f"{source}, row {row_number}: {counted(count, 'cell')} where the header has {width}. {remedy}")


def skipped(source: str, rows: Sequence[Row], what: str) -> tuple[str, ...]:
    """A note that quotes the rows left out, if there are any."""
    texts = [" ".join(row.filled) for row in rows]
    quoted = [
        f'row {row.number} ("{text if len(text) <= 50 else text[:47] + "..."}")'
        for row, text in zip(rows, texts, strict=True)
    ]
    return (f"{source}: skipped as {what}: {listing(quoted, 3)}.",) if rows else ()
