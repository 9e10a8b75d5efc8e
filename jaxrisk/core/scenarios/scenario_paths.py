"""The market on its way to the horizon, for instruments that expire before it.

A stop is a number of days into the horizon. A path holds each scenario's moves from today to each stop.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, namespace, safe_sqrt
from jaxrisk.core.numerics.scenario_blocks import Selection
from jaxrisk.core.scenarios.historical_moves import historical_scenarios
from jaxrisk.core.scenarios.scenario_sets import Scenarios, to_increments, to_moves


class Stops(NamedTuple):
    shares: AnyArray
    """(stops,): the share of the horizon's days that has passed, ascending."""
    times: AnyArray
    """(stops,): the latest expiry that each serves, in years."""


@jax.tree_util.register_pytree_node_class
class ScenariosWithPaths(Scenarios):
    """Still the three fields that users unpack. The paths are those of the book that they were made for."""

    paths: AnyArray
    """(scenarios, stops, factors)"""

    def path(self, selection: Selection, shares: AnyArray) -> AnyArray:
        return self.paths[selection]

    def only(self, moving: AnyArray) -> Scenarios:
        return with_paths(super().only(moving), self.paths * moving[None, None])

    def _replace(self, **changes: Any) -> Scenarios:  # type: ignore[override]
        """Other moves have other paths, and so drop these."""
        changed = Scenarios(*self)._replace(**changes)
        return changed if "moves" in changes else with_paths(changed, self.paths)

    def tree_flatten(self) -> tuple[tuple[Any, ...], None]:
        return (*self, self.paths), None

    @classmethod
    def tree_unflatten(cls, _: None, children: tuple[Any, ...]) -> "ScenariosWithPaths":
        scenarios = cls(*children[:-1])
        scenarios.paths = children[-1]
        return scenarios


def with_paths(scenarios: Scenarios, paths: AnyArray | None) -> Scenarios:
    return scenarios if paths is None else ScenariosWithPaths.tree_unflatten(None, (*scenarios, paths))


def stored_paths(scenarios: Scenarios) -> AnyArray | None:
    return scenarios.paths if isinstance(scenarios, ScenariosWithPaths) else None


def scaled(scenarios: Scenarios, scales: AnyArray) -> Scenarios:
    """With the moves and the path of each scenario multiplied by one of (scenarios,) `scales`."""
    paths = stored_paths(scenarios)
    moved = scenarios._replace(moves=scenarios.moves * scales[:, None])
    return moved if paths is None else with_paths(moved, paths * scales[:, None, None])


def past_moves(levels: AnyArray, additive: AnyArray, horizon: int, stops: tuple[int, ...]) -> Scenarios:
    """Every move over `horizon` rows of (dates, factors) `levels`, with its path and with equal weights."""
    return with_paths(historical_scenarios(levels, additive, horizon), _past_paths(levels, additive, horizon, stops))


def compounded_moves(daily: Array, additive: Array, count: int, horizon: int, stops: tuple[int, ...]) -> Scenarios:
    """The last `count` runs of `horizon` rows of (dates, factors) daily moves, each as one move with its path."""
    if horizon == 1 and not stops:
        return Scenarios(daily[-count:], additive)
    sums = jnp.pad(jnp.cumsum(to_increments(daily, additive), axis=0), ((1, 0), (0, 0)))
    summed = past_moves(sums[-count - horizon :], jnp.ones_like(additive), horizon, stops)
    scenarios = Scenarios(to_moves(jnp.asarray(summed.moves), additive), additive)
    paths = stored_paths(summed)
    return scenarios if paths is None else with_paths(scenarios, to_moves(jnp.asarray(paths), additive))


def _past_paths(levels: AnyArray, additive: AnyArray, horizon: int, stops: tuple[int, ...]) -> AnyArray | None:
    """For the overlapping moves over `horizon` rows of (dates, factors) `levels`: their first days, as they were."""
    if not stops:
        return None
    xp = namespace(levels, additive)
    count = len(levels) - horizon
    before = levels[:count, None]
    after = xp.stack([levels[stop : stop + count] for stop in stops], axis=1)
    by_difference = additive[None, None] | (before == 0)
    return (after - before) / xp.where(by_difference, 1, before)


def bridged(scenarios: Scenarios, shares: AnyArray) -> Scenarios:
    """Independent draws with paths to them. The other draws are the noise on the way."""
    ends = to_increments(scenarios.moves, scenarios.additive)
    centred = ends - ends.mean(axis=0, keepdims=True)
    noise = jnp.stack([jnp.roll(centred, shift + 1, axis=0) for shift in range(len(shares) + 1)], axis=1)
    return with_paths(scenarios, to_moves(brownian_bridge(ends, jnp.asarray(shares), noise), scenarios.additive))


def brownian_bridge(ends: Array, shares: Array, noise: Array) -> Array:
    """(scenarios, stops, n): random walks that reach (scenarios, n) `ends` at the horizon.

    `noise` is (scenarios, stops + 1, n): independent draws like `ends`, with a mean of zero.
    """
    lengths = jnp.diff(shares, prepend=0, append=1)
    walks = jnp.cumsum(safe_sqrt(lengths)[None, :, None] * noise, axis=1)
    return walks[:, :-1] + shares[None, :, None] * (ends[:, None] - walks[:, -1:])
