"""Options to enter what is left of a swap, before any one of its fixed periods."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.safe_arrays import AnyArray, weighted_sum
from jaxrisk.core.pricing.american_pricer import any_in_batch
from jaxrisk.core.pricing.backward_induction import NODES, expectation, larger, martingale
from jaxrisk.core.pricing.floating_coupon_pricer import RateVolatilities
from jaxrisk.core.pricing.hull_white import HullWhite, ShortRate
from jaxrisk.core.pricing.instrument_family import Family, LegPricer, shift_times
from jaxrisk.core.pricing.market_state import MarketState

_LEAST_TIME = 1e-4


class SwapPeriods(NamedTuple):
    """(legs, periods): the fixed periods in the order of time, with any padding first."""

    is_open: AnyArray
    """False in the padding, and where the date of exercise has passed."""
    exercise: AnyArray
    payment: AnyArray
    coupon: AnyArray
    """The fixed one, on a notional of 1."""
    resets: AnyArray
    """(legs, periods, floating periods + 1): the ends of those that start in it, padded with the last."""
    float_payments: AnyArray
    """(legs, periods, floating periods)"""


class BermudanLegs(NamedTuple):
    sign: AnyArray
    """1 for the right to pay the fixed rate."""
    curve: AnyArray
    projection: AnyArray
    model: ShortRate
    periods: SwapPeriods


@register_dataclass
@dataclass(frozen=True)
class BermudanSwaptions(Family):
    """The swap and the option are rolled back together. The projection curve keeps its distance from the other."""

    volatilities: RateVolatilities | None

    @property
    def width(self) -> int:
        return NODES

    def pricer(self, state: MarketState) -> LegPricer:
        def price(legs: BermudanLegs) -> Array:
            maturity = legs.periods.payment[:, -1]
            return _roll_back(
                legs, HullWhite(legs.model.mean_reversion, self._volatility(legs, state), maturity, state)
            )

        return price

    def aged(self, years: Array, known_until: Array) -> Family:
        """A swaption that is still held was not exercised."""
        periods = shift_times(self.legs.periods, years, "exercise", "payment", "resets", "float_payments")
        periods = periods._replace(is_open=periods.is_open & (periods.exercise > 0))
        size = jnp.where(periods.is_open[:, -1], self.size, 0)
        return replace(self, size=size, legs=self.legs._replace(periods=periods))

    def _volatility(self, legs: BermudanLegs, state: MarketState) -> Array:
        """The mean of those that fit each European within it, weighted about as their vegas are."""
        if self.volatilities is None:
            return legs.model.volatility[:, None]
        periods = legs.periods
        expiries = jnp.maximum(periods.exercise - state.elapsed, _LEAST_TIME)
        starts = jnp.maximum(periods.resets[..., 0] - state.elapsed, expiries)
        ends = jnp.maximum(periods.resets[:, -1:, -1] - state.elapsed, starts + _LEAST_TIME)
        fit = partial(legs.model.fitted_volatility, self.volatilities, legs.curve, state=state)
        fitted = jax.vmap(fit, 1, 1)(expiries, starts, ends)
        weights = jnp.where(periods.is_open, (ends - starts) * jnp.sqrt(expiries), 0)
        return weighted_sum(weights, fitted) / jnp.maximum(weights.sum(axis=1, keepdims=True), _LEAST_TIME**2)


class _Values(NamedTuple):
    """(legs, nodes, scenarios), deflated, on the (legs,) dates `time`."""

    swap: Array
    option: Array
    time: Array


def _roll_back(legs: BermudanLegs, model: HullWhite) -> Array:
    def step(later: _Values, period: SwapPeriods) -> tuple[_Values, None]:
        back = partial(_back_to_exercise, legs, model)
        return jax.lax.cond(any_in_batch(period.is_open), back, lambda later, _: later, later, period), None

    nothing = jnp.zeros((len(legs.sign), NODES, model.state.size), model.maturity.dtype)
    by_period = jax.tree.map(lambda table: table.swapaxes(0, 1), legs.periods)
    first, _ = jax.lax.scan(step, _Values(nothing, nothing, model.maturity), by_period, reverse=True)
    return expectation(first.option, model.correlation(jnp.zeros_like(first.time), first.time))[:, NODES // 2]


def _back_to_exercise(legs: BermudanLegs, model: HullWhite, later: _Values, period: SwapPeriods) -> _Values:
    expected = partial(expectation, correlation=model.correlation(period.exercise, later.time))
    swap = expected(later.swap) + legs.sign[:, None, None] * _payers_period(legs, model, period)
    option = larger(expected(later.option), swap)
    is_open = period.is_open[:, None, None]
    return _Values(
        swap=jnp.where(is_open, swap, later.swap),
        option=jnp.where(is_open, option, later.option),
        time=jnp.where(period.is_open, period.exercise, later.time),
    )


def _payers_period(legs: BermudanLegs, model: HullWhite, period: SwapPeriods) -> Array:
    """(legs, nodes, scenarios): the period's floating coupons less its fixed one, on its date of exercise.

    Those coupons are the notional at their start, less that at their end, plus a little for another projection
    curve or a payment lag. That little moves as a cash flow on the mean of their starts does.
    """
    state = model.state

    def discount(time: Array) -> Array:
        return jnp.exp(-state.growth(legs.curve, jnp.broadcast_to(state.elapsed, time.shape), time))

    def floating_coupon(start: Array, end: Array, payment: Array) -> Array:
        return jnp.expm1(state.growth(legs.projection, start, end)) * discount(payment)

    def at_nodes(value: Array, time: Array) -> Array:
        return value[:, None] * martingale(model.earlier_loading(time, period.exercise))

    starts = period.resets[:, :-1]
    ends = period.resets[:, 1:]
    floating = jax.vmap(floating_coupon, 1)(starts, ends, period.float_payments).sum(axis=0)
    first = starts[:, 0]
    last = ends[:, -1]
    mean_start = first + ((starts - first[:, None]) * (ends - starts)).sum(axis=1) / jnp.maximum(last - first, 1e-6)
    rest = floating - discount(first) + discount(last)
    notionals = at_nodes(discount(first), first) - at_nodes(discount(last), last)
    fixed = at_nodes(period.coupon[:, None] * discount(period.payment), period.payment)
    return notionals + at_nodes(rest, mean_start) - fixed
