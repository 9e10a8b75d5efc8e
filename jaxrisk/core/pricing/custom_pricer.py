"""A user's own pricing function as an instrument family (Marchioro and Cintioli, eq. 29-31)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass
from jax.typing import ArrayLike

from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.pricing.instrument_family import Family, LegPricer
from jaxrisk.core.pricing.market_state import MarketState

END_TERMS = ("expiry", "maturity")
"""The dates after which a position no longer exists."""


class MarketView:
    """The market in one scenario, as one position's pricing function sees it on the pricing date."""

    def __init__(self, state: MarketState, places: Mapping[tuple[str, str], Array]) -> None:
        self._state = state
        self._places = places

    @property
    def elapsed(self) -> Array:
        """Years from the valuation date to the pricing date: zero, or the horizon."""
        return self._state.elapsed

    def price(self, column: str = "underlying") -> Array:
        """The price of the series that the position names in `column`."""
        return self._state.levels(self._places["price", column][None])[0, 0]

    def volatility(self, column: str = "underlying") -> Array:
        """The annual volatility, as a decimal, of the series that the position names in `column`."""
        return self._state.levels(self._places["volatility", column][None])[0, 0]

    def discount(self, years: ArrayLike, column: str = "currency") -> Array:
        """Discount factors in the currency under `column`, for `years` after the pricing date; 1 if past."""
        times = jnp.ravel(jnp.asarray(years) + self.elapsed)
        curve = jnp.full(times.shape, self._places["curve", column])
        return jnp.exp(self._state.log_discount(curve, times)).reshape(jnp.shape(years))


class CustomLegs(NamedTuple):
    places: dict[tuple[str, str], AnyArray]
    """By kind of factor and the column that names it: its place in the market, or among the curves."""
    numbers: dict[str, AnyArray]
    times: dict[str, AnyArray]


@register_dataclass
@dataclass(frozen=True)
class Custom(Family):
    """Positions priced by `function(market_view, **terms)`, which is written for one scenario."""

    function: Callable[..., Any] = field(metadata={"static": True})

    def pricer(self, state: MarketState) -> LegPricer:
        def price(legs: CustomLegs, moves: Array) -> Array:
            view = MarketView(state._replace(moves=moves[None]), legs.places)
            remaining = {name: time - state.elapsed for name, time in legs.times.items()}
            return jnp.asarray(self.function(view, **legs.numbers, **remaining), moves.dtype)

        in_scenarios = jax.vmap(price, in_axes=(None, 0))
        return lambda legs: jax.vmap(in_scenarios, in_axes=(0, None))(legs, state.moves)

    @property
    def expiry(self) -> AnyArray | None:
        return self.legs.times.get("expiry")

    def aged(self, years: Array, seen: Array) -> Family:
        alive = jnp.ones(self.size.shape, bool)
        for name in self.legs.times.keys() & set(END_TERMS):
            alive &= self.legs.times[name] > years
        # An ended position keeps its first terms, on which the function is known to be finite.
        times = {name: jnp.where(alive, time - years, time) for name, time in self.legs.times.items()}
        return replace(self, size=jnp.where(alive, self.size, 0), legs=self.legs._replace(times=times))
