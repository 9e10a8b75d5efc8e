"""Scenarios: moves of today's market."""

from typing import NamedTuple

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

    def select(self, selection: Selection) -> AnyArray:
        """(selected scenarios, factors): their moves."""
        return self.moves[selection]
