import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats
from scipy.stats.mstats import hdquantiles

from jaxrisk import InputError, expected_shortfall, lower_partial_moment, value_at_risk, volatility
from jaxrisk.core.measures.sampling_intervals import es_interval, var_interval

R4 = np.array([[-0.04, 0.02], [0.02, -0.02], [0.01, 0.01], [0.03, 0.01]])
MEASURES = [
    (value_at_risk, "interpolated"),
    (value_at_risk, "empirical"),
    (value_at_risk, "harrell-davis"),
    (expected_shortfall, "exact"),
    (expected_shortfall, "interpolated"),
]
each_measure = pytest.mark.parametrize(("measure", "estimator"), MEASURES)


def test_table_2_of_the_paper():
    prices = np.concatenate([[2.8735, 2.9426, 2.9840, 3.0536, 3.0823, 3.0901], np.linspace(3.1, 3.9, 494)])
    returns = np.random.default_rng(0).permutation(prices) / 3.5 - 1
    assert value_at_risk(returns, 0.99) == pytest.approx(0.1193, abs=5e-5)
    assert expected_shortfall(returns, 0.99) == pytest.approx(0.1465, abs=5e-5)


@pytest.mark.parametrize(
    ("measure", "estimator", "count", "confidence", "expected"),
    [
        (expected_shortfall, "exact", 10, 0.75, 9.2),
        (expected_shortfall, "interpolated", 10, 0.75, 9.25),
        (value_at_risk, "interpolated", 10, 0.75, 8.5),
        (value_at_risk, "empirical", 10, 0.75, 8),
        (value_at_risk, "interpolated", 100, 0.95, 96),
        (value_at_risk, "empirical", 100, 0.95, 95),
        (value_at_risk, "empirical", 10, 0.9, 9),
        (expected_shortfall, "exact", 100, 0.95, 98),
        (value_at_risk, "interpolated", 10, 0.99, 10),
        (expected_shortfall, "exact", 10, 0.99, 10),
    ],
)
def test_known_tails_on_every_route(measure, estimator, count, confidence, expected):
    pnl = -np.arange(1.0, count + 1)

    def at(pnl, confidence, weights=None):
        return measure(pnl, confidence, weights=weights, estimator=estimator)

    assert at(pnl, confidence) == pytest.approx(expected, rel=1e-14)
    assert at(pnl.astype(int).tolist(), np.float32(confidence)) == pytest.approx(expected, rel=1e-14)
    np.testing.assert_allclose(at(np.column_stack([pnl, 2 * pnl]), confidence), [expected, 2 * expected])
    assert at(pnl, confidence, np.full(count, 0.37)) == pytest.approx(expected, rel=1e-13)
    assert jax.jit(at)(pnl, confidence) == pytest.approx(expected, rel=1e-6)
    assert jax.jit(at)(pnl, confidence, np.full(count, 0.37)) == pytest.approx(expected, rel=1e-6)


def test_ranks_become_cumulative_probabilities():
    pnl, weights = np.array([-2.0, -10.0, 5.0, -6.0]), np.array([3, 1, 4, 2])
    assert value_at_risk(pnl, 0.8, weights=weights) == pytest.approx(8)
    assert value_at_risk(pnl, 0.8, weights=weights, estimator="empirical") == 6
    assert expected_shortfall(pnl, 0.6, weights=weights) == pytest.approx((10 + 2 * 6 + 2) / 4)


@pytest.mark.parametrize(
    "measure",
    [lambda x, **w: value_at_risk(x, 0.8, **w), volatility, lambda x, **w: lower_partial_moment(x, 0, 1, **w)],
)
def test_labelled_weights_are_matched_by_label(measure):
    pnl, weights = pd.Series([-2.0, -10, 5, -6], list("abcd")), pd.Series([3, 1, 4, 2], list("abcd"))
    assert measure(pnl, weights=weights[::-1]) == measure(pnl.to_numpy(), weights=weights.to_numpy())
    with pytest.raises(InputError, match="by label"):
        measure(pnl, weights=weights[1:])


def test_es_has_the_one_sided_gradient_to_a_weight_of_zero(x64):
    def es(weight):
        return expected_shortfall(jnp.array([-9.0, -2, -1, 4]), 0.5, weights=jnp.array([weight, 1, 1, 1]))

    np.testing.assert_allclose(jax.grad(es)(0.0), (es(1e-8) - es(0.0)) / 1e-8, rtol=1e-6)


def test_harrell_davis_copes_with_many_weighted_scenarios_in_single_precision():
    pnl = np.random.default_rng(0).normal(size=50_000)
    compiled = jax.jit(lambda weights: value_at_risk(pnl, 0.99, weights=weights, estimator="harrell-davis"))
    np.testing.assert_allclose(compiled(np.ones(50_000)), hdquantiles(-pnl, [0.99])[0], rtol=1e-3)


def test_harrell_davis_agrees_with_scipy():
    pnl = np.random.default_rng(1).standard_t(4, 300)
    expected = hdquantiles(-pnl, [0.975])[0]
    assert value_at_risk(pnl, 0.975, estimator="harrell-davis") == pytest.approx(expected, rel=1e-12)


@each_measure
def test_a_scenario_of_zero_weight_changes_nothing(measure, estimator):
    pnl, weights = np.random.default_rng(2).normal(size=40), np.random.default_rng(3).uniform(size=40)
    padded = np.append(pnl, [-50, -1.2, 0, 50]), np.append(weights, np.zeros(4))
    for confidence in (0.9, 0.999):
        expected = measure(pnl, confidence, weights=weights, estimator=estimator)
        assert measure(padded[0], confidence, weights=padded[1], estimator=estimator) == pytest.approx(expected)


@each_measure
@pytest.mark.parametrize("weights", [None, np.arange(1.0, 51)])
def test_nan_anywhere_spoils_only_its_column(measure, estimator, weights):
    pnl = np.random.default_rng(0).normal(size=(50, 2))
    pnl[7, 0] = np.nan
    for array in (pnl, jnp.asarray(pnl)):
        assert np.isnan(measure(array, 0.9, weights=weights, estimator=estimator)).tolist() == [True, False]


@pytest.mark.parametrize("power", [3, 7, 10, 14])
def test_jit_agrees_with_plain_numpy_at_awkward_sizes(x64, power):
    count = 2**power + 1
    pnl = np.random.default_rng(power).standard_t(3, (count, 3))
    losses, n = -np.sort(pnl, axis=0), 0.2 * count
    whole = int(n)
    var = losses[whole - 1] + (n - whole) * (losses[whole] - losses[whole - 1])
    es = (losses[:whole].sum(axis=0) + (n - whole) * losses[whole]) / n
    figures = jax.jit(
        lambda x: (
            value_at_risk(x, 0.8),
            expected_shortfall(x, 0.8),
            lower_partial_moment(x, 0.1, 2.5),
            volatility(x),
        )
    )(pnl)
    expected = (var, es, (np.maximum(0.1 - pnl, 0) ** 2.5).mean(axis=0), pnl.std(axis=0))
    np.testing.assert_allclose(figures, expected, rtol=1e-12)


def test_this_jax_compiles_a_vmapped_sum_of_exponentials_correctly(x64):
    """JAX 0.10.2 gets one row of this wrong on CPU, which is why it is excluded."""
    random = np.random.default_rng(0)
    draws, factor, weights = (
        random.normal(size=(16_385, 3)),
        np.tril(random.normal(size=(3, 3))),
        np.arange(1.0, 4),
    )
    compiled = jax.jit(jax.vmap(lambda z: jnp.sum(weights * jnp.exp(factor @ z))))(draws)
    np.testing.assert_allclose(compiled, np.exp(draws @ factor.T) @ weights, rtol=1e-12)


def test_the_gradient_of_es_is_the_mean_tail_loss_of_each_asset(x64):
    es = jax.value_and_grad(lambda weights: expected_shortfall(R4 @ weights, 0.5))
    value, gradient = es(jnp.array([0.5, 0.5]))
    np.testing.assert_allclose([value, *gradient], [0.005, 0.01, 0], atol=1e-15)
    assert np.isfinite(es(jnp.zeros(2))[1]).all()
    assert expected_shortfall(R4 @ [0.4, 0.6], 0.75) == pytest.approx(0.004)


@pytest.mark.parametrize(("measure", "estimator"), [MEASURES[0], *MEASURES[3:]])
def test_gradients_to_weights_and_confidence_match_finite_differences(x64, measure, estimator):
    random = np.random.default_rng(5)
    pnl, weights, direction = random.normal(size=30), random.uniform(0.5, 2, 30), random.normal(size=30)

    def along(step):
        return measure(pnl, 0.87 + 0.1 * step, weights=weights + step * direction, estimator=estimator)

    assert jax.grad(along)(0.0) == pytest.approx((along(1e-6) - along(-1e-6)) / 2e-6, rel=1e-7)


def test_vmap_gives_several_levels_and_the_dtype_is_kept(x64):
    pnl = -jnp.arange(1, 101, dtype=jnp.float32)
    levels = jax.vmap(expected_shortfall, in_axes=(None, 0))(pnl, jnp.array([0.9, 0.95]))
    np.testing.assert_allclose(levels, [95.5, 98], rtol=1e-6)
    assert {levels.dtype, lower_partial_moment(pnl, 0, 2).dtype, volatility(pnl).dtype} == {np.dtype("float32")}


@pytest.mark.parametrize(("order", "expected"), [(0, 0.5), (1, 0.01), (2, 0.0002), (0.5, 0.02**0.5 / 2)])
def test_lower_partial_moments_are_neither_centred_nor_conditional(x64, order, expected):
    returns = np.array([-0.02, -0.02, 0.01, 0.03])
    assert lower_partial_moment(returns, 0, order) == pytest.approx(expected)
    assert lower_partial_moment(returns[1:], 0, order, weights=[2, 1, 1]) == pytest.approx(expected)
    assert lower_partial_moment(np.zeros(3), 0, order) == 0
    assert np.isfinite(jax.grad(lower_partial_moment)(jnp.array([0.0, -1.0, 1.0]), 0.0, order)).all()
    assert np.isnan(lower_partial_moment(np.array([np.nan, 1.0]), 0, order))


def test_a_constant_has_zero_volatility_with_a_finite_gradient():
    value, gradient = jax.value_and_grad(volatility)(jnp.ones(4))
    assert value == 0
    assert np.isfinite(gradient).all()


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([1.0, 2.0], 99), {}, "between 0 and 1"),
        (([], 0.9), {}, "scenarios on axis 0"),
        (([1.0, 2.0], 0.9), {"weights": [1.0]}, "one weight per scenario"),
        (([1.0, 2.0], 0.9), {"weights": [2.0, -1.0]}, "negative"),
        (([1.0, 2.0], 0.9), {"estimator": "emprical"}, 'Did you mean "empirical"'),
    ],
)
def test_bad_arguments_are_refused(arguments, options, message):
    with pytest.raises(InputError, match=message):
        value_at_risk(*arguments, **options)


@each_measure
def test_bad_arguments_under_jit_give_nan(measure, estimator):
    traced = jax.jit(lambda confidence, weights: measure(R4[:, 0], confidence, weights=weights, estimator=estimator))
    assert np.isnan([traced(99.0, jnp.ones(4)), traced(0.5, jnp.array([1.0, -1.0, 1.0, 1.0]))]).all()


samples = arrays(float, (12, 2), elements=st.integers(-40, 40).map(lambda n: n / 4))
chances = st.none() | arrays(float, 12, elements=st.integers(0, 9)).filter(np.any)
confidences = st.floats(0.5, 0.999)


@settings(derandomize=True, deadline=None)
@given(samples, chances, confidences)
def test_es_is_at_least_var_and_subadditive(pnl, weights, confidence):
    es = expected_shortfall(pnl, confidence, weights=weights)
    # Interpolation between unequal weights can draw on a large loss that has next to no part in the ES.
    for estimator in ("interpolated", "empirical") if weights is None else ("empirical",):
        assert (es >= value_at_risk(pnl, confidence, weights=weights, estimator=estimator) - 1e-12).all()
    assert expected_shortfall(pnl.sum(axis=1), confidence, weights=weights) <= es.sum() + 1e-12


@each_measure
@settings(derandomize=True, deadline=None, max_examples=40)
@given(samples, chances, confidences, st.floats(1e-6, 1e6), st.permutations(range(12)))
def test_measures_scale_shift_and_ignore_row_order(measure, estimator, pnl, weights, confidence, scale, order):
    plain = measure(pnl, confidence, weights=weights, estimator=estimator)
    shuffled = None if weights is None else weights[order]
    changed = measure(scale * (pnl[order] + 3), confidence, weights=shuffled, estimator=estimator)
    np.testing.assert_allclose(changed / scale, plain - 3, atol=1e-10)


@pytest.mark.parametrize(
    ("law", "count", "overlap", "least"),
    [
        (stats.norm(), 500, 1, 0.93),
        (stats.norm(), 5000, 10, 0.92),
        (stats.t(4), 500, 1, 0.92),
        (stats.norm(), 500, 10, 0.80),
    ],
)
def test_intervals_cover_the_true_figures_as_often_as_documented(law, count, overlap, least):
    random, hits = np.random.default_rng(7), []
    var = law.ppf(0.99)
    es = law.expect(lb=var, conditional=True)
    for _ in range(1000):
        pnl = np.convolve(law.rvs(count + overlap - 1, random), np.ones(overlap), "valid") / overlap**0.5
        bounds = [interval(pnl, 0.99, None, overlap) for interval in (var_interval, es_interval)]
        hits.append([low <= true <= high for (low, high), true in zip(bounds, (var, es), strict=True)])
    assert (least <= np.mean(hits, axis=0)).all()
    assert (np.mean(hits, axis=0) <= 0.99).all()
