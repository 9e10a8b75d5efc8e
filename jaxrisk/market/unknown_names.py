"""Names in a market or in a run's settings that match nothing.

A misspelt name must not pass as a setting for a factor that the book does not hold.
"""

from collections.abc import Collection

from jaxrisk.errors import InputError, suggest
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_sources import RateVolatility, Volatility
from jaxrisk.market.required_factors import RequiredFactors
from jaxrisk.notes import WarningNote


def unused_source_notes(required: RequiredFactors) -> list[str]:
    """Warnings for volatilities and dividend yields whose underlying the market does not have."""
    market = required.market
    estimated = [prices.name for prices in required.without_implied_volatility()]
    underlyings = []
    if estimated:  # only then can a misspelt name have kept a volatility from the book
        underlyings += [("volatility", name) for name in _volatility_underlyings(market)]
    underlyings += [("dividend yield", name) for name in market.dividends]
    notes: list[str] = []
    for quote, name in underlyings:
        if name not in market.prices and not parse_pair(name):
            unused = f'The {quote} given for "{name}" is not used, as no price has that name.'
            notes.append(WarningNote(f"{unused} {suggest(name, estimated or market.prices)}"))
    return notes + _unused_rate_volatility_notes(market)


def refuse_unknown_factors(required: RequiredFactors, proxies: Collection[str], additive: Collection[str]) -> None:
    """Raise if a proxy or additive moves are set for a factor, curve or grid that the market cannot give."""
    if not proxies and not additive:
        return
    known = _factor_names(required)
    for setting, names in (("A proxy is given", proxies), ("Additive moves are set", additive)):
        unknown = set(names) - known
        if unknown:
            name = min(unknown)
            raise InputError(f'{setting} for "{name}", which is not in the market. {suggest(name, sorted(known))}')


def _volatility_underlyings(market: MarketData) -> list[str]:
    surfaces = [name.removesuffix(" vol") for name, grid in market.grids.items() if isinstance(grid.source, Volatility)]
    with_window = [name for name in market.volatility_windows if name]
    return [*market.implied, *surfaces, *with_window]


def _unused_rate_volatility_notes(market: MarketData) -> list[str]:
    notes: list[str] = []
    for name, grid in market.grids.items():
        if not isinstance(grid.source, RateVolatility) or not grid.source.rate_index:
            continue
        rate_index = grid.source.rate_index
        known = market.rate_indices(grid.source.currency)
        if rate_index not in known:
            unused = f'"{name}" is not used, as no curve or fixings are called "{rate_index}".'
            notes.append(WarningNote(f"{unused} {suggest(rate_index, known)}"))
    return notes


def _factor_names(required: RequiredFactors) -> set[str]:
    market = required.market
    estimated = [prices.name for prices in required.without_implied_volatility()]
    names = {*market.prices, *market.nodes(), *market.grids, *market.curves}
    names |= {f"{name} vol" for name in (*market.prices, *market.implied, *estimated)}
    names |= {f"{name} dividend" for name in market.dividends}
    names |= {currency + required.base for currency in market.currencies}
    return names
