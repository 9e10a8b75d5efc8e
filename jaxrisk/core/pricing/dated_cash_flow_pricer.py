"""Known cash flows that can be valued on any day, or over a basis curve. The buckets of `CashFlows` can do neither."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.pricing.instrument_family import Family, LegPricer, shift_times
from jaxrisk.core.pricing.market_state import MarketState


class DatedLegs(NamedTuple):
    curve: AnyArray
    time: AnyArray
    settled: AnyArray
    """The time from which the cash flow is cash in hand, and stops growing."""
    ex_date: AnyArray
    """The first valuation time at which it belongs to an earlier holder."""
    since: AnyArray
    """The first time at which the cash flow is known."""
    until: AnyArray
    """The first time at which another cash flow stands in its place."""
    z_spread: AnyArray | None = None


@register_dataclass
@dataclass(frozen=True)
class DatedFlows(Family):
    """Each leg is one cash flow, and its `size` is the amount. Flows that are not yet known need `aged` first."""

    def pricer(self, state: MarketState) -> LegPricer:
        def price(legs: DatedLegs) -> Array:
            log_value = -state.growth(legs.curve, jnp.minimum(legs.settled, state.elapsed), legs.time)
            if legs.z_spread is not None:
                log_value += state.log_spread_discount(legs.z_spread, legs.time)[:, None]
            return jnp.exp(log_value)

        return price

    def aged(self, years: Array, known_until: Array) -> Family:
        is_current = (self.legs.since <= known_until) & (self.legs.until > known_until)
        size = jnp.where(is_current & (self.legs.ex_date > years), self.size, 0)
        return replace(self, size=size, legs=shift_times(self.legs, years, "time", "settled"))
