import jax
import numpy as np
import pytest

from jaxrisk import (
    InputError,
    age_weights,
    entropy_pooling,
    ewma_scenarios,
    filtered_returns,
    fit_decay,
    lazy_ewma_scenarios,
)

KEY = jax.random.key(0)
RETURNS = np.array([[0.01, -0.02], [-0.03, 0.01], [0.02, 0.04]])
eager_and_jit = pytest.mark.parametrize("transform", [lambda function: function, jax.jit], ids=["eager", "jit"])


@eager_and_jit
@pytest.mark.parametrize(
    ("function", "shape", "message"),
    [
        (lambda x: age_weights(3, x), (3,), r"decay has shape \(3,\). Give one number"),
        (lambda x: ewma_scenarios(KEY, x, 4), (3, 2, 2), r"returns has shape \(3, 2, 2\). Give \(dates, factors\)"),
        (lambda x: ewma_scenarios(KEY, RETURNS, 4, decay=x), (3,), r"decay has shape \(3,\)"),
        (lambda x: ewma_scenarios(KEY, RETURNS, 4, horizon=x), (3,), r"horizon has shape \(3,\)"),
        (lambda x: ewma_scenarios(KEY, RETURNS, 4, degrees_of_freedom=10 * x), (1,), r"freedom has shape \(1,\)"),
        (lambda x: lazy_ewma_scenarios(KEY, RETURNS, 4, additive=x > 0), (3,), "each of the 2 factors"),
        (lambda x: filtered_returns(RETURNS, decay=x), (3,), r"decay has shape \(3,\).* each of the 2 factors"),
        (lambda x: filtered_returns(RETURNS, observed=x > 0), (3,), r"observed .* that of returns, \(3, 2\)"),
        (lambda x: fit_decay(x), (), r"returns has shape \(\)"),
        (lambda x: fit_decay(RETURNS, observed=x > 0), (2, 3), r"observed has shape \(2, 3\)"),
        (lambda x: entropy_pooling(RETURNS, x), (3,), r"values has shape \(3, 2\).* the 3 targets"),
        (lambda x: entropy_pooling(x, [0, 0]), (3, 2, 2), r"values has shape \(3, 2, 2\)"),
        (lambda x: entropy_pooling(RETURNS, [0, 0], at_most=x > 0), (3,), r"at_most .* each of the 2 targets"),
        (lambda x: entropy_pooling(RETURNS, [0, 0], weights=x), (2,), "one weight per scenario"),
    ],
)
def test_a_wrong_shape_is_refused_by_name(transform, function, shape, message):
    with pytest.raises(InputError, match=message):
        transform(function)(np.full(shape, 0.5))


@pytest.mark.parametrize("key", [0, jax.random.split(KEY), jax.random.split(jax.random.PRNGKey(0))])
def test_a_seed_or_several_keys_are_refused(key):
    with pytest.raises(InputError, match=r"key has shape .* jax.random.key\(0\)"):
        lazy_ewma_scenarios(key, RETURNS, 4)


def test_a_decay_and_a_horizon_may_be_vectors_of_one_number():
    scenarios = lazy_ewma_scenarios(KEY, RETURNS, 4, decay=np.array([0.5]), horizon=np.array([7.0]), additive=True)
    np.testing.assert_allclose(scenarios.mean, [1, 2, 4] @ RETURNS, rtol=1e-5)


@eager_and_jit
def test_the_filter_takes_a_decay_for_each_factor(transform):
    moves = np.tile(np.append(np.ones(60), 3.0)[:, None], 2)
    filtered = transform(lambda decay: filtered_returns(moves, decay=decay, additive=True))(np.array([1.0, 0.625]))
    np.testing.assert_allclose(filtered, moves * [1, 2], rtol=1e-6)
