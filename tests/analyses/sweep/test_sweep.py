import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import jaxrisk
from jaxrisk import Curve, InputError, Volatility
from tests.markets import stocks, walks

PRICES = walks(120, A=100, B=40)
VOLATILITIES = walks(120, 1, A=0.2)
RATES = Curve(pd.DataFrame({"2Y": 0.03}, PRICES.index), currency="USD", quotes="zero")
MARKET = [PRICES, Volatility(VOLATILITIES), RATES]
CALL = {"id": "call", "type": "option", "underlying": "A", "quantity": 50, "right": "call", "strike": 105}
BOOK = pd.DataFrame([CALL | {"expiry": "2025-03-28"}])
LADDER = {"equity": "-20%:20%:5", "A vol": ["-5pt", 0, "+10pt"]}
INDEX = {"kind": "index", "start": 100, "theta": 0.06, "sigma": 0.2}
PLAN = {
    "model": {"factors": {"stocks": INDEX, "gold": INDEX}, "correlation": {"stocks": {"gold": 0.5}}},
    "horizons": [2],
    "paths": 20_000,
    "steps_per_year": 1,
    "forecast": [{"name": "Fall", "factor": "gold", "end": 2, "return": -0.2}],
    "portfolio": [{"name": "equity", "weights": {"stocks": 1}}],
}


def black_scholes(spot, volatility):
    d1 = (np.log(spot / 105) + 0.03) / volatility + volatility / 2
    price = spot * norm.cdf(d1) - 105 * np.exp(-0.03) * norm.cdf(d1 - volatility)
    return 50 * price, 50 * spot * norm.cdf(d1) / 100, 50 * spot * norm.pdf(d1) / 100


def test_a_ladder_of_spot_and_volatility_is_black_scholes():
    points = jaxrisk.sweep(BOOK, MARKET, over=LADDER, figures=["value", "pnl", "slope"]).points
    moves, rises = (points.index.get_level_values(name).to_numpy() for name in LADDER)
    value, delta, vega = black_scholes(100 + moves, 0.2 + rises / 100)
    assert points.shape == (15, 4)
    assert list(points) == ["value", "pnl", "slope of equity", "slope of A vol"]
    np.testing.assert_allclose(
        points, np.column_stack([value, value - black_scholes(100, 0.2)[0], delta, vega]), atol=1e-8
    )


def test_var_at_a_point_is_that_of_a_history_which_ends_there():
    points = jaxrisk.sweep(BOOK, MARKET, over={"A": "=80:120:9", "confidence": 0.9}, figures="es").points
    for level in (80, 120):
        moved = [PRICES * [level / 100, 1], *MARKET[1:]]
        assert points.loc[level, "es"] == pytest.approx(jaxrisk.risk(BOOK, moved, confidence=0.9, greeks=False).es)


def test_a_currency_pair_the_other_way_round_has_the_slope_of_its_own_rise():
    cash = pd.DataFrame([{"id": "yen", "type": "cash", "currency": "JPY", "quantity": 1e6}])
    points = jaxrisk.sweep(cash, walks(30, USDJPY=100), over={"USDJPY": "0%,25%"}).points
    np.testing.assert_allclose(points, [[0, -100], [-2000, -80]], atol=1e-8)


def test_a_sweep_has_the_warnings_of_a_risk_run_on_its_tail():
    warnings = jaxrisk.sweep(stocks(A=3), PRICES, over={"confidence": "0.01,0.99"}).warnings
    assert any("below the median" in warning for warning in warnings)
    assert any("the tail holds only" in warning for warning in warnings)


def test_decay_and_horizon():
    over = {"decay": [0.9, 0.99], "horizon": "1,4"}
    result = jaxrisk.sweep(stocks(A=3), PRICES, over=over, method="age-weighted", figures=["volatility"])
    for (decay, horizon), volatility in result.points["volatility"].items():
        pnl = 300 * PRICES["A"].pct_change(int(horizon)).dropna()
        weights = decay ** np.arange(len(pnl))[::-1]
        assert volatility == pytest.approx(np.sqrt(np.cov(pnl, aweights=weights, ddof=0)))


def test_a_plans_parameter_and_forecast_give_the_conditional_normal_law():
    over = {"sigma of stocks": [0.1, 0.3], "forecast of Fall": "-0.3:0.1:3"}
    points = jaxrisk.sweep(PLAN, over=over, figures=["expected_return", "probability"]).points
    for (sigma, fall), row in points.loc["equity"].loc["conditional"].iterrows():
        mean = 0.06 + 0.5 * sigma / 0.2 * (np.log1p(fall) / 2 - 0.06)
        deviation = sigma * np.sqrt(0.75 / 2)
        assert row["expected_return"] == pytest.approx(mean, abs=4 * deviation / np.sqrt(20_000))
        assert row["probability"] == pytest.approx(norm.cdf(0, mean, deviation), abs=0.012)


def test_a_plan_keeps_the_paths_of_simulate(tmp_path):
    result = jaxrisk.sweep(PLAN, over={"horizon": [1, 2]}, paths=500)
    expected = jaxrisk.simulate(PLAN | {"horizons": [1, 2]}, paths=500).figures["es"]
    np.testing.assert_allclose(result.points["es"], expected)
    assert "conditional" in jaxrisk.write_report(result, tmp_path).read_text("utf-8")


def test_the_command(command, tmp_path):
    PRICES.to_csv(tmp_path / "prices.csv")
    stocks(A=3, B=10).to_csv(tmp_path / "book.csv", index=False)
    line = f"sweep {tmp_path}/book.csv --market {tmp_path}/prices.csv --over A=-10%,+10% --over B==30,50"
    assert "+10%" in command(f"{line} --out {tmp_path}/out").out
    points = json.loads((tmp_path / "out/result.json").read_text("utf-8"))["points"]
    assert [point["pnl"] for point in points] == pytest.approx([-130, 70, -70, 130])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "names no input"),
        ({"over": {"A": "5%"}}, "varies 0 inputs"),
        ({"over": {"A": "1%,2pt"}}, "all in one unit"),
        ({"over": {"A": "1%:2%"}}, "FROM:TO:COUNT"),
        ({"over": {"A": "1%,1%"}}, "given twice"),
        ({"over": {"A": ["=60", "+5"]}}, "levels and moves"),
        ({"over": {"A": "low,high"}}, "is no value"),
        ({"over": {"A": [-0.1, 0.1]}}, "is no move of a price"),
        ({"over": {"A": "-100%,0%"}}, "out of its range"),
        ({"over": {"Z": "1%,2%"}}, "no factor, curve or class"),
        ({"over": {"A": "1%,2%", "equity": "1%,2%"}}, "both move"),
        ({"over": {"decay": "0.9,0.99"}}, "decay has no effect"),
        ({"over": {"decay": "90%,99%"}}, "plain decimals"),
        ({"over": {"horizon": "1,2.5"}}, "horizon"),
        ({"over": {"horizon": "1,2"}, "horizon": 5}, "both as a setting"),
        ({"over": LADDER, "method": "filtered"}, "method has no effect on pnl"),
        ({"over": LADDER, "confidence": 0.9, "figures": "mean"}, "confidence has no effect"),
        ({"over": LADDER, "figures": "gamma"}, "no figure"),
        ({"over": LADDER, "paths": 10}, "paths has no effect"),
    ],
)
def test_bad_input_for_a_book(settings, message):
    with pytest.raises(InputError, match=message):
        jaxrisk.sweep(BOOK, MARKET, **settings)


@pytest.mark.parametrize(
    ("subject", "settings", "message"),
    [
        (BOOK, {"over": LADDER}, "needs its market"),
        (PLAN, {"over": {"horizon": "1,2"}, "window": 100}, "window has no effect"),
        (PLAN, {"over": {"sigma of stock": "0.1,0.2"}}, 'Did you mean "sigma of stocks"'),
        (PLAN, {"over": {"sigma of stocks": "10,20"}}, "Write decimals"),
        (PLAN, {"over": {"correlation of gold with stocks": "0,1.5"}}, "no valid correlation"),
        (PLAN, {"over": {"forecast of Fall": "-20,0"}}, "return"),
    ],
)
def test_bad_input_for_a_plan(subject, settings, message):
    with pytest.raises(InputError, match=message):
        jaxrisk.sweep(subject, **settings)
