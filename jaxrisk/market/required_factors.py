"""The risk factors that a book asks of a market, each given its place in the market vector."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from jaxrisk.errors import InputError, suggest
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.curve_instruments import CurveQuotes, curve_name
from jaxrisk.market.factor_kinds import RiskClass
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_series import Series
from jaxrisk.market.quote_grids import Grid, rate_volatility_name, volatility_name

FOREVER = np.datetime64("9999-12-31")
_NEVER = np.datetime64("1900-01-01")


@dataclass(frozen=True)
class HistoricalVolatility:
    """A volatility to be estimated from `prices`, once the valuation date is known."""

    prices: Series


@dataclass
class RequiredCurve:
    index: int
    quotes: CurveQuotes
    until: np.datetime64
    least_months: int = 0


class RequiredGrid(NamedTuple):
    grid: Grid
    factors: list[int]
    """Of each of its nodes."""


@dataclass
class RequiredFactors:
    """Each method takes the `place` that asks, for errors, and returns an index for the book's arrays."""

    market: MarketData
    base: str
    factors: list[Series | HistoricalVolatility] = field(default_factory=list)
    """All but curve quotes, which follow them in the market vector."""
    currency_factor: list[int] = field(default_factory=list)
    curves: dict[str, RequiredCurve] = field(default_factory=dict)
    grids: list[RequiredGrid] = field(default_factory=list)
    credits: list[RequiredGrid] = field(default_factory=list)
    commodities: set[str] = field(default_factory=set)
    """Prices that a position calls so, unless the market states their class."""
    _known: dict[tuple[str, str], int] = field(default_factory=dict)

    def price(self, name: str, place: str) -> int:
        """A currency pair is one factor with the exchange rate of that name, from any source."""
        pair = parse_pair(name)
        key = ("price", "".join(pair) if pair else name)
        if key not in self._known:
            self._known[key] = self._append(replace(self.market.price(name, place), about=self._class_of(name)))
        return self._known[key]

    def volatility(self, underlying: str, place: str) -> int:
        """One for all expiries and strikes."""
        pair = parse_pair(underlying)
        key = ("volatility", "".join(sorted(pair)) if pair else underlying)
        if key not in self._known:
            for name in {volatility_name(underlying), volatility_name("".join(pair[::-1]) if pair else underlying)}:
                if name in self.market.grids:
                    raise InputError(
                        f'{place}: "{name}" is a surface, which serves only built-in options on {name[:-4]}. '
                        "Write the position on that, or give the market one volatility for it."
                    )
            if implied := self.market.implied_volatility(underlying):
                self._known[key] = self._append(replace(implied, about=self._class_of(underlying)))
            else:
                prices = replace(self.market.price(underlying, place), about=self._class_of(underlying))
                self._known[key] = self._append(HistoricalVolatility(prices))
        return self._known[key]

    def surface(self, underlying: str, place: str) -> int:
        """Its index among `grids`, or -1 if the underlying has none."""
        name = volatility_name(underlying)
        if name not in self.market.grids:
            return -1
        if implied := self.market.implied_volatility(underlying):
            raise InputError(f'"{name}" is given as a surface, and also in {implied.source}. Remove one of them.')
        return self._grid(self.grids, self.market.grids[name], self._class_of(underlying))

    def dividend(self, underlying: str) -> int:
        """-1 if the market has none."""
        if ("dividend", underlying) not in self._known:
            series = self.market.dividend(underlying)
            place = self._append(replace(series, about=self._class_of(underlying))) if series else -1
            self._known["dividend", underlying] = place
        return self._known["dividend", underlying]

    def grid(self, name: str, section: str, place: str) -> int:
        """Its index among `grids`. `section` is the kind of entry that would give it."""
        return self._grid(self.grids, self.market.grid(name, section, place))

    def rate_volatility(self, currency: str, rate_index: str, instrument: str, place: str) -> int:
        """The index's own grid if it has one, and else the currency's."""
        own, shared = (rate_volatility_name(currency, each, instrument) for each in (rate_index, None))
        return self.grid(own if own in self.market.grids else shared, "rate_volatility", place)

    def credit(self, name: str, place: str) -> int:
        """The credit curve's index among `credits`. Its bootstrap discounts to a little past its longest tenor."""
        grid = self.market.grid(f"{name} spread", "credit", place)
        if grid.source.quotes == "cds":
            self.curve(grid.source.currency, _NEVER, place, grid.nodes[-1].tenor.months + 6)
        return self._grid(self.credits, grid)

    def projection(self, currency: str, rate_index: str, until: np.datetime64, place: str, least_months: int) -> int:
        """The index of the curve that projects a floating rate. The currency's own must have been asked for."""
        if rate_index and rate_index not in (known := self.market.rate_indices(currency)):
            raise InputError(
                f'{place}: the market has no rate_index "{rate_index}" in {currency}. Add a [[curve]] or '
                f"[[fixings]] with that name, or empty the cell. {suggest(rate_index, known)}".rstrip()
            )
        name = curve_name(currency, rate_index)
        return self.curve(name if name in self.market.curves else currency, until, place, least_months)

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
            self.curves[currency] = RequiredCurve(len(self.curves), self.market.curve(currency, place), until)
        need = self.curves[currency]
        need.until, need.least_months = max(need.until, until), max(need.least_months, least_months)
        return need.index

    def watch(self, name: str, place: str) -> None:
        """Add the market's factor, curve or grid of this name, if it has one, though no position may need it."""
        market, node = self.market, self.market.nodes().get(name)
        group = node.group if node else name
        if name in market.prices or parse_pair(name):
            self.price(name, place)
        elif name.endswith(" vol") and name.removesuffix(" vol") in market.implied:
            self.volatility(name.removesuffix(" vol"), place)
        elif name.removesuffix(" dividend") in market.dividends:
            self.dividend(name.removesuffix(" dividend"))
        elif group in market.grids:
            self._grid(self.grids, market.grids[group])
        elif group in market.curves:
            months = [tenor.months for tenor, series in market.curves[group].series.items() if series is node]
            for each in dict.fromkeys((group[:3], group)):
                self.curve(each, _NEVER, place, max(months, default=0 if each in self.curves else 120))

    def curve_quotes(self, until: np.datetime64) -> list[Series]:
        """Every tenor of the curves that are needed."""
        return [each.until(until) for need in self.curves.values() for each in need.quotes.series.values()]

    def sources(self) -> list[list[Series]]:
        """The market's series behind each factor, and those behind each curve."""
        plain = [[each.prices if isinstance(each, HistoricalVolatility) else each] for each in self.factors]
        return plain + [list(need.quotes.series.values()) for need in self.curves.values()]

    def _grid(self, held: list[RequiredGrid], grid: Grid, about: RiskClass | None = None) -> int:
        if ("grid", grid.name) not in self._known:
            factors = [self._append(replace(node.series, about=about or node.series.about)) for node in grid.nodes]
            self._known["grid", grid.name] = len(held)
            held.append(RequiredGrid(grid, factors))
        return self._known["grid", grid.name]

    def _class_of(self, underlying: str) -> RiskClass:
        stated = next((each.about for each in self.market.prices.get(underlying, ())), None)
        return (
            "currency"
            if parse_pair(underlying)
            else stated or ("commodity" if underlying in self.commodities else "equity")
        )

    def _append(self, factor: Series | HistoricalVolatility) -> int:
        self.factors.append(factor)
        return len(self.factors) - 1
