"""The risk factors that a book asks of a market, each given its place in the market vector."""

from dataclasses import dataclass, field

import numpy as np

from jaxrisk.market.currencies import parse_pair
from jaxrisk.market.curves import CurveQuotes
from jaxrisk.market.data import MarketData
from jaxrisk.market.series import Series

FOREVER = np.datetime64("9999-12-31")


@dataclass(frozen=True)
class HistoricalVolatility:
    """A volatility to be estimated from `prices`, once the valuation date is known."""

    prices: Series


@dataclass
class CurveNeed:
    index: int
    quotes: CurveQuotes
    until: np.datetime64
    least_months: int = 0


@dataclass
class Needs:
    """Each method takes the `place` that asks, for errors, and returns an index for the book's arrays."""

    market: MarketData
    base: str
    factors: list[Series | HistoricalVolatility] = field(default_factory=list)
    """Prices, exchange rates and volatilities. Curve quotes follow them in the market vector."""
    currency_factor: list[int] = field(default_factory=list)
    curves: dict[str, CurveNeed] = field(default_factory=dict)
    _known: dict[tuple[str, str], int] = field(default_factory=dict)

    def price(self, name: str, place: str) -> int:
        """A currency pair is one factor with the exchange rate of that name, from any source."""
        pair = parse_pair(name)
        key = ("price", "".join(pair) if pair else name)
        if key not in self._known:
            self._known[key] = self._append(self.market.price(name, place))
        return self._known[key]

    def volatility(self, underlying: str, place: str) -> int:
        if ("volatility", underlying) not in self._known:
            implied = self.market.implied_volatility(underlying)
            factor = implied or HistoricalVolatility(self.market.price(underlying, place))
            self._known["volatility", underlying] = self._append(factor)
        return self._known["volatility", underlying]

    def currency(self, code: str, place: str) -> int:
        """The currency's row among the exchange rates, where the base currency is row 0."""
        if code == self.base:
            return 0
        if ("currency", code) not in self._known:
            key = ("price", code + self.base)
            if key not in self._known:
                self._known[key] = self._append(self.market.exchange_rate(code, self.base, place))
            self.currency_factor.append(self._known[key])
            self._known["currency", code] = len(self.currency_factor)
        return self._known["currency", code]

    def curve(self, currency: str, until: np.datetime64, place: str, least_months: int = 0) -> int:
        """The curve's index. Quotes beyond both `until` and `least_months` do not become factors."""
        if currency not in self.curves:
            self.curves[currency] = CurveNeed(len(self.curves), self.market.curve(currency, place), until)
        need = self.curves[currency]
        need.until, need.least_months = max(need.until, until), max(need.least_months, least_months)
        return need.index

    def curve_quotes(self, until: np.datetime64) -> list[Series]:
        """Every tenor of the curves that are needed."""
        return [each.until(until) for need in self.curves.values() for each in need.quotes.series.values()]

    def sources(self) -> list[list[Series]]:
        """The market's series behind each factor, and those behind each curve."""
        plain = [[each.prices if isinstance(each, HistoricalVolatility) else each] for each in self.factors]
        return plain + [list(need.quotes.series.values()) for need in self.curves.values()]

    def _append(self, factor: Series | HistoricalVolatility) -> int:
        self.factors.append(factor)
        return len(self.factors) - 1
