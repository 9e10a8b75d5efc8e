"""Monte Carlo from exponentially weighted history, with no covariance matrix (Dodson, eq. 1.1-1.5)."""

import numbers
from dataclasses import dataclass, field, replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.numerics.random_draws import normals, stream
from jaxrisk.core.numerics.safe_arrays import AnyArray, dot, is_traced, safe_sqrt
from jaxrisk.core.numerics.scenario_blocks import Selection, map_blocks
from jaxrisk.core.scenarios.return_checks import as_decay, as_returns
from jaxrisk.core.scenarios.scenario_paths import brownian_bridge
from jaxrisk.core.scenarios.scenario_sets import to_increments, to_moves
from jaxrisk.errors import InputError

_FIRST_PATH_STREAM = 2
"""The key's first two streams give the moves to the horizon, and their Student-t scales."""


def age_weights(count: int, decay: AnyArray) -> Array:
    """(count,) probabilities, oldest first, each `decay` times the next (eq. 1.3).

    Decay 0 puts all weight on the latest date, and decay 1 weights all alike.
    """
    powers = as_decay(decay, jnp.result_type(decay, 1.0)) ** jnp.arange(count - 1, -1, -1)
    return powers / powers.sum()


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LazyScenarios:
    """Scenarios that are drawn when asked for. Each depends on the key and its own index alone."""

    key: Array
    mean: Array
    """(factors,): the increment that is expected over the horizon."""
    loadings: Array
    """(dates, factors): what one unit of each date's draw adds to the increments."""
    additive: Array
    degrees_of_freedom: Array | None
    size: int = field(metadata={"static": True})
    antithetic: bool = field(metadata={"static": True})
    weights: Array | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.size, self.mean.shape[0]

    def select(self, selection: Selection) -> Array:
        """(selected scenarios, factors): their moves."""
        return to_moves(self.mean[None] + dot(self.draws(selection), self.loadings), self.additive)

    def path(self, selection: Selection, shares: AnyArray) -> Array:
        """(selected scenarios, stops, factors): a Brownian bridge to each scenario's move."""
        streams = _FIRST_PATH_STREAM + jnp.arange(len(shares) + 1)
        noise = jax.vmap(partial(self.draws, selection), out_axes=1)(streams)
        draws = brownian_bridge(self.draws(selection), jnp.asarray(shares), noise)
        return to_moves(shares[None, :, None] * self.mean[None, None] + dot(draws, self.loadings), self.additive)

    def only(self, moving: AnyArray) -> "LazyScenarios":
        return replace(self, mean=self.mean * moving, loadings=self.loadings * moving[None])

    def weighted(self, weights: AnyArray | None) -> "LazyScenarios":
        return replace(self, weights=weights)

    def draws(self, selection: Selection, number: Array | int = 0) -> Array:
        """(selected scenarios, dates): uncorrelated, with mean 0 and variance 1. Each stream's `number` has its own."""
        index = jnp.arange(self.size)[selection] if isinstance(selection, slice) else selection
        index, dtype = jnp.asarray(index, jnp.uint32), self.loadings.dtype
        own, dates = index // 2 if self.antithetic else index, jnp.arange(len(self.loadings), dtype=jnp.uint32)
        # Single precision draws take a third of the time, and give the same scenarios in either dtype.
        draws = normals(stream(self.key, number), own[:, None], dates[None]).astype(dtype)
        if self.degrees_of_freedom is not None:
            keys = jax.vmap(jax.random.fold_in, (None, 0))(jax.random.fold_in(self.key, 1), own)
            gamma = partial(jax.random.gamma, a=(self.degrees_of_freedom / 2).astype(jnp.float32), dtype=jnp.float32)
            draws *= jnp.sqrt((self.degrees_of_freedom / 2 - 1) / jax.vmap(gamma)(keys).astype(dtype))[:, None]
        return jnp.where(index[:, None] % 2 == 1, -draws, draws) if self.antithetic else draws


def lazy_ewma_scenarios(
    key: Array,
    returns: AnyArray,
    n_scenarios: int,
    *,
    decay: AnyArray = 0.97,
    horizon: AnyArray = 1.0,
    additive: AnyArray | None = None,
    drift: bool = True,
    antithetic: bool = False,
    degrees_of_freedom: AnyArray | None = None,
) -> LazyScenarios:
    """The scenarios of `ewma_scenarios` for `revalue`, which draws them in blocks and never holds them all."""
    if not isinstance(n_scenarios, numbers.Integral) or n_scenarios < 1:
        raise InputError(f"n_scenarios is {n_scenarios}. Give a whole number from 1 up; under jit, a static one.")
    if not is_traced(horizon) and not horizon >= 0:
        raise InputError(f"horizon is {horizon}. Give a number of periods, zero or more.")
    if degrees_of_freedom is not None and not is_traced(degrees_of_freedom) and not 2 < degrees_of_freedom < jnp.inf:
        raise InputError(f"degrees_of_freedom is {degrees_of_freedom}. A finite variance needs more than 2.")
    returns, additive = as_returns(returns, additive)
    dtype, increments = returns.dtype, to_increments(returns, additive)
    weights, horizon = age_weights(len(returns), as_decay(decay, dtype)), jnp.asarray(horizon, dtype)
    mean = dot(weights, increments)
    loadings = safe_sqrt(weights * horizon)[:, None] * (increments - mean[None])
    mean = jnp.where(horizon < 0, jnp.nan, mean * horizon * bool(drift))
    freedom = None if degrees_of_freedom is None else jnp.asarray(degrees_of_freedom, dtype)
    return LazyScenarios(key, mean, loadings, additive, freedom, int(n_scenarios), bool(antithetic))


def ewma_scenarios(
    key: Array,
    returns: AnyArray,
    n_scenarios: int,
    *,
    decay: AnyArray = 0.97,
    horizon: AnyArray = 1.0,
    additive: AnyArray | None = None,
    drift: bool = True,
    antithetic: bool = False,
    degrees_of_freedom: AnyArray | None = None,
) -> Array:
    """(n_scenarios, factors) simple returns over `horizon`, whose logs have the history's weighted moments.

    Args:
        key: a JAX random key. Asking for more scenarios leaves the first ones as they were.
        returns: (dates, factors) simple returns, oldest first. There may be more factors than dates.
        decay: the weight of each date relative to the next, from 0 to 1.
        horizon: in periods of `returns`; it need not be whole.
        additive: true for the factors whose column holds differences, and whose scenarios then do too.
        drift: whether scenarios keep the history's weighted mean, or have log returns of mean zero.
        antithetic: whether each odd scenario mirrors the one before it.
        degrees_of_freedom: gives multivariate Student-t tails with the same covariance.
    """
    scenarios = lazy_ewma_scenarios(
        key,
        returns,
        n_scenarios,
        decay=decay,
        horizon=horizon,
        additive=additive,
        drift=drift,
        antithetic=antithetic,
        degrees_of_freedom=degrees_of_freedom,
    )
    moves = draw_all(scenarios)
    return moves[:, 0] if np.ndim(returns) == 1 else moves


@jax.jit
def draw_all(scenarios: LazyScenarios) -> Array:
    return map_blocks(LazyScenarios.select, scenarios.size, scenarios)
