"""A guard against a holding being taken for cash. In a broker's file, the type Cash may be the kind of account."""

import numpy as np

from jaxrisk.book.position_rows import Rows
from jaxrisk.market.currency_pairs import parse_pair, route
from jaxrisk.market.required_factors import RequiredFactors


def check_cash(rows: Rows, required: RequiredFactors) -> None:
    """Raise for a row of cash whose id or underlying is a price series, unless that is the cash's own price."""
    prices = required.market.prices
    by_folded_name = {name.casefold(): name for name, series in prices.items() if series and not parse_pair(name)}
    for row, names in enumerate(zip(rows.ids, rows.text("underlying", ""), strict=True)):
        for name in names:
            if name.casefold() in by_folded_name:
                _check_cash_named_as_series(rows, row, by_folded_name[name.casefold()], required)


def _check_cash_named_as_series(rows: Rows, row: int, name: str, required: RequiredFactors) -> None:
    market = required.market
    this_row = np.arange(len(rows)) == row
    currency = rows.currencies[row]
    prices = [series.observed()[1] for series in market.prices[name]]
    if all((levels == 1).all() for levels in prices):
        rows.note(this_row, f'it is taken as cash, as the price of "{name}" is always 1.')
    elif name.upper() == currency and route(list(market.pairs), currency, required.base):
        rows.warn(
            this_row,
            f'it is taken as cash in {currency}, though the market has a price series "{name}". '
            "If it holds that, make its type stock.",
        )
    else:
        raise rows.error(
            row,
            f'its type is {rows.types[row]}, but "{name}" is a price series in the market. If it holds that, '
            'make its type stock, or add --label type if the column "type" is the kind of account. If it is '
            f'cash, call it by another name, such as "{currency} cash".',
        )
