"""The market as pricers see it."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.arrays import dot
from jaxrisk.core.pricing.curves import Curves


class MarketState(NamedTuple):
    """The market on the pricing date in some scenarios.

    Scenarios lie on the last axis, so that looking a factor up reads adjacent memory.
    All times are years from the valuation date: curve pillars keep their dates as time passes.
    """

    levels: Array
    """(factors, scenarios)"""
    exchange_rates: Array
    """(currencies, scenarios): the price of each currency in the base currency, which comes first."""
    elapsed: Array
    """The pricing date: zero today, else the horizon."""
    curves: Curves | None

    def growth(self, curve: Array, start: Array, end: Array) -> Array:
        """(n, scenarios): the integral of the forward rate over each of (n,) periods on (n,) curves."""
        assert self.curves is not None, "the book builder supplies a curve to every family that asks"
        first, last = self.curves.first[None], self.curves.last[None]
        overlap = jnp.clip(end[:, None], first, last) - jnp.clip(start[:, None], first, last)
        exposure = jnp.where(curve[:, None] == self.curves.owner[None], overlap, 0)
        return dot(exposure, self.levels[-exposure.shape[1] :])

    def log_discount(self, curve: Array, time: Array) -> Array:
        """(n, scenarios): log discount factors from `time` to the pricing date; zero once it has passed."""
        return self.growth(curve, time, jnp.minimum(time, self.elapsed))
