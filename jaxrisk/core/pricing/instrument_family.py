"""What an instrument family provides, and the loops that price any family."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, dot, take_rows
from jaxrisk.core.pricing.market_state import DAY, MarketState

LegPricer: TypeAlias = Callable[[Any], Array]
Legs = TypeVar("Legs")

NEVER = 1e4
"""A time, in years, that no horizon reaches."""
_BLOCK_ELEMENTS = 131_072  # legs x scenarios priced at once: stays in cache, yet is worth two threads


@dataclass(frozen=True)
class Family(ABC):
    """Instruments of one kind as a struct of arrays. A position owns one or more legs of it."""

    owner: AnyArray
    """(legs,): the position that each leg belongs to."""
    currency: AnyArray
    """(legs,): the currency that each leg is priced in."""
    size: AnyArray
    """(legs,): how many of the leg one unit of the position holds."""
    legs: Any
    """A pytree of (legs, ...) arrays: the terms that the pricer needs."""

    @abstractmethod
    def pricer(self, state: MarketState) -> LegPricer:
        """A function from a block of `legs` to their (block, scenarios) prices in their own currency.

        A price includes the cash paid between the valuation date and the pricing date.
        Work that legs share, such as a logarithm per factor, belongs outside the function.
        """

    def change_pricer(self, today: MarketState, state: MarketState) -> LegPricer:
        """Likewise for the change in price since `today`, which single precision uses.

        A difference of prices keeps their rounding errors, so families that serve as hedges form it from the moves.
        """
        before, after = self.pricer(today), self.pricer(state)
        return lambda legs: after(legs) - before(legs)

    def held(self, quantities: Array, currencies: int, factors: int, horizon: Array) -> "Family":
        """A family whose sizes are the book's holdings, for today and the `horizon`. It may net its legs into fewer."""
        return replace(self, size=self.size * take_rows(quantities, self.owner))

    def aged(self, years: Array, seen: Array) -> "Family":
        """The same instruments, valued `years` later. Those that have ended by then get size zero.

        Fixings, index levels and touched barriers are known up to `seen`, which is `years` for a forecast, and
        the next market date for an outcome.
        """
        return self

    def at_spreads(self, spreads: AnyArray) -> "Family":
        """The same, discounted at (positions,) spreads over the curve. Only the families of bonds have one."""
        return replace(self, legs=self.legs._replace(z_spread=spreads[self.owner]))

    @property
    def expiry(self) -> AnyArray | None:
        """(legs,): the time from which the market no longer moves each, if they have one."""
        return None

    def settled(self, state: MarketState) -> "Family":
        """The same once margin has been paid on `state`, which has one scenario. Futures are then worth nothing."""
        return self

    @property
    def width(self) -> int:
        """The numbers that the pricer holds at once for one leg in one scenario, where those are many."""
        return 1


def total_value(family: Family, state: MarketState, today: MarketState | None = None) -> Array:
    """(scenarios,): the base-currency value of all legs, or its change since `today`."""

    def add(total: Array, _: Array, size: Array, prices: Array) -> Array:
        return total + dot(size, prices)

    return _fold(family, state, today, add, jnp.zeros(state.size, state.today.dtype))


def add_unit_values(values: Array, family: Family, state: MarketState, today: MarketState | None = None) -> Array:
    """`values`, (positions, scenarios), plus the same for one unit of each position."""

    def add(total: Array, owner: Array, size: Array, prices: Array) -> Array:
        return total.at[owner].add(size[:, None] * prices, mode="promise_in_bounds")

    return _fold(family, state, today, add, values)


def _in_base(family: Family, state: MarketState, today: MarketState | None) -> Callable[[Array, Any], Array]:
    rates = state.exchange_rates()
    if today is None:
        price = family.pricer(state)
        return lambda currency, legs: price(legs) * take_rows(rates, currency)
    change, before, moves = (
        family.change_pricer(today, state),
        family.pricer(today),
        state.moved.exchange_rates().at[0].set(0),
    )
    return lambda currency, legs: change(legs) * take_rows(rates, currency) + before(legs) * take_rows(moves, currency)


def _fold(
    family: Family, state: MarketState, today: MarketState | None, add: Callable[..., Array], start: Array
) -> Array:
    """A leg that expires before the horizon is priced on the moves up to its expiry."""
    if state.path is None or family.expiry is None:
        return _fold_legs(family, state, today, add, start)
    # Half a day keeps rounding from carrying an expiry past its stop.
    stop_of_leg = (family.expiry[:, None] > state.path.times[None] + DAY / 2).sum(axis=1)
    stop_of_leg = jnp.where(family.expiry < state.elapsed - DAY / 2, stop_of_leg, len(state.path.times))
    moves = jnp.concatenate([state.path.moves.swapaxes(0, 1), state.moves[None]])

    def add_stop(total: Array, stop: tuple[Array, Array]) -> tuple[Array, None]:
        number, own_moves = stop
        return _fold_legs(family, state._replace(moves=own_moves), today, add, total, stop_of_leg == number), None

    return jax.lax.scan(add_stop, start, (jnp.arange(len(moves)), moves))[0]


def _fold_legs(
    family: Family,
    state: MarketState,
    today: MarketState | None,
    add: Callable[..., Array],
    start: Array,
    wanted: Array | None = None,
) -> Array:
    """Over all legs, or those that are `wanted`. A block without any of those is not priced."""
    value = _in_base(family, state, today)

    def step(total: Array, block: tuple[Any, ...]) -> tuple[Array, None]:
        size, wanted, owner, currency, legs = block
        if wanted is None:
            return add(total, owner, size, value(currency, legs)), None
        size = jnp.where(wanted, size, 0)
        return jax.lax.cond(wanted.any(), lambda: add(total, owner, size, value(currency, legs)), lambda: total), None

    count = family.size.shape[0]
    terms = (wanted, family.owner, family.currency, family.legs)
    blocks = -(-count * state.size * family.width // _BLOCK_ELEMENTS)
    if blocks <= 1:
        return step(start, (family.size, *terms))[0]
    length = -(-count // blocks)

    def split(array: Array, mode: str) -> Array:
        padded = jnp.pad(array, [(0, -count % length)] + [(0, 0)] * (array.ndim - 1), mode)
        return padded.reshape(-1, length, *array.shape[1:])

    # The padding repeats the last leg at size zero, so it is finite wherever the book is.
    padded = (split(family.size, "constant"), *jax.tree.map(lambda array: split(array, "edge"), terms))
    # A gradient would otherwise keep every step of every wide leg.
    return jax.lax.scan(step if family.width == 1 else jax.checkpoint(step), start, padded)[0]


def earlier(legs: Legs, years: Array, *times: str) -> Legs:
    """A named tuple with `years` taken off its fields called `times`."""
    return legs._replace(**{name: getattr(legs, name) - years for name in times})  # type: ignore[attr-defined]


def on_day(table: Array, years: Array) -> Array:
    """(n, 1): from (n, days), the column that lies `years` after each row's first, or the nearest one."""
    day = jnp.clip(jnp.round(years / DAY).astype(jnp.int32), 0, table.shape[1] - 1)
    return jnp.take_along_axis(table, jnp.broadcast_to(day, table.shape[:1])[:, None], axis=1)
