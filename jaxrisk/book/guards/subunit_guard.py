"""A guard against prices in pence or another subunit being taken for the unit, or being divided twice."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxrisk.book.position_rows import Rows
from jaxrisk.market.market_data import MarketData


class _Exchange(NamedTuple):
    """One that quotes in a subunit."""

    ticker_endings: tuple[str, ...]
    unit: str
    city: str
    subunit: str
    subunit_code: str


_EXCHANGES = {
    "GBP": _Exchange((".L", " LN", " LN EQUITY", ".UK", ".LON"), "pounds", "London", "pence", "GBX"),
    "ZAR": _Exchange((".JO", " SJ", " SJ EQUITY"), "rand", "Johannesburg", "cents", "ZAC"),
    "ILS": _Exchange((".TA", " IT", " IT EQUITY"), "shekels", "Tel Aviv", "agorot", "ILA"),
    "KWD": _Exchange((".KW", " KK", " KK EQUITY"), "dinars", "Kuwait", "fils", "KWF"),
}


def check_pence(rows: Rows, names: Sequence[str], market: MarketData) -> None:
    """`names` are the rows' price series."""
    marks = np.array([_pence_mark(name, market) for name in names])
    currencies = np.array(rows.currencies)
    in_subunit = rows.subunit != 1
    scaled = in_subunit | (rows.numbers("price_factor", 1.0) != 1)
    unscaled = (marks == "as quoted") & ~scaled
    rows.refuse(
        unscaled & (currencies == "GBP"),
        lambda row: (
            f'the prices of "{names[row]}" are marked as pence. Put GBX under currency, or if they are not, give '
            'their [[prices]] entry unit = "pounds".'
        ),
    )
    rows.warn(
        (marks == "as quoted") & (currencies != "GBP"),
        "the file of its prices speaks of pence. If they are, put GBX under currency.",
    )
    rows.refuse(
        (marks == "converted") & in_subunit,
        lambda row: (
            f'the market already has "{names[row]}" in whole units, as its [[prices]] entry has a unit. '
            f"Put {rows.currencies[row]} under currency."
        ),
    )
    for currency, exchange in _EXCHANGES.items():
        unmarked = (currencies == currency) & (marks == "") & ~scaled
        if unmarked.any():
            rows.warn(
                unmarked & [name.upper().endswith(exchange.ticker_endings) for name in names],
                f"read in {exchange.unit}, though {exchange.city} prices are usually in {exchange.subunit}. "
                f"If so, put {exchange.subunit_code} under currency.",
            )


def _pence_mark(name: str, market: MarketData) -> str:
    """Whether the market has this series' pence "as quoted" or "converted"; "" if it says nothing of pence."""
    series = market.prices.get(name)
    if not series:
        return ""
    return series[0].pence or ""
