"""Forwards and futures. A future is worth the change in its price since margin was last paid."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.pricing.instrument_family import Family, LegPricer, earlier
from jaxrisk.core.pricing.market_state import MarketState
from jaxrisk.core.pricing.underlying_market import OnUnderlyings, Terms


class Margined:
    """For a family whose legs have a `reference`, which its pricer takes off."""

    legs: Any
    pricer: Any

    def settled(self, state: MarketState) -> Family:
        reference = self.legs.reference + self.pricer(state)(self.legs)[:, 0]
        return replace(self, legs=self.legs._replace(reference=reference))  # type: ignore[type-var, return-value]


class ForwardLegs(NamedTuple):
    terms: Terms


@register_dataclass
@dataclass(frozen=True)
class Forwards(OnUnderlyings):
    def pricer(self, state: MarketState) -> LegPricer:
        read = self.underlyings.reader(state)

        def price(legs: ForwardLegs) -> Array:
            seen = read(legs.terms)
            return seen.prepaid - legs.terms.strike[:, None] * seen.discount

        return price

    def change_pricer(self, today: MarketState, state: MarketState) -> LegPricer:
        read, changes = self.underlyings.reader(today), self.underlyings.change_reader(today, state)

        def change(legs: ForwardLegs) -> Array:
            before, moved = read(legs.terms), changes(legs.terms)
            return moved.prepaid(before) - legs.terms.strike[:, None] * before.discount * jnp.expm1(moved.log_discount)

        return change


class FutureLegs(NamedTuple):
    terms: Terms
    reference: AnyArray


@register_dataclass
@dataclass(frozen=True)
class Futures(Margined, OnUnderlyings):
    """At the forward price, with no adjustment for convexity."""

    def pricer(self, state: MarketState) -> LegPricer:
        read = self.underlyings.reader(state)

        def price(legs: FutureLegs) -> Array:
            seen = read(legs.terms)
            return seen.prepaid / seen.discount - legs.reference[:, None]

        return price

    def change_pricer(self, today: MarketState, state: MarketState) -> LegPricer:
        read, changes = self.underlyings.reader(today), self.underlyings.change_reader(today, state)

        def change(legs: FutureLegs) -> Array:
            before, moved = read(legs.terms), changes(legs.terms)
            return moved.prepaid(before, -moved.log_discount) / before.discount

        return change


class CurveFutureLegs(NamedTuple):
    curve: AnyArray
    expiry: AnyArray
    start: AnyArray
    end: AnyArray
    reference: AnyArray


@register_dataclass
@dataclass(frozen=True)
class CurveFutures(Margined, Family):
    """Each leg is what 1 grows to from `start` to `end`: a rate's period, or from a bond's payment back to delivery."""

    def pricer(self, state: MarketState) -> LegPricer:
        return lambda legs: jnp.exp(state.growth(legs.curve, legs.start, legs.end)) - legs.reference[:, None]

    def change_pricer(self, today: MarketState, state: MarketState) -> LegPricer:
        def change(legs: CurveFutureLegs) -> Array:
            period = (legs.curve, legs.start, legs.end)
            return jnp.exp(today.growth(*period)) * jnp.expm1(state.moved.growth(*period))

        return change

    @property
    def expiry(self) -> AnyArray:
        return self.legs.expiry

    def aged(self, years: Array, seen: Array) -> Family:
        legs = earlier(self.legs, years, "expiry", "start", "end")
        return replace(self, size=jnp.where(legs.expiry > 0, self.size, 0), legs=legs)
