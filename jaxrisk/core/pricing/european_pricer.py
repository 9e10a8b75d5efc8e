"""European options under Black-Scholes: calls, puts and digitals."""

import math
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
from jaxrisk.core.pricing.underlying_market import Changes, OnUnderlyings, Seen, Terms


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
    asset, cash, bell = _black_terms(*primals)
    vega = bell / math.sqrt(2 * math.pi)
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
    bell = spot * jnp.exp(-d1 * d1 / 2)
    tail1, tail2 = bell * scaled_tail(d1), bell * scaled_tail(d2)
    return jnp.where(d1 < 0, tail1, spot - tail1), jnp.where(d2 < 0, tail2, strike - tail2), bell


def black_or_payoff(sign: Array, forward: Array, strike: Array, deviation: Array) -> Array:
    """Black's undiscounted price, or its limit, the payoff, where the forward or the strike is not positive."""
    settled = (forward <= 0) | (strike <= 0)
    ahead, level = jnp.where(settled, 1, forward), jnp.where(settled, 1, strike)
    price = black(sign, ahead, level, jnp.log(ahead / level), deviation)
    return jnp.where(settled, jnp.maximum(sign * (forward - strike), 0), price)


class OptionLegs(NamedTuple):
    terms: Terms
    sign: AnyArray


def european_price(legs: OptionLegs, seen: Seen) -> Array:
    log_moneyness = seen.log_spot + seen.log_drift - jnp.log(legs.terms.strike)[:, None]
    strike = legs.terms.strike[:, None] * seen.discount
    return black(legs.sign[:, None], seen.prepaid, strike, log_moneyness, seen.deviation)


@register_dataclass
@dataclass(frozen=True)
class EuropeanOptions(OnUnderlyings):
    """From expiry on, an option is worth its payoff."""

    def pricer(self, state: MarketState) -> LegPricer:
        read = self.underlyings.reader(state)
        return lambda legs: european_price(legs, read(legs.terms))

    def change_pricer(self, today: MarketState, state: MarketState) -> LegPricer:
        readers = (
            self.underlyings.reader(today),
            self.underlyings.reader(state),
            self.underlyings.change_reader(today, state),
        )
        return lambda legs: _european_change(
            legs, readers[0](legs.terms), readers[1](legs.terms), readers[2](legs.terms)
        )


def _european_change(legs: OptionLegs, before: Seen, after: Seen, moved: Changes) -> Array:
    """The changes in asset and strike at their new chances, and the changes in those chances at the old amounts."""
    sign, strike = legs.sign[:, None], legs.terms.strike[:, None] * before.discount
    old, new = (jnp.maximum(each.deviation, 1e-6) for each in (before, after))
    ahead, growth = jnp.log(before.prepaid / strike), jnp.log1p(moved.spot / before.spot) + moved.log_carry
    centre, step = ahead / old, (growth - moved.log_discount - ahead * (new - old) / old) / new
    total = jnp.zeros_like(step)
    for half, amount, change in (
        (0.5, before.prepaid, moved.prepaid(before)),
        (-0.5, -strike, -strike * jnp.expm1(moved.log_discount)),
    ):
        start, width = sign * (centre + half * old), sign * (step + half * (new - old))
        total += change * normal_cdf(start + width) + amount * normal_between(start, width)
    return sign * total


class DigitalLegs(NamedTuple):
    terms: Terms
    sign: AnyArray
    pays_asset: AnyArray
    """True where it pays the underlying, and not one unit of money."""


@register_dataclass
@dataclass(frozen=True)
class DigitalOptions(OnUnderlyings):
    def pricer(self, state: MarketState) -> LegPricer:
        read = self.underlyings.reader(state)

        def price(legs: DigitalLegs) -> Array:
            seen, sign, asset = read(legs.terms), legs.sign[:, None], legs.pays_asset[:, None]
            ahead = sign * (seen.log_spot + seen.log_drift - jnp.log(legs.terms.strike)[:, None])
            certain = seen.deviation == 0
            deviation = jnp.where(certain, 1, seen.deviation)
            chance = normal_cdf(ahead / deviation + jnp.where(asset, sign, -sign) * deviation / 2)
            return jnp.where(asset, seen.prepaid, seen.discount) * jnp.where(certain, ahead > 0, chance)

        return price
