"""European options under Black-Scholes."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.arrays import AnyArray, safe_sqrt, take_rows
from jaxrisk.core.numerics.normal import FAR, scaled_tail
from jaxrisk.core.pricing.family import Family, LegPricer
from jaxrisk.core.pricing.state import MarketState


@jax.custom_jvp
def black(sign: Array, spot: Array, strike: Array, log_moneyness: Array, deviation: Array) -> Array:
    """The price of a call (`sign` 1) or put (-1), finite with its gradient at zero `deviation`.

    `strike` is discounted and `deviation` is volatility x sqrt(time). `log_moneyness` must be
    log(spot / strike): callers have it from one logarithm per factor, not one per option.
    """
    asset, cash, _ = _black_terms(sign, spot, strike, log_moneyness, deviation)
    return sign * (asset - cash)


@black.defjvp
def _black_jvp(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    sign, spot, strike = primals[:3]
    _, d_spot, d_strike, _, d_deviation = tangents
    asset, cash, bell = _black_terms(*primals)
    vega = bell / math.sqrt(2 * math.pi)
    change = sign * asset / spot * d_spot - sign * cash / strike * d_strike + vega * d_deviation
    return sign * (asset - cash), change


def _black_terms(
    sign: Array, spot: Array, strike: Array, log_moneyness: Array, deviation: Array
) -> tuple[Array, Array, Array]:
    """spot N(sign d1), strike N(sign d2), and spot exp(-d1^2 / 2), which is also strike exp(-d2^2 / 2)."""
    centre = log_moneyness / jnp.maximum(deviation, 1e-15)
    d1 = jnp.clip(sign * (centre + deviation / 2), -FAR, FAR)
    d2 = jnp.clip(sign * (centre - deviation / 2), -FAR, FAR)
    bell = spot * jnp.exp(-d1 * d1 / 2)
    tail1, tail2 = bell * scaled_tail(d1), bell * scaled_tail(d2)
    return jnp.where(d1 < 0, tail1, spot - tail1), jnp.where(d2 < 0, tail2, strike - tail2), bell


class OptionLegs(NamedTuple):
    sign: AnyArray
    strike: AnyArray
    underlying: AnyArray
    """Index into the family's `price_factor` and `volatility_factor`."""
    expiry: AnyArray
    """Index into the family's `expiry_curve` and `expiry_time`."""


@register_dataclass
@dataclass(frozen=True)
class EuropeanOptions(Family):
    """Options on a price without dividends. From expiry on, an option is worth its payoff."""

    price_factor: AnyArray
    volatility_factor: AnyArray
    expiry_curve: AnyArray
    expiry_time: AnyArray

    def pricer(self, state: MarketState) -> LegPricer:
        spot, volatility = state.levels(self.price_factor), state.levels(self.volatility_factor)
        log_discount = state.log_discount(self.expiry_curve, self.expiry_time)
        # The barrier keeps XLA from moving these logarithms and exponentials into the loop over options.
        by_underlying, by_expiry = jax.lax.optimization_barrier(
            (
                (spot, jnp.log(spot), jnp.where(volatility < 0, jnp.nan, volatility)),
                (log_discount, jnp.exp(log_discount), safe_sqrt(self.expiry_time - state.elapsed)[:, None]),
            )
        )

        def price(legs: OptionLegs) -> Array:
            spot, log_spot, volatility = (take_rows(table, legs.underlying) for table in by_underlying)
            log_discount, discount, root_time = (take_rows(table, legs.expiry) for table in by_expiry)
            log_moneyness = log_spot - log_discount - jnp.log(legs.strike)[:, None]
            strike = legs.strike[:, None] * discount
            return black(legs.sign[:, None], spot, strike, log_moneyness, volatility * root_time)

        return price

    def aged(self, years: Array) -> Family:
        left = self.expiry_time - years
        return replace(self, size=jnp.where(left[self.legs.expiry] > 0, self.size, 0), expiry_time=left)
