"""What every derivative on a price or an exchange rate reads from the market."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, safe_sqrt, take_rows
from jaxrisk.core.pricing.grid_interpolation import Grids
from jaxrisk.core.pricing.instrument_family import Family, shift_times
from jaxrisk.core.pricing.market_state import MarketState


class Terms(NamedTuple):
    """The terms that every such leg has. Each field is (legs,)."""

    underlying: AnyArray
    """An index into the (underlyings,) arrays of `Underlyings`."""
    expiry: AnyArray
    """An index into its (expiries,) arrays."""
    strike: AnyArray
    """It also picks the volatility on a surface, so a contract without a strike gives the price here."""
    volatility_scale: AnyArray | None = None
    """What the market's volatility is multiplied by, so that an option is worth its quoted price."""


class MarketInputs(NamedTuple):
    """The market of a block of legs on the pricing date: (legs, scenarios), or (legs, 1) where scenarios agree."""

    spot: Array
    log_spot: Array
    discount: Array
    """The discount factor to expiry."""
    log_discount: Array
    log_carry: Array | None
    """The log of the share of the spot that is left at expiry, after dividends or foreign interest."""
    time: Array
    """The years left to expiry."""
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
        """The standard deviation of the log price at expiry."""
        return self.volatility * self.root_time


class MarketChanges(NamedTuple):
    """The changes in `MarketInputs` since today, formed from the moves so that they keep their precision."""

    spot: Array
    log_discount: Array
    log_carry: Array

    def prepaid(self, before: MarketInputs, growth: Array | float = 0.0) -> Array:
        """The change in the prepaid forward, if that also grows by the log `growth`."""
        carry = 1.0 if before.log_carry is None else jnp.exp(before.log_carry)
        relative_change = jnp.expm1(self.log_carry + growth)
        return carry * (self.spot * (1 + relative_change) + before.spot * relative_change)


class Underlyings(NamedTuple):
    """Where a family finds the market of its underlyings and expiries.

    A field that no leg needs is None, and is not compiled. An index of -1 stands for none.
    """

    price_factor: AnyArray
    """(underlyings,): the place of the price in the market."""
    pair: AnyArray | None
    """(underlyings, 2): the rows among the exchange rates of the two currencies, where the price factor is -1."""
    dividend_factor: AnyArray | None
    """(underlyings,): the place of the dividend yield in the market."""
    dividend_yield: AnyArray | None
    """(underlyings,): a constant that is added to that factor."""
    volatility: AnyArray | None
    """(underlyings,): a place in the market, or with `surfaces` an index into them."""
    by_moneyness: AnyArray | None
    """(underlyings,): true where a surface's strikes are shares of the spot."""
    surfaces: Grids | None
    time: AnyArray
    """(expiries,): years from the valuation date."""
    curve: AnyArray | None
    """(expiries,): the discount curve. Where some have a basis, this and the next field are (expiries, 2)."""
    foreign_curve: AnyArray | None
    """(expiries,): the foreign curve of an exchange rate. For a futures price it is the discount curve."""

    def reader(self, state: MarketState) -> Callable[[Terms], MarketInputs]:
        """A function from the terms of a block of legs to their market in `state`."""
        spots = state.scaled(self._spots(state))
        times = state.time_to(self.time)[:, None]
        log_discounts = jnp.zeros_like(times) if self.curve is None else state.log_discount(self.curve, self.time)
        foreign = None if self.foreign_curve is None else state.log_discount(self.foreign_curve, self.time)
        by_underlying = (spots, jnp.log(spots))
        by_expiry = (jnp.exp(log_discounts), log_discounts, times, safe_sqrt(times))
        dividends = self._dividend_yields(state)
        # The barrier keeps XLA from moving these logarithms and exponentials into the loop over legs.
        by_underlying, by_expiry, dividends, foreign = jax.lax.optimization_barrier(
            (by_underlying, by_expiry, dividends, foreign)
        )
        read_volatility = self._volatility_reader(state)

        def read(terms: Terms) -> MarketInputs:
            spot, log_spot = (take_rows(table, terms.underlying) for table in by_underlying)
            discount, log_discount, time, root_time = (take_rows(table, terms.expiry) for table in by_expiry)
            log_carry = None
            if dividends is not None:
                log_carry = -take_rows(dividends, terms.underlying) * time
            if foreign is not None:
                log_foreign_discount = take_rows(foreign, terms.expiry)
                log_carry = log_foreign_discount if log_carry is None else log_carry + log_foreign_discount
            volatility = read_volatility(terms, spot, time)
            if terms.volatility_scale is not None:
                volatility *= terms.volatility_scale[:, None]
            return MarketInputs(spot, log_spot, discount, log_discount, log_carry, time, root_time, volatility)

        return read

    def carry_reader(self, state: MarketState) -> Callable[[Terms, Array], tuple[Array, Array]]:
        """A function from terms and (legs,) times to the log discount and the log carry until those times."""
        dividends = self._dividend_yields(state)

        def read(terms: Terms, time: Array) -> tuple[Array, Array]:
            log_discount = log_carry = jnp.zeros_like(time)[:, None]
            if self.curve is not None:
                log_discount = state.log_discount(take_rows(self.curve, terms.expiry), time)
            if self.foreign_curve is not None:
                log_carry = state.log_discount(take_rows(self.foreign_curve, terms.expiry), time)
            if dividends is not None:
                log_carry -= take_rows(dividends, terms.underlying) * state.time_to(time)[:, None]
            return log_discount, log_carry

        return read

    def change_reader(self, today: MarketState, state: MarketState) -> Callable[[Terms], MarketChanges]:
        """A function from the terms of a block of legs to the changes in their market from `today` to `state`."""
        spot_changes = self._spot_changes(today, state)
        discount_changes = self._discount_changes(self.curve, today, state)
        foreign_changes = self._discount_changes(self.foreign_curve, today, state)
        yields_before = self._dividend_yields(today)
        yields_after = self._dividend_yields(state)

        def read(terms: Terms) -> MarketChanges:
            log_carry = take_rows(foreign_changes, terms.expiry)
            time = take_rows(self.time, terms.expiry)[:, None]
            if yields_before is not None and yields_after is not None:
                passed = jnp.minimum(time, state.elapsed)
                before = yields_before[terms.underlying]
                after = yields_after[terms.underlying]
                log_carry += before * passed - (after - before) * (time - passed)
            spot = take_rows(spot_changes, terms.underlying)
            return MarketChanges(spot, take_rows(discount_changes, terms.expiry), log_carry)

        return read

    def _spots(self, state: MarketState) -> Array:
        prices = state.levels(jnp.maximum(self.price_factor, 0))
        if self.pair is None:
            return prices
        # From the rates that convert all values, so that a currency is one factor whatever depends on it.
        foreign = take_rows(state.exchange_rates(), self.pair[:, 0])
        domestic = take_rows(state.exchange_rates(), self.pair[:, 1])
        return jnp.where(self.price_factor[:, None] < 0, foreign / domestic, prices)

    def _spot_changes(self, today: MarketState, state: MarketState) -> Array:
        price_changes = state.moved.levels(jnp.maximum(self.price_factor, 0))
        if self.pair is None:
            return price_changes
        rates = state.exchange_rates()
        rate_changes = state.exchange_rate_changes()
        scaled_changes = rate_changes[self.pair[:, 0]] - self._spots(today) * rate_changes[self.pair[:, 1]]
        cross_changes = scaled_changes / rates[self.pair[:, 1]]
        return jnp.where(self.price_factor[:, None] < 0, cross_changes, price_changes)

    def _discount_changes(self, curve: AnyArray | None, today: MarketState, state: MarketState) -> Array:
        if curve is None:
            return jnp.zeros_like(self.time)[:, None]
        return state.discount_change(today, curve, self.time, self.time)

    def _dividend_yields(self, state: MarketState) -> Array | None:
        if self.dividend_yield is None:
            return None
        if self.dividend_factor is None:
            return self.dividend_yield[:, None]
        quoted = state.levels(jnp.maximum(self.dividend_factor, 0))
        return self.dividend_yield[:, None] + jnp.where(self.dividend_factor[:, None] < 0, 0, quoted)

    def _volatility_reader(self, state: MarketState) -> Callable[[Terms, Array, Array], Array]:
        """A function from terms, spots and times to expiry to volatilities. A negative volatility gives NaN."""
        if self.volatility is None:
            return lambda _terms, _spot, time: jnp.zeros_like(time)
        if self.surfaces is None:
            levels = state.levels(self.volatility)
            flat = jax.lax.optimization_barrier(jnp.where(levels < 0, jnp.nan, levels))
            return lambda terms, _spot, _time: take_rows(flat, terms.underlying)
        interpolate = self.surfaces.volatility(state)
        surface = self.volatility

        def read(terms: Terms, spot: Array, time: Array) -> Array:
            point = terms.strike[:, None]
            if self.by_moneyness is not None:
                point /= jnp.where(take_rows(self.by_moneyness, terms.underlying)[:, None], spot, 1)
            return interpolate(take_rows(surface, terms.underlying), time[:, 0], point)

        return read


@dataclass(frozen=True)
class OnUnderlyings(Family):
    """A family of derivatives on prices or exchange rates, which end at their expiry.

    Its `legs` are a named tuple with a field `terms`, which holds `Terms`. A subclass needs the two decorators
    that `Family` shows, and writes only `pricer`:

        def pricer(self, state: MarketState) -> LegPricer:
            read = self.underlyings.reader(state)

            def price(legs: ForwardLegs) -> Array:
                market = read(legs.terms)
                return market.prepaid - legs.terms.strike[:, None] * market.discount

            return price
    """

    underlyings: Underlyings

    @property
    def expiry(self) -> AnyArray:
        return self.underlyings.time[self.legs.terms.expiry]

    def aged(self, years: Array, known_until: Array) -> Family:
        size = jnp.where(self.expiry > years, self.size, 0)
        underlyings = shift_times(self.underlyings, years, "time")
        return replace(self, size=size, underlyings=underlyings, legs=self.aged_legs(years, known_until))

    def aged_legs(self, years: Array, known_until: Array) -> object:
        """The legs of the `aged` family. Override it if they hold other dates than the expiry."""
        return self.legs
