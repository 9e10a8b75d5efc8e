"""Options on an average of prices: exact if it is geometric, and by its first two moments if arithmetic."""

from collections.abc import Callable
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
from jaxrisk.core.pricing.underlying_market import MarketInputs, OnUnderlyings, Terms


class AsianLegs(NamedTuple):
    terms: Terms
    sign: AnyArray
    """1 for a call, and -1 for a put."""
    geometric: AnyArray
    count: AnyArray
    """The number of fixings, past and future."""
    times: AnyArray
    """(legs, fixings): ascending. Those at or before zero are past, or padding."""
    past_sum: AnyArray
    """(legs, days): the sum of the past fixings, or of their logs, on each day from the valuation date on."""


@register_dataclass
@dataclass(frozen=True)
class AsianOptions(OnUnderlyings):
    """A fixing that falls before the horizon is the scenario's price."""

    @property
    def width(self) -> int:
        return 4

    def pricer(self, state: MarketState) -> LegPricer:
        read = self.underlyings.reader(state)
        read_carry = self.underlyings.carry_reader(state)
        return lambda legs: _asian_price(legs, read(legs.terms), read_carry, state)

    def aged_legs(self, years: Array, known_until: Array) -> AsianLegs:
        times = jnp.where(self.legs.times > known_until, self.legs.times - years, 0)
        return self.legs._replace(times=times, past_sum=on_day(self.legs.past_sum, known_until))


def _asian_price(
    legs: AsianLegs,
    market: MarketInputs,
    read_carry: Callable[[Terms, Array], tuple[Array, Array]],
    state: MarketState,
) -> Array:
    """Black's formula on the average. A block may hold both kinds, so each step picks its kind's term."""
    geometric = legs.geometric[:, None]
    variance = market.volatility**2

    def add_fixing(sums: tuple[Array, Array], time: Array) -> tuple[tuple[Array, Array], None]:
        """From the last fixing back: the sum of the forwards over the spot (or of their logs), and its variance."""
        total, total_variance = sums
        log_discount, log_carry = read_carry(legs.terms, time)
        drift = log_carry - log_discount
        is_ahead = (time > state.elapsed)[:, None]
        forward = jnp.where(is_ahead, jnp.exp(drift), 0)
        relative_variance = jnp.expm1(variance * state.time_to(time)[:, None])
        term = jnp.where(geometric, jnp.where(is_ahead, drift, 0), forward)
        return (total + term, total_variance + relative_variance * forward * (forward + 2 * total)), None

    zero = jnp.zeros_like(market.spot)
    (total, total_variance), _ = jax.lax.scan(add_fixing, (zero, zero), legs.times.T, reverse=True)

    time_left = state.time_to(legs.times)
    # So many pairs of fixings have each fixing as their earlier one.
    pairs = 2 * jnp.arange(time_left.shape[1], 0, -1, dtype=time_left.dtype)[None] - 1
    remaining = _count_positive(time_left)
    remaining_today = _count_positive(legs.times)
    count = legs.count[:, None]
    past = legs.past_sum[:, :1] + (remaining_today - remaining) * jnp.where(geometric, market.log_spot, market.spot)

    # A geometric average is lognormal, with this variance and mean of its log.
    log_variance = variance * (time_left * pairs).sum(axis=1, keepdims=True) / count**2
    sum_of_log_drifts = total
    log_forwards = past + remaining * market.log_spot + sum_of_log_drifts
    log_mean = (log_forwards - variance * time_left.sum(axis=1, keepdims=True) / 2) / count
    geometric_mean = jnp.exp(jnp.where(geometric, log_mean + log_variance / 2, 0))

    # The future part of an arithmetic average is taken to be lognormal, and its past part lowers the strike.
    sum_of_growths = total
    mean = jnp.where(geometric, geometric_mean, market.spot * sum_of_growths / count)
    arithmetic_variance = jnp.where(geometric, 0, total_variance)
    divisor = jnp.where(geometric | (sum_of_growths == 0), 1, sum_of_growths)
    matched_variance = jnp.log1p(arithmetic_variance / divisor**2)
    strike = legs.terms.strike[:, None] - jnp.where(geometric, 0, past / count)
    deviation = safe_sqrt(jnp.where(geometric, log_variance, matched_variance))
    return market.discount * black_or_payoff(legs.sign[:, None], mean, strike, deviation)


def _count_positive(times: Array) -> Array:
    return (times > 0).sum(axis=1, keepdims=True).astype(times.dtype)
