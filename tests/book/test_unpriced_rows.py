"""Rows that cannot be priced: listed at once, left out, or proxied."""

import numpy as np
import pandas as pd
import pytest

import jaxrisk

WIGGLE = 1 + 0.01 * np.sin(np.arange(60)[::-1])
PRICES = pd.DataFrame({"A": 50 * WIGGLE, "IDX": 100 * WIGGLE**2}, pd.bdate_range(end="2025-06-30", periods=60))
MARKET = [PRICES, jaxrisk.Curve(flat=0.04, currency="USD")]
BOOK = pd.DataFrame(
    [
        {"id": "A", "quantity": 10, "market_value": 500},
        {"id": "Unlisted", "quantity": 5, "market_value": -200},
        {"id": "Autocall", "type": "autocall", "quantity": 1, "market_value": 100},
        {"id": "Yen", "type": "cash", "currency": "JPY", "quantity": 1, "market_value": 1},
        {"id": "Old", "type": "forward", "underlying": "A", "quantity": 1, "strike": 9, "expiry": "2025-01-17"},
    ]
).assign(desk="Macro")
VALUED = BOOK.iloc[:3]


def risk(book, **settings):
    return jaxrisk.risk(book, MARKET, window=20, greeks=False, **settings)


def test_one_message_lists_the_faults_of_every_stage_in_the_order_of_the_rows():
    with pytest.raises(jaxrisk.InputError) as raised:
        risk(BOOK)
    first, *lines = str(raised.value).splitlines()
    assert first.startswith("4 rows cannot be priced")
    assert "--unpriced omit" in first
    causes = ['no history for "Unlisted"', 'unknown type "autocall"', "no exchange rate links JPY", "it expired on"]
    assert [cause in line for cause, line in zip(causes, lines, strict=True)] == [True] * 4
    assert jaxrisk.check(MARKET, BOOK, window=20).problems == lines


def test_rows_that_are_left_out_stand_beside_the_figures_with_their_share(tmp_path):
    result = risk(VALUED, unpriced="omit")
    assert result.var == risk(BOOK.iloc[:1]).var
    assert result.unpriced["value"].to_dict() == {"Unlisted": -200, "Autocall": 100}
    assert result.to_dict()["unpriced_share"] == pytest.approx(300 / 800)
    assert result.warnings[0] == "Not priced: 2 positions, 37.5% of the gross value."
    assert '<span id="unpriced"><strong>Not priced: 2' in jaxrisk.write_report(result, tmp_path).read_text("utf-8")


def test_the_share_is_unknown_where_a_row_states_no_value():
    result = risk(BOOK, unpriced="omit")
    assert result.unpriced_share is None
    assert result.warnings[0] == "Not priced: 4 positions, of unknown value."


def test_a_proxy_holds_the_value_of_a_stock_in_its_group_but_not_that_of_a_derivative():
    result = risk(VALUED, unpriced_as="IDX")
    by_hand = risk(pd.DataFrame({"id": ["A", "IDX"], "quantity": [10, -2]}))
    np.testing.assert_allclose(result.pnl, by_hand.pnl, atol=1e-10)
    assert result.unpriced["treatment"].tolist() == ["held as IDX", "left out"]
    assert result.unpriced_share == pytest.approx(300 / 800)
    assert result.by("desk")["value"].to_dict() == {"Macro": pytest.approx(300)}


def test_a_backtest_and_a_stress_test_warn_of_what_they_leave_out():
    backtest = jaxrisk.backtest(VALUED, MARKET, window=20, unpriced="omit")
    stress = jaxrisk.stress(
        VALUED, MARKET, {"shock": [{"name": "Fall", "moves": {"A": "-10%"}}]}, window=20, unpriced="omit"
    )
    warning = "Unlisted, Autocall: it cannot be priced, and is left out of every figure."
    warning += " That is 37.5% of the file's gross value."
    assert warning in backtest.warnings
    assert warning in stress.warnings


@pytest.mark.parametrize(
    ("book", "settings", "message"),
    [
        (BOOK.iloc[1:3], {"unpriced": "omit"}, "That leaves no position"),
        (VALUED, {"unpriced": "skip"}, 'Give "stop" or "omit"'),
        (VALUED, {"unpriced_as": "IDY"}, '--unpriced-as: no history for "IDY"'),
        (VALUED.assign(strike=40), {"unpriced": "omit"}, "has no strike"),
        (
            VALUED.iloc[:1],
            {"unpriced": "omit", "trades": VALUED.iloc[1:2]},
            'trades, row 1 .* no history for "Unlisted"',
        ),
        (
            pd.DataFrame(
                {"id": ["Note", "A", "B"], "type": ["certificate", "", ""], "part_of": ["", "Note", "Note"]}
            ).assign(quantity=1),
            {"unpriced": "omit"},
            'no history for "B"',
        ),
    ],
    ids=["all rows", "a misspelt choice", "an unknown proxy", "a faulty column", "a trade", "a part of a position"],
)
def test_what_may_not_be_left_out_still_stops_the_run(book, settings, message):
    with pytest.raises(jaxrisk.InputError, match=message):
        risk(book, **settings)


def test_late_listings_are_all_named_and_can_be_proxied():
    late = PRICES.iloc[-5:].set_axis(["NEW", "NEWER"], axis=1)
    book = pd.DataFrame({"id": ["A", "NEW", "NEWER"], "quantity": 10, "market_value": [500, 500, 1000]})
    with pytest.raises(jaxrisk.InputError, match=r'"NEW" lacks .* Also short of history: NEWER'):
        jaxrisk.risk(book, [PRICES, late], window=20)
    result = jaxrisk.risk(book, [PRICES, late], window=20, greeks=False, unpriced_as="IDX")
    assert result.unpriced["treatment"].to_dict() == {"NEW": "held as IDX", "NEWER": "held as IDX"}
    assert result.unpriced_share == pytest.approx(0.75)
