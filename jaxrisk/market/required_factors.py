"""The risk factors that a book asks of a market, each given its place in the market vector."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from jaxrisk.errors import InputError, suggest
from jaxrisk.market.currency_pairs import parse_pair, standard_name
from jaxrisk.market.curve_instruments import basis_name, curve_name
from jaxrisk.market.curve_quotes import CurveQuotes
from jaxrisk.market.factor_kinds import RiskClass
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_series import Series
from jaxrisk.market.quote_grids import Grid, rate_volatility_name, volatility_name

FOREVER = np.datetime64("9999-12-31")
_LONG_AGO = np.datetime64("1900-01-01")
"""As the date that a curve must reach, it asks for no more than the first tenor."""
_WATCHED_MONTHS = 120
"""How far a curve reaches that is watched as a whole, and that no position has asked for."""


@dataclass(frozen=True)
class HistoricalVolatility:
    """A volatility to be estimated from `prices`, once the valuation date is known."""

    prices: Series


@dataclass
class RequiredCurve:
    index: int
    quotes: CurveQuotes
    until: np.datetime64
    """The date that its longest tenor should reach."""
    least_months: int = 0
    """The months that its longest tenor should have."""


class RequiredGrid(NamedTuple):
    grid: Grid
    factors: list[int]
    """The place of each of its nodes in the market vector."""


@dataclass
class RequiredFactors:
    """Each method takes the `place` that asks, for errors, and returns an index for the book's arrays."""

    market: MarketData
    base: str
    factors: list[Series | HistoricalVolatility] = field(default_factory=list)
    """All factors but the curve quotes, which follow them in the market vector."""
    currency_factor: list[int] = field(default_factory=list)
    """For each currency but the base, the place of its exchange rate in the market vector."""
    curves: dict[str, RequiredCurve] = field(default_factory=dict)
    grids: list[RequiredGrid] = field(default_factory=list)
    credits: list[RequiredGrid] = field(default_factory=list)
    commodities: set[str] = field(default_factory=set)
    """The prices that positions hold as commodities. That is their class, unless the market states another."""
    _indices: dict[tuple[str, str], int] = field(default_factory=dict)
    """The index that was returned for each kind of request and name."""

    def price(self, name: str, place: str) -> int:
        """A currency pair is one factor with the exchange rate of that name, from any source."""
        key = ("price", standard_name(name))
        if key not in self._indices:
            prices = self.market.price(name, place)
            risk_class = self._class_of(name)
            if prices.risk_class != risk_class:
                prices = replace(prices, underlying_class=risk_class)
            self._indices[key] = self._append(prices)
        return self._indices[key]

    def volatility(self, underlying: str, place: str) -> int:
        """The one volatility for all expiries and strikes. A currency pair shares it with its inverse."""
        pair = parse_pair(underlying)
        key = ("volatility", "".join(sorted(pair)) if pair else underlying)
        if key not in self._indices:
            self._refuse_surface(underlying, place)
            if pair:
                self._refuse_surface(pair[1] + pair[0], place)
            self._indices[key] = self._append(self._implied_or_historical(underlying, place))
        return self._indices[key]

    def surface(self, underlying: str, place: str) -> int:
        """The index among `grids` of the underlying's volatility surface, or -1 if it has none."""
        name = volatility_name(underlying)
        if name not in self.market.grids:
            return -1
        implied = self.market.implied_volatility(underlying)
        if implied:
            raise InputError(f'"{name}" is given as a surface, and also in {implied.source}. Remove one of them.')
        return self._grid(self.grids, self.market.grids[name], self._class_of(underlying))

    def dividend(self, underlying: str) -> int:
        """The index of the underlying's dividend yield, or -1 if the market has none."""
        key = ("dividend", underlying)
        if key not in self._indices:
            series = self.market.dividend(underlying)
            if series is None:
                self._indices[key] = -1
            else:
                self._indices[key] = self._append(replace(series, underlying_class=self._class_of(underlying)))
        return self._indices[key]

    def grid(self, name: str, section: str, place: str) -> int:
        """The grid's index among `grids`. `section` is the kind of TOML entry that would give it."""
        return self._grid(self.grids, self.market.grid(name, section, place))

    def rate_volatility(self, currency: str, rate_index: str, instrument: str, place: str) -> int:
        """The index among `grids` of the floating rate's volatilities if it has any, and else of the currency's."""
        name = rate_volatility_name(currency, rate_index, instrument)
        if name not in self.market.grids:
            name = rate_volatility_name(currency, None, instrument)
        return self.grid(name, "rate_volatility", place)

    def credit(self, name: str, place: str) -> int:
        """The credit curve's index among `credits`. Its bootstrap discounts to a little past its longest tenor."""
        grid = self.market.grid(f"{name} spread", "credit", place)
        if grid.source.quotes == "cds":
            self.curve(grid.source.currency, _LONG_AGO, place, grid.nodes[-1].tenor.months + 6)
        return self._grid(self.credits, grid)

    def projection(self, currency: str, rate_index: str, until: np.datetime64, place: str, least_months: int) -> int:
        """The index of the curve that projects a floating rate. Ask for the currency's discount curve first."""
        if rate_index:
            self._check_rate_index(currency, rate_index, place)
        name = curve_name(currency, rate_index)
        if name not in self.market.curves:
            name = currency
        return self.curve(name, until, place, least_months)

    def basis(self, currency: str, until: np.datetime64, place: str) -> int:
        """The index of the currency's basis curve, or -1 if it has none. Ask for its discount curve first."""
        if not self.market.basis_against(currency):
            return -1
        return self.curve(basis_name(currency), until, place)

    def currency(self, code: str, place: str) -> int:
        """The currency's row among the exchange rates, where the base currency is row 0."""
        if code == self.base:
            return 0
        if ("currency", code) not in self._indices:
            key = ("price", code + self.base)
            if key not in self._indices:
                self._indices[key] = self._append(self.market.exchange_rate(code, self.base, place))
            self.currency_factor.append(self._indices[key])
            self._indices["currency", code] = len(self.currency_factor)
        return self._indices["currency", code]

    def curve(self, currency: str, until: np.datetime64, place: str, least_months: int = 0) -> int:
        """The curve's index. Quotes beyond both `until` and `least_months` do not become factors."""
        if currency not in self.curves:
            self.curves[currency] = RequiredCurve(len(self.curves), self.market.curve(currency, place), until)
        curve = self.curves[currency]
        curve.until = max(curve.until, until)
        curve.least_months = max(curve.least_months, least_months)
        return curve.index

    def watch(self, name: str, place: str) -> None:
        """Add the market's factor, curve or grid of this name, if it has one, though no position may need it."""
        market = self.market
        node = market.nodes().get(name)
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
            self._watch_curve(group, node, place)

    def curve_quotes(self, until: np.datetime64) -> list[Series]:
        """Every tenor of the required curves, up to the date `until`."""
        return [series.until(until) for curve in self.curves.values() for series in curve.quotes.series.values()]

    def sources(self) -> list[list[Series]]:
        """The market's series behind each factor, and those behind each curve."""
        groups = []
        for factor in self.factors:
            series = factor.prices if isinstance(factor, HistoricalVolatility) else factor
            groups.append([series])
        return groups + [list(curve.quotes.series.values()) for curve in self.curves.values()]

    def without_implied_volatility(self) -> list[Series]:
        """The prices from which a volatility is to be estimated."""
        return [factor.prices for factor in self.factors if isinstance(factor, HistoricalVolatility)]

    def _implied_or_historical(self, underlying: str, place: str) -> Series | HistoricalVolatility:
        risk_class = self._class_of(underlying)
        implied = self.market.implied_volatility(underlying)
        if implied:
            return replace(implied, underlying_class=risk_class)
        prices = self.market.price(underlying, place)
        return HistoricalVolatility(replace(prices, underlying_class=risk_class))

    def _refuse_surface(self, underlying: str, place: str) -> None:
        name = volatility_name(underlying)
        if name in self.market.grids:
            raise InputError(
                f'{place}: "{name}" is a surface, which serves only built-in options on {standard_name(underlying)}. '
                "Write the position on that, or give the market one volatility for it."
            )

    def _check_rate_index(self, currency: str, rate_index: str, place: str) -> None:
        known = self.market.rate_indices(currency)
        if rate_index not in known:
            raise InputError(
                f'{place}: the market has no rate_index "{rate_index}" in {currency}. Add a [[curve]] or '
                f"[[fixings]] with that name, or empty the cell. {suggest(rate_index, known)}".rstrip()
            )

    def _watch_curve(self, name: str, quote: Series | None, place: str) -> None:
        """Add the curve, and the one that discounts it, as far as the tenor of `quote` if there is one."""
        months = [tenor.months for tenor, series in self.market.curves[name].series.items() if series is quote]
        currency = name[:3]
        for curve in dict.fromkeys((currency, name)):
            default_months = 0 if curve in self.curves else _WATCHED_MONTHS
            self.curve(curve, _LONG_AGO, place, max(months, default=default_months))

    def _grid(self, held: list[RequiredGrid], grid: Grid, underlying_class: RiskClass | None = None) -> int:
        """The grid's index in `held`, to which it is added with its nodes the first time."""
        key = ("grid", grid.name)
        if key not in self._indices:
            factors = []
            for node in grid.nodes:
                series = replace(node.series, underlying_class=underlying_class or node.series.underlying_class)
                factors.append(self._append(series))
            self._indices[key] = len(held)
            held.append(RequiredGrid(grid, factors))
        return self._indices[key]

    def _class_of(self, underlying: str) -> RiskClass:
        if parse_pair(underlying):
            return "currency"
        prices = self.market.prices.get(underlying)
        if prices and prices[0].underlying_class:
            return prices[0].underlying_class
        return "commodity" if underlying in self.commodities else "equity"

    def _append(self, factor: Series | HistoricalVolatility) -> int:
        self.factors.append(factor)
        return len(self.factors) - 1
