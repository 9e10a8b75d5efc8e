"""Piecewise-flat forward curves, bootstrapped from quotes (Marchioro and Cintioli, section 4)."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, dot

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
    over: AnyArray | None = None
    """(pillars,): for a basis swap, the earlier curve that its spread lies over; else -1.

    The instrument then pays that curve's floating rate too, and both curves discount it.
    """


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
    over: Array | None


def factor_levels(curves: Curves | None, market: Array) -> Array:
    """(factors,): the market with each curve quote replaced by its pillar's forward rate.

    A quote that no forward rate can match gives NaN, at its pillar and those after it.
    """
    if curves is None:
        return market
    count = len(curves.times)
    return jnp.concatenate([market[:-count], forward_rates(curves, market[-count:])])


def forward_rates(curves: Curves, quotes: Array, count: Array | None = None) -> Array:
    """(pillars,): the rates that match the quotes. With a `count`, the later pillars are padding, and get zero."""
    amounts = _cash_flows(curves, quotes)
    numbers = jnp.arange(len(quotes))
    pillars = _Pillar(
        numbers, curves.owner, curves.first, curves.start, curves.times, amounts, curves.swaps, curves.over
    )

    def with_pillar(forwards: Array, pillar: _Pillar) -> tuple[Array, None]:
        solve = partial(_solve_pillar, curves, forwards, pillar)
        if count is None:
            rate = solve()
        else:
            rate = jax.lax.cond(pillar.number < count, solve, lambda: jnp.zeros((), quotes.dtype))
        return jnp.where(numbers == pillar.number, rate, forwards), None

    forwards, _ = jax.lax.scan(with_pillar, jnp.zeros_like(quotes), pillars)
    return forwards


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


def _solve_pillar(curves: Curves, forwards: Array, pillar: _Pillar) -> Array:
    """The pillar's forward rate. In the (pillars,) `forwards`, it and those after it are still zero."""

    def growth(curve: Array, times: Array) -> Array:
        """The integral until `times` of the forward rates that are known so far."""
        exposure = jnp.clip(times[:, None], curves.first[None], curves.last[None]) - curves.first[None]
        return dot(exposure, jnp.where(curves.owner == curve, forwards, 0))

    def on_own_curve() -> tuple[Array, Array]:
        """The values and spans of the equation of `_matching_rate`."""
        known = growth(pillar.curve, jnp.append(pillar.times, pillar.start))
        amounts = pillar.amounts
        if pillar.over is not None:
            beneath = growth(pillar.over, jnp.append(pillar.start, jnp.maximum(pillar.times, pillar.start)))
            amounts = (amounts + jnp.expm1(jnp.diff(beneath))) * jnp.exp(beneath[0] - beneath[1:])
        values = amounts * jnp.exp(known[-1] - known[:-1])
        return values, jnp.maximum(pillar.times - jnp.maximum(pillar.first, pillar.start), 0)

    swap = pillar.swap
    if swap is None:
        return _matching_rate(*on_own_curve())

    def on_two_curves() -> tuple[Array, Array]:
        """The floating coupons, each with its notional added, must be worth the fixed ones and those notionals."""
        periods = len(swap.resets) - 1
        discounts = jnp.exp(-growth(swap.discount, jnp.concatenate([swap.resets[1:], pillar.times])))
        fixed_coupons = pillar.amounts - _is_last(len(pillar.amounts))
        owed = (jnp.concatenate([jnp.ones_like(swap.resets[1:]), fixed_coupons]) * discounts).sum()
        floating = discounts[:periods] * jnp.exp(jnp.diff(growth(pillar.curve, swap.resets)))
        return floating / owed, -jnp.diff(jnp.maximum(swap.resets - pillar.first, 0))

    def at_one_length(equation: Callable[[], tuple[Array, Array]]) -> list[Array]:
        length = max(len(pillar.times), len(swap.resets) - 1)
        return [jnp.pad(terms, (0, length - len(terms))) for terms in equation()]

    branches = (partial(at_one_length, on_two_curves), partial(at_one_length, on_own_curve))
    return _matching_rate(*jax.lax.cond(swap.discount >= 0, *branches))


@jax.custom_jvp
def _matching_rate(values: Array, spans: Array) -> Array:
    """The rate f at which sum(values * exp(-f * spans)) is 1, or NaN if there is none."""
    target = 1 - jnp.where(spans != 0, 0, values).sum()
    rate_dependent = jnp.where(spans != 0, values, 0)
    tolerance = 1e3 * jnp.finfo(target.dtype).eps

    def is_unfinished(carry: tuple[Array, Array, Array]) -> Array:
        _, miss, steps = carry
        return (jnp.abs(miss) >= tolerance) & (steps < _NEWTON_STEPS)

    def newton(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        rate, _, steps = carry
        terms = rate_dependent * jnp.exp(-rate * spans)
        # The equation is nearly linear in logarithms, so a few steps do at any level of rates.
        miss = jnp.log(terms.sum() / target)
        return rate + miss * terms.sum() / (terms * spans).sum(), miss, steps + 1

    start = (jnp.zeros_like(target), jnp.ones_like(target), jnp.zeros((), jnp.int32))
    rate, miss, _ = jax.lax.while_loop(is_unfinished, newton, start)
    return jnp.where(jnp.abs(miss) < tolerance, rate, jnp.nan)


@_matching_rate.defjvp
def _matching_rate_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    values, spans = primals
    d_values, d_spans = tangents
    rate = _matching_rate(values, spans)
    decay = jnp.exp(-rate * spans)
    return rate, (decay * (d_values - values * rate * d_spans)).sum() / (decay * values * spans).sum()
