import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import jaxrisk
from experiments import zagst_mandate as zagst
from jaxrisk import InputError

PATHS = 5000
_MOVES = np.random.default_rng(3).standard_t(5, (301, 3)) @ [[1, 0.7, 0.3], [0, 0.6, 0.1], [0, 0, 1]] / 100
PRICES = pd.DataFrame(100 * np.exp(_MOVES.cumsum(axis=0)), pd.bdate_range(end="2024-06-28", periods=301), [*"ABC"])
MARKET = [PRICES, jaxrisk.Curve(pd.DataFrame({"1Y": 0.03}, PRICES.index), currency="USD", quotes="zero")]
PUT = {
    "id": "put",
    "type": "option",
    "underlying": "A",
    "right": "put",
    "strike": PRICES["A"].iloc[-1],
    "expiry": "2024-12-20",
}


def least_es(pnl, offset, confidence, bounds, budget=None, cost=0.0):
    count, n = pnl.shape
    objective = np.r_[cost + np.zeros(n), 1, np.full(count, 1 / count / (1 - confidence))]
    equal = {} if budget is None else {"A_eq": [np.r_[np.ones(n), np.zeros(1 + count)]], "b_eq": [budget]}
    box = [*bounds, (None, None), *[(0, None)] * count]
    return linprog(objective, -np.c_[pnl, np.ones(count), np.eye(count)], offset + np.zeros(count), bounds=box, **equal)


@pytest.fixture(scope="module")
def growth():
    return zagst.asset_growth(PATHS)


@pytest.mark.optimised
def test_the_papers_mandate_is_at_least_as_good_as_a_fine_grid(growth):
    bounds, grid = (0.025, 0.25, 0.20), zagst.simplex(50)
    result, on_grid = zagst.solve(PATHS, bounds), np.array([zagst.criteria(growth, each) for each in grid])
    ours = np.array(zagst.criteria(growth, result.weights[zagst.ASSETS].to_numpy()))
    assert zagst.passes(ours, bounds)
    assert ours[0] == pytest.approx(result.expected_return)
    assert ours[0] >= on_grid[zagst.passes(on_grid, bounds), 0].max()
    (binding,) = result.limits[result.limits["binds"]].itertuples()
    assert (result.status, binding.measure, binding.horizon, binding.forecasts) == ("local", "lpm0", 2, True)
    assert 0 < abs(binding.fresh - binding.value) < 6 * binding.fresh_se
    assert binding.fresh_se == pytest.approx((0.2 * 0.8 / PATHS) ** 0.5, rel=0.1)
    # The price against the slope of the best return on a line of portfolios without the world index.
    line = np.array([zagst.criteria(growth, np.array([a, 1 - a, 0])) for a in np.linspace(0.5, 0.75, 251)])
    low, high = (line[line[:, 3] <= cap, 0].max() for cap in (0.17, 0.23))
    assert binding.shadow_price == pytest.approx((high - low) / 0.06, rel=0.25)


@pytest.mark.optimised
def test_screening_names_the_limits_that_each_portfolio_fails(command, tmp_path, growth):
    command("init .")
    with (tmp_path / "portfolios.csv").open("a") as file:
        file.write("geared,1.1,,-0.1\nhalf,0.4,0.1,\n")
    document = json.loads(
        command(f"optimize mandate.toml --screen portfolios.csv --paths {PATHS} --json --out out").out
    )
    names = np.array(["Return with the forecast", "Chance of under 4%", "Chance of a loss with the forecast"])
    *usual, geared, half = document["portfolios"]
    for row in usual:
        figures = zagst.criteria(growth, np.array([row["weights"][name] for name in zagst.ASSETS]))
        assert row["objective"] == pytest.approx(figures[0])
        assert row["fails"] == names[[figures[1] < 0.025, figures[2] > 0.25, figures[3] > 0.3]].tolist()
    assert [row["passes"] for row in usual] == [False, False, False, True]
    assert (document["best"], geared["fails"][0], half["fails"][0]) == ("70% bonds", "min weight of World", "budget")
    assert "70% bonds" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_an_option_is_chosen_on_its_full_revaluation():
    book = pd.DataFrame([{"id": "A", "quantity": 100}, {"id": "B", "quantity": 50}, PUT | {"quantity": 0}])
    result = jaxrisk.optimize(positions=book, market=MARKET, window=200, horizon=5, minimize="es")
    units = jaxrisk.risk(book.assign(quantity=1), MARKET, window=200, horizon=5)
    expected = least_es((units.position_pnl / units.positions["value"]).to_numpy(), 0, 0.95, [(0, 1)] * 3, 1)
    assert result.risk == pytest.approx(expected.fun, rel=1e-6)
    assert result.weights["put"] > 0.01
    traded = jaxrisk.risk(
        book.assign(quantity=result.holdings["quantity"].to_numpy()), MARKET, window=200, horizon=5, confidence=0.95
    )
    assert traded.value == pytest.approx(PRICES.iloc[-1] @ [100, 50, 0])
    assert traded.es == pytest.approx(result.risk * traded.value)


def test_a_swap_has_no_weight():
    swap = {
        "id": "s",
        "type": "swap",
        "quantity": 1,
        "side": "pay",
        "rate": 0.01,
        "start": "2024-07-02",
        "maturity": "2026-07-02",
    }
    with pytest.raises(InputError, match=r'id "s".*jaxrisk hedge'):
        jaxrisk.optimize(positions=pd.DataFrame([swap]), market=MARKET, minimize="es")


def test_a_hedge_with_bounds_and_costs_is_highs_optimum_and_the_risk_run_agrees(command, tmp_path):
    book = pd.DataFrame({"id": ["A", "C"], "quantity": [1000, 300]})
    using = pd.DataFrame(
        [{"id": "A", "min_trade": -200}, {"id": "B", "trade_cost": 0.05}, PUT | {"min_trade": 0, "max_trade": 400}]
    )
    result = jaxrisk.hedge(book, MARKET, using, window=200, horizon=5, confidence=0.9)
    units = jaxrisk.risk(
        pd.DataFrame([{"id": "A"}, {"id": "B"}, PUT, {"id": "C"}]).assign(quantity=1), MARKET, window=200, horizon=5
    )
    a, b, put, c = units.position_pnl.to_numpy().T
    box = [(-200, None), (0, None), (0, None), (0, 400)]
    expected = least_es(np.c_[a, b, -b, put], 1000 * a + 300 * c, 0.9, box, cost=np.array([0, 0.05, 0.05, 0]))
    assert result.figures.loc["after", "es"] == pytest.approx(expected.fun, rel=1e-7)
    np.testing.assert_allclose(result.trades["quantity"], expected.x[[0, 1, 3]] - [0, expected.x[2], 0], rtol=1e-5)
    assert result.trades.loc["A", "alone"] == pytest.approx(jaxrisk.expected_shortfall(800 * a + 300 * c, 0.9))

    PRICES.rename_axis("date").to_csv(tmp_path / "prices.csv")
    book.to_csv(tmp_path / "book.csv", index=False)
    (tmp_path / "using.csv").write_text("id,underlying,min_trade\nA,A,\nC,C,\nmore A,A,0\n")
    run = command(
        "hedge book.csv --market prices.csv --using using.csv --method monte-carlo --scenarios 500 --json --out out"
    )
    document = json.loads(run.out)
    assert [row["quantity"] for row in document["trades"]] == pytest.approx([-1000, -300, 0], abs=0.01)
    assert [row["es"] for row in document["figures"]][1::2] == pytest.approx([0, 0], abs=1e-5)
    assert document["figures"][0]["es"] != document["figures"][2]["es"]
