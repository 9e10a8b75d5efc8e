"""Calls and puts on a price that is lognormal between cash dividends, and drops by each of them.

Values are rolled back from expiry on a trinomial grid, discounted to the pricing date. A node stands for a price with
its drift taken out, which is a martingale between dividends. The nodes lie at fixed ratios to the strike, and the spot
only picks a place between them. So delta and gamma are smooth, though exercise puts kinks into the values.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.pricing.american_pricer import any_in_batch
from jaxrisk.core.pricing.backward_induction import larger
from jaxrisk.core.pricing.instrument_family import LegPricer
from jaxrisk.core.pricing.market_state import MarketState
from jaxrisk.core.pricing.underlying_market import MarketInputs, OnUnderlyings, Terms

_SPANS = 24
_STEPS = 8
"""In each span."""
_NODES = 73
_MIDDLE = _NODES // 2
_SPACING = (3 / (_SPANS * _STEPS)) ** 0.5
"""In deviations of the log price at expiry. At this spacing, a step has a normal's fourth moment too."""
_LEAST_DEVIATION = 1e-4
_FORBIDDEN = -1e30
"""The gain from an exercise that is not allowed."""
_LEAST_SHARE = 1e-3
"""Of the price. So much is left of it where the dividends would take it all."""


class DividendLegs(NamedTuple):
    terms: Terms
    sign: AnyArray
    """1 for a call, and -1 for a put."""
    is_american: AnyArray
    ex_dates: AnyArray
    """(legs, dividends), ascending."""
    dividends: AnyArray
    """(legs, dividends), and zero in the padding, which comes first."""
    just_paid: AnyArray
    """(legs,): in the outcome of a backtest, what has gone ex since the valuation date, and is in the price."""


@register_dataclass
@dataclass(frozen=True)
class DividendOptions(OnUnderlyings):
    """A dividend that falls before the horizon is taken off the scenario's price."""

    @property
    def width(self) -> int:
        return _SPANS * _STEPS

    def pricer(self, state: MarketState) -> LegPricer:
        read = self.underlyings.reader(state)
        read_carry = jax.vmap(self.underlyings.carry_reader(state), (None, 0))

        def price(legs: DividendLegs) -> Array:
            market = read(legs.terms)
            waits = state.time_to(legs.ex_dates)
            paid = jnp.where(waits == 0, legs.dividends, 0).sum(axis=1, keepdims=True)
            spot = jnp.maximum(market.spot - paid, _LEAST_SHARE * market.spot)
            times, dividends = _dates(market.time, waits, jnp.where(waits > 0, legs.dividends, 0))
            log_discounts, log_carries = read_carry(legs.terms, state.elapsed + times)
            dates = _Dates(times[..., None], dividends[..., None], log_discounts, log_carries)
            held = _roll_back(legs, market, spot, dates)
            return _with_exercise(legs, market, spot, held)

        return price

    def aged_legs(self, years: Array, known_until: Array) -> DividendLegs:
        """A dividend that has gone ex is already in the market's price."""
        dividends = jnp.where(self.legs.ex_dates > known_until, self.legs.dividends, 0)
        just_paid = jnp.where(self.legs.ex_dates > years, self.legs.dividends - dividends, 0).sum(axis=1)
        return self.legs._replace(ex_dates=self.legs.ex_dates - years, dividends=dividends, just_paid=just_paid)


class _Dates(NamedTuple):
    """(dates, legs, 1 or scenarios), from the pricing date to expiry."""

    time: Array
    dividend: Array
    log_discount: Array
    log_carry: Array


class _Span(NamedTuple):
    """From one date to the next. Each field is (legs, 1 or scenarios), and a pair holds for those two dates."""

    start: Array
    variance: Array
    """Of the log price."""
    log_discounts: tuple[Array, Array]
    log_carries: tuple[Array, Array]
    middles: tuple[Array, Array]
    """The nodes from the strike to the middle of the grid, after each date's dividend."""
    dividend: Array
    """That of the later date, as a multiple of the price at the strike's node."""


class _Exercise(NamedTuple):
    """What it gains, discounted. Each field is (legs, scenarios)."""

    shares: Array
    cash: Array

    def value(self, prices: Array) -> Array:
        return prices * self.shares[:, None] + self.cash[:, None]


def _dates(life: Array, waits: Array, dividends: Array) -> tuple[Array, Array]:
    """(dates, legs): equal spans of the (legs, 1) `life` with the ex-dates among them, and the dividend on each."""
    regular = life * jnp.linspace(0, 1, _SPANS + 1, dtype=life.dtype)[None]
    is_later = regular[:, :, None] > waits[:, None]
    place_of_regular = jnp.arange(_SPANS + 1)[None] + is_later.sum(axis=2)
    place_of_dividend = jnp.arange(waits.shape[1])[None] + (~is_later).sum(axis=1)
    leg = jnp.arange(len(life))[:, None]
    empty = jnp.zeros((_SPANS + 1 + waits.shape[1], len(life)), life.dtype)
    times = empty.at[place_of_regular, leg].set(regular).at[place_of_dividend, leg].set(waits)
    return times, empty.at[place_of_dividend, leg].set(dividends)


def _roll_back(legs: DividendLegs, market: MarketInputs, spot: Array, dates: _Dates) -> Array:
    """(legs, scenarios): the value of holding on, at a `spot` that has dropped by all past dividends."""
    deviation = jnp.maximum(market.deviation, _LEAST_DEVIATION)
    spacing = _SPACING * deviation
    at_strike = legs.terms.strike[:, None] * jnp.exp(-market.log_drift)
    dividends = dates.dividend * jnp.exp(dates.log_discount - dates.log_carry)
    net_spots = jnp.maximum(spot[None] - jnp.cumsum(dividends, axis=0), _LEAST_SHARE * spot[None])
    places = jnp.log(net_spots / at_strike[None]) / spacing[None]
    middles = jnp.round(places)
    shares_of_life = jnp.diff(dates.time, axis=0) / jnp.where(market.time > 0, market.time, 1)[None]
    spans = _Span(
        start=dates.time[:-1],
        variance=shares_of_life * deviation[None] ** 2,
        log_discounts=(dates.log_discount[:-1], dates.log_discount[1:]),
        log_carries=(dates.log_carry[:-1], dates.log_carry[1:]),
        middles=(middles[:-1], middles[1:]),
        dividend=dividends[1:] / at_strike[None],
    )
    grid = _Grid(legs, spacing, at_strike)
    payoffs = grid.exercise(dates.log_discount[-1], dates.log_carry[-1], is_allowed=True).value(
        grid.prices(middles[-1])
    )
    values, _ = jax.lax.scan(grid.span_back, larger(jnp.zeros_like(payoffs), payoffs), spans, reverse=True)
    return _between_nodes(values, (places[0] - middles[0])[:, None])[:, 0]


class _Grid:
    """Its tables are (legs, nodes, scenarios). `at_strike` is today's price whose forward is the strike."""

    def __init__(self, legs: DividendLegs, spacing: Array, at_strike: Array) -> None:
        self._legs = legs
        self._spacing = spacing[:, None]
        self._at_strike = at_strike

    def prices(self, middle: Array) -> Array:
        """As multiples of that at the strike's node."""
        offsets = jnp.arange(-_MIDDLE, _MIDDLE + 1, dtype=middle.dtype)[None, :, None]
        return jnp.exp((middle[:, None] + offsets) * self._spacing)

    def exercise(self, log_discount: Array, log_carry: Array, is_allowed: Array | bool) -> _Exercise:
        sign = jnp.where(is_allowed, self._legs.sign[:, None], 0)
        shares = sign * self._at_strike * jnp.exp(log_carry)
        cash = -sign * self._legs.terms.strike[:, None] * jnp.exp(log_discount)
        return _Exercise(shares, jnp.where(is_allowed, cash, _FORBIDDEN))

    def span_back(self, values: Array, span: _Span) -> tuple[Array, None]:
        """Most spans end in no dividend, and those of the padding have no length."""
        values = jax.lax.cond(any_in_batch(span.dividend > 0), self._before_dividend, _unchanged, values, span)
        return jax.lax.cond(any_in_batch(span.variance > 0), self._steps_back, _unchanged, values, span), None

    def _before_dividend(self, values: Array, span: _Span) -> Array:
        """Each node takes the value at its price less the dividend, or else that of exercise."""
        middle_before, middle_after = span.middles
        prices = self.prices(middle_before)
        dropped = jnp.maximum(prices - span.dividend[:, None], 1e-30)
        held = _between_nodes(values, jnp.log(dropped) / self._spacing - middle_after[:, None])
        exercise = self.exercise(span.log_discounts[1], span.log_carries[1], self._legs.is_american[:, None])
        return jnp.where(span.dividend[:, None] > 0, jnp.maximum(held, exercise.value(prices)), values)

    def _steps_back(self, values: Array, span: _Span) -> Array:
        """The chances give a step a lognormal's mean and variance. The outer nodes keep their values."""
        prices = self.prices(span.middles[0])
        rise = jnp.expm1(self._spacing)
        down = jnp.expm1(span.variance / _STEPS)[:, None] * (1 + rise) ** 2 / (rise**2 * (2 + rise))
        up = down / (1 + rise)

        def exercise_at(share_of_span: Array) -> _Exercise:
            ends = (span.log_discounts, span.log_carries)
            log_discount, log_carry = (start + share_of_span * (end - start) for start, end in ends)
            # Exercise on the pricing date is left to the spot, as its kink would spoil the interpolation.
            is_later = (span.start > 0) | (share_of_span * span.variance > 0)
            return self.exercise(log_discount, log_carry, self._legs.is_american[:, None] & is_later)

        def step_back(values: Array, exercise: _Exercise) -> tuple[Array, None]:
            inner = values[:, 1:-1]
            change = up * (values[:, 2:] - inner) + down * (values[:, :-2] - inner)
            held = values + jnp.pad(change, ((0, 0), (1, 1), (0, 0)))
            return jnp.maximum(held, exercise.value(prices)), None

        exercises = jax.vmap(exercise_at)(jnp.arange(_STEPS, dtype=values.dtype) / _STEPS)
        return jax.lax.scan(step_back, values, exercises, reverse=True)[0]


def _unchanged(values: Array, _: _Span) -> Array:
    return values


def _between_nodes(values: Array, from_middle: Array) -> Array:
    """The values at (legs, places, scenarios) distances from the middle node: cubic between nodes, and flat beyond."""
    place = jnp.clip(from_middle + _MIDDLE, 0, _NODES - 1)
    node = jnp.clip(jnp.floor(place), 1, _NODES - 3).astype(jnp.int32)
    x = place - node
    below, at, above, beyond = (
        jnp.take_along_axis(values, node + step, axis=1, mode="promise_in_bounds") for step in (-1, 0, 1, 2)
    )
    second_difference = above - 2 * at + below
    third_difference = beyond - 2 * above + at - second_difference
    return at + x * (above - at + (x - 1) * (second_difference / 2 + (x + 1) * third_difference / 6))


def _with_exercise(legs: DividendLegs, market: MarketInputs, spot: Array, held: Array) -> Array:
    """An American call may also have been exercised before the dividends that `spot` has dropped by."""
    sign = legs.sign[:, None]
    strike = legs.terms.strike[:, None]
    payoff = jnp.maximum(sign * (spot - strike), 0)
    held = jnp.where(market.time > 0, jnp.maximum(held, 0), payoff)
    exercised = jnp.where(sign > 0, market.spot + legs.just_paid[:, None] - strike, strike - spot)
    return jnp.where(legs.is_american[:, None] & (exercised > held), exercised, held)
