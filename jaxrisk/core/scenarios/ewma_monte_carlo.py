"""Monte Carlo from exponentially weighted history, with no covariance matrix (Dodson, eq. 1.1-1.5)."""

import numbers
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.numerics.random_draws import normals, stream
from jaxrisk.core.numerics.safe_arrays import AnyArray, dot, is_traced, namespace, safe_sqrt
from jaxrisk.core.numerics.scenario_blocks import Selection, map_blocks
from jaxrisk.core.numerics.shape_checks import require_one_key, require_one_number, require_scalar
from jaxrisk.core.scenarios.return_checks import as_decay, as_returns
from jaxrisk.core.scenarios.scenario_paths import brownian_bridge
from jaxrisk.core.scenarios.scenario_sets import to_increments, to_moves
from jaxrisk.errors import InputError

_STUDENT_STREAM = 1
_FIRST_PATH_STREAM = 2
"""The key's first two streams give the moves to the horizon, and their Student-t scales."""


def age_weights(count: int, decay: AnyArray) -> Array:
    """Probabilities that fall with age: each date has `decay` times the weight of the next (Dodson, eq. 1.3).

    Args:
        count: the number of dates. Under `jit` it must be static.
        decay: a number from 0 to 1. Decay 0 puts all weight on the latest date, and decay 1 weights all alike.

    Returns:
        (count,) probabilities that sum to 1, oldest first.

    Example:
        >>> print(np.round(7 * jaxrisk.age_weights(3, 0.5), 4))
        [1. 2. 4.]
    """
    require_one_number("decay", decay)
    return decaying_weights(count, as_decay(decay, jnp.result_type(decay, 1.0)))


def decaying_weights(count: int, decay: AnyArray) -> AnyArray:
    """`age_weights` without its checks, and in NumPy unless the decay is a JAX array."""
    ages = namespace(decay).arange(count - 1, -1, -1)
    powers = decay**ages
    return powers / powers.sum()


class StatedDraws(NamedTuple):
    """Numbers that take the place of each scenario's draws along a few directions."""

    values: AnyArray
    """(scenarios, directions), with any Student-t scale in them."""
    scales: AnyArray | None
    """(scenarios,): the Student-t scale of the other draws; None leaves it to the key."""

    def rows(self, index: AnyArray) -> "StatedDraws":
        return jax.tree.map(lambda table: jnp.asarray(table)[index], self)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LazyScenarios:
    """Scenarios that are drawn when asked for. A scenario depends on the key and its index alone."""

    key: Array
    mean: AnyArray
    """(factors,): the increment that is expected over the horizon."""
    loadings: AnyArray
    """(dates, factors): what one unit of each date's draw adds to the increments."""
    additive: AnyArray
    degrees_of_freedom: AnyArray | None
    size: int = field(metadata={"static": True})
    antithetic: bool = field(metadata={"static": True})
    weights: AnyArray | None = None
    directions: AnyArray | None = None
    """(directions, dates): the orthonormal rows along which the draws are `stated`."""
    stated: StatedDraws | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.size, self.mean.shape[0]

    def select(self, selection: Selection) -> Array:
        """(selected scenarios, factors): their moves."""
        return to_moves(self.mean[None] + dot(self.draws(selection), self.loadings), self.additive)

    def path(self, selection: Selection, shares: AnyArray) -> Array:
        """(selected scenarios, stops, factors): a Brownian bridge to each scenario's move."""
        streams = _FIRST_PATH_STREAM + jnp.arange(len(shares) + 1)
        noise = jax.vmap(partial(self._noise, self._index(selection)), out_axes=1)(streams)
        draws = brownian_bridge(self.draws(selection), jnp.asarray(shares), noise)
        drift = shares[None, :, None] * self.mean[None, None]
        return to_moves(drift + dot(draws, self.loadings), self.additive)

    def only(self, moving: AnyArray) -> "LazyScenarios":
        return replace(self, mean=self.mean * moving, loadings=self.loadings * moving[None])

    def weighted(self, weights: AnyArray | None) -> "LazyScenarios":
        return replace(self, weights=weights)

    def draws(self, selection: Selection, number: Array | int = 0) -> Array:
        """(selected scenarios, dates): uncorrelated, with mean 0 and variance 1, from the stream of that `number`."""
        index = self._index(selection)
        draws = self._noise(index, number)
        if self.stated is None or self.directions is None:
            return draws
        directions = jnp.asarray(self.directions, draws.dtype)
        stated = self.stated.rows(index).values.astype(draws.dtype)
        return draws + dot(stated - dot(draws, directions.T), directions)

    def _index(self, selection: Selection) -> Array:
        index = jnp.arange(self.size)[selection] if isinstance(selection, slice) else selection
        return jnp.asarray(index, jnp.uint32)

    def _noise(self, index: Array, number: Array | int) -> Array:
        counters = index // 2 if self.antithetic else index  # an antithetic pair shares its draws
        dates = jnp.arange(len(self.loadings), dtype=jnp.uint32)
        # Single precision draws take a third of the time, and give the same scenarios in either dtype.
        draws = normals(stream(self.key, number), counters[:, None], dates[None]).astype(self.loadings.dtype)
        scales = None if self.stated is None else self.stated.rows(index).scales
        if scales is not None:
            draws *= scales.astype(draws.dtype)[:, None]
        elif self.degrees_of_freedom is not None:
            draws *= _student_scales(self.key, self.degrees_of_freedom, counters, draws.dtype)[:, None]
        if self.antithetic:
            draws = jnp.where(index[:, None] % 2 == 1, -draws, draws)
        return draws


def _student_scales(key: Array, degrees_of_freedom: Array, counters: Array, dtype: np.dtype) -> Array:
    """One factor for each counter, which turns normal draws into Student-t draws of the same variance."""
    student_key = jax.random.fold_in(key, _STUDENT_STREAM)
    keys = jax.vmap(jax.random.fold_in, (None, 0))(student_key, counters)
    gamma_shape = degrees_of_freedom / 2
    draw_gamma = partial(jax.random.gamma, a=gamma_shape.astype(jnp.float32), dtype=jnp.float32)
    return jnp.sqrt((gamma_shape - 1) / jax.vmap(draw_gamma)(keys).astype(dtype))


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
    """The scenarios of `ewma_scenarios` for `revalue`, which draws them in blocks and never holds them all.

    Args:
        key: a JAX random key. Asking for more scenarios leaves the first ones as they were.
        returns: (dates, factors) simple returns, oldest first, or (dates,) for one factor. There may be more
            factors than dates.
        n_scenarios: how many scenarios to draw. Under `jit` it must be static.
        decay: the weight of each date relative to the next, from 0 to 1.
        horizon: the length of a scenario, in periods of `returns`. It may be a fraction.
        additive: (factors,), true where a column holds differences. That factor's scenarios then do too.
        drift: whether scenarios keep the history's weighted mean, or have log returns of mean zero.
        antithetic: whether each odd scenario mirrors the one before it.
        degrees_of_freedom: a number above 2 gives multivariate Student-t tails with the same covariance.
            Without it the log returns are normal.

    Returns:
        Scenarios that `revalue` and `revalue_positions` take in place of `Scenarios`. Their `shape` is
        (n_scenarios, factors), and `select(indices)` draws the moves of some: simple returns, or differences.

    Example:
        >>> returns = np.array([[0.01, 0.02], [-0.01, 0.0], [0.02, -0.01]])
        >>> scenarios = jaxrisk.lazy_ewma_scenarios(jax.random.key(0), returns, 1_000_000_000)
        >>> scenarios.shape
        (1000000000, 2)
        >>> scenarios.select(jnp.array([0, 5, 999_999_999])).shape
        (3, 2)
    """
    require_one_key(key)
    require_one_number("decay", decay)
    _check_settings(n_scenarios, horizon, degrees_of_freedom)
    returns, additive = as_returns(returns, additive)
    dtype = returns.dtype
    horizon = jnp.asarray(horizon, dtype)
    if degrees_of_freedom is not None:
        degrees_of_freedom = jnp.asarray(degrees_of_freedom, dtype)

    weights = age_weights(len(returns), as_decay(decay, dtype))
    mean, loadings = mean_and_loadings(to_increments(returns, additive), weights, horizon, drift=drift)
    return LazyScenarios(key, mean, loadings, additive, degrees_of_freedom, int(n_scenarios), bool(antithetic))


def mean_and_loadings(increments: Array, weights: Array, horizon: Array, *, drift: bool) -> tuple[Array, Array]:
    """Those of `LazyScenarios`, from (dates, factors) increments and the dates' weights."""
    mean = dot(weights, increments)
    loadings = safe_sqrt(weights * horizon)[:, None] * (increments - mean[None])
    horizon_mean = mean * horizon
    if not drift:
        horizon_mean *= 0
    return jnp.where(horizon < 0, jnp.nan, horizon_mean), loadings  # under jit, a negative horizon cannot raise


def _check_settings(n_scenarios: int, horizon: AnyArray, degrees_of_freedom: AnyArray | None) -> None:
    if not isinstance(n_scenarios, numbers.Integral) or n_scenarios < 1:
        raise InputError(f"n_scenarios is {n_scenarios}. Give a whole number from 1 up; under jit, a static one.")
    require_one_number("horizon", horizon)
    if not is_traced(horizon) and not horizon >= 0:
        raise InputError(f"horizon is {horizon}. Give a number of periods, zero or more.")
    if degrees_of_freedom is None:
        return
    require_scalar("degrees_of_freedom", degrees_of_freedom)
    if not is_traced(degrees_of_freedom) and not 2 < degrees_of_freedom < jnp.inf:
        raise InputError(f"degrees_of_freedom is {degrees_of_freedom}. A finite variance needs more than 2.")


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
    """Monte Carlo scenarios whose log returns have the exponentially weighted mean and covariance of a history.

    Args:
        key: a JAX random key. Asking for more scenarios leaves the first ones as they were.
        returns: (dates, factors) simple returns, oldest first, or (dates,) for one factor. There may be more
            factors than dates.
        n_scenarios: how many scenarios to draw. Under `jit` it must be static.
        decay: the weight of each date relative to the next, from 0 to 1.
        horizon: the length of a scenario, in periods of `returns`. It may be a fraction.
        additive: (factors,), true where a column holds differences. That factor's scenarios then do too.
        drift: whether scenarios keep the history's weighted mean, or have log returns of mean zero.
        antithetic: whether each odd scenario mirrors the one before it.
        degrees_of_freedom: a number above 2 gives multivariate Student-t tails with the same covariance.
            Without it the log returns are normal.

    Returns:
        (n_scenarios, factors) simple returns over `horizon`, as decimals, or differences for an additive factor.
        One series of returns gives (n_scenarios,).

    Example:
        Daily moves of 1% have a standard deviation of 2% over four days.

        >>> returns = np.array([0.01, -0.01, 0.01, -0.01])
        >>> moves = jaxrisk.ewma_scenarios(jax.random.key(0), returns, 10_000, decay=1.0, horizon=4)
        >>> moves.shape, round(float(moves.std()), 3)
        ((10000,), 0.02)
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
    """(scenarios, factors): the moves of every scenario."""
    return map_blocks(LazyScenarios.select, scenarios.size, scenarios)
