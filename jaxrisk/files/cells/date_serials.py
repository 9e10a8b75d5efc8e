"""Dates that look like numbers, or name a whole period. They count as dates only where dates are expected."""

import calendar
import datetime
import re
from collections.abc import Callable, Sequence

from jaxrisk.files.cells.date_parsing import MONTHS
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
    """A spreadsheet's day number, from 1927 to 2119."""
    match = _SERIAL.fullmatch(cell)
    return str(datetime.date(1899, 12, 30) + datetime.timedelta(int(match[1]))) if match else None


def _from_unix(cell: str) -> str | None:
    match = _UNIX.fullmatch(cell)
    return str(datetime.date(1970, 1, 1) + datetime.timedelta(seconds=int(match[1]))) if match else None


def from_period(cell: str) -> str | None:
    for match in filter(None, (pattern.fullmatch(cell) for pattern in _PERIODS)):
        parts, year = match.groupdict(), int(match["y"])
        name = parts.get("m") or str(3 * int(parts["q"]))
        if 1 <= (month := int(name) if name.isdigit() else MONTHS.get(name.lower(), 0)) <= 12:
            return f"{year}-{month:02}-{calendar.monthrange(year, month)[1]}"
    return None


_KINDS: dict[str, Callable[[str], str | None]] = {
    "spreadsheet day numbers": from_serial,
    "Unix times, in UTC": _from_unix,
    "the last days of their periods": from_period,
}


def stamp_kind(cells: Sequence[str]) -> str | None:
    """The kind that several of these cells are, if any."""
    counts = {kind: sum(read(cell) is not None for cell in cells) for kind, read in _KINDS.items()}
    return max(counts, key=counts.__getitem__) if max(counts.values()) > len(cells) / 4 else None


def restated(cells: Sequence[str], kind: str, source: str) -> tuple[list[str], str]:
    """The cells with those of that kind as ISO dates, and a note that says so."""
    known = {cell: _KINDS[kind](cell) or cell for cell in dict.fromkeys(cells)}
    cell, date = next(pair for pair in known.items() if pair[0] != pair[1])
    note = f"{source}: took the dates as {kind}, so {cell} is {date}."
    if _KINDS[kind] is _from_unix:  # the market's own day may be another
        note = WarningNote(note)
    return [known[each] for each in cells], note
