"""Known cash flows, to which bonds and swaps reduce.

Cash flows are grouped into buckets of at most `BUCKET_WIDTH` years, each inside one pillar of its curve.
There the forward rate f is flat, so a cash flow that is `offset` after the bucket's centre has the centre's
discount factor times exp(-f * offset). Expanding that exponential nets any number of cash flows
into `_TERMS` moments per bucket before any scenario is priced.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.safe_arrays import AnyArray, horner, take_rows
from jaxrisk.core.pricing.instrument_family import Family, LegPricer
from jaxrisk.core.pricing.market_state import MarketState

BUCKET_WIDTH = 0.5
_TERMS = 12  # exact to rounding for forward rates within +-100%, and to 1e-8 within +-_MAX_RATE
_MAX_RATE = 4.0


class Buckets(NamedTuple):
    curve: AnyArray
    pillar: AnyArray
    """The place of the forward rate that applies, counted back from the market's end."""
    currency: AnyArray
    centre: AnyArray
    settled: AnyArray
    """The time from which the bucket's cash flows are cash in hand, and stop growing."""

    def discount(self, state: MarketState) -> tuple[Array, Array]:
        """(buckets, scenarios): the discount factor and the forward rate at each centre."""
        growth = state.growth(self.curve, jnp.minimum(self.settled, state.elapsed), self.centre)
        return jnp.exp(-growth), self.rate(state)

    def rate(self, state: MarketState) -> Array:
        return state.levels(self.pillar + state.today.size)

    def changes(self, today: MarketState, state: MarketState) -> tuple[Array, Array]:
        """The changes since `today` in the log discount factor and in the forward rate."""
        return state.discount_change(today, self.curve, self.centre, self.settled), self.rate(state.moved)


class FlowLegs(NamedTuple):
    bucket: AnyArray
    offset: AnyArray
    """The years from the bucket's centre to the cash flow."""
    z_spread: AnyArray | None = None


@register_dataclass
@dataclass(frozen=True)
class CashFlows(Family):
    """Each leg is one cash flow, and its `size` is the amount."""

    buckets: Buckets

    def pricer(self, state: MarketState) -> LegPricer:
        discount, rate = jax.lax.optimization_barrier(self.buckets.discount(state))

        def price(legs: FlowLegs) -> Array:
            log_adjustment = -take_rows(rate, legs.bucket) * legs.offset[:, None]
            if legs.z_spread is not None:
                log_adjustment += state.log_spread_discount(legs.z_spread, self._times(legs))[:, None]
            return take_rows(discount, legs.bucket) * jnp.exp(log_adjustment)

        return price

    def change_pricer(self, today: MarketState, state: MarketState) -> LegPricer:
        before = self.pricer(today)
        growth, rate = self.buckets.changes(today, state)

        def change(legs: FlowLegs) -> Array:
            log_change = take_rows(growth, legs.bucket) - take_rows(rate, legs.bucket) * legs.offset[:, None]
            if legs.z_spread is not None:
                log_change += (legs.z_spread * jnp.minimum(self._times(legs), state.elapsed))[:, None]
            return before(legs) * jnp.expm1(log_change)

        return change

    def held(self, quantities: Array, currencies: int, factors: int, horizon: Array) -> Family:
        """Nets the cash flows into one leg a bucket."""
        amounts = self.size * take_rows(quantities, self.owner)
        spread = self.legs.z_spread
        carry = None
        if spread is not None:
            times = self._times(self.legs)
            amounts *= jnp.exp(-spread * times)
            carry = self._moments(amounts * jnp.expm1(spread * jnp.minimum(times, horizon)))
        index = jnp.arange(len(self.buckets.centre), dtype=self.currency.dtype)
        ones = jnp.ones_like(self.buckets.centre)
        legs = _Netted(index, self._moments(amounts), carry)
        return _NettedFlows(owner=index, currency=self.buckets.currency, size=ones, legs=legs, buckets=self.buckets)

    def _times(self, legs: FlowLegs) -> Array:
        return take_rows(self.buckets.centre, legs.bucket) + legs.offset

    def _moments(self, amounts: Array) -> Array:
        """(buckets, terms): the sum of amount x offset^n / n! over each bucket's cash flows."""

        def add(terms: Array, _: None) -> tuple[Array, Array]:
            """One power of the offsets at a time stays in cache, and leaves a gradient nothing to store."""
            total = jax.ops.segment_sum(terms, self.legs.bucket, len(self.buckets.centre), mode="promise_in_bounds")
            return terms * self.legs.offset, total

        _, sums = jax.lax.scan(add, amounts, length=_TERMS)
        return sums.T / jnp.array([math.factorial(n) for n in range(_TERMS)], sums.dtype)[None]


class _Netted(NamedTuple):
    bucket: Array
    moments: Array
    """(buckets, terms): the moments of all cash flows in each bucket."""
    carry: Array | None
    """(buckets, terms): the moments of what their spreads earn until the horizon."""


@register_dataclass
@dataclass(frozen=True)
class _NettedFlows(Family):
    """Each leg is a bucket."""

    buckets: Buckets

    def pricer(self, state: MarketState) -> LegPricer:
        discount, _ = self.buckets.discount(state)
        rate = self._rate(state)

        def price(legs: _Netted) -> Array:
            moments = legs.moments
            if legs.carry is not None:
                moments += jnp.where(state.elapsed > 0, legs.carry, 0)
            return take_rows(discount, legs.bucket) * _series(moments, -take_rows(rate, legs.bucket))

        return price

    def change_pricer(self, today: MarketState, state: MarketState) -> LegPricer:
        discount, rate_before = self.buckets.discount(today)
        rate_after = self._rate(state)
        log_growths, _ = self.buckets.changes(today, state)
        growths = jnp.expm1(log_growths)

        def change(legs: _Netted) -> Array:
            bucket, moments, carry = legs
            growth = take_rows(growths, bucket)
            # The first moment is nearly all of the series, and is the same at any rate.
            old = _series(moments.at[:, 0].set(0), -take_rows(rate_before, bucket))
            new = _series(moments.at[:, 0].set(0), -take_rows(rate_after, bucket))
            total = growth * (moments[:, :1] + new) + (new - old)
            if carry is not None:
                total += (1 + growth) * _series(carry, -take_rows(rate_after, bucket))
            return take_rows(discount, bucket) * total

        return change

    def _rate(self, state: MarketState) -> Array:
        rate = self.buckets.rate(state)
        return jnp.where(jnp.abs(rate) > _MAX_RATE, jnp.nan, rate)


def _powers(x: Array) -> Array:
    """x^n for each term, along a new last axis, by squaring: one fused loop, and no call to `pow`."""
    exponent = jnp.arange(_TERMS).reshape((1,) * x.ndim + (_TERMS,))
    result = jnp.ones((), x.dtype)
    square = x[..., None]
    for bit in range(_TERMS.bit_length()):
        result = result * jnp.where(exponent >> bit & 1, square, 1)
        square = square * square
    return result


@jax.custom_jvp
def _series(coefficients: Array, x: Array) -> Array:
    """Each row's polynomial, (rows, terms), at its (rows, scenarios) points."""
    return horner([coefficients[:, n, None] for n in range(_TERMS)], x)


@_series.defjvp
def _series_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    # Differentiating Horner's rule step by step would compile two kernels for each term.
    coefficients, x = primals
    d_coefficients, d_x = tangents
    slope = horner([n * coefficients[:, n, None] for n in range(1, _TERMS)], x)
    return _series(coefficients, x), slope * d_x + (d_coefficients[:, None] * _powers(x)).sum(axis=-1)
