"""Real stocks, index options and Treasury bonds, in euros, against an independent calculation."""

import hashlib
import json

import numpy as np
import pandas as pd
import pytest
from arch.data import vix
from skfolio.datasets import load_sp500_dataset, load_sp500_index

from experiments import quantlib_risk

pytestmark = pytest.mark.optimised

AS_OF = "2018-12-31"
H15_TENORS = ["1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y"]
MARKET = """
[[prices]]
file = "stocks.csv"
[[prices]]
file = "spx.csv"
[[fx]]
file = "{public}/eurofxref-hist.csv"
per = "EUR"
[[curve]]
currency = "USD"
file = "{public}/FRB_H15.csv"
quotes = "par"
unit = "percent"
[[volatility]]
underlying = "SPX"
file = "vix.csv"
unit = "percent"
"""


def book(tickers):
    shares = {"type": "stock", "underlying": tickers, "quantity": np.arange(len(tickers)) * 300 - 1000}
    options = {
        **{"type": "option", "underlying": "SPX", "quantity": [6, -4, 3], "multiplier": 100},
        **{"right": ["put", "call", "put"], "strike": [2400, 2600, 2500]},
        "expiry": ["2019-06-21", "2019-03-15", "2019-01-04"],
    }
    bonds = {
        **{"type": "bond", "quantity": 1e6, "frequency": 2, "day_count": "ACT/ACT", "calendar": "none"},
        **{"coupon": [0.02125, 0.03125, 0.03375, 0.025], "issue_date": "2016-01-01"},
        "maturity": ["2019-09-30", "2028-11-15", "2048-11-15", "2022-01-01"],
    }
    table = pd.concat(map(pd.DataFrame, (shares, options, bonds)), ignore_index=True)
    return table.assign(id=[f"p{n}" for n in table.index], currency="USD")


@pytest.mark.parametrize("horizon", [1, 10])
def test_the_pnl_agrees_scenario_by_scenario(shared_data, tmp_path, command, horizon):
    public = shared_data / "public"
    stocks, index, implied = load_sp500_dataset(), load_sp500_index().set_axis(["SPX"], axis=1), vix.load()
    for name, table in {"stocks": stocks, "spx": index, "vix": implied}.items():
        table.to_csv(tmp_path / f"{name}.csv")
    positions = book(stocks.columns)
    positions.to_csv(tmp_path / "positions.csv", index=False)
    (tmp_path / "market.toml").write_text(MARKET.format(public=public.as_posix()))
    run = command(f"risk positions.csv --market market.toml --base EUR --as-of {AS_OF} --horizon {horizon} --json")
    result = json.loads(run.out)

    dated = {"index_col": 0, "parse_dates": True}
    yields = pd.read_csv(public / "FRB_H15.csv", skiprows=5, na_values="ND", **dated).set_axis(H15_TENORS, axis=1)
    euro = 1 / pd.read_csv(public / "eurofxref-hist.csv", **dated)[["USD"]].sort_index()
    tables = (stocks.join(index), euro, implied.set_axis(["SPX"], axis=1) / 100)
    market = quantlib_risk.Market(*(table[:AS_OF] for table in tables), {"USD": ("par", yields[:AS_OF] / 100)})
    simulation = quantlib_risk.Simulation(positions, market, 500, horizon)
    values, pnl = simulation.run()

    assert [row["date"] for row in result["pnl"]] == simulation.dates.strftime("%Y-%m-%d").tolist()
    np.testing.assert_allclose([row["value"] for row in result["positions"]], values, rtol=1e-8)
    np.testing.assert_allclose([row["pnl"] for row in result["pnl"]], pnl.sum(axis=1), rtol=1e-8)
    worst = -np.sort(pnl.sum(axis=1))[:5]
    assert (result["var"], result["es"]) == pytest.approx((worst[-1], worst.mean()), rel=1e-8)
    digest = hashlib.sha256((public / "FRB_H15.csv").read_bytes()).hexdigest()
    assert {"name": "FRB_H15.csv", "sha256": digest} in result["record"]["inputs"]


def test_the_negative_oil_price_is_an_error_until_moves_are_additive(shared_data, tmp_path, command):
    (tmp_path / "oil.csv").write_text("id,quantity\nwti-daily,1000")
    line = f"risk oil.csv --market '{shared_data}/public/wti-daily.csv' --as-of 2020-06-30 --confidence 0.998 --json"
    assert "-36.98 on 2020-04-20" in command(line).err
    assert json.loads(command(f"{line} --additive wti-daily").out)["var"] == pytest.approx(1000 * (18.31 + 36.98))
