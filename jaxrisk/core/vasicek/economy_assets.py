"""Assets that are made from the factors, and the strategies that hold them."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.decay_integrals import decayed_time
from jaxrisk.core.numerics.random_draws import normals, uniforms
from jaxrisk.core.numerics.safe_arrays import AnyArray, dot

_STOP_BLUR = 0.003
"""The scale, as a share of value, over which a stop-loss is blurred to give it a gradient."""


class BetaAssets(NamedTuple):
    """Indices (beta 1), cash (beta 0) and stocks: cash, plus beta times an index's excess over cash."""

    index: AnyArray
    beta: AnyArray
    alpha: AnyArray
    volatility: AnyArray | None
    """Of each asset's own risk; None where no asset has any."""
    rate_factor: AnyArray
    """The yield that cash earns, or -1 for the constant `rate`."""
    rate: AnyArray

    def growth(self, before: Array, after: Array, length: Array, sigma: Array, draws: Array) -> Array:
        """(assets, paths), over one step from factors `before` to `after`."""
        rate = jnp.where(self.rate_factor[:, None] < 0, self.rate[:, None], before[self.rate_factor])
        drift = self.alpha + self.beta * (1 - self.beta) * sigma[self.index] ** 2 / 2
        log = self.beta[:, None] * (after - before)[self.index] + (1 - self.beta[:, None]) * jnp.log1p(rate) * length
        if self.volatility is not None:
            drift -= self.volatility**2 / 2
            log += self.volatility[:, None] * jnp.sqrt(length) * draws.astype(log.dtype)
        return jnp.exp(log + drift[:, None] * length)


class Ladders(NamedTuple):
    """Bond indices. Each step they buy par bonds with annual coupons, and sell them a step shorter."""

    factor: AnyArray
    """(bonds,): each one's yield."""
    tenor: AnyArray
    shorter: AnyArray
    """The next shorter yield, towards which the bond rolls down."""
    gap: AnyArray
    """The years between those two."""
    weights: AnyArray
    """(indices, bonds)"""

    def growth(self, before: Array, after: Array, length: Array) -> Array:
        coupon, then = before[self.factor], after[self.factor]
        then = then + (after[self.shorter] - then) * jnp.minimum(length / self.gap, 1)[:, None]
        rate, tiny = jnp.log1p(then), jnp.abs(then) < 1e-6
        annuity = decayed_time(rate, self.tenor[:, None]) * jnp.where(
            tiny, 1 - then / 2, rate / jnp.where(tiny, 1, then)
        )
        prices = jnp.exp(rate * length) * (1 + (coupon - then) * annuity)
        # A spare row, since XLA would fuse the prices into a product with one, and not vectorise them.
        return dot(jnp.pad(self.weights, ((0, 1), (0, 0))), prices)[:-1]


class Strategies(NamedTuple):
    weights: AnyArray
    """(portfolios, assets)"""
    rebalance: AnyArray
    """(steps, portfolios): whether the weights are restored after that step."""
    floor: AnyArray
    """(portfolios,): the share of its first or peak value at which it is sold; -inf for never."""
    trailing: AnyArray
    safe: AnyArray
    """(portfolios, assets): the weights that it holds from then on."""


class Holdings(NamedTuple):
    assets: BetaAssets
    ladders: Ladders | None
    strategies: Strategies


def portfolio_paths(
    words: Array, holdings: Holdings, sigma: Array, times: Array, factors: Array, paths: Array, *, blur: bool = False
) -> tuple[Array, Array]:
    """(times, portfolios, paths): the value of 1 invested, on (times, factors, paths) `factors`.

    A stop-loss is a jump, which no gradient along a path can see. With `blur`, its level has a little
    noise, and the second result is the log probability of the path's decisions so far: a figure's
    gradient is then its own along the path, plus the figure times the gradient of that.
    """
    assets, ladders, strategies = holdings
    count, stops = assets.beta.size, jnp.isfinite(strategies.floor)[:, None]
    floor = jnp.where(stops, strategies.floor[:, None], 0)

    def advance(carry: Any, step: Any) -> tuple[Any, tuple[Array, Array]]:
        (held, peak, stopped, log_chance), (number, length, before, after, rebalance) = carry, step
        counters = number * (count + 1) + jnp.arange(count + 1)[:, None]
        growth = assets.growth(before, after, length, sigma, normals(words, paths[None], counters[:-1]))
        if ladders is not None:
            growth = jnp.concatenate([growth, ladders.growth(before, after, length)])
        held = held * growth[None]
        value = held.sum(axis=1)
        peak = jnp.where(strategies.trailing[:, None], jnp.maximum(peak, value), peak)
        depth, watching, known = (floor - value / peak) / _STOP_BLUR, stops & ~stopped, log_chance
        noise = jax.scipy.special.logit(uniforms(words, paths[None], counters[-1:])) if blur else 0
        stop = watching & (depth >= noise)
        if blur:
            log_chance += jnp.where(watching, jax.nn.log_sigmoid(jnp.where(stop, depth, -depth)), 0)
        stopped |= stop
        held = jnp.where((rebalance[:, None] & ~stopped)[:, None], strategies.weights[..., None] * value[:, None], held)
        held = jnp.where(stop[:, None], strategies.safe[..., None] * value[:, None], held)
        return (held, peak, stopped, log_chance), (value, known)

    ones = jnp.ones((len(strategies.weights), paths.size), factors.dtype)
    start = (strategies.weights[..., None] * ones[:, None], ones, ones < 0, 0 * ones)
    steps = (jnp.arange(times.size - 1), jnp.diff(times), factors[:-1], factors[1:], strategies.rebalance)
    values, log_chances = jax.lax.scan(advance, start, steps)[1]
    return jnp.concatenate([ones[None], values]), jnp.concatenate([0 * ones[None], log_chances])
