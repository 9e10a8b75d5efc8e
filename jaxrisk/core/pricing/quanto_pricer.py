"""Calls and puts that pay in another currency than their underlying's, at a fixed rate of exchange."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.safe_arrays import AnyArray, take_rows
from jaxrisk.core.pricing.american_pricer import AmericanOptions, american_price
from jaxrisk.core.pricing.european_pricer import OptionLegs, european_price
from jaxrisk.core.pricing.grid_interpolation import Grids
from jaxrisk.core.pricing.instrument_family import LegPricer
from jaxrisk.core.pricing.market_state import MarketState
from jaxrisk.core.pricing.underlying_market import MarketInputs, OnUnderlyings, Terms


class QuantoLegs(NamedTuple):
    terms: Terms
    sign: AnyArray
    """1 for a call, and -1 for a put."""
    growth_curve: AnyArray
    """The curve of the underlying's currency."""
    correlation: AnyArray
    """Of the underlying with the price of its currency in that of the payoff."""
    grid: AnyArray
    """That of the exchange rate's volatility."""
    pair: AnyArray
    """(legs, 2): the rows among the exchange rates whose ratio is at the money on that grid."""


@register_dataclass
@dataclass(frozen=True)
class EuropeanQuantos(OnUnderlyings):
    exchange_volatilities: Grids

    def pricer(self, state: MarketState) -> LegPricer:
        read = _quanto_reader(self, self.exchange_volatilities, state)
        return lambda legs: european_price(OptionLegs(legs.terms, legs.sign), read(legs))


@register_dataclass
@dataclass(frozen=True)
class AmericanQuantos(AmericanOptions):
    exchange_volatilities: Grids

    def pricer(self, state: MarketState) -> LegPricer:
        read = _quanto_reader(self, self.exchange_volatilities, state)
        return lambda legs: american_price(OptionLegs(legs.terms, legs.sign), read(legs))


def _quanto_reader(family: OnUnderlyings, grids: Grids, state: MarketState) -> Callable[[QuantoLegs], MarketInputs]:
    """The underlying grows on its own currency's curve, less its covariance with that currency."""
    read = family.underlyings.reader(state)
    read_volatility = grids.volatility(state)
    rates = state.exchange_rates()

    def read_adjusted(legs: QuantoLegs) -> MarketInputs:
        market = read(legs.terms)
        expiry = take_rows(family.underlyings.time, legs.terms.expiry)
        at_the_money: Array = take_rows(rates, legs.pair[:, 0]) / take_rows(rates, legs.pair[:, 1])
        exchange_volatility = read_volatility(legs.grid, market.time[:, 0], at_the_money)
        covariance = legs.correlation[:, None] * market.volatility * exchange_volatility * market.time
        log_carry = market.log_discount - state.log_discount(legs.growth_curve, expiry) - covariance
        if market.log_carry is not None:
            log_carry += market.log_carry
        return market._replace(log_carry=log_carry)

    return read_adjusted
