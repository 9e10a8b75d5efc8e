"""Bonds that may be called, put or converted. Each leg is one bond with a face of 1."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.decay_integrals import decayed_time
from jaxrisk.core.numerics.safe_arrays import AnyArray, safe_sqrt
from jaxrisk.core.pricing.backward_induction import NODES, expectation, larger, martingale, share_above, states
from jaxrisk.core.pricing.floating_coupon_pricer import RateVolatilities
from jaxrisk.core.pricing.instrument_family import Family, LegPricer, earlier
from jaxrisk.core.pricing.market_state import MarketState
from jaxrisk.core.pricing.underlying_market import OnUnderlyings, Terms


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

    def aged(self, years: Array, seen: Array) -> "Bonds":
        """A bond that is still held was neither called nor put."""
        events = self.events
        left = events._replace(
            coupon=jnp.where(events.ex_date > years, events.coupon, 0),
            call=jnp.where(events.time > seen, events.call, 0),
            put=jnp.where(events.time > seen, events.put, 0),
        )
        return self._replace(events=earlier(left, years, "time"))


class _Model(NamedTuple):
    """Functions of (legs,) times."""

    correlation: Callable[[Array, Array], Array]
    """Of the state on two dates."""
    loading: Callable[[Array], Array]
    """Of the log of a deflated payment on the state."""
    conversion: Callable[[Array], tuple[Array, Array]] | None = None
    """The deflated worth of the shares, and how far the log share price is above that which allows a call."""


def _roll_back(bonds: Bonds, spread: Array | None, model: _Model, state: MarketState) -> Array:
    def alive(time: Array) -> Array:
        return jnp.ones_like(time)[:, None] if bonds.credit is None else jnp.exp(state.log_survival(bonds.credit, time))

    def discount(time: Array) -> Array:
        return jnp.exp(state.log_discount(bonds.curve, time, spread))

    def exercise(values: Array, later: Array, face: Array, event: Events) -> Array:
        """`face` is outstanding from this event until the `later` one."""
        values = expectation(values, model.correlation(event.time, later))
        path = martingale(model.loading(event.time))
        survival = alive(event.time)
        if bonds.credit is not None:
            lost = (survival - alive(later)) * discount(state.midway(event.time, later))
            values += ((bonds.recovery * face)[:, None] * lost)[:, None] * path
        cash = (discount(event.time) * survival)[:, None] * path
        amounts = (event.coupon + event.repayment, event.call, event.put)
        paid, call, put = (jnp.where(event.time > 0, each, 0)[:, None, None] for each in amounts)
        values = jnp.where(put > 0, larger(values, put * cash), values)
        if model.conversion is None:
            return jnp.where(call > 0, -larger(-values, -call * cash), values) + paid * cash
        shares, above = model.conversion(event.time)
        shares *= face[:, None, None]
        values = larger(values, shares)
        called = -larger(-values, -larger(call * cash, shares))
        return values + jnp.where(call > 0, share_above(above) * (called - values), 0) + paid * cash

    def step(carry: tuple[Array, Array, Array], event: Events) -> tuple[tuple[Array, Array, Array], None]:
        _, later, face = carry
        # Legs are sorted by their number of events, so that a block can skip its padding.
        values = jax.lax.cond((later > 0).any(), exercise, lambda values, *_: values, *carry, event)
        return (values, event.time, jnp.where(event.time > 0, event.face, face)), None

    last = Events(*(each[:, -1] for each in bonds.events))
    redemption = (last.coupon + last.repayment)[:, None] * discount(last.time) * alive(last.time)
    values = redemption[:, None] * martingale(model.loading(last.time))
    if model.conversion is not None:
        values = larger(values, last.face[:, None, None] * model.conversion(last.time)[0])
    # The valuation date comes first, as an event on which nothing falls due.
    events = Events(*(jnp.pad(each[:, :-1], ((0, 0), (1, 0))).T for each in bonds.events))
    return jax.lax.scan(step, (values, last.time, last.face), events, reverse=True)[0][0][:, NODES // 2]


def _ratio_root(earlier: Array, later: Array) -> Array:
    return jnp.where(later > 0, safe_sqrt(earlier / jnp.where(later > 0, later, 1)), 1)


class CallableLegs(NamedTuple):
    bonds: Bonds
    mean_reversion: AnyArray
    volatility: AnyArray
    """Of the short rate, where `grid` is -1."""
    grid: AnyArray
    z_spread: AnyArray | None = None


@register_dataclass
@dataclass(frozen=True)
class CallableBonds(Family):
    """Under Hull and White's model, with the bond that matures at the end as the numeraire."""

    volatilities: RateVolatilities | None

    @property
    def width(self) -> int:
        return NODES

    def pricer(self, state: MarketState) -> LegPricer:
        def price(legs: CallableLegs) -> Array:
            speed, maturity = legs.mean_reversion, legs.bonds.events.time[:, -1]
            volatility = self._volatility(legs, state)

            def left(time: Array) -> Array:
                return jnp.maximum(time - state.elapsed, 0)

            def correlation(first: Array, second: Array) -> Array:
                variances = (decayed_time(2 * speed, left(time)) for time in (first, second))
                return jnp.exp(-speed * (left(second) - left(first))) * _ratio_root(*variances)

            def loading(time: Array) -> Array:
                duration = decayed_time(speed, left(maturity) - left(time))
                return volatility * (duration * safe_sqrt(decayed_time(2 * speed, left(time))))[:, None]

            return _roll_back(legs.bonds, legs.z_spread, _Model(correlation, loading), state)

        return price

    def aged(self, years: Array, seen: Array) -> Family:
        bonds = self.legs.bonds.aged(years, seen)
        size = jnp.where(bonds.events.time[:, -1] > 0, self.size, 0)
        return replace(self, size=size, legs=self.legs._replace(bonds=bonds))

    def _volatility(self, legs: CallableLegs, state: MarketState) -> Array:
        """That under which the swap from the next exercise to maturity has the market's volatility."""
        if self.volatilities is None:
            return legs.volatility[:, None]
        events, speed = legs.bonds.events, legs.mean_reversion
        life = jnp.maximum(events.time[:, -1] - state.elapsed, 1e-3)
        first = jnp.where((events.call + events.put > 0) & (events.time > 0), events.time, events.time[:, -1:]).min(
            axis=1
        )
        expiry = jnp.clip(first - state.elapsed, jnp.minimum(life / 2, 1), 0.99 * life)
        length = life - expiry
        rate = state.growth(legs.bonds.curve, state.elapsed + expiry, state.elapsed + life) / length[:, None]
        quoted = self.volatilities.normal_reader(state)(jnp.maximum(legs.grid, 0), expiry, length, jnp.expm1(rate))
        # An annual swap rate moves by the short rate's move times this, on a flat curve.
        flat = jnp.broadcast_to(length[:, None], rate.shape)
        response = jnp.exp(rate) * decayed_time(speed[:, None] + rate, flat) / decayed_time(rate, flat)
        fitted = quoted / (response * jnp.sqrt(decayed_time(2 * speed, expiry) / expiry)[:, None])
        return jnp.where(legs.grid[:, None] < 0, legs.volatility[:, None], fitted)


class ConvertibleLegs(NamedTuple):
    terms: Terms
    """The strike is the conversion price."""
    bonds: Bonds
    log_trigger: AnyArray
    """The log of the share price above which a call is allowed."""
    z_spread: AnyArray | None = None
    """It acts as a further chance of default, with no recovery."""


@register_dataclass
@dataclass(frozen=True)
class ConvertibleBonds(OnUnderlyings):
    """The share is lognormal until default, when it falls to zero. Rates and spreads are not random."""

    @property
    def width(self) -> int:
        return NODES

    def pricer(self, state: MarketState) -> LegPricer:
        read, carry = self.underlyings.reader(state), self.underlyings.carry_reader(state)

        def price(legs: ConvertibleLegs) -> Array:
            seen, credit = read(legs.terms), legs.bonds.credit

            def left(time: Array) -> Array:
                return jnp.maximum(time - state.elapsed, 0)

            def half(time: Array) -> Array:
                # The numeraire lies between cash and the share, so that neither is far from the grid's middle.
                return seen.volatility * safe_sqrt(left(time))[:, None] / 2

            def conversion(time: Array) -> tuple[Array, Array]:
                (log_discount, log_carry), loading = carry(legs.terms, time), half(time)
                prepaid = seen.spot * jnp.exp(log_carry) / legs.terms.strike[:, None]
                if credit is not None:
                    log_discount += state.log_survival(credit, time)
                if legs.z_spread is not None:
                    log_discount += state.log_spread_discount(legs.z_spread, time)[:, None]
                above = seen.log_spot + log_carry - log_discount - legs.log_trigger[:, None]
                return prepaid[:, None] * martingale(loading), above[:, None] + 2 * loading[:, None] * states(
                    above.dtype
                )

            model = _Model(lambda first, second: _ratio_root(left(first), left(second)), lambda t: -half(t), conversion)
            return _roll_back(legs.bonds, legs.z_spread, model, state)

        return price

    def _aged_legs(self, years: Array, seen: Array) -> ConvertibleLegs:
        return self.legs._replace(bonds=self.legs.bonds.aged(years, seen))
