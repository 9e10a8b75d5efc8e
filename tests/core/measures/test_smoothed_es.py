import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import jaxrisk
from jaxrisk import InputError
from tests.markets import stocks, walks

COVARIANCE = np.array([[1.0, 0.3, -0.2], [0.3, 2.0, 0.5], [-0.2, 0.5, 1.5]])
WEIGHTS = np.array([0.5, 0.3, 0.2])


def normal_hessian(covariance, weights, width, confidence):
    """Of k x sqrt(w'Cw + width^2), which is the ES of normal P&L plus the noise."""
    multiple = stats.norm.pdf(stats.norm.ppf(confidence)) / (1 - confidence)
    deviation = np.sqrt(weights @ covariance @ weights + width**2)
    pull = covariance @ weights
    return multiple * (covariance / deviation - np.outer(pull, pull) / deviation**3)


def test_hessian_vector_products_have_the_normal_closed_form(x64):
    points = np.stack(np.meshgrid(*[np.linspace(-7, 7, 57)] * 3), axis=-1).reshape(-1, 3)
    probabilities = stats.norm.pdf(points).prod(axis=1)
    returns = points @ np.linalg.cholesky(COVARIANCE).T

    def es(weights):
        return jaxrisk.expected_shortfall(returns @ weights, 0.95, weights=probabilities, smoothing=0.2)

    direction = np.array([1.0, -2.0, 0.5])
    _, product = jax.jit(lambda weights: jax.jvp(jax.grad(es), (weights,), (direction,)))(WEIGHTS)
    np.testing.assert_allclose(product, normal_hessian(COVARIANCE, WEIGHTS, 0.2, 0.95) @ direction, rtol=1e-7)


@pytest.mark.slow
def test_they_pass_through_full_revaluation(x64):
    prices = walks(101, A=100, B=40)
    settings = {"method": "monte-carlo", "decay": 1.0, "additive": ["A", "B"], "scenarios": 200_000, "window": 100}
    model = jaxrisk.prepare(stocks(A=3, B=5), prices, **settings)

    def es(quantities):
        pnl = jaxrisk.revalue(model.book, quantities, model.market, model.scenarios)
        return jaxrisk.expected_shortfall(pnl, 0.9, smoothing=1.0)

    direction = np.array([1.0, -1.0])
    _, product = jax.jvp(jax.grad(es), (model.quantities,), (direction,))
    hessian = normal_hessian(prices.diff().cov(ddof=0).to_numpy(), model.quantities, 1.0, 0.9)
    np.testing.assert_allclose(product, hessian @ direction, rtol=0.03)


@pytest.mark.parametrize("xp", [np, jnp])
def test_it_is_the_es_of_a_mixture_of_normals(xp, x64):
    pnl = np.array([-4.0, -1.0, 0.5, 3.0])
    weights = np.array([0.05, 0.25, 0.4, 0.3])
    var = optimize.brentq(lambda loss: weights @ stats.norm.sf(loss, -pnl, 0.7) - 0.1, -10, 10)
    expected, _ = integrate.quad(lambda loss: loss * weights @ stats.norm.pdf(loss, -pnl, 0.7) / 0.1, var, 20)
    both = xp.stack([pnl, 2 * pnl], axis=1)
    found = jaxrisk.expected_shortfall(both, 0.9, weights=10 * weights, smoothing=0.7)
    assert found.shape == (2,)
    assert found[0] == pytest.approx(expected, rel=1e-9)


def test_little_smoothing_gives_the_plain_es_and_its_gradient():
    pnl = jnp.array([-8.0, 3.0, -2.0, 5.0])
    es, gradient = jax.value_and_grad(lambda pnl: jaxrisk.expected_shortfall(pnl, 0.5, smoothing=0.01))(pnl)
    assert es == pytest.approx(5)
    np.testing.assert_allclose(gradient, [-0.5, 0, -0.5, 0], atol=1e-5)


def test_bad_input_never_gives_a_number():
    pnl = np.arange(10.0)
    with pytest.raises(InputError, match="positive amount"):
        jaxrisk.expected_shortfall(pnl, 0.9, smoothing=0)
    with pytest.raises(InputError, match="no effect with smoothing"):
        jaxrisk.expected_shortfall(pnl, 0.9, smoothing=1, estimator="interpolated")
    assert np.isnan(jax.jit(lambda width: jaxrisk.expected_shortfall(pnl, 0.9, smoothing=width))(-1.0))
    assert np.isnan(jaxrisk.expected_shortfall(np.append(pnl, np.nan), 0.9, smoothing=1))


def test_a_width_below_single_precision_still_gives_the_gradient():
    pnl = jnp.asarray(1e6 * np.random.default_rng(0).normal(size=1000), jnp.float32)
    slope = jax.grad(lambda scale: jaxrisk.expected_shortfall(scale * pnl, 0.9905, smoothing=0.1))(1.0)
    losses = -np.sort(pnl)
    assert slope == pytest.approx((losses[:9].sum() + losses[9] / 2) / 9.5, rel=1e-3)
