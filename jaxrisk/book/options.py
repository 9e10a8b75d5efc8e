"""Calls and puts on a price or an exchange rate."""

import numpy as np

from jaxrisk.book.rows import Rows
from jaxrisk.book.types import Column, PositionType, Resolver
from jaxrisk.book.underlyings import CARRY, OnPrices
from jaxrisk.core.pricing.american import AmericanOptions
from jaxrisk.core.pricing.family import Family
from jaxrisk.core.pricing.options import EuropeanOptions, OptionLegs
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs

CONTRACT = {
    "right": Column("call or put"),
    "strike": Column("in the underlying's own quotation"),
    "expiry": Column("a date"),
}
_STYLES = {"european": EuropeanOptions, "american": AmericanOptions}


class Contracts(OnPrices):
    """Rows with a right, a strike and an expiry."""

    def __init__(self, rows: Rows, needs: Needs) -> None:
        self.sign = np.array(rows.choice("right", {"call": 1.0, "put": -1.0, "c": 1.0, "p": -1.0}))
        self.strike, self.expiry = rows.numbers("strike", positive=True), rows.dates("expiry")
        self.held = (rows.index, rows.currency, rows.scale())
        super().__init__(rows, needs, self.expiry)


def _read(rows: Rows, needs: Needs) -> Resolver:
    styles = np.array(rows.choice("exercise", _STYLES, "european"))
    groups = {style: Contracts(rows.only(styles == style), needs) for style in _STYLES.values() if style in styles}

    def resolve(history: History) -> list[Family]:
        found: list[Family] = []
        for style, contracts in groups.items():
            underlyings, terms = contracts.resolve(history, contracts.strike)
            found.append(style(*contracts.held, OptionLegs(terms, contracts.sign), underlyings))
        return found

    return resolve


OPTION = PositionType(
    ("option", "fx_option"),
    {**CONTRACT, "exercise": Column("european or american", "european"), **CARRY},
    _read,
    title="Calls and puts",
    quantity="contracts; on a pair such as EURUSD, units of its first currency",
    model="Black-Scholes with a continuous yield, which for a currency is its own curve (Garman-Kohlhagen) and for a "
    "futures price the interest rate (Black). American options solve the integral equation of the exercise boundary "
    "(Andersen, Lake and Offengenden). Where the yield lies below a negative rate there are two boundaries, and the "
    "premium for early exercise comes from a binomial lattice.",
    limits="No discrete dividends and no quantos. An American option sees the average rate, yield and volatility to "
    "its expiry, and is not exercised before the horizon.",
    accuracy="European: QuantLib, to 1e-8. American: QuantLib's finest engines, to 5e-5 of the strike.",
    on_prices=True,
)
