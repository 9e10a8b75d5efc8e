import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import jaxrisk
from jaxrisk import InfeasibleError
from tests.allocation_cases import R4, RETURNS

CURRENT = np.array([0.6, 0.4, 0, 0, 0])
MANDATE = {
    "returns": RETURNS,
    "maximize": "return",
    "max_es": 0.022,
    "min_weight": -0.1,
    "bounds": {"D": {"max": 0.15}},
    "group": [{"name": "safe", "assets": ["A", "B"], "min": 0.55, "max": 0.9}],
    "current": {"B": 0.4, "A": 0.6},
    "max_turnover": 0.6,
}


def highs(max_es=0.022, max_turnover=0.6, safe=0.55, least_es=False):
    """MANDATE as a linear programme in weights, threshold, shortfalls and trades."""
    returns, (count, n), zeros = RETURNS.to_numpy(), RETURNS.shape, np.zeros
    es, group = np.r_[zeros(n), 1, np.full(count, 20 / count), zeros(n)], np.r_[1, 1, zeros(n - 1 + count + n)]
    trades = [np.c_[side * np.eye(n), zeros((n, 1 + count)), -np.eye(n)] for side in (1, -1)]
    tails = np.c_[-returns, -np.ones(count), -np.eye(count), zeros((count, n))]
    rows = np.vstack([es, -group, group, np.r_[zeros(n + 1 + count), np.ones(n)], *trades, tails])
    limits = np.r_[max_es, -safe, 0.9, max_turnover, CURRENT, -CURRENT, zeros(count)]
    box = [(-0.1, 0.15 if name == "D" else None) for name in RETURNS] + [(None, None)] + [(0, None)] * (count + n)
    cost = es if least_es else np.r_[-returns.mean(axis=0), zeros(1 + count + n)]
    return linprog(cost, rows, limits, [np.r_[np.ones(n), zeros(1 + count + n)]], [1], box)


def test_the_command_has_the_fixed_interface(command, tmp_path):
    R4.to_csv(tmp_path / "r.csv", index=False)
    run = command("optimize --returns r.csv --minimize es --confidence 0.75 --json")
    document = json.loads(run.out)
    assert (run.status, document["status"], document["risk"]) == (0, "optimal", pytest.approx(0.004))
    assert document["weights"] == pytest.approx({"A": 0.4, "B": 0.6})
    # Below a benchmark of 0, the squared shortfall (.06a - .02)^2 + (.02 - .04a)^2 is least at a = 5/13.
    document = json.loads(command("optimize --returns r.csv --minimize lpm2 --benchmark 0 --json").out)
    assert document["weights"]["A"] == pytest.approx(5 / 13)

    run = command("optimize --returns r.csv --minimize es --max-weight 0.4 --json")
    assert (run.status, json.loads(run.out)["status"]) == (3, "infeasible")
    assert "sum to 0.8" in run.err
    assert command("optimize --returns r.csv").status == 2


def test_limits_of_every_kind_give_highs_optimum_and_its_shadow_prices():
    result, expected = jaxrisk.optimize(MANDATE), highs()
    assert result.expected_return == pytest.approx(-expected.fun, rel=1e-7)
    np.testing.assert_allclose(result.weights, expected.x[:5], atol=1e-7)
    limits, prices = (
        result.limits.loc[["max_es", "safe (min)", "safe (max)", "max_turnover"]],
        -expected.ineqlin.marginals[:4],
    )
    np.testing.assert_allclose(limits["shadow_price"], prices, rtol=1e-5, atol=1e-10)
    assert limits["binds"].tolist() == (prices > 0).tolist()
    assert limits["binds"].sum() >= 2
    assert result.budget_price == pytest.approx(-expected.eqlin.marginals[0], rel=1e-5)
    assert limits.loc["max_turnover", "value"] == pytest.approx(np.abs(result.weights - CURRENT).sum())
    assert jaxrisk.expected_shortfall(RETURNS @ result.weights, 0.95) <= 0.022
    np.testing.assert_allclose(
        result.holdings["shadow_price"], (expected.lower.marginals - expected.upper.marginals)[:5], atol=1e-8
    )


def test_a_frontier_and_a_grid_match_one_programme_for_each_point():
    grid = {"max_es": [0.001, 0.02, 0.025], "max_turnover": [0.5, 1.0]}
    result = jaxrisk.optimize(MANDATE, frontier=6, grid=grid)
    bounds = result.frontier["bound", "max_es"]
    assert bounds.iloc[0] == pytest.approx(highs(1, least_es=True).fun, rel=1e-7)
    assert result.frontier["objective"].iloc[-1] == pytest.approx(-highs(1).fun, rel=1e-7)
    np.testing.assert_allclose(result.frontier["objective"][1:], [-highs(each).fun for each in bounds[1:]], rtol=1e-6)
    assert result.grid["status"].tolist() == ["infeasible"] * 2 + ["optimal"] * 4
    expected = [-highs(*point).fun for point in result.grid["bound"].to_numpy()[2:]]
    np.testing.assert_allclose(result.grid["objective"], [np.nan, np.nan, *expected], rtol=1e-6)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["grid"][0]["weights"]["A"] is None


def test_a_conflict_names_only_its_limits_and_the_nearest_values_work():
    least = highs(1, 0.25, least_es=True).fun
    tight = {"max_es": round(least - 0.0005, 4), "max_turnover": 0.25}
    with pytest.raises(InfeasibleError, match='"max_es", "max_turnover" together') as caught:
        jaxrisk.optimize(MANDATE, **tight)
    nearest = {each["limit"]: each["nearest"] for each in caught.value.conflict}
    assert nearest["max_es"] == pytest.approx(least, rel=1e-4)
    assert highs(tight["max_es"], 0.999 * nearest["max_turnover"]).status == 2
    for name, value in nearest.items():
        assert jaxrisk.optimize(MANDATE, **tight | {name: value}).status == "optimal"


def test_each_limit_has_its_own_scenarios_matched_by_name_and_the_budget_may_be_a_range():
    crash = pd.DataFrame({"B": [-0.1], "unused": [9.0], "A": [-0.5]})
    limit = {"measure": "return", "min": -0.2, "source": "crash"}
    sources = [{"name": "usual", "returns": R4.add([0.01, 0])}, {"name": "crash", "returns": crash}]
    result = jaxrisk.optimize(maximize="return", sources=sources, limit=[limit], budget=[0.5, 1.2])
    # Both bind: a + b = 1.2 and .5a + .1b = .2.
    assert result.weights.tolist() == pytest.approx([0.2, 1.0])
    assert result.limits.index[result.limits["binds"]].tolist() == ["expected return in crash", "budget (max)"]
