"""What a position type provides: its reader, and the description that users see of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from jaxrisk.book.leg_tables import Legs
from jaxrisk.book.position_rows import Rows
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors


class BondQuote(NamedTuple):
    """A bond's market price."""

    row: int
    """Its place in the book."""
    price: float
    """Clean, per 100 of `face`."""
    accrued: float
    """Interest, per 100 of `face`."""
    face: float
    """Outstanding for a quantity of 1, after any indexation."""

    @property
    def value(self) -> float:
        return self.face * (self.price + self.accrued) / 100


class PromisedFlows(NamedTuple):
    """The coupons and repayments of some bonds, until their maturity."""

    bond: np.ndarray
    """(flows,): which of those bonds pays each."""
    amounts: np.ndarray
    """(flows,): per 100 of outstanding face."""
    years: np.ndarray
    """(flows,): the time to each, on its bond's day count."""
    per_year: np.ndarray
    """(bonds,): the number of coupons."""


class BondTerms(NamedTuple):
    """By bond, with the meanings that `BondQuote` has."""

    face: np.ndarray
    accrued: np.ndarray
    flows: PromisedFlows | None
    """None where the coupons are not known."""


class HeldBonds(NamedTuple):
    """Marks some rows as bonds. Their terms are worked out only for a run that shows prices and yields."""

    rows: np.ndarray
    describe: Callable[[], BondTerms]


class UnitNotionals(NamedTuple):
    """For derivatives whose notional is neither their quantity nor the price of the units that they are written on."""

    rows: np.ndarray
    amounts: np.ndarray
    """For a quantity of 1, in each row's currency."""


Part: TypeAlias = Family | Legs | BondQuote | HeldBonds | UnitNotionals
Resolver: TypeAlias = Callable[[History], Sequence[Part]]
"""It builds the arrays of some rows, once the history has fixed the valuation date."""
AmountRule: TypeAlias = Literal["never", "today only", "on any day"]


class Column(NamedTuple):
    """A row of a type's table of columns."""

    meaning: str
    default: str | None = None
    """In words; None if the column is required."""


@dataclass(frozen=True, eq=False)
class PositionType:
    """How some values of the `type` column become instrument families.

    `read` checks the rows and asks for the factors that they need. The function that it returns
    is called once those factors have fixed the valuation date, and builds the arrays.

    The fields after `accuracy` tell the checks on the positions table what the type is. By default it is a
    contract that may depend on a volatility, so that a doubtful column stops the run.
    """

    names: tuple[str, ...]
    columns: Mapping[str, Column]
    read: Callable[[Rows, RequiredFactors], Resolver]
    title: str = ""
    quantity: str = ""
    """What the quantity counts."""
    model: str = ""
    limits: str = ""
    accuracy: str = ""
    """What the tests hold it to."""
    sized_by_amount: AmountRule = "today only"
    """When an amount of money can stand for a quantity: never if the position costs nothing to enter, and on any
    day, as in a backtest, only if its price cannot fall to zero."""
    on_prices: bool = False
    """Whether `underlying` names a price series."""
    is_linear: bool = False
    """Whether its value depends on no volatility, so that a column of volatilities is only a label."""
    ignores_frequency: bool = False
    """Whether a `frequency`, which it does not read, may stand in its rows. On some types that cell would describe
    another contract, such as a year-on-year swap or a barrier that is watched on some days."""
    holding_names: tuple[str, ...] = ()
    """The type names under which it is a plain holding, such as a stock, and no contract with terms."""
    fund_names: tuple[str, ...] = ()
    """The type names under which a row may have parts, and is then looked through."""
    asset_class: str = ""
    """Its class in the table of exposures, unless that is its underlying's."""
    has_parts: bool = False
    is_built_in: bool = True
    replaces: "PositionType | None" = None
    """For a user's pricer, the built-in type whose name it takes."""

    @property
    def is_derivative(self) -> bool:
        """Whether its notional counts for leverage."""
        kind = self.replaces or self
        return not kind.holding_names and kind.asset_class not in (BONDS, MONEY)

    @property
    def takes_bond_price(self) -> bool:
        """Whether its reader gives a `BondQuote` for each row that has a `price`."""
        return self.is_built_in and "price" in self.columns


BONDS = "bonds"
MONEY = "cash"
RATE_DERIVATIVES = "rate derivatives"
CREDIT_DERIVATIVES = "credit derivatives"
INFLATION_DERIVATIVES = "inflation derivatives"
EXACT = "QuantLib, to 1e-8."
BY_CURRENCY = "the currency's convention"
SCALE = {
    "multiplier": Column("Units of the underlying in one contract.", "1"),
    "price_factor": Column("Money per point of the quoted price.", "1"),
}
UNIT = {"unit": Column("The unit of this row's rates: decimal, percent or bp.", "decimal")}
