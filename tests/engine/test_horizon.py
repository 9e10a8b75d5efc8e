"""What expires before the horizon carries only the risk until then, and the date may be held still."""

import numpy as np
import pytest

import jaxrisk
from jaxrisk import Curve, Volatility
from jaxrisk.engine.scenario_pnl import total_pnl
from tests.markets import book_of, steady, walks

PRICES = walks(620, end="2026-06-15", A=100)
MARKET = [PRICES, Volatility(underlying="A", flat=0.2), Curve(currency="USD", flat=0.0)]
SHORT_CALL = {"type": "option", "underlying": "A", "quantity": -1, "right": "call", "strike": 100}


def test_an_option_pays_on_the_first_days_of_each_past_move():
    result = jaxrisk.risk(book_of(SHORT_CALL | {"expiry": "2026-06-17"}), MARKET, horizon=20)
    at_expiry = (100 * PRICES["A"].pct_change(2)).shift(18).iloc[-500:]
    np.testing.assert_allclose(result.pnl, -result.value - at_expiry.clip(lower=0), atol=1e-10)
    assert result.classes["es_contribution"]["cross effects"] == pytest.approx(0, abs=1e-10)
    assert result.drivers.query("kind == 'factor'")["name"].tolist() == ["A"] * 10


@pytest.mark.parametrize("method", [{"method": "filtered"}, {"method": "monte-carlo", "drift": False}])
def test_an_option_with_one_day_left_has_one_day_of_risk(method):
    book = book_of(SHORT_CALL | {"expiry": "2026-06-16"})
    short, long = (total_pnl(jaxrisk.prepare(book, MARKET, horizon=days, **method)) for days in (1, 20))
    assert jaxrisk.expected_shortfall(long, 0.95) == pytest.approx(jaxrisk.expected_shortfall(short, 0.95), rel=0.05)


def test_a_hedge_that_ends_midway_leaves_the_risk_of_the_days_after_it():
    forward = {"type": "forward", "underlying": "A", "quantity": -1, "strike": 100, "expiry": "2026-06-22"}
    book = book_of({"id": "A", "quantity": 1}, forward)
    settings = {"method": "monte-carlo", "drift": False}
    hedged = total_pnl(jaxrisk.prepare(book, MARKET, horizon=10, **settings))
    five_days = total_pnl(jaxrisk.prepare(book[:1], MARKET, horizon=5, **settings))
    assert hedged.std() == pytest.approx(five_days.std(), rel=0.03)


def test_bare_moves_are_scaled_by_the_root_of_time(x64):
    model = jaxrisk.prepare(book_of(SHORT_CALL | {"expiry": "2026-06-16", "strike": 1e-9}), MARKET, horizon=4)
    _, additive, _ = model.scenarios
    scenarios = model.scenarios._replace(moves=np.where(additive, 0, [[0.21, 0, 0]]))
    assert jaxrisk.revalue(model.book, model.quantities, model.market, scenarios)[0] == pytest.approx(-10)


def test_a_shock_hits_an_option_that_expires_before_the_horizon_in_full():
    book = book_of(SHORT_CALL | {"expiry": "2026-06-16", "strike": 50})
    result = jaxrisk.stress(book, MARKET, shock={"A": "+20%"}, horizon=10, worst_window=True)
    assert result.scenarios["pnl"].item() == pytest.approx(-20)
    assert result.windows["var"].max() < 100 * PRICES["A"].pct_change().max()


def test_without_time_decay_only_moves_make_pnl():
    market = [steady(A=100), MARKET[1], Curve(steady(**{"1Y": 0.04, "10Y": 0.04}), currency="USD")]
    book = book_of({"type": "zero", "maturity": "2027-06-15"}, SHORT_CALL | {"expiry": "2026-06-17"})
    held, decayed = (jaxrisk.risk(book, market, window=5, horizon=10, time_decay=flag) for flag in (False, True))
    np.testing.assert_allclose(held.position_pnl, 0, atol=1e-9)
    np.testing.assert_allclose(decayed.position_pnl["row 0"], 1475.22, atol=0.005)
    assert held.horizon_date == "2026-06-29"
    daily = jaxrisk.backtest(book[:1], market, window=5, time_decay=False).daily
    np.testing.assert_allclose(daily["var"], 0, atol=1e-9)
    np.testing.assert_allclose(daily["pnl"][:-1], np.diff(daily["value"]))
