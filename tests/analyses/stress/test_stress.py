import inspect
import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import jaxrisk
from jaxrisk import Curve, InputError, Prices, Volatility
from jaxrisk.analyses.stress.stress_keywords import StressPlanKeywords
from jaxrisk.analyses.stress.stress_plan import StressPlan
from tests.markets import rates, stocks, table, walks

MIXING = np.array([[1, 0.6, 0.2], [0, 0.8, -0.5], [0, 0, 0.7]])
PRICES = np.exp(np.log(walks(900, A=1, B=1, X=1)) @ MIXING).set_axis([*"ABX"], axis=1) * [100, 40, 70]
BOOK, HELD = stocks(A=30, B=-20), np.array([3000, -800])
RETURNS = PRICES.pct_change().iloc[1:]


def es(pnl, count):
    """Of the worst `count`, which may be fractional, along the last axis."""
    return -(np.sort(pnl) * np.clip(count - np.arange(pnl.shape[-1]), 0, 1)).sum(axis=-1) / count


def test_a_replay_applies_a_period_from_before_the_window():
    result = jaxrisk.stress(BOOK, PRICES, window=50, replay="2021-03-06:2021-09-01")
    expected = HELD * (PRICES.loc["2021-09-01"] / PRICES.loc["2021-03-05"] - 1)[["A", "B"]]
    np.testing.assert_allclose(result.positions["pnl"], expected)
    assert result.scenarios["pnl"].item() == pytest.approx(expected.sum())


def test_a_factor_without_history_for_a_replay_needs_a_choice():
    market, period = PRICES.assign(B=PRICES["B"]["2022":]), {"start": "2021-03-05", "end": "2021-09-01"}
    with pytest.raises(InputError, match=r"no quote near .* for B.*--others conditional"):
        jaxrisk.stress(BOOK, market, replay=[period])
    result = jaxrisk.stress(
        BOOK, market, replay=[period | {"name": each, "others": each} for each in ("stay", "conditional")]
    )
    move, covariance = np.log(PRICES["A"]["2021-09-01"] / PRICES["A"]["2021-03-05"]), np.log1p(RETURNS[-500:]).cov()
    expected = [HELD[0] * np.expm1(move), HELD @ np.expm1(move * covariance["A"][:2] / covariance["A"]["A"])]
    np.testing.assert_allclose(result.scenarios["pnl"], expected)
    assert any("may understate" in note for note in result.notes)


def test_unshocked_factors_stay_or_follow_by_regression_on_one_that_is_not_held():
    moves = {"X": "-10%", "A": "=95"}
    result = jaxrisk.stress(
        BOOK, PRICES, horizon=5, shock=[moves, {"name": "all", "moves": moves, "others": "conditional"}]
    )
    covariance, given = 5 * np.log1p(RETURNS[-500:]).cov(), np.log([0.9, 0.95])
    solved = np.linalg.solve(covariance.loc[["X", "A"], ["X", "A"]], given)
    np.testing.assert_allclose(
        result.scenarios["pnl"], [-150, -150 + HELD[1] * np.expm1(covariance.loc["B", ["X", "A"]] @ solved)]
    )
    np.testing.assert_allclose(result.scenarios["distance"], np.sqrt(given @ solved))
    assert any(note.startswith("X: no position depends on it") for note in result.notes)


def test_shocks_reach_curves_classes_and_inverted_pairs_and_match_a_risk_run_on_that_market():
    def market(price, volatility, pair, shift):
        curve = Curve(rates(9, 0.05, 0.03) + shift, currency="USD", quotes="par")
        return [walks(9, S=price, EURUSD=pair), Volatility(walks(9, S=volatility)), curve]

    book = pd.DataFrame(
        [
            {
                "id": "put",
                "type": "option",
                "underlying": "S",
                "right": "put",
                "strike": 95,
                "expiry": "2025-01-17",
                "quantity": 1,
            },
            {"id": "bond", "type": "bond", "coupon": 0.04, "maturity": "2031-05-15", "quantity": 100},
        ]
    ).assign(currency="USD")
    moves = {"USD 10Y": "+50bp", "USD": "+100bp", "equity": "-20%", "S v*": "+5pt", "EUR/USD": "+10%"}
    result = jaxrisk.stress(book, market(100, 0.2, 1.1, 0), base="EUR", shock=moves)
    shift = np.array([0.01] * 6 + [0.005])
    before, after = (
        jaxrisk.risk(book, market(*each), base="EUR").value for each in ((100, 0.2, 1.1, 0), (80, 0.25, 1.21, shift))
    )
    assert result.scenarios["pnl"].item() == pytest.approx(after - before)
    by_class = result.classes["pnl"].droplevel(0)
    assert by_class["currency"] == pytest.approx(before * (1 / 1.1 - 1))
    assert by_class.sum() == pytest.approx(after - before)


@pytest.mark.parametrize(
    ("tests", "message"),
    [
        ({"shock": {"A": -0.2}}, '"-0.2" is no move of a price. Write it like -20%'),
        ({"shock": {"A": "-120%"}}, "out of its range"),
        ({"shock": {"AA": "-1%"}}, '"AA" is no factor'),
        ({"shock": {"USD": "+1%"}}, r"no move of a rate. Write it like \+100bp"),
        ({"shock": [{"A": "-1%"}] * 2}, "two tests are called"),
        ({"replay": "2023-01-01:2030-01-01"}, "by the valuation date"),
        ({"replay": "2001-01-01:2002-01-01"}, "no factor has quotes"),
        ({"replay": "2023-01-01"}, '"end" is missing'),
        ({"worst_window": True, "since": "2024-01-01"}, "needs 251 dates"),
        ({"liquidity_horizons": {"A": 30}}, "10, 20, 40, 60 or 120"),
        ({"distanse": 3}, 'Did you mean "distance"'),
        ({"plan": {"version": 2}}, "reads version 1"),
    ],
)
def test_a_bad_test_is_refused(tests, message):
    with pytest.raises(InputError, match=message):
        jaxrisk.stress(BOOK, [PRICES, Curve(rates(900, 0.05, 0.03), currency="USD")], **tests)


def test_a_currency_means_all_its_curves_and_a_narrower_name_wins_in_any_order():
    market = [Curve(rates(9, 0.05, 0.03), currency="USD", name=name) for name in (None, "TERM")]
    swap = {
        "id": ["s"],
        "type": "swap",
        "side": "receive",
        "rate": 0.04,
        "start": "2024-06-03",
        "maturity": "2030-06-03",
    }
    shocks = [
        {"rates": "+10bp"},
        {"USD": "+10bp", "rates": "+99bp"},
        {"rates": "+99bp", "USD": "+10bp"},
        {"USD TERM": "+10bp"},
    ]
    result = jaxrisk.stress(pd.DataFrame(swap | {"rate_index": "TERM", "quantity": 1e6}), market, shock=shocks)
    np.testing.assert_array_equal(result.scenarios["pnl"].iloc[:3], result.scenarios["pnl"].iloc[0])
    assert sum("the curve USD stays still" in note for note in result.notes) == 1


def test_a_pair_is_shocked_through_the_held_rate_whatever_else_is_watched():
    market = [walks(300, JPYUSD=0.01, EURUSD=1.1), walks(20, OIL=70).reindex(walks(300, A=1).index).bfill(limit=40)]
    yen = pd.DataFrame({"id": ["JPY"], "type": "cash", "quantity": 1.1e4})
    shocks = [{"USDJPY": "+10%"}, {"OIL": "-5%"}]
    result = jaxrisk.stress(yen, market, window=50, shock=shocks, views="mean(USDJPY) = 0.05%", worst_window=True)
    np.testing.assert_allclose(result.scenarios["pnl"], [-10, 0], atol=1e-12)
    assert len(result.rolling) == 50
    with pytest.raises(InputError, match=r"cross rate for a book in USD\. Shock EURUSD or JPYUSD"):
        jaxrisk.stress(yen, market, shock={"EURJPY": "-10%"})


def test_reverse_stress_of_a_linear_book_has_its_closed_form():
    result = jaxrisk.stress(BOOK, Prices(PRICES, moves="additive"), horizon=10, distance=2.5, loss=[400, 1e9])
    covariance, held = 10 * PRICES[["A", "B"]].diff()[-500:].cov().to_numpy(), np.array([30, -20])
    deviation = np.sqrt(held @ covariance @ held)
    np.testing.assert_allclose(
        result.scenarios[["pnl", "distance"]], [[-2.5 * deviation, 2.5], [-400, 400 / deviation]]
    )
    moves = (result.moves["stressed"] - result.moves["level"]).to_numpy()
    np.testing.assert_allclose(moves[2:], -400 * covariance @ held / deviation**2, rtol=1e-6)
    assert any("no likeliest loss 1,000,000,000" in note for note in result.notes)


def test_reverse_stress_of_short_options_without_a_gradient_agrees_with_a_search():
    def straddles(a, b):
        def one(spot, strike):
            d = np.log(spot / strike) / 0.1 + 0.05
            return spot * (2 * norm.cdf(d) - 1) - strike * (2 * norm.cdf(d - 0.1) - 1)

        return -10 * one(a, strikes[0]) - 40 * one(b, strikes[1])

    strikes = np.array([100, 40]) * np.exp(0.005)  # where a straddle has no delta
    book = pd.DataFrame(
        {
            "underlying": [*"AABB"],
            "right": ["call", "put"] * 2,
            "strike": strikes.repeat(2),
            "quantity": [-10, -10, -40, -40],
        }
    )
    book = book.assign(id=[*"abcd"], type="option", expiry="2025-03-28")
    market = [PRICES, Curve(currency="USD", flat=0.0), *(Volatility(underlying=name, flat=0.1) for name in "AB")]
    result = jaxrisk.stress(book, market, distance=4, loss=30)
    angles, root = np.linspace(0, 2 * np.pi, 200_001), np.linalg.cholesky(np.log1p(RETURNS[["A", "B"]][-500:]).cov())

    def worst(distance):
        moved = np.exp(distance * root @ [np.cos(angles), np.sin(angles)]) * [[100], [40]]
        return (straddles(*moved) - straddles(100, 40)).min()

    (pnl, _), (loss, distance) = result.scenarios[["pnl", "distance"]].to_numpy()
    assert abs(straddles(100.001, 40) - straddles(99.999, 40)) < 1e-9
    assert (pnl, loss, worst(distance)) == pytest.approx((worst(4), -30, -30), rel=1e-7)


def test_the_worst_year_and_liquidity_horizons_agree_with_plain_numpy():
    market = [PRICES[["A"]], Prices(PRICES[["B"]], risk_class="commodity"), Prices(PRICES[["X"]])]
    book, held = stocks(A=30, B=-20, X=9), np.array([3000, -800, 630])
    result = jaxrisk.stress(book, market, worst_window=True, liquidity_horizons={"X": 60})
    years = np.lib.stride_tricks.sliding_window_view(RETURNS @ held, 250)
    var = -np.sort(years)[:, 1:3].mean(axis=1)
    np.testing.assert_allclose(result.rolling[["var", "es"]].T, [var, es(years, 2.5)])
    worst = result.windows.loc["worst es"]
    assert worst["es"] == pytest.approx(es(years, 2.5).max())
    assert es((RETURNS[worst["start"] : worst["end"]] @ held).to_numpy(), 2.5) == pytest.approx(worst["es"])

    ten = PRICES.pct_change(10).iloc[10:].to_numpy() * held
    parts = [es(np.lib.stride_tricks.sliding_window_view(ten[:, first:].sum(axis=1), 250), 6.25) for first in range(3)]
    scaled = np.sqrt(parts[0] ** 2 + parts[1] ** 2 + (2 + 2) * parts[2] ** 2)
    assert result.liquidity_horizons.to_dict() == {"A": 10, "B": 20, "X": 60}
    np.testing.assert_allclose(result.liquidity["es"], [scaled[-1], scaled.max()])
    assert any("no regulator's approval" in note for note in result.notes)


def test_the_usual_tests_make_do_with_a_short_history():
    result = jaxrisk.stress(stocks(A=1), table(A=[100, 101, 99, 100]))
    assert list(result.scenarios.index) == ["worst within 3 deviations"]
    assert sum("Supply more history" in note for note in result.notes) == 2


def test_the_command_joins_its_options_to_a_plan_and_writes_a_report(command, tmp_path):
    PRICES.to_csv("prices.csv")
    BOOK.to_csv("book.csv", index=False)
    (tmp_path / "plan.toml").write_text('views = "mean(A) = 0.1%"\n[[replay]]\nstart = 2022-01-03\nend = 2022-02-01\n')
    line = (
        "stress book.csv --market prices.csv --plan plan.toml --shock A=-10% --shock B==44 --worst-window --liquidity"
    )
    found = json.loads(command(f"{line} --json --out out").out)
    assert [each["kind"] for each in found["scenarios"]] == ["replay", "shock"]
    assert found["scenarios"][1]["positions"] == [
        {"id": "A", "pnl": pytest.approx(-300)},
        {"id": "B", "pnl": pytest.approx(-80)},
    ]
    assert found["views"][0]["after"] == pytest.approx(0.001)
    assert "Liquidity horizons" in (tmp_path / "out/report.html").read_text("utf-8")
    assert "Effective scenarios" in command(line).out
    assert command("stress book.csv --market prices.csv --view 'mean(A) = 90%'").status == 3


def test_the_keys_of_a_plan_are_keywords_and_each_keyword_takes_its_default():
    assert set(StressPlan.model_fields) == {"version", "views", *StressPlanKeywords.__annotations__}
    parameters = inspect.signature(jaxrisk.stress).parameters.values()
    defaults = {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}
    result = jaxrisk.stress(BOOK, PRICES, {"shock": {"A": "-10%"}}, **defaults)
    assert result.scenarios["pnl"].tolist() == pytest.approx([-300])


def test_an_option_that_is_not_given_leaves_the_plans_key(command, tmp_path):
    PRICES.to_csv("prices.csv")
    BOOK.to_csv("book.csv", index=False)
    (tmp_path / "plan.toml").write_text('others = "conditional"\nworst_window = true\nsince = 2022-01-03\n')
    line = "stress book.csv --market prices.csv --plan plan.toml --shock A=-10% --liquidity-horizon B=40 --json"
    found = json.loads(command(line).out)
    assert (found["scenarios"][0]["others"], len(found["windows"])) == ("conditional", 3)
    assert "Past years are searched from 2022-01-03." in found["notes"]
    assert [each["liquidity_horizon"] for each in found["liquidity_horizons"]] == [10, 40]
    assert json.loads(command(f"{line} --others stay").out)["scenarios"][0]["others"] == "stay"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--shock A", '--shock is "A". Write it as NAME=VALUE.'),
        ("--shock A=1% --shock A==2", '--shock names "A" twice.'),
        ("--liquidity-horizon =10", '--liquidity-horizon is "=10".'),
        ("--liquidity-horizon A=long", "10, 20, 40, 60 or 120"),
    ],
)
def test_a_bad_option_is_refused(command, options, message):
    run = command(f"stress book.csv --market prices.csv {options}")
    assert run.status == 2
    assert message in run.err
