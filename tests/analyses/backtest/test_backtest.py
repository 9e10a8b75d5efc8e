import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxrisk
from experiments import quantlib_risk
from jaxrisk import Curve, InputError, Volatility, backtest
from jaxrisk.engine.scenario_pnl import position_pnl, total_pnl
from tests.markets import TODAY, mixed_book, rates, stocks, table, walks, world

PRICES, BOOK = walks(700, A=100, B=50), stocks(A=10, B=-8)


@pytest.mark.parametrize("horizon", [1, 5])
def test_forecasts_outcomes_and_tests_agree_with_a_plain_loop(horizon):
    result = backtest(BOOK, PRICES, window=100, horizon=horizon, confidence=0.95)
    levels, moves, expected = PRICES.to_numpy(), PRICES.pct_change(horizon).to_numpy(), []
    for day in range(99 + horizon, len(levels) - horizon, horizon):
        worst = -np.sort(moves[day - 99 : day + 1] @ (levels[day] * [10, -8]))[:5]
        expected.append((worst[-1], worst.mean(), (levels[day + horizon] - levels[day]) @ [10, -8]))
    np.testing.assert_allclose(result.daily[["var", "es", "pnl"]], expected, rtol=1e-9)
    assert result.daily.index.tolist() == PRICES.index[99 + 2 * horizon :: horizon].tolist()
    days, hits = len(expected), sum(-pnl > var for var, _, pnl in expected)
    assert (result.days, result.exceptions) == (days, hits)
    assert result.kupiec_p == pytest.approx(
        stats.power_divergence([hits, days - hits], [0.05 * days, 0.95 * days], lambda_=0).pvalue
    )


@pytest.mark.parametrize("horizon", [1, 3])
def test_each_methods_forecast_is_the_risk_run_of_that_day(horizon):
    book = pd.DataFrame({"id": ["A", "B"], "amount": [1000, None], "quantity": [None, -8]})
    prices = PRICES.copy()
    prices.iloc[[3, 90, 130], 0] = np.nan
    settings = {"window": 100, "horizon": horizon}
    draws = {"scenarios": 1500, "seed": 5}
    result = backtest(book, prices, end=PRICES.index[260], compare=True, refit=1, **settings, **draws)
    assert sorted(result.methods["rank"]) == [1, 2, 3, 4, 5]
    assert result.methods["quantile_loss_p"].isna().tolist() == (result.methods["rank"] == 1).tolist()
    assert result.methods["rank"].idxmin() == result.methods["quantile_loss"].idxmin()
    for method, daily in result.forecasts.items():
        own = draws if method == "monte-carlo" else {}
        for _, day in daily.iloc[[0, -1]].iterrows():
            model = jaxrisk.prepare(book, prices, as_of=day["as_of"], method=method, **settings, **own)
            es = jaxrisk.expected_shortfall(total_pnl(model), 0.99, weights=model.scenarios.weights)
            if method == "garch":  # its second stage is no part of the scenarios
                es = jaxrisk.risk(book, prices, as_of=day["as_of"], method=method, greeks=False, **settings).es
            assert day["es"] == pytest.approx(es, rel=1e-10), method


def scaled(source, after):
    """The source with everything after a date changed."""
    data = source if isinstance(source, pd.DataFrame) else source.data
    changed = data * np.where(data.index > after, np.random.default_rng(0).uniform(1.05, 1.2, len(data)), 1)[:, None]
    return changed if data is source else dataclasses.replace(source, data=changed)


def test_changing_future_data_changes_no_earlier_forecast():
    sources, cut = world(300)[0], pd.Timestamp("2024-02-15")
    sources[2] = Volatility(sources[2].data[["A"]])  # the other options use historical volatility
    book = pd.concat([mixed_book(), pd.DataFrame([{"id": "sum", "underlying": "C", "currency": "CHF", "amount": 1e4}])])
    settings = {"start": "2024-01-02", "window": 150, "decay": "fit", "scenarios": 500, "compare": True}
    before, after = (
        backtest(book, market, **settings) for market in (sources, [scaled(each, cut) for each in sources])
    )
    assert "garch" in before.forecasts
    for method, daily in before.forecasts.items():
        known, columns = daily["as_of"] <= cut, ["value", "var", "es"]
        pd.testing.assert_frame_equal(after.forecasts[method][known][columns], daily[known][columns], check_exact=True)
        assert after.forecasts[method]["pnl"][known].iloc[-1] != daily["pnl"][known].iloc[-1]
        assert (after.forecasts[method]["var"] != daily["var"])[~known].all()


def test_ageing_instruments_match_quantlib_through_expiry_coupons_and_resets():
    # Pillars that are a count of days are the same on every date, as those of the reference are.
    sources, market = world(220, end="2024-04-12")
    for code, (_, quotes) in market.curves.items():
        market.curves[code] = ("zero", quotes.set_axis(["4W", "13W", "26W", "52W", "104W", "260W", "520W"], axis=1))
    sources[3:] = [Curve(quotes, currency=code) for code, (_, quotes) in market.curves.items()]
    book = mixed_book()
    daily = backtest(book, sources, start="2024-03-27", window=150, confidence=0.9).daily

    def fixing(swap, day):
        schedule = quantlib_risk._schedule(
            swap.start, swap.maturity, swap.float_frequency, quantlib_risk.CALENDARS[swap.calendar], 1
        )
        dates = pd.to_datetime([each.to_date() for each in schedule])
        if day < dates[0] or day in dates:  # on its own day, a rate that nobody has given follows the curve
            return np.nan
        start, end = dates[dates <= day][-1], dates[dates > day][0]
        zeros, pillars = market.curves[swap.currency][1].asof(start), 7 * np.array([4, 13, 26, 52, 104, 260, 520])
        days = (end - start).days
        return np.expm1(np.interp(days, [0, *pillars], [0, *(zeros * pillars / 365)])) * 360 / days

    def simulated(day):
        alive = book[~(pd.to_datetime(book["expiry"].fillna(book["maturity"])) <= day)].copy()
        alive["fixing"] = [fixing(row, day) if row.type == "swap" else np.nan for row in alive.itertuples()]
        curves = {code: (kind, quotes[:day]) for code, (kind, quotes) in market.curves.items()}
        then = quantlib_risk.Market(market.prices[:day], market.fx[:day], market.volatilities[:day], curves)
        return quantlib_risk.Simulation(alive, then, 150).run()

    for day in daily.itertuples():
        values, pnl = simulated(day.as_of)
        assert day.value == pytest.approx(values.sum(), rel=1e-9), day.as_of
        assert day.es == pytest.approx(-np.sort(pnl.sum(axis=1))[:15].mean(), rel=1e-8), day.as_of
    quiet = ~daily.index.isin(pd.to_datetime(["2024-04-01", "2024-04-02", "2024-04-03", "2024-04-04", "2024-04-05"]))
    np.testing.assert_allclose(daily["pnl"][quiet][:-1], daily["value"].diff().shift(-1)[quiet][:-1], atol=1e-7)


STILL = [table(S=[130.0] * 200), Volatility(table(S=[0.1] * 200)), Curve(currency="USD", flat=0.0)]


def test_cash_paid_during_the_backtest_is_no_loss_and_ended_positions_drop_out():
    def forward(market, expiry):
        return market.price() - 100 * market.discount(expiry)

    book = pd.DataFrame(
        [
            {"id": "bond", "type": "bond", "coupon": 0.08, "frequency": 12, "maturity": "2024-02-10"},
            {
                "id": "swap",
                "type": "swap",
                "side": "pay",
                "rate": 0.05,
                "float_frequency": 12,
                "maturity": "2024-03-04",
            },
            {"id": "call", "type": "option", "underlying": "S", "right": "call", "strike": 50, "expiry": "2024-01-19"},
            {"id": "own", "type": "forward", "underlying": "S", "expiry": "2024-01-20"},
        ]
    )
    result = backtest(book.assign(quantity=1), STILL, window=50, pricers={"forward": forward})
    np.testing.assert_allclose(result.daily[["pnl", "var"]], 0, atol=1e-12)
    assert result.daily["value"].iloc[0] > 110
    assert result.daily["value"].min() < 1e-3
    assert result.exceptions == 0
    assert json.dumps(result.to_dict(), allow_nan=False)


def test_at_constant_maturity_an_option_keeps_its_time_to_run():
    option = stocks(S=1).assign(type="option", right="call", strike=130, expiry="2024-06-28")
    kept, aged = (backtest(option, STILL, window=50, constant_maturity=flag).daily for flag in (True, False))

    def price(days):
        return 130 * (2 * stats.norm.cdf(0.05 * np.sqrt(days / 365)) - 1)

    gap = (kept.index - kept["as_of"]).dt.days
    np.testing.assert_allclose(kept["value"], price(92))
    np.testing.assert_allclose(kept["pnl"], price(92 - gap) - price(92))
    np.testing.assert_allclose(aged["value"], price((pd.Timestamp("2024-06-28") - aged["as_of"]).dt.days))


def test_at_constant_maturity_the_last_day_is_todays_book():
    sources = world(100, end="2024-03-29")[0]
    result = backtest(mixed_book(), sources, window=60, as_of=TODAY, end="2024-03-29", constant_maturity=True)
    values, pnl = position_pnl(jaxrisk.prepare(mixed_book(), sources, window=60, as_of=TODAY))
    assert result.daily[["value", "es"]].iloc[-1].tolist() == pytest.approx([values.sum(), -pnl.sum(axis=1).min()])


def test_all_blocks_share_one_compilation_and_their_size_does_not_matter(monkeypatch, loaded_programs):
    usual = backtest(BOOK, PRICES, window=90, method="filtered")
    monkeypatch.setattr("jaxrisk.programs.block_sizes._DAYS", 17)
    loaded_programs.clear()
    small = backtest(BOOK, PRICES, window=90, method="filtered")
    assert loaded_programs == ["_daily_values"] * 2  # for the outcomes, and for the scenarios
    pd.testing.assert_frame_equal(small.daily, usual.daily, rtol=1e-10)


def test_the_default_start_waits_for_a_late_listing():
    late = PRICES.copy()
    late.iloc[:300, 1] = np.nan
    assert backtest(BOOK, late, window=100).start == str(PRICES.index[401].date())
    with pytest.raises(InputError, match=r'"B" lacks 100 .*--proxy.*--start'):
        backtest(BOOK, late, window=100, start=PRICES.index[200])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"start": "2021-08-01"}, f"Use --start {PRICES.index[501].date()} or later"),
        ({"start": "2024-03-01", "end": "2024-02-01"}, "no market date"),
        ({"start": "2030-01-01"}, "no market date"),
        ({"end": "2001-01-01"}, "0 dates"),
        ({"window": 699}, "needs 701"),
        ({"confidence": [0.9, 0.99]}, "one confidence level"),
        ({"strat": "2024-01-01"}, 'Did you mean "start"'),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        backtest(BOOK, PRICES, **settings)


BOND = stocks(b=1e6).assign(type="bond", coupon=0.02, maturity="2023-11-15")


def test_the_backtest_ends_when_the_book_does():
    result = backtest(BOND, Curve(rates(400, 0.02, 0.03), currency="USD"), window=100, compare=True, scenarios=200)
    assert result.end == "2023-11-15"
    assert {len(daily) for daily in result.forecasts.values()} == {result.days}
    assert any("no risk after 2023-11-15" in note for note in result.notes)


def test_the_default_period_is_the_one_that_all_factors_cover():
    curve = rates(700, 0.02, 0.03)
    curve.iloc[:200, 0], curve.iloc[:650, 1] = np.nan, np.nan
    book = pd.concat([BOND, stocks(A=1)])
    result = backtest(book, [PRICES[:"2023-10-31"], Curve(curve, currency="USD")], window=100)
    assert (result.start, result.end) == (str(curve.index[301].date()), "2023-10-31")
    earlier = backtest(book, [PRICES, Curve(curve, currency="USD")], window=100, start=curve.index[150])
    assert any(note.startswith("USD 1M, 3M: no quote") for note in earlier.notes)


def test_a_fixed_amount_of_an_option_is_refused():
    option = pd.DataFrame([{"id": "S", "type": "option", "amount": 9, "right": "put", "strike": 99, "expiry": TODAY}])
    with pytest.raises(InputError, match="Give a quantity"):
        backtest(option, STILL, window=50)


@pytest.mark.parametrize("name", ["constant_maturity", "compare"])
def test_a_switch_that_is_given_as_text_is_refused(name):
    with pytest.raises(InputError, match=f"{name} is 'false'. Give true or false"):
        backtest(BOOK, PRICES, **{name: "false"})
