"""American options, from the integral equation of the exercise boundary (Andersen, Lake and Offengenden, 2016).

No node depends on where the spot or the strike lies, so gradients are smooth. A call is priced as the put with
spot and strike, and rate and yield, exchanged. Time is in units of the option's life.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.arrays import safe_sqrt, weighted_sum
from jaxrisk.core.numerics.normal import normal_cdf
from jaxrisk.core.pricing.family import LegPricer
from jaxrisk.core.pricing.options import OptionLegs, european_price
from jaxrisk.core.pricing.state import MarketState
from jaxrisk.core.pricing.underlyings import OnUnderlyings

_NODES, _POINTS, _FINAL_POINTS, _ITERATIONS = 6, 6, 24, 6
_STEPS = 101
_LEAST_DEVIATION = 1e-4


class _Put(NamedTuple):
    """With a strike of 1. The rate, the yield and the deviation are over its whole life."""

    log_spot: Array
    rate: Array
    dividend: Array
    deviation: Array


@register_dataclass
@dataclass(frozen=True)
class AmericanOptions(OnUnderlyings):
    """Rate, yield and volatility are constant over an option's life, at their averages to its expiry."""

    @property
    def width(self) -> int:
        return _NODES * _POINTS

    def pricer(self, state: MarketState) -> LegPricer:
        read = self.underlyings.reader(state)

        def price(legs: OptionLegs) -> Array:
            seen, sign, strike = read(legs.terms), legs.sign[:, None], legs.terms.strike[:, None]
            rate, dividend, call = -seen.log_discount, 0.0 if seen.log_carry is None else -seen.log_carry, sign > 0
            terms = (
                sign * (jnp.log(strike) - seen.log_spot),
                jnp.where(call, dividend, rate),
                jnp.where(call, rate, dividend),
                jnp.maximum(seen.deviation, _LEAST_DEVIATION),
            )
            put = _Put(*jax.lax.optimization_barrier(jnp.broadcast_arrays(*terms)))
            premium, exercised = _premium(put)
            if seen.log_carry is not None:
                twice = (put.dividend < put.rate) & (put.rate < 0)
                premium += jax.lax.cond(twice.any(), _lattice_premium, lambda _: jnp.zeros_like(premium), put) * twice
            held = european_price(legs, seen) + jnp.where(call, seen.spot, strike) * premium
            payoff = sign * (seen.spot - strike)
            return jnp.where(exercised | (held < payoff), payoff, held)

        return price


def _premium(put: _Put) -> tuple[Array, Array]:
    """The worth of the right to exercise early, and whether to do so now, where there is one boundary."""
    early = (put.rate > 0) | ((put.rate == 0) & (put.dividend < 0))
    rate, dividend, deviation = jnp.where(early, put.rate, 0.05), jnp.where(early, put.dividend, 0), put.deviation
    log_limit = jnp.log(jnp.where(dividend > rate, rate, 1) / jnp.where(dividend > rate, dividend, 1))
    (times, inner, final), dtype, inverse = _quadratures(), rate.dtype, 1 / deviation

    def tails(rule: _Rule, log_spot: Array, depths: Array, side: int) -> tuple[Array, Array]:
        """Integrals of interest and dividends over the paths above the boundary (`side` 1) or below it."""
        ahead, weight = (jnp.asarray(each, dtype) for each in rule[:2])
        squares = jnp.tensordot(jnp.asarray(rule.interpolation, dtype), depths**2, 1, precision="highest")
        ahead, root = ahead[..., None, None], jnp.sqrt(ahead)[..., None, None]
        spread = deviation[None, None] * root
        middle = ((log_spot - log_limit[None])[:, None] + safe_sqrt(squares)) * (inverse[None, None] / root)
        middle += ((rate - dividend) * inverse)[None, None] * root
        cash, asset = (
            weighted_sum(weight, normal_cdf(side * (middle + half * spread), -paid[None, None] * ahead))
            for half, paid in ((-0.5, rate), (0.5, dividend))
        )
        return rate[None] * cash, dividend[None] * asset

    time = jnp.asarray(times, dtype)[:, None, None]
    spread = deviation[None] * jnp.sqrt(time)

    def improve(depths: Array, _: None) -> tuple[Array, None]:
        """`depths` are the logs of the boundary's limit at expiry over the boundary."""
        log_boundary = log_limit[None] - depths
        cash, asset = tails(inner, log_boundary, depths, 1)
        middle = (log_boundary + (rate - dividend)[None] * time) / spread
        cash += normal_cdf(middle - spread / 2, -rate[None] * time)
        asset += normal_cdf(middle + spread / 2, -dividend[None] * time)
        return jnp.maximum(log_limit[None] - jnp.log(jnp.maximum(cash, 1e-15) / jnp.maximum(asset, 1e-15)), 0), None

    # The first guess goes from the limit at expiry towards the boundary of a put that never expires.
    drift = (rate - dividend) / deviation**2 - 0.5
    power = drift + jnp.sqrt(drift**2 + 2 * rate / deviation**2 + 1e-12)
    deepest = jnp.maximum(log_limit + jnp.log1p(1 / jnp.maximum(power, 1e-6)), 1e-9)[None]
    guess = -deepest * jnp.expm1(-2 * spread / deepest)
    depths = jax.lax.scan(improve, guess, length=_ITERATIONS)[0]
    cash, asset = tails(final, put.log_spot[None], depths, -1)
    premium = cash[0] - jnp.exp(put.log_spot) * asset[0]
    return jnp.where(early, premium, 0), early & (put.log_spot <= log_limit - depths[-1])


class _Rule(NamedTuple):
    ahead: np.ndarray
    """(integrals, points): how far each point lies beyond the integral's own time."""
    weight: np.ndarray
    interpolation: np.ndarray
    """(integrals, points, nodes): gives the squared depth of the boundary at each point."""


@cache
def _quadratures() -> tuple[np.ndarray, _Rule, _Rule]:
    """The times to expiry of the boundary's nodes, the rule of their integrals, and that of the price's."""
    roots = (1 - np.cos(np.pi * np.arange(_NODES + 1) / _NODES)) / 2
    basis = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * roots - 1, _NODES))[:, 1:]  # no depth at expiry

    def rule(roots: np.ndarray, count: int) -> _Rule:
        # Time goes as a squared sine, which removes the square roots at both ends of the integrand.
        points, weights = np.polynomial.legendre.leggauss(count)
        angle, root = np.pi * (points + 1) / 4, roots[:, None]
        at = np.polynomial.chebyshev.chebvander(2 * root * np.cos(angle) - 1, _NODES) @ basis
        return _Rule((root * np.sin(angle)) ** 2, root**2 * np.sin(2 * angle) * weights * np.pi / 4, at)

    return roots[1:] ** 2, rule(roots[1:], _POINTS), rule(roots[-1:], _FINAL_POINTS)


def _lattice_premium(put: _Put) -> Array:
    """The same where the yield is below a negative rate, which gives two boundaries and a small premium.

    On a binomial lattice, it gathers what early exercise gains at each node over the European price there.
    """
    step, growth = put.deviation / _STEPS**0.5, (put.rate - put.dividend) / _STEPS
    centre, discount = growth - jnp.log(jnp.cosh(step)), jnp.exp(-put.rate / _STEPS) / 2
    ups = 2 * jnp.arange(_STEPS + 1, dtype=step.dtype)[:, None, None] - _STEPS
    spots = jnp.exp((put.log_spot + _STEPS * centre)[None] + ups * step[None])
    back = jnp.exp(step - centre)[None]

    def earlier(carry: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
        values, spots = carry[0], carry[1] * back
        values = discount[None, None] * (values + jnp.roll(values, -1, axis=1))
        return (values.at[0].max(1 - spots), spots), None

    american, european = jax.lax.scan(earlier, (jnp.stack([jnp.maximum(1 - spots, 0)] * 2), spots), length=_STEPS)[0][0]
    return american[0] - european[0]
