"""Vasicek's one-factor bond formula, and its fit to observed curves."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.bounded_minimiser import minimise
from jaxrisk.core.numerics.decay_integrals import decayed_time, decayed_time_integrals
from jaxrisk.core.numerics.safe_arrays import AnyArray, floating, safe_sqrt
from jaxrisk.core.numerics.shape_checks import require_rank, require_shape
from jaxrisk.errors import InputError

MOST_REVERSION = 5.0
MOST_VOLATILITY = 0.2
_STARTS = (0.02, 0.1, 0.3, 0.8, 2.0)
_TYPICAL_ERROR = 1e-3  # in yield; it scales the loss to order 1, as the minimiser needs


def vasicek_bond_price(rate: AnyArray, theta: AnyArray, a: AnyArray, sigma: AnyArray, maturity: AnyArray) -> Array:
    """The price of a zero-coupon bond, where the short rate follows dr = (theta - a r) dt + sigma dW.

    The arguments are numbers, or arrays that broadcast against each other.

    Args:
        rate: today's short rate, as a decimal with continuous compounding.
        theta: the drift a year at a rate of zero. The rate reverts to theta / a.
        a: the speed of mean reversion a year. It may be zero.
        sigma: the volatility of the rate, as a decimal over the square root of a year.
        maturity: the years until the bond pays 1.

    Returns:
        The discount factor, in the shape to which the arguments broadcast.

    Example:
        A rate that stays at 5% discounts ten years by exp(-0.5).

        >>> round(float(jaxrisk.vasicek_bond_price(0.05, theta=0.01, a=0.2, sigma=0.0, maturity=10)), 4)
        0.6065
    """
    arguments = [floating(jnp, argument) for argument in (rate, theta, a, sigma, maturity)]
    _check_broadcast([argument.shape for argument in arguments])
    rate, theta, a, sigma, maturity = jnp.broadcast_arrays(*arguments)
    integral, square_integral = decayed_time_integrals(a, maturity)
    return jnp.exp(-rate * decayed_time(a, maturity) - theta * integral + sigma**2 * square_integral / 2)


def _check_broadcast(shapes: list[tuple[int, ...]]) -> None:
    try:
        jnp.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(
            f"rate, theta, a, sigma and maturity have shapes {shapes}, which do not broadcast. "
            "For a table of prices, give the maturities an axis of their own, as in maturity[:, None]."
        ) from None


class CurveFit(NamedTuple):
    """The first four fields are arguments of `vasicek_bond_price`."""

    rate: Array
    theta: Array
    a: Array
    sigma: Array
    error: Array
    """The root mean square error in yield."""
    converged: Array


@jax.jit
def fit_vasicek_curve(maturities: AnyArray, yields: AnyArray) -> CurveFit:
    """The parameters of `vasicek_bond_price` that fit each date's zero curve best, by least squares in yield.

    `a` is kept within [0, 5] and `sigma` within [0, 0.2].

    Args:
        maturities: (maturities,) years.
        yields: (dates, maturities) zero yields, or (maturities,) for one date, as decimals with continuous
            compounding. NaN is skipped. A date needs four yields.

    Returns:
        A named tuple whose fields are (dates,), or scalars for one date. `rate`, `theta`, `a` and `sigma` are the
        arguments of `vasicek_bond_price`. `error` is the root mean square error in yield, as a decimal.
        `converged` is false where the search failed or a date has too few yields.

    Example:
        >>> years = np.array([1.0, 2.0, 5.0, 10.0, 30.0])
        >>> prices = jaxrisk.vasicek_bond_price(0.02, theta=0.015, a=0.3, sigma=0.02, maturity=years)
        >>> fit = jaxrisk.fit_vasicek_curve(years, -np.log(prices) / years)
        >>> round(float(fit.rate), 3), round(float(fit.a), 2), bool(fit.converged)
        (0.02, 0.3, True)
    """
    yields = floating(jnp, yields)
    maturities = jnp.asarray(maturities, yields.dtype)
    require_rank("maturities", maturities, {1}, "Give a list of years, which all dates share.")
    remedy = f"Give one for each of the {maturities.size} maturities."
    require_rank("yields", yields, {1, 2}, remedy)
    require_shape("yields", yields, (..., maturities.size), remedy)
    if yields.ndim == 1:
        return _fit(maturities, yields)
    return jax.vmap(_fit, (None, 0))(maturities, yields)


class _Curve(NamedTuple):
    maturities: Array
    present: Array
    yields: Array
    """Zero where a yield is not present."""


class _LinearFit(NamedTuple):
    rate: Array
    theta: Array
    variance: Array
    residuals: Array


def _fit(maturities: Array, yields: Array) -> CurveFit:
    present = ~jnp.isnan(yields)
    count = present.sum().astype(yields.dtype)
    curve = _Curve(maturities, present, jnp.where(present, yields, 0))

    def mean_square(residuals: Array) -> Array:
        return (residuals**2).sum() / count

    def loss(point: Array, curve: _Curve) -> Array:
        return mean_square(_given_reversion(point[0], curve).residuals) / _TYPICAL_ERROR**2

    starts = jnp.asarray(_STARTS, yields.dtype)[:, None]
    upper = jnp.full(1, MOST_REVERSION, yields.dtype)
    (a,), converged = minimise(loss, curve, starts, jnp.zeros_like(upper), upper)
    best = _given_reversion(a, curve)
    error = safe_sqrt(mean_square(best.residuals))
    return CurveFit(best.rate, best.theta, a, safe_sqrt(best.variance), error, converged & (count >= 4))


def _given_reversion(a: Array, curve: _Curve) -> _LinearFit:
    """Yields are linear in the rate, theta and sigma squared, so given `a` these follow by Gram-Schmidt."""
    maturities, present, yields = curve
    integral, square_integral = decayed_time_integrals(a, maturities)
    log_price_terms = jnp.stack([decayed_time(a, maturities), integral, -square_integral / 2])
    rate_loading, theta_loading, variance_loading = present[None] * log_price_terms / maturities[None]

    theta_direction = _orthogonal_part(theta_loading, rate_loading)
    variance_direction = _orthogonal_part(_orthogonal_part(variance_loading, rate_loading), theta_direction)

    variance = jnp.clip(_coefficient(yields, variance_direction), 0, MOST_VOLATILITY**2)
    residuals = yields - variance * variance_loading
    theta = _coefficient(residuals, theta_direction)
    rate = _coefficient(residuals - theta * theta_loading, rate_loading)
    return _LinearFit(rate, theta, variance, residuals - theta * theta_loading - rate * rate_loading)


def _coefficient(vector: Array, direction: Array) -> Array:
    """The multiple of `direction` that is nearest to `vector`."""
    return (vector * direction).sum() / (direction**2).sum()


def _orthogonal_part(vector: Array, direction: Array) -> Array:
    return vector - _coefficient(vector, direction) * direction
