import json

import numpy as np
import pandas as pd
import pytest

import jaxrisk
from experiments import zagst_mandate as zagst
from jaxrisk import InputError
from tests.allocation_cases import MARKET, PRICES, PUT, R4, least_es

PATHS = 5000


@pytest.fixture(scope="module")
def growth():
    return zagst.asset_growth(PATHS)


@pytest.mark.optimised
@pytest.mark.slow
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


def test_probabilities_count_as_repeated_scenarios():
    weighted = jaxrisk.optimize(R4.assign(Probability=[1, 3, 0, 2]), minimize="es", confidence=0.7)
    candidates = np.linspace(0, 1, 1001)
    repeated = R4.to_numpy()[[0, 1, 1, 1, 3, 3]] @ [candidates, 1 - candidates]
    assert weighted.risk == pytest.approx(jaxrisk.expected_shortfall(repeated, 0.7).min())
    shuffled = pd.Series([2, 0, 3, 1], [3, 2, 1, 0])
    assert jaxrisk.optimize(R4, minimize="es", confidence=0.7, probabilities=shuffled).risk == weighted.risk


def test_a_dated_file_keeps_its_rows_as_they_are(tmp_path):
    dated = R4.set_axis(pd.to_datetime(["2024-01-05", "2024-01-04", "2024-01-04", "2024-01-02"]))
    dated.to_csv(tmp_path / "r.csv")
    result = jaxrisk.optimize(tmp_path / "r.csv", minimize="es", probabilities=[0.7, 0.1, 0.1, 0.1])
    assert result.expected_return == pytest.approx([0.7, 0.1, 0.1, 0.1] @ R4.to_numpy() @ result.weights)
