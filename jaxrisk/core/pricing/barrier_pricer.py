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
from jaxrisk.core.pricing.underlying_market import OnUnderlyings, Seen, Terms

_LEAST_DEVIATION = 1e-7


class BarrierLegs(NamedTuple):
    terms: Terms
    sign: AnyArray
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

    def _aged_legs(self, years: Array, seen: Array) -> BarrierLegs:
        touched = self.legs.touched
        return self.legs._replace(touched=jnp.where(touched <= seen, touched - years, NEVER))


def _price(legs: BarrierLegs, seen: Seen) -> Array:
    sign, side, strike = legs.sign[:, None], legs.side[:, None], legs.terms.strike[:, None]
    deviation, past = jnp.maximum(seen.deviation, _LEAST_DEVIATION), legs.touched[:, None] <= 0
    # Log prices are measured from the barrier, in deviations, and are positive on the side where the option started.
    clearance = side * (seen.log_spot - jnp.log(legs.barrier)[:, None]) / deviation
    clearance = jnp.where((legs.touched[:, None] < NEVER) | (clearance <= 0), 0, clearance)
    drift = side * (seen.log_drift / deviation - deviation / 2)

    def survives(level: Array | float, drift: Array) -> Array:
        """The chance of ending beyond `level` without touching the barrier."""
        mirrored = normal_cdf(drift - clearance - level, -2 * drift * clearance)
        return normal_cdf(drift + clearance - level) - mirrored

    level = jnp.maximum(side * jnp.log(strike / legs.barrier[:, None]), 0) / deviation
    untouched, away = survives(0.0, drift), sign == side

    def pays(drift: Array, untouched: Array) -> Array:
        beyond = survives(level, drift)
        return jnp.where(away, beyond, untouched - beyond)

    asset_drift = drift + side * deviation
    asset = seen.prepaid * pays(asset_drift, survives(0.0, asset_drift))
    out = sign * (asset - strike * seen.discount * pays(drift, untouched))
    knocks_in = legs.knocks_in[:, None]
    value = jnp.where(knocks_in, european_price(OptionLegs(legs.terms, legs.sign), seen) - out, out)
    if legs.rebate is None:
        return value
    on_touch = jnp.where(past, 0, _one_touch(clearance, drift, seen.log_discount))
    return value + legs.rebate[:, None] * jnp.where(knocks_in, seen.discount * untouched, on_touch)


def _one_touch(clearance: Array, drift: Array, log_discount: Array) -> Array:
    """The value of 1 paid when the barrier is touched."""

    def value(root: Array) -> Array:
        early = normal_cdf(-clearance - root, clearance * (root - drift))
        return early + normal_cdf(root - clearance, -clearance * (root + drift))

    # A negative rate can make the root imaginary. The value is smooth in its square, and is continued linearly.
    square = drift**2 - 2 * log_discount
    real = value(jnp.sqrt(jnp.maximum(jnp.abs(square), 1e-12)))
    return jnp.where(square < 0, 2 * value(jnp.zeros_like(square)) - real, real)
