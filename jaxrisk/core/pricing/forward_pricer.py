"""Forwards and futures. A future is worth the change in its price since margin was last paid."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.pricing.instrument_family import Family, LegPricer, shift_times
from jaxrisk.core.pricing.market_state import MarketState
from jaxrisk.core.pricing.underlying_market import OnUnderlyings, Terms


class Margined:
    """A mixin for futures. Their legs have a `reference`, the last settlement price, which the pricer takes off."""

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
            market = read(legs.terms)
            return market.prepaid - legs.terms.strike[:, None] * market.discount

        return price

    def change_pricer(self, today: MarketState, state: MarketState) -> LegPricer:
        read = self.underlyings.reader(today)
        read_changes = self.underlyings.change_reader(today, state)

        def change(legs: ForwardLegs) -> Array:
            before = read(legs.terms)
            changes = read_changes(legs.terms)
            asset_change = changes.prepaid(before)
            cash_change = legs.terms.strike[:, None] * before.discount * jnp.expm1(changes.log_discount)
            return asset_change - cash_change

        return change


class ForgoneLegs(NamedTuple):
    terms: Terms
    ex_date: AnyArray
    amount: AnyArray


@register_dataclass
@dataclass(frozen=True)
class ForgoneDividends(OnUnderlyings):
    """Each leg is what one cash dividend takes off a forward."""

    def pricer(self, state: MarketState) -> LegPricer:
        read_carry = self.underlyings.carry_reader(state)

        def price(legs: ForgoneLegs) -> Array:
            log_discount, log_carry = read_carry(legs.terms, legs.ex_date)
            _, log_carry_to_expiry = read_carry(legs.terms, self.underlyings.time[legs.terms.expiry])
            return -legs.amount[:, None] * jnp.exp(log_discount + log_carry_to_expiry - log_carry)

        return price

    def aged_legs(self, years: Array, known_until: Array) -> ForgoneLegs:
        """A dividend that has gone ex is already in the market's price."""
        amount = jnp.where(self.legs.ex_date > known_until, self.legs.amount, 0)
        return shift_times(self.legs, years, "ex_date")._replace(amount=amount)


class FutureLegs(NamedTuple):
    terms: Terms
    reference: AnyArray


@register_dataclass
@dataclass(frozen=True)
class Futures(Margined, OnUnderlyings):
    """A future is priced at the forward price, with no adjustment for convexity."""

    def pricer(self, state: MarketState) -> LegPricer:
        read = self.underlyings.reader(state)

        def price(legs: FutureLegs) -> Array:
            market = read(legs.terms)
            return market.prepaid / market.discount - legs.reference[:, None]

        return price

    def change_pricer(self, today: MarketState, state: MarketState) -> LegPricer:
        read = self.underlyings.reader(today)
        read_changes = self.underlyings.change_reader(today, state)

        def change(legs: FutureLegs) -> Array:
            before = read(legs.terms)
            changes = read_changes(legs.terms)
            return changes.prepaid(before, -changes.log_discount) / before.discount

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
    """Futures on rates and bonds. Each leg is what 1 grows to on a curve from `start` to `end`.

    That is over a rate's period, or from a bond's cash flow back to delivery.
    """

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

    def aged(self, years: Array, known_until: Array) -> Family:
        legs = shift_times(self.legs, years, "expiry", "start", "end")
        return replace(self, size=jnp.where(legs.expiry > 0, self.size, 0), legs=legs)
