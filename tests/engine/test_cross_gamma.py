import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import jaxrisk
from jaxrisk import Curve, Volatility
from tests.markets import mixed_book, walks, world

PRICES = walks(30, A=100, EURUSD=1.1)
CALL = {"id": "call", "type": "option", "underlying": "A", "quantity": 50, "right": "call", "strike": 105}


def test_an_option_in_another_currency_has_black_scholes_second_derivatives(tmp_path):
    rates = pd.DataFrame({"2Y": 0.03}, PRICES.index)
    market = [PRICES, Volatility(PRICES[["A"]] * 0 + 0.2), Curve(rates, currency="EUR", quotes="zero")]
    book = pd.DataFrame([CALL | {"expiry": "2025-03-28", "currency": "EUR"}])
    result = jaxrisk.risk(book, market, cross_gamma=True, greeks=False)
    d1 = (np.log(100 / 105) + 0.03) / 0.2 + 0.1
    d2 = d1 - 0.2
    vega = 100 * norm.pdf(d1)
    expected = {  # one bump is 1 of the price, 0.01 of the volatility and 1% of the exchange rate
        ("A", "A"): norm.pdf(d1) / 20,
        ("A", "A vol"): -norm.pdf(d1) * d2 / 0.2 * 0.01,
        ("A vol", "A vol"): vega * d1 * d2 / 0.2 * 0.01**2,
        ("EURUSD", "A"): norm.cdf(d1) * 0.01,
        ("EURUSD", "EURUSD"): 0,
        ("A", "EUR 2Y"): norm.pdf(d1) / 0.2 * 1e-4,
    }
    for pair, value in expected.items():
        assert result.cross_gamma.loc[pair] == pytest.approx(50 * 1.1 * value, rel=1e-8, abs=1e-14)
    largest = result.to_dict()["cross_gamma"][0]
    assert largest == {"factor": "A", "other": "A", "value": result.cross_gamma.loc["A", "A"]}
    assert "Cross gamma" in jaxrisk.write_report(result, tmp_path).read_text("utf-8")


@pytest.mark.slow
def test_a_mixed_book_against_differences_of_shocks():
    sources, _ = world()
    book = mixed_book()
    matrix = jaxrisk.risk(book, sources, cross_gamma=True, greeks=False).cross_gamma
    for factor, size in (("USD 5Y", "bp"), ("B", "%"), ("EURUSD", "%")):
        for other, other_size in (("USD 10Y", "bp"), ("B vol", "pt"), ("EUR 5Y", "bp")):
            shocks = [
                {"name": f"{one}{two}", "moves": {factor: f"{one}0.1{size}", other: f"{two}0.1{other_size}"}}
                for one in "+-"
                for two in "+-"
            ]
            pnl = jaxrisk.stress(book, sources, {"shock": shocks}).scenarios["pnl"]
            assert matrix.loc[factor, other] == pytest.approx(pnl @ [1, -1, -1, 1] / 0.04, rel=1e-3, abs=1e-8)
