import chex
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import jaxrisk
from jaxrisk import InputError, Scenarios, expected_shortfall, revalue, revalue_positions
from tests.markets import mixed_book, stocks, table, walks, world

pytestmark = pytest.mark.optimised


@pytest.fixture(scope="module")
def model():
    return jaxrisk.prepare(mixed_book(), world()[0], window=60, horizon=10)


def inputs(model):
    return model.book, model.quantities, model.market, model.scenarios


def test_table_3_of_the_paper(x64):
    today = {"a": 91.34, "b": 3728, "c": 12.96, "USDJPY": 149.54, "USDGBP": 0.6766}
    scenarios = [
        (88.81, 3586, 12.82, 153.43, 0.6612),
        (81.59, 3617, 11.87, 153.74, 0.7001),
        (95.44, 3723, 13.49, 151.76, 0.7000),
        (92.34, 3725, 11.48, 146.56, 0.6746),
    ]
    last = np.array(list(today.values()))
    path = np.vstack([np.ones(5), np.cumprod(scenarios / last, axis=0)])
    history = table(**dict(zip(today, (last * path / path[-1]).T, strict=True)))
    result = jaxrisk.risk(stocks(a=10, b=50, c=100).assign(currency=["USD", "JPY", "GBP"]), history)
    assert result.value == pytest.approx(4075.35, abs=0.005)
    np.testing.assert_allclose(result.value + result.pnl, [3995.61, 3687.71, 4108.15, 3895.96], atol=0.01)


def test_netted_and_position_by_position_pricing_agree(x64, model):
    np.testing.assert_allclose(revalue(*inputs(model)), revalue_positions(*inputs(model)).sum(axis=1), atol=1e-9)


def test_netting_stays_exact_at_very_high_rates(x64):
    bond = {
        "id": ["b"],
        "type": "bond",
        "quantity": 1.0,
        "coupon": 0.2,
        "maturity": "2027-01-11",
        "frequency": 12,
    }
    curve = jaxrisk.Curve(table(**{"5Y": [0.9, 0.8, 0.95]}), currency="USD", unit="decimal")
    model = jaxrisk.prepare(pd.DataFrame(bond), curve)
    np.testing.assert_allclose(revalue(*inputs(model)), revalue_positions(*inputs(model))[:, 0], atol=1e-15)
    assert np.isnan(revalue(model.book, model.quantities, 10 * model.market, model.scenarios)).all()


@pytest.mark.parametrize(
    "measure",
    [lambda pnl: expected_shortfall(pnl, 0.95), jaxrisk.volatility],
    ids=["a tail of one block", "every scenario"],
)
def test_gradients_to_quantities_market_and_moves_match_finite_differences(x64, model, measure):
    def figure(quantities, market, moves):
        return measure(revalue(model.book, quantities, market, model.scenarios._replace(moves=moves)))

    point = [model.quantities, model.market, model.scenarios.moves]
    gradients = jax.jit(jax.grad(figure, argnums=(0, 1, 2)))(*point)
    random = np.random.default_rng(0)
    for which, gradient in enumerate(gradients):
        for _ in range(3):
            step = 1e-5 * random.normal(size=gradient.shape) * point[which]
            up, down = ([*point[:which], point[which] + sign * step, *point[which + 1 :]] for sign in (1, -1))
            np.testing.assert_allclose((gradient * step).sum(), (figure(*up) - figure(*down)) / 2, rtol=2e-6)


def test_vmap_jit_and_hessian_compose(x64):
    prices = walks(40, A=100, B=50)
    model = jaxrisk.prepare(stocks(A=1, B=1), prices)
    unit_pnl = prices.pct_change().to_numpy()[1:] * [100, 50]

    def variance(quantities):
        return jaxrisk.volatility(revalue(model.book, quantities, model.market, model.scenarios)) ** 2

    books, covariance = np.array([[1.0, 2.0], [-3.0, 0.5]]), np.cov(unit_pnl.T, bias=True)
    np.testing.assert_allclose(jax.jit(jax.vmap(jax.grad(variance)))(books), 2 * books @ covariance)
    np.testing.assert_allclose(jax.hessian(variance)(books[0]), 2 * covariance)


def test_the_hessian_is_right_where_the_gradient_visits_no_scenario(x64):
    prices = walks(40, A=100, B=50)
    model = jaxrisk.prepare(stocks(A=1, B=1), prices)
    unit_pnl = prices.pct_change().to_numpy()[1:] * [100, 50]

    def squares(quantities):
        return (revalue(model.book, quantities, model.market, model.scenarios) ** 2).sum()

    np.testing.assert_allclose(jax.hessian(squares)(np.zeros(2)), 2 * unit_pnl.T @ unit_pnl)


@pytest.mark.parametrize(("count", "options"), [(2**4 + 1, 2**3 + 1), (2**10 + 1, 2**9 + 1), (2**14 + 1, 3)])
def test_blocks_and_padding_agree_with_plain_numpy_at_awkward_sizes(x64, count, options):
    random = np.random.default_rng(count)
    strikes, quantities = random.uniform(80, 120, options), random.normal(size=options)
    terms = {"type": "option", "underlying": "A", "right": "call", "expiry": "2025-03-28"}
    book = pd.DataFrame({"id": range(options), "quantity": quantities, "strike": strikes, **terms})
    market = [
        table(A=[100, 100]),
        jaxrisk.Volatility(table(A=[0.2, 0.2])),
        jaxrisk.Curve(currency="USD", flat=0.03),
    ]
    model = jaxrisk.prepare(book, market)
    moves = random.normal(size=(count, 3)) * [0.02, 0.05, 0.001]

    def calls(spot, volatility, rate, time):
        d = (np.log(spot / strikes) + rate * time) / (volatility * time**0.5) + volatility * time**0.5 / 2
        return spot * norm.cdf(d) - strikes * np.exp(-rate * time) * norm.cdf(d - volatility * time**0.5)

    spot, volatility, rate = moves.T[:, :, None]
    unit = calls(100 * (1 + spot), 0.2 * (1 + volatility), 0.03 + rate, 364 / 365) - calls(100, 0.2, 0.03, 1.0)
    arrays = (model.book, quantities, model.market, Scenarios(moves, model.scenarios.additive))
    np.testing.assert_allclose(revalue(*arrays), unit @ quantities, atol=1e-10)
    np.testing.assert_allclose(revalue_positions(*arrays), unit * quantities, atol=1e-12)
    gradient = jax.grad(lambda q: (revalue(model.book, q, *arrays[2:]) ** 2).mean())(quantities)
    np.testing.assert_allclose(gradient, 2 * unit.T @ (unit @ quantities) / count, rtol=1e-9)


def test_single_precision_is_followed_and_close(model):
    single = revalue(*inputs(model))
    with jax.enable_x64(True):
        double = np.asarray(revalue(*inputs(model)))
    assert single.dtype == jnp.float32
    np.testing.assert_allclose(single, double, atol=1e-4 * np.abs(double).max())


@pytest.mark.parametrize("function", [revalue, revalue_positions])
def test_new_numbers_do_not_recompile(x64, function):
    chex.clear_trace_counter()
    traced_once = jax.jit(chex.assert_max_traces(function.__wrapped__, n=1))
    for last in (100, 120):
        model = jaxrisk.prepare(stocks(A=last / 10), table(A=[last / 2, last]))
        np.testing.assert_allclose(traced_once(*inputs(model)).sum(), last * last / 10)


def test_arrays_of_the_wrong_length_are_refused(model):
    with pytest.raises(InputError, match="market has shape"):
        revalue(model.book, model.quantities, model.market[1:], model.scenarios)
