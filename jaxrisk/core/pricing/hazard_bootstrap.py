"""Default intensities from credit spreads. Spreads are the factors, so each scenario is bootstrapped anew."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, take_rows
from jaxrisk.core.pricing.market_state import Hazards, MarketState

MOST_HAZARD = 20.0
"""The highest hazard rate a year. Quotes that imply more get this, and those that imply less than zero get zero."""
_NEWTON_STEPS = 4
_ACCRUAL = 365 / 360


class _Pillar(NamedTuple):
    """One pillar of every curve."""

    spread: Array
    """(curves, scenarios)"""
    start: Array
    end: Array
    periods: Array
    """(curves, n): the coupon periods from `start` to `end`."""


class _Bootstrapped(NamedTuple):
    """(curves, scenarios): what is known at the end of a pillar."""

    rate: Array
    """The pillar's hazard rate."""
    cumulative: Array
    """The integral of the hazard rate so far."""
    premium_leg: Array
    """The value so far of a spread of 1."""
    protection_leg: Array
    """The value so far of 1 paid on default."""


class CreditCurves(NamedTuple):
    """The pillars of all credit curves, with times from the pricing date. A shorter curve repeats its last pillar."""

    factor: AnyArray
    """(curves, pillars): the place of each spread in the market."""
    end: AnyArray
    """(curves, pillars): its maturity."""
    recovery: AnyArray
    """(curves,)"""
    quotes_cds: AnyArray
    """(curves,): true where the quotes are par spreads of CDS, and false for spreads over zero rates."""
    discount: AnyArray
    """(curves,): an index into `discount_curves`."""
    discount_curves: AnyArray
    dates: AnyArray
    """(periods + 1,): the coupon dates of the CDS, from zero on."""
    periods: AnyArray
    """(curves, pillars, n): the periods that a pillar adds to the one before, padded with their total number."""

    def hazards(self, state: MarketState) -> Hazards:
        """The hazard rates that match the spreads of each scenario."""
        spreads = state.levels(self.factor.T.ravel()).reshape(*self.factor.T.shape, -1)
        start = jnp.pad(self.end[:, :-1], ((0, 0), (1, 0)))
        loss_given_default = 1 - self.recovery[:, None]
        solve = partial(self._solve_pillar, loss_given_default, self.quotes_cds[:, None], self._period_values(state))
        zero = jnp.zeros_like(spreads[0])
        pillars = _Pillar(spreads, start.T, self.end.T, self.periods.swapaxes(0, 1))
        _, by_pillar = jax.lax.scan(solve, _Bootstrapped(zero, zero, zero, zero), pillars)
        rate, cumulative = by_pillar
        return Hazards(start, rate.swapaxes(0, 1), cumulative.swapaxes(0, 1))

    def _solve_pillar(
        self,
        loss_given_default: Array,
        quotes_cds: Array,
        period_values: tuple[Array, ...],
        known: _Bootstrapped,
        pillar: _Pillar,
    ) -> tuple[_Bootstrapped, tuple[Array, Array]]:
        """What is known after this pillar, with its hazard rate and the integral up to its start.

        Rates and legs are (curves, scenarios). Values by period have the pillar's periods on a further first axis.
        """
        span = (pillar.end - pillar.start)[:, None]
        has_span = (pillar.end > pillar.start)[:, None]
        coupon, accrued, on_default = (table[self.discount[None], pillar.periods.T] for table in period_values)
        dates = jnp.pad(self.dates, (0, 1), "edge")
        starts, ends = ((dates[pillar.periods.T + step] - pillar.start[None])[..., None] for step in (0, 1))

        def legs(rate: Array) -> tuple[Array, Array]:
            """The premium leg and the protection leg up to the pillar's end."""
            alive_at_start = jnp.exp(-known.cumulative[None] - rate[None] * starts)
            alive_at_end = jnp.exp(-known.cumulative[None] - rate[None] * ends)
            premiums = coupon * alive_at_end + accrued * (alive_at_start - alive_at_end)
            premium_leg = known.premium_leg + premiums.sum(0)
            protection_leg = known.protection_leg + (on_default * (alive_at_start - alive_at_end)).sum(0)
            return premium_leg, protection_leg

        def newton(rate: Array) -> Array:
            (premium, protection), (d_premium, d_protection) = jax.jvp(legs, (rate,), (jnp.ones_like(rate),))
            slope = jax.lax.stop_gradient(loss_given_default * d_protection - pillar.spread * d_premium)
            mispricing = pillar.spread * premium - loss_given_default * protection
            step = mispricing / jnp.where(slope > 1e-12, slope, 1e-12)
            return jnp.clip(jax.lax.stop_gradient(rate) + step, 0, MOST_HAZARD)

        # This is the rate for a spread over zero rates, and the first guess for a CDS.
        cumulative_at_end = pillar.spread * pillar.end[:, None] / loss_given_default
        simple_rate = (cumulative_at_end - known.cumulative) / jnp.where(has_span, span, 1)
        guess = jnp.clip(simple_rate, 0, MOST_HAZARD)
        solution = jax.lax.stop_gradient(jax.lax.fori_loop(0, _NEWTON_STEPS, lambda _, rate: newton(rate), guess))
        # One more step from the solution carries the implicit gradient.
        rate = jnp.where(quotes_cds, newton(solution), simple_rate)
        rate = jnp.where(has_span, rate, known.rate)
        return _Bootstrapped(rate, known.cumulative + rate * span, *legs(rate)), (rate, known.cumulative)

    def _period_values(self, state: MarketState) -> tuple[Array, ...]:
        """The discounted coupon of a spread of 1, its accrued part on default, and 1 paid on default.

        Each is (discount curves, periods + 1, scenarios). The last period is padding that is worth nothing.
        """
        starts = self.dates[:-1] + state.elapsed
        ends = self.dates[1:] + state.elapsed
        middles = state.midway(starts, ends)
        curve_count = self.discount_curves.shape[0]
        times = jnp.tile(jnp.concatenate([ends, middles]), curve_count)
        curves = take_rows(self.discount_curves, jnp.arange(times.size) // (2 * ends.size))
        discounts = jnp.exp(state.log_discount(curves, times)).reshape(curve_count, 2, ends.size, -1)
        at_end, at_middle = discounts.swapaxes(0, 1)
        coupon = _ACCRUAL * (ends - starts)[None, :, None]
        accrued = _ACCRUAL * (middles - starts)[None, :, None]
        values = (coupon * at_end, accrued * at_middle, at_middle)
        return tuple(jnp.pad(table, ((0, 0), (0, 1), (0, 0))) for table in values)
