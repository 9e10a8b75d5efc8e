"""Overnight rates whose fixings count for other days than their own, as under a lookback or a lockout.

A fixing that grows by g over its own days, and counts for w times as many, adds log(1 + w (exp(g) - 1)) to the log
growth of its period. Three powers of g give that to rounding. A curve's forward rate is flat on each pillar, so the
period's sum is a cubic in those rates, whose coefficients are read off running sums.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, dot
from jaxrisk.core.pricing.market_state import DAY, MarketState


class OvernightWeights(NamedTuple):
    origin: AnyArray
    """(legs,): the time of the first fixing."""
    linear: AnyArray
    quadratic: AnyArray
    cubic: AnyArray
    """(legs, days): the coefficients of the forward rate's powers, summed until each day from `origin` on."""
    is_average: AnyArray
    """(legs,): true where the days' interest is added, and not compounded. Their growth is then that interest."""
    scale: AnyArray
    """(legs,): the days of the period, over those that its fixings count for."""

    def growth(self, curve: Array, since: Array, state: MarketState) -> Array:
        """(legs, scenarios): of the days from `since` on."""
        pillars = state.curves
        assert pillars is not None, "the book builder supplies a curve to every family that asks"
        rates = state.levels(jnp.arange(state.today.size - len(pillars.owner), state.today.size))

        def days(times: AnyArray) -> Array:
            years = jnp.maximum(times[None], since[:, None]) - self.origin[:, None]
            return jnp.clip(jnp.round(years / DAY), 0, self.linear.shape[1] - 1).astype(jnp.int32)

        def by_pillar(sums: AnyArray) -> Array:
            first, last = (jnp.take_along_axis(sums, days(times), axis=1) for times in (pillars.first, pillars.last))
            return jnp.where(curve[:, None] == pillars.owner[None], last - first, 0)

        coefficients = jnp.hstack([by_pillar(sums) for sums in (self.linear, self.quadratic, self.cubic)])
        return dot(coefficients, jnp.vstack([rates, rates**2, rates**3]))

    def interest(self, growth: Array) -> Array:
        return self.scale[:, None] * jnp.where(self.is_average[:, None], growth, jnp.expm1(growth))
