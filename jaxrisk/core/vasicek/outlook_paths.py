"""From a model and forecasts to paths of factors and portfolios."""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.random_draws import normals, stream, uniforms
from jaxrisk.core.numerics.safe_arrays import AnyArray, cast_floats, dot
from jaxrisk.core.vasicek.conditioning import Forecasts, condition, gaussian_gain, paper_gain
from jaxrisk.core.vasicek.economy_assets import Holdings, portfolio_paths
from jaxrisk.core.vasicek.vasicek_process import Economy, steps_over, walk

_STATIC = {"static": True}
_FACTORS, _FORECASTS, _CRASHES, _ASSETS = range(4)


class Crashes(NamedTuple):
    """Jumps that a path has at most once each (Zagst, footnote 5)."""

    chance: AnyArray
    """(times, crashes): the probability that the crash has happened by then."""
    jump: AnyArray
    """(factors, crashes)"""


class Paths(NamedTuple):
    """The first axis is the case: without forecasts, and then with them if there are any."""

    factors: Array
    """(cases, times, factors, paths)"""
    portfolios: Array
    """(cases, times, portfolios, paths)"""
    log_chance: Array
    """Like `portfolios`: see `portfolio_paths`."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Design:
    """Everything about a simulation but the model's parameters and the forecasts' values."""

    key: Array
    times: AnyArray
    """From 0."""
    forecasts: Forecasts | None
    crashes: Crashes | None
    holdings: Holdings | None
    scheme: str = field(metadata=_STATIC)
    conditioning: str = field(metadata=_STATIC)

    def paths(self, economy: Economy, values: Array, numbers: Array, *, for_means: bool = False) -> Paths:
        """The paths with the given `numbers`, where the forecasts have the given `values`.

        With `for_means`, a gradient is right only on average over paths, but then also through
        stop-losses, and with less noise.
        """
        design = cast_floats(self, economy.start.dtype)
        factors, words = design._factors(economy, values, numbers, for_means), stream(design.key, _ASSETS)
        holdings = design.holdings
        if holdings is None:
            return Paths(factors, factors[:, :, :0], factors[:, :, :0])

        def portfolios(case: Array) -> tuple[Array, Array]:
            return portfolio_paths(words, holdings, economy.sigma, design.times, case, numbers, blur=for_means)

        return Paths(factors, *jax.lax.map(portfolios, factors))

    def _factors(self, economy: Economy, values: Array, numbers: Array, steady: bool) -> Array:
        steps, today = (
            steps_over(economy, jnp.diff(self.times), self.scheme, steady=steady),
            economy.start[None, :, None],
        )
        later = walk(stream(self.key, _FACTORS), economy.start, steps, numbers)
        if self.crashes is not None:
            later += _crash_paths(stream(self.key, _CRASHES), self.crashes, steps.keep, numbers)
        paths = jnp.concatenate([jnp.broadcast_to(today, (1, *later.shape[1:])), later])
        if self.forecasts is None:
            return paths[None]
        if self.conditioning == "paper":
            gain = paper_gain(self.forecasts, steps, self.times)
        else:
            gain = gaussian_gain(self.forecasts, steps)
        draws = normals(stream(self.key, _FORECASTS), numbers[None], jnp.arange(values.size)[:, None])
        return jnp.stack([paths, condition(paths, self.forecasts, gain, values, draws.astype(paths.dtype))])


def _crash_paths(words: Array, crashes: Crashes, keep: Array, numbers: Array) -> Array:
    """(steps, factors, paths): what the crashes add. A jump in a yield reverts like any other move."""
    draws = uniforms(words, numbers[None], jnp.arange(crashes.jump.shape[1])[:, None])

    def advance(added: Array, step: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        kept, before, after = step
        happens = (before[:, None] <= draws) & (draws < after[:, None])
        added = kept[:, None] * added + dot(crashes.jump, happens.astype(added.dtype))
        return added, added

    nothing = jnp.zeros((keep.shape[1], numbers.size), keep.dtype)
    return jax.lax.scan(advance, nothing, (keep, crashes.chance[:-1], crashes.chance[1:]))[1]
