import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.stats import norm
from scipy import stats

import jaxrisk
from jaxrisk import InputError, Scenarios, age_weights, ewma_scenarios, expected_shortfall, value_at_risk
from jaxrisk.core.measures.sampling_intervals import es_standard_error, var_standard_error
from tests.markets import mixed_book, walks, world

KEY = jax.random.key(0)
RETURNS = np.random.default_rng(0).normal(0.002, 0.01, (40, 3)) @ [[1, 0.6, -0.3], [0, 1, 0.2], [0, 0, 2]]


def moments(increments, decay):
    weights = decay ** np.arange(len(increments))[::-1]
    return np.average(increments, 0, weights), np.cov(increments.T, aweights=weights, bias=True)


@pytest.mark.parametrize(("decay", "expected"), [(0, [0, 0, 1]), (0.5, [1 / 7, 2 / 7, 4 / 7]), (1, [1 / 3] * 3)])
def test_weights_are_equation_1_3_with_its_limits(x64, decay, expected):
    np.testing.assert_allclose(age_weights(3, decay), expected)
    assert np.isfinite(jax.jacrev(age_weights, 1)(3, float(decay))).all()


@pytest.mark.parametrize(("decay", "horizon", "freedom"), [(0.94, 1, None), (1.0, 12.5, None), (0.8, 0.25, 12.0)])
def test_log_returns_have_the_moments_of_the_appendix(x64, decay, horizon, freedom):
    count = 200_000
    logs = np.log1p(ewma_scenarios(KEY, RETURNS, count, decay=decay, horizon=horizon, degrees_of_freedom=freedom))
    mean, covariance = (horizon * each for each in moments(np.log1p(RETURNS), decay))
    deviations, error = np.sqrt(np.diag(covariance)), count**-0.5
    assert (np.abs(logs.mean(axis=0) - mean) < 4 * error * deviations).all()
    assert (np.abs(np.cov(logs.T) - covariance) < 4 * 1.7 * error * np.outer(deviations, deviations)).all()
    assert abs(np.corrcoef(logs[1:, 0], logs[:-1, 0])[0, 1]) < 4 * error
    law = stats.norm() if freedom is None else stats.t(freedom, scale=np.sqrt(1 - 2 / freedom))
    assert stats.kstest((logs[:, 2] - mean[2]) / deviations[2], law.cdf).pvalue > 0.001


def test_at_decay_zero_every_scenario_is_the_latest_return(x64):
    np.testing.assert_allclose(ewma_scenarios(KEY, RETURNS, 4, decay=0), [RETURNS[-1]] * 4, rtol=1e-13)


def test_antithetic_pairs_mirror_around_the_mean_or_zero(x64):
    for drift, centre in ((True, moments(np.log1p(RETURNS), 0.97)[0]), (False, np.zeros(3))):
        logs = np.log1p(ewma_scenarios(KEY, RETURNS, 9, antithetic=True, drift=drift, degrees_of_freedom=5))
        np.testing.assert_allclose((logs[:-1:2] + logs[1::2]) / 2, [centre] * 4, atol=1e-16)


def test_additive_factors_stand_beside_multiplicative_ones(x64):
    differences = np.column_stack([RETURNS[:, 0], 5000 * np.log1p(RETURNS[:, 0])])
    moves = ewma_scenarios(KEY, differences, 100, horizon=4, additive=[False, True])
    np.testing.assert_allclose(moves[:, 1], 5000 * np.log1p(moves[:, 0]), atol=1e-10)


def test_more_factors_than_dates_and_identical_series_work(x64):
    moves = ewma_scenarios(KEY, RETURNS[:2][:, [0, 1, 0]], 1000)
    assert np.linalg.matrix_rank(np.cov(np.log1p(moves).T), 1e-15) == 1
    assert value_at_risk(moves[:, 0] - moves[:, 2], 0.99) == 0 < moves[:, 0].std()


@pytest.mark.optimised
def test_var_es_and_their_gradients_match_the_normal_closed_forms(x64):
    def simulated(holdings, decay, horizon, history):
        pnl = ewma_scenarios(KEY, history, 1_000_000, decay=decay, horizon=horizon, additive=True) @ holdings
        # One scenario sets the usual VaR, so its gradient never settles; the kernel's does.
        return jnp.stack([value_at_risk(pnl, 0.95, estimator="harrell-davis"), expected_shortfall(pnl, 0.95)])

    def exact(holdings, decay, horizon, history):
        weights = decay ** jnp.arange(len(history) - 1.0, -1, -1)
        mean = jnp.average(history @ holdings, weights=weights)
        deviation = jnp.sqrt(horizon * jnp.average((history @ holdings - mean) ** 2, weights=weights))
        z = norm.ppf(0.95)
        return jnp.stack([z, norm.pdf(z) / 0.05]) * deviation - horizon * mean

    point = (jnp.array([100.0, -40, 60]), 0.7, 3.0, jnp.asarray(RETURNS[:8]))
    np.testing.assert_allclose(simulated(*point), exact(*point), rtol=0.005)
    ours, theirs = (jax.jit(jax.jacrev(each, argnums=(0, 1, 2, 3)))(*point) for each in (simulated, exact))
    for got, expected in zip(ours, theirs, strict=True):
        # About 800 scenarios carry the VaR's gradient, and 50,000 that of the ES.
        for row, tolerance in enumerate((0.08, 0.015)):
            np.testing.assert_allclose(got[row], expected[row], atol=tolerance * np.abs(expected[row]).max())


@pytest.mark.parametrize(("decay", "horizon"), [(0.0, 1.0), (1.0, 1.0), (0.5, 0.0), (1e-30, 1.0)])
def test_gradients_are_finite_at_the_limits_and_for_a_constant_series(decay, horizon):
    def es(history, decay, horizon):
        return expected_shortfall(ewma_scenarios(KEY, history, 50, decay=decay, horizon=horizon).sum(axis=1), 0.9)

    gradients = jax.jit(jax.grad(es, argnums=(0, 1, 2)))(RETURNS * [1, 1, 0], decay, horizon)
    assert all(np.isfinite(each).all() for each in gradients)


@pytest.mark.parametrize("options", [{}, {"antithetic": True, "degrees_of_freedom": 4.0}])
def test_the_same_key_gives_the_same_scenarios_at_any_block_size(x64, options):
    whole = ewma_scenarios(KEY, RETURNS, 2**11 + 1, **options)
    lazy, select = jaxrisk.lazy_ewma_scenarios(KEY, RETURNS, 2**11 + 1, **options), jax.jit(lambda s, i: s.select(i))
    for size in (1, 7, 683):
        blocks = [select(lazy, jnp.arange(at, at + size)) for at in range(0, 3 * size, size)]
        np.testing.assert_allclose(np.vstack(blocks), whole[: 3 * size], rtol=0, atol=1e-15)
    np.testing.assert_allclose(ewma_scenarios(KEY, RETURNS, 5, **options), whole[:5], rtol=0, atol=1e-15)
    assert not np.allclose(ewma_scenarios(jax.random.key(1), RETURNS, 5, **options), whole[:5])


def test_the_dtype_and_a_single_series_are_followed(x64):
    single = ewma_scenarios(jax.random.PRNGKey(0), RETURNS[:, 0].astype("float32"), 5)
    assert (single.dtype, single.shape) == (jnp.float32, (5,))
    np.testing.assert_allclose(single, ewma_scenarios(KEY, RETURNS, 5)[:, 0], atol=1e-8)


def test_lazy_scenarios_give_a_whole_book_the_same_es_and_gradients_as_stored_ones(x64):
    model = jaxrisk.prepare(mixed_book(), world()[0], window=60)
    options = {"additive": model.scenarios.additive, "antithetic": True}

    def es(quantities, decay, history, lazy=True):
        generate = jaxrisk.lazy_ewma_scenarios if lazy else ewma_scenarios
        drawn = generate(KEY, history, 3000, decay=decay, **options)
        scenarios = drawn if lazy else Scenarios(drawn, options["additive"])
        return expected_shortfall(jaxrisk.revalue(model.book, quantities, model.market, scenarios), 0.99)

    point = (model.quantities, 0.95, model.returns)
    value, (to_quantities, to_decay, to_history) = jax.jit(jax.value_and_grad(es, argnums=(0, 1, 2)))(*point)
    stored = jax.jit(lambda *point: es(*point, lazy=False))
    np.testing.assert_allclose([value, to_quantities @ model.quantities], stored(*point), rtol=1e-11)
    step = 1e-6 * model.returns * np.random.default_rng(0).normal(size=model.returns.shape)
    up, down = (stored(model.quantities, 0.95 + sign * 1e-7, model.returns + sign * step) for sign in (1, -1))
    np.testing.assert_allclose(1e-7 * to_decay + (to_history * step).sum(), (up - down) / 2, rtol=1e-6)


@pytest.mark.parametrize("antithetic", [False, True])
def test_standard_errors_match_the_spread_over_seeds(x64, antithetic):
    keys = jax.random.split(KEY, 300)
    moves = jax.vmap(lambda key: ewma_scenarios(key, RETURNS[:5, 0], 4000, antithetic=antithetic, drift=False))(keys)
    pnl = -np.abs(moves).T  # like a short straddle, it loses alike in both scenarios of a pair
    for measure, error in ((value_at_risk, var_standard_error), (expected_shortfall, es_standard_error)):
        stated = np.mean([error(column, 0.975, None, 1 + antithetic) for column in pnl.T])
        assert stated == pytest.approx(measure(pnl, 0.975).std(), rel=0.12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decay": 97}, "from 0 to 1"),
        ({"horizon": -1}, "zero or more"),
        ({"n_scenarios": 0}, "whole number"),
        ({"degrees_of_freedom": 2}, "more than 2"),
        ({"additive": [True]}, "each of the 3 factors"),
        ({"returns": walks(5, A=1)[::-1]}, "sort_index"),
        ({"returns": np.zeros((0, 3))}, "oldest first"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        ewma_scenarios(KEY, **{"returns": RETURNS, "n_scenarios": 10, **options})


def test_a_missing_return_or_a_bad_traced_decay_gives_nan():
    holed = RETURNS.copy()
    holed[3, 1] = np.nan
    assert np.isnan(ewma_scenarios(KEY, holed, 4)).all(axis=0).tolist() == [False, True, False]
    assert np.isnan(jax.jit(lambda decay: ewma_scenarios(KEY, RETURNS, 4, decay=decay))(1.5)).all()
