"""Floating coupons that one curve projects and another discounts, and the caplets and floorlets on them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.normal_distribution import expected_excess
from jaxrisk.core.numerics.safe_arrays import AnyArray, safe_sqrt, take_rows
from jaxrisk.core.pricing.european_pricer import black_or_payoff
from jaxrisk.core.pricing.grid_interpolation import Grids
from jaxrisk.core.pricing.instrument_family import NEVER, Family, LegPricer, on_day, shift_times
from jaxrisk.core.pricing.market_state import MarketState
from jaxrisk.core.pricing.overnight_weights import OvernightWeights


class Coupons(NamedTuple):
    """Periods of interest on a notional of 1."""

    curve: AnyArray
    projection: AnyArray
    credit: AnyArray | None
    start: AnyArray
    end: AnyArray
    payment: AnyArray
    ex_date: AnyArray
    """The first valuation time at which it belongs to an earlier holder."""
    first_fixing: AnyArray
    last_fixing: AnyArray
    """The same time for a term rate; the period's ends for an overnight rate that is compounded."""
    known_from: AnyArray
    """The first valuation time at which no part of the rate follows the curve."""
    accrues_from: AnyArray
    """The first valuation time at which any part of it is fixed."""
    accrued: AnyArray
    """(legs, days): the log growth that is fixed, on each day from `accrues_from` or the valuation date on."""
    z_spread: AnyArray | None = None
    weights: OvernightWeights | None = None
    """With these, `start` and `end` are those of the fixings."""

    def interest(self, state: MarketState) -> Array:
        """(legs, scenarios): the coupon. A rate that is set before the horizon is the scenario's forward rate."""
        growth = self.accrued[:, :1] + self.unfixed_growth(state)
        return jnp.expm1(growth) if self.weights is None else self.weights.interest(growth)

    def unfixed_growth(self, state: MarketState) -> Array:
        """(legs, scenarios): the log growth over the part of the period whose rate is not yet fixed."""
        since = jnp.where(self.known_from <= 0, self.end, jnp.maximum(self.start, 0))
        if self.weights is not None:
            return self.weights.growth(self.projection, since, state)
        return state.growth(self.projection, since, self.end)

    def discount(self, state: MarketState) -> Array:
        """(legs, scenarios): the discount factor to the payment date, times any survival probability."""
        log_discount = state.log_discount(self.curve, self.payment, self.z_spread)
        if self.credit is not None:
            log_discount += state.log_survival(self.credit, self.payment)
        return jnp.exp(log_discount)

    def aged(self, years: Array, known_until: Array) -> "Coupons":
        accrued = on_day(self.accrued, known_until - jnp.maximum(self.accrues_from, 0))
        known = self._replace(
            start=jnp.maximum(self.start, known_until),
            known_from=self.known_from - known_until,
            accrued=jnp.where(self.accrues_from[:, None] <= known_until, accrued, 0),
            weights=None if self.weights is None else shift_times(self.weights, years, "origin"),
        )
        return shift_times(known, years, "start", "end", "payment", "ex_date", "first_fixing", "last_fixing")


@register_dataclass
@dataclass(frozen=True)
class FloatingCoupons(Family):
    def pricer(self, state: MarketState) -> LegPricer:
        return lambda legs: legs.interest(state) * legs.discount(state)

    def change_pricer(self, today: MarketState, state: MarketState) -> LegPricer:
        if self.legs.credit is not None or self.legs.weights is not None:
            return super().change_pricer(today, state)

        def change(legs: Coupons) -> Array:
            interest = legs.interest(today)
            log_growth = state.discount_change(today, legs.curve, legs.payment, legs.payment)
            if legs.z_spread is not None:
                log_growth += (legs.z_spread * jnp.minimum(legs.payment, state.elapsed))[:, None]
            growth = jnp.expm1(log_growth)
            interest_change = (1 + interest) * jnp.expm1(legs.unfixed_growth(state.moved))
            return legs.discount(today) * (interest_change * (1 + growth) + interest * growth)

        return change

    def aged(self, years: Array, known_until: Array) -> Family:
        legs = self.legs.aged(years, known_until)
        return replace(self, size=jnp.where(legs.ex_date > 0, self.size, 0), legs=legs)


class RateVolatilities(NamedTuple):
    """Grids of volatility with their models. Of `normal` and `shift`, one is None if no grid needs it."""

    grids: Grids
    normal: AnyArray | None
    """(grids,): true where the model is Bachelier's."""
    shift: AnyArray | None
    """(grids,): what Black's model adds to rate and strike."""

    def option(self, grid: Array, sign: Array, rate: Array, strike: Array, deviation: Array) -> Array:
        """(n, scenarios): undiscounted prices, for (n,) grids, signs and strikes."""
        sign = sign[:, None]
        strike = strike[:, None]
        if self.normal is None:
            return self._shifted_black(grid, sign, rate, strike, deviation)
        bachelier = expected_excess(sign * (rate - strike), deviation)
        otherwise = bachelier if self.shift is None else self._shifted_black(grid, sign, rate, strike, deviation)
        return jnp.where(self.normal[grid][:, None], bachelier, otherwise)

    def normal_reader(self, state: MarketState) -> Callable[[Array, Array, Array, Array], Array]:
        """A function from (n,) grids, expiries and lengths, and the rates, to normal volatilities at the money."""
        read = self.grids.volatility(state)

        def normal(grid: Array, expiry: Array, length: Array, rate: Array) -> Array:
            quoted = read(grid, expiry, length[:, None])
            if self.shift is None:
                return quoted
            shifted_rate = jnp.maximum(rate + self.shift[grid][:, None], 0)
            converted = quoted * shifted_rate / (1 + quoted**2 * expiry[:, None] / 24)
            if self.normal is None:
                return converted
            return jnp.where(self.normal[grid][:, None], quoted, converted)

        return normal

    def _shifted_black(self, grid: Array, sign: Array, rate: Array, strike: Array, deviation: Array) -> Array:
        assert self.shift is not None, "a grid that is not normal has a shift"
        shift = take_rows(self.shift, grid)[:, None]
        return black_or_payoff(sign, rate + shift, strike + shift, deviation)


class OptionletLegs(NamedTuple):
    coupons: Coupons
    accrual: AnyArray
    """The period's year fraction."""
    sign: AnyArray
    """1 for a caplet, and -1 for a floorlet."""
    strike: AnyArray
    grid: AnyArray
    quoted_at: AnyArray
    """The expiry at which the grid is read: the cap's maturity, or the caplet's fixing."""
    expiry: AnyArray
    """Its fixing, if that is to come and it is no bound on a coupon; else `NEVER`."""


@register_dataclass
@dataclass(frozen=True)
class Optionlets(Family):
    volatilities: RateVolatilities

    def pricer(self, state: MarketState) -> LegPricer:
        read = self.volatilities.grids.volatility(state)

        def price(legs: OptionletLegs) -> Array:
            coupons = legs.coupons
            accrual = legs.accrual[:, None]
            first = state.time_to(coupons.first_fixing)
            last = state.time_to(coupons.last_fixing)
            # A compounded rate's uncertainty fades through its period (Lyashenko and Mercurio, 2019).
            period = jnp.maximum(coupons.last_fixing - coupons.first_fixing, 1e-6)
            root_time = safe_sqrt(first + (last - first) ** 3 / (3 * period**2))[:, None]
            deviation = read(legs.grid, legs.quoted_at - state.elapsed, legs.strike[:, None]) * root_time
            rate = coupons.interest(state) / accrual
            option = self.volatilities.option(legs.grid, legs.sign, rate, legs.strike, deviation)
            return accrual * option * coupons.discount(state)

        return price

    @property
    def expiry(self) -> AnyArray:
        return self.legs.expiry

    def aged(self, years: Array, known_until: Array) -> Family:
        coupons = self.legs.coupons.aged(years, known_until)
        expiry = jnp.where(self.legs.expiry > known_until, self.legs.expiry - years, NEVER)
        legs = shift_times(self.legs, years, "quoted_at")._replace(coupons=coupons, expiry=expiry)
        return replace(self, size=jnp.where(coupons.ex_date > 0, self.size, 0), legs=legs)

    def at_spreads(self, spreads: AnyArray) -> Family:
        coupons = self.legs.coupons._replace(z_spread=spreads[self.owner])
        return replace(self, legs=self.legs._replace(coupons=coupons))
