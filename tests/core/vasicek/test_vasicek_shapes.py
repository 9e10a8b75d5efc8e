import jax
import numpy as np
import pytest

from jaxrisk import (
    Economy,
    InputError,
    economy_moments,
    fit_economy,
    fit_vasicek_curve,
    simulate_economy,
    vasicek_bond_price,
)

KEY = jax.random.key(0)
ECONOMY = Economy(*np.full((4, 2), 0.1), np.eye(2))
HISTORY = np.ones((5, 2))


@pytest.mark.parametrize("transform", [lambda function: function, jax.jit], ids=["eager", "jit"])
@pytest.mark.parametrize(
    ("function", "shape", "message"),
    [
        (lambda x: economy_moments(ECONOMY._replace(sigma=x), 1), (1,), r"sigma has shape \(1,\). An Economy needs"),
        (lambda x: simulate_economy(KEY, ECONOMY._replace(correlation=x), [1], 3), (2,), "correlation has shape"),
        (lambda x: simulate_economy(KEY, ECONOMY, x, 3), (), "times must be a list of years"),
        (lambda x: simulate_economy(KEY, ECONOMY, x, 3), (2, 2), r"times has shape \(2, 2\)"),
        (lambda x: simulate_economy(x.astype(int), ECONOMY, [1], 3), (), "Give one JAX random key"),
        (lambda x: fit_economy(x, 1, True), (5,), r"history has shape \(5,\). Give \(periods, factors\)"),
        (lambda x: fit_economy(x, 1, True), (2, 2), "at least 3 periods"),
        (lambda x: fit_economy(HISTORY, x, True), (4,), r"step has shape \(4,\). Give one number"),
        (lambda x: fit_economy(HISTORY, 1, x > 0), (3,), r"is_yield has shape \(3,\).* each of the 2 factors"),
        (lambda x: fit_economy(HISTORY, 1, True, bounds=(0, x)), (3,), r"bound has shape \(3,\)"),
        (lambda x: fit_vasicek_curve(np.ones(4), x), (4, 3), r"yields has shape \(4, 3\).* each of the 4 maturities"),
        (lambda x: fit_vasicek_curve(np.ones(4), x), (2, 2, 4), r"yields has shape \(2, 2, 4\)"),
        (lambda x: fit_vasicek_curve(x, np.ones(4)), (4, 1), r"maturities has shape \(4, 1\)"),
        (lambda x: vasicek_bond_price(x, 0, 0, 0, np.ones(3)), (2,), r"\(2,\), .* \(3,\)\], which do not broadcast"),
    ],
)
def test_a_wrong_shape_is_refused_by_name(transform, function, shape, message):
    with pytest.raises(InputError, match=message):
        transform(function)(np.full(shape, 0.5))
