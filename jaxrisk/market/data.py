"""All the series that a market's sources hold, by name."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from jaxrisk.errors import InputError, collecting, listing, suggest
from jaxrisk.files.dialect import Dialect
from jaxrisk.files.series import SeriesFile, open_series
from jaxrisk.market.currencies import Pair, cross, parse_pair, route
from jaxrisk.market.curves import CurveQuotes, Quoting
from jaxrisk.market.description import MarketInput, describe
from jaxrisk.market.quality import check_rate_unit
from jaxrisk.market.series import Kind, Series
from jaxrisk.market.sources import UNIT_SIZES, Curve, ExchangeRates, Prices, Source, Volatility
from jaxrisk.market.tenors import Tenor, parse_tenor

_ROLES = {Prices: "prices", ExchangeRates: "fx", Curve: "curve", Volatility: "volatility"}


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
        self.dates = np.array([], "datetime64[D]")
        """Every date on which any series has a value."""
        self._dialect = dialect
        readers: dict[type, Any] = {
            Prices: self._add_prices,
            ExchangeRates: self._add_exchange_rates,
            Curve: self._add_curve,
            Volatility: self._add_volatility,
        }
        for place, source in description.sources:
            with collecting(problems):
                readers[type(source)](source, place)
        with collecting(problems):
            if not len(self.dates) and not problems:
                raise InputError("The market holds no dated value. Give a table of prices, or name one in the TOML.")

    @property
    def series(self) -> list[Series]:
        """All of them, with a currency pair among the prices as an exchange rate."""
        prices = (each for name, found in self.prices.items() for each in found if not parse_pair(name))
        pairs = (replace(each, name="".join(pair), kind="fx") for pair, found in self.pairs.items() for each in found)
        return [
            *prices,
            *pairs,
            *(each for found in self.implied.values() for each in found),
            *self.curve_quotes().values(),
        ]

    def price(self, name: str, place: str) -> Series:
        if pair := parse_pair(name):
            return self.exchange_rate(*pair, place)
        if name not in self.prices:
            raise InputError(f'{place}: no history for "{name}". {suggest(name, self.prices)}'.rstrip())
        return _only(self.prices[name], f'"{name}"')

    def implied_volatility(self, underlying: str) -> Series | None:
        found = self.implied.get(underlying)
        return _only(found, f'The volatility of "{underlying}"') if found else None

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

    def _add_prices(self, source: Prices, place: str) -> None:
        file = self._load(source, place)
        for name, series in _columns(file, source, "price", place, rename=("name", source.name)):
            adjusted = any("adj" in caption.casefold() and "close" in caption.casefold() for caption in series.captions)
            restated = series.dates[-1] if adjusted else None
            if source.unit and not parse_pair(name):
                series = replace(
                    series, values=series.values / (100 if source.unit == "pence" else 1), pence="converted"
                )
            self.prices[name].append(replace(series, additive=source.moves == "additive", restated_on=restated))
            if pair := parse_pair(name):
                self.pairs[pair].append(series)

    def _add_exchange_rates(self, source: ExchangeRates, place: str) -> None:
        for name, series in _columns(self._load(source, place), source, "fx", place):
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
        if (source.data is None) == (source.window is None):
            raise InputError(f"{place}: give either a file of implied volatilities or a historical window.")
        if source.window is not None:
            self.volatility_windows[source.underlying] = source.window
            return
        file = self._load(source, place)
        if source.underlying and source.underlying in file.frame.columns and not source.columns:
            source = replace(source, columns={source.underlying: source.underlying})
        rename = ("underlying", source.underlying)
        for name, series in _columns(file, source, "volatility", place, rename, source.unit):
            self.implied[name].append(replace(series, name=f"{name} vol"))

    def _add_curve(self, source: Curve, place: str) -> None:
        if (source.data is None) == (source.flat is None):
            raise InputError(f"{place}: give either a file of rates or a flat rate.")
        if source.flat is not None:
            flat = source.flat * UNIT_SIZES[source.unit or "decimal"]
            if source.quotes != "zero" or (source.unit is None and abs(flat) > 0.25):
                raise InputError(f'{place}: flat is a zero rate. Drop "quotes", and state its unit = "percent".')
            curve = CurveQuotes(source.currency, Quoting.of(source), {}, flat)
        else:
            curve = CurveQuotes(source.currency, Quoting.of(source), self._tenor_series(source, place))
        if source.quotes != "zero":
            from jaxrisk.market.conventions import check_names

            for day_count in (curve.quoting.day_count, curve.quoting.deposit_day_count):
                check_names(place, day_count)
        known = self.curves.get(source.currency)
        self.curves[source.currency] = known.joined(curve, place) if known else curve

    def _tenor_series(self, source: Curve, place: str) -> dict[Tenor, Series]:
        file = self._load(source, place)
        found: dict[Tenor, Series] = {}
        for name, series in _columns(file, source, "rate", place, ("tenor", source.tenor), source.unit):
            headers = (name,) if source.columns or source.tenor else (name, *series.captions)
            tenor = next(filter(None, map(parse_tenor, headers)), None)
            if tenor is None or tenor in found:
                cause = "names no tenor" if tenor is None else f"is the second with tenor {tenor}"
                raise InputError(
                    f'{place}: column "{name}" of {file.source} {cause}. '
                    'Choose the columns and give their tenors, as in columns = { DGS10 = "10Y" }.'
                )
            found[tenor] = replace(series, name=f"{source.currency} {tenor}", additive=True)
            check_rate_unit(found[tenor])
        for text in source.exclude:
            if (tenor := parse_tenor(text)) not in found:
                raise InputError(f'{place}: cannot exclude "{text}". {suggest(text, map(str, found))}')
            del found[tenor]
        return found

    def _load(self, source: Source, place: str) -> SeriesFile:
        if source.data is None:
            raise InputError(f'{place}: no table is named. Add a line file = "...".')
        dialect = Dialect(source.date_order or self._dialect.date_order, source.decimal or self._dialect.decimal)
        file, record = open_series(source.data, place, dialect)
        self.inputs.append(record)
        self.notes += file.notes
        self.files += [(_ROLES[type(source)], file)] * self._keeps_files
        filled = file.frame.index[~np.isnan(file.frame.to_numpy()).all(axis=1)]
        self.dates = np.union1d(self.dates, filled.to_numpy("datetime64[D]"))
        return file


def _columns(
    file: SeriesFile,
    source: Source,
    kind: Kind,
    place: str,
    rename: tuple[str, str | None] = ("", None),
    unit: str | None = None,
) -> list[tuple[str, Series]]:
    """The chosen columns under their new names. `rename` is a setting that names a lone series."""
    at = {name: index for index, name in enumerate(file.frame.columns)}
    names = source.columns or {name: name for name in at}
    for name in names.keys() - at.keys():
        raise InputError(f'{place}: {file.source} has no column "{name}". {suggest(name, at)}')
    if rename[1] is not None:
        if len(names) != 1:
            raise InputError(
                f'{place}: "{rename[0]}" is for a table of one series, but {file.source} has {len(names)} '
                f'({listing(names)}). Choose one with columns = {{ "{next(iter(names))}" = "{rename[1]}" }}.'
            )
        names = dict.fromkeys(names, rename[1])
    dates, table = file.frame.index.to_numpy("datetime64[D]"), file.frame.to_numpy().T
    found = []
    for column, name in names.items():
        signed = column in file.percent  # a percent sign has scaled the value already
        values = table[at[column]] * (1.0 if signed else UNIT_SIZES[unit or "decimal"])
        stated = signed or unit is not None
        found.append(
            (
                name,
                Series(
                    name,
                    kind,
                    file.source,
                    dates,
                    values,
                    rows=file.rows,
                    unit_stated=stated,
                    captions=file.captions.get(column, ()),
                    pence="as quoted" if column in file.pence else None,
                ),
            )
        )
    return found


def _only(found: list[Series], what: str) -> Series:
    if len(found) > 1:
        places = " and ".join(f'"{series.name}" in {series.source}' for series in found[:2])
        raise InputError(f"{what} is given twice: {places}. Remove or rename one of them.")
    return found[0]
