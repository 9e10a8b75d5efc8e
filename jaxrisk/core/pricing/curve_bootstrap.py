"""Piecewise-flat forward curves, bootstrapped from quotes (Marchioro and Cintioli, section 4)."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray

_NEWTON_STEPS = 12


class Curves(NamedTuple):
    """The pillars of all curves, curve by curve and shortest first. Their quotes end the market vector.

    A pillar's instrument costs 1 at its `start`, and pays its quote times `accruals` at `times`, and 1 at the
    last of them. Times are years from today.
    """

    owner: AnyArray
    """(pillars,): the curve that each pillar belongs to."""
    first: AnyArray
    """(pillars,): the time from which its forward rate applies."""
    last: AnyArray
    """(pillars,): the time until which it does; far in the future for a curve's longest pillar."""
    start: AnyArray
    """(pillars,): the spot date, or the start of a forward rate agreement."""
    zero_years: AnyArray
    """(pillars,): where the quote is a zero rate, the year fraction over which it grows the 1; else 0."""
    compounding: AnyArray
    """(pillars,): the years in each of that rate's periods; 0 if it is continuous."""
    times: AnyArray
    """(pillars, coupons), padded at the front."""
    accruals: AnyArray
    """(pillars, coupons), zero in the padding."""
    swaps: "DiscountedSwaps | None" = None


class DiscountedSwaps(NamedTuple):
    """Pillars of projection curves whose quotes are swaps that an earlier curve discounts."""

    discount: AnyArray
    """(pillars,): that curve, or -1 for any other pillar."""
    resets: AnyArray
    """(pillars, periods + 1): the ends of the floating periods, padded with their start at the front."""


class _Pillar(NamedTuple):
    """One row of `Curves`, with the cash flows that its instrument pays at `times`."""

    number: Array
    curve: Array
    first: Array
    start: Array
    times: Array
    amounts: Array
    swap: DiscountedSwaps | None


def factor_levels(curves: Curves | None, market: Array) -> Array:
    """(factors,): the market with each curve quote replaced by its pillar's forward rate.

    A quote that no forward rate can match gives NaN, at its pillar and those after it.
    """
    if curves is None:
        return market
    count = len(curves.times)
    quotes = market[-count:]
    amounts = _cash_flows(curves, quotes)
    pillars = _Pillar(jnp.arange(count), curves.owner, curves.first, curves.start, curves.times, amounts, curves.swaps)
    other_factors = market[:-count]
    forwards, _ = jax.lax.scan(partial(_solve_pillar, curves), jnp.zeros_like(quotes), pillars)
    return jnp.concatenate([other_factors, forwards])


@jax.jit
def factor_levels_by_row(curves: Curves, markets: Array) -> Array:
    """`factor_levels` for each row of (dates or scenarios, factors) `markets`."""
    return jax.vmap(factor_levels, in_axes=(None, 0))(curves, markets)


def _cash_flows(curves: Curves, quotes: Array) -> Array:
    """(pillars, coupons): what each pillar's instrument pays at its `times`."""
    period = jnp.where(curves.compounding > 0, curves.compounding, 1)
    continuous_rate = jnp.where(curves.compounding > 0, jnp.log1p(quotes * curves.compounding) / period, quotes)
    principal = jnp.exp(continuous_rate * curves.zero_years)
    return quotes[:, None] * curves.accruals + principal[:, None] * _is_last(curves.times.shape[1])[None]


def _is_last(count: int) -> Array:
    return jnp.arange(count) == count - 1


def _solve_pillar(curves: Curves, forwards: Array, pillar: _Pillar) -> tuple[Array, None]:
    """The (pillars,) forward rates with this pillar's filled in. It and those after it are zero until then."""

    def growth(curve: Array, times: Array) -> Array:
        """The integral until `times` of the forward rates that are known so far."""
        exposure = jnp.clip(times[:, None], curves.first[None], curves.last[None]) - curves.first[None]
        return (exposure * jnp.where(curves.owner == curve, forwards, 0)[None]).sum(axis=1)

    known = growth(pillar.curve, jnp.append(pillar.times, pillar.start))
    values = pillar.amounts * jnp.exp(known[-1] - known[:-1])
    spans = jnp.maximum(pillar.times - jnp.maximum(pillar.first, pillar.start), 0)
    swap = pillar.swap
    if swap is not None:
        # The floating coupons, each with its notional added, must be worth the fixed ones and those notionals.
        is_dual_curve = swap.discount >= 0
        discounts = jnp.exp(-growth(swap.discount, swap.resets[1:]))
        fixed_coupons = pillar.amounts - _is_last(len(pillar.amounts))
        fixed_leg = (fixed_coupons * jnp.exp(-growth(swap.discount, pillar.times))).sum()
        floating = discounts * jnp.exp(jnp.diff(growth(pillar.curve, swap.resets)))
        floating /= jnp.where(is_dual_curve, fixed_leg + discounts.sum(), 1)
        values = jnp.concatenate([jnp.where(is_dual_curve, 0, values), jnp.where(is_dual_curve, floating, 0)])
        spans = jnp.concatenate([spans, -jnp.diff(jnp.maximum(swap.resets - pillar.first, 0))])
    return jnp.where(jnp.arange(len(forwards)) == pillar.number, _matching_rate(values, spans), forwards), None


@jax.custom_jvp
def _matching_rate(values: Array, spans: Array) -> Array:
    """The rate f at which sum(values * exp(-f * spans)) is 1, or NaN if there is none."""
    target = 1 - jnp.where(spans != 0, 0, values).sum()
    rate_dependent = jnp.where(spans != 0, values, 0)

    def newton(_step: int, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        rate, _ = carry
        terms = rate_dependent * jnp.exp(-rate * spans)
        # The equation is nearly linear in logarithms, so a few steps do at any level of rates.
        miss = jnp.log(terms.sum() / target)
        return rate + miss * terms.sum() / (terms * spans).sum(), miss

    zero = jnp.zeros_like(target)
    rate, miss = jax.lax.fori_loop(0, _NEWTON_STEPS, newton, (zero, zero))
    return jnp.where(jnp.abs(miss) < 1e3 * jnp.finfo(rate.dtype).eps, rate, jnp.nan)


@_matching_rate.defjvp
def _matching_rate_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    values, spans = primals
    d_values, d_spans = tangents
    rate = _matching_rate(values, spans)
    decay = jnp.exp(-rate * spans)
    return rate, (decay * (d_values - values * rate * d_spans)).sum() / (decay * values * spans).sum()
