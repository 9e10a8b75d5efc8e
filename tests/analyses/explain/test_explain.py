import json

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxrisk
from experiments.instruments.books import BOOKS
from experiments.instruments.tables import TODAY as TABLES_TODAY
from experiments.instruments.tables import Tables
from jaxrisk import InputError
from tests.book.instruments.test_families import GROUPS
from tests.markets import TODAY, book_of, mixed_book, rates, stocks, table, walks, world

PRICES = walks(140, deviation=0.02, A=100, B=40, C=10, EURUSD=1.1)
START = "2024-03-14"
ZERO_RATES = jaxrisk.Curve(currency="USD", flat=0.0)


def explained(old, new=None, market=PRICES, start=START, end=TODAY, **settings):
    return jaxrisk.explain(old, old if new is None else new, market, start, end, **{"window": 100} | settings)


def tail_of(quantities, levels_on, window_to):
    returns = PRICES[:window_to].pct_change().tail(100)[list(quantities)]
    losses = -np.sort(returns @ (PRICES.loc[levels_on, list(quantities)] * pd.Series(quantities)))
    return np.array([losses[4], losses[:5].mean()])


def assert_adds_up(result):
    for parts in (result.pnl_factors, result.pnl_classes, result.pnl_positions):
        assert parts["pnl"].sum() == pytest.approx(result.pnl, rel=1e-9, abs=1e-6)
    assert result.value_to + result.cash_paid - result.value_from == pytest.approx(result.pnl, abs=1e-6)
    assert result.var_parts.sum() == pytest.approx(result.var_to - result.var_from)
    assert result.es_parts.sum() == pytest.approx(result.es_to - result.es_from)


def test_a_foreign_stock_shares_the_cross_effect_evenly_between_its_price_and_its_currency():
    result = explained(stocks(A=7).assign(currency="EUR"))
    before, after = PRICES.loc[[START, TODAY], ["A", "EURUSD"]].to_numpy()
    price_move, rate_move = after - before
    mean_price, mean_rate = (before + after) / 2
    expected = {"A": 7 * price_move * mean_rate, "EURUSD": 7 * rate_move * mean_price, "time": 0}
    assert result.pnl_factors["pnl"].to_dict() == pytest.approx(expected, abs=1e-9)
    assert result.estimate == pytest.approx(7 * (price_move * before[1] + rate_move * before[0]))
    assert_adds_up(result)


def test_the_change_in_risk_is_split_into_positions_market_and_scenarios():
    old = {"A": 10, "B": -20}
    new = {"A": 15, "C": 50}
    result = explained(stocks(**old), stocks(**new), confidence=0.95)
    kept = {"A": 10}
    walk = [(old, START, START), (kept, START, START), (kept, TODAY, START), (kept, TODAY, TODAY), (new, TODAY, TODAY)]
    closed, market, scenarios, opened = np.diff([tail_of(*point) for point in walk], axis=0)
    np.testing.assert_allclose(
        np.c_[result.var_parts, result.es_parts], [closed + opened, market, scenarios], atol=1e-9
    )
    assert result.trades["trade"].to_dict() == {"A": "resized", "B": "closed", "C": "opened"}
    without_c = tail_of({"A": 15}, TODAY, TODAY)
    assert result.trades.loc["C", "es_change_alone"] == pytest.approx(result.es_to - without_c[1])


def test_a_crash_enters_the_tail_and_an_old_one_leaves_the_window():
    prices = table(A=[100, 80, 81, 80, 81, 80, 40])
    result = explained(stocks(A=1), market=prices, start="2024-03-27", window=5, confidence=0.8)
    assert result.tail["change"].to_dict() == {pd.Timestamp(TODAY): "entered", pd.Timestamp("2024-03-21"): "left"}
    assert result.var_parts.to_dict() == pytest.approx({"positions": 0, "market": -8, "scenarios": 12})


def test_positions_are_matched_by_their_terms_and_not_their_ids():
    old = pd.DataFrame({"id": ["lot 1", "lot 2"], "underlying": "A", "quantity": [4, 6]})
    result = explained(old, stocks(A=10))
    assert (len(result.trades), result.var_parts["positions"]) == (0, pytest.approx(0, abs=1e-9))


@pytest.mark.parametrize("method", ["historical", "age-weighted", "filtered", "monte-carlo", "garch"])
def test_both_ends_are_those_of_risk_runs(method):
    market = world(140)[0]
    book = mixed_book()
    settings = {"window": 100, "method": method, "horizon": 2}
    result = explained(book, market=market, **settings)
    before = jaxrisk.risk(book, market, as_of=START, **settings)
    after = jaxrisk.risk(book, market, **settings)
    ends = [result.value_from, result.value_to, result.var_from, result.es_to]
    assert ends == pytest.approx([before.value, after.value, before.var, after.es], rel=1e-10)
    coupon = 4e4 * 0.005 / 4 * market[1].loc["2024-03-15", "CHFUSD"]
    assert (result.var_parts["positions"], result.cash_paid) == pytest.approx((0, coupon), abs=1e-7)
    assert "jumps" not in result.pnl_factors.index
    assert_adds_up(result)


def test_a_coupon_an_expiry_and_a_futures_margin_are_cash():
    prices = table(S=[100, 100, 100, 104, 110, 90])
    bond = {"type": "bond", "coupon": 0.05, "maturity": "2026-03-26", "frequency": 1, "quantity": 1000}
    on_s = {"underlying": "S", "quantity": 1, "multiplier": 1}
    call = {"type": "option", "right": "call", "strike": 100, "expiry": "2024-03-26", **on_s}
    future = {"type": "future", "expiry": "2024-06-21", "underlying_type": "spot", **on_s}
    market = [prices, ZERO_RATES, jaxrisk.Volatility(underlying="S", flat=0.2)]
    result = explained(book_of(bond, call, future), book_of(bond), market, "2024-03-25", window=2)
    premium = 100 * 0.2 / np.sqrt(2 * np.pi * 365)
    positions = result.pnl_positions
    np.testing.assert_allclose(positions[["cash_paid", "pnl"]], [[50, 0], [4, 4 - premium], [-10, -10]], atol=1e-5)
    assert positions["market"].iloc[1] == pytest.approx(4 - premium, abs=1e-4)  # not the fall after its expiry
    assert_adds_up(result)


def test_a_barrier_that_was_touched_on_the_way_is_a_jump():
    prices = table(S=[100, 101, 100, 89, 100])
    terms = {"type": "barrier", "underlying": "S", "right": "call", "strike": 100, "expiry": "2024-12-20"}
    book = book_of(terms | {"barrier": 90, "barrier_type": "down-and-out", "start": "2024-03-22", "multiplier": 1})
    result = explained(book, None, [prices, ZERO_RATES, jaxrisk.Volatility(underlying="S", flat=0.2)], "2024-03-26")
    lines = result.pnl_factors["pnl"]
    assert (lines["jumps"], result.pnl) == pytest.approx((-result.value_from, -result.value_from))
    assert lines.drop("jumps").abs().max() < 1e-6


def test_a_step_in_a_pricer_is_a_jump_and_a_kink_is_not():
    def stepped(market):
        return jnp.where(market.price() > 103, 5, 0) + jnp.maximum(market.price() - 107, 0)

    book = book_of({"type": "stepped", "underlying": "S", "quantity": 2})
    result = explained(book, None, table(S=[99, 101, 100, 110]), "2024-03-27", pricers={"stepped": stepped})
    assert result.pnl_factors["pnl"].to_dict() == pytest.approx({"S": 6, "jumps": 10, "time": 0}, abs=1e-6)
    assert result.pnl_positions["jumps"].item() == pytest.approx(10)
    assert_adds_up(result)


def test_the_estimate_from_greeks_is_close_on_a_small_move():
    market = [table(S=[100, 101, 100, 100.5]), jaxrisk.Volatility(table(S=[0.2, 0.21, 0.2, 0.201])), ZERO_RATES]
    call = {"type": "option", "underlying": "S", "right": "call", "strike": 100, "expiry": "2024-09-20"}
    result = explained(book_of(call), None, market, "2024-03-27")
    assert result.estimate == pytest.approx(result.pnl, rel=1e-3)
    assert abs(result.estimate_terms[["gamma", "vega", "theta"]]).min() > 5e-3 * result.pnl


def test_a_bond_with_a_price_in_both_books_makes_the_change_in_that_price():
    market = jaxrisk.Curve(rates(140, 0.05, 0.04), currency="USD")
    bond = {"type": "bond", "coupon": 0.036, "maturity": "2031-01-15", "day_count": "30/360"}
    result = explained(book_of(bond | {"price": 95}), book_of(bond | {"price": 93, "coupon": "3.6%"}), market)
    assert result.pnl == pytest.approx(-20_000 + 1e6 * 0.036 * 14 / 360)
    assert "quoted prices" in result.pnl_factors.index
    assert_adds_up(result)
    stale = explained(book_of(bond | {"price": 95}), market=market)
    assert any("is the same in both books" in warning for warning in stale.warnings)


@pytest.mark.parametrize("kind", ["swap", "ois"])
def test_the_old_books_fixing_holds_though_it_was_set_before_the_window(kind):
    swap = {"type": kind, "side": "pay", "rate": 0.04, "start": "2023-06-01", "maturity": "2028-06-01"}
    book = book_of(swap | {"float_frequency": 1, "fixing": 0.09})
    market = jaxrisk.Curve(rates(140, 0.05, 0.04), currency="USD")
    result = explained(book, market=market, start="2024-03-27")
    assert result.cash_paid == pytest.approx(0, abs=1e-6)
    assert abs(result.pnl_factors.loc["time", "pnl"]) < 100


@pytest.mark.parametrize("group", GROUPS)
@pytest.mark.slow
def test_every_type_adds_up_and_ends_at_the_value_of_a_risk_run(group):
    book = pd.concat(BOOKS[name] for name in GROUPS[group])
    if "barrier" in book:  # they would not yet have started
        book = book[book["barrier"].isna() | (book["start"].fillna("2000") < "2024-03-27")]
        # Without a start, the later risk run would not see a touch between the two dates.
        book["start"] = book["start"].mask(book["barrier"].notna() & book["start"].isna(), "2024-03-27")
    book = book.drop(columns=["fixing", "price"], errors="ignore")
    sources = Tables.make(400).sources()
    result = explained(book, market=sources, start="2024-03-27", end=TABLES_TODAY, window=300)
    assert_adds_up(result)
    positions = result.pnl_positions
    payoffs = positions["cash_paid"] * (book.reindex(columns=["expiry"])["expiry"] == TABLES_TODAY).to_numpy()
    last = jaxrisk.risk(book, sources, window=300, greeks=False).positions
    np.testing.assert_allclose(positions["value_to"] + payoffs * (last["value"] != 0), last["value"], atol=1e-9)


def test_the_new_book_may_hold_a_stock_that_was_listed_after_the_first_date():
    prices = PRICES.assign(B=PRICES["B"].where(PRICES.index > "2024-03-20"))
    result = explained(stocks(A=1), stocks(A=1, B=1), prices, proxies={"B": "A"})
    alone = explained(stocks(A=1))
    assert result.var_parts[["market", "scenarios"]].tolist() == pytest.approx(alone.var_parts.tolist()[1:])


def test_an_error_names_the_date_to_change():
    with pytest.raises(InputError, match=r"For the book of --to: .* use --to 2024-03-28"):
        explained(stocks(A=1), end="2024-06-14")


def test_two_books_on_one_date_differ_only_by_positions():
    result = explained(stocks(A=1), stocks(A=2), start=TODAY)
    assert (result.pnl, *result.var_parts) == pytest.approx((0, result.var_from, 0, 0))


def test_a_date_without_a_close_is_named():
    result = explained(stocks(A=1), start="2024-03-16")
    assert result.pnl == pytest.approx(100 - PRICES.loc["2024-03-15", "A"])
    assert any("runs from 2024-03-15" in warning for warning in result.warnings)


def test_dates_in_the_wrong_order_are_refused():
    with pytest.raises(InputError, match="--from is 2024-03-28, which is after --to"):
        explained(stocks(A=1), start=TODAY, end=START)


def test_the_command_has_the_fixed_keys(command):
    PRICES.to_csv("prices.csv")
    stocks(A=1).to_csv("old.csv", index=False)
    stocks(A=2, B=1).to_csv("new.csv", index=False)
    line = f"explain old.csv new.csv --market prices.csv --from {START} --to {TODAY} --out out --excel"
    found = json.loads(command(f"{line} --json").out)
    assert found["pnl"] == pytest.approx(100 - PRICES.loc[START, "A"])
    assert [each["factor"] for each in found["pnl_factors"]] == ["A", "time"]
    assert list(found["var_parts"]) == ["positions", "market", "scenarios"]
    assert "opened" in command(line).out
