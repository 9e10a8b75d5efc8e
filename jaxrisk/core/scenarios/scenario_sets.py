"""Scenarios: moves of today's market."""

from typing import NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.numerics.scenario_blocks import Selection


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

    def path(self, selection: Selection, shares: AnyArray) -> AnyArray:
        """(selected scenarios, stops, factors): their moves once (stops,) `shares` of the horizon have passed."""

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

    def path(self, selection: Selection, shares: AnyArray) -> AnyArray:
        """Bare moves have no path, so they are scaled by the root of time."""
        increments = to_increments(self.select(selection), self.additive)
        return to_moves(jnp.sqrt(shares)[None, :, None] * increments[:, None], self.additive)

    def only(self, moving: AnyArray) -> "Scenarios":
        return self._replace(moves=self.moves * moving[None])

    def weighted(self, weights: AnyArray | None) -> "Scenarios":
        return self._replace(weights=weights)


def to_increments(moves: AnyArray, additive: AnyArray) -> Array:
    """(dates, factors) moves in the form that adds up over time: log returns, or differences."""
    return jnp.where(additive[None], moves, jnp.log1p(jnp.where(additive[None], 0, moves)))


def to_moves(increments: Array, additive: AnyArray) -> Array:
    """The inverse of `to_increments`, for factors on the last of any axes."""
    additive = jnp.broadcast_to(additive, increments.shape)
    return jnp.where(additive, increments, jnp.expm1(jnp.where(additive, 0, increments)))


def odds(correlation: AnyArray) -> AnyArray:
    """The form in which a correlation moves by ratio, and so stays between 0 and 1."""
    return correlation / (1 - correlation)
