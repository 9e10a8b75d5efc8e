"""Scenarios: moves of today's market."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.arrays import AnyArray
from jaxrisk.core.numerics.blocks import Selection


class Scenarios(NamedTuple):
    """Moves of every risk factor over the horizon. A curve's factors are its forward rates."""

    moves: AnyArray
    """(scenarios, factors): a simple return, or for an additive factor a difference."""
    additive: AnyArray
    """(factors,): true where the factor moves by difference."""
    weights: AnyArray | None = None
    """(scenarios,): probabilities, or None when they are equal."""

    @property
    def size(self) -> int:
        return self.moves.shape[0]

    def apply(self, levels: Array, selection: Selection) -> Array:
        """(factors, selected scenarios): today's `levels` after each selected move."""
        scale = jnp.where(self.additive, 1, levels)
        return levels[:, None] + scale[:, None] * self.moves[selection].T
