"""The currency that each position is priced in."""

import re
from collections.abc import Sequence

from jaxrisk.errors import InputError
from jaxrisk.files.table import Table
from jaxrisk.market.currencies import CURRENCIES, parse_pair

SUBUNITS = {"GBp": "GBP", "GBX": "GBP", "GBx": "GBP", "gbx": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS"}
"""Codes for hundredths of a currency."""
_SIGNS = {"€": ("EUR",), "£": ("GBP",), "¥": ("JPY", "CNY"), "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN")}
_CODE = re.compile(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])")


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
        codes.append(held if held in SUBUNITS else held.upper())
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
    if name in CURRENCIES:
        return name
    mentioned = CURRENCIES.intersection(_CODE.findall(underlying or id_))
    if len(mentioned) == 1:
        return next(iter(mentioned))
    return None if underlying or mentioned else ""
