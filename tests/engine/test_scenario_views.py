import jax
import numpy as np
import pytest

import jaxrisk
from jaxrisk import InfeasibleError, InputError
from tests.markets import stocks, walks

PRICES, BOOK = walks(501, A=100, B=40, X=70), stocks(A=30, B=-20, X=1)
RETURNS = PRICES.pct_change().iloc[1:]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (
            ["mean(A) = -0.4%", "mean(B) >= 0.3%", "mean(X) < 5%"],
            {"mean_views": ["A == -0.004", "B >= 0.003", "X <= 0.05"]},
        ),
        (["volatility(A) = 2%"], {"variance_views": ["A == 0.0004"]}),
        (["mean(A) = -0.4%", "vol(A) > 2%"], {"mean_views": ["A == -0.004"], "variance_views": ["A >= 0.0004"]}),
        (["probability(B < -2%) = 15%"], {"value_at_risk_views": ["B == 0.02"], "value_at_risk_beta": 0.85}),
    ],
)
def test_the_weights_are_those_of_skfolio(ours, theirs):
    from skfolio.prior import EntropyPooling

    expected = EntropyPooling(solver="CLARABEL", **theirs).fit(RETURNS)
    model = jaxrisk.prepare(BOOK, PRICES, views=ours)
    np.testing.assert_allclose(model.scenarios.weights, expected.return_distribution_.sample_weight, rtol=2e-3)
    assert model.run.reweighting.effective[1] == pytest.approx(expected.effective_number_of_scenarios_, rel=1e-4)


@pytest.mark.parametrize("settings", [{"method": "age-weighted"}, {"method": "monte-carlo", "scenarios": 3000}])
def test_a_view_tilts_any_methods_scenarios_exponentially(settings):
    prior = jaxrisk.risk(stocks(A=1), PRICES, **settings)
    result = jaxrisk.risk(stocks(A=1), PRICES, views="mean(A) = -0.5%", **settings)
    assert result.mean == pytest.approx(-0.5)
    tilt = np.log(result.weights / prior.weights)
    assert np.corrcoef(tilt, prior.pnl)[0, 1] == pytest.approx(-1)
    assert result.es == pytest.approx(jaxrisk.expected_shortfall(prior.pnl, 0.99, weights=result.weights))


def test_the_gradient_to_a_view_agrees_with_finite_differences(x64):
    values = RETURNS.to_numpy()

    @jax.jit
    @jax.value_and_grad
    def risk(targets):
        weights = jaxrisk.entropy_pooling(values, targets, at_most=[False, True, True]).weights
        return jaxrisk.lower_partial_moment(values.sum(axis=1), 0.0, 1, weights=weights)

    targets = np.array([0.002, -0.003, 0.05])
    differences = [(risk(targets + step)[0] - risk(targets - step)[0]) / 2e-7 for step in 1e-7 * np.eye(3)]
    np.testing.assert_allclose(risk(targets)[1], differences, rtol=1e-6, atol=1e-9)
    assert not jaxrisk.entropy_pooling(values, [1.0, 0, 0]).converged


@pytest.mark.parametrize(
    ("views", "error", "message"),
    [
        ("A = 1%", InputError, "Write it like"),
        ("mean(AA) = 1%", InputError, 'no factor "AA"'),
        ("mean(A) = 0.01", InputError, "is no move of a price"),
        ("p(A < -1%) = 5", InputError, "from 0 to 100%"),
        ("volatility(A) = 30%", InfeasibleError, "not over a year"),
        (["mean(A) > 1%", "mean(A) < 0%"], InfeasibleError, "No weights"),
    ],
)
def test_a_view_that_cannot_hold_is_refused(views, error, message):
    with pytest.raises(error, match=message):
        jaxrisk.prepare(BOOK, PRICES, views=views)
