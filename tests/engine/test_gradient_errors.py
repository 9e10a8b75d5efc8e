import numpy as np
import pandas as pd
import pytest

import jaxrisk
from jaxrisk.engine.gradient_errors import contrasts
from jaxrisk.engine.tail_measures import TailMeasures
from tests.markets import rates, stocks, walks

PRICES = walks(101, A=100, B=40)
BOOK = stocks(A=30, B=-50)


def ratio_of_errors(figures, errors):
    return np.sqrt(np.mean(np.square(errors), axis=0)) / np.std(figures, axis=0, ddof=1)


@pytest.mark.parametrize("estimator", ["interpolated", "harrell-davis"])
def test_the_errors_are_the_spread_over_many_samples(estimator):
    """The gradients are a large part's P&L, a small one's, one that is unrelated, and the whole."""
    tail = TailMeasures(0.99, estimator, "exact", None)
    figures, errors = [], []
    for seed in range(300):
        draws = np.random.default_rng(seed).normal(size=(4_000, 3)) * [1, 0.3, 1]
        pnl = draws[:, :2].sum(axis=1)
        found = contrasts(tail, pnl, tail.loadings(pnl), overlap=1)
        sums = found.rows @ np.column_stack([draws, pnl])[found.active]
        figures.append(sums[:2])
        errors.append(found.standard_errors(sums))
    np.testing.assert_allclose(ratio_of_errors(figures, errors), 1, atol=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("way", ["antithetic", "importance_sampling", "sobol"])
def test_a_risk_run_states_the_spread_over_seeds(way):
    settings = {"method": "monte-carlo", "scenarios": 2048, "confidence": 0.95, "greeks": False, way: True}
    runs = [jaxrisk.risk(BOOK, PRICES, seed=seed, window=100, **settings).sensitivities for seed in range(40)]
    ratios = ratio_of_errors([run[["var", "es"]] for run in runs], [run[["var_se", "es_se"]] for run in runs])
    np.testing.assert_allclose(ratios, 1, atol=0.4)


def test_a_lone_stocks_errors_are_those_of_its_var_and_es():
    result = jaxrisk.risk(stocks(A=30), PRICES, method="monte-carlo", greeks=False)
    assert result.sensitivities.loc["A", "var_se"] == pytest.approx(result.var_se / 100)
    assert result.sensitivities.loc["A", "es_se"] == pytest.approx(result.es_se / 100, rel=0.4)
    assert result.positions.loc["A", "es_per_unit_se"] == pytest.approx(result.sensitivities.loc["A", "es_se"] / 0.3)
    assert "es_se" not in jaxrisk.risk(stocks(A=30), PRICES, greeks=False).sensitivities


@pytest.mark.parametrize(("expiry", "warns"), [("2024-03-29", True), ("2024-06-21", False)])
def test_a_payoff_that_jumps_within_the_horizon_gets_a_warning(expiry, warns):
    digital = {"id": "bet", "type": "digital", "underlying": "A", "quantity": -50, "right": "put", "strike": 98}
    market = [PRICES, jaxrisk.Volatility(PRICES * 0 + 0.2), jaxrisk.Curve(rates(101, 0.04, 0.04), currency="USD")]
    result = jaxrisk.risk(pd.DataFrame([digital | {"expiry": expiry}]), market, greeks=False)
    assert any(warning.startswith("bet: its payoff may jump") for warning in result.warnings) == warns
