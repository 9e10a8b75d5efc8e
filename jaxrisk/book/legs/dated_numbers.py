"""Cells that list dates with numbers, such as call prices and notionals."""

import re

import numpy as np

from jaxrisk.errors import InputError

_ENTRY = re.compile(r"\s*(\d{4}-\d\d-\d\d)[\s:@=]+(-?\d+(?:\.\d+)?(?:[eE]\+?\d+)?)(%?)\s*")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")


def dated_numbers(cell: str, place: str, example: str, *, percent_signs: bool) -> dict[np.datetime64, float]:
    """The entries of a cell such as "2027-05-15 102; 2028-05-15 101", by ascending date.

    Without `percent_signs` the numbers are money, and one such as 500.000 is refused, as it may be in thousands.
    """
    numbers: dict[np.datetime64, float] = {}
    for entry in filter(str.strip, re.split("[;|]", cell)):
        malformed = InputError(f'{place} holds "{entry.strip()}". Write it like "{example}".')
        match = _ENTRY.fullmatch(entry)
        if match is None:
            raise malformed
        date_text, number, percent_sign = match.groups()
        if not percent_signs and (percent_sign or _THOUSANDS.fullmatch(number)):
            raise malformed
        try:
            date = np.datetime64(date_text, "D")
        except ValueError:
            raise malformed from None
        if date in numbers:
            raise InputError(f"{place} has {date} twice. Keep one entry.")
        numbers[date] = float(number)
    return dict(sorted(numbers.items()))
