import json

import numpy as np
import pandas as pd
import pytest

import jaxrisk
from tests.allocation_cases import RETURNS

DATED = RETURNS.set_axis(pd.bdate_range("2023-01-02", periods=len(RETURNS), name="date"))
MANDATE = {"minimize": "volatility", "min_weight": -1, "walk_forward": 80, "rebalance": 50}


def by_hand(choose, cost):
    """The returns of an account that is kept in money, day by day."""
    amounts, value, returns = np.zeros(5), 1.0, []
    for day in range(80, 200):
        if day % 50 == 30:
            weights = choose(RETURNS[day - 80 : day])
            amounts = weights * (value - cost * np.abs(value * weights - amounts).sum())
        amounts = amounts * (1 + RETURNS.iloc[day].to_numpy())
        returns.append(amounts.sum() / value - 1)
        value = amounts.sum()
    return np.array(returns)


def least_variance(past):
    direction = np.linalg.solve(past.cov(), np.ones(5))
    return direction / direction.sum()


def test_refits_use_only_the_past_and_pay_for_their_trades():
    test = jaxrisk.optimize(DATED[::-1], **MANDATE, trading_cost=0.01).walk_forward
    ours, equal = by_hand(least_variance, 0.01), by_hand(lambda _: np.full(5, 0.2), 0.01)
    np.testing.assert_allclose(test.returns, np.c_[ours, equal], atol=1e-8)
    assert test.refits.index.tolist() == DATED.index[[80, 130, 180]].tolist()
    assert test.lead == pytest.approx((ours - equal).mean())
    summary = test.summary.loc["mandate"]
    years = (DATED.index[-1] - DATED.index[79]).days / 365.25
    assert summary["total_return"] == pytest.approx(np.prod(1 + ours) - 1)
    assert summary["annual_volatility"] == pytest.approx(ours.std() * np.sqrt(120 / years))
    assert summary["es"] == pytest.approx(-np.sort(ours)[:6].mean())


def test_a_refit_that_cannot_meet_the_limits_trades_nothing_and_says_so():
    returns = DATED.copy()
    returns.iloc[100:130] -= 0.1  # only the second and third windows hold these losses
    result = jaxrisk.optimize(returns, **MANDATE | {"min_weight": 0}, min_return=-0.01)
    refits = result.walk_forward.refits
    assert refits["status"].tolist() == ["optimal", "infeasible", "infeasible"]
    assert refits["turnover"].tolist() == pytest.approx([1, 0, 0])
    assert "2 of 3 refits found no portfolio" in result.warnings[0]


def test_the_command_writes_the_tests_tables_and_charts(command, tmp_path):
    DATED.to_csv(tmp_path / "r.csv")
    run = command("optimize --returns r.csv --minimize volatility --walk-forward 80 --frontier 0 --out report")
    assert "Equal weights" in run.out
    document = json.loads((tmp_path / "report/result.json").read_text())["walk_forward"]
    assert [len(document[key]) for key in ("summary", "refits", "returns")] == [2, 6, 120]
    assert pd.read_csv(tmp_path / "report/walk_forward_returns.csv")["date"][0] == "2023-04-24"
    assert "Weights at each refit" in (tmp_path / "report/report.html").read_text()
