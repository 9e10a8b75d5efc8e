"""Assets that are made from the factors, and the strategies that hold them."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.decay_integrals import decayed_time
from jaxrisk.core.numerics.random_draws import normals, uniforms
from jaxrisk.core.numerics.safe_arrays import AnyArray, dot
from jaxrisk.core.vasicek.curve_economy import ParBonds

_STOP_BLUR = 0.003
"""The scale, as a share of value, over which a stop-loss is blurred to give it a gradient."""


class BetaAssets(NamedTuple):
    """Indices (beta 1), cash (beta 0) and stocks: cash, plus beta times an index's excess over cash."""

    index: AnyArray
    beta: AnyArray
    alpha: AnyArray
    volatility: AnyArray | None
    """Each asset's idiosyncratic volatility; None where no asset has any."""
    rate_factor: AnyArray
    """The yield that cash earns, or -1 for the constant `rate`."""
    rate: AnyArray

    def growth(self, before: Array, after: Array, length: Array, sigma: Array, draws: Array) -> Array:
        """(assets, paths): what 1 grows to over one step of `length` years, from factors `before` to `after`."""
        rate = jnp.where(self.rate_factor[:, None] < 0, self.rate[:, None], before[self.rate_factor])
        drift = self.alpha + self.beta * (1 - self.beta) * sigma[self.index] ** 2 / 2
        from_index = self.beta[:, None] * (after - before)[self.index]
        from_cash = (1 - self.beta[:, None]) * jnp.log1p(rate) * length
        log_return = from_index + from_cash
        if self.volatility is not None:
            drift -= self.volatility**2 / 2
            log_return += self.volatility[:, None] * jnp.sqrt(length) * draws.astype(log_return.dtype)
        return jnp.exp(log_return + drift[:, None] * length)


class Ladders(NamedTuple):
    """Bond indices. Each step they buy par bonds with annual coupons, and sell them a step shorter."""

    factor: AnyArray
    """(bonds,): the factor that is each bond's yield."""
    tenor: AnyArray
    shorter: AnyArray
    """The next shorter yield, towards which the bond rolls down."""
    gap: AnyArray
    """The years between those two."""
    weights: AnyArray
    """(indices, bonds)"""

    def growth(self, before: Array, after: Array, length: Array) -> Array:
        """(indices, paths): what 1 grows to over one step of `length` years, from factors `before` to `after`."""
        coupon = before[self.factor]
        at_tenor = after[self.factor]
        roll_down = (after[self.shorter] - at_tenor) * jnp.minimum(length / self.gap, 1)[:, None]
        sale_yield = at_tenor + roll_down
        continuous_yield = jnp.log1p(sale_yield)
        near_zero = jnp.abs(sale_yield) < 1e-6
        safe_yield = jnp.where(near_zero, 1, sale_yield)
        continuous_over_annual = jnp.where(near_zero, 1 - sale_yield / 2, continuous_yield / safe_yield)
        annuity = decayed_time(continuous_yield, self.tenor[:, None]) * continuous_over_annual
        prices = jnp.exp(continuous_yield * length) * (1 + (coupon - sale_yield) * annuity)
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
    """(portfolios,): true where the floor is a share of the peak value."""
    safe: AnyArray
    """(portfolios, assets): the weights that it holds once it is sold."""


class Holdings(NamedTuple):
    assets: BetaAssets
    ladders: Ladders | None
    strategies: Strategies
    par_bonds: ParBonds | None = None
    """In a model of the whole curve, they take the place of `ladders`."""


class _State(NamedTuple):
    amounts: Array
    """(portfolios, assets, paths): the value held in each asset. The other fields are (portfolios, paths)."""
    peak: Array
    """The value of which the floor is a share."""
    stopped: Array
    log_probability: Array


def portfolio_paths(
    seed: Array,
    holdings: Holdings,
    sigma: Array,
    times: Array,
    factors: Array,
    path_numbers: Array,
    *,
    blur: bool = False,
    bond_growth: Array | None = None,
) -> tuple[Array, Array]:
    """(times, portfolios, paths): the value of 1 invested, on (times, factors, paths) `factors`.

    Yields compound annually. `bond_growth` is that of the holdings' `par_bonds`.

    A stop-loss is a jump, which no gradient along a path can see. With `blur`, its level has a little
    noise, and the second result is the log probability of the path's decisions so far. A figure's
    gradient is then its gradient along the path, plus the figure times the gradient of that log probability.
    """
    assets, ladders, strategies, _ = holdings
    draws_a_step = assets.beta.size + 1  # one for each asset, and the last for the stop-loss

    def advance(state: _State, step: tuple[Any, ...]) -> tuple[_State, tuple[Array, Array]]:
        number, length, before, after, rebalance, of_bonds = step
        counters = number * draws_a_step + jnp.arange(draws_a_step)[:, None]
        draws = normals(seed, path_numbers[None], counters[:-1])
        growth = assets.growth(before, after, length, sigma, draws)
        if ladders is not None:
            of_bonds = ladders.growth(before, after, length)
        if of_bonds is not None:
            growth = jnp.concatenate([growth, of_bonds])
        amounts = state.amounts * growth[None]
        value = amounts.sum(axis=1)
        stop_noise = None
        if blur:
            stop_noise = jax.scipy.special.logit(uniforms(seed, path_numbers[None], counters[-1:]))
        traded = _trade(strategies, state._replace(amounts=amounts), value, rebalance, stop_noise)
        return traded, (value, state.log_probability)  # the value depends on earlier decisions alone

    ones = jnp.ones((len(strategies.weights), path_numbers.size), factors.dtype)
    zeros = jnp.zeros_like(ones)
    start = _State(_invest(strategies.weights, ones), ones, stopped=jnp.zeros(ones.shape, bool), log_probability=zeros)
    steps = (jnp.arange(times.size - 1), jnp.diff(times), factors[:-1], factors[1:], strategies.rebalance, bond_growth)
    values, log_probabilities = jax.lax.scan(advance, start, steps)[1]
    return jnp.concatenate([ones[None], values]), jnp.concatenate([zeros[None], log_probabilities])


def _trade(strategies: Strategies, state: _State, value: Array, rebalance: Array, stop_noise: Array | None) -> _State:
    """The state after the stop-losses and the rebalancing at the end of a step. `stop_noise` is logistic."""
    has_floor = jnp.isfinite(strategies.floor)[:, None]
    floor = jnp.where(has_floor, strategies.floor[:, None], 0)
    peak = jnp.where(strategies.trailing[:, None], jnp.maximum(state.peak, value), state.peak)
    depth = (floor - value / peak) / _STOP_BLUR
    may_stop = has_floor & ~state.stopped
    log_probability = state.log_probability
    if stop_noise is None:
        stops_now = may_stop & (depth >= 0)
    else:
        stops_now = may_stop & (depth >= stop_noise)
        of_decision = jax.nn.log_sigmoid(jnp.where(stops_now, depth, -depth))
        log_probability += jnp.where(may_stop, of_decision, 0)
    stopped = state.stopped | stops_now

    rebalances = rebalance[:, None] & ~stopped
    amounts = jnp.where(rebalances[:, None], _invest(strategies.weights, value), state.amounts)
    amounts = jnp.where(stops_now[:, None], _invest(strategies.safe, value), amounts)
    return _State(amounts, peak, stopped, log_probability)


def _invest(weights: AnyArray, value: Array) -> Array:
    """(portfolios, assets, paths): (portfolios, paths) `value`, split by (portfolios, assets) `weights`."""
    return weights[..., None] * value[:, None]
