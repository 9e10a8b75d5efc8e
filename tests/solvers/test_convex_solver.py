import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import jaxrisk
from jaxrisk import InfeasibleError, InputError
from jaxrisk.solvers import convex_solver

R4 = pd.DataFrame([(-0.04, 0.02), (0.02, -0.02), (0.01, 0.01), (0.03, 0.01)], columns=["A", "B"])
_RNG = np.random.default_rng(5)
RETURNS = pd.DataFrame(
    _RNG.standard_t(4, (200, 5)) * [0.01, 0.015, 0.02, 0.03, 0.04] + [0.001, 0.003, 0.005, 0.009, 0.012],
    columns=[*"ABCDE"],
)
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


@pytest.mark.parametrize("scale", [1, 1e-4, 1e6])
def test_least_es_is_the_reported_es_at_any_scale(scale):
    result = jaxrisk.optimize(R4 * scale, minimize="es", confidence=0.75)
    assert result.weights.to_dict() == pytest.approx({"A": 0.4, "B": 0.6}, abs=1e-9)
    assert result.risk == pytest.approx(0.004 * scale, rel=1e-8)
    assert result.risk == pytest.approx(jaxrisk.expected_shortfall(R4 * scale @ result.weights, 0.75), rel=1e-12)
    assert result.status == "optimal"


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


def test_probabilities_count_as_repeated_scenarios():
    weighted = jaxrisk.optimize(R4.assign(Probability=[1, 3, 0, 2]), minimize="es", confidence=0.7)
    candidates = np.linspace(0, 1, 1001)
    repeated = R4.to_numpy()[[0, 1, 1, 1, 3, 3]] @ [candidates, 1 - candidates]
    assert weighted.risk == pytest.approx(jaxrisk.expected_shortfall(repeated, 0.7).min())
    shuffled = pd.Series([2, 0, 3, 1], [3, 2, 1, 0])
    assert jaxrisk.optimize(R4, minimize="es", confidence=0.7, probabilities=shuffled).risk == weighted.risk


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


@pytest.mark.parametrize(("odds", "chance"), [(1.0, 0.6), (1e6, 0.01)])
def test_the_greatest_log_return_is_the_kelly_bet(odds, chance):
    bet = pd.DataFrame({"bet": [odds, -1.0], "cash": 0.0, "probability": [chance, 1 - chance]})
    weights = jaxrisk.optimize(bet, maximize="return", log=True).weights
    assert weights["bet"] == pytest.approx(chance - (1 - chance) / odds)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_ess": 0.1}, 'Did you mean "max_es"'),
        ({"maximize": "return"}, "both minimize and maximize"),
        ({"confidence": 95}, '"confidence" is 95'),
        ({"max_lpm0": 5}, "probability from 0 to 1"),
        ({"assets": ["A", "BB"]}, 'no asset "BB"'),
        ({"assets": ["A", "A"]}, '"A" twice'),
        ({"bounds": {"A": {"min": 0.5, "max": 0.2}}}, "at least 0.5 and at most 0.2"),
        ({"group": [{"name": "g", "assets": ["C"], "max": 1}]}, 'group "g": there is no asset "C"'),
        ({"group": [{"name": "g", "assets": ["A"]}]}, "give a min"),
        ({"max_turnover": 0.1}, "needs today's weights"),
        ({"limit": [{"measure": "es", "min": 0.1}]}, "has a max, and no min"),
        ({"limit": [{"measure": "es", "max": 0.1, "benchmark": 0.02}]}, "has no benchmark"),
        ({"limit": [{"measure": "es", "max": 0.1}] * 2}, "two limits are called"),
        ({"limit": [{"measure": "es", "max": 0.1, "source": "other"}]}, 'no source "other"'),
        ({"limit": [{"measure": "es", "max": 0.1, "horizon": 2}]}, "no horizon to choose"),
        ({"forecasts": True}, "has none"),
        ({"method": "filtered"}, "method does not apply"),
        ({"plan": "outlook.toml"}, "returns and plan"),
        ({"grid": {"max_es": [0.1]}}, 'no limit "max_es"'),
        ({"probabilities": [1, 1, -1, 1]}, "row 3: its probability is missing or negative"),
        ({"returns": R4.mask(R4 == 0.03)}, 'row 4: "A" has no return'),
        ({"returns": R4.assign(p=[0.1, 0.2, 0.3, 0.4])}, '"p" sums to 1'),
        ({"version": 2}, "version"),
    ],
)
def test_a_bad_mandate_is_refused_with_its_cause(settings, message):
    with pytest.raises(InputError, match=message):
        jaxrisk.optimize({"returns": R4, "minimize": "es"} | settings)


@pytest.mark.parametrize("decay", [1, 0.995])
def test_leaving_out_scenarios_far_from_the_tail_changes_no_optimum(decay, monkeypatch):
    returns = pd.concat([RETURNS] * 4, ignore_index=True) + np.random.default_rng(0).normal(0, 0.01, (800, 5))
    chances, sizes, padded = decay ** np.arange(800.0), [], convex_solver._padded
    monkeypatch.setattr("jaxrisk.solvers.scenario_pruning._FEWEST_CELLS", 0)
    monkeypatch.setattr(convex_solver, "_padded", lambda each: sizes.append(len(each.returns)) or padded(each))
    result = jaxrisk.optimize(returns, minimize="es", probabilities=chances, min_weight=-1)
    cost, tails = np.r_[np.zeros(5), 1, 20 * chances / chances.sum()], -np.c_[returns, np.ones(800), np.eye(800)]
    box = [(-1, None)] * 5 + [(None, None)] + [(0, None)] * 800
    expected = linprog(cost, tails, np.zeros(800), [np.arange(806) < 5], [1], box)
    assert result.risk == pytest.approx(expected.fun, rel=1e-8)
    assert max(sizes) < 200


@pytest.mark.parametrize("held", [0, 1])
def test_a_lottery_ticket_neither_loosens_a_limit_nor_blurs_the_optimum(held):
    ticket = np.where(np.arange(200) == RETURNS["A"].argmin(), 1e7, -1.0)
    returns, bounds = RETURNS.assign(E=ticket), {"E": {"max": held}}
    without = jaxrisk.optimize(returns, minimize="lpm2", assets=[*"ABCD"]).risk
    least = jaxrisk.optimize(returns, minimize="lpm2", bounds=bounds).risk
    assert least == pytest.approx(without, rel=1e-6) if not held else 0.5 * without < least < 0.99 * without
    result = jaxrisk.optimize(returns, maximize="return", max_lpm2=2 * without, bounds=bounds)
    assert (np.minimum(returns @ result.weights, 0) ** 2).mean() == pytest.approx(2 * without, rel=1e-6)
    assert jaxrisk.screen(returns, {"plain": {"D": 1}}, max_lpm2=2 * without).best is None


def test_where_limits_leave_no_room_a_price_is_still_the_gain_from_loosening():
    means, fixed = RETURNS.mean(), [{"name": "g", "assets": ["A", "B"], "min": 0.3, "max": 0.3}]
    prices = jaxrisk.optimize(RETURNS, maximize="return", group=fixed).limits["shadow_price"]
    assert prices.tolist() == pytest.approx([means.max() - means[["A", "B"]].max(), 0], abs=1e-7)
    prices = jaxrisk.optimize(RETURNS, maximize="return", max_weight=0.2).holdings["shadow_price"]
    assert prices.tolist() == pytest.approx((means - means.min()).tolist(), abs=1e-7)


def test_a_dated_file_keeps_its_rows_as_they_are(tmp_path):
    dated = R4.set_axis(pd.to_datetime(["2024-01-05", "2024-01-04", "2024-01-04", "2024-01-02"]))
    dated.to_csv(tmp_path / "r.csv")
    result = jaxrisk.optimize(tmp_path / "r.csv", minimize="es", probabilities=[0.7, 0.1, 0.1, 0.1])
    assert result.expected_return == pytest.approx([0.7, 0.1, 0.1, 0.1] @ R4.to_numpy() @ result.weights)
