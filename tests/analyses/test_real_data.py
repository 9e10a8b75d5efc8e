"""Real stocks, index options and Treasury bonds, in euros, against an independent calculation."""

import hashlib
import io
import json

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from arch.data import vix
from skfolio.datasets import load_sp500_dataset, load_sp500_index

from experiments import quantlib_risk
from experiments.benchmarks import bond_fund
from experiments.instruments.quantlib_legs import fixed_coupons, notionals, schedule
from experiments.quantlib_risk import ACT_365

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


@pytest.fixture
def real_market(shared_data, tmp_path):
    """Writes market.toml, and gives the same tables as read by pandas."""
    public = shared_data / "public"
    stocks, index, implied = load_sp500_dataset(), load_sp500_index().set_axis(["SPX"], axis=1), vix.load()
    for name, table in {"stocks": stocks, "spx": index, "vix": implied}.items():
        table.to_csv(tmp_path / f"{name}.csv")
    (tmp_path / "market.toml").write_text(MARKET.format(public=public.as_posix()))
    dated = {"index_col": 0, "parse_dates": True}
    yields = pd.read_csv(public / "FRB_H15.csv", skiprows=5, na_values="ND", **dated).set_axis(H15_TENORS, axis=1)
    euro = 1 / pd.read_csv(public / "eurofxref-hist.csv", **dated)[["USD"]].sort_index()
    tables = (stocks.join(index), euro, implied.set_axis(["SPX"], axis=1) / 100)
    return quantlib_risk.Market(*(table[:AS_OF] for table in tables), {"USD": ("par", yields[:AS_OF] / 100)})


@pytest.mark.parametrize("horizon", [1, 10])
def test_the_pnl_agrees_scenario_by_scenario(real_market, shared_data, tmp_path, command, horizon):
    positions = book(real_market.prices.columns[:-1])
    positions.to_csv(tmp_path / "positions.csv", index=False)
    run = command(f"risk positions.csv --market market.toml --base EUR --as-of {AS_OF} --horizon {horizon} --json")
    result = json.loads(run.out)

    simulation = quantlib_risk.Simulation(positions, real_market, 500, horizon)
    values, pnl = simulation.run()

    assert [row["date"] for row in result["pnl"]] == simulation.dates.strftime("%Y-%m-%d").tolist()
    np.testing.assert_allclose([row["value"] for row in result["positions"]], values, rtol=1e-8)
    np.testing.assert_allclose([row["pnl"] for row in result["pnl"]], pnl.sum(axis=1), rtol=1e-8)
    worst = -np.sort(pnl.sum(axis=1))[:5]
    assert (result["var"], result["es"]) == pytest.approx((worst[-1], worst.mean()), rel=1e-8)
    digest = hashlib.sha256((shared_data / "public" / "FRB_H15.csv").read_bytes()).hexdigest()
    assert {"name": "FRB_H15.csv", "sha256": digest} in result["record"]["inputs"]


DESK = """\
id,type,underlying,quantity,coupon,issue_date,maturity,price,side,rate,start,notional_schedule,right,strike,expiry,multiplier
note,bond,,5000000,3.125%,2018-11-15,2028-11-15,103.75,,,,,,,,
long bond,bond,,-2000000,2.5%,2016-02-15,2046-02-15,90.5,,,,,,,,
hedge,swap,,8000000,,,2024-03-15,,pay,2.7%,2019-03-15,2021-03-15:5000000;2023-03-15:2000000,,,,
put,option,SPX,6,,,,,,,,,put,2400,2019-06-21,100
AAPL,stock,,10000,,,,39.44,,,,,,,,
"""


def desk_in_quantlib(market, date, shift=0.0, spreads=None):
    """The positions' values, and the bonds' spreads: those given, or else those of their prices."""
    today = quantlib_risk.to_date(date)
    quotes = market.curves["USD"][1].ffill()[:date].tail(1) + shift
    pillars, (forwards,) = quantlib_risk.bootstrap("par", quotes, today)
    curve = ql.YieldTermStructureHandle(ql.ForwardCurve([today, *pillars], [forwards[0], *forwards], ACT_365))
    note, long_bond, swap, put, stock = pd.read_csv(io.StringIO(DESK)).itertuples()
    values, found = [], []
    with quantlib_risk.evaluation_date(today):
        for number, row in enumerate((note, long_bond)):
            coupons = fixed_coupons(row, schedule(row, row.issue_date, 2), float(row.coupon[:-1]) / 100, "ACT/ACT")
            bond = ql.Bond(0, ql.NullCalendar(), ql.Date(), coupons)
            terms = (curve.currentLink(), ACT_365, ql.Continuous, ql.Annual, today, 1e-14)
            price = ql.BondPrice(row.price, ql.BondPrice.Clean)
            found.append(spreads[number] if spreads else ql.BondFunctions.zSpread(bond, price, *terms))
            shifted = ql.ZeroSpreadedTermStructure(curve, ql.makeQuoteHandle(found[-1]))
            values.append(row.quantity * ql.CashFlows.npv(bond.cashflows(), shifted, False))
        index = ql.IborIndex(
            "3M", ql.Period("3M"), 0, ql.Currency(), ql.NullCalendar(), 0, False, ql.Actual360(), curve
        )
        quarters = schedule(swap, swap.start, 4)
        fixed = fixed_coupons(swap, schedule(swap, swap.start, 1), 0.027, "30/360")
        legs = (fixed, ql.IborLeg(notionals(swap, quarters), quarters, index))
        values.append(swap.quantity * np.diff([ql.CashFlows.npv(leg, curve, False) for leg in legs]).item())
        expiry = quantlib_risk.to_date(put.expiry)
        discount = curve.discount(expiry)
        deviation = market.volatilities["SPX"][date] * np.sqrt((expiry - today) / 365)
        forward = market.prices["SPX"][date] / discount
        values.append(600 * ql.blackFormula(ql.Option.Put, put.strike, forward, deviation, discount))
    return np.array([*values, stock.quantity * market.prices["AAPL"][date]]), found


def test_a_desks_book_at_market_prices_agrees_in_risk_stress_and_backtest(real_market, tmp_path, command):
    (tmp_path / "desk.csv").write_text(DESK)

    def run(name, options=""):
        return json.loads(command(f"{name} desk.csv --market market.toml --as-of {AS_OF} {options} --json").out)

    values, spreads = desk_in_quantlib(real_market, AS_OF)
    risk = run("risk")
    np.testing.assert_allclose([row["value"] for row in risk["positions"]], values, rtol=1e-8)
    np.testing.assert_allclose([row["z_spread"] for row in risk["spreads"]], spreads, atol=1e-10)
    shocked = desk_in_quantlib(real_market, AS_OF, 0.01, spreads)[0]
    assert run("stress", "--shock USD=+100bp")["scenarios"][0]["pnl"] == pytest.approx((shocked - values).sum())
    for day in run("backtest", "--start 2018-12-17")["daily"][:4]:
        before, after = (desk_in_quantlib(real_market, day[key], 0, spreads)[0].sum() for key in ("as_of", "date"))
        assert (day["value"], day["pnl"]) == pytest.approx((before, after - before), rel=1e-8)


def test_a_bond_funds_export_has_the_value_of_its_total(real_market, tmp_path, command):
    total = bond_fund.write(tmp_path / "fund.csv", AS_OF)
    risk = json.loads(command(f"risk fund.csv --market market.toml --as-of {AS_OF} --json").out)
    assert len(risk["positions"]) == bond_fund.BONDS
    # The file gives no day count, and a day's interest is about 1e-4 of the value.
    assert risk["value"] == pytest.approx(total, rel=1e-4)
    assert [note for note in risk["warnings"] if "fund.csv" in note] == []


def test_the_negative_oil_price_is_an_error_until_moves_are_additive(shared_data, tmp_path, command):
    (tmp_path / "oil.csv").write_text("id,quantity\nwti-daily,1000")
    line = f"risk oil.csv --market '{shared_data}/public/wti-daily.csv' --as-of 2020-06-30 --confidence 0.998 --json"
    assert "-36.98 on 2020-04-20" in command(line).err
    assert json.loads(command(f"{line} --additive wti-daily").out)["var"] == pytest.approx(1000 * (18.31 + 36.98))
