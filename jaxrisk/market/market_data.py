"""All the series that a market's sources hold, by name."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from jaxrisk.errors import InputError, collecting, listing, suggest
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.layout.series_reader import SeriesFile, open_series
from jaxrisk.market.currency_pairs import Pair, cross, parse_pair, route
from jaxrisk.market.curve_instruments import CurveQuotes, Quoting, curve_name
from jaxrisk.market.factor_kinds import Kind
from jaxrisk.market.idle_market_settings import refuse_idle_settings, refuse_settings_of_prices
from jaxrisk.market.market_file import MarketInput, describe
from jaxrisk.market.market_series import CONSTANT, Series
from jaxrisk.market.market_sources import (
    SECTIONS,
    Curve,
    Dividends,
    ExchangeRates,
    Fixings,
    Prices,
    Quoted,
    Source,
    Volatility,
)
from jaxrisk.market.quote_grids import Grid, is_surface, kind_of, read_grids, volatility_name
from jaxrisk.market.source_columns import chosen_columns, constant, tenor_series

_ROLES = {kind: section for section, kind in SECTIONS.items()}


class MarketData:
    """Reads every source once. A name that two sources share is an error only when a book uses it."""

    def __init__(self, market: MarketInput, dialect: Dialect, problems: list[str] | None = None) -> None:
        """Given `problems`, a source that cannot be read is left out, and its fault is added to them."""
        description = describe(market, problems)
        self.files: list[tuple[str, SeriesFile]] = []
        """Each after its role. They are kept only where problems are."""
        self._keeps_files = problems is not None
        self.proxies, self.synthetic = description.proxies, description.synthetic
        self.inputs, self.notes = description.inputs, description.notes
        self.prices: dict[str, list[Series]] = defaultdict(list)
        self.pairs: dict[Pair, list[Series]] = defaultdict(list)
        self.implied: dict[str, list[Series]] = defaultdict(list)
        self.volatility_windows: dict[str | None, int] = {}
        self.curves: dict[str, CurveQuotes] = {}
        self.grids: dict[str, Grid] = {}
        self.dividends: dict[str, list[Series]] = defaultdict(list)
        self._fixings: dict[str, list[Series]] = defaultdict(list)
        self.dates = np.array([], "datetime64[D]")
        """Every date on which any series has a value."""
        self._dialect = dialect
        readers: dict[type, Any] = {
            Prices: self._add_prices,
            ExchangeRates: self._add_exchange_rates,
            Curve: self._add_curve,
            Volatility: self._add_volatility,
            Dividends: self._add_dividends,
            Fixings: self._add_fixings,
        }
        for place, source in description.sources:
            with collecting(problems):
                refuse_idle_settings(source, place)
                readers.get(type(source), self._add_grids)(source, place)
        with collecting(problems):
            if not len(self.dates) and not problems:
                raise InputError("The market holds no dated value. Give a table of prices, or name one in the TOML.")

    @property
    def series(self) -> list[Series]:
        """All of them, with a currency pair among the prices as an exchange rate."""
        prices = (each for name, found in self.prices.items() for each in found if not parse_pair(name))
        pairs = (replace(each, name="".join(pair), kind="fx") for pair, found in self.pairs.items() for each in found)
        quoted = (each for found in (*self.implied.values(), *self.dividends.values()) for each in found)
        return [each for each in (*prices, *pairs, *quoted, *self.nodes().values()) if each.source != CONSTANT]

    def price(self, name: str, place: str) -> Series:
        if pair := parse_pair(name):
            return self.exchange_rate(*pair, place)
        if name not in self.prices:
            raise InputError(f'{place}: no history for "{name}". {suggest(name, self.prices)}'.rstrip())
        return _only(self.prices[name], f'"{name}"')

    def implied_volatility(self, underlying: str) -> Series | None:
        """That of a currency pair also serves its inverse."""
        names = ["".join(pair), "".join(pair[::-1])] if (pair := parse_pair(underlying)) else [underlying]
        found = next(filter(None, map(self.implied.get, names)), None)
        return _only(found, f'The volatility of "{underlying}"') if found else None

    def dividend(self, underlying: str) -> Series | None:
        found = self.dividends.get(underlying)
        return _only(found, f'The dividend yield of "{underlying}"') if found else None

    def fixings(self, name: str) -> Series | None:
        return _only(found, f'The fixings of "{name}"') if (found := self._fixings.get(name)) else None

    def rate_indices(self, currency: str) -> list[str]:
        """The floating rates that have a projection curve or fixings."""
        return [*(name[4:] for name in self.curves if name.startswith(f"{currency} ")), *self._fixings]

    def grid(self, name: str, section: str, place: str) -> Grid:
        if name not in self.grids:
            alike = [each.name for each in self.grids.values() if _ROLES[type(each.source)] == section]
            raise InputError(
                f'{place}: the market has no "{name}". In a market TOML file, add [[{section}]] with a file of '
                f"quotes, or with flat = ... for a constant. {suggest(name, alike)}".rstrip()
            )
        return self.grids[name]

    def exchange_rate(self, currency: str, base: str, place: str) -> Series:
        """The price of `currency` in `base`."""
        steps = route(list(self.pairs), currency, base)
        if not steps:
            known = sorted({code for pair in self.pairs for code in pair})
            raise InputError(
                f"{place}: no exchange rate links {currency} to the base currency {base}. Add a column "
                f"{currency}{base} to the market or an [[fx]] entry to its TOML, or change --base."
                + (f" The market has rates for {listing(known, 8)}." if known else "")
            )
        legs = []
        for step in steps:
            direct, inverse = self.pairs.get(step, []), self.pairs.get(step[::-1], [])
            legs.append((_only(direct + inverse, f"The rate of {step[0]} to {step[1]}"), not direct))
        return cross(currency + base, legs)

    def curve(self, currency: str, place: str) -> CurveQuotes:
        if currency not in self.curves:
            raise InputError(
                f"{place}: there is no {currency} curve to price it on. In a market TOML file, add [[curve]] "
                f'with currency = "{currency}" and a file of rates, or flat = 0.03 for a constant rate.'
            )
        return self.curves[currency]

    def curve_quotes(self) -> dict[str, Series]:
        """Every tenor of every curve, by a name such as "USD 10Y"."""
        return {each.name: each for curve in self.curves.values() for each in curve.series.values()}

    def nodes(self) -> dict[str, Series]:
        """The same with the nodes of every grid."""
        return self.curve_quotes() | {
            each.series.name: each.series for grid in self.grids.values() for each in grid.nodes
        }

    def _add_prices(self, source: Prices, place: str) -> None:
        file = self._load(source, place)
        columns = chosen_columns(file, source, "price", place, rename=("name", source.name))
        if all(parse_pair(name) for name, _ in columns):
            refuse_settings_of_prices(source, place)
        for name, series in columns:
            adjusted = any("adj" in caption.casefold() and "close" in caption.casefold() for caption in series.captions)
            restated = series.dates[-1] if adjusted else None
            if source.unit and not parse_pair(name):
                series = replace(
                    series, values=series.values / (100 if source.unit == "pence" else 1), pence="converted"
                )
            additive = source.moves == "additive"
            self.prices[name].append(replace(series, additive=additive, restated_on=restated, about=source.risk_class))
            if pair := parse_pair(name):
                self.pairs[pair].append(series)

    def _add_exchange_rates(self, source: ExchangeRates, place: str) -> None:
        columns = chosen_columns(self._load(source, place), source, "fx", place)
        if source.per and all(parse_pair(name) for name, _ in columns):
            raise InputError(f'{place}: "per" has no effect, as every column names a pair such as EURUSD. Remove it.')
        for name, series in columns:
            code, pair = name.strip().upper(), parse_pair(name)
            if source.per and len(code) == 3 and code.isalpha():
                pair = (source.per, code)
            if pair is None:
                raise InputError(
                    f'{place}: column "{name}" of {series.source} names no exchange rate. Name columns like '
                    'EURUSD; or like USD, with per = "EUR"; or choose and rename them with columns = {...}.'
                )
            self.pairs[pair].append(series)

    def _add_volatility(self, source: Volatility, place: str) -> None:
        if source.window is not None:
            if source.data is not None or source.flat is not None:
                raise InputError(f"{place}: give either implied volatilities or a historical window.")
            self.volatility_windows[source.underlying] = source.window
            return
        for name, series in self._by_underlying(source, "volatility", place):
            self.implied["".join(parse_pair(name) or name)].append(replace(series, name=volatility_name(name)))

    def _add_dividends(self, source: Dividends, place: str) -> None:
        for name, series in self._by_underlying(source, "dividend", place):
            self.dividends[name].append(replace(series, name=f"{name} dividend"))

    def _by_underlying(self, source: Volatility | Dividends, kind: Kind, place: str) -> list[tuple[str, Series]]:
        """A volatility surface is added to the grids, and not returned."""
        if _is_flat(source, place):
            if source.underlying is None:
                raise InputError(f'{place}: say what flat belongs to, with underlying = "...".')
            return [(source.underlying, constant(source, kind, "", place))]
        file = self._load(source, place)
        if source.underlying and source.underlying in file.frame.columns and not source.columns:
            source = replace(source, columns={source.underlying: source.underlying})
        headers = [*source.columns.values()] if source.columns else [*file.frame.columns]
        if kind == "volatility" and source.underlying and is_surface(headers):
            self._keep_grids(source, chosen_columns(file, source, kind, place, unit=source.unit), place)
            return []
        return chosen_columns(file, source, kind, place, ("underlying", source.underlying), source.unit)

    def _add_grids(self, source: Quoted, place: str) -> None:
        kind = kind_of(source)
        if _is_flat(source, place):
            columns = [("", constant(source, kind, "", place))]
        else:
            rename = ("tenor", getattr(source, "tenor", None))
            columns = chosen_columns(self._load(source, place), source, kind, place, rename, source.unit)
        self._keep_grids(source, columns, place)

    def _keep_grids(self, source: Quoted, columns: list[tuple[str, Series]], place: str) -> None:
        for grid in read_grids(source, columns, place):
            self.grids[grid.name] = self.grids[grid.name].joined(grid, place) if grid.name in self.grids else grid

    def _add_fixings(self, source: Fixings, place: str) -> None:
        for name, series in chosen_columns(
            self._load(source, place), source, "rate", place, ("name", source.name), source.unit
        ):
            self._fixings[name].append(series)

    def _add_curve(self, source: Curve, place: str) -> None:
        name = curve_name(source.currency, source.name)
        if bool(source.float_frequency) != bool(source.name and source.quotes == "deposit-swap"):
            raise InputError(
                f'{place}: a curve with a name and quotes = "deposit-swap" needs float_frequency, the floating '
                "coupons a year in its swaps, and no other curve has one. Add or remove it."
            )
        quoting = Quoting.of(source, place)
        if not _is_flat(source, place):
            curve = CurveQuotes(name, quoting, tenor_series(self._load(source, place), source, quoting, name, place))
        elif source.quotes == "zero":
            curve = CurveQuotes(name, quoting, {}, float(constant(source, "rate", name, place).values[0]))
        else:
            raise InputError(f'{place}: flat is a zero rate. Drop "quotes".')
        self.curves[name] = self.curves[name].joined(curve, place) if name in self.curves else curve

    def _load(self, source: Source, place: str) -> SeriesFile:
        if source.data is None:
            raise InputError(f'{place}: no table is named. Add a line file = "...".')
        dialect = Dialect(source.date_order or self._dialect.date_order, source.decimal or self._dialect.decimal)
        file, record = open_series(source.data, place, dialect)
        self.inputs.append(record)
        self.notes += file.notes
        self.files += [(_ROLES[type(source)], file)] * self._keeps_files
        if not isinstance(source, Fixings):
            filled = file.frame.index[~np.isnan(file.frame.to_numpy()).all(axis=1)]
            self.dates = np.union1d(self.dates, filled.to_numpy("datetime64[D]"))
        return file


def _is_flat(source: Quoted, place: str) -> bool:
    if (source.data is None) == (source.flat is None):
        raise InputError(f"{place}: give either a file or a flat level.")
    return source.data is None


def _only(found: list[Series], what: str) -> Series:
    if len(found) > 1:
        places = " and ".join(f'"{series.name}" in {series.source}' for series in found[:2])
        raise InputError(f"{what} is given twice: {places}. Remove or rename one of them.")
    return found[0]
