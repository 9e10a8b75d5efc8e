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
        """The same scenarios, in which only the factors move that are true in (factors,) `moving`."""

    def weighted(self, weights: AnyArray | None) -> "ScenarioSet": ...


class Scenarios(NamedTuple):
    """Moves of every risk factor over the horizon. A curve's factors are its forward rates.

    Attributes:
        moves: (scenarios, factors) simple returns as decimals, or for an additive factor differences in its units.
        additive: (factors,), true where the factor moves by difference.
        weights: (scenarios,) probabilities, or None when the scenarios are equally likely.

    Example:
        Ten shares at 99, after a fall of 20% and after a rise of 10%:

        >>> prices = pd.DataFrame({"A": [100.0, 90.0, 99.0]}, pd.bdate_range("2024-01-01", periods=3))
        >>> model = jaxrisk.prepare(pd.DataFrame({"id": ["A"], "quantity": [10]}), prices)
        >>> scenarios = jaxrisk.Scenarios(moves=np.array([[-0.2], [0.1]]), additive=np.array([False]))
        >>> print(np.round(jaxrisk.revalue(model.book, model.quantities, model.market, scenarios), 2))
        [-198. 99.]
    """

    moves: AnyArray
    additive: AnyArray
    weights: AnyArray | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.moves.shape)

    def select(self, selection: Selection) -> AnyArray:
        return self.moves[selection]

    def path(self, selection: Selection, shares: AnyArray) -> AnyArray:
        """These scenarios store no path, so their moves are scaled by the square root of time."""
        increments = to_increments(self.select(selection), self.additive)
        return to_moves(jnp.sqrt(shares)[None, :, None] * increments[:, None], self.additive)

    def only(self, moving: AnyArray) -> "Scenarios":
        return self._replace(moves=self.moves * moving[None])

    def weighted(self, weights: AnyArray | None) -> "Scenarios":
        return self._replace(weights=weights)


def to_increments(moves: AnyArray, additive: AnyArray) -> Array:
    """(dates, factors) moves in the form that adds up over time: log returns, or differences."""
    returns = jnp.where(additive[None], 0, moves)  # a difference may be below -1, and have no logarithm
    return jnp.where(additive[None], moves, jnp.log1p(returns))


def to_moves(increments: Array, additive: AnyArray) -> Array:
    """The inverse of `to_increments`, for factors on the last of any axes."""
    additive = jnp.broadcast_to(additive, increments.shape)
    log_returns = jnp.where(additive, 0, increments)  # the exponential of a difference may overflow
    return jnp.where(additive, increments, jnp.expm1(log_returns))


def odds(correlation: AnyArray) -> AnyArray:
    """The form in which a correlation moves by ratio, and so stays between 0 and 1."""
    return correlation / (1 - correlation)
