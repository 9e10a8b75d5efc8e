"""The market as pricers see it."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.arrays import take_rows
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

    def forward_rate(self, curve: Array, time: Array) -> tuple[Array, Array]:
        """For (n,) curves and times, the forward rate and its integral from today, each (n, scenarios).

        The last forward rate extends beyond the last pillar.
        """
        assert self.curves is not None, "the book builder supplies a curve to every family that asks"
        factor, start, end = self.curves.factor, self.curves.start, self.curves.end
        forwards = self.levels.at[factor].get(mode="fill", fill_value=0)
        areas = forwards * (end - start)[..., None]
        before = jnp.cumsum(areas, axis=1) - areas
        begun = (start[curve, 1:] < time[:, None]) & (factor[curve, 1:] < self.levels.shape[0])
        pillar = curve * factor.shape[1] + begun.sum(axis=1)
        rate, base = (take_rows(table.reshape(factor.size, -1), pillar) for table in (forwards, before))
        return rate, base + rate * (time - take_rows(start.ravel(), pillar))[:, None]

    def log_discount(self, curve: Array, time: Array) -> Array:
        """(n, scenarios): log discount factors from `time` to the pricing date; zero once it has passed."""
        _, now = self.forward_rate(curve, jnp.minimum(time, self.elapsed))
        return now - self.forward_rate(curve, time)[1]
