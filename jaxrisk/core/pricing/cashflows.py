"""Known payments, to which bonds and swaps reduce.

Payments are grouped into buckets of at most `BUCKET_WIDTH` years, each inside one pillar of its curve.
There the forward rate f is flat, so a payment that is `offset` after the bucket's centre has the centre's
discount factor times exp(-f * offset). Expanding that exponential nets any number of payments
into `_TERMS` moments per bucket before any scenario is priced.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.arrays import AnyArray, horner, take_rows
from jaxrisk.core.pricing.family import Family, LegPricer
from jaxrisk.core.pricing.state import MarketState

BUCKET_WIDTH = 0.5
_TERMS = 12  # exact to rounding for forward rates within +-100%, and to 1e-8 within +-_MAX_RATE
_MAX_RATE = 4.0


class Buckets(NamedTuple):
    curve: AnyArray
    currency: AnyArray
    centre: AnyArray
    settled: AnyArray
    """The time from which the bucket's payments are cash in hand, and stop growing."""

    def discount(self, state: MarketState) -> tuple[Array, Array]:
        """(buckets, scenarios): the discount factor and the forward rate at each centre."""
        rate, integral = state.forward_rate(self.curve, self.centre)
        _, passed = state.forward_rate(self.curve, jnp.minimum(self.settled, state.elapsed))
        return jnp.exp(passed - integral), rate


class FlowLegs(NamedTuple):
    bucket: AnyArray
    offset: AnyArray


@register_dataclass
@dataclass(frozen=True)
class CashFlows(Family):
    """Each leg is one payment, and its `size` is the amount."""

    buckets: Buckets

    def pricer(self, state: MarketState) -> LegPricer:
        discount, rate = jax.lax.optimization_barrier(self.buckets.discount(state))

        def price(legs: FlowLegs) -> Array:
            within = jnp.exp(-take_rows(rate, legs.bucket) * legs.offset[:, None])
            return take_rows(discount, legs.bucket) * within

        return price

    def held(self, quantities: Array) -> Family:
        amounts = self.size * take_rows(quantities, self.owner)
        terms = jnp.stack([amounts * self.legs.offset**n for n in range(_TERMS)], axis=1)
        count = self.buckets.centre.shape[0]
        moments = jax.ops.segment_sum(terms, self.legs.bucket, count, mode="promise_in_bounds")
        index = jnp.arange(count)
        ones = jnp.ones_like(self.buckets.centre)
        return _NettedFlows(index, self.buckets.currency, ones, (index, moments), self.buckets)


@register_dataclass
@dataclass(frozen=True)
class _NettedFlows(Family):
    """Each leg is a bucket, with the moments of all payments in it."""

    buckets: Buckets

    def pricer(self, state: MarketState) -> LegPricer:
        discount, rate = self.buckets.discount(state)
        rate = jnp.where(jnp.abs(rate) > _MAX_RATE, jnp.nan, rate)

        def price(legs: tuple[Array, Array]) -> Array:
            bucket, moments = legs
            coefficients = [moments[:, n, None] / math.factorial(n) for n in range(_TERMS)]
            return take_rows(discount, bucket) * horner(coefficients, -take_rows(rate, bucket))

        return price
