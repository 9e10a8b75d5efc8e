"""What every derivative on a price or an exchange rate reads from the market."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, safe_sqrt, take_rows
from jaxrisk.core.pricing.grid_interpolation import Grids
from jaxrisk.core.pricing.instrument_family import Family, earlier
from jaxrisk.core.pricing.market_state import MarketState


class Terms(NamedTuple):
    """Of one leg."""

    underlying: AnyArray
    expiry: AnyArray
    """Each is an index into the arrays of `Underlyings` that go by it."""
    strike: AnyArray


class Seen(NamedTuple):
    """The market of a block of legs on the pricing date: (legs, scenarios), or 1 where scenarios agree."""

    spot: Array
    log_spot: Array
    discount: Array
    log_discount: Array
    log_carry: Array | None
    """The log of the share of the spot that is left at expiry, after dividends or foreign interest."""
    time: Array
    root_time: Array
    volatility: Array

    @property
    def prepaid(self) -> Array:
        """What it costs now to receive the underlying at expiry."""
        return self.spot if self.log_carry is None else self.spot * jnp.exp(self.log_carry)

    @property
    def log_drift(self) -> Array:
        """log(forward / spot)"""
        return -self.log_discount if self.log_carry is None else self.log_carry - self.log_discount

    @property
    def deviation(self) -> Array:
        return self.volatility * self.root_time


class Changes(NamedTuple):
    """Since today, formed from the moves so that they keep their precision."""

    spot: Array
    log_discount: Array
    log_carry: Array

    def prepaid(self, before: Seen, growth: Array | float = 0.0) -> Array:
        """The change in the prepaid forward, if that also grows by the log `growth`."""
        carried, more = (
            1.0 if before.log_carry is None else jnp.exp(before.log_carry),
            jnp.expm1(self.log_carry + growth),
        )
        return carried * (self.spot * (1 + more) + before.spot * more)


class Underlyings(NamedTuple):
    """A part that no leg needs is None, and is not compiled. An index of -1 stands for none."""

    price_factor: AnyArray
    """(underlyings,), as are the next five."""
    pair: AnyArray | None
    """The rows among the exchange rates of the two currencies, where the price factor is -1."""
    dividend_factor: AnyArray | None
    dividend_yield: AnyArray | None
    """A constant that is added to that factor."""
    volatility: AnyArray | None
    """A place in the market, or with `surfaces` an index into them."""
    by_moneyness: AnyArray | None
    """True where a surface's strikes are shares of the spot."""
    surfaces: Grids | None
    time: AnyArray
    """(expiries,), as are the next two."""
    curve: AnyArray | None
    foreign_curve: AnyArray | None

    def reader(self, state: MarketState) -> Callable[[Terms], Seen]:
        spot, left = self._spot(state), jnp.maximum(self.time - state.elapsed, 0)[:, None]
        log_discount = jnp.zeros_like(left) if self.curve is None else state.log_discount(self.curve, self.time)
        foreign = None if self.foreign_curve is None else state.log_discount(self.foreign_curve, self.time)
        # The barrier keeps XLA from moving these logarithms and exponentials into the loop over legs.
        by_underlying, by_expiry, dividend, foreign = jax.lax.optimization_barrier(
            (
                (spot, jnp.log(spot)),
                (jnp.exp(log_discount), log_discount, left, safe_sqrt(left)),
                self._dividend(state),
                foreign,
            )
        )
        volatility = self._volatility(state)

        def read(terms: Terms) -> Seen:
            spot, log_spot = (take_rows(table, terms.underlying) for table in by_underlying)
            discount, log_discount, time, root_time = (take_rows(table, terms.expiry) for table in by_expiry)
            carry = [] if dividend is None else [-take_rows(dividend, terms.underlying) * time]
            carry += [] if foreign is None else [take_rows(foreign, terms.expiry)]
            log_carry = sum(carry[1:], carry[0]) if carry else None
            sigma = volatility(terms, spot, time)
            return Seen(spot, log_spot, discount, log_discount, log_carry, time, root_time, sigma)

        return read

    def carry_reader(self, state: MarketState) -> Callable[[Terms, Array], tuple[Array, Array]]:
        """A function from terms and (legs,) times to the log discount and the log carry until those times."""
        dividend = self._dividend(state)

        def read(terms: Terms, time: Array) -> tuple[Array, Array]:
            assert self.curve is not None, "only futures on a futures price go without a curve"
            log_discount = state.log_discount(take_rows(self.curve, terms.expiry), time)
            log_carry = jnp.zeros_like(time)[:, None]
            if self.foreign_curve is not None:
                log_carry = state.log_discount(take_rows(self.foreign_curve, terms.expiry), time)
            if dividend is not None:
                log_carry -= take_rows(dividend, terms.underlying) * jnp.maximum(time - state.elapsed, 0)[:, None]
            return log_discount, log_carry

        return read

    def change_reader(self, today: MarketState, state: MarketState) -> Callable[[Terms], Changes]:
        spot = state.moved.levels(jnp.maximum(self.price_factor, 0))
        if self.pair is not None:
            rates, moves = state.exchange_rates(), state.moved.exchange_rates().at[0].set(0)
            crossed = (moves[self.pair[:, 0]] - self._spot(today) * moves[self.pair[:, 1]]) / rates[self.pair[:, 1]]
            spot = jnp.where(self.price_factor[:, None] < 0, crossed, spot)
        discount, foreign = (
            jnp.zeros_like(self.time)[:, None]
            if curve is None
            else state.discount_change(today, curve, self.time, self.time)
            for curve in (self.curve, self.foreign_curve)
        )
        before, after = self._dividend(today), self._dividend(state)

        def read(terms: Terms) -> Changes:
            carry, time = take_rows(foreign, terms.expiry), take_rows(self.time, terms.expiry)[:, None]
            if before is not None and after is not None:
                passed, old, new = jnp.minimum(time, state.elapsed), before[terms.underlying], after[terms.underlying]
                carry += old * passed - (new - old) * (time - passed)
            return Changes(take_rows(spot, terms.underlying), take_rows(discount, terms.expiry), carry)

        return read

    def _spot(self, state: MarketState) -> Array:
        prices = state.levels(jnp.maximum(self.price_factor, 0))
        if self.pair is None:
            return prices
        # From the rates that convert all values, so that a currency is one factor whatever depends on it.
        held, quoted = (take_rows(state.exchange_rates(), self.pair[:, side]) for side in (0, 1))
        return jnp.where(self.price_factor[:, None] < 0, held / quoted, prices)

    def _dividend(self, state: MarketState) -> Array | None:
        if self.dividend_yield is None:
            return None
        if self.dividend_factor is None:
            return self.dividend_yield[:, None]
        quoted = state.levels(jnp.maximum(self.dividend_factor, 0))
        return self.dividend_yield[:, None] + jnp.where(self.dividend_factor[:, None] < 0, 0, quoted)

    def _volatility(self, state: MarketState) -> Callable[[Terms, Array, Array], Array]:
        if self.volatility is None:
            return lambda _terms, _spot, time: jnp.zeros_like(time)
        if self.surfaces is None:
            levels = state.levels(self.volatility)
            flat = jax.lax.optimization_barrier(jnp.where(levels < 0, jnp.nan, levels))
            return lambda terms, _spot, _time: take_rows(flat, terms.underlying)
        on_grid, grid = self.surfaces.volatility(state), self.volatility

        def read(terms: Terms, spot: Array, time: Array) -> Array:
            point = terms.strike[:, None]
            if self.by_moneyness is not None:
                point /= jnp.where(take_rows(self.by_moneyness, terms.underlying)[:, None], spot, 1)
            return on_grid(take_rows(grid, terms.underlying), time[:, 0], point)

        return read


@dataclass(frozen=True)
class OnUnderlyings(Family):
    """A family whose legs have `terms`, and end at their expiry."""

    underlyings: Underlyings

    @property
    def expiry(self) -> AnyArray:
        return self.underlyings.time[self.legs.terms.expiry]

    def aged(self, years: Array, seen: Array) -> Family:
        size = jnp.where(self.expiry > years, self.size, 0)
        underlyings = earlier(self.underlyings, years, "time")
        return replace(self, size=size, underlyings=underlyings, legs=self._aged_legs(years, seen))

    def _aged_legs(self, years: Array, seen: Array) -> object:
        return self.legs
