"""Options that pay a fixed sum, or the asset, if they end in the money."""

import numpy as np

from jaxrisk.book.instruments.vanilla_options import CONTRACT, european_contracts
from jaxrisk.book.legs.underlying_terms import CARRY
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import EXACT, Column, Part, PositionType, Resolver, UnitNotionals
from jaxrisk.core.pricing.european_pricer import DigitalLegs, DigitalOptions
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors


def _read(rows: Rows, required: RequiredFactors) -> Resolver:
    contracts = european_contracts(rows, required)
    pays_asset = np.array(rows.choice("pays", {"cash": False, "asset": True}, "cash"))
    payout = rows.numbers("payout", 1.0, positive=True)
    rows.refuse(
        pays_asset & (payout != 1), "it pays the asset, and so has no payout. Empty the cell, or set the multiplier."
    )

    def resolve(history: History) -> list[Part]:
        underlyings, terms = contracts.resolve(history, contracts.strike)
        legs = DigitalLegs(terms, contracts.sign, pays_asset)
        sizes = contracts.scale * payout
        cash_payouts = UnitNotionals(rows.index[~pays_asset], sizes[~pays_asset])
        return [DigitalOptions(rows.index, rows.currency, sizes, legs, underlyings), cash_payouts]

    return resolve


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
