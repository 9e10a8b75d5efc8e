"""Reading a market's sources into series, curves and grids."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from jaxrisk.errors import InputError
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.layout.series_file import SeriesFile
from jaxrisk.files.layout.series_reader import open_series
from jaxrisk.market.currency_pairs import Pair, parse_pair, standard_name
from jaxrisk.market.curve_instruments import Quoting, basis_name, curve_name
from jaxrisk.market.curve_quotes import CurveQuotes, tenor_series
from jaxrisk.market.factor_kinds import Kind
from jaxrisk.market.grid_headers import is_surface, kind_of, read_grids
from jaxrisk.market.idle_market_settings import refuse_idle_settings, refuse_settings_of_prices
from jaxrisk.market.market_series import Series
from jaxrisk.market.market_sources import SECTION_NAMES, Curve, Dividends, ExchangeRates, Fixings, Prices, Volatility
from jaxrisk.market.quote_grids import Grid, volatility_name
from jaxrisk.market.source_base import Quoted, Source
from jaxrisk.market.source_columns import chosen_columns, flat_series


class SourceReader:
    """Gathers what the sources hold, by name. A list has one series from each source that gives that name."""

    def __init__(self, dialect: Dialect, *, keep_files: bool) -> None:
        self.prices: dict[str, list[Series]] = defaultdict(list)
        self.pairs: dict[Pair, list[Series]] = defaultdict(list)
        self.implied: dict[str, list[Series]] = defaultdict(list)
        self.dividends: dict[str, list[Series]] = defaultdict(list)
        self.fixings: dict[str, list[Series]] = defaultdict(list)
        self.volatility_windows: dict[str | None, int] = {}
        self.curves: dict[str, CurveQuotes] = {}
        self.grids: dict[str, Grid] = {}
        self.dates = np.array([], "datetime64[D]")
        self.files: list[tuple[str, SeriesFile]] = []
        self.inputs: list[InputFile] = []
        self.notes: list[str] = []
        self._dialect = dialect
        self._keep_files = keep_files

    def read(self, source: Source, place: str) -> None:
        refuse_idle_settings(source, place)
        readers: dict[type, Callable[[Any, str], None]] = {
            Prices: self._read_prices,
            ExchangeRates: self._read_exchange_rates,
            Curve: self._read_curve,
            Volatility: self._read_volatility,
            Dividends: self._read_dividends,
            Fixings: self._read_fixings,
        }
        read_source = readers.get(type(source), self._read_grids)
        read_source(source, place)

    def _read_prices(self, source: Prices, place: str) -> None:
        columns = chosen_columns(self._open(source, place), source, "price", place, named_by="name")
        if _all_pairs(columns):
            refuse_settings_of_prices(source, place)
        for column in columns:
            self.prices[column.name].append(_as_prices(column, source))
            pair = parse_pair(column.name)
            if pair:
                self.pairs[pair].append(column)

    def _read_exchange_rates(self, source: ExchangeRates, place: str) -> None:
        columns = chosen_columns(self._open(source, place), source, "fx", place)
        if source.per and _all_pairs(columns):
            raise InputError(f'{place}: "per" has no effect, as every column names a pair such as EURUSD. Remove it.')
        for column in columns:
            pair = parse_pair(column.name)
            code = column.name.strip().upper()
            if source.per and len(code) == 3 and code.isalpha():
                pair = (source.per, code)
            if pair is None:
                raise InputError(
                    f'{place}: column "{column.name}" of {column.source} names no exchange rate. Name columns like '
                    'EURUSD; or like USD, with per = "EUR"; or choose and rename them with columns = {...}.'
                )
            self.pairs[pair].append(column)

    def _read_volatility(self, source: Volatility, place: str) -> None:
        if source.window is not None:
            if source.data is not None or source.flat is not None:
                raise InputError(f"{place}: give either implied volatilities or a historical window.")
            self.volatility_windows[source.underlying] = source.window
            return
        for column in self._columns_by_underlying(source, "volatility", place):
            self.implied[standard_name(column.name)].append(replace(column, name=volatility_name(column.name)))

    def _read_dividends(self, source: Dividends, place: str) -> None:
        for column in self._columns_by_underlying(source, "dividend", place):
            self.dividends[column.name].append(replace(column, name=f"{column.name} dividend"))

    def _columns_by_underlying(self, source: Volatility | Dividends, kind: Kind, place: str) -> list[Series]:
        """Series under the names of their underlyings. A volatility surface is added to the grids, and not returned."""
        if _is_flat(source, place):
            if source.underlying is None:
                raise InputError(f'{place}: say what flat belongs to, with underlying = "...".')
            return [flat_series(source, kind, source.underlying, place)]
        file = self._open(source, place)
        if source.underlying and source.underlying in file.frame.columns and not source.columns:
            source = replace(source, columns={source.underlying: source.underlying})
        headers = list(source.columns.values()) if source.columns else list(file.frame.columns)
        if kind == "volatility" and source.underlying and is_surface(headers):
            self._add_grids(source, chosen_columns(file, source, kind, place, unit=source.unit), place)
            return []
        return chosen_columns(file, source, kind, place, named_by="underlying", unit=source.unit)

    def _read_grids(self, source: Quoted, place: str) -> None:
        kind = kind_of(source)
        if _is_flat(source, place):
            columns = [flat_series(source, kind, "", place)]
        else:
            file = self._open(source, place)
            columns = chosen_columns(file, source, kind, place, named_by="tenor", unit=source.unit)
        self._add_grids(source, columns, place)

    def _add_grids(self, source: Quoted, columns: list[Series], place: str) -> None:
        for grid in read_grids(source, columns, place):
            if grid.name in self.grids:
                grid = self.grids[grid.name].joined(grid, place)
            self.grids[grid.name] = grid

    def _read_fixings(self, source: Fixings, place: str) -> None:
        file = self._open(source, place)
        for column in chosen_columns(file, source, "rate", place, named_by="name", unit=source.unit):
            self.fixings[column.name].append(column)

    def _read_curve(self, source: Curve, place: str) -> None:
        has_discounted_swaps = bool(source.name) and source.quotes == "deposit-swap"
        if bool(source.float_frequency) != has_discounted_swaps:
            raise InputError(
                f'{place}: a curve with a name and quotes = "deposit-swap" needs float_frequency, the floating '
                "coupons a year in its swaps, and no other curve has one. Add or remove it."
            )
        quoting = Quoting.of(source, place)
        name = basis_name(source.currency) if quoting.against else curve_name(source.currency, source.name)
        if not _is_flat(source, place):
            file = self._open(source, place)
            curve = CurveQuotes(name, quoting, tenor_series(file, source, quoting, name, place))
        elif source.quotes in ("zero", "zero-basis"):
            rate = flat_series(source, quoting.kind, name, place).values[0]
            curve = CurveQuotes(name, quoting, {}, flat=float(rate))
        else:
            remedy = 'Set quotes = "zero-basis"' if quoting.against else 'Drop "quotes"'
            raise InputError(f"{place}: flat is a zero rate. {remedy}.")
        if name in self.curves:
            curve = self.curves[name].joined(curve, place)
        self.curves[name] = curve

    def _open(self, source: Source, place: str) -> SeriesFile:
        """The source's table. Its record, its notes and its dates are added to the market's."""
        if source.data is None:
            raise InputError(f'{place}: no table is named. Add a line file = "...".')
        dialect = Dialect(source.date_order or self._dialect.date_order, source.decimal or self._dialect.decimal)
        file, input_file = open_series(source.data, place, dialect)
        self.inputs.append(input_file)
        self.notes += file.notes
        section = SECTION_NAMES[type(source)]
        if self._keep_files:
            self.files.append((section, file))
        if not isinstance(source, Fixings):
            has_value = ~np.isnan(file.frame.to_numpy()).all(axis=1)
            self.dates = np.union1d(self.dates, file.frame.index[has_value].to_numpy("datetime64[D]"))
        return file


def _all_pairs(columns: list[Series]) -> bool:
    return all(parse_pair(column.name) for column in columns)


def _as_prices(column: Series, source: Prices) -> Series:
    """The column under the settings of its source."""
    if source.unit and not parse_pair(column.name):
        per_pound = 100 if source.unit == "pence" else 1
        column = replace(column, values=column.values / per_pound, pence="converted")
    restated_on = column.dates[-1] if _is_adjusted_close(column) else None
    additive = source.moves == "additive"
    if not additive and restated_on is None and source.risk_class is None:
        return column
    return replace(column, additive=additive, restated_on=restated_on, underlying_class=source.risk_class)


def _is_adjusted_close(column: Series) -> bool:
    return any("adj" in caption and "close" in caption for caption in map(str.casefold, column.captions))


def _is_flat(source: Quoted, place: str) -> bool:
    if (source.data is None) == (source.flat is None):
        raise InputError(f"{place}: give either a file or a flat level.")
    return source.data is None
