import json

import numpy as np
import pandas as pd
import pytest

import jaxrisk
from tests.allocation_cases import MARKET, PRICES, PUT, least_es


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
