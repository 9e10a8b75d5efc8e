"""A guard against prices in pence being taken for pounds, or being divided twice."""

from collections.abc import Sequence

import numpy as np

from jaxrisk.book.rows import Rows
from jaxrisk.market.data import MarketData

_LONDON = (".L", " LN", " LN EQUITY", ".UK", ".LON")


def check_pence(rows: Rows, names: Sequence[str], market: MarketData) -> None:
    """`names` are the rows' price series."""
    quoted = [next(iter(market.prices.get(name, [])), None) for name in names]
    states = [None if series is None else series.pence for series in quoted]
    in_pence = (rows.subunit != 1) | (rows.numbers("price_factor", 1.0) != 1)
    unscaled, sterling = (
        np.array([state == "as quoted" for state in states]) & ~in_pence,
        np.array(rows.currencies) == "GBP",
    )
    rows.refuse(
        unscaled & sterling,
        lambda row: (
            f'the prices of "{names[row]}" are marked as pence. Put GBX under currency, or if they are not, give '
            'their [[prices]] entry unit = "pounds".'
        ),
    )
    rows.note(unscaled & ~sterling, "the file of its prices speaks of pence. If they are, put GBX under currency.")
    rows.refuse(
        [state == "converted" and own for state, own in zip(states, rows.subunit != 1, strict=True)],
        lambda row: f'the market already has "{names[row]}" in pounds. Put GBP under currency.',
    )
    listed = sterling & [
        name.upper().endswith(_LONDON) and not state for name, state in zip(names, states, strict=True)
    ]
    rows.note(
        listed & ~in_pence,
        "read in pounds, though London prices are usually in pence. For those, put GBX under currency.",
    )
