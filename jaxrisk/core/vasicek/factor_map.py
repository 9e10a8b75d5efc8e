"""From the processes that are simulated, the states, to the factors that users name."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import dot


class FactorMap(NamedTuple):
    """Factors are `loadings @ states + offsets`. Without loadings, each state is a factor itself."""

    loadings: Array | None = None
    """(factors, states)"""
    offsets: Array | None = None
    """(times, factors)"""

    def moves(self, states: Array) -> Array:
        """(..., factors, n): the change in the factors for a (..., states, n) change in the states."""
        if self.loadings is None:
            return states
        return jnp.einsum("fs,...sn->...fn", self.loadings, states, precision="highest")

    def levels(self, states: Array) -> Array:
        """(..., times, factors, n): the factors at (..., times, states, n) `states`."""
        if self.offsets is None:
            return states
        moves = self.moves(states)
        return moves + jnp.broadcast_to(self.offsets[..., None], moves.shape)

    def covariance(self, of_states: Array) -> Array:
        if self.loadings is None:
            return of_states
        return dot(self.moves(of_states), self.loadings.T)
