"""Forward mode and second derivatives, against finite differences of the NumPy route and against closed forms."""

from functools import partial

import jax
import numpy as np
import pytest
from scipy import special, stats

from jaxrisk import expected_shortfall, lower_partial_moment, value_at_risk, volatility
from jaxrisk.core.numerics.incomplete_beta import incomplete_beta

RANDOM = np.random.default_rng(5)
PNL, PNL_SHIFT, WEIGHT_SHIFT = RANDOM.normal(size=(3, 12))
WEIGHTS = RANDOM.uniform(0.5, 2, 12)
BETA_GRADIENT = jax.jit(jax.vmap(jax.grad(incomplete_beta, argnums=(0, 1, 2)), in_axes=(None, None, 0)))
MEASURES = {
    "interpolated VaR": value_at_risk,
    "empirical VaR": partial(value_at_risk, estimator="empirical"),
    "Harrell-Davis VaR": partial(value_at_risk, estimator="harrell-davis"),
    "exact ES": expected_shortfall,
    "interpolated ES": partial(expected_shortfall, estimator="interpolated"),
    "lower partial moment": lambda pnl, level, weights: lower_partial_moment(pnl, level, 2 * level, weights=weights),
    "volatility": lambda pnl, _, weights: volatility(pnl, weights=weights),
}


def differences(function, point, step):
    """Central differences, with the variable on the last axis."""
    shifts = step * np.eye(len(point))
    return np.stack([(function(point + shift) - function(point - shift)) / (2 * step) for shift in shifts], axis=-1)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("name", MEASURES)
def test_jvp_jacfwd_and_hessian_match_finite_differences(x64, name, weighted):
    def figure(point):
        """Its three variables move the P&L along a curve, the confidence or benchmark, and the weights."""
        pnl = PNL + (point[0] + point[0] ** 2) * PNL_SHIFT
        weights = WEIGHTS + point[2] * WEIGHT_SHIFT if weighted else None
        return MEASURES[name](pnl, 0.72 + 0.1 * point[1], weights=weights)

    @jax.jit
    def derivatives(point):
        return jax.jvp(figure, (point,), (direction,))[1], jax.jacfwd(figure)(point), jax.hessian(figure)(point)

    origin = np.zeros(3)
    direction = np.array([1.0, -2.0, 3.0])
    tangent, gradient, hessian = derivatives(origin)
    expected = differences(figure, origin, 1e-6)
    np.testing.assert_allclose(tangent, expected @ direction, atol=2e-6)  # JAX's betaln has six digits
    np.testing.assert_allclose(gradient, expected, rtol=1e-5, atol=1e-8)
    np.testing.assert_allclose(hessian, differences(partial(differences, figure, step=1e-4), origin, 1e-4), atol=2e-6)


def test_the_hessian_of_a_portfolios_volatility_has_its_closed_form(x64):
    returns = np.column_stack([PNL, PNL_SHIFT])
    holdings = np.array([2.0, -1.0])
    covariance = np.cov(returns.T, aweights=WEIGHTS, bias=True)
    deviation = np.sqrt(holdings @ covariance @ holdings)
    marginal = covariance @ holdings / deviation
    hessian = jax.jit(jax.hessian(lambda holdings: volatility(returns @ holdings, weights=WEIGHTS)))(holdings)
    np.testing.assert_allclose(hessian, (covariance - np.outer(marginal, marginal)) / deviation)


def test_harrell_davis_has_a_reverse_gradient_to_weights_in_a_thin_tail_and_beside_a_zero_weight(x64):
    def var(weights):
        table = np.column_stack([PNL, -PNL])
        return value_at_risk(table, 0.99, weights=weights, estimator="harrell-davis").sum()

    gradient = jax.jit(jax.grad(var))(np.append(WEIGHTS[:-1], 0))
    expected = differences(lambda weights: var(np.append(weights, 0)), WEIGHTS[:-1], 1e-6)
    assert np.isfinite(gradient).all()
    np.testing.assert_allclose(gradient[:-1], expected, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize(("a", "b"), [(1e-3, 2.0), (0.25, 250.0), (3.0, 0.02), (5.0, 5.0), (1e4, 1e6)])
def test_the_incomplete_beta_has_the_derivatives_of_scipys(x64, a, b):
    x = np.clip(stats.beta.ppf([0.001, 0.3, 0.5, 0.9, 0.9999], a, b), 1e-9, 1 - 1e-9)
    to_a, to_b, to_x = BETA_GRADIENT(a, b, x)
    expected = differences(lambda point: special.betainc(*point * [a, b], x), np.ones(2), 1e-6)
    np.testing.assert_allclose(np.column_stack([a * to_a, b * to_b]), expected, rtol=1e-5, atol=1e-9)
    np.testing.assert_allclose(to_x, stats.beta.pdf(x, a, b), rtol=1e-6)
