"""Scenarios: moves of today's market."""

from typing import NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.arrays import AnyArray
from jaxrisk.core.numerics.blocks import Selection


class ScenarioSet(Protocol):
    """What revaluation needs of scenarios, whether they are stored or drawn on demand."""

    @property
    def additive(self) -> AnyArray: ...

    @property
    def weights(self) -> AnyArray | None: ...

    @property
    def shape(self) -> tuple[int, ...]:
        """(scenarios, factors)"""

    def select(self, selection: Selection) -> AnyArray:
        """(selected scenarios, factors): their moves."""

    def only(self, moving: AnyArray) -> "ScenarioSet":
        """The same, with the factors held still that are false in (factors,) `moving`."""

    def weighted(self, weights: AnyArray | None) -> "ScenarioSet": ...


class Scenarios(NamedTuple):
    """Moves of every risk factor over the horizon. A curve's factors are its forward rates."""

    moves: AnyArray
    """(scenarios, factors): a simple return, or for an additive factor a difference."""
    additive: AnyArray
    """(factors,): true where the factor moves by difference."""
    weights: AnyArray | None = None
    """(scenarios,): probabilities, or None when they are equal."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.moves.shape)

    def select(self, selection: Selection) -> AnyArray:
        return self.moves[selection]

    def only(self, moving: AnyArray) -> "Scenarios":
        return self._replace(moves=self.moves * moving[None])

    def weighted(self, weights: AnyArray | None) -> "Scenarios":
        return self._replace(weights=weights)


def to_increments(moves: Array, additive: Array) -> Array:
    """(dates, factors) moves in the form that adds up over time: log returns, or differences."""
    return jnp.where(additive[None], moves, jnp.log1p(jnp.where(additive[None], 0, moves)))


def to_moves(increments: Array, additive: Array) -> Array:
    """The inverse of `to_increments`."""
    return jnp.where(additive[None], increments, jnp.expm1(jnp.where(additive[None], 0, increments)))


def odds(correlation: AnyArray) -> AnyArray:
    """The form in which a correlation moves by ratio, and so stays between 0 and 1."""
    return correlation / (1 - correlation)
