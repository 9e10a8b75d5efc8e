"""Default intensities from credit spreads. Spreads are the factors, so each scenario has its own bootstrap."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, take_rows
from jaxrisk.core.pricing.market_state import Hazards, MarketState

MOST_HAZARD = 20.0
"""A year. Quotes that imply more, or less than none, get that bound."""
_NEWTON_STEPS = 4
_ACCRUAL = 365 / 360


class CreditCurves(NamedTuple):
    """Times count from the pricing date. A curve with fewer pillars repeats its last."""

    factor: AnyArray
    """(curves, pillars)"""
    end: AnyArray
    """Likewise."""
    recovery: AnyArray
    """(curves,), as are the next two."""
    by_swaps: AnyArray
    """True where the quotes are par spreads of default swaps, and false for spreads over zero rates."""
    discount: AnyArray
    """Index into `discount_curves`."""
    discount_curves: AnyArray
    dates: AnyArray
    """(periods + 1,): the swaps' coupon dates, from zero on."""
    periods: AnyArray
    """(curves, pillars, n): the periods that a pillar adds to the one before, padded with their total number."""

    def hazards(self, state: MarketState) -> Hazards:
        spreads = state.levels(self.factor.T.ravel()).reshape(*self.factor.T.shape, -1)
        start = jnp.pad(self.end[:, :-1], ((0, 0), (1, 0)))
        loss, by_swaps = 1 - self.recovery[:, None], self.by_swaps[:, None]
        table = self._period_values(state)

        def solve(carry: Any, pillar: Any) -> tuple[Any, tuple[Array, Array]]:
            (rate, cumulative, premium, default), (spread, first, last, periods) = carry, pillar
            span, real = (last - first)[:, None], (last > first)[:, None]
            coupon, accrued, paid = (each[self.discount[None], periods.T] for each in table)
            edges = jnp.pad(self.dates, (0, 1), "edge")
            before, after = ((edges[periods.T + step] - first[None])[..., None] for step in (0, 1))

            def legs(rate: Array) -> tuple[Array, Array]:
                """The values to this pillar of a spread of 1, and of 1 paid on default."""
                alive, later = (jnp.exp(-cumulative[None] - rate[None] * time) for time in (before, after))
                return premium + (coupon * later + accrued * (alive - later)).sum(0), default + (
                    paid * (alive - later)
                ).sum(0)

            def newton(rate: Array) -> Array:
                (premiums, defaults), (d_premiums, d_defaults) = jax.jvp(legs, (rate,), (jnp.ones_like(rate),))
                slope = jax.lax.stop_gradient(loss * d_defaults - spread * d_premiums)
                step = (spread * premiums - loss * defaults) / jnp.where(slope > 1e-12, slope, 1e-12)
                return jnp.clip(jax.lax.stop_gradient(rate) + step, 0, MOST_HAZARD)

            simple = (spread * last[:, None] / loss - cumulative) / jnp.where(real, span, 1)
            guess = jnp.clip(simple, 0, MOST_HAZARD)
            found = jax.lax.stop_gradient(jax.lax.fori_loop(0, _NEWTON_STEPS, lambda _, each: newton(each), guess))
            # One more step from the solution carries the implicit gradient.
            rate = jnp.where(real, jnp.where(by_swaps, newton(found), simple), rate)
            return (rate, cumulative + rate * span, *legs(rate)), (rate, cumulative)

        zero = jnp.zeros_like(spreads[0])
        pillars = (spreads, start.T, self.end.T, self.periods.swapaxes(0, 1))
        rate, cumulative = jax.lax.scan(solve, (zero,) * 4, pillars)[1]
        return Hazards(start, rate.swapaxes(0, 1), cumulative.swapaxes(0, 1))

    def _period_values(self, state: MarketState) -> tuple[Array, ...]:
        """(discount curves, periods + 1, scenarios), the last period being padding worth nothing.

        The discounted coupon of a spread of 1, its accrued part on default, and 1 paid on default.
        """
        starts, ends = self.dates[:-1] + state.elapsed, self.dates[1:] + state.elapsed
        middle, count = state.midway(starts, ends), self.discount_curves.shape[0]
        times = jnp.tile(jnp.concatenate([ends, middle]), count)
        curves = take_rows(self.discount_curves, jnp.arange(times.size) // (2 * ends.size))
        at_end, midway = jnp.exp(state.log_discount(curves, times)).reshape(count, 2, ends.size, -1).swapaxes(0, 1)
        coupon, accrued = (_ACCRUAL * (time - starts)[None, :, None] for time in (ends, middle))
        return tuple(jnp.pad(each, ((0, 0), (0, 1), (0, 0))) for each in (coupon * at_end, accrued * midway, midway))
