"""The market as pricers see it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, dot, take_rows
from jaxrisk.core.pricing.curve_bootstrap import Curves

DAY = 1 / 365


class Hazards(NamedTuple):
    """Default intensities that are flat between pillars, whose times count from the pricing date."""

    start: AnyArray
    """(curves, pillars): the time from which each hazard rate applies."""
    rate: AnyArray
    """(curves, pillars, scenarios): the hazard rate, a year."""
    cumulative: AnyArray
    """(curves, pillars, scenarios): the integral of the rate up to `start`."""


class Path(NamedTuple):
    """The market on its way to the horizon, at the stops on which some instrument expires."""

    times: AnyArray
    """(stops,): the latest expiry that each stop serves."""
    moves: AnyArray
    """(scenarios, stops, factors): the moves since today."""


class MarketState(NamedTuple):
    """The market on the pricing date in some scenarios.

    A factor's level is `today + scale * move`, worked out only for the factors that a pricer asks for.
    Results have scenarios on the last axis, so that loops over them read adjacent memory.
    All times are years from the valuation date: curve pillars keep their dates as time passes.
    """

    today: Array
    """(factors,): today's levels, with forward rates in place of curve quotes."""
    scale: Array
    """(factors,): today's level where a factor moves by ratio, else 1."""
    moves: Array
    """(scenarios, factors)"""
    elapsed: Array
    """The pricing date: zero today, else the horizon."""
    currency_factor: Array
    """(currencies - 1,): the factor that is the exchange rate of each currency but the base."""
    curves: Curves | None
    hazards: Hazards | None = None
    path: Path | None = None
    price_scale: Array | None = None
    """A factor on the price of every underlying, but not on the rates that convert values. Delta is its derivative."""

    @property
    def size(self) -> int:
        """The number of scenarios."""
        return self.moves.shape[0]

    @property
    def moved(self) -> "MarketState":
        """The state whose levels, and integrals of rates, are this one's changes since today."""
        return self._replace(today=jnp.zeros_like(self.today))

    @jax.jit
    def levels(self, factors: Array) -> Array:
        """(n, scenarios): the levels of (n,) factors."""
        moves_by_factor = self.moves.T
        today = take_rows(self.today, factors)
        scale = take_rows(self.scale, factors)
        moves = take_rows(moves_by_factor, factors)
        return today[:, None] + scale[:, None] * moves

    def scaled(self, prices: Array) -> Array:
        """Underlyings' prices as a pricer must take them."""
        return prices if self.price_scale is None else prices * self.price_scale

    def combine(self, weights: Array) -> Array:
        """(n, scenarios): weighted sums of the market's last m factors, for (n, m) `weights`."""
        last = slice(self.today.size - weights.shape[1], None)
        # Unlike a product with `moves.T`, this contraction does not make XLA copy all the moves.
        scaled = weights * self.scale[None, last]
        moved = jnp.einsum("nf,sf->ns", scaled, self.moves[:, last], precision="highest")
        return dot(weights, self.today[last])[:, None] + moved

    def exchange_rates(self) -> Array:
        """(currencies, scenarios): the price of each currency in the base currency, which comes first."""
        base = jnp.ones((1, self.size), self.today.dtype)
        if not self.currency_factor.size:
            return base
        return jnp.concatenate([base, self.levels(self.currency_factor)])

    def exchange_rate_changes(self) -> Array:
        """(currencies, scenarios): the changes in `exchange_rates` since today."""
        return self.moved.exchange_rates().at[0].set(0)

    @jax.jit
    def growth(self, curve: Array, start: Array, end: Array) -> Array:
        """(n, scenarios): the integral of the forward rate over each of (n,) periods on (n,) curves.

        A `curve` of shape (n, 2) adds the rates of two, such as a currency's and its basis. Here -1 stands for none.
        """
        assert self.curves is not None, "the book builder supplies a curve to every family that asks"
        first = self.curves.first[None]
        last = self.curves.last[None]
        overlap = jnp.clip(end[:, None], first, last) - jnp.clip(start[:, None], first, last)
        is_own = curve.reshape(len(curve), -1, 1) == self.curves.owner[None, None]
        return self.combine(jnp.where(is_own.any(axis=1), overlap, 0))

    def log_discount(self, curve: Array, time: Array, spread: Array | None = None) -> Array:
        """(n, scenarios): log discount factors from `time` to the pricing date; zero once it has passed.

        `spread` is (n,): continuous rates over the curve.
        """
        on_curve = self.growth(curve, time, jnp.minimum(time, self.elapsed))
        if spread is None:
            return on_curve
        return on_curve + self.log_spread_discount(spread, time)[:, None]

    def log_spread_discount(self, spread: Array, time: Array) -> Array:
        """(n,): the part of the log discount factors that is due to the spreads."""
        return -spread * self.time_to(time)

    def discount_change(self, today: "MarketState", curve: Array, time: Array, settled: Array) -> Array:
        """(n, scenarios): the change in the log value of a cash flow at `time`. It stops growing once `settled`."""
        start = jnp.minimum(settled, self.elapsed)
        return today.growth(curve, jnp.zeros_like(start), start) - self.moved.growth(curve, start, time)

    @jax.jit
    def log_survival(self, credit: Array, time: Array) -> Array:
        """(n, scenarios): the log survival probability from the pricing date to `time`; zero on curve -1."""
        assert self.hazards is not None, "the book builder supplies spreads to every family that asks"
        curve = jnp.maximum(credit, 0)
        ahead = self.time_to(time)
        starts = take_rows(self.hazards.start, curve)
        pillar = curve * starts.shape[1] + (ahead[:, None] > starts[:, 1:]).sum(axis=1)

        def at_pillar(table: Array) -> Array:
            return take_rows(table.reshape(-1, *table.shape[2:]), pillar)

        start = at_pillar(self.hazards.start)
        rate = at_pillar(self.hazards.rate)
        cumulative = at_pillar(self.hazards.cumulative)
        return jnp.where(credit[:, None] < 0, 0, -cumulative - rate * (ahead - start)[:, None])

    def time_to(self, time: Array) -> Array:
        """The years from the pricing date to `time`; zero once it has passed."""
        return jnp.maximum(time - self.elapsed, 0)

    def midway(self, start: Array, end: Array) -> Array:
        """The middle of what is left of a period, rounded to a day. A default in the period is taken to fall on it."""
        start = jnp.maximum(start, jnp.minimum(self.elapsed, end))
        return start + jnp.floor((end - start) / (2 * DAY) + 0.25) * DAY
