"""Options with one barrier that is watched continuously, by the method of images."""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.normal_distribution import normal_cdf
from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.pricing.european_pricer import OptionLegs, european_price
from jaxrisk.core.pricing.instrument_family import NEVER, LegPricer
from jaxrisk.core.pricing.market_state import MarketState
from jaxrisk.core.pricing.underlying_market import MarketInputs, OnUnderlyings, Terms

_LEAST_DEVIATION = 1e-7


class BarrierLegs(NamedTuple):
    terms: Terms
    sign: AnyArray
    """1 for a call, and -1 for a put."""
    barrier: AnyArray
    side: AnyArray
    """1 where the barrier lies below the spot, and -1 above."""
    knocks_in: AnyArray
    touched: AnyArray
    """The first time at which the price's history is beyond the barrier, or `NEVER` if none is known."""
    rebate: AnyArray | None
    """Paid on knocking out, or at expiry if it never knocked in."""


@register_dataclass
@dataclass(frozen=True)
class BarrierOptions(OnUnderlyings):
    """A scenario knocks an option in or out if its price at the horizon is at or beyond the barrier."""

    def pricer(self, state: MarketState) -> LegPricer:
        read = self.underlyings.reader(state)
        return lambda legs: _price(legs, read(legs.terms))

    def aged_legs(self, years: Array, known_until: Array) -> BarrierLegs:
        touched = self.legs.touched
        return self.legs._replace(touched=jnp.where(touched <= known_until, touched - years, NEVER))


def _price(legs: BarrierLegs, market: MarketInputs) -> Array:
    sign = legs.sign[:, None]
    side = legs.side[:, None]
    strike = legs.terms.strike[:, None]
    deviation = jnp.maximum(market.deviation, _LEAST_DEVIATION)
    touched_before_today = legs.touched[:, None] <= 0
    # Log prices are measured from the barrier, in deviations, and are positive on the side where the option started.
    clearance = side * (market.log_spot - jnp.log(legs.barrier)[:, None]) / deviation
    clearance = jnp.where((legs.touched[:, None] < NEVER) | (clearance <= 0), 0, clearance)
    drift = side * (market.log_drift / deviation - deviation / 2)

    def survives(level: Array | float, drift: Array) -> Array:
        """The probability of ending beyond `level` without touching the barrier."""
        mirrored = normal_cdf(drift - clearance - level, -2 * drift * clearance)
        return normal_cdf(drift + clearance - level) - mirrored

    strike_level = jnp.maximum(side * jnp.log(strike / legs.barrier[:, None]), 0) / deviation
    untouched = survives(0.0, drift)
    pays_away_from_barrier = sign == side

    def pays(drift: Array, untouched: Array) -> Array:
        """The probability of ending in the money without touching the barrier."""
        beyond_strike = survives(strike_level, drift)
        return jnp.where(pays_away_from_barrier, beyond_strike, untouched - beyond_strike)

    asset_drift = drift + side * deviation
    asset = market.prepaid * pays(asset_drift, survives(0.0, asset_drift))
    cash = strike * market.discount * pays(drift, untouched)
    knock_out = sign * (asset - cash)
    knocks_in = legs.knocks_in[:, None]
    knock_in = european_price(OptionLegs(legs.terms, legs.sign), market) - knock_out
    value = jnp.where(knocks_in, knock_in, knock_out)
    if legs.rebate is None:
        return value
    on_touch = jnp.where(touched_before_today, 0, _one_touch(clearance, drift, market.log_discount))
    return value + legs.rebate[:, None] * jnp.where(knocks_in, market.discount * untouched, on_touch)


def _one_touch(clearance: Array, drift: Array, log_discount: Array) -> Array:
    """The value of 1 paid when the barrier is touched."""

    def value(root: Array) -> Array:
        early = normal_cdf(-clearance - root, clearance * (root - drift))
        return early + normal_cdf(root - clearance, -clearance * (root + drift))

    # A negative rate can make the root imaginary. The value is smooth in its square, and is continued linearly.
    square = drift**2 - 2 * log_discount
    real = value(jnp.sqrt(jnp.maximum(jnp.abs(square), 1e-12)))
    return jnp.where(square < 0, 2 * value(jnp.zeros_like(square)) - real, real)
