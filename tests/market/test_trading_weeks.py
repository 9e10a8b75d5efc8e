"""Series that trade on other days than Monday to Friday."""

import numpy as np
import pandas as pd
import pytest

import jaxrisk
from jaxrisk import Curve, InputError, Volatility, prepare
from jaxrisk.market.trading_weeks import weeks_of
from jaxrisk.notes import warnings_among
from tests.markets import stocks, table, walks

MONDAY = "2026-06-15"
WEEKDAYS, GULF, DAILY = "Mon Tue Wed Thu Fri", "Sun Mon Tue Wed Thu", "Mon Tue Wed Thu Fri Sat Sun"
FLAT = Curve(currency="USD", flat=0.04)
CALL = pd.DataFrame(
    [{"id": "call", "type": "option", "underlying": "C", "quantity": 1, "right": "call", "strike": 100}]
).assign(expiry="2027-06-15")


def days(week, count, end=MONDAY):
    every = pd.date_range(end=end, periods=2 * count + 7)
    return every[every.strftime("%a").isin(week.split())][-count:]


def prices(name, dates, seed=0):
    steps = 0.01 * np.random.default_rng(seed).standard_normal(len(dates))
    return pd.DataFrame({name: 100 * np.exp(np.cumsum(steps))}, dates)


def tel_aviv(end=MONDAY):
    return days(GULF, 300, "2026-01-01").union(pd.bdate_range("2026-01-05", end))


def returns(frame):
    return frame.iloc[:, 0].pct_change().to_numpy()[1:]


def moves(model, name):
    return model.scenarios.moves[:, model.factors.get_loc(name)]


def level(model, name):
    return model.market[model.factors.get_loc(name)]


def has_gaps(model):
    return any("missing" in note or "blank" in note for note in model.notes)


@pytest.mark.parametrize(
    ("week", "mask"),
    [(WEEKDAYS, "1111100"), (GULF, "1111001"), (DAILY, "1111111"), ("Sat Sun Mon Tue Wed", "1110011")],
)
@pytest.mark.parametrize("seed", range(5))
def test_a_week_is_recognised_through_holidays_a_closure_and_stray_dates(week, mask, seed):
    random = np.random.default_rng(seed)
    dates = days(week, 1500).delete(slice(700, 760))
    dates = dates[random.random(len(dates)) > 0.05]
    dates = dates.union(pd.to_datetime(["2024-03-08", "2024-03-09", "2024-03-10", "2025-10-05"]))
    assert [each.mask for each in weeks_of(dates.to_numpy("datetime64[D]")).in_turn] == [mask]


@pytest.mark.parametrize("beside_weekdays", [False, True])
def test_a_seven_day_series_is_annualised_by_365(beside_weekdays):
    coin = pd.DataFrame({"C": np.resize([100.0, 103.0], 2001)}, days(DAILY, 2001))
    stock = pd.DataFrame({"X": np.resize([51.0, 50.0], 1400)}, days(WEEKDAYS, 1400))
    book = pd.concat([CALL, stocks(X=1)]) if beside_weekdays else CALL
    result = jaxrisk.risk(book, [coin, stock, FLAT])
    assert result.factors.loc["C vol", "level"] == pytest.approx(np.log(1.03) * np.sqrt(365 * 30 / 29))
    assert result.positions.loc["call", "value"] == pytest.approx(24.1727, abs=5e-5)
    assert result.scenarios == 500
    assert not has_gaps(result)


@pytest.mark.parametrize(
    ("dates", "year"),
    [
        (days(GULF, 200), 252),
        (tel_aviv("2026-01-23"), 252),
        (days(WEEKDAYS, 200).union(pd.to_datetime(["2026-06-06"])), 252),
        (days(WEEKDAYS, 200, "2026-05-08").union(days(DAILY, 38)), 365),
        (days(DAILY, 200, "2026-04-24").union(days(WEEKDAYS, 36)), 252),
    ],
)
def test_historical_volatility_follows_the_week_of_its_returns(dates, year):
    history = prices("C", dates)
    expected = np.log(history["C"]).diff()[-30:].std() * np.sqrt(year)
    assert level(prepare(CALL, [history, FLAT], window=100), "C vol") == pytest.approx(expected)


def test_past_volatilities_do_not_depend_on_a_later_change_of_week():
    market = [prices("C", days(WEEKDAYS, 200, "2026-05-08").union(days(DAILY, 38))), FLAT]
    history = prepare(CALL, market, window=100).run.history
    for date in history.dates[-42::4]:
        then = prepare(CALL, market, window=100, as_of=str(date))
        assert history.levels[history.dates == date, then.factors.get_loc("C vol")] == level(then, "C vol")


@pytest.mark.parametrize("one_table", [False, True])
@pytest.mark.parametrize("as_of", ["2026-06-11", "2026-06-12", "2026-06-13", "2026-06-14", MONDAY])
def test_two_five_day_weeks_each_keep_their_daily_moves(as_of, one_table):
    stock = prices("G", days(GULF, 300))
    rate = prices("ILSUSD", days(WEEKDAYS, 300), 1)
    market = stock.join(rate, how="outer") if one_table else [stock, rate]
    model = prepare(stocks(G=1).assign(currency="ILS"), market, window=200, as_of=as_of)
    last = stock[:as_of].index[-1]
    np.testing.assert_allclose(moves(model, "G"), returns(stock[:last])[-200:], atol=1e-14)
    np.testing.assert_allclose(moves(model, "ILSUSD"), returns(rate[:last])[-200:], atol=1e-14)
    assert level(model, "ILSUSD") == rate[:as_of].iloc[-1, 0]
    assert not has_gaps(model)
    assert warnings_among(model.notes) == []


def test_a_cross_of_rates_with_different_weeks_has_five_moves_a_week():
    riyal = prices("SARUSD", days(GULF, 300))
    euro = prices("EURUSD", days(WEEKDAYS, 300), 1)
    model = prepare(stocks(cash=1).assign(type="cash", currency="SAR"), [riyal, euro], base="EUR", window=200)
    expected = returns(riyal / euro.reindex(riyal.index, method="ffill").to_numpy())
    np.testing.assert_allclose(moves(model, "SAREUR"), expected[-200:], atol=1e-14)


def test_a_holiday_on_sunday_leaves_fridays_move_a_day_of_its_own():
    stock = prices("G", days(GULF, 300).drop("2026-05-10"))
    other = prices("W", days(WEEKDAYS, 300), 1)
    model = prepare(stocks(G=1, W=1), [stock, other], window=200)
    np.testing.assert_allclose(moves(model, "W"), returns(other)[-200:], atol=1e-14)
    assert any(note.startswith("G: 1 missing date") for note in model.notes)


def test_missing_sundays_are_gaps_of_a_market_that_trades_on_them():
    dates = days(GULF, 101)
    market = [prices("G", dates), prices("H", dates.delete(slice(40, 51)))]
    with pytest.raises(InputError, match='"H" lacks 11'):
        prepare(stocks(G=1, H=1), market)


@pytest.mark.parametrize("end", ["2026-01-12", "2026-01-21", MONDAY])
@pytest.mark.parametrize("book", [stocks(T=1), stocks(T=1, W=1)])
def test_a_market_that_changed_its_week_keeps_every_move(book, end):
    stock = prices("T", tel_aviv(end))
    model = prepare(book, [stock, prices("W", days(WEEKDAYS, 500, end), 1)], window=250)
    own = moves(model, "T")
    assert (own == 0).sum() <= 1  # the other market traded on 2 January
    np.testing.assert_allclose(own[own != 0], returns(stock)[-(own != 0).sum() :], atol=1e-14)


def test_a_market_that_leaves_the_week_of_another_adds_no_sixth_day():
    stock = prices("G", days(GULF, 300))
    model = prepare(stocks(G=1, T=1), [stock, prices("T", tel_aviv(), 1)], window=250)
    np.testing.assert_allclose(moves(model, "G"), returns(stock)[-250:], atol=1e-14)


@pytest.mark.parametrize(
    ("held", "as_of", "horizon", "calendar_days"),
    [
        ("G", "2026-06-11", 1, 3),
        ("G", "2026-06-12", 1, 2),
        ("G", "2026-06-14", 1, 1),
        ("G", "2026-06-14", 5, 7),
        ("T", "2026-06-11", 1, 1),
        ("T", "2025-12-18", 1, 3),
        ("GW", "2026-06-11", 1, 3),
        ("GW", "2026-06-12", 1, 3),
        ("GC", "2026-06-11", 1, 3),
        ("WC", "2026-06-13", 1, 2),
        ("C", "2026-06-12", 1, 1),
    ],
)
def test_the_horizon_counts_the_books_trading_days(held, as_of, horizon, calendar_days):
    dates = {"G": days(GULF, 60), "W": days(WEEKDAYS, 60), "C": days(DAILY, 90), "T": tel_aviv()}
    market = [prices(name, each) for name, each in dates.items()]
    model = prepare(stocks(**dict.fromkeys(held, 1)), market, as_of=as_of, horizon=horizon, window=3)
    assert model.book.horizon == calendar_days / 365


def test_a_stray_saturday_does_not_let_a_seven_day_series_shorten_the_day():
    stock = prices("W", days(WEEKDAYS, 100).union(pd.to_datetime(["2026-06-06"])))
    model = prepare(stocks(W=1, C=1), [stock, prices("C", days(DAILY, 200))], window=50)
    assert model.labels.tolist() == days(WEEKDAYS, 50).tolist()


@pytest.mark.parametrize(("own", "peers"), [(WEEKDAYS, DAILY), (DAILY, WEEKDAYS), (GULF, DAILY)])
def test_a_peer_with_another_length_of_week_is_read_on_the_factors_own_days(own, peers):
    peer = prices("P", days(peers, 400), 1)
    model = prepare(stocks(A=1), [prices("A", days(own, 41)), peer], proxies={"A": "P"}, window=200)
    expected = returns(peer.reindex(days(own, 201), method="ffill"))
    np.testing.assert_allclose(moves(model, "A")[:160], expected[:160], atol=1e-14)


@pytest.mark.parametrize(("own", "peers"), [(GULF, WEEKDAYS), (WEEKDAYS, GULF)])
def test_a_peer_with_another_five_day_week_lends_each_of_its_moves(own, peers):
    peer = prices("P", days(peers, 400), 1)
    stock = prices("G", days(own, 41))
    model = prepare(stocks(G=1, P=1), [stock, peer], proxies={"G": "P"}, window=200)
    np.testing.assert_allclose(moves(model, "G")[:160], returns(peer)[-200:-40], atol=1e-14)
    np.testing.assert_allclose(moves(model, "G")[160:], returns(stock), atol=1e-14)


@pytest.mark.parametrize(("week", "year"), [(GULF, 250), (DAILY, 365)])
def test_a_holiday_does_not_change_the_moves_in_a_stressed_year(week, year):
    dates = days(week, 501).drop("2026-03-03")
    windows = jaxrisk.stress(stocks(A=1), prices("A", dates), worst_window=True, window=100).windows
    assert windows.loc["latest", "start"] == dates[-year]


def test_a_backtest_of_mixed_weeks_has_five_outcomes_a_week_and_sees_nothing_later():
    stock = prices("G", days(GULF, 200))
    other = prices("W", days(WEEKDAYS, 200), 1)
    result = jaxrisk.backtest(stocks(G=1, W=1), [stock, other], window=100, start="2026-04-01")
    total = (stock["G"] + other["W"].reindex(stock.index, method="ffill")).diff()["2026-04-01":]
    np.testing.assert_allclose(result.daily["pnl"], total, atol=1e-10)
    on_sunday = jaxrisk.risk(stocks(G=1, W=1), [stock[:"2026-06-14"], other[:"2026-06-14"]], window=100)
    assert result.daily["var"].iloc[-1] == pytest.approx(on_sunday.var)


def test_check_finds_no_gap_in_a_table_of_three_weeks():
    columns = [prices(name, days(week, 100)) for name, week in {"G": GULF, "W": WEEKDAYS, "C": DAILY}.items()]
    market = pd.concat(columns, axis=1, sort=True)["2026-03-16":]
    for result in (jaxrisk.check(market), jaxrisk.check(market, stocks(G=1, W=1, C=1))):
        assert result.ok
        assert result.findings["kind"].to_dict() == {"G": "calendar"}


@pytest.mark.parametrize(
    ("market", "text"),
    [
        (table(A=[100, 101, 20, 102]), "bad tick"),
        (table(A=[100, 101, 100, 50, 51]), "2-for-1 split"),
        (table(A=[99] + [100] * 7), "stale"),
        (table(A=[100, 101, 102]), "only 2 moves"),
        ([walks(40, end="2024-03-27", A=1), walks(41, B=1)], "valued at the level of"),
        ([walks(9, A=1), jaxrisk.Dividends(underlying="AA", flat=0.02)], "is not used"),
    ],
)
def test_suspect_data_is_a_warning(market, text):
    book = stocks(A=1, B=1) if "level" in text else stocks(A=1)
    assert any(text in note for note in warnings_among(prepare(book, market).notes))


def test_a_misspelt_volatility_is_a_warning():
    market = [prices("C", days(WEEKDAYS, 99)), FLAT, Volatility(underlying="CC", flat=0.2)]
    (warning,) = warnings_among(prepare(CALL.assign(multiplier=1), market, window=50).notes)
    assert 'volatility given for "CC" is not used' in warning


def test_holidays_proxies_and_a_valuation_at_the_weekend_are_routine():
    market = walks(100, end="2024-03-22", A=1, B=1)
    market.iloc[:30, 1] = np.nan
    market.iloc[60, 1] = np.nan
    model = prepare(stocks(A=1, B=1), market, proxies={"B": "A"}, window=90, as_of="2024-03-24")
    assert len(model.notes) == 3
    assert warnings_among(model.notes) == []
