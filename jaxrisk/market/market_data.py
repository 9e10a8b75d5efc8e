"""All the series that a market's sources hold, by name."""

from dataclasses import replace

from jaxrisk.errors import InputError, collecting, listing, suggest
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.market.currency_pairs import Conversion, cross, parse_pair, route
from jaxrisk.market.curve_instruments import basis_name
from jaxrisk.market.curve_quotes import CurveQuotes
from jaxrisk.market.market_file import MarketInput, describe_market
from jaxrisk.market.market_series import CONSTANT, Series
from jaxrisk.market.market_sources import SECTION_NAMES
from jaxrisk.market.quote_grids import Grid
from jaxrisk.market.source_reader import SourceReader


class MarketData:
    """Reads every source once. A name that two sources share is an error only when a book uses it.

    Attributes:
        prices: The series of each name, one from each source that gives it.
        pairs: The same for exchange rates, by currency pair.
        implied: The same for implied volatilities, by underlying.
        dividends: The same for dividend yields, by underlying.
        volatility_windows: The returns in a historical volatility, by underlying, or under None for all others.
        curves: The quotes of each curve, by a name such as "USD" or "EUR EURIBOR6M".
        grids: Surfaces, credit curves and the like, by a name such as "ACME spread".
        dates: Every date on which any series but a fixing has a value.
        proxies: The peers that the market's TOML files name, by factor.
        synthetic: Whether a TOML file marks the market as made up.
        inputs: The record of every file that was read.
        notes: What the readers of those files noted.
        files: Each table after the name of its TOML section. They are kept only if `problems` is given.
    """

    def __init__(self, market: MarketInput, dialect: Dialect, problems: list[str] | None = None) -> None:
        """Given `problems`, a source that cannot be read is left out, and its fault is added to them."""
        description = describe_market(market, problems)
        reader = SourceReader(dialect, keep_files=problems is not None)
        for place, source in description.sources:
            with collecting(problems):
                reader.read(source, place)
        with collecting(problems):
            if not len(reader.dates) and not problems:
                raise InputError("The market holds no dated value. Give a table of prices, or name one in the TOML.")
        self.prices = reader.prices
        self.pairs = reader.pairs
        self.implied = reader.implied
        self.dividends = reader.dividends
        self.volatility_windows = reader.volatility_windows
        self.curves = reader.curves
        self.grids = reader.grids
        self.dates = reader.dates
        self.proxies = description.proxies
        self.synthetic = description.synthetic
        self.inputs = description.inputs + reader.inputs
        self.notes = description.notes + reader.notes
        self.files = reader.files
        self._fixings = reader.fixings

    @property
    def series(self) -> list[Series]:
        """All series that are not flat, with a currency pair among the prices as an exchange rate."""
        found = []
        for name, prices in self.prices.items():
            if not parse_pair(name):
                found += prices
        for pair, rates in self.pairs.items():
            found += [replace(series, name="".join(pair), kind="fx") for series in rates]
        for quotes in (*self.implied.values(), *self.dividends.values()):
            found += quotes
        found += self.nodes().values()
        return [series for series in found if series.source != CONSTANT]

    @property
    def currencies(self) -> list[str]:
        """The currencies that have an exchange rate, in alphabetical order."""
        return sorted({code for pair in self.pairs for code in pair})

    def price(self, name: str, place: str) -> Series:
        pair = parse_pair(name)
        if pair:
            return self.exchange_rate(*pair, place)
        if name not in self.prices:
            raise InputError(f'{place}: no history for "{name}". {suggest(name, self.prices)}'.rstrip())
        return _only(self.prices[name], f'"{name}"')

    def implied_volatility(self, underlying: str) -> Series | None:
        """The volatility of a currency pair also serves its inverse."""
        pair = parse_pair(underlying)
        if pair:
            first, second = pair
            found = self.implied.get(first + second) or self.implied.get(second + first)
        else:
            found = self.implied.get(underlying)
        return _only(found, f'The volatility of "{underlying}"') if found else None

    def dividend(self, underlying: str) -> Series | None:
        found = self.dividends.get(underlying)
        return _only(found, f'The dividend yield of "{underlying}"') if found else None

    def fixings(self, name: str) -> Series | None:
        found = self._fixings.get(name)
        return _only(found, f'The fixings of "{name}"') if found else None

    def rate_indices(self, currency: str) -> list[str]:
        """The floating rates that have a projection curve or fixings."""
        prefix = f"{currency} "
        of_rates = [name for name, curve in self.curves.items() if not curve.quoting.against]
        projected = [name.removeprefix(prefix) for name in of_rates if name.startswith(prefix)]
        return [*projected, *self._fixings]

    def basis_against(self, currency: str) -> str | None:
        """The currency that this one's basis curve is quoted against, if it has such a curve."""
        curve = self.curves.get(basis_name(currency))
        return None if curve is None else curve.quoting.against

    def grid(self, name: str, section: str, place: str) -> Grid:
        if name not in self.grids:
            alike = [grid.name for grid in self.grids.values() if SECTION_NAMES[type(grid.source)] == section]
            raise InputError(
                f'{place}: the market has no "{name}". In a market TOML file, add [[{section}]] with a file of '
                f"quotes, or with flat = ... for a constant. {suggest(name, alike)}".rstrip()
            )
        return self.grids[name]

    def exchange_rate(self, currency: str, base: str, place: str) -> Series:
        """The price of `currency` in `base`."""
        steps = route(list(self.pairs), currency, base)
        if not steps:
            message = (
                f"{place}: no exchange rate links {currency} to the base currency {base}. Add a column "
                f"{currency}{base} to the market or an [[fx]] entry to its TOML, or change --base."
            )
            if self.currencies:
                message += f" The market has rates for {listing(self.currencies, 8)}."
            raise InputError(message)
        conversions = []
        for sold, bought in steps:
            direct = self.pairs.get((sold, bought), [])
            inverse = self.pairs.get((bought, sold), [])
            rates = _only(direct + inverse, f"The rate of {sold} to {bought}")
            conversions.append(Conversion(rates, inverted=not direct))
        return cross(currency + base, conversions)

    def curve(self, currency: str, place: str) -> CurveQuotes:
        if currency not in self.curves:
            raise InputError(
                f"{place}: there is no {currency} curve to price it on. In a market TOML file, add [[curve]] "
                f'with currency = "{currency}" and a file of rates, or flat = 0.03 for a constant rate.'
            )
        return self.curves[currency]

    def curve_quotes(self) -> dict[str, Series]:
        """Every tenor of every curve, by a name such as "USD 10Y"."""
        return {series.name: series for curve in self.curves.values() for series in curve.series.values()}

    def nodes(self) -> dict[str, Series]:
        """Every tenor of every curve and every node of every grid, by name."""
        grid_nodes = {node.series.name: node.series for grid in self.grids.values() for node in grid.nodes}
        return self.curve_quotes() | grid_nodes


def _only(found: list[Series], what: str) -> Series:
    if len(found) > 1:
        places = " and ".join(f'"{series.name}" in {series.source}' for series in found[:2])
        raise InputError(f"{what} is given twice: {places}. Remove or rename one of them.")
    return found[0]
