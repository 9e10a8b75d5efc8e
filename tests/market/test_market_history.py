import numpy as np
import pandas as pd
import pytest

import jaxrisk
from jaxrisk import Curve, ExchangeRates, InputError, Prices, Volatility, prepare
from tests.markets import TODAY, rates, stocks, table, walks

ZERO = pd.DataFrame({"id": ["z"], "type": "zero", "quantity": 1, "maturity": "2028-01-01"})


def noted(model, *parts):
    return any(all(part in note for part in parts) for note in model.notes)


@pytest.fixture
def late():
    """A has 500 moves, and B 40."""
    prices = walks(501, A=100, B=50)
    prices.iloc[:460, 1] = np.nan
    return prices


def test_a_blank_is_no_move_and_the_move_across_it_is_kept():
    model = prepare(stocks(A=1, B=1), table(A=[100, None, 110], B=[1, 1.1, 1.2]))
    np.testing.assert_allclose(model.scenarios.moves[:, 0], [0, 0.1])
    assert noted(model, "A: 1 missing date")


def test_a_date_that_nothing_held_has_is_no_scenario():
    model = prepare(stocks(A=1), table(A=[100, None, 110], B=[1, 1.1, 1.2]))
    np.testing.assert_allclose(model.scenarios.moves, [[0.1]])
    assert noted(model, "A: blank on 1 date")


def test_a_gap_at_the_start_of_the_window_keeps_its_move():
    model = prepare(stocks(A=1, B=1), table(A=[100, None, 110, 121], B=[1, 1, 1, 1]), window=2)
    np.testing.assert_allclose(model.scenarios.moves[:, 0], [0.1, 0.1])


def test_unused_series_change_nothing(late):
    other = pd.DataFrame({"C": -1.0}, pd.date_range("2020-01-01", "2025-01-01"))
    alone, beside = prepare(stocks(A=1), late[["A"]]), prepare(stocks(A=1), [late, other])
    assert len(beside.labels) == 500
    assert beside.notes == alone.notes == []
    np.testing.assert_array_equal(beside.scenarios.moves, alone.scenarios.moves)


@pytest.mark.parametrize("book", [stocks(A=1, B=1), stocks(B=1)])
def test_a_held_late_listing_is_an_error_that_offers_a_proxy(late, book):
    with pytest.raises(InputError, match=r'"B" lacks 460 of .* 500 .*--proxy "B=PEER".*--window 40'):
        prepare(book, late)


@pytest.mark.parametrize("book", [stocks(B=1, A=1), stocks(B=1)])
@pytest.mark.parametrize("horizon", [1, 5])
def test_a_proxy_lends_the_older_moves(late, book, horizon):
    model = prepare(book, late, proxies={"B": "A"}, horizon=horizon)
    growth = (1 + late["B"].pct_change(fill_method=None)).fillna(1 + late["A"].pct_change())
    expected = growth.rolling(horizon).apply(np.prod).dropna() - 1
    np.testing.assert_allclose(model.scenarios.moves[:, 0], expected, atol=1e-14)
    assert model.market[0] == 50
    assert noted(model, "B: 460 moves borrowed from the proxy A")


def test_a_proxy_fills_a_suspension_but_not_a_holiday():
    prices = table(A=[10, 11, 12, 13, 14, 15, 16, 17, 18], B=[20, None, 22, None, None, None, None, 30, 33])
    model = prepare(stocks(B=1, A=1), prices, proxies={"B": "A"})
    expected = [1, 1.1, 13 / 12, 14 / 13, 15 / 14, 16 / 15, 30 / (22 * 16 / 12), 1.1]
    np.testing.assert_allclose(1 + model.scenarios.moves[:, 0], expected)
    assert noted(model, "B: 4 moves borrowed")
    assert noted(model, "B: 1 missing date")


@pytest.mark.parametrize("rows", [slice(0, 10), slice(30, 40)])
def test_a_tenth_of_the_window_may_be_missing_and_no_more(rows):
    prices = walks(101, A=1, B=1)
    prices.iloc[rows, 1] = np.nan
    assert noted(prepare(stocks(A=1, B=1), prices), "B: 10 missing dates")
    prices.iloc[70, 1] = np.nan
    with pytest.raises(InputError, match='"B" lacks 11'):
        prepare(stocks(A=1, B=1), prices)


def test_a_series_that_ended_is_an_error_that_offers_its_last_date():
    with pytest.raises(InputError, match=r'"B" lacks .* ends on 2023-12-29.*--as-of 2023-12-29'):
        prepare(stocks(A=1, B=1), [walks(300, A=1), walks(300, end="2023-12-29", B=1)], window=100)


def test_a_stale_price_is_noted():
    model = prepare(stocks(A=1, B=1), [walks(100, A=1), walks(100, end="2024-03-26", B=1)], window=50)
    assert noted(model, "B: valued at the level of 2024-03-26")


def test_nothing_after_the_valuation_date_is_used(late):
    cut, whole = (prepare(stocks(A=1), prices, as_of="2023-06-30", window=50) for prices in (late[:"2023-06-30"], late))
    assert whole.market[0] == late.loc["2023-06-30", "A"]
    np.testing.assert_array_equal(cut.scenarios.moves, whole.scenarios.moves)


@pytest.mark.parametrize(("as_of", "message"), [("2030-01-01", f"--as-of {TODAY}"), ("2001-01-01", "0 dates")])
def test_a_valuation_date_outside_the_history_is_refused(late, as_of, message):
    with pytest.raises(InputError, match=message):
        prepare(stocks(A=1), late, as_of=as_of)


def test_a_short_or_weekly_history_is_noted(late):
    model = prepare(stocks(A=1), late.iloc[::5])
    assert noted(model, "only 100 moves of the 500")
    assert noted(model, "not daily")
    assert model.book.horizon == 7 / 365


def test_a_price_below_zero_is_an_error_until_moves_are_additive():
    oil = table("2020-04-22", WTI=[18.31, -36.98, 8.91, 13.64])
    with pytest.raises(InputError, match=r'"WTI" is -36.98 on 2020-04-20.*--additive "WTI"'):
        prepare(stocks(WTI=1), oil)
    assert jaxrisk.risk(stocks(WTI=10), oil, additive="WTI").var == pytest.approx(552.9)
    assert prepare(stocks(WTI=1), Prices(oil, moves="additive")).scenarios.additive.all()


def test_a_bad_tick_is_noted_and_left_as_it_is():
    model = prepare(stocks(A=1), table(A=[100, 101, 20, 102]))
    assert noted(model, "A moves from 101 to 20 on 2024-03-27")
    assert model.scenarios.moves[1, 0] == pytest.approx(20 / 101 - 1)


@pytest.mark.parametrize(
    "source",
    [
        table(GBPJPY=[180, 200]),
        table(**{"JPY/GBP": [1 / 180, 1 / 200]}),
        table(**{"GBPUSD=X": [1.2, 1.25], "usdjpy": [150, 160]}),
        ExchangeRates(table(GBP=[0.9, 0.8], JPY=[162, 160]), per="EUR"),
    ],
)
def test_inverses_and_crosses_are_derived(source):
    model = prepare(stocks(cash=1).assign(type="cash", currency="GBP"), source, base="JPY")
    assert model.factors.tolist() == ["GBPJPY"]
    assert (model.market[0], model.scenarios.moves[0, 0]) == pytest.approx((200, 1 / 9))


def test_a_name_in_two_sources_is_an_error_when_held():
    market = [table(A=[1, 2], B=[1, 2]), table(A=[1, 3])]
    assert prepare(stocks(B=1), market).factors.tolist() == ["B"]
    with pytest.raises(InputError, match='"A" is given twice'):
        prepare(stocks(A=1), market)


@pytest.mark.parametrize("setting", [{"proxies": {"AA": "B"}}, {"proxies": {"A": "BB"}}, {"additive": "AA"}])
def test_misspelt_factor_settings_are_errors(setting):
    with pytest.raises(InputError, match=r'"(AA|BB)"'):
        prepare(stocks(A=1), table(A=[1, 2], B=[1, 2]), **setting)


def test_a_curve_is_cut_to_the_tenors_that_matter():
    history = rates(50, 0.02, 0.03).assign(**{"10Y": np.nan, "3M": np.nan})
    model = prepare(ZERO, Curve(history, currency="USD"))
    assert model.factors.tolist() == ["USD 1M", "USD 6M", "USD 1Y", "USD 2Y", "USD 5Y"]
    assert noted(model, "USD 3M: no quote in the window")


def test_a_tenor_that_starts_late_can_be_excluded_or_proxied():
    history = rates(50, 0.02, 0.03)
    history.iloc[:20, 2] = np.nan
    with pytest.raises(InputError, match=r'"USD 6M" lacks 20 .*exclude = \["6M"\]'):
        prepare(ZERO, Curve(history, currency="USD"))
    assert "USD 6M" not in prepare(ZERO, Curve(history, currency="USD", exclude=["6M"])).factors
    assert noted(prepare(ZERO, Curve(history, currency="USD"), proxies={"USD 6M": "USD 1Y"}), "20 moves borrowed")


def test_sources_of_one_currency_join_across_tenors_and_dates():
    history = rates(50, 0.02, 0.03)
    parts = [history.iloc[:30, :5], history.iloc[25:, :5], history.iloc[:, 5:]]
    joined = prepare(ZERO, [Curve(part, currency="USD") for part in parts])
    np.testing.assert_array_equal(joined.scenarios.moves, prepare(ZERO, Curve(history, currency="USD")).scenarios.moves)
    with pytest.raises(InputError, match="differs from"):
        prepare(ZERO, [Curve(part, currency="USD") for part in (history, history + 0.01)])


def test_percent_taken_for_decimals_is_refused():
    with pytest.raises(InputError, match='unit = "percent"'):
        prepare(ZERO, Curve(100 * rates(5, 0.02, 0.03), currency="USD"))
    option = stocks(A=1).assign(type="option", right="put", strike=1, expiry="2025-01-01")
    with pytest.raises(InputError, match=r'"A vol" is around 19.*unit = "percent"'):
        prepare(option, [table(A=[1, 1]), Volatility(table(A=[18, 20])), Curve(currency="USD", flat=0)])


def test_percent_is_caught_from_the_whole_file_when_the_window_has_low_rates():
    history = table(**{"5Y": [4.0] * 30 + [0.1] * 30})
    with pytest.raises(InputError, match=r'reaches 4\. State unit = "percent"'):
        prepare(ZERO, Curve(history, currency="USD"), window=10)


def test_a_long_gap_is_a_lack_even_when_nothing_else_is_held():
    prices = walks(200, A=1)
    prices.iloc[100:150] = np.nan
    with pytest.raises(InputError, match=f'"A" lacks 50 .*longest until {prices.index[150].date()}'):
        prepare(stocks(A=1), prices)


def test_a_proxy_does_not_excuse_a_stale_price():
    with pytest.raises(InputError, match="lends moves but not today's level"):
        prepare(stocks(A=1, B=1), [walks(300, A=1), walks(200, end="2023-10-02", B=1)], proxies={"B": "A"})


def test_an_asset_that_trades_at_weekends_does_not_shorten_the_horizon_of_others():
    coin = pd.DataFrame({"C": 1.01 ** np.arange(200)}, pd.date_range(end=TODAY, periods=200))
    alone = prepare(stocks(A=1), walks(100, A=1), window=50, horizon=5)
    beside = prepare(stocks(A=1, C=1), [walks(100, A=1), coin], window=50, horizon=5)
    np.testing.assert_array_equal(beside.scenarios.moves[:, :1], alone.scenarios.moves)
    np.testing.assert_allclose(beside.scenarios.moves[:, 1], 1.01**7 - 1)
    assert prepare(stocks(C=1), coin, horizon=5).book.horizon == 5 / 365


def test_an_adjusted_close_on_a_past_valuation_date_is_noted(tmp_path):
    table(**{"Open": [1, 1, 1], "Close": [10, 11, 12], "Adj Close": [9, 10, 12]}).to_csv(tmp_path / "A.csv")
    assert noted(prepare(stocks(A=1), tmp_path / "A.csv", as_of="2024-03-27"), "may not be the traded price")
    assert not noted(prepare(stocks(A=1), tmp_path / "A.csv"), "may not be the traded price")


def test_a_bad_setting_of_a_source_is_an_input_error():
    with pytest.raises(InputError, match="'decimal', 'percent' or 'bp'"):
        Curve(currency="USD", flat=3, unit="pct")
