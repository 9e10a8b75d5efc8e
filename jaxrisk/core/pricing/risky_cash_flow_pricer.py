"""Cash flows that depend on one name's survival, to which risky bonds and CDS reduce."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.pricing.instrument_family import Family, LegPricer, shift_times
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
    """Also paid on default, for each year since the start."""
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
            log_survival_start = state.log_survival(legs.credit, legs.start)
            log_survival_end = state.log_survival(legs.credit, legs.end)
            log_discount_middle = state.log_discount(legs.curve, middle, legs.z_spread)
            log_discount_end = state.log_discount(legs.curve, legs.end, legs.z_spread)
            claim = legs.on_default + legs.accrual_rate * (middle - legs.start)
            # Exponentials are most of the work, and adding the logarithms first saves one.
            alive_at_start = jnp.exp(log_survival_start + log_discount_middle)
            defaults = alive_at_start - jnp.exp(log_survival_end + log_discount_middle)
            return legs.amount[:, None] * jnp.exp(log_survival_end + log_discount_end) + claim[:, None] * defaults

        return price

    def aged(self, years: Array, known_until: Array) -> Family:
        legs = shift_times(self.legs, years, "start", "end")
        return replace(self, size=jnp.where(legs.ex_date > years, self.size, 0), legs=legs)
