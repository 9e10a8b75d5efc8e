"""Cash flows that grow with a price index."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.safe_arrays import AnyArray, take_rows
from jaxrisk.core.pricing.grid_interpolation import Grids
from jaxrisk.core.pricing.instrument_family import Family, LegPricer, on_day, shift_times
from jaxrisk.core.pricing.market_state import MarketState


class IndexedLegs(NamedTuple):
    curve: AnyArray
    time: AnyArray
    grid: AnyArray
    reference: AnyArray
    """The month whose index is paid, with any fraction, in years."""
    published: AnyArray
    """The time from which that index is known to be `fixing`."""
    fixing: AnyArray
    ex_date: AnyArray
    """The first valuation time at which it belongs to an earlier holder."""
    z_spread: AnyArray | None = None


@register_dataclass
@dataclass(frozen=True)
class IndexedFlows(Family):
    """Each leg pays the index, which grows at the zero-coupon swap rate from the base of a swap starting today."""

    swap_rates: Grids
    base_level: AnyArray
    """(grids, days): the base index of such a swap, on each day from the valuation date on."""
    base_reference: AnyArray
    """(grids, days): the month of that base index."""

    def pricer(self, state: MarketState) -> LegPricer:
        read = self.swap_rates.line(state.levels(self.swap_rates.factor))

        def price(legs: IndexedLegs) -> Array:
            years = legs.reference - take_rows(self.base_reference[:, 0], legs.grid)
            known = legs.published <= 0
            level = jnp.where(known, legs.fixing, take_rows(self.base_level[:, 0], legs.grid))
            growth = jnp.where(known, 0, years)[:, None] * jnp.log1p(read(legs.grid, years))
            return level[:, None] * jnp.exp(growth + state.log_discount(legs.curve, legs.time, legs.z_spread))

        return price

    def aged(self, years: Array, known_until: Array) -> Family:
        size = jnp.where(self.legs.ex_date > years, self.size, 0)
        legs = shift_times(self.legs, years, "time")
        return replace(
            self,
            size=size,
            legs=shift_times(legs, known_until, "published"),
            base_level=on_day(self.base_level, known_until),
            base_reference=on_day(self.base_reference, known_until),
        )
