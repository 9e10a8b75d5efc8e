import numpy as np
import pandas as pd
import pytest

import jaxrisk
from jaxrisk import Curve, InputError, Volatility
from jaxrisk.engine.scenario_pnl import position_pnl
from tests.markets import TODAY, book_of, flat_market, rates, steady, stocks, table

NO_INTEREST = Curve(currency="USD", flat=0.0)


def one(**terms):
    return pd.DataFrame([{"id": "it", "quantity": 1, **terms}])


def priced(book, market, **settings):
    return position_pnl(jaxrisk.prepare(book, market, **settings))


def call(expiry):
    return one(type="option", underlying="S", right="call", strike=100, expiry=expiry)


def option_market(spot, volatility, rate, end):
    tables = table(end, S=[spot] * 3), table(end, S=[volatility] * 3)
    return [tables[0], Volatility(tables[1]), Curve(currency="USD", flat=rate)]


def test_the_valuation_date_is_the_markets_and_not_the_clocks():
    values, _ = priced(call("2023-01-01"), option_market(100, 0.2, 0.0, "2021-12-31"), as_of="2022-01-01")
    assert values[0] == pytest.approx(7.965567455, abs=1e-9)


def test_an_option_that_expires_today_has_its_payoff_and_a_delta_of_one():
    result = jaxrisk.risk(call(TODAY), option_market(110, 0.2, 0.05, TODAY))
    assert result.value == pytest.approx(10)
    assert result.sensitivities.loc["S", "value"] == pytest.approx(1.10)


def test_zero_volatility_gives_the_discounted_forward_payoff():
    result = jaxrisk.risk(call("2025-03-28"), option_market(100, 0.0, 0.05, TODAY))
    assert result.value == pytest.approx(4.877057550, abs=1e-9)
    assert np.isfinite(result.sensitivities[["value", "var", "es"]]).all(axis=None)


def test_without_implied_volatility_the_rolling_one_prices_and_moves():
    prices = table(S=100 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.01, 60))))
    model = jaxrisk.prepare(call("2025-03-28"), [prices, NO_INTEREST, Volatility(window=20)], window=30)
    rolling = np.log(prices["S"]).diff().rolling(20).std() * 252**0.5
    at = model.factors.get_loc("S vol")
    assert model.market[at] == pytest.approx(rolling.iloc[-1])
    np.testing.assert_allclose(model.scenarios.moves[:, at], rolling.pct_change().iloc[-30:], atol=1e-12)
    assert any("rolling 20-day" in note for note in model.notes)


def test_coupons_redemptions_and_expiries_inside_the_horizon_show_no_false_loss():
    book = pd.concat(
        [
            one(id="coupon", type="bond", coupon=0.08, maturity="2030-04-01"),
            one(id="matures", type="bond", coupon=0.08, maturity="2024-04-02"),
            one(id="swap", type="swap", side="receive", rate=0.08, fixing=0.01, maturity="2026-04-02"),
            call("2024-04-03"),
        ]
    )
    market = [table(S=[130] * 12), Volatility(table(S=[0.1] * 12)), NO_INTEREST]
    np.testing.assert_allclose(priced(book, market, horizon=10)[1], 0, atol=1e-12)


def test_an_unmoved_curve_earns_its_carry():
    curve = Curve(table(**{"1Y": [0.02] * 3, "10Y": [0.05] * 3}), currency="USD")
    values, pnl = priced(one(type="zero", maturity="2030-01-01"), curve)
    np.testing.assert_allclose(pnl[:, 0], values[0] * np.expm1(0.02 / 365), rtol=1e-9)


def test_a_month_end_bond_pays_on_month_ends():
    bond = one(type="bond", quantity=100, coupon="2.125%", maturity="2019-09-30", day_count="ACT/ACT ICMA")
    (flows,) = jaxrisk.prepare(bond, [table("2017-10-02", X=[1, 1]), NO_INTEREST], as_of="2017-10-02").book.families
    days = np.round(365 * (flows.buckets.centre[flows.legs.bucket] + flows.legs.offset)).astype(int)
    paid = (np.datetime64("2017-10-02") + days).astype(str).tolist()
    assert paid == ["2018-03-31", "2018-09-30", "2019-03-31", "2019-09-30"]
    np.testing.assert_allclose(100 * flows.size, [1.0625, 1.0625, 1.0625, 101.0625])


def annual_par(first, second, **options):
    quotes = table(**{"1Y": [first] * 2, "2Y": [second] * 2})
    return Curve(quotes, currency="USD", quotes="par", frequency=1, **options)


ZEROS = pd.DataFrame({"id": ["1", "2"], "type": "zero", "quantity": 1, "maturity": ["2025-03-28", "2026-03-28"]})


@pytest.mark.parametrize(
    ("quotes", "expected"),
    [((-0.005, -0.003), (1.005025125628, 1.006033174902)), ((0.8, 0.8), (0.555555555556, 0.308641975309))],
)
def test_the_bootstrap_copes_with_negative_and_huge_rates(quotes, expected):
    np.testing.assert_allclose(priced(ZEROS, annual_par(*quotes))[0], expected, atol=1e-12)


def test_an_impossible_quote_is_named():
    with pytest.raises(InputError, match=r'no positive discount factor fits the quote "USD 2Y" of 200\.0000%'):
        priced(ZEROS, annual_par(1, 200, unit="percent"))


def test_instruments_at_their_quotes_are_worth_par():
    history = rates(5, 0.05, 0.03)
    five = history["5Y"].iloc[-1]
    bond = one(type="bond", coupon=five, maturity="2029-03-28")
    assert priced(bond, Curve(history, currency="USD", quotes="par"))[0][0] == pytest.approx(1, abs=1e-13)
    swap = one(type="swap", side="pay", rate=five, start=TODAY, maturity="2029-03-28")
    assert priced(swap, Curve(history, currency="USD", quotes="deposit-swap"))[0][0] == pytest.approx(0, abs=1e-13)


def test_a_missing_fixing_is_read_off_the_curve_of_its_date():
    history = rates(80, 0.05, 0.03)
    market = Curve(history, currency="USD", quotes="deposit-swap")
    terms = {"type": "swap", "side": "pay", "rate": 0.04, "start": "2024-02-13", "maturity": "2026-02-13"}
    book = pd.concat([one(id="read", **terms), one(id="given", fixing=history["3M"]["2024-02-13"], **terms)])
    model = jaxrisk.prepare(book, market)
    read, given = position_pnl(model)[0]
    assert read == pytest.approx(given, abs=0.25e-4)  # a basis point on the coupon: 3M is 92 days today, 90 then
    assert any(note.startswith("read: no fixing") for note in model.notes)
    with pytest.raises(InputError, match=r"fixed on 2024-02-13.*under fixing"):
        jaxrisk.prepare(book, market, window=10)


def test_amounts_price_factors_pence_and_cash_are_valued_in_the_base_currency():
    book = pd.DataFrame(
        [
            {"id": "amount", "underlying": "A", "amount": -900, "currency": "GBP"},
            {"id": "factor", "underlying": "A", "quantity": 10, "currency": "gbp", "price_factor": 0.01},
            {"id": "pence", "underlying": "A", "quantity": 10, "currency": "GBp", "type": "Fund"},
            {"id": "pounds", "type": "cash", "quantity": 4, "currency": "GBP"},
            {"id": "GBP", "type": "currency", "quantity": 4},
            {"id": "dollars", "type": "cash", "quantity": 4},
        ]
    )
    values, pnl = priced(book, table(A=[100, 200], GBPUSD=[1.0, 1.25]))
    np.testing.assert_allclose(values, [-900, 25, 25, 5, 5, 4])
    np.testing.assert_allclose(pnl[0], [-1350, 37.5, 37.5, 1.25, 1.25, 0])


def test_identical_series_held_against_each_other_have_no_risk():
    result = jaxrisk.risk(stocks(A=3, B=-3), table(A=[10, 11.3, 9.7], B=[10, 11.3, 9.7]))
    assert (result.var, result.es) == (0, 0)


def test_a_book_of_base_currency_cash_has_no_risk():
    result = jaxrisk.risk(one(type="cash", quantity=50), table(A=[1, 2, 3]))
    assert (result.value, result.var, result.es, result.scenarios) == (50, 0, 0, 2)


def test_a_digital_on_a_smile_is_a_tight_spread_of_options_and_is_flagged_near_a_node():
    smile = steady(**{"1Y 80%": 0.4, "1Y 100%": 0.3, "1Y 120%": 0.25})
    market = [*flat_market(), jaxrisk.Volatility(smile, underlying="S")]
    terms = {"underlying": "S", "right": "call", "expiry": "2027-03-19", "multiplier": 1, "quantity": 1}
    digitals = [terms | {"type": "digital", "strike": strike} for strike in (90, 100)]
    calls = [terms | {"type": "option", "strike": strike} for strike in (89.9999, 90.0001, 99.9999, 100.0001)]
    model = jaxrisk.prepare(book_of(*digitals, *calls), market, window=2)
    values = position_pnl(model)[0]
    assert values[:2] == pytest.approx((values[2::2] - values[3::2]) / 0.0002, rel=1e-6)
    assert any(note.startswith("row 1: its strike is near one of its surface's") for note in model.notes)
