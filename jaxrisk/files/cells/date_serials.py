"""Dates that look like numbers, or name a month or a quarter. They count as dates only where dates are expected."""

import calendar
import datetime
import re
from collections.abc import Callable, Sequence

from jaxrisk.files.cells.date_parsing import month_number
from jaxrisk.notes import WarningNote

_SERIAL = re.compile(r"([1-7]\d{4})(?:[.,]\d+)?")
_UNIX = re.compile(r"([1-9]\d{8}|[1-3]\d{9})(?:000000000|\d{3})?(?:\.\d+)?")
_YEAR = r"(?P<y>(?:18|19|20|21)\d\d)"
_PERIODS = [
    re.compile(spelling, re.IGNORECASE)
    for spelling in (
        rf"{_YEAR}[-/m]?(?P<m>\d\d)",
        rf"(?P<m>\d\d?)/{_YEAR}",
        rf"(?P<m>[^\W\d_]{{3,10}})\.?[- ]{_YEAR}",
        rf"{_YEAR}[- ](?P<m>[^\W\d_]{{3,10}})",
        rf"{_YEAR}[- ]?q(?P<q>[1-4])",
        rf"q(?P<q>[1-4])[- /]{_YEAR}",
    )
]


def from_serial(cell: str) -> str | None:
    """The ISO date of a spreadsheet's day number, from 1927 to 2119."""
    match = _SERIAL.fullmatch(cell)
    if not match:
        return None
    return str(datetime.date(1899, 12, 30) + datetime.timedelta(days=int(match[1])))


def _from_unix(cell: str) -> str | None:
    match = _UNIX.fullmatch(cell)
    if not match:
        return None
    return str(datetime.date(1970, 1, 1) + datetime.timedelta(seconds=int(match[1])))


def from_period(cell: str) -> str | None:
    """The ISO date of the last day of a month or a quarter."""
    for pattern in _PERIODS:
        match = pattern.fullmatch(cell)
        if not match:
            continue
        year = int(match["y"])
        is_quarter = "q" in pattern.groupindex
        month = 3 * int(match["q"]) if is_quarter else month_number(match["m"])
        if 1 <= month <= 12:
            _, last_day = calendar.monthrange(year, month)
            return f"{year}-{month:02}-{last_day}"
    return None


_NOTATIONS: dict[str, Callable[[str], str | None]] = {
    "spreadsheet day numbers": from_serial,
    "Unix times, in UTC": _from_unix,
    "the last days of their periods": from_period,
}
"""The reader of each notation, by the words that a note uses for it."""


def date_notation(cells: Sequence[str]) -> str | None:
    """The commonest notation among these cells, if more than a quarter of them are in it."""
    counts = {notation: sum(read(cell) is not None for cell in cells) for notation, read in _NOTATIONS.items()}
    commonest = max(counts, key=counts.__getitem__)
    return commonest if counts[commonest] > len(cells) / 4 else None


def as_iso_dates(cells: Sequence[str], notation: str, source: str) -> tuple[list[str], str]:
    """The cells, with those in that notation as ISO dates, and a note that says so."""
    read = _NOTATIONS[notation]
    converted = {cell: read(cell) or cell for cell in dict.fromkeys(cells)}
    example = next(cell for cell, date in converted.items() if date != cell)
    note = f"{source}: took the dates as {notation}, so {example} is {converted[example]}."
    if read is _from_unix:  # the market's local date may differ from that in UTC
        note = WarningNote(note)
    return [converted[cell] for cell in cells], note
