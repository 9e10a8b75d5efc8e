"""From a model and forecasts to paths of factors and portfolios."""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.random_draws import normals, stream, uniforms
from jaxrisk.core.numerics.safe_arrays import STATIC, AnyArray, cast_floats, dot
from jaxrisk.core.vasicek.conditioning import Forecasts, gaussian_gain, misses, paper_gain
from jaxrisk.core.vasicek.curve_economy import CurveEconomy
from jaxrisk.core.vasicek.economy_assets import Holdings, portfolio_paths
from jaxrisk.core.vasicek.factor_map import FactorMap
from jaxrisk.core.vasicek.vasicek_process import Economy, steps_over, walk

_FACTOR_STREAM, _FORECAST_STREAM, _CRASH_STREAM, _ASSET_STREAM = range(4)


class Crashes(NamedTuple):
    """Jumps that a path has at most once each (Zagst, footnote 5)."""

    chance: AnyArray
    """(times, crashes): the probability that the crash has happened by then."""
    jump: AnyArray
    """(factors, crashes)"""
    is_named: AnyArray
    """(factors, crashes): false where the crash says nothing of the factor."""


class Paths(NamedTuple):
    """The first axis is the case: without forecasts, and then with them if there are any."""

    factors: Array
    """(cases, times, factors, paths)"""
    portfolios: Array
    """(cases, times, portfolios, paths)"""
    log_probability: Array
    """(cases, times, portfolios, paths): the log probability of the stop-loss decisions; see `portfolio_paths`."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Design:
    """Everything about a simulation but the model's parameters and the forecasts' values."""

    seed: AnyArray
    times: AnyArray
    """(times,): years from today, of which the first is 0."""
    forecasts: Forecasts | None
    crashes: Crashes | None
    holdings: Holdings | None
    scheme: str = field(metadata=STATIC)
    conditioning: str = field(metadata=STATIC)

    @property
    def key(self) -> Array:
        return jax.random.key(self.seed)

    def paths(self, economy: Economy, values: Array, numbers: Array, *, for_means: bool = False) -> Paths:
        """The paths with the given `numbers`, where the forecasts have the given `values`.

        With `for_means`, a gradient is right only on average over paths, but then also through
        stop-losses, and with less noise.
        """
        design, economy = cast_floats((self, economy), economy.start.dtype)
        to_factors = economy.factor_map(design.times)
        states = design._state_paths(economy, to_factors, values, numbers, for_means=for_means)
        factors = to_factors.levels(states)
        holdings = design.holdings
        if holdings is None:
            no_portfolios = factors[:, :, :0]
            return Paths(factors, no_portfolios, no_portfolios)
        seed = stream(design.key, _ASSET_STREAM)

        def portfolios(case: tuple[Array, Array]) -> tuple[Array, Array]:
            states, factors = case
            sigma, bond_growth = economy.sigma, None
            if isinstance(economy, CurveEconomy):
                sigma, factors = _as_assets_read_them(economy, factors)
                if holdings.par_bonds is not None:
                    bond_growth = holdings.par_bonds.growth(economy, design.times, states)
            return portfolio_paths(
                seed, holdings, sigma, design.times, factors, numbers, blur=for_means, bond_growth=bond_growth
            )

        return Paths(factors, *jax.lax.map(portfolios, (states, factors)))

    def _state_paths(
        self, economy: Economy, to_factors: FactorMap, values: Array, numbers: Array, *, for_means: bool
    ) -> Array:
        """(cases, times, states, paths), for a design in the dtype of `economy`."""
        steps = steps_over(economy, jnp.diff(self.times), self.scheme, low_noise=for_means)
        future = walk(stream(self.key, _FACTOR_STREAM), economy.start, steps, numbers)
        crashes = self.crashes
        if crashes is not None:
            if isinstance(economy, CurveEconomy):
                crashes = crashes._replace(jump=economy.likeliest_jumps(crashes.jump, crashes.is_named))
            future += _crash_paths(stream(self.key, _CRASH_STREAM), crashes, steps.persistence, numbers)
        today = jnp.broadcast_to(economy.start[None, :, None], (1, *future.shape[1:]))
        paths = jnp.concatenate([today, future])
        if self.forecasts is None:
            return paths[None]
        if self.conditioning == "paper":
            gain = paper_gain(self.forecasts, steps, self.times)
        else:
            gain = gaussian_gain(self.forecasts, steps, to_factors)
        draws = normals(stream(self.key, _FORECAST_STREAM), numbers[None], jnp.arange(values.size)[:, None])
        missed = misses(to_factors.levels(paths), self.forecasts, values, draws.astype(paths.dtype))
        return jnp.stack([paths, paths + dot(gain, missed)])


def _as_assets_read_them(economy: CurveEconomy, factors: Array) -> tuple[Array, Array]:
    """Each index's sigma at its place among the factors, and the (times, factors, paths) with annual compounding."""
    count = len(economy.curve.years)
    sigma = jnp.pad(economy.sigma[len(economy.curve.risk_premium) :], (count, 0))
    return sigma, jnp.concatenate([jnp.expm1(factors[:, :count]), factors[:, count:]], axis=1)


def _crash_paths(seed: Array, crashes: Crashes, persistences: Array, numbers: Array) -> Array:
    """(steps, states, paths): what the crashes add. A jump in a yield reverts like any other move."""
    draws = uniforms(seed, numbers[None], jnp.arange(crashes.jump.shape[1])[:, None])

    def advance(shift: Array, step: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        persistence, probability_before, probability_after = step
        happens = (probability_before[:, None] <= draws) & (draws < probability_after[:, None])
        shift = persistence[:, None] * shift + dot(crashes.jump, happens.astype(shift.dtype))
        return shift, shift

    no_shift = jnp.zeros((persistences.shape[1], numbers.size), persistences.dtype)
    _, shifts = jax.lax.scan(advance, no_shift, (persistences, crashes.chance[:-1], crashes.chance[1:]))
    return shifts
