"""From an economy to the moves of a book's factors over its horizon."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, dot
from jaxrisk.core.pricing.curve_bootstrap import Curves, factor_levels_by_row
from jaxrisk.core.vasicek.curve_economy import CurveEconomy, best_fit
from jaxrisk.core.vasicek.outlook_paths import Design
from jaxrisk.core.vasicek.vasicek_process import Economy


class QuoteMoves(NamedTuple):
    """Curves whose quotes move with the model's yields, and are bootstrapped again."""

    curves: Curves
    quotes: AnyArray
    """(pillars,), today."""
    forwards: AnyArray
    """(pillars,), today."""
    weights: AnyArray
    """(the model's factors, pillars): the share of each factor's change that a quote takes."""
    onto_dated: AnyArray
    """(pillars, pillars): averages forward rates, whose pillars count from the horizon, over today's pillars."""

    def of(self, changes: Array) -> Array:
        """(paths, pillars): the moves of the forward rates, for (factors, paths) `changes`."""
        quotes = self.quotes[None] + dot(changes.T, self.weights)
        return dot(factor_levels_by_row(self.curves, quotes), self.onto_dated.T) - self.forwards[None]


class ForwardMoves(NamedTuple):
    """Curves whose forward rates each move as the curve model's does between the same two dates."""

    start: AnyArray
    """(pillars,): the years from the pricing date to the start of each pillar's forward rate."""
    end: AnyArray
    elapsed: AnyArray
    """The years from today to the pricing date."""
    is_moved: AnyArray
    """(pillars,)"""

    def of(self, economy: CurveEconomy, horizon: Array, factors: Array) -> Array:
        """(paths, pillars), for the (factors, paths) at the `horizon`."""
        count = len(economy.curve.years)
        slopes, intercepts = economy.log_discounts(horizon, economy.curve.years)
        states = best_fit(slopes, -economy.curve.years[:, None] * factors[:count] - intercepts[:, None])
        later = self._forwards(economy, horizon, jnp.zeros_like(horizon), states)
        today = self._forwards(economy, jnp.zeros_like(horizon), self.elapsed, economy.start[: len(states), None])
        return jnp.where(self.is_moved[:, None], later - today, 0).T

    def _forwards(self, economy: CurveEconomy, time: Array, wait: Array, states: Array) -> Array:
        start_slopes, start_intercepts = economy.log_discounts(time, wait + self.start)
        end_slopes, end_intercepts = economy.log_discounts(time, wait + self.end)
        growth = dot(start_slopes - end_slopes, states) + (start_intercepts - end_intercepts)[:, None]
        return growth / (self.end - self.start)[:, None]


class BookMoves(NamedTuple):
    """Everything that the moves depend on, but the model's parameters and the forecasts' values."""

    design: Design
    row: AnyArray
    """The horizon's place on the design's times."""
    source: AnyArray
    """(factors before the curves,): the model's factor that each follows, or after those the design's portfolio."""
    sign: AnyArray
    """The same: -1 for the inverse of an exchange rate, and 0 for a factor that stays."""
    scale: AnyArray
    """The same: today's level for a factor that moves by difference, and otherwise 1."""
    curves: QuoteMoves | ForwardMoves | None

    def moves(self, economy: Economy, forecasts: Array, numbers: Array, *, for_means: bool = False) -> Array:
        """(paths, the book's factors): the moves of the scenarios with these `numbers`, as `Design.paths` has them."""
        paths = self.design.paths(economy, forecasts, numbers, for_means=for_means)
        return self.given(economy, paths.factors[-1, self.row], paths.portfolios[-1, self.row])

    def given(self, economy: Economy, factors: Array, growth: Array) -> Array:
        """The same, from the model's (factors, paths) and the (portfolios, paths) growth of 1 at the horizon."""
        today = economy.factor_map(jnp.zeros(1, factors.dtype)).levels(economy.start[None, :, None])[0]
        changes = factors - today
        log_returns = jnp.concatenate([changes, jnp.log(growth)])[self.source]
        moves = (self.scale[:, None] * jnp.expm1(self.sign[:, None] * log_returns)).T
        if self.curves is None:
            return moves
        if isinstance(self.curves, QuoteMoves):
            return jnp.hstack([moves, self.curves.of(changes)])
        assert isinstance(economy, CurveEconomy)
        return jnp.hstack([moves, self.curves.of(economy, jnp.asarray(self.design.times)[self.row], factors)])
