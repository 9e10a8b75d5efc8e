import jax
import jax.numpy as jnp
import numpy as np
import pytest
import QuantLib as ql
from scipy.special import erfcx

from jaxrisk.core.numerics.normal_distribution import FAR, scaled_tail
from jaxrisk.core.pricing.european_pricer import black
from jaxrisk.core.scenarios.historical_moves import historical_scenarios, rolling_volatility

pytestmark = pytest.mark.optimised


def price(sign, spot, strike, deviation):
    return black(sign, spot, strike, jnp.log(spot / strike), deviation)


def test_the_normal_tail_is_accurate_all_the_way_out(x64):
    x = np.linspace(-FAR, FAR, 2**16 + 1)
    np.testing.assert_allclose(jax.jit(scaled_tail)(x), erfcx(np.abs(x) / 2**0.5) / 2, rtol=5e-15)


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_prices_and_greeks_agree_with_quantlib(x64, sign):
    grid = [(strike, deviation) for strike in (40, 90, 100, 101, 250) for deviation in (0.2, 0.6, 3.0)]
    grid += [(100, 1e-4), (101, 0.01), (100 * np.exp(0.02), 0.2)]
    strikes, deviations = np.array(grid).T
    delta = jax.grad(price, argnums=1)
    greeks = (price, delta, jax.grad(delta, argnums=1), jax.grad(price, argnums=3))
    ours = [jax.vmap(greek, (None, None, 0, 0))(sign, 100.0, strikes, deviations) for greek in greeks]
    calculators = [ql.BlackCalculator(ql.PlainVanillaPayoff(int(sign), k), 100.0, s) for k, s in grid]
    theirs = [(each.value(), each.delta(100), each.gamma(100), each.vega(1)) for each in calculators]
    np.testing.assert_allclose(np.transpose(ours), theirs, rtol=1e-8)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(("spot", "value", "delta"), [(110, 10, 1), (90, 0, 0), (100, 0, 0.5)])
def test_an_option_at_expiry_is_its_payoff_with_finite_gradients(x64, dtype, spot, value, delta):
    inputs = jnp.array([1, spot, 100, 0], dtype)
    result, gradient = jax.value_and_grad(lambda x: price(*x))(inputs)
    assert (result, gradient[1]) == pytest.approx((value, delta))
    assert np.isfinite(gradient).all()


def test_moves_are_ratios_or_differences_over_overlapping_days():
    levels = np.array([[0.80, 1.0], [0.84, -1.0], [0.798, 2.0]])
    additive = np.array([False, True])
    np.testing.assert_allclose(historical_scenarios(levels, additive).moves, [[0.05, -2], [-0.05, 3]])
    np.testing.assert_allclose(historical_scenarios(levels, additive, 2).moves, [[-0.0025, 1]])


def test_rolling_volatility_is_equation_37():
    prices, k = np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.01, 30))), 10
    xi = np.sqrt(252) * np.log(prices[1:] / prices[:-1])
    spans = [xi[end - k : end] for end in range(k, len(xi) + 1)]
    expected = [np.sqrt((span**2).sum() / (k - 1) - span.sum() ** 2 / (k * (k - 1))) for span in spans]
    np.testing.assert_allclose(rolling_volatility(prices, k), expected, rtol=1e-12)
