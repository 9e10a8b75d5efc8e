"""Floating coupons that one curve projects and another discounts, and the caplets and floorlets on them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.arrays import AnyArray, safe_sqrt, take_rows
from jaxrisk.core.numerics.normal import expected_excess
from jaxrisk.core.pricing.family import Family, LegPricer, earlier, on_day
from jaxrisk.core.pricing.grids import Grids
from jaxrisk.core.pricing.options import black_or_payoff
from jaxrisk.core.pricing.state import MarketState


class Coupons(NamedTuple):
    """Periods of interest on a notional of 1, each paid at its end."""

    curve: AnyArray
    projection: AnyArray
    credit: AnyArray | None
    start: AnyArray
    end: AnyArray
    first_fixing: AnyArray
    last_fixing: AnyArray
    """The same time for a term rate; the period's ends for an overnight rate that is compounded."""
    accrued: AnyArray
    """(legs, days): the log growth that is fixed, on each day from the first fixing or the valuation date on."""

    def interest(self, state: MarketState) -> Array:
        """A rate that is set before the horizon is the scenario's forward rate."""
        return jnp.expm1(self.accrued[:, :1] + self.unfixed_growth(state))

    def unfixed_growth(self, state: MarketState) -> Array:
        since = jnp.where(self.last_fixing <= 0, self.end, jnp.maximum(self.start, 0))
        return state.growth(self.projection, since, self.end)

    def discount(self, state: MarketState) -> Array:
        log_discount = state.log_discount(self.curve, self.end)
        return jnp.exp(
            log_discount if self.credit is None else log_discount + state.log_survival(self.credit, self.end)
        )

    def aged(self, years: Array) -> "Coupons":
        since = years - jnp.maximum(self.first_fixing, 0)
        accrued = jnp.where(self.first_fixing[:, None] > years, 0, on_day(self.accrued, since))
        return earlier(self, years, "start", "end", "first_fixing", "last_fixing")._replace(accrued=accrued)


@register_dataclass
@dataclass(frozen=True)
class FloatingCoupons(Family):
    def pricer(self, state: MarketState) -> LegPricer:
        return lambda legs: legs.interest(state) * legs.discount(state)

    def change_pricer(self, today: MarketState, state: MarketState) -> LegPricer:
        if self.legs.credit is not None:
            return super().change_pricer(today, state)

        def change(legs: Coupons) -> Array:
            interest, growth = (
                legs.interest(today),
                jnp.expm1(state.discount_change(today, legs.curve, legs.end, legs.end)),
            )
            more = (1 + interest) * jnp.expm1(legs.unfixed_growth(state.moved))
            return legs.discount(today) * (more * (1 + growth) + interest * growth)

        return change

    def aged(self, years: Array) -> Family:
        legs = self.legs.aged(years)
        return replace(self, size=jnp.where(legs.end > 0, self.size, 0), legs=legs)


class RateVolatilities(NamedTuple):
    """Grids of volatility with their models. Of `normal` and `shift`, one is None if no grid needs it."""

    grids: Grids
    normal: AnyArray | None
    """(grids,): true where the model is Bachelier's."""
    shift: AnyArray | None
    """(grids,): what Black's model adds to rate and strike."""

    def option(self, grid: Array, sign: Array, rate: Array, strike: Array, deviation: Array) -> Array:
        """(n, scenarios): undiscounted prices, for (n,) grids, signs and strikes."""
        sign, strike, prices = sign[:, None], strike[:, None], []
        if self.normal is not None:
            prices.append(expected_excess(sign * (rate - strike), deviation))
        if self.shift is not None:
            shift = take_rows(self.shift, grid)[:, None]
            prices.append(black_or_payoff(sign, rate + shift, strike + shift, deviation))
        return prices[0] if self.normal is None else jnp.where(self.normal[grid][:, None], prices[0], prices[-1])

    def normal_reader(self, state: MarketState) -> Callable[[Array, Array, Array, Array], Array]:
        """A function from (n,) grids, expiries and lengths, and the rates, to normal volatilities at the money."""
        read = self.grids.volatility(state)

        def normal(grid: Array, expiry: Array, length: Array, rate: Array) -> Array:
            quoted = read(grid, expiry, length[:, None])
            if self.shift is None:
                return quoted
            converted = (
                quoted * jnp.maximum(rate + self.shift[grid][:, None], 0) / (1 + quoted**2 * expiry[:, None] / 24)
            )
            return converted if self.normal is None else jnp.where(self.normal[grid][:, None], quoted, converted)

        return normal


class OptionletLegs(NamedTuple):
    coupons: Coupons
    accrual: AnyArray
    sign: AnyArray
    strike: AnyArray
    grid: AnyArray
    quoted_at: AnyArray
    """The expiry at which the grid is read: the cap's maturity, or the caplet's own fixing."""


@register_dataclass
@dataclass(frozen=True)
class Optionlets(Family):
    volatilities: RateVolatilities

    def pricer(self, state: MarketState) -> LegPricer:
        read = self.volatilities.grids.volatility(state)

        def price(legs: OptionletLegs) -> Array:
            coupons, accrual = legs.coupons, legs.accrual[:, None]
            first, last = (jnp.maximum(time - state.elapsed, 0) for time in (coupons.first_fixing, coupons.last_fixing))
            # A compounded rate's uncertainty fades through its period (Lyashenko and Mercurio, 2019).
            period = jnp.maximum(coupons.last_fixing - coupons.first_fixing, 1e-6)
            root_time = safe_sqrt(first + (last - first) ** 3 / (3 * period**2))[:, None]
            deviation = read(legs.grid, legs.quoted_at - state.elapsed, legs.strike[:, None]) * root_time
            option = self.volatilities.option(
                legs.grid, legs.sign, coupons.interest(state) / accrual, legs.strike, deviation
            )
            return accrual * option * coupons.discount(state)

        return price

    def aged(self, years: Array) -> Family:
        legs = earlier(self.legs, years, "quoted_at")._replace(coupons=self.legs.coupons.aged(years))
        return replace(self, size=jnp.where(legs.coupons.end > 0, self.size, 0), legs=legs)
