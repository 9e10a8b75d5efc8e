"""Bonds that may be called, put or converted. Each leg is one bond with a face of 1."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.safe_arrays import AnyArray, safe_sqrt
from jaxrisk.core.pricing.backward_induction import (
    NODES,
    expectation,
    larger,
    martingale,
    ratio_root,
    share_above,
    states,
)
from jaxrisk.core.pricing.floating_coupon_pricer import RateVolatilities
from jaxrisk.core.pricing.hull_white import HullWhite, ShortRate
from jaxrisk.core.pricing.instrument_family import Family, LegPricer, shift_times
from jaxrisk.core.pricing.market_state import MarketState
from jaxrisk.core.pricing.underlying_market import MarketInputs, OnUnderlyings, Terms


class Events(NamedTuple):
    """(legs, events), in the order of time and ending at maturity. Those at or before zero are past, or padding."""

    time: AnyArray
    coupon: AnyArray
    ex_date: AnyArray
    """The first valuation time at which the coupon belongs to an earlier holder."""
    repayment: AnyArray
    face: AnyArray
    """What is outstanding until that repayment."""
    call: AnyArray
    put: AnyArray
    """What is paid on exercise, with accrued interest; zero where there is no such right."""


class Bonds(NamedTuple):
    curve: AnyArray
    credit: AnyArray | None
    recovery: AnyArray
    events: Events

    def aged(self, years: Array, known_until: Array) -> "Bonds":
        """A bond that is still held was neither called nor put."""
        events = self.events
        coupon = jnp.where(events.ex_date > years, events.coupon, 0)
        # The interest that an exercise pays no longer includes a later coupon that has since gone ex.
        gone_ex = events.coupon - coupon
        gone_ex_later = jax.lax.cumsum(gone_ex, axis=1, reverse=True) - gone_ex

        def future_exercises(amounts: AnyArray) -> Array:
            return jnp.where((amounts > 0) & (events.time > known_until), amounts - gone_ex_later, 0)

        remaining = events._replace(coupon=coupon, call=future_exercises(events.call), put=future_exercises(events.put))
        return self._replace(events=shift_times(remaining, years, "time"))


class _Dynamics(NamedTuple):
    """What a model tells the backward induction, as functions of (legs,) times."""

    correlation: Callable[[Array, Array], Array]
    """The correlation of the state on two dates."""
    loading: Callable[[Array], Array]
    """The loading of the log of a deflated cash flow on the state."""
    conversion: Callable[[Array], tuple[Array, Array]] | None = None
    """The deflated value of the shares, and how far the log share price is above that which allows a call."""


def _roll_back(bonds: Bonds, spread: Array | None, dynamics: _Dynamics, state: MarketState) -> Array:
    """(legs, scenarios): the bonds' prices, by backward induction from maturity."""

    def survival(time: Array) -> Array:
        if bonds.credit is None:
            return jnp.ones_like(time)[:, None]
        return jnp.exp(state.log_survival(bonds.credit, time))

    def discount(time: Array) -> Array:
        return jnp.exp(state.log_discount(bonds.curve, time, spread))

    def back_to_event(values: Array, next_time: Array, face: Array, event: Events) -> Array:
        """`face` is outstanding from this event until the next one, on which the bonds have these `values`."""
        values = expectation(values, dynamics.correlation(event.time, next_time))
        deflator = martingale(dynamics.loading(event.time))
        surviving = survival(event.time)
        if bonds.credit is not None:
            defaults = (surviving - survival(next_time)) * discount(state.midway(event.time, next_time))
            values += ((bonds.recovery * face)[:, None] * defaults)[:, None] * deflator
        cash = (discount(event.time) * surviving)[:, None] * deflator
        return _exercise(values, cash, face, event, dynamics)

    def step(carry: tuple[Array, Array, Array], event: Events) -> tuple[tuple[Array, Array, Array], None]:
        _, next_time, face = carry
        # Legs are sorted by their number of events, so that a block can skip its padding.
        values = jax.lax.cond((next_time > 0).any(), back_to_event, lambda values, *_: values, *carry, event)
        return (values, event.time, jnp.where(event.time > 0, event.face, face)), None

    last = Events(*(column[:, -1] for column in bonds.events))
    redemption = (last.coupon + last.repayment)[:, None] * discount(last.time) * survival(last.time)
    values = redemption[:, None] * martingale(dynamics.loading(last.time))
    if dynamics.conversion is not None:
        values = larger(values, last.face[:, None, None] * dynamics.conversion(last.time)[0])
    # The valuation date comes first, as an event on which nothing falls due.
    events = Events(*(jnp.pad(column[:, :-1], ((0, 0), (1, 0))).T for column in bonds.events))
    (values, _, _), _ = jax.lax.scan(step, (values, last.time, last.face), events, reverse=True)
    return values[:, NODES // 2]


def _exercise(values: Array, cash: Array, face: Array, event: Events, dynamics: _Dynamics) -> Array:
    """The continuation `values` after the event's put, conversion and call, plus its cash flow.

    `cash` is the deflated value of 1 paid at the event.
    """
    amounts = (event.coupon + event.repayment, event.call, event.put)
    paid, call, put = (jnp.where(event.time > 0, amount, 0)[:, None, None] for amount in amounts)
    values = jnp.where(put > 0, larger(values, put * cash), values)
    if dynamics.conversion is None:
        return jnp.where(call > 0, -larger(-values, -call * cash), values) + paid * cash
    shares, above_trigger = dynamics.conversion(event.time)
    shares *= face[:, None, None]
    values = larger(values, shares)
    called = -larger(-values, -larger(call * cash, shares))
    return values + jnp.where(call > 0, share_above(above_trigger) * (called - values), 0) + paid * cash


class CallableLegs(NamedTuple):
    bonds: Bonds
    model: ShortRate
    z_spread: AnyArray | None = None


@register_dataclass
@dataclass(frozen=True)
class CallableBonds(Family):
    """Priced under Hull and White's model, with the bond that matures at the end as the numeraire."""

    volatilities: RateVolatilities | None

    @property
    def width(self) -> int:
        return NODES

    def pricer(self, state: MarketState) -> LegPricer:
        def price(legs: CallableLegs) -> Array:
            maturity = legs.bonds.events.time[:, -1]
            model = HullWhite(legs.model.mean_reversion, self._volatility(legs, state), maturity, state)
            return _roll_back(legs.bonds, legs.z_spread, _Dynamics(model.correlation, model.loading), state)

        return price

    def aged(self, years: Array, known_until: Array) -> Family:
        bonds = self.legs.bonds.aged(years, known_until)
        size = jnp.where(bonds.events.time[:, -1] > 0, self.size, 0)
        return replace(self, size=size, legs=self.legs._replace(bonds=bonds))

    def _volatility(self, legs: CallableLegs, state: MarketState) -> Array:
        """The short rate's volatility at which the swap from the next exercise to maturity has the market's."""
        if self.volatilities is None:
            return legs.model.volatility[:, None]
        events = legs.bonds.events
        life = jnp.maximum(events.time[:, -1] - state.elapsed, 1e-3)
        exercisable = (events.call + events.put > 0) & (events.time > 0)
        next_exercise = jnp.where(exercisable, events.time, events.time[:, -1:]).min(axis=1)
        expiry = jnp.clip(next_exercise - state.elapsed, jnp.minimum(life / 2, 1), 0.99 * life)
        return legs.model.fitted_volatility(self.volatilities, legs.bonds.curve, expiry, expiry, life, state)


class ConvertibleLegs(NamedTuple):
    terms: Terms
    """The strike is the conversion price."""
    bonds: Bonds
    log_trigger: AnyArray
    """The log of the share price above which a call is allowed."""
    z_spread: AnyArray | None = None
    """It acts as a further hazard rate, with no recovery."""


@register_dataclass
@dataclass(frozen=True)
class ConvertibleBonds(OnUnderlyings):
    """The share is lognormal until default, when it falls to zero. Rates and spreads are not random."""

    @property
    def width(self) -> int:
        return NODES

    def pricer(self, state: MarketState) -> LegPricer:
        read = self.underlyings.reader(state)
        read_carry = self.underlyings.carry_reader(state)

        def price(legs: ConvertibleLegs) -> Array:
            dynamics = _lognormal_share(legs, read(legs.terms), partial(read_carry, legs.terms), state)
            return _roll_back(legs.bonds, legs.z_spread, dynamics, state)

        return price

    def aged_legs(self, years: Array, known_until: Array) -> ConvertibleLegs:
        return self.legs._replace(bonds=self.legs.bonds.aged(years, known_until))


def _lognormal_share(
    legs: ConvertibleLegs, market: MarketInputs, carry: Callable[[Array], tuple[Array, Array]], state: MarketState
) -> _Dynamics:
    """`carry` gives the log discount and the log carry until (legs,) times."""

    def correlation(first: Array, second: Array) -> Array:
        return ratio_root(state.time_to(first), state.time_to(second))

    def share_loading(time: Array) -> Array:
        # The numeraire lies between cash and the share, so that neither is far from the grid's middle.
        return market.volatility * safe_sqrt(state.time_to(time))[:, None] / 2

    def conversion(time: Array) -> tuple[Array, Array]:
        log_discount, log_carry = carry(time)
        loading = share_loading(time)
        prepaid = market.spot * jnp.exp(log_carry) / legs.terms.strike[:, None]
        if legs.bonds.credit is not None:
            log_discount += state.log_survival(legs.bonds.credit, time)
        if legs.z_spread is not None:
            log_discount += state.log_spread_discount(legs.z_spread, time)[:, None]
        above_trigger = market.log_spot + log_carry - log_discount - legs.log_trigger[:, None]
        shares = prepaid[:, None] * martingale(loading)
        return shares, above_trigger[:, None] + 2 * loading[:, None] * states(above_trigger.dtype)

    return _Dynamics(correlation, lambda time: -share_loading(time), conversion)
