"""Stocks, funds, indices and cash."""

import numpy as np

from jaxrisk.book.rows import PositionType, Resolver, Rows
from jaxrisk.core.pricing.spot import Cash, Spot
from jaxrisk.errors import InputError
from jaxrisk.market.currencies import CURRENCIES, parse_pair
from jaxrisk.market.needs import Needs


def _read_spot(rows: Rows, needs: Needs) -> Resolver:
    names = rows.underlying()
    factors = np.array([needs.price(name, place) for name, place in zip(names, rows.places, strict=True)])
    pairs = [parse_pair(name) for name in names]
    rows.refuse(
        [pair is not None and pair[1] != code for pair, code in zip(pairs, rows.currencies, strict=True)],
        lambda row: (
            f'"{names[row]}" is an exchange rate that is not quoted in {rows.currencies[row]}. '
            "To hold a currency, use type cash with its code under currency."
        ),
    )
    family = Spot(rows.index, rows.currency, rows.scale(), factors)
    return lambda _: family


def _read_cash(rows: Rows, _: Needs) -> Resolver:
    family = Cash(rows.index, rows.currency, rows.subunit, ())
    return lambda _: family


def held_currency(stated: str, underlying: str, id_: str, place: str) -> str:
    """The currency of a cash row, which may stand as its underlying or its id; "" for the base currency."""
    name = (underlying or id_).upper()
    if name in CURRENCIES and not stated:
        return name
    pair = parse_pair(name)
    named = pair[0] if pair else name if underlying and (name in CURRENCIES or not stated) else None
    if named not in (None, stated.upper()):
        raise InputError(
            f'{place}: it is unclear which currency "{underlying or id_}" holds. '
            "Put that currency's code under currency, and leave underlying empty."
        )
    return stated


SPOT = PositionType(("stock", "fund", "index", "equity", "etf"), ("price_factor", "multiplier"), _read_spot)
CASH = PositionType(("cash", "currency", "fx"), (), _read_cash)
