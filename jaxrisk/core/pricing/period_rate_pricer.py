"""Contracts on the floating rate of one period: forward rate agreements, and futures on overnight rates."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.pricing.floating_coupon_pricer import Coupons
from jaxrisk.core.pricing.forward_pricer import Margined
from jaxrisk.core.pricing.instrument_family import Family, LegPricer
from jaxrisk.core.pricing.market_state import MarketState


@dataclass(frozen=True)
class _OnOnePeriod(Family):
    """Its legs have a field `coupons`."""

    @property
    def expiry(self) -> AnyArray:
        return self.legs.coupons.payment

    def aged(self, years: Array, known_until: Array) -> Family:
        coupons = self.legs.coupons.aged(years, known_until)
        size = jnp.where(coupons.ex_date > 0, self.size, 0)
        return replace(self, size=size, legs=self.legs._replace(coupons=coupons))


class AgreementLegs(NamedTuple):
    coupons: Coupons
    """They are paid at the start of their periods."""
    fixed_interest: AnyArray


@register_dataclass
@dataclass(frozen=True)
class RateAgreements(_OnOnePeriod):
    """Each pays its floating interest less its fixed, discounted over the period at the floating rate."""

    def pricer(self, state: MarketState) -> LegPricer:
        def price(legs: AgreementLegs) -> Array:
            interest = legs.coupons.interest(state)
            return (interest - legs.fixed_interest[:, None]) / (1 + interest) * legs.coupons.discount(state)

        return price


class OvernightFutureLegs(NamedTuple):
    coupons: Coupons
    reference: AnyArray


@register_dataclass
@dataclass(frozen=True)
class OvernightFutures(Margined, _OnOnePeriod):
    """Each leg is the interest of its whole period, of which only the days to come follow the curve."""

    def pricer(self, state: MarketState) -> LegPricer:
        return lambda legs: legs.coupons.interest(state) - legs.reference[:, None]
