"""`Family`, which every kind of instrument subclasses, and the loops that price any family."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any, Self, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, dot, namespace, take_rows
from jaxrisk.core.pricing.market_state import DAY, MarketState

LegPricer: TypeAlias = Callable[[Any], Array]
"""A function from some rows of a family's `legs` to their (legs, scenarios) prices."""
Legs = TypeVar("Legs")
_Accumulate: TypeAlias = Callable[[Array, Array, Array, Array], Array]
"""A function from a running total, and a block's owners, sizes and prices, to the next total."""

NEVER = 1e4
"""A time, in years, that no horizon reaches."""
_BLOCK_ELEMENTS = 131_072  # legs x scenarios priced at once: stays in cache, yet is worth two threads


@dataclass(frozen=True)
class Family(ABC):
    """All of a book's instruments of one kind, as arrays with one row a leg.

    A leg is the smallest thing that has a price: one option, or one cash flow of a bond. A position owns one
    or more legs. All times are years from the valuation date.

    To add a family, put its terms in a named tuple, and write `pricer`. Both decorators are needed:

        class ZeroLegs(NamedTuple):
            curve: AnyArray  # (legs,)
            maturity: AnyArray  # (legs,)

        @register_dataclass
        @dataclass(frozen=True)
        class ZeroCouponBonds(Family):
            def pricer(self, state: MarketState) -> LegPricer:
                return lambda legs: jnp.exp(state.log_discount(legs.curve, legs.maturity))

            def aged(self, years: Array, known_until: Array) -> Family:
                legs = shift_times(self.legs, years, "maturity")
                return replace(self, size=jnp.where(legs.maturity > 0, self.size, 0), legs=legs)

    The other methods are optional. Override:

    - `aged`, if the terms hold dates. Otherwise a backtest treats the instrument as never growing older.
    - `expiry`, if a leg's payoff can be fixed before the horizon.
    - `change_pricer`, if the instrument serves as a hedge in single precision.
    - `at_spreads`, if it is a bond with a market price whose legs have no field `z_spread`.
    - `settled`, if it is margined daily. `forward_pricer.Margined` does this.
    - `needs_hazards`, if it reads a credit curve whose index is not a field `credit` of its legs.
    - `held` and `width`, only to save time and memory.

    A derivative on a price or an exchange rate subclasses `underlying_market.OnUnderlyings` instead, which reads
    its spot, discount factor and volatility, and has `aged` and `expiry` already.

    A subclass may add fields for tables that its legs index. The engine pads every array by repeating its last
    row, and a field that holds no arrays needs `field(metadata={"static": True})`.
    """

    owner: AnyArray
    """(legs,): the index of the position that each leg belongs to."""
    currency: AnyArray
    """(legs,): the index of the currency that each leg is priced in; 0 for the base currency."""
    size: AnyArray
    """(legs,): how many of the leg one unit of the position holds."""
    legs: Any
    """A pytree of (legs, ...) arrays: the terms that the pricer needs."""

    @abstractmethod
    def pricer(self, state: MarketState) -> LegPricer:
        """A function from a block of `legs` to their (block, scenarios) prices.

        A price is that of one leg in the leg's currency: the caller applies sizes and exchange rates. It includes
        the cash paid between the valuation date and the pricing date, which is `state.elapsed` years later.

        The function may get any rows of `self.legs`, so it must read its argument and not `self.legs`. Work that
        legs share, such as a logarithm per factor, belongs outside it. JAX traces and differentiates it: use
        `jnp.where` in place of `if` on arrays. Prices and gradients must stay finite after expiry, because a leg
        that has ended is still priced, at size zero.
        """

    def change_pricer(self, today: MarketState, state: MarketState) -> LegPricer:
        """Like `pricer`, for the change in price since `today`, which has one scenario. Single precision uses it.

        The default subtracts two prices, and so keeps their rounding errors. Families that serve as hedges form
        the change from the moves instead, with `state.moved`.
        """
        before = self.pricer(today)
        after = self.pricer(state)
        return lambda legs: after(legs) - before(legs)

    def only(self, rows: AnyArray) -> Self:
        """The family with these of its legs, in this order."""
        by_leg = {name: getattr(self, name) for name in ("owner", "currency", "size", "legs")}
        return replace(self, **jax.tree.map(itemgetter(rows), by_leg))

    def held(self, quantities: Array, currencies: int, factors: int, horizon: Array) -> "Family":
        """A family whose sizes are the book's holdings, given the (positions,) `quantities`.

        Only the total value of the result is used, today and `horizon` years on. An override may therefore net
        many legs into a few, as stocks and cash flows do. `currencies` and `factors` are the book's counts.
        """
        return replace(self, size=self.size * take_rows(quantities, self.owner))

    def aged(self, years: Array, known_until: Array) -> "Family":
        """The same instruments with the valuation date moved `years` on, as a backtest needs them.

        Take `years` off every time, and give size zero to the legs that have ended; shapes must not change.
        Fixings, index levels and touched barriers are known up to the time `known_until`. That is `years` for
        a forecast, and the next market date for an outcome. Both are scalars.
        """
        return self

    def at_spreads(self, spreads: AnyArray) -> "Family":
        """The same instruments, discounted at (positions,) continuous z-spreads over the curve.

        It is called only for the families of bonds that have a market price. The default sets `legs.z_spread`.
        """
        return replace(self, legs=self.legs._replace(z_spread=spreads[self.owner]))

    @property
    def expiry(self) -> AnyArray | None:
        """(legs,): the time from which the market no longer moves each leg, or None if there is no such time.

        A leg that expires before the horizon is priced on the market's moves up to its expiry.
        """
        return None

    def settled(self, state: MarketState) -> "Family":
        """The same instruments once margin has been paid on `state`, which has one scenario.

        Futures are then worth nothing in that state.
        """
        return self

    @property
    def needs_hazards(self) -> bool:
        """Whether its pricer asks for survival probabilities. By default, if its legs have an array named `credit`."""
        paths = jax.tree.leaves_with_path(self.legs)
        return any(path and getattr(path[-1], "name", None) == "credit" for path, _ in paths)

    @property
    def width(self) -> int:
        """How many numbers the pricer holds at once for one leg in one scenario, such as the nodes of a grid.

        A wider family is priced in blocks of fewer legs, and its gradient recomputes each block to save memory.
        """
        return 1


def shift_times(legs: Legs, years: Array, *fields: str) -> Legs:
    """The named tuple `legs` with `years` taken off each of these fields."""
    return legs._replace(**{name: getattr(legs, name) - years for name in fields})  # type: ignore[attr-defined]


def on_day(table: Array, years: Array) -> Array:
    """(n, 1): from an (n, days) table, the column that lies `years` after each row's first, or the nearest one."""
    day = jnp.clip(jnp.round(years / DAY).astype(jnp.int32), 0, table.shape[1] - 1)
    return jnp.take_along_axis(table, jnp.broadcast_to(day, table.shape[:1])[:, None], axis=1)


def stop_of_legs(expiry: AnyArray, times: AnyArray, horizon: AnyArray) -> AnyArray:
    """(legs,): the first of the stops at `times` that serves each expiry. The horizon counts as one after the last."""
    # Half a day keeps rounding from carrying an expiry past its stop.
    stop = (expiry[:, None] > times[None] + DAY / 2).sum(axis=1)
    return namespace(expiry, times, horizon).where(expiry < horizon - DAY / 2, stop, len(times))


def total_value(family: Family, state: MarketState, today: MarketState | None = None) -> Array:
    """(scenarios,): the base-currency value of all legs, or its change since `today`."""

    def add(total: Array, _owner: Array, size: Array, prices: Array) -> Array:
        return total + dot(size, prices)

    return _sum_over_stops(family, state, today, add, jnp.zeros(state.size, state.today.dtype))


def add_unit_values(values: Array, family: Family, state: MarketState, today: MarketState | None = None) -> Array:
    """The (positions, scenarios) `values` plus the value of one unit of each position, or its change since `today`."""

    def add(total: Array, owner: Array, size: Array, prices: Array) -> Array:
        return total.at[owner].add(size[:, None] * prices, mode="promise_in_bounds")

    return _sum_over_stops(family, state, today, add, values)


def _base_currency_pricer(
    family: Family, state: MarketState, today: MarketState | None
) -> Callable[[Array, Any], Array]:
    """A function from a block's currencies and legs to their base-currency prices, or changes since `today`."""
    rates = state.exchange_rates()
    if today is None:
        price = family.pricer(state)
        return lambda currency, legs: price(legs) * take_rows(rates, currency)
    price_change = family.change_pricer(today, state)
    price_today = family.pricer(today)
    rate_changes = state.exchange_rate_changes()

    def change(currency: Array, legs: Any) -> Array:
        from_price = price_change(legs) * take_rows(rates, currency)
        from_exchange_rate = price_today(legs) * take_rows(rate_changes, currency)
        return from_price + from_exchange_rate

    return change


def _sum_over_stops(
    family: Family, state: MarketState, today: MarketState | None, add: _Accumulate, start: Array
) -> Array:
    """Adds all legs to `start`. A leg that expires before the horizon is priced on the moves up to its expiry."""
    if state.path is None or family.expiry is None:
        return _sum_over_blocks(family, state, today, add, start)
    stop_of_leg = stop_of_legs(family.expiry, state.path.times, state.elapsed)
    moves_by_stop = jnp.concatenate([state.path.moves.swapaxes(0, 1), state.moves[None]])

    def add_stop(total: Array, stop: tuple[Array, Array]) -> tuple[Array, None]:
        number, moves = stop
        return _sum_over_blocks(family, state._replace(moves=moves), today, add, total, stop_of_leg == number), None

    total, _ = jax.lax.scan(add_stop, start, (jnp.arange(len(moves_by_stop)), moves_by_stop))
    return total


def _sum_over_blocks(
    family: Family,
    state: MarketState,
    today: MarketState | None,
    add: _Accumulate,
    start: Array,
    selected: Array | None = None,
) -> Array:
    """Adds all legs to `start`, or only the `selected` ones. A block without any of those is not priced."""
    price = _base_currency_pricer(family, state, today)

    def add_block(total: Array, block: tuple[Any, ...]) -> tuple[Array, None]:
        size, selected, owner, currency, legs = block
        if selected is None:
            return add(total, owner, size, price(currency, legs)), None
        size = jnp.where(selected, size, 0)
        return jax.lax.cond(selected.any(), lambda: add(total, owner, size, price(currency, legs)), lambda: total), None

    count = family.size.shape[0]
    terms = (selected, family.owner, family.currency, family.legs)
    block_count = -(-count * state.size * family.width // _BLOCK_ELEMENTS)
    if block_count <= 1:
        total, _ = add_block(start, (family.size, *terms))
        return total
    length = -(-count // block_count)

    # The padding repeats the last leg at size zero, so it is finite wherever the book is.
    sizes = _in_blocks(family.size, length, "constant")
    terms = jax.tree.map(lambda array: _in_blocks(array, length, "edge"), terms)
    # A gradient would otherwise keep every step of every wide leg.
    step = add_block if family.width == 1 else jax.checkpoint(add_block)
    total, _ = jax.lax.scan(step, start, (sizes, *terms))
    return total


def _in_blocks(array: Array, length: int, pad_mode: str) -> Array:
    """(blocks, length, ...) from (legs, ...), with the last block padded."""
    padding = [(0, -len(array) % length)] + [(0, 0)] * (array.ndim - 1)
    return jnp.pad(array, padding, pad_mode).reshape(-1, length, *array.shape[1:])
