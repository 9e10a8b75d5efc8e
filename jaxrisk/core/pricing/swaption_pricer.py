"""European options to enter a swap."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.safe_arrays import AnyArray, safe_sqrt, weighted_sum
from jaxrisk.core.pricing.floating_coupon_pricer import RateVolatilities
from jaxrisk.core.pricing.instrument_family import Family, LegPricer, shift_times
from jaxrisk.core.pricing.market_state import MarketState


class SwaptionLegs(NamedTuple):
    sign: AnyArray
    """1 for the right to pay the fixed rate."""
    strike: AnyArray
    expiry: AnyArray
    grid: AnyArray
    length: AnyArray
    """The swap's length in years, at which the volatility grid is read."""
    curve: AnyArray
    projection: AnyArray
    payment_times: AnyArray
    """(legs, fixed periods): the payment dates of the fixed leg."""
    accruals: AnyArray
    """(legs, fixed periods): their year fractions, and zero in the padding."""
    resets: AnyArray
    """(legs, floating periods + 1), padded with the last. On one curve, a single period stands for them all."""
    float_payment_times: AnyArray
    """(legs, floating periods): the payment dates of the floating leg."""


@register_dataclass
@dataclass(frozen=True)
class Swaptions(Family):
    """From expiry on, a swaption is worth the swap in that scenario, or nothing."""

    volatilities: RateVolatilities

    @property
    def width(self) -> int:
        return self.legs.payment_times.shape[1] + self.legs.resets.shape[1]

    def pricer(self, state: MarketState) -> LegPricer:
        read = self.volatilities.grids.volatility(state)

        def growth(curve: Array, start: Array, end: Array) -> Array:
            """(legs, periods, scenarios): `state.growth` for (legs, periods) ends."""
            curves = jnp.repeat(curve, end.shape[1])
            starts = jnp.broadcast_to(start, end.shape)
            return state.growth(curves, starts.ravel(), end.ravel()).reshape(*end.shape, -1)

        def discount(curve: Array, times: Array) -> Array:
            return jnp.exp(-growth(curve, state.elapsed, times))

        def price(legs: SwaptionLegs) -> Array:
            starts = legs.resets[:, :-1]
            ends = legs.resets[:, 1:]
            annuity = weighted_sum(legs.accruals, discount(legs.curve, legs.payment_times))
            interest = jnp.expm1(growth(legs.projection, starts, ends))
            floating = interest * discount(legs.curve, legs.float_payment_times)
            time_left = legs.expiry - state.elapsed
            deviation = read(legs.grid, time_left, legs.length[:, None]) * safe_sqrt(time_left)[:, None]
            swap_rate = weighted_sum(jnp.ones_like(ends), floating) / annuity
            return annuity * self.volatilities.option(legs.grid, legs.sign, swap_rate, legs.strike, deviation)

        return price

    @property
    def expiry(self) -> AnyArray:
        return self.legs.expiry

    def aged(self, years: Array, known_until: Array) -> Family:
        legs = shift_times(self.legs, years, "expiry", "payment_times", "resets", "float_payment_times")
        return replace(self, size=jnp.where(legs.expiry > 0, self.size, 0), legs=legs)
