"""The normal distribution's tail, in the form that option pricing is fastest with."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.numerics.safe_arrays import horner

FAR = 40.0
"""Standard deviations beyond which the normal density underflows in double precision."""

# A rational least-squares fit to the relative error on [0, FAR], made in 150-digit arithmetic.
_NUMERATOR = (
    0.5,
    0.7187440576221644,
    0.5095974697646974,
    0.2269548470197438,
    0.06874490059555308,
    0.014458022358955278,
    0.002066442941999958,
    0.00018495717635831806,
    8.073002811081599e-06,
)
_DENOMINATOR = (
    1.0,
    2.235372676047482,
    2.3027642853788417,
    1.4395249468627034,
    0.604205503158945,
    0.17745722569733208,
    0.03670450709201106,
    0.00520004031174876,
    0.0004636188879988852,
    2.023601710665494e-05,
)


@jax.jit
def scaled_tail(x: Array) -> Array:
    """P(Z > |x|) * exp(x^2 / 2) for |x| <= FAR, to 5e-15 relative.

    Unlike `erfc` it has one branch and no exponential, so two tails can share one `exp`.
    """
    distance = jnp.where(x < 0, -x, x)
    return horner(_NUMERATOR, distance) / horner(_DENOMINATOR, distance)


@jax.custom_jvp
@jax.jit
def normal_cdf(x: Array, log_weight: Array | float = 0.0) -> Array:
    """exp(log_weight) P(Z <= x), finite wherever the product is, though the weight alone may overflow."""
    tail = jnp.exp(log_weight - x * x / 2) * scaled_tail(jnp.clip(x, -FAR, FAR))
    tail *= FAR / jnp.maximum(jnp.abs(x), FAR)  # beyond FAR, the scaled tail falls as 1 / |x|
    return jnp.where(x < 0, tail, jnp.exp(log_weight) - tail)


@normal_cdf.defjvp
def _normal_cdf_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    x, log_weight = primals
    d_x, d_log_weight = tangents
    value = normal_cdf(x, log_weight)
    return value, value * d_log_weight + jnp.exp(log_weight - x * x / 2) * (d_x / math.sqrt(2 * math.pi))


@jax.jit
def normal_between(start: Array, width: Array) -> Array:
    """P(Z <= start + width) - P(Z <= start), by Gauss's rule where that would cancel."""
    points, weights = np.polynomial.legendre.leggauss(5)
    gauss_sum: Array | int = 0
    for point, weight in zip(points.tolist(), weights.tolist(), strict=True):
        x = start + width * (1 + point) / 2
        gauss_sum += weight * jnp.exp(-(x**2) / 2)
    is_narrow = jnp.abs(width) < 1.4
    by_quadrature = gauss_sum * width / math.sqrt(8 * math.pi)
    return jnp.where(is_narrow, by_quadrature, normal_cdf(start + width) - normal_cdf(start))


@jax.custom_jvp
def expected_excess(mean: Array, deviation: Array) -> Array:
    """The mean of max(X, 0) for a normal X, which is Bachelier's price. The deviation may be zero."""
    return _excess_terms(mean, deviation)[0]


@expected_excess.defjvp
def _expected_excess_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    d_mean, d_deviation = tangents
    value, probability, density = _excess_terms(*primals)
    return value, probability * d_mean + density * d_deviation


@jax.jit
def _excess_terms(mean: Array, deviation: Array) -> tuple[Array, Array, Array]:
    """The expected excess, and its derivatives to the mean and to the deviation."""
    x = jnp.clip(mean / jnp.maximum(deviation, 1e-15), -FAR, FAR)
    bell = jnp.exp(-x * x / 2)
    tail = bell * scaled_tail(x)
    density = bell / math.sqrt(2 * math.pi)
    probability = jnp.where(x < 0, tail, 1 - tail)
    return mean * probability + deviation * density, probability, density
