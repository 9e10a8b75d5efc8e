"""A guard against prices in pence being taken for pounds, or being divided twice."""

from collections.abc import Sequence

from jaxrisk.book.rows import Rows
from jaxrisk.market.data import MarketData

_LONDON = (".L", " LN", " LN EQUITY", ".UK", ".LON")


def check_pence(rows: Rows, names: Sequence[str], market: MarketData) -> None:
    """`names` are the rows' price series."""
    quoted = [next(iter(market.prices.get(name, [])), None) for name in names]
    states = [None if series is None else series.pence for series in quoted]
    in_pence = (rows.subunit != 1) | (rows.numbers("price_factor", 1.0) != 1)
    rows.refuse(
        [state == "as quoted" and not own for state, own in zip(states, in_pence, strict=True)],
        lambda row: f'the prices of "{names[row]}" are marked as pence. Put GBX under currency.',
    )
    rows.refuse(
        [state == "converted" and own for state, own in zip(states, rows.subunit != 1, strict=True)],
        lambda row: f'the market already turns "{names[row]}" from pence into pounds. Put GBP under currency.',
    )
    listed = [
        name.upper().endswith(_LONDON) and code == "GBP" and not state
        for name, code, state in zip(names, rows.currencies, states, strict=True)
    ]
    rows.note(
        listed & ~in_pence,
        "read in pounds, though London prices are usually in pence. For those, put GBX under currency.",
    )
