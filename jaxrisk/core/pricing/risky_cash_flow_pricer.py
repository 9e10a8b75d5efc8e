"""Payments that depend on one name's survival, to which risky bonds and default swaps reduce."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.pricing.instrument_family import Family, LegPricer, earlier
from jaxrisk.core.pricing.market_state import MarketState


class RiskyPeriods(NamedTuple):
    curve: AnyArray
    credit: AnyArray
    start: AnyArray
    end: AnyArray
    amount: AnyArray
    """Paid at the end if the name has survived."""
    on_default: AnyArray
    """Paid midway through the period if it defaults in it."""
    accrual_rate: AnyArray
    """Paid then too, for each year since the start."""
    ex_date: AnyArray
    """The first valuation time at which it belongs to an earlier holder."""
    z_spread: AnyArray | None = None


@register_dataclass
@dataclass(frozen=True)
class RiskyFlows(Family):
    """No name defaults before the horizon: a scenario moves spreads alone."""

    def pricer(self, state: MarketState) -> LegPricer:
        def price(legs: RiskyPeriods) -> Array:
            middle = state.midway(legs.start, legs.end)
            before, after = (state.log_survival(legs.credit, time) for time in (legs.start, legs.end))
            midway, at_end = (state.log_discount(legs.curve, time, legs.z_spread) for time in (middle, legs.end))
            claim = legs.on_default + legs.accrual_rate * (middle - legs.start)
            # Exponentials are most of the work, and adding the logarithms first saves one.
            defaults = jnp.exp(before + midway) - jnp.exp(after + midway)
            return legs.amount[:, None] * jnp.exp(after + at_end) + claim[:, None] * defaults

        return price

    def aged(self, years: Array, seen: Array) -> Family:
        legs = earlier(self.legs, years, "start", "end")
        return replace(self, size=jnp.where(legs.ex_date > years, self.size, 0), legs=legs)
