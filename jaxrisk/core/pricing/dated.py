"""Known payments that can be valued on any day, which the buckets of `CashFlows` cannot."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.arrays import AnyArray
from jaxrisk.core.pricing.family import Family, LegPricer
from jaxrisk.core.pricing.state import MarketState


class DatedLegs(NamedTuple):
    curve: AnyArray
    time: AnyArray
    settled: AnyArray
    """The time from which the payment is cash in hand, and stops growing."""
    since: AnyArray
    """The first valuation time at which the payment is known."""
    until: AnyArray
    """The first at which it no longer counts."""


@register_dataclass
@dataclass(frozen=True)
class DatedFlows(Family):
    """Each leg is one payment, and its `size` is the amount. Price it only after `aged`."""

    def pricer(self, state: MarketState) -> LegPricer:
        return lambda legs: jnp.exp(-state.growth(legs.curve, jnp.minimum(legs.settled, state.elapsed), legs.time))

    def aged(self, years: Array) -> Family:
        legs = DatedLegs(self.legs.curve, *(time - years for time in self.legs[1:]))
        return replace(self, size=jnp.where((legs.since <= 0) & (legs.until > 0), self.size, 0), legs=legs)
