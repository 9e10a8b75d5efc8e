"""Options that pay a fixed sum, or the asset, if they end in the money."""

import numpy as np

from jaxrisk.book.instruments.vanilla_options import CONTRACT, Contracts, european_contracts
from jaxrisk.book.legs.underlying_terms import CARRY
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import EXACT, Column, Part, PositionType, Resolver, UnitNotionals
from jaxrisk.core.pricing.european_pricer import DigitalLegs, DigitalOptions
from jaxrisk.market.market_history import History
from jaxrisk.market.quote_grids import volatility_name
from jaxrisk.market.required_factors import RequiredFactors

_NEAR = 0.03
"""A share of the price that a bad day moves it by."""


def _read(rows: Rows, required: RequiredFactors) -> Resolver:
    contracts = european_contracts(rows, required)
    pays_asset = np.array(rows.choice("pays", {"cash": False, "asset": True}, "cash"))
    payout = rows.numbers("payout", 1.0, positive=True)
    rows.refuse(
        pays_asset & (payout != 1), "it pays the asset, and so has no payout. Empty the cell, or set the multiplier."
    )

    def resolve(history: History) -> list[Part]:
        underlyings, terms = contracts.resolve(history, contracts.strike)
        rows.warn(
            [_is_near_a_node(contracts, row, required, history) for row in range(len(rows))],
            "its strike is near one of its surface's, where the smile's slope changes. Its value jumps in scenarios "
            "that move the price past that point, which adds to its risk.",
        )
        legs = DigitalLegs(terms, contracts.sign, pays_asset)
        sizes = contracts.scale * payout
        cash_payouts = UnitNotionals(rows.index[~pays_asset], sizes[~pays_asset])
        return [DigitalOptions(rows.index, rows.currency, sizes, legs, underlyings), cash_payouts]

    return resolve


def _is_near_a_node(contracts: Contracts, row: int, required: RequiredFactors, history: History) -> bool:
    """Only the nodes of a surface by moneyness move with the price."""
    grid = required.market.grids.get(volatility_name(contracts.names[row]))
    if grid is None or not grid.by_moneyness:
        return False
    moneyness = contracts.strike[row] / contracts.last_close(row, history)
    return any(abs(node.across / moneyness - 1) < _NEAR for node in grid.nodes)


DIGITAL = PositionType(
    ("digital", "binary"),
    {
        **CONTRACT,
        "pays": Column("What the option pays if it ends in the money: cash or asset.", "cash"),
        "payout": Column("The cash that the option pays, in the underlying's own quotation.", "1"),
        **CARRY,
    },
    _read,
    title="Digital options",
    quantity="contracts",
    model="Black-Scholes, with the yields of calls and puts. On a surface it is worth a tight spread of those, and so "
    "takes the slope of the smile: a cash call gains its vega times the fall in volatility for a rise in strike.",
    limits="European only. The slope changes at each strike of the surface, so a scenario that moves the option's "
    "strike past one makes its value jump. On such a strike it takes the mean of both slopes.",
    accuracy=EXACT,
    on_prices=True,
    ignores_frequency=True,
)
