"""Vasicek's one-factor bond formula, and its fit to observed curves."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.bounded_minimiser import minimise
from jaxrisk.core.numerics.decay_integrals import decayed_time, decayed_time_integrals
from jaxrisk.core.numerics.safe_arrays import AnyArray, floating, safe_sqrt
from jaxrisk.errors import InputError

MOST_REVERSION, MOST_VOLATILITY = 5.0, 0.2
_STARTS = (0.02, 0.1, 0.3, 0.8, 2.0)


def vasicek_bond_price(rate: AnyArray, theta: AnyArray, a: AnyArray, sigma: AnyArray, maturity: AnyArray) -> Array:
    """The price of 1 at `maturity`, where the short `rate` follows dr = (theta - a r) dt + sigma dW."""
    rate, theta, a, sigma, maturity = jnp.broadcast_arrays(
        *(floating(jnp, x) for x in (rate, theta, a, sigma, maturity))
    )
    plain, squared = decayed_time_integrals(a, maturity)
    return jnp.exp(-rate * decayed_time(a, maturity) - theta * plain + sigma**2 * squared / 2)


class CurveFit(NamedTuple):
    """The first four are arguments of `vasicek_bond_price`."""

    rate: Array
    theta: Array
    a: Array
    sigma: Array
    error: Array
    """The root mean square miss in yield."""
    converged: Array


@jax.jit
def fit_vasicek_curve(maturities: AnyArray, yields: AnyArray) -> CurveFit:
    """The least-squares fit to continuous zero `yields`, (dates, maturities) or one date's; NaN is skipped.

    `a` is kept within [0, 5] and `sigma` within [0, 0.2]. A date needs four yields.
    """
    yields = floating(jnp, yields)
    maturities = jnp.asarray(maturities, yields.dtype)
    if yields.ndim not in (1, 2) or yields.shape[-1:] != maturities.shape:
        raise InputError(f"yields has shape {yields.shape}. Give one for each of the {maturities.size} maturities.")
    return _fit(maturities, yields) if yields.ndim == 1 else jax.vmap(_fit, (None, 0))(maturities, yields)


def _fit(maturities: Array, yields: Array) -> CurveFit:
    present = ~jnp.isnan(yields)
    count, data = present.sum().astype(yields.dtype), (maturities, present, jnp.where(present, yields, 0))

    def loss(point: Array, data: tuple[Array, ...]) -> Array:
        return (_given_reversion(point[0], *data)[-1] ** 2).sum() / count / 1e-3**2

    starts, upper = jnp.asarray(_STARTS, yields.dtype)[:, None], jnp.full(1, MOST_REVERSION, yields.dtype)
    (a,), converged = minimise(loss, data, starts, 0 * upper, upper)
    rate, theta, variance, misses = _given_reversion(a, *data)
    return CurveFit(rate, theta, a, safe_sqrt(variance), safe_sqrt((misses**2).sum() / count), converged & (count >= 4))


def _given_reversion(a: Array, maturities: Array, present: Array, yields: Array) -> tuple[Array, ...]:
    """Yields are linear in the rate, theta and sigma squared, so given `a` these follow by Gram-Schmidt."""
    plain, squared = decayed_time_integrals(a, maturities)
    shapes = present[None] * jnp.stack([decayed_time(a, maturities), plain, -squared / 2]) / maturities[None]
    of_rate, of_theta, of_variance = shapes

    def along(vector: Array, direction: Array) -> Array:
        return (vector * direction).sum() / (direction**2).sum()

    second = of_theta - along(of_theta, of_rate) * of_rate
    third = of_variance - along(of_variance, of_rate) * of_rate
    third -= along(third, second) * second
    variance = jnp.clip(along(yields, third), 0, MOST_VOLATILITY**2)
    rest = yields - variance * of_variance
    theta = along(rest, second)
    rate = along(rest - theta * of_theta, of_rate)
    return rate, theta, variance, rest - theta * of_theta - rate * of_rate
