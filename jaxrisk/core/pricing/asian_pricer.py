"""Options on an average of prices: exact if it is geometric, and by its first two moments if arithmetic."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.safe_arrays import AnyArray, safe_sqrt
from jaxrisk.core.pricing.european_pricer import black_or_payoff
from jaxrisk.core.pricing.instrument_family import LegPricer, on_day
from jaxrisk.core.pricing.market_state import MarketState
from jaxrisk.core.pricing.underlying_market import OnUnderlyings, Terms


class AsianLegs(NamedTuple):
    terms: Terms
    sign: AnyArray
    geometric: AnyArray
    count: AnyArray
    """Of all fixings, past and future."""
    times: AnyArray
    """(legs, fixings): ascending. Those at or before zero are past, or padding."""
    so_far: AnyArray
    """(legs, days): the sum of the past fixings, or of their logs, on each day from the valuation date on."""


@register_dataclass
@dataclass(frozen=True)
class AsianOptions(OnUnderlyings):
    """A fixing that falls before the horizon is the scenario's price."""

    @property
    def width(self) -> int:
        return 4

    def pricer(self, state: MarketState) -> LegPricer:
        read, carry = self.underlyings.reader(state), self.underlyings.carry_reader(state)

        def price(legs: AsianLegs) -> Array:
            seen, geometric = read(legs.terms), legs.geometric[:, None]
            variance = seen.volatility**2

            def add(sums: tuple[Array, Array], time: Array) -> tuple[tuple[Array, Array], None]:
                """From the last fixing back: the sum of forwards over the spot (or of logs), and its variance."""
                log_discount, log_carry = carry(legs.terms, time)
                drift, ahead = log_carry - log_discount, (time > state.elapsed)[:, None]
                forward = jnp.where(ahead, jnp.exp(drift), 0)
                spread = jnp.expm1(variance * jnp.maximum(time - state.elapsed, 0)[:, None])
                term = jnp.where(geometric, jnp.where(ahead, drift, 0), forward)
                return (sums[0] + term, sums[1] + spread * forward * (forward + 2 * sums[0])), None

            zero = jnp.zeros_like(seen.spot)
            total, excess = jax.lax.scan(add, (zero, zero), legs.times.T, reverse=True)[0]
            left = jnp.maximum(legs.times - state.elapsed, 0)
            pairs = 2 * jnp.arange(left.shape[1], 0, -1, dtype=left.dtype)[None] - 1
            to_come, fixed = ((times > 0).sum(axis=1, keepdims=True).astype(left.dtype) for times in (left, legs.times))
            count = legs.count[:, None]
            past = legs.so_far[:, :1] + (fixed - to_come) * jnp.where(geometric, seen.log_spot, seen.spot)

            log_variance = variance * (left * pairs).sum(axis=1, keepdims=True) / count**2
            log_mean = (past + to_come * seen.log_spot + total - variance * left.sum(axis=1, keepdims=True) / 2) / count
            lognormal = jnp.exp(jnp.where(geometric, log_mean + log_variance / 2, 0))
            mean = jnp.where(geometric, lognormal, seen.spot * total / count)
            matched = jnp.log1p(jnp.where(geometric, 0, excess) / jnp.where(geometric | (total == 0), 1, total) ** 2)
            strike = legs.terms.strike[:, None] - jnp.where(geometric, 0, past / count)
            deviation = safe_sqrt(jnp.where(geometric, log_variance, matched))
            return seen.discount * black_or_payoff(legs.sign[:, None], mean, strike, deviation)

        return price

    def _aged_legs(self, years: Array, seen: Array) -> AsianLegs:
        times = jnp.where(self.legs.times > seen, self.legs.times - years, 0)
        return self.legs._replace(times=times, so_far=on_day(self.legs.so_far, seen))
