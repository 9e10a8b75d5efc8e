"""What a position type provides: its reader, and the description that users see of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from jaxrisk.book.legs.leg_tables import Legs
from jaxrisk.book.position_rows import Rows
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors


class BondQuote(NamedTuple):
    """A bond's market price."""

    row: int
    """Its place in the book."""
    price: float
    accrued: float
    """Both per 100 of `face`."""
    face: float
    """Outstanding for a quantity of 1, after any indexation."""

    @property
    def value(self) -> float:
        return self.face * (self.price + self.accrued) / 100


Part: TypeAlias = Family | Legs | BondQuote
Resolver: TypeAlias = Callable[[History], Sequence[Part]]


class Column(NamedTuple):
    meaning: str
    default: str | None = None
    """In words; None if the column is required."""


@dataclass(frozen=True, eq=False)
class PositionType:
    """How some values of the `type` column become instrument families.

    `read` checks the rows and asks for the factors that they need. The function that it returns
    is called once those factors have fixed the valuation date, and builds the arrays.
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
    worth: Literal["steady", "fading", "unfunded"] = "fading"
    """Whether a sum of money can size it on any day, only today, or never."""
    on_prices: bool = False
    """Whether `underlying` names a price series."""
    is_built_in: bool = True


EXACT = "QuantLib, to 1e-8."
BY_CURRENCY = "the currency's convention"
SCALE = {
    "multiplier": Column("Units of the underlying in one contract.", "1"),
    "price_factor": Column("Money per point of the quoted price.", "1"),
}
UNIT = {"unit": Column("The unit of this row's rates: decimal, percent or bp.", "decimal")}
