"""European options to enter a swap."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.safe_arrays import AnyArray, safe_sqrt, weighted_sum
from jaxrisk.core.pricing.floating_coupon_pricer import RateVolatilities
from jaxrisk.core.pricing.instrument_family import Family, LegPricer, earlier
from jaxrisk.core.pricing.market_state import MarketState


class SwaptionLegs(NamedTuple):
    sign: AnyArray
    """1 for the right to pay the fixed rate."""
    strike: AnyArray
    expiry: AnyArray
    grid: AnyArray
    length: AnyArray
    curve: AnyArray
    projection: AnyArray
    payments: AnyArray
    """(legs, fixed periods)"""
    accruals: AnyArray
    """Likewise, and zero in the padding."""
    resets: AnyArray
    """(legs, floating periods + 1), padded with the last. On one curve, a single period stands for them all."""
    float_payments: AnyArray
    """(legs, floating periods)"""


@register_dataclass
@dataclass(frozen=True)
class Swaptions(Family):
    """From expiry on, one is worth the swap in that scenario, or nothing."""

    volatilities: RateVolatilities

    @property
    def width(self) -> int:
        return self.legs.payments.shape[1] + self.legs.resets.shape[1]

    def pricer(self, state: MarketState) -> LegPricer:
        read = self.volatilities.grids.volatility(state)

        def growth(curve: Array, start: Array, end: Array) -> Array:
            flat = state.growth(
                jnp.repeat(curve, end.shape[1]), jnp.broadcast_to(start, end.shape).ravel(), end.ravel()
            )
            return flat.reshape(*end.shape, -1)

        def price(legs: SwaptionLegs) -> Array:
            starts, ends = legs.resets[:, :-1], legs.resets[:, 1:]
            annuity = weighted_sum(legs.accruals, jnp.exp(-growth(legs.curve, state.elapsed, legs.payments)))
            interest = jnp.expm1(growth(legs.projection, starts, ends))
            floating = interest * jnp.exp(-growth(legs.curve, state.elapsed, legs.float_payments))
            left = legs.expiry - state.elapsed
            deviation = read(legs.grid, left, legs.length[:, None]) * safe_sqrt(left)[:, None]
            rate = weighted_sum(jnp.ones_like(ends), floating) / annuity
            return annuity * self.volatilities.option(legs.grid, legs.sign, rate, legs.strike, deviation)

        return price

    @property
    def expiry(self) -> AnyArray:
        return self.legs.expiry

    def aged(self, years: Array, seen: Array) -> Family:
        legs = earlier(self.legs, years, "expiry", "payments", "resets", "float_payments")
        return replace(self, size=jnp.where(legs.expiry > 0, self.size, 0), legs=legs)
