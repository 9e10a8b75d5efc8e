"""The currency that each position is priced in."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from jaxrisk.errors import InputError, listing
from jaxrisk.files.layout.record_table import Table
from jaxrisk.market.currency_pairs import CURRENCIES, parse_pair

_SUBUNIT_CODES = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD", "KWF": "KWD"}
_IN_THOUSANDTHS = ("BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND")
_UNDIVIDED = (
    *("BIF", "CLP", "DJF", "GNF", "HUF", "IDR", "IRR", "ISK", "JPY", "KMF", "KRW", "MGA", "MRU", "PYG", "RWF", "UGX"),
    *("VND", "VUV", "XAF", "XAG", "XAU", "XOF", "XPD", "XPF", "XPT"),
)
"""Currencies and metals in whose subunit nothing is quoted."""
_SIGNS = {"€": ("EUR",), "£": ("GBP",), "¥": ("JPY", "CNY"), "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN")}
_CODE = re.compile(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])")


class Money(NamedTuple):
    currency: str
    parts: int = 1
    """How many of it make one of the currency: 100 for pence."""


@lru_cache(1000)
def read_code(code: str) -> Money | None:
    """None for what is no code, or marks a subunit that is not in use. A small third letter marks one, as in GBp."""
    if len(code) != 3 or not code.isalpha():
        return None
    currency = code.upper()
    if currency in _SUBUNIT_CODES:
        currency = _SUBUNIT_CODES[currency]
    elif not (code[:2].isupper() and code[2].islower()):
        return Money(currency)
    elif currency not in CURRENCIES:  # the letter is that of the subunit, as in USc
        of_country = [each for each in CURRENCIES if each[:2] == code[:2]]
        if len(of_country) != 1:
            return None
        currency = of_country[0]
    if currency in _UNDIVIDED:
        return None
    return Money(currency, 1000 if currency in _IN_THOUSANDTHS else 100)


def subunit_notes(ids: Sequence[str], codes: Sequence[str]) -> list[str]:
    notes = []
    for code in dict.fromkeys(codes):
        money = read_code(code)
        if money and money.parts != 1:
            own = listing(id_ for id_, each in zip(ids, codes, strict=True) if each == code)
            notes.append(f"{own}: {code} is read as a subunit, of which {money.parts:,} make one {money.currency}.")
    return notes


def read_currencies(table: Table, ids: Sequence[str], is_cash: Sequence[bool]) -> list[str]:
    """Each row's code, which may be that of a subunit; "" where none is given."""
    codes = []
    for row, (code, underlying) in enumerate(zip(table.text("currency"), table.text("underlying"), strict=True)):
        held = _held_currency(code, underlying, ids[row]) if is_cash[row] else code
        if held is None:
            raise InputError(
                f'{table.place(row)}: it is unclear which currency "{underlying or ids[row]}" holds. '
                "Put that currency's code under currency, and leave underlying empty."
            )
        if held and (len(held) != 3 or not held.isalpha()):
            raise InputError(f'{table.place(row)}: currency is "{held}". Give a three-letter code such as EUR.')
        money = read_code(held)
        if held and money is None:
            raise InputError(
                f'{table.place(row)}: currency is "{held}", whose small last letter marks a subunit, but no such '
                "subunit is in use. Write the currency's code in capitals, and give prices in that currency."
            )
        codes.append(held if money and money.parts != 1 else held.upper())
    return codes


def check_amounts(table: Table, base: str) -> None:
    """Raise for an amount that is marked as being in another currency than the base."""
    for row, cell in enumerate(table.text("amount")):
        marks: list[tuple[str, ...]] = [(code,) for code in _CODE.findall(cell) if code in CURRENCIES]
        marks += [codes for sign, codes in _SIGNS.items() if sign in cell]
        if any(base not in codes for codes in marks):
            raise InputError(
                f'{table.place(row)}: amount is "{cell}", but an amount is in the base currency {base}. '
                "Convert it, or give a quantity."
            )


def _held_currency(stated: str, underlying: str, id_: str) -> str | None:
    """The currency of a cash row, which may stand as its underlying or in its id; None if they disagree."""
    name = (underlying or id_).upper()
    if pair := parse_pair(name):
        return stated if stated.upper() == pair[0] else None
    if stated:
        return None if underlying and name in CURRENCIES and name != stated.upper() else stated
    if name in CURRENCIES or name in _SUBUNIT_CODES:
        return underlying or id_
    mentioned = CURRENCIES.intersection(_CODE.findall(underlying or id_))
    if len(mentioned) == 1:
        return next(iter(mentioned))
    return None if underlying or mentioned else ""
