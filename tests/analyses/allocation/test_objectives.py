"""Volatility, tracking error, CDaR, ratios and risk parity, against closed forms and SciPy."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import jaxrisk
from jaxrisk import InfeasibleError, InputError
from tests.allocation_cases import RETURNS

DATED = RETURNS.set_axis(pd.bdate_range("2023-01-02", periods=len(RETURNS)))
COVARIANCE = np.cov(RETURNS.T, ddof=0)
MEANS = RETURNS.mean().to_numpy()


def least_cdar(returns):
    """The linear programme in weights, threshold, peaks and shortfalls."""
    count, assets = returns.shape
    path = returns.to_numpy().cumsum(axis=0)
    identity, zeros = np.eye(count), np.zeros((count, count))
    rows = np.block(
        [
            [path, zeros[:, :1], -identity, zeros],
            [0 * path, zeros[:, :1], np.eye(count, k=-1) - identity, zeros],
            [-path, zeros[:, :1] - 1, identity, -identity],
        ]
    )
    cost = np.r_[np.zeros(assets), 1, np.zeros(count), np.full(count, 20 / count)]
    budget = [np.r_[np.ones(assets), np.zeros(1 + 2 * count)]]
    return linprog(cost, rows, np.zeros(3 * count), budget, [1]).fun


def test_least_volatility_has_its_closed_form_under_unequal_probabilities():
    chances = np.linspace(1, 3, len(RETURNS)) / 2 / len(RETURNS)
    direction = np.linalg.solve(np.cov(RETURNS.T, aweights=chances, ddof=0), np.ones(5))
    result = jaxrisk.optimize(RETURNS, minimize="volatility", probabilities=chances, min_weight=-1)
    np.testing.assert_allclose(result.weights, direction / direction.sum(), atol=1e-7)
    assert result.risk == pytest.approx(direction.sum() ** -0.5, rel=1e-9)
    assert result.budget_price == pytest.approx(-result.risk, rel=1e-6)


def test_least_volatility_holds_only_cash_if_there_is_any():
    result = jaxrisk.optimize(RETURNS.assign(E=1e-4), minimize="volatility")
    assert result.weights.tolist() == [0, 0, 0, 0, 1]


def test_a_limit_on_volatility_has_the_slope_of_markowitzs_frontier_as_its_price():
    inverse = np.linalg.inv(COVARIANCE)
    a, b, c = inverse.sum(), (inverse @ MEANS).sum(), MEANS @ inverse @ MEANS

    def best_mean(volatility):
        return b / a + np.sqrt((c - b**2 / a) * (volatility**2 - 1 / a))

    result = jaxrisk.optimize(RETURNS, maximize="return", max_volatility=0.02, min_weight=-5, frontier=3)
    assert result.expected_return == pytest.approx(best_mean(0.02), rel=1e-7)
    slope = (best_mean(0.02 + 1e-7) - best_mean(0.02)) / 1e-7
    assert result.limits.loc["max_volatility", "shadow_price"] == pytest.approx(slope, rel=1e-4)
    assert result.frontier["objective"][0] == pytest.approx(best_mean(result.frontier["bound"].iloc[0, 0]), rel=1e-5)

    with pytest.raises(InfeasibleError, match='"max_volatility" asks for at most') as caught:
        jaxrisk.optimize(RETURNS, maximize="return", max_volatility=0.001, min_weight=-5)
    assert caught.value.conflict[0]["nearest"] == pytest.approx(a**-0.5, rel=1e-4)


def test_a_reference_that_is_a_column_is_tracked_and_not_held():
    noise = np.random.default_rng(0).normal(0, 0.004, len(RETURNS))
    index = RETURNS @ [0.3, 0.3, 0.2, 0.1, 0.1] + noise
    result = jaxrisk.optimize(RETURNS.assign(Index=index), minimize="tracking_error", reference="Index")
    # With the budget, it is a regression of the index less E on the others less E.
    others = np.c_[RETURNS.iloc[:, :4].sub(RETURNS["E"], axis=0), np.ones(len(RETURNS))]
    slopes, squares, *_ = np.linalg.lstsq(others, index - RETURNS["E"])
    assert result.weights.index.tolist() == [*"ABCDE"]
    np.testing.assert_allclose(result.weights[:4], slopes[:4], atol=1e-7)
    assert result.risk == pytest.approx(np.sqrt(squares[0] / len(RETURNS)), rel=1e-9)


def test_least_cdar_follows_the_dates_whatever_the_order_of_the_rows(command, tmp_path):
    returns = DATED - 0.004
    returns.iloc[0] = -0.05  # a drawdown from the start at 0
    returns[::-1].rename_axis("date").to_csv(tmp_path / "r.csv")
    document = json.loads(command("optimize --returns r.csv --minimize cdar --json").out)
    assert (document["status"], document["risk"]) == ("optimal", pytest.approx(least_cdar(returns), rel=1e-8))
    undated = jaxrisk.optimize(returns.reset_index(drop=True), minimize="cdar")
    assert undated.risk == pytest.approx(document["risk"], rel=1e-8)
    assert "has no dates" in undated.warnings[0]


@pytest.mark.parametrize("min_weight", [0, -5])
def test_the_best_sharpe_ratio_is_that_of_the_tangent_portfolio(min_weight):
    returns = RETURNS - MEANS + COVARIANCE @ [30, 25, 20, 15, 10] + 0.001
    result = jaxrisk.optimize(returns, maximize="ratio", risk_free=0.001, min_weight=min_weight)
    np.testing.assert_allclose(result.weights, [0.3, 0.25, 0.2, 0.15, 0.1], atol=1e-6)
    assert result.ratio == pytest.approx(100 * result.risk, rel=1e-6)
    assert result.budget_price == pytest.approx(0.001 / result.risk, rel=1e-5)


@pytest.mark.parametrize("others", [{}, {"max_weight": 0.9}])
def test_a_ratios_shadow_price_is_its_gain_from_a_looser_bound(others):
    def best(least):
        return jaxrisk.optimize(RETURNS.assign(A=RETURNS["A"] - 0.003), maximize="ratio", bounds=least, **others)

    result = best({})
    gain = (best({"A": {"min": -1e-5}}).ratio - result.ratio) / 1e-5
    assert result.holdings.loc["A", "shadow_price"] == pytest.approx(gain, rel=1e-3)
    assert gain > 0.01


def test_a_ratio_without_a_greatest_value_is_refused():
    with pytest.raises(InputError, match="not over a year"):
        jaxrisk.optimize(RETURNS, maximize="ratio", risk_free=0.05)
    with pytest.raises(InputError, match="gains without any risk"):
        jaxrisk.optimize(RETURNS.assign(A=0.001), maximize="ratio")
    assert "earns just risk_free" in jaxrisk.optimize(RETURNS.assign(A=0), maximize="ratio").warnings[0]


def test_each_asset_has_its_budgets_share_of_the_volatility(command, tmp_path):
    def shares(weights):
        weights = np.array(list(weights))
        return weights * (COVARIANCE @ weights) / (weights @ COVARIANCE @ weights)

    RETURNS.to_csv(tmp_path / "r.csv", index=False)
    run = command("optimize --returns r.csv --minimize volatility --risk-parity --json --out report")
    np.testing.assert_allclose(shares(json.loads(run.out)["weights"].values()), 0.2, atol=1e-7)
    budgets = {"E": 1, "D": 1, "C": 2, "B": 2, "A": 4}
    result = jaxrisk.optimize(RETURNS, minimize="volatility", risk_budgets=budgets, budget=2)
    np.testing.assert_allclose(shares(result.weights), [0.4, 0.2, 0.2, 0.1, 0.1], atol=1e-7)
    assert result.weights.sum() == pytest.approx(2)

    with pytest.raises(InfeasibleError, match="max weight of A") as caught:
        jaxrisk.optimize(RETURNS, minimize="volatility", risk_budgets=budgets, max_weight=0.4)
    assert caught.value.conflict[0]["nearest"] == pytest.approx(result.weights["A"] / 2, rel=1e-4)
    with pytest.raises(InputError, match="cannot bear a share"):
        jaxrisk.optimize(RETURNS.assign(A=0.001), minimize="volatility", risk_parity=True)


def test_screening_has_the_new_measures_and_limits():
    portfolios = {"one": {"A": 1.0}, "mixed": {"A": 0.7, "B": 0.4, "C": -0.1}}
    limits = {"max_cdar": 1, "max_short": 0.05, "max_holdings": 2, "min_holding": 0.2, "max_tracking_error": 1}
    costs = {"trading_cost": 0.002, "holding_period": 4, "current": {"A": 1}}
    result = jaxrisk.screen(DATED, portfolios, maximize="ratio", reference={"B": 1}, min_weight=-1, **limits, **costs)
    returns = RETURNS @ [0.7, 0.4, -0.1, 0, 0] - 0.002 * 0.8 / 4
    path = np.r_[0, returns].cumsum()
    expected = {
        "max_cdar": np.sort(np.maximum.accumulate(path) - path)[-10:].mean(),
        "max_tracking_error": (returns - RETURNS["B"]).std(ddof=0),
        "max_short": 0.1,
        "max_holdings": 3,
        "min_holding": 0.1,
    }
    assert result.checks.loc["mixed"].set_index("limit")["value"].to_dict() == pytest.approx(expected)
    assert result.portfolios.loc["mixed", "objective"] == pytest.approx(returns.mean() / returns.std(ddof=0))
    assert result.portfolios["fails"].tolist() == [[], ["max_short", "max_holdings", "min_holding"]]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"minimize": "tracking_error"}, "needs a reference"),
        ({"minimize": "tracking_error", "reference": "Z"}, 'reference: there is no asset "Z"'),
        ({"minimize": "cdar", "probabilities": np.arange(200)}, "each date counts once"),
        ({"minimize": "cdar", "returns": pd.concat([DATED, DATED[-1:]])}, "its date is there twice"),
        ({"minimize": "cdar", "risk_parity": True}, "volatility or ES"),
        ({"minimize": "es", "risk_budgets": {"A": 1}}, "no budget for B, C, D, E"),
        ({"minimize": "es", "risk_parity": True, "frontier": 5}, "frontier has no effect"),
        ({"minimize": "es", "risk_parity": True, "budget": [0.5, 1]}, "one positive budget"),
        ({"minimize": "es", "risk_free": 0.01}, "risk_free has no effect"),
        ({"minimize": "es", "ratio_risk": "es"}, "ratio_risk has no effect"),
        ({"minimize": "es", "holding_period": 5}, "holding_period has no effect"),
        ({"minimize": "es", "rebalance": 5}, "rebalance has no effect"),
        ({"minimize": "es", "trading_cost": {"A": 0.001}}, "no cost for B"),
        ({"minimize": "es", "trading_cost": -0.001}, '"trading_cost" is -0.001'),
        ({"minimize": "es", "max_volatility": 0}, "more than zero"),
        ({"minimize": "es", "max_holdings": 2, "max_var": 0.1}, "Set exact = true"),
        ({"minimize": "es", "max_holdings": 2, "grid": {"max_holdings": [1.5]}}, "whole number"),
        ({"minimize": "es", "linear": [{"name": "x", "coefficients": {"A": 0}, "max": 1}]}, "every coefficient"),
        ({"minimize": "es", "walk_forward": 199}, "under two of the 200 rows"),
        ({"minimize": "es", "walk_forward": 99, "probabilities": np.arange(200)}, "each date counts once"),
        ({"maximize": "ratio", "max_var": 0.1}, "under a limit on VaR"),
        ({"maximize": "ratio", "log": True}, "of simple returns"),
    ],
)
def test_what_cannot_be_solved_or_would_have_no_effect_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        jaxrisk.optimize({"returns": DATED} | settings)
