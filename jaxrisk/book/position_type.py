"""What a position type provides: its reader, and the description that users see of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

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


Part: TypeAlias = Family | Legs | BondQuote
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
    is_built_in: bool = True
    replaces: "PositionType | None" = None
    """For a user's pricer, the built-in type whose name it takes."""

    @property
    def takes_bond_price(self) -> bool:
        """Whether its reader gives a `BondQuote` for each row that has a `price`."""
        return self.is_built_in and "price" in self.columns


EXACT = "QuantLib, to 1e-8."
BY_CURRENCY = "the currency's convention"
SCALE = {
    "multiplier": Column("Units of the underlying in one contract.", "1"),
    "price_factor": Column("Money per point of the quoted price.", "1"),
}
UNIT = {"unit": Column("The unit of this row's rates: decimal, percent or bp.", "decimal")}
