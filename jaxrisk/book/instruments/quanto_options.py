"""Calls and puts whose payoff is paid in another currency than their underlying's, at a fixed rate."""

from typing import NamedTuple

import numpy as np

from jaxrisk.book.instruments.vanilla_options import CONTRACT, EXERCISE, Contracts
from jaxrisk.book.legs.grid_arrays import Points, grid_points, pack_grids
from jaxrisk.book.legs.second_currencies import read_other_currencies
from jaxrisk.book.legs.underlying_terms import CARRY
from jaxrisk.book.position_rows import Rows, rows_by_key
from jaxrisk.book.position_type import Column, PositionType, Resolver
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.core.pricing.quanto_pricer import AmericanQuantos, EuropeanQuantos, QuantoLegs
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors

_STYLES = {"european": EuropeanQuantos, "american": AmericanQuantos}


class _ExchangeVolatility(NamedTuple):
    points: Points
    pair: tuple[int, int] = (0, 0)
    """The currencies whose rate is at the money, where its strikes are rates and not shares of the spot."""


def _exchange_volatility(first: str, second: str, required: RequiredFactors, place: str) -> _ExchangeVolatility:
    """From a surface of the pair or of its inverse, or else from its one volatility."""
    for bought, sold in ((first, second), (second, first)):
        index = required.surface(bought + sold, place)
        if index < 0:
            continue
        surface = required.grids[index]
        if surface.grid.by_moneyness:
            return _ExchangeVolatility(grid_points(surface))
        pair = (required.currency(bought, place), required.currency(sold, place))
        return _ExchangeVolatility(grid_points(surface), pair)
    return _ExchangeVolatility([(1.0, 1.0, required.volatility(first + second, place))])


def _read(rows: Rows, required: RequiredFactors) -> Resolver:
    styles = np.array(rows.choice("exercise", _STYLES, "european"))
    resolvers = [_read_style(rows.only(styles == style), required, style) for style in dict.fromkeys(styles)]
    return lambda history: [family for resolve in resolvers for family in resolve(history)]


def _read_style(rows: Rows, required: RequiredFactors, style: type[EuropeanQuantos | AmericanQuantos]) -> Resolver:
    currencies = read_other_currencies(rows, "underlying_currency", "Use type option.", or_subunits=True)
    correlation = rows.numbers("correlation")
    rows.refuse(np.abs(correlation) > 1, "its correlation does not lie from -1 to 1. Give one like -0.3.")
    rows.note(rows.blank("quanto_rate"), "no quanto_rate is given, so a point of the price pays 1 in its currency.")
    fixed_rate = rows.numbers("quanto_rate", 1.0, positive=True)
    contracts = Contracts(rows, required)
    rows.refuse(contracts.is_pair, "its underlying is an exchange rate, which a quanto does not take. Use type option.")

    growth_curve = contracts.discount_curves.copy()  # a futures price has no drift on either curve
    grid = np.empty(len(rows), int)
    volatilities: list[_ExchangeVolatility] = []
    for (own, paid), group in rows_by_key(zip(currencies, rows.currencies, strict=True)).items():
        place = rows.places[group[0]]
        grid[group] = len(volatilities)
        volatilities.append(_exchange_volatility(own, paid, required, place))
        on_spot = group[~contracts.is_futures_price[group]]
        if len(on_spot):
            growth_curve[on_spot] = required.curve(own, contracts.expiry[on_spot].max(), place)

    def resolve(history: History) -> list[Family]:
        underlyings, terms = contracts.resolve(history, contracts.strike)
        pairs = np.array([volatility.pair for volatility in volatilities])
        legs = QuantoLegs(terms, contracts.sign, growth_curve, correlation, grid, pairs[grid])
        grids = pack_grids([volatility.points for volatility in volatilities])
        return [style(rows.index, rows.currency, contracts.scale * fixed_rate, legs, underlyings, grids)]

    return resolve


QUANTO = PositionType(
    ("quanto", "quanto_option"),
    {
        **CONTRACT,
        **EXERCISE,
        "underlying_currency": Column("The currency of the underlying's price. The payoff is in `currency`."),
        "correlation": Column(
            "That of the underlying with the price of its currency in `currency`: for the Nikkei paid in dollars, "
            "with JPYUSD and not with USDJPY."
        ),
        "quanto_rate": Column("The fixed rate: what one point of the underlying's price pays in `currency`.", "1"),
        **CARRY,
    },
    _read,
    title="Quanto options",
    quantity="contracts",
    model="As calls and puts. The underlying grows on its own currency's curve, less the correlation times its "
    "volatility times the exchange rate's at the money. The payoff is discounted on the curve of `currency`.",
    limits="The correlation is the same in every scenario. No cash dividends, and no cross-currency basis.",
    accuracy="European: QuantLib, to 1e-8. American: as calls and puts.",
    on_prices=True,
    ignores_frequency=True,
)
