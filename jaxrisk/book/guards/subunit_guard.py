"""A guard against prices in pence or another subunit being taken for the unit, or being divided twice."""

from collections.abc import Sequence

import numpy as np

from jaxrisk.book.position_rows import Rows
from jaxrisk.market.market_data import MarketData

_EXCHANGES = {
    "GBP": ((".L", " LN", " LN EQUITY", ".UK", ".LON"), "pounds", "London", "pence", "GBX"),
    "ZAR": ((".JO", " SJ", " SJ EQUITY"), "rand", "Johannesburg", "cents", "ZAC"),
    "ILS": ((".TA", " IT", " IT EQUITY"), "shekels", "Tel Aviv", "agorot", "ILA"),
    "KWD": ((".KW", " KK", " KK EQUITY"), "dinars", "Kuwait", "fils", "KWF"),
}
"""Those that quote in a subunit: the endings of their tickers, the unit, the place, the subunit and its code."""


def check_pence(rows: Rows, names: Sequence[str], market: MarketData) -> None:
    """`names` are the rows' price series."""
    states = np.array([_state(name, market) for name in names])
    currencies = np.array(rows.currencies)
    in_subunit = rows.subunit != 1
    scaled = in_subunit | (rows.numbers("price_factor", 1.0) != 1)
    unscaled = (states == "as quoted") & ~scaled
    rows.refuse(
        unscaled & (currencies == "GBP"),
        lambda row: (
            f'the prices of "{names[row]}" are marked as pence. Put GBX under currency, or if they are not, give '
            'their [[prices]] entry unit = "pounds".'
        ),
    )
    rows.warn(
        (states == "as quoted") & (currencies != "GBP"),
        "the file of its prices speaks of pence. If they are, put GBX under currency.",
    )
    rows.refuse(
        (states == "converted") & in_subunit,
        lambda row: (
            f'the market already has "{names[row]}" in whole units, as its [[prices]] entry has a unit. '
            f"Put {rows.currencies[row]} under currency."
        ),
    )
    for currency, (endings, unit, place, subunit, code) in _EXCHANGES.items():
        unmarked = (currencies == currency) & (states == "") & ~scaled
        if unmarked.any():
            rows.warn(
                unmarked & [name.upper().endswith(endings) for name in names],
                f"read in {unit}, though {place} prices are usually in {subunit}. If so, put {code} under currency.",
            )


def _state(name: str, market: MarketData) -> str:
    """What the market says of pence in this series, or ""."""
    found = market.prices.get(name)
    if not found:
        return ""
    return found[0].pence or ""
