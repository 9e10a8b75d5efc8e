"""One row of an export, and what the readers of each kind of holding share."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from jaxrisk.book.exports.holding import Money, Reading
from jaxrisk.book.exports.layout_file import Layout
from jaxrisk.book.exports.series_names import SeriesNames
from jaxrisk.errors import listing
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.market.market_data import MarketData

MOST_ACCRUED = 0.1
"""As a share of a bond's value."""


class Cells(NamedTuple):
    """One row by role. A number is NaN, and a text empty, where the row has none."""

    ids: list[str]
    """Its tickers and codes, and last its names. The column that the market knows best comes first."""
    code: str
    """Its CUSIP or ISIN."""
    name: str
    kind: str = ""
    quantity: float = math.nan
    face: float = math.nan
    price: float = math.nan
    value: Money = Money()
    local_value: float = math.nan
    notional: float = math.nan
    currency: str = ""
    coupon: float = math.nan
    """As a decimal."""
    maturity: str = ""
    right: str = ""
    strike: float = math.nan
    expiry: str = ""
    underlying: str = ""
    multiplier: float = math.nan

    @property
    def size(self) -> float:
        return first_number(self.quantity, self.face)

    @property
    def is_priced_per_hundred(self) -> bool:
        return math.isclose(abs(self.size) * self.price / 100, abs(self.value.amount), rel_tol=MOST_ACCRUED)


class Context(NamedTuple):
    """What an export is read against."""

    market: MarketData
    base: str
    names: SeriesNames
    dialect: Dialect
    layout: Layout
    columns_by_type: Mapping[str, Collection[str]]
    terms: Collection[str]
    """Every column that a plain table may have."""


class UnpricedError(Exception):
    """The cause and the remedy."""


class RowReader:
    def __init__(self, context: Context, reading: Reading) -> None:
        self._context = context
        self._names = context.names
        self._layout = context.layout
        self._assumed = reading.assumptions
        self._date = np.datetime64(reading.date or max(context.market.dates, default="today"), "D")
        self._year = self._date.item().year
        self._day_first = context.dialect.date_order == "dmy"

    def _series(self, names: list[str]) -> str:
        """Without a match it is the first name, which the market will then say that it lacks."""
        series = self._names.find(names)
        rivals = next((self._names.rivals[name] for name in names if name in self._names.rivals), None)
        if not series and rivals:
            raise UnpricedError(f"it may be any of {listing(rivals)}. Name one under [series] in a --layout file.")
        return series or names[0]

    def _price_of(self, series: str) -> float:
        """On the date of the holdings."""
        found = self._context.market.prices.get(series)
        if not found:
            return math.nan
        _, prices = found[0].until(self._date).observed()
        return float(prices[-1]) if len(prices) else math.nan


def first_number(*numbers: float) -> float:
    return next((number for number in numbers if not math.isnan(number)), math.nan)


def sized(quantity: float) -> float:
    if math.isnan(quantity):
        raise UnpricedError("it has no quantity. Fill it in, or name its column in a --layout file.")
    return quantity
