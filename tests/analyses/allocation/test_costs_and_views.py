import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, linprog

import jaxrisk
from jaxrisk import InputError
from tests.allocation_cases import PRICES, RETURNS

CURRENT = np.array([0.5, 0.3, 0.2, 0, 0])
RATES = np.array([0.001, 0.02, 0.002, 0.004, 0.006])
DURATIONS = np.array([1, 2, 3, 5, 8])


def test_costs_and_limits_on_exposure_give_highs_optimum_and_prices():
    """The programme's variables are the weights, the sizes of the trades, and the short parts."""
    identity, zeros = np.eye(5), np.zeros((5, 5))
    rows = np.block([[identity, -identity, zeros], [-identity, -identity, zeros], [-identity, zeros, -identity]])
    rows = np.vstack([rows, np.r_[np.zeros(10), np.ones(5)], np.r_[DURATIONS, np.zeros(10)]])
    bounds = [(-0.3, 0.45)] * 5 + [(0, None)] * 10
    cost = np.r_[-RETURNS.mean(), RATES / 2, np.zeros(5)]
    most = np.r_[CURRENT, -CURRENT, np.zeros(5), 0.1, 5.5]
    expected = linprog(cost, rows, most, [np.r_[np.ones(5), np.zeros(10)]], [1], bounds)

    result = jaxrisk.optimize(
        RETURNS,
        maximize="return",
        min_weight=-0.3,
        max_weight=0.45,
        max_short=0.1,
        linear=[{"name": "duration", "coefficients": pd.Series(DURATIONS, RETURNS.columns), "max": 5.5}],
        current=pd.Series(CURRENT, RETURNS.columns),
        trading_cost=pd.Series(RATES, RETURNS.columns)[::-1],
        holding_period=2,
    )
    assert result.expected_return == pytest.approx(-expected.fun, rel=1e-7)
    np.testing.assert_allclose(result.weights, expected.x[:5], atol=1e-7)
    assert result.weights["B"] == 0.3  # too dear to trade at all
    assert result.trading_cost == pytest.approx(RATES @ np.abs(expected.x[:5] - CURRENT))
    prices = result.limits.loc[["max_short", "duration"], "shadow_price"]
    np.testing.assert_allclose(prices, -expected.ineqlin.marginals[-2:], rtol=1e-5, atol=1e-10)
    bound_prices = (expected.lower.marginals - expected.upper.marginals)[:5]
    np.testing.assert_allclose(result.holdings["shadow_price"], bound_prices, atol=1e-8)


def test_a_view_on_a_mean_tilts_a_tables_probabilities_exponentially():
    def tilted(strength):
        chances = np.exp(strength * RETURNS["A"].to_numpy())
        return chances / chances.sum()

    chances = tilted(brentq(lambda strength: tilted(strength) @ RETURNS["A"] + 0.004, -200, 200))
    direction = np.linalg.solve(np.cov(RETURNS.T, aweights=chances, ddof=0), np.ones(5))
    result = jaxrisk.optimize(RETURNS, minimize="volatility", min_weight=-1, views="mean(A) = -0.4%")
    np.testing.assert_allclose(result.weights, direction / direction.sum(), atol=1e-6)
    assert any("effective number of scenarios" in note for note in result.notes)


def test_a_books_views_are_on_its_factors_and_on_one_horizon():
    mandate = {"positions": pd.DataFrame({"id": [*"ABC"], "quantity": 1}), "market": PRICES, "window": 250}
    mandate |= {"views": "mean(A) = -0.5%", "maximize": "return"}
    assert jaxrisk.screen(mandate, {"A": {"A": 1}}).portfolios.loc["A", "objective"] == pytest.approx(-0.005)
    with pytest.raises(InputError, match="one horizon"):
        jaxrisk.optimize(mandate, limit=[{"measure": "es", "max": 1, "horizon": [1, 5]}])
    with pytest.raises(InputError, match="each date counts once"):
        jaxrisk.optimize(mandate, max_cdar=1)
    with pytest.raises(InputError, match="these scenarios are none"):
        jaxrisk.optimize(mandate, views=(), max_cdar=1, horizon=5)
