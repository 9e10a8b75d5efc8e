"""What a position type provides: its reader, and the description that users see of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from jaxrisk.book.legs import Legs
from jaxrisk.book.rows import Rows
from jaxrisk.core.pricing.family import Family
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs

Resolver: TypeAlias = Callable[[History], Sequence[Family | Legs]]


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
    read: Callable[[Rows, Needs], Resolver]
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


EXACT = "QuantLib, to 1e-8."
SCALE = {
    "multiplier": Column("units of the underlying in one contract", "1"),
    "price_factor": Column("money per point of the quoted price", "1"),
}
UNIT = {"unit": Column("of this row's rates: decimal, percent or bp", "decimal")}
