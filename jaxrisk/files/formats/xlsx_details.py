"""What calamine does not report of an xlsx sheet: its size before it is loaded, error cells and percent formats."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree import ElementTree

from jaxrisk.errors import InputError
from jaxrisk.files.formats.size_limits import LIMITS, check_size

Cell = tuple[int, int]
"""Row and column, from 0."""

_MOST_XLSX_COLUMNS = 16_384
_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
_NO_STYLES = b"<none/>"
_LITERAL_TEXT = re.compile(r'"[^"]*"|\\.|_.')
_ROW = re.compile(rb'<(?:\w+:)?row [^>]*?\br="(\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^>]*\bhidden="(?:1|true)"[^>]*(?<!/)>')
_CELL = rb'<(?:\w+:)?c (?=[^>]*\br="([A-Z]+)(\d+)")'
"""The start of a cell's tag. Its two groups are the letters of the column and the number of the row."""
_FILLED = re.compile(_CELL + rb"[^>]*[^/]>")
_ERROR = re.compile(_CELL + rb'[^>]*\bt="e"[^>]*[^/]?>(?:(?!</(?:\w+:)?c>).)*?<(?:\w+:)?v>([^<]*)<', re.DOTALL)
_UNCALCULATED = re.compile(_CELL + rb'(?![^>]*\bt="str")[^>]*><f[ >][^<]*</f>(?:<v ?/>|<v></v>)?</c>')


@dataclass(frozen=True)
class SheetXml:
    """The XML of one sheet, and of its workbook's styles. For a workbook that is not xlsx, both are empty."""

    source: str
    xml: bytes = b""
    styles: bytes = _NO_STYLES

    def check_size(self) -> None:
        """A sheet is loaded as a full rectangle, so one stray cell far out could take all memory."""
        limit = "cells that must be read one by one"
        last_row = max(map(int, _ROW.findall(self.xml)), default=0)
        if last_row * _MOST_XLSX_COLUMNS <= LIMITS[limit]:
            return
        height = 0
        width = 0
        for match in _FILLED.finditer(self.xml):
            height = max(height, int(match[2]))
            width = max(width, _column_index(match[1]) + 1)
        check_size(self.source, height * width, limit, "Delete any stray cell far from the data, or save it as CSV.")

    def error_cells(self) -> dict[Cell, str]:
        """Errors such as #REF!, which calamine reads as blank.

        It reads a formula that was never calculated as blank too, so such a formula is refused.
        """
        uncalculated = _UNCALCULATED.search(self.xml) if b"</f>" in self.xml else None
        if uncalculated:
            address = (uncalculated[1] + uncalculated[2]).decode()
            raise InputError(
                f"{self.source}, cell {address}: its formula has no saved value. "
                "Open the workbook in a spreadsheet, and save it again."
            )
        if b't="e"' not in self.xml:
            return {}
        return {_cell(match): match[3].decode() for match in _ERROR.finditer(self.xml)}

    def hidden_row_count(self) -> int:
        return len(_HIDDEN_ROW.findall(self.xml))

    def percent_cells(self) -> set[Cell]:
        """The cells that are shown with a % sign."""
        styles = self._percent_styles()
        if not styles:
            return set()
        any_style = "|".join(map(str, styles)).encode()
        matches = re.finditer(_CELL + rb'[^>]*\bs="(?:' + any_style + rb')"', self.xml)
        return set(map(_cell, matches))

    def _percent_styles(self) -> list[int]:
        codes = {entry["numFmtId"]: entry["formatCode"] for entry in _attributes(self.styles, "numFmt")}
        custom_formats = {key for key, code in codes.items() if "%" in _LITERAL_TEXT.sub("", code)}
        percent_formats = _BUILT_IN_PERCENT_FORMATS | custom_formats
        styles = ElementTree.fromstring(self.styles).iterfind("{*}cellXfs/{*}xf")
        return [index for index, style in enumerate(styles) if style.get("numFmtId") in percent_formats]


def read_sheet_xml(content: bytes, sheet: str, source: str) -> SheetXml:
    if not content.startswith(b"PK"):
        return SheetXml(source)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.namelist()
        if "xl/workbook.xml" not in members:
            return SheetXml(source)
        xml = archive.read(_member_of_sheet(archive, sheet))
        styles = archive.read("xl/styles.xml") if "xl/styles.xml" in members else _NO_STYLES
    return SheetXml(source, xml, styles)


def _member_of_sheet(archive: zipfile.ZipFile, sheet: str) -> str:
    """The workbook gives each sheet the id of a relationship, which names the file in the archive."""
    entries = _attributes(archive.read("xl/workbook.xml"), "sheet")
    (entry,) = (entry for entry in entries if entry["name"] == sheet)
    relationships = _attributes(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")
    targets = {relationship["Id"]: relationship["Target"] for relationship in relationships}
    relationship_id = next(value for key, value in entry.items() if key.endswith("}id"))
    target = targets[relationship_id]
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _attributes(xml: bytes, tag: str) -> Iterator[dict[str, str]]:
    """The attributes of every element with this tag, in any namespace."""
    return (element.attrib for element in ElementTree.fromstring(xml).iterfind(f".//{{*}}{tag}"))


def _column_index(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _cell(match: re.Match[bytes]) -> Cell:
    return int(match[2]) - 1, _column_index(match[1])
