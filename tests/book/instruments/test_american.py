"""American options where the quick scheme does not serve: two exercise boundaries, long lives and steep drifts."""

import jax
import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import jaxrisk
from experiments.american_accuracy import Option, european, reference
from experiments.quantlib_risk import ACT_365, NO_HOLIDAYS, evaluation_date, to_date
from jaxrisk.core.pricing.american_pricer import any_in_batch
from jaxrisk.core.pricing.exercise_boundaries import Put, any_boundary_premium
from jaxrisk.engine.scenario_pnl import position_pnl
from tests.markets import MID_JUNE, book_of, steady, table, values_of

TODAY = pd.Timestamp("2026-06-15")
SPOTS = np.array([0.2, 0.45, 0.8, 0.99, 1.0, 1.25, 2.2])


def book_and_market(option, strikes):
    book = pd.DataFrame({"id": np.arange(len(strikes)).astype(str), "strike": strikes})
    book = book.assign(type="option", exercise="american", underlying="S", quantity=1)
    if option.dividend:
        book["dividend_yield"] = f"{option.dividend:%}"
    book["right"] = "call" if option.sign > 0 else "put"
    book["expiry"] = TODAY + pd.Timedelta(days=option.days)
    market = [
        table(TODAY, S=[100.0] * 30),
        jaxrisk.Curve(currency="USD", flat=option.rate),
        jaxrisk.Volatility(underlying="S", flat=option.volatility),
    ]
    return book, market


def prices(option):
    """At `SPOTS`, as shares of the strike. All books with a yield have one shape, so that one program prices them."""
    strikes = 100 / SPOTS
    return position_pnl(jaxrisk.prepare(*book_and_market(option, strikes), window=1))[0] / strikes


@pytest.mark.parametrize(
    ("volatility", "strike", "days", "expected"), [(0.08, 100, 1826, 3.4825), (0.15, 110, 3653, 16.8850)]
)
@pytest.mark.slow
def test_a_put_with_two_boundaries_has_the_value_of_a_tree_of_12000_steps(volatility, strike, days, expected):
    book, market = book_and_market(Option(-1, -0.01, -0.04, volatility, days), [strike])
    assert jaxrisk.risk(book, market, window=20).value == pytest.approx(expected, abs=2e-4)


OPTIONS = {
    "two boundaries that never meet": Option(-1, -0.02, -0.06, 0.05, 1826),
    "two that have not met yet": Option(-1, -0.01, -0.04, 0.2, 730),
    "two that meet midway": Option(-1, -0.02, -0.04, 0.2, 3653),
    "two that meet at once": Option(-1, -0.03, -0.033, 0.6, 1826),
    "two for a week": Option(-1, -0.01, -0.04, 0.3, 7),
    "a call with two": Option(1, -0.04, -0.01, 0.15, 3653),
    "no interest and a negative yield": Option(-1, 0.0, -0.04, 0.3, 3653),
    "high interest and low volatility": Option(-1, 0.15, 0.0, 0.03, 3653),
    "a long call with a high yield": Option(1, 0.1, 0.12, 0.6, 3653),
    "between the two schemes": Option(-1, 0.066, 0.02, 0.25, 1826),
}


@pytest.mark.parametrize("name", OPTIONS)
def test_prices_agree_with_finite_differences(name):
    expected, _ = reference(OPTIONS[name], SPOTS)
    np.testing.assert_allclose(prices(OPTIONS[name]), expected, rtol=0, atol=2e-5)


@pytest.mark.parametrize(("days", "step"), [(182, 2e-6), (3653, 1e-7)])
def test_the_price_holds_as_the_rate_passes_zero(days, step):
    below, at, above = (prices(Option(-1, rate, -0.04, 0.2, days)) for rate in (-1e-9, 0.0, 1e-9))
    np.testing.assert_allclose([below, above], [at, at], rtol=0, atol=step)


@jax.jit
def premium_and_gradient(put):
    values, pull_back = jax.vjp(lambda put: any_boundary_premium(put).value, put)
    return values, pull_back(np.ones(values.shape, values.dtype))[0]


def test_single_precision_gives_the_premium_and_its_gradient_with_two_boundaries():
    """Over a life of one year: a put whose boundaries meet, one whose do not, and puts at the edges of the region."""
    terms = [(0.0, -0.2, -0.4, 0.6), (0.0, -0.05, -0.2, 0.18)]
    edges = [(-0.1, -1e-30, -0.2, 0.3), (0.0, -0.1, -0.1000001, 3.0), (-1.0, -0.1, -0.3, 1e-4), (0.0, 0.0, 0.0, 1e-4)]
    values, gradient = premium_and_gradient(Put(*np.array(terms + edges, np.float32).T))
    assert values.dtype == np.float32
    assert np.isfinite([values, *gradient]).all()

    def expected(log_spot, *market):
        option = Option(-1, *market, 365)
        spots = np.exp([log_spot])
        return (reference(option, spots)[0] - european(option, spots, 1))[0]

    for n, put in enumerate(np.array(terms)):
        slopes = [(expected(*put + bump) - expected(*put - bump)) / 0.004 for bump in 0.002 * np.eye(4)]
        assert values[n] == pytest.approx(expected(*put), abs=5e-6)
        np.testing.assert_allclose(np.array(gradient)[:, n], slopes, rtol=0, atol=3e-4)


def test_a_batch_such_as_a_backtests_days_decides_once_whether_to_run_the_fine_scheme():
    flags = np.array([[False, False], [False, True]])
    assert jax.vmap(any_in_batch, out_axes=None)(flags)
    assert not jax.vmap(any_in_batch, out_axes=None)(flags[:1])


def test_an_american_quanto_is_quantlibs_american_on_its_quanto_curve():
    market = [
        steady(S=100, EURUSD=1.1),
        jaxrisk.Curve(currency="USD", flat=0.05),
        jaxrisk.Curve(currency="EUR", flat=0.01),
    ]
    market.append(jaxrisk.Volatility(steady(S=0.3, EURUSD=0.1)))
    quanto = {"type": "quanto", "underlying": "S", "underlying_currency": "EUR", "correlation": 0.4, "quantity": 1}
    quanto |= {"right": "call", "strike": 90, "expiry": "2028-06-15", "exercise": "american", "multiplier": 1}
    today = to_date(MID_JUNE)
    dollar, euro, no_yield = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ACT_365)) for rate in (0.05, 0.01, 0)
    )
    of_price, of_euro = (
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, NO_HOLIDAYS, level, ACT_365)) for level in (0.3, 0.1)
    )
    adjusted = ql.YieldTermStructureHandle(
        ql.QuantoTermStructure(no_yield, dollar, euro, of_price, 90, of_euro, 1, 0.4)
    )
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Call, 90), ql.AmericanExercise(today, to_date("2028-06-15"))
    )
    option.setPricingEngine(
        ql.QdFpAmericanEngine(ql.BlackScholesMertonProcess(ql.makeQuoteHandle(100), adjusted, dollar, of_price))
    )
    with evaluation_date(today):
        assert values_of(book_of(quanto), market) == pytest.approx([option.NPV()], abs=5e-5 * 90)
