"""Zero yields where the short rate is the sum of correlated Vasicek factors with constant risk premia."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.decay_integrals import decayed_time, decayed_time_integrals
from jaxrisk.core.numerics.safe_arrays import AnyArray


class CurveFactors(NamedTuple):
    """Factors x that follow dx = a (level - x) dt + sigma dW.

    Bonds are priced as if each drift were risk_premium * sigma higher. All fields but the correlation are (factors,).
    """

    a: AnyArray
    sigma: AnyArray
    level: AnyArray
    risk_premium: AnyArray
    correlation: AnyArray

    @property
    def covariance(self) -> Array:
        return self.sigma[:, None] * self.correlation * self.sigma[None, :]


@jax.jit  # here and below, so that each shape is traced once
def yield_loadings(a: Array, years: Array) -> Array:
    """(years, factors): the rise in each zero yield for a unit rise in each factor."""
    return decayed_time(a[None, :] * years[:, None], jnp.ones((), a.dtype))


@jax.jit
def yield_intercepts(factors: CurveFactors, years: Array) -> Array:
    """(years,): the continuous zero yields where every factor is zero."""
    pricing_drift = factors.a * factors.level + factors.risk_premium * factors.sigma
    from_drift = (pricing_drift[None] * drift_loadings(factors.a, years)).sum(axis=1)
    return from_drift - convexity(factors.a, factors.covariance, years)


@jax.jit
def drift_loadings(a: Array, years: Array) -> Array:
    """(years, factors): the rise in each zero yield for a unit rise in the drift under which bonds are priced."""
    integral, _ = decayed_time_integrals(a[None, :] * years[:, None], jnp.ones((), a.dtype))
    return years[:, None] * integral


def convexity(a: Array, covariance: Array, years: Array) -> Array:
    """(years,): half the variance of the short rate's integral, a year. The speeds `a` must be positive.

    With B the `decayed_time`, (B_i B_j)' = B_i + B_j - (a_i + a_j) B_i B_j. That gives the integral of B_i B_j
    without a division by one speed alone, which may be near zero.
    """
    loadings = yield_loadings(a, years)
    drifts = drift_loadings(a, years)
    products = years[:, None, None] * loadings[:, :, None] * loadings[:, None, :]
    mean_products = (drifts[:, :, None] + drifts[:, None, :] - products) / (a[:, None] + a[None, :])[None]
    return (covariance[None] * mean_products).sum(axis=(1, 2)) / 2
