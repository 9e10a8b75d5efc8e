"""What calamine does not tell of an xlsx sheet: its size before it is loaded, error cells, and percent formats."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from jaxrisk.errors import InputError
from jaxrisk.files.formats.size_limits import MOST, check_size

Cell = tuple[int, int]
"""Row and column, from 0."""

_WIDEST = 16_384
_C = rb'<(?:\w+:)?c (?=[^>]*\br="([A-Z]+)(\d+)")'
_ROW = re.compile(rb'<(?:\w+:)?row [^>]*?\br="(\d+)"')
_FILLED = re.compile(_C + rb"[^>]*[^/]>")
_ERROR = re.compile(_C + rb'[^>]*\bt="e"[^>]*[^/]?>(?:(?!</(?:\w+:)?c>).)*?<(?:\w+:)?v>([^<]*)<', re.DOTALL)
_UNCALCULATED = re.compile(_C + rb'(?![^>]*\bt="str")[^>]*><f[ >][^<]*</f>(?:<v ?/>|<v></v>)?</c>')


class Markup:
    """One sheet's XML. In any other kind of workbook it is empty."""

    def __init__(self, content: bytes, sheet: str, source: str) -> None:
        self._xml, self._styles, self._source = b"", b"<none/>", source
        if not content.startswith(b"PK"):
            return
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                return
            (link,) = (each for each in _elements(archive.read("xl/workbook.xml"), "sheet") if each["name"] == sheet)
            targets = {
                each["Id"]: each["Target"]
                for each in _elements(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")
            }
            target = targets[next(value for key, value in link.items() if key.endswith("}id"))]
            self._xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
            self._styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else self._styles

    def check_size(self) -> None:
        """A sheet is loaded as a full rectangle, so one stray cell far out could take all memory."""
        what = "cells that must be read one by one"
        if max(map(int, _ROW.findall(self._xml)), default=0) * _WIDEST > MOST[what]:
            rows = columns = 0
            for match in _FILLED.finditer(self._xml):
                rows, columns = max(rows, int(match[2])), max(columns, _column(match[1]) + 1)
            check_size(
                self._source, rows * columns, what, "Delete any stray cell far from the data, or save it as CSV."
            )

    def errors(self) -> dict[Cell, str]:
        """Such as #REF!, which calamine gives as blank. So it does a formula that was never calculated."""
        if b"</f>" in self._xml and (match := _UNCALCULATED.search(self._xml)):
            raise InputError(
                f"{self._source}, cell {(match[1] + match[2]).decode()}: its formula has no saved value. "
                "Open the workbook in a spreadsheet, and save it again."
            )
        return (
            {_cell(match): match[3].decode() for match in _ERROR.finditer(self._xml)} if b't="e"' in self._xml else {}
        )

    def hidden_rows(self) -> int:
        return len(re.findall(rb'<(?:\w+:)?row [^>]*\bhidden="(?:1|true)"[^>]*(?<!/)>', self._xml))

    def percentages(self) -> set[Cell]:
        """The cells that are shown with a % sign."""
        codes = {each["numFmtId"]: each["formatCode"] for each in _elements(self._styles, "numFmt")}
        signed = {"9", "10"} | {key for key, code in codes.items() if "%" in re.sub(r'"[^"]*"|\\.|_.', "", code)}
        formats = ElementTree.fromstring(self._styles).iterfind("{*}cellXfs/{*}xf")
        styles = "|".join(str(n) for n, each in enumerate(formats) if each.get("numFmtId") in signed).encode()
        return set(map(_cell, re.finditer(_C + rb'[^>]*\bs="(?:' + styles + rb')"', self._xml))) if styles else set()


def _elements(xml: bytes, tag: str) -> Iterator[dict[str, str]]:
    return (each.attrib for each in ElementTree.fromstring(xml).iterfind(f".//{{*}}{tag}"))


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _cell(match: re.Match[bytes]) -> Cell:
    return int(match[2]) - 1, _column(match[1])
