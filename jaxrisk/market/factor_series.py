"""The series behind a book's needs, as they were known on the valuation date."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from jaxrisk.errors import InputError, listing, suggest
from jaxrisk.market.currency_conventions import CONVENTIONS
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.historical_volatility import historical_volatility, historical_volatility_notes
from jaxrisk.market.market_series import CONSTANT, Series
from jaxrisk.market.market_sources import Volatility
from jaxrisk.market.proxies import with_peer
from jaxrisk.market.required_factors import FOREVER, HistoricalVolatility, RequiredCurve, RequiredFactors
from jaxrisk.market.tenors import Tenor
from jaxrisk.notes import WarningNote

VOLATILITY_WINDOW = 30
_VOL = " vol"
_FAR_BEYOND = np.timedelta64(366, "D")


class Factors:
    """Cuts series at the valuation date, and applies the user's proxies and additive moves.

    `span` is the number of dates that the scenarios need.
    """

    def __init__(
        self,
        required: RequiredFactors,
        as_of: np.datetime64,
        span: int,
        proxies: Mapping[str, str],
        additive: Collection[str],
    ) -> None:
        self._market, self._as_of, self._span = required.market, as_of, span
        self._proxies, self._additive = {**required.market.proxies, **proxies}, set(additive)
        self.notes = self._volatility_notes(required)
        self._check_names(required)
        self.series = [self._resolve(factor) for factor in required.factors]
        if flat := [each.name for each in self.series if each.source == CONSTANT]:
            self.notes.append(f"{listing(flat)}: flat, and the same in every scenario.")

    def curve(
        self, need: RequiredCurve, since: np.datetime64, by: np.datetime64, start: np.datetime64
    ) -> dict[Tenor, Series]:
        """The tenors that are quoted from `since` to `by`, up to the first that from `start` reaches the book's end."""
        quotes, kept, empty = need.quotes, {}, []
        if quotes.flat is not None:
            self.notes.append(
                f"The {quotes.name} curve is flat at {quotes.flat:.4%} in every scenario, as {quotes.quoting}."
            )
            values, dates = np.array([quotes.flat]), np.array([self._as_of])
            return {
                Tenor(12, 0): Series(f"{quotes.name} flat", "rate", CONSTANT, dates, values, True, group=quotes.name)
            }
        for tenor in quotes.tenors(start):
            series = quotes.series[tenor].until(self._as_of)
            if not (series.until(by).observed()[0] >= since).any():
                empty.append(tenor)
                continue
            kept[tenor] = self._prepared(series)
            if tenor.after(start) >= need.until and tenor.months >= need.least_months:
                break
        if not kept:
            sources = listing(dict.fromkeys(series.source for series in quotes.series.values()))
            raise InputError(
                f"{sources or 'market'}: the {quotes.name} curve has no quote from {since} to "
                f"{by}. Supply rates for that period, or move --as-of."
            )
        self.notes.append(f"The {quotes.name} curve is built from {quotes.quoting}: {listing(kept, 30)}.")
        longest = [*kept][-1]
        if FOREVER > need.until > longest.after(start):
            note = f"The {quotes.name} curve's last forward rate is extended from {longest} to {need.until}."
            self.notes.append(WarningNote(note) if need.until > longest.after(start) + _FAR_BEYOND else note)
        if quotes.quoting.defaults and quotes.name[:3] not in CONVENTIONS:
            unstated = listing(sorted(quotes.quoting.defaults))
            text = (
                f"The {quotes.name} curve takes its {unstated} from USD, as no convention is known for it. State them."
            )
            self.notes.append(WarningNote(text))
        if empty:
            self.notes.append(f"{quotes.name} {listing(empty)}: no quote in the window up to {by}, so left out.")
        return kept

    def _resolve(self, factor: Series | HistoricalVolatility) -> Series:
        if isinstance(factor, HistoricalVolatility):
            factor = self._historical_volatility(factor.prices)
        return self._prepared(factor)

    def _prepared(self, series: Series) -> Series:
        if series.source == CONSTANT:
            return replace(series, dates=np.array([self._as_of]))
        series = series.until(self._as_of)
        if self._additive & {series.name, series.group}:
            if series.kind == "correlation":
                raise InputError(f'Additive moves could take "{series.name}" beyond 0 or 1. Remove that setting.')
            series = replace(series, additive=True)
        if self._proxies.keys() & {series.name, series.group}:
            return with_peer(series, self._peer(series).until(self._as_of))
        return series

    def _peer(self, series: Series) -> Series:
        """The proxy of `series`, which must be a factor of the same kind."""
        name = self._proxies.get(series.name) or series.name.replace(series.group, self._proxies[series.group], 1)
        market, place = self._market, f'The proxy for "{series.name}"'
        if (node := market.nodes().get(name)) and node.kind == series.kind:
            return node
        if series.kind == "dividend" and (dividend := market.dividend(name.removesuffix(" dividend"))):
            return dividend
        if series.kind == "price":
            return market.price(name, place)
        if series.kind == "volatility":
            underlying = name.removesuffix(_VOL)
            implied = market.implied_volatility(underlying)
            return implied or self._historical_volatility(market.price(underlying, place))
        if series.kind == "fx" and (pair := parse_pair(name)):
            return market.exchange_rate(*pair, place)
        raise InputError(f'{place} is "{name}", which is no factor of its kind. Name one like "{series.name}".')

    def _window(self, underlying: str) -> int:
        windows = self._market.volatility_windows
        return windows.get(underlying, windows.get(None, VOLATILITY_WINDOW))

    def _historical_volatility(self, prices: Series) -> Series:
        return historical_volatility(self._prepared(prices), self._window(prices.name), self._span)

    def _volatility_notes(self, required: RequiredFactors) -> list[str]:
        by_window: dict[int, list[Series]] = {}
        for factor in required.factors:
            if isinstance(factor, HistoricalVolatility):
                prices = factor.prices.until(self._as_of)
                by_window.setdefault(self._window(prices.name), []).append(prices)
        return [note for window, group in by_window.items() for note in historical_volatility_notes(group, window)]

    def _check_names(self, required: RequiredFactors) -> None:
        """A misspelt name must not pass as a setting for a factor that is not held."""
        market = self._market
        estimated = [each.prices.name for each in required.factors if isinstance(each, HistoricalVolatility)]
        surfaces = [
            name.removesuffix(_VOL) for name, grid in market.grids.items() if isinstance(grid.source, Volatility)
        ]
        volatilities = [*market.implied, *surfaces, *filter(None, market.volatility_windows)] * bool(estimated)
        for what, names in (("volatility", volatilities), ("dividend yield", market.dividends)):
            for name in (name for name in names if name not in market.prices and not parse_pair(name)):
                unused = f'The {what} given for "{name}" is not used, as no price has that name.'
                self.notes.append(WarningNote(f"{unused} {suggest(name, estimated or market.prices)}"))
        for name, grid in market.grids.items():
            if (index := getattr(grid.source, "rate_index", None)) and index not in (
                known_indices := market.rate_indices(grid.source.currency)
            ):
                unused = f'"{name}" is not used, as no curve or fixings are called "{index}".'
                self.notes.append(WarningNote(f"{unused} {suggest(index, known_indices)}"))
        if not self._proxies and not self._additive:
            return
        codes = {code for pair in market.pairs for code in pair}
        known = {*market.prices, *(name + _VOL for name in (*market.prices, *market.implied, *estimated))}
        known |= {*market.nodes(), *market.grids, *market.curves, *(f"{name} dividend" for name in market.dividends)}
        known |= {code + required.base for code in codes}
        for setting, given in (
            ("A proxy is given", self._proxies),
            ("Additive moves are set", self._additive),
        ):
            for name in sorted(set(given) - known):
                raise InputError(f'{setting} for "{name}", which is not in the market. {suggest(name, sorted(known))}')
