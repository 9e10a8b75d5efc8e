"""The series behind a book's required factors, as they were known on the valuation date."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from jaxrisk.errors import InputError, listing
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.historical_volatility import historical_volatility, historical_volatility_notes
from jaxrisk.market.market_series import CONSTANT, Series
from jaxrisk.market.proxies import with_peer
from jaxrisk.market.required_factors import HistoricalVolatility, RequiredFactors
from jaxrisk.market.unknown_names import refuse_unknown_factors, unused_source_notes

VOLATILITY_WINDOW = 30
"""Daily returns in a historical volatility, unless the market sets another number."""


class FactorSeries:
    """Cuts series at the valuation date, and applies the user's proxies and additive moves.

    `span` is the number of dates that the scenarios need. `series` holds all required factors but the curve quotes.
    """

    def __init__(
        self,
        required: RequiredFactors,
        as_of: np.datetime64,
        span: int,
        proxies: Mapping[str, str],
        additive: Collection[str],
    ) -> None:
        self.as_of = as_of
        self._market = required.market
        self._span = span
        self._proxies = {**required.market.proxies, **proxies}
        self._additive = set(additive)
        self.notes = self._volatility_notes(required) + unused_source_notes(required)
        refuse_unknown_factors(required, self._proxies, self._additive)
        self.series = [self._resolve(factor) for factor in required.factors]
        flat = [series.name for series in self.series if series.source == CONSTANT]
        if flat:
            self.notes.append(f"{listing(flat)}: flat, and the same in every scenario.")

    def prepared(self, series: Series) -> Series:
        """`series` up to the valuation date, with its proxy and its kind of move."""
        if series.source == CONSTANT:
            return replace(series, dates=np.array([self.as_of]))
        series = series.until(self.as_of)
        names = {series.name, series.group}
        if self._additive & names:
            if series.kind == "correlation":
                raise InputError(f'Additive moves could take "{series.name}" beyond 0 or 1. Remove that setting.')
            series = replace(series, additive=True)
        if self._proxies.keys() & names:
            return with_peer(series, self._peer(series).until(self.as_of))
        return series

    def _resolve(self, factor: Series | HistoricalVolatility) -> Series:
        if isinstance(factor, HistoricalVolatility):
            factor = self._historical_volatility(factor.prices)
        return self.prepared(factor)

    def _peer_name(self, series: Series) -> str:
        """The proxy of a curve or grid lends each node the node at the same place."""
        if self._proxies.get(series.name):
            return self._proxies[series.name]
        return series.name.replace(series.group, self._proxies[series.group], 1)

    def _peer(self, series: Series) -> Series:
        """The proxy of `series`, which must be a factor of the same kind."""
        market = self._market
        name = self._peer_name(series)
        place = f'The proxy for "{series.name}"'
        node = market.nodes().get(name)
        if node and node.kind == series.kind:
            return node
        if series.kind == "price":
            return market.price(name, place)
        if series.kind == "volatility":
            underlying = name.removesuffix(" vol")
            implied = market.implied_volatility(underlying)
            return implied or self._historical_volatility(market.price(underlying, place))
        if series.kind == "dividend":
            dividend = market.dividend(name.removesuffix(" dividend"))
            if dividend:
                return dividend
        pair = parse_pair(name)
        if series.kind == "fx" and pair:
            return market.exchange_rate(*pair, place)
        raise InputError(f'{place} is "{name}", which is no factor of its kind. Name one like "{series.name}".')

    def _window(self, underlying: str) -> int:
        windows = self._market.volatility_windows
        default = windows.get(None, VOLATILITY_WINDOW)
        return windows.get(underlying, default)

    def _historical_volatility(self, prices: Series) -> Series:
        return historical_volatility(self.prepared(prices), self._window(prices.name), self._span)

    def _volatility_notes(self, required: RequiredFactors) -> list[str]:
        by_window: dict[int, list[Series]] = {}
        for prices in required.without_implied_volatility():
            by_window.setdefault(self._window(prices.name), []).append(prices.until(self.as_of))
        notes = []
        for window, group in by_window.items():
            notes += historical_volatility_notes(group, window)
        return notes
