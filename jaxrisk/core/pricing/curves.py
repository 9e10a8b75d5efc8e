"""Piecewise-flat forward curves, bootstrapped from quotes (Marchioro and Cintioli, section 4)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.arrays import AnyArray

_NEWTON_STEPS = 12


class Curves(NamedTuple):
    """The instruments behind every curve's quotes, padded to one shape. Times are years from today.

    The instrument of a pillar costs 1 today, and pays its quote times `accruals` at `times`, and 1
    at the pillar's end. The pillar's forward rate applies from its start to the next pillar's start.
    """

    factor: AnyArray
    """(curves, pillars): each quote's place in the market. Padding points past the market's end."""
    start: AnyArray
    """(curves, pillars)"""
    end: AnyArray
    """(curves, pillars)"""
    continuous: AnyArray
    """(curves, pillars): true where the quote is a continuously compounded zero rate, with no coupons."""
    times: AnyArray
    """(curves, pillars, coupons)"""
    accruals: AnyArray
    """(curves, pillars, coupons), zero in the padding."""


def factor_levels(curves: Curves | None, market: Array) -> Array:
    """(factors,): the market with each curve quote replaced by its pillar's forward rate.

    A quote that no forward rate can match gives NaN, at its pillar and those after it.
    """
    if curves is None:
        return market
    quotes = market.at[curves.factor].get(mode="fill", fill_value=0)
    return market.at[curves.factor].set(jax.vmap(_bootstrap)(curves, quotes), mode="drop")


def _bootstrap(curve: Curves, quotes: Array) -> Array:
    """(pillars,): the forward rates of one curve, solved from the shortest pillar outwards."""
    widths = curve.end - curve.start

    def solve_pillar(forwards: Array, pillar: tuple[Array, Curves, Array]) -> tuple[Array, None]:
        index, terms, quote = pillar
        times = jnp.append(terms.times, terms.end)
        amounts = jnp.append(quote * terms.accruals, jnp.exp(terms.continuous * quote * terms.end))
        exposure = jnp.clip(times[:, None] - curve.start[None, :], 0, widths[None, :])
        values = amounts * jnp.exp(-(exposure * forwards[None, :]).sum(axis=1))
        forward = _matching_rate(values, jnp.maximum(times - terms.start, 0))
        return forwards.at[index].set(forward), None

    pillars = (jnp.arange(quotes.size), curve, quotes)
    return jax.lax.scan(solve_pillar, jnp.zeros_like(quotes), pillars)[0]


@jax.custom_jvp
def _matching_rate(values: Array, spans: Array) -> Array:
    """The rate f at which sum(values * exp(-f * spans)) is 1, or NaN if there is none."""
    target = 1 - jnp.where(spans > 0, 0, values).sum()
    unsettled = jnp.where(spans > 0, values, 0)

    def newton(_: int, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        terms = unsettled * jnp.exp(-carry[0] * spans)
        # The equation is nearly linear in logarithms, so a few steps do at any level of rates.
        miss = jnp.log(terms.sum() / target)
        return carry[0] + miss * terms.sum() / (terms * spans).sum(), miss

    zero = jnp.zeros_like(target)
    rate, miss = jax.lax.fori_loop(0, _NEWTON_STEPS, newton, (zero, zero))
    return jnp.where(jnp.abs(miss) < 1e3 * jnp.finfo(rate.dtype).eps, rate, jnp.nan)


@_matching_rate.defjvp
def _matching_rate_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    (values, spans), (d_values, d_spans) = primals, tangents
    rate = _matching_rate(values, spans)
    decay = jnp.exp(-rate * spans)
    return rate, (decay * (d_values - values * rate * d_spans)).sum() / (decay * values * spans).sum()
