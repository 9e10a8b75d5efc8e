"""European options under Black-Scholes: calls, puts and digitals."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.normal_distribution import FAR, normal_between, normal_cdf, scaled_tail
from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.pricing.instrument_family import LegPricer
from jaxrisk.core.pricing.market_state import MarketState
from jaxrisk.core.pricing.underlying_market import MarketChanges, MarketInputs, OnUnderlyings, Terms

_BESIDE_STRIKE = 64
"""In roundings of the strike. Within so many, it counts as on a node of the surface."""


@jax.custom_jvp
def black(sign: Array, spot: Array, strike: Array, log_moneyness: Array, deviation: Array) -> Array:
    """The price of a call (`sign` 1) or put (-1), finite with its gradient at zero `deviation`.

    `strike` is discounted and `deviation` is volatility x sqrt(time). `log_moneyness` must be
    log(spot / strike): callers have it from one logarithm per factor, not one per option.
    """
    asset, cash, _ = _black_terms(sign, spot, strike, log_moneyness, deviation)
    return sign * (asset - cash)


@black.defjvp
def _black_jvp(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    sign, spot, strike = primals[:3]
    _, d_spot, d_strike, _, d_deviation = tangents
    asset, cash, density = _black_terms(*primals)
    vega = density / math.sqrt(2 * math.pi)
    change = sign * asset / spot * d_spot - sign * cash / strike * d_strike + vega * d_deviation
    return sign * (asset - cash), change


@jax.jit
def _black_terms(
    sign: Array, spot: Array, strike: Array, log_moneyness: Array, deviation: Array
) -> tuple[Array, Array, Array]:
    """spot N(sign d1), strike N(sign d2), and spot exp(-d1^2 / 2), which is also strike exp(-d2^2 / 2)."""
    centre = log_moneyness / jnp.maximum(deviation, 1e-15)
    d1 = jnp.clip(sign * (centre + deviation / 2), -FAR, FAR)
    d2 = jnp.clip(sign * (centre - deviation / 2), -FAR, FAR)
    density = spot * jnp.exp(-d1 * d1 / 2)
    asset_tail = density * scaled_tail(d1)
    cash_tail = density * scaled_tail(d2)
    asset = jnp.where(d1 < 0, asset_tail, spot - asset_tail)
    cash = jnp.where(d2 < 0, cash_tail, strike - cash_tail)
    return asset, cash, density


def black_or_payoff(sign: Array, forward: Array, strike: Array, deviation: Array) -> Array:
    """Black's undiscounted price, or its limit, the payoff, where the forward or the strike is not positive."""
    is_certain = (forward <= 0) | (strike <= 0)
    safe_forward = jnp.where(is_certain, 1, forward)
    safe_strike = jnp.where(is_certain, 1, strike)
    price = black(sign, safe_forward, safe_strike, jnp.log(safe_forward / safe_strike), deviation)
    return jnp.where(is_certain, jnp.maximum(sign * (forward - strike), 0), price)


class OptionLegs(NamedTuple):
    terms: Terms
    sign: AnyArray
    """1 for a call, and -1 for a put."""


def _log_moneyness(terms: Terms, market: MarketInputs) -> Array:
    """log(forward / strike)"""
    return market.log_spot + market.log_drift - jnp.log(terms.strike)[:, None]


def european_price(legs: OptionLegs, market: MarketInputs) -> Array:
    log_moneyness = _log_moneyness(legs.terms, market)
    strike = legs.terms.strike[:, None] * market.discount
    return black(legs.sign[:, None], market.prepaid, strike, log_moneyness, market.deviation)


@register_dataclass
@dataclass(frozen=True)
class EuropeanOptions(OnUnderlyings):
    """From expiry on, an option is worth its payoff."""

    def pricer(self, state: MarketState) -> LegPricer:
        read = self.underlyings.reader(state)
        return lambda legs: european_price(legs, read(legs.terms))

    def change_pricer(self, today: MarketState, state: MarketState) -> LegPricer:
        read_before = self.underlyings.reader(today)
        read_after = self.underlyings.reader(state)
        read_changes = self.underlyings.change_reader(today, state)

        def change(legs: OptionLegs) -> Array:
            return _european_change(legs, read_before(legs.terms), read_after(legs.terms), read_changes(legs.terms))

        return change


def _european_change(legs: OptionLegs, before: MarketInputs, after: MarketInputs, changes: MarketChanges) -> Array:
    """The change in Black's price, which is a sum of two amounts, each times a probability.

    Each term changes by the change in its amount at the new probability, and that in its probability at the old amount.
    """
    sign = legs.sign[:, None]
    strike = legs.terms.strike[:, None] * before.discount
    old_deviation = jnp.maximum(before.deviation, 1e-6)
    new_deviation = jnp.maximum(after.deviation, 1e-6)
    log_moneyness = jnp.log(before.prepaid / strike)
    log_growth = jnp.log1p(changes.spot / before.spot) + changes.log_carry

    # The centre lies halfway between d1 and d2.
    centre = log_moneyness / old_deviation
    moneyness_change = log_growth - changes.log_discount
    deviation_effect = log_moneyness * (new_deviation - old_deviation) / old_deviation
    centre_change = (moneyness_change - deviation_effect) / new_deviation

    total = jnp.zeros_like(centre_change)
    asset_term = (0.5, before.prepaid, changes.prepaid(before))
    cash_term = (-0.5, -strike, -strike * jnp.expm1(changes.log_discount))
    for half, amount, amount_change in (asset_term, cash_term):
        d = sign * (centre + half * old_deviation)
        d_change = sign * (centre_change + half * (new_deviation - old_deviation))
        total += amount_change * normal_cdf(d + d_change) + amount * normal_between(d, d_change)
    return sign * total


class DigitalLegs(NamedTuple):
    terms: Terms
    sign: AnyArray
    """1 for a call, and -1 for a put."""
    pays_asset: AnyArray
    """True where it pays the underlying, and not one unit of money."""


@register_dataclass
@dataclass(frozen=True)
class DigitalOptions(OnUnderlyings):
    def pricer(self, state: MarketState) -> LegPricer:
        read = self.underlyings.reader(state)

        def price(legs: DigitalLegs) -> Array:
            market = read(legs.terms)
            sign = legs.sign[:, None]
            pays_asset = legs.pays_asset[:, None]
            in_the_money_by = sign * _log_moneyness(legs.terms, market)
            is_certain = market.deviation == 0
            deviation = jnp.where(is_certain, 1, market.deviation)
            probability = normal_cdf(in_the_money_by / deviation + jnp.where(pays_asset, sign, -sign) * deviation / 2)
            if self.underlyings.surfaces is not None:
                probability = _with_smile(probability, legs, market, _smile_slope(read, legs.terms))
            payout = jnp.where(pays_asset, market.prepaid, market.discount)
            return payout * jnp.where(is_certain, in_the_money_by > 0, probability)

        return price


def _smile_slope(read: Callable[[Terms], MarketInputs], terms: Terms) -> Array:
    """The volatility's derivative to the log of the strike. On a node of the surface, it is the mean of both sides."""

    def volatility(strike: Array) -> Array:
        return read(terms._replace(strike=strike)).volatility

    def slope_at(share: float) -> Array:
        return jax.jvp(volatility, (share * terms.strike,), (terms.strike,))[1]

    beside = _BESIDE_STRIKE * float(jnp.finfo(terms.strike.dtype).eps)
    return (slope_at(1 - beside) + slope_at(1 + beside)) / 2


def _with_smile(probability: Array, legs: DigitalLegs, market: MarketInputs, slope: Array) -> Array:
    """A digital is a tight spread of calls or puts, whose two strikes differ in volatility."""
    deviation = jnp.maximum(market.deviation, 1e-15)
    half = jnp.where(legs.pays_asset[:, None], 0.5, -0.5)
    d = jnp.clip(_log_moneyness(legs.terms, market) / deviation + half * deviation, -FAR, FAR)
    density = jnp.exp(-d * d / 2) / math.sqrt(2 * math.pi)
    adjusted = probability - legs.sign[:, None] * density * market.root_time * slope
    return jnp.where(adjusted < 0, 0, jnp.where(adjusted > 1, 1, adjusted))
