"""The price drops by each dividend on its date. `test_families.py` has the grid of values and P&L."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import jaxrisk
from experiments.quantlib_risk import ACT_365, NO_HOLIDAYS, evaluation_date, to_date
from tests.markets import MID_JUNE, book_of, flat_market, steady, table, values_of

MARKET = [*flat_market(0.04), jaxrisk.Volatility(underlying="S", flat=0.3)]
DIVIDENDS = {"2026-08-20": 2.0, "2027-02-19": 2.5}
OPTION = {"type": "option", "underlying": "S", "quantity": 1, "multiplier": 1, "right": "call", "strike": 95}
OPTION |= {"expiry": "2027-03-19", "dividends": "; ".join(f"{date} {amount}" for date, amount in DIVIDENDS.items())}
FORWARD = {name: cell for name, cell in OPTION.items() if name != "right"} | {"type": "forward"}


def quantlib_option(right, exercise, volatility=0.3):
    today = to_date(MID_JUNE)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, ACT_365))
    flat = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, NO_HOLIDAYS, volatility, ACT_365))
    process = ql.BlackScholesProcess(ql.QuoteHandle(ql.SimpleQuote(100)), curve, flat)
    expiry = to_date(OPTION["expiry"])
    style = ql.AmericanExercise(today, expiry) if exercise == "american" else ql.EuropeanExercise(expiry)
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call if right == "call" else ql.Option.Put, 95), style)
    dividends = ql.DividendVector(list(map(to_date, DIVIDENDS)), list(DIVIDENDS.values()))
    option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, dividends, 800, 800))
    with evaluation_date(today):
        return np.array([option.NPV(), option.delta(), option.gamma(), option.theta() / 365])


@pytest.mark.slow
def test_greeks_agree_with_quantlibs_finite_differences():
    cases = [(right, exercise) for right in ("call", "put") for exercise in ("european", "american")]
    book = book_of(*(OPTION | {"right": right, "exercise": exercise} for right, exercise in cases))
    result = jaxrisk.risk(book, MARKET, window=2)
    value, delta, gamma, theta = np.transpose([quantlib_option(*case) for case in cases])
    vega = [quantlib_option(*case, 0.305)[0] - quantlib_option(*case, 0.295)[0] for case in cases]
    np.testing.assert_allclose(result.positions["value"].loc[book["id"]], value, rtol=1e-3)
    np.testing.assert_allclose(result.greeks["delta"], delta, atol=1e-3)
    np.testing.assert_allclose(result.greeks[["gamma", "theta", "vega"]].T, [gamma, theta, vega], rtol=0.01)


def test_a_quoted_price_sets_the_volatility_on_the_grid():
    price = quantlib_option("put", "american", volatility=0.36)[0]
    book = book_of(OPTION | {"right": "put", "exercise": "american", "quoted_price": price})
    assert jaxrisk.prepare(book, MARKET, window=2).run.rows.volatility_scales == pytest.approx([1.2], rel=1e-3)


def test_dividends_outside_an_options_life_leave_the_closed_form():
    outside = OPTION | {"dividends": f"{MID_JUNE} 2; 2027-03-22 2"}
    forward = 100 * np.exp(0.04 * 277 / 365)
    expected = ql.blackFormula(ql.Option.Call, 95, forward, 0.3 * np.sqrt(277 / 365), 100 / forward)
    assert values_of(book_of(outside, OPTION | {"dividends": "none"}), MARKET) == pytest.approx([expected] * 2)


def test_cash_dividends_take_the_place_of_the_markets_yield_but_not_of_a_stated_one():
    market = [*MARKET, jaxrisk.Dividends(underlying="S", flat=0.05)]
    years = np.array([66, 249, 277]) / 365
    paid = np.array([2, 2.5, 95]) * np.exp(-0.04 * years)
    with_yield = 100 * np.exp(-0.01 * years[-1]) - paid @ np.exp(-0.01 * (years[-1] - years))
    book = book_of(FORWARD, FORWARD | {"dividend_yield": 0.01})
    assert values_of(book, market) == pytest.approx([100 - paid.sum(), with_yield], rel=1e-12)


def test_a_backtest_takes_a_dividend_off_once():
    """The price falls by the dividend alone, so a forward neither gains nor loses."""
    prices = table(MID_JUNE, S=[100, 100, 100, 100, 97, 97])
    book = book_of(FORWARD | {"dividends": "2026-06-12 3"})
    daily = jaxrisk.backtest(book, [prices, jaxrisk.Curve(currency="USD", flat=0.0)], window=2).daily
    np.testing.assert_allclose(daily[["value", "pnl", "var"]].iloc[:2], [[2, 0, 0]] * 2, atol=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dividends": "2026-08-20 150"}, "1.5 times the underlying's price"),
        ({"dividends": "2026-08-20 -1"}, "negative"),
        ({"dividends": "1.5"}, 'Write it like "2025-05-20 1.5'),
        ({"dividends": "2026-08-20 2%"}, "Write it like"),
        ({"underlying_type": "future"}, "a futures price has no dividends"),
        ({"type": "digital"}, "An option or a forward takes cash dividends"),
    ],
)
def test_bad_dividends_are_refused(changes, message):
    with pytest.raises(jaxrisk.InputError, match=f"row 1.*{message}"):
        jaxrisk.prepare(book_of(OPTION | changes), MARKET, window=2)


def test_a_stock_beside_the_option_may_keep_its_dividends_as_a_label():
    book = pd.concat([book_of(FORWARD), pd.DataFrame([{"id": "T", "quantity": 1, "dividends": "quarterly"}])])
    assert values_of(book, [*MARKET, steady(T=7)])[1] == 7


def test_a_backtest_takes_a_deep_american_call_as_exercised_before_its_dividend():
    prices = table(MID_JUNE, S=[100, 100, 100, 100, 95, 95])
    market = [prices, jaxrisk.Curve(currency="USD", flat=0.0), jaxrisk.Volatility(underlying="S", flat=0.1)]
    book = book_of(OPTION | {"exercise": "american", "strike": 60, "dividends": "2026-06-12 5"})
    daily = jaxrisk.backtest(book, market, window=2).daily
    np.testing.assert_allclose(daily[["value", "pnl"]], [[40, 0], [40, 0], [35, 0]], atol=0.01)
