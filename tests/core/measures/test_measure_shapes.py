import jax
import numpy as np
import pandas as pd
import pytest

from jaxrisk import InputError, expected_shortfall, lower_partial_moment, value_at_risk, volatility

PNL = np.array([[-3.0, 1.0], [-1.0, -2.0], [4.0, 0.0]])


@pytest.mark.parametrize("transform", [lambda function: function, jax.jit], ids=["eager", "jit"])
@pytest.mark.parametrize(
    ("function", "shape", "message"),
    [
        (lambda x: value_at_risk(x, 0.9), (), r"scenarios on axis 0, but the shape given is \(\)"),
        (lambda x: value_at_risk(PNL, x), (2,), r"confidence has shape \(2,\).* must be one number"),
        (lambda x: expected_shortfall(PNL, [x, x]), (), r"confidence has shape \(2,\).* must be one number"),
        (lambda x: value_at_risk(PNL, 0.9, weights=x), (2,), r"weights has shape \(2,\). .* per scenario: \(3,\)"),
        (lambda x: expected_shortfall(PNL, 0.9, weights=x), (3, 1), r"weights has shape \(3, 1\)"),
        (lambda x: volatility(PNL, weights=x), (), r"weights has shape \(\)"),
        (lambda x: lower_partial_moment(PNL, 0, 1, weights=x), (3, 2), r"weights has shape \(3, 2\)"),
        (lambda x: lower_partial_moment(PNL, x, 1), (3,), r"benchmark has shape \(3,\).* of values, \(3, 2\)"),
        (lambda x: lower_partial_moment(PNL[:, 0], x, 1), (3, 1), r"benchmark has shape \(3, 1\)"),
        (lambda x: lower_partial_moment(PNL, 0, x), (3,), r"order has shape \(3,\)"),
    ],
)
def test_a_wrong_shape_is_refused_by_name(transform, function, shape, message):
    with pytest.raises(InputError, match=message):
        transform(function)(np.full(shape, 0.5))


def test_a_benchmark_or_an_order_may_vary_by_column_or_by_scenario():
    np.testing.assert_allclose(lower_partial_moment(PNL, [0, 1], [1, 2]), [4 / 3, 10 / 3])
    np.testing.assert_allclose(lower_partial_moment(PNL, [[0], [0], [5]], [1]), [5 / 3, 7 / 3])
    np.testing.assert_allclose(lower_partial_moment(pd.Series(PNL[:, 0]), pd.Series([0, 0, 5]), 1), 5 / 3)
