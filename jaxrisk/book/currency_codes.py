"""Currency codes as tables write them, which may be those of a subunit such as pence."""

from functools import lru_cache
from typing import NamedTuple

from jaxrisk.market.currency_pairs import CURRENCIES

SUBUNIT_CODES = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD", "KWF": "KWD"}
_IN_THOUSANDTHS = ("BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND")
_UNDIVIDED = (
    *("BIF", "CLP", "DJF", "GNF", "HUF", "IDR", "IRR", "ISK", "JPY", "KMF", "KRW", "MGA", "MRU", "PYG", "RWF", "UGX"),
    *("VND", "VUV", "XAF", "XAG", "XAU", "XOF", "XPD", "XPF", "XPT"),
)
"""Currencies and metals in whose subunit nothing is quoted."""


class Money(NamedTuple):
    """A currency, or its subunit."""

    currency: str
    parts: int = 1
    """The number of such units in one of the currency: 100 for pence."""


@lru_cache(1000)
def read_code(code: str) -> Money | None:
    """None for what is no code, or marks a subunit that is not in use. A small third letter marks one, as in GBp."""
    if len(code) != 3 or not code.isalpha():
        return None
    currency = code.upper()
    if currency in SUBUNIT_CODES:
        currency = SUBUNIT_CODES[currency]
    elif not (code[:2].isupper() and code[2].islower()):
        return Money(currency)
    elif currency not in CURRENCIES:  # the letter is that of the subunit, as in USc
        of_country = [known for known in CURRENCIES if known[:2] == code[:2]]
        if len(of_country) != 1:
            return None
        currency = of_country[0]
    if currency in _UNDIVIDED:
        return None
    return Money(currency, 1000 if currency in _IN_THOUSANDTHS else 100)
