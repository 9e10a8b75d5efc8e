"""A setting that has no effect where it stands is an error, and one that has an effect is not."""

import numpy as np
import pandas as pd
import pytest

import jaxrisk
from jaxrisk import EconomyModel, InputError
from tests.economy.plans import FALL, MODEL, plan, with_factor
from tests.markets import rates, stocks, walks

PRICES = walks(300, A=100, B=40)
BOOK = stocks(A=30, B=-20)
RETURNS = PRICES.pct_change().dropna()
PERIOD = "2023-06-01:2023-07-03"
SHOCK = {"A": "-5%"}
ALL_STOCKS = {"name": "p", "weights": {"stocks": 1}}


@pytest.mark.parametrize(
    ("setting", "value", "others"),
    [
        ("decay", 0.9, {}),
        ("decay", "fit", {}),
        ("decay", 0.9, {"economy": plan()}),
        ("scenarios", 10_000, {}),
        ("seed", 3, {"method": "age-weighted"}),
        ("antithetic", True, {"method": "filtered"}),
        ("antithetic", True, {"economy": plan()}),
        ("degrees_of_freedom", 5, {}),
        ("drift", False, {}),
    ],
)
def test_a_setting_that_the_method_does_not_read(setting, value, others):
    given = {setting: value, **others}
    message = f"{setting} has no effect, as the .* method does not use it. Remove it, or choose .*monte-carlo"
    with pytest.raises(InputError, match=message):
        jaxrisk.risk(BOOK, PRICES, **given)
    with pytest.raises(InputError, match=message):
        jaxrisk.hedge(BOOK, PRICES, BOOK[["id"]], **given)
    with pytest.raises(InputError, match=message):
        jaxrisk.optimize(positions=BOOK, market=PRICES, minimize="es", **given)


def test_a_default_may_be_spelt_out():
    model = jaxrisk.prepare(BOOK, PRICES, window=50, seed=0, antithetic=False, drift=True)
    np.testing.assert_allclose(model.scenarios.moves, RETURNS[-50:])


@pytest.mark.parametrize(
    ("setting", "given"),
    [
        ("others", {"others": "conditional"}),
        ("others", {"others": "conditional", "shock": {"moves": SHOCK, "others": "stay"}}),
        ("since", {"since": "2023-06-01", "shock": SHOCK}),
        ("confidence", {"confidence": 0.95, "liquidity": True}),
        ("estimator", {"estimator": "empirical", "distance": 2}),
        ("es_estimator", {"es_estimator": "interpolated", "shock": SHOCK}),
        ("horizon", {"horizon": 10, "replay": PERIOD}),
        ("horizon", {"horizon": 10, "liquidity": True}),
        ("time_decay", {"time_decay": False, "shock": SHOCK, "liquidity": True}),
        ("method", {"method": "filtered", "worst_window": True}),
        ("method", {"method": "filtered", "replay": PERIOD}),
        ("seed", {"method": "monte-carlo", "seed": 1}),
        ("economy", {"economy": plan()}),
        ("weights", {"weights": PRICES["A"]}),
    ],
)
def test_a_setting_that_no_stress_test_reads(setting, given):
    with pytest.raises(InputError, match=f"stress: {setting} has no effect"):
        jaxrisk.stress(BOOK, PRICES, **given)


def test_a_shock_reads_the_methods_decay_and_the_horizon():
    result = jaxrisk.stress(BOOK, PRICES, window=50, shock=SHOCK, method="age-weighted", decay=0.9, horizon=4)
    steps = np.log(PRICES["A"]).diff()[-50:]
    deviation = np.sqrt(4 * np.cov(steps, aweights=0.9 ** np.arange(50.0)[::-1]))
    assert result.scenarios["distance"].item() == pytest.approx(-np.log(0.95) / deviation)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"exact": True, "max_es": 0.1}, "exact has no effect"),
        ({"time_limit": 5, "max_var": 0.1}, "time_limit has no effect"),
        ({"bounds": {"A": {}}}, 'bounds of "A" have no effect'),
        ({"max_weight": 0.7, "bounds": {"A": {"max": 1}, "B": {"max": 1}}}, "max_weight has no effect"),
        ({"labels": "desk"}, "labels does not apply"),
        ({"time_decay": False}, "time_decay does not apply"),
    ],
)
def test_a_key_that_a_mandate_has_no_use_for(given, message):
    with pytest.raises(InputError, match=message):
        jaxrisk.optimize(RETURNS, minimize="es", **given)


@pytest.mark.parametrize(
    ("key", "given"),
    [
        ("confidence", {"confidence": 0.9, "max_lpm1": 0.1}),
        ("confidence", {"confidence": 0.9, "limit": [{"measure": "es", "max": 0.1, "confidence": 0.99}]}),
        ("benchmark", {"benchmark": 0.01, "minimize": "es"}),
        ("estimator", {"estimator": "empirical", "max_es": 0.1}),
        ("log", {"log": True, "minimize": "es"}),
        ("current", {"current": {"A": 1}}),
    ],
)
def test_a_key_that_screening_has_no_use_for(key, given):
    with pytest.raises(InputError, match=f"{key} has no effect on screening"):
        jaxrisk.screen({"returns": RETURNS, **given}, {"mine": {"A": 1}})


def test_an_optimum_is_reported_at_a_confidence_that_did_not_choose_it():
    result = jaxrisk.optimize(RETURNS[:40], minimize="lpm1", confidence=0.9)
    worst = np.sort(RETURNS[:40] @ result.weights)[:4]
    assert result.figures.loc["es", "value"] == pytest.approx(-worst.mean())
    assert any(note.startswith("confidence had no part in the choice") for note in result.notes)


def test_labels_and_time_decay_reach_a_mandates_book(command, monkeypatch):
    def stop(**settings):
        raise InputError(f"{settings['labels']} {settings['time_decay']}")

    monkeypatch.setattr("jaxrisk.analyses.allocation.book_returns.prepare", stop)
    run = command("optimize --positions book.csv --market prices.csv --minimize es --label lag --no-time-decay")
    assert run.err == "Error: ['lag'] False\n"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"conditioning": "paper"}, "conditioning has no effect"),
        ({"confidence": 0.99}, "confidence has no effect"),
        ({"benchmarks": [0.02]}, "benchmarks has no effect"),
        ({"value": 1e6, "forecast": [FALL]}, "value has no effect"),
        ({"forecast": [{"factor": "long", "start": 1, "end": 2, "level": 0.04}]}, "start has no effect"),
        ({"crash": [{"name": "c", "probability": 0.1, "time": 6, "moves": {"stocks": -0.3}}]}, '"c": it has no effect'),
        ({"portfolio": [ALL_STOCKS | {"rebalance": 4}]}, "rebalance has no effect"),
    ],
)
def test_a_key_that_an_outlook_has_no_use_for(given, message):
    with pytest.raises(InputError, match=message):
        jaxrisk.simulate(plan(**given))


def test_paths_alone_have_no_confidence_and_an_index_has_no_currency():
    with pytest.raises(InputError, match="confidence has no effect"):
        jaxrisk.prepare_outlook(plan(model=MODEL, portfolio=[ALL_STOCKS]), confidence=0.9)
    with pytest.raises(InputError, match="currency has no effect"):
        EconomyModel.from_dict(with_factor("stocks", currency="EUR"))


@pytest.mark.parametrize(
    ("setting", "given"),
    [
        ("unit", {"indices": "A", "unit": "percent"}),
        ("min_a", {"indices": "A", "min_a": 0.1}),
        ("max_a", {"indices": "A", "max_a": 2}),
        ("correct_bias", {"indices": "A", "correct_bias": True}),
        ("currency", {"indices": "A", "currency": "EUR"}),
        ("seed", {"rates": "USD 2Y", "bootstrap": 0, "seed": 1}),
        ("unit", {"rates": "USD 2Y", "unit": "bp"}),
        ("currency", {"rates": "USD 2Y", "currency": "EUR"}),
    ],
)
def test_a_setting_that_a_calibration_has_no_use_for(setting, given):
    market = [PRICES, jaxrisk.Curve(100 * rates(300, 0.05, 0.03), currency="USD", unit="percent")]
    with pytest.raises(InputError, match=f"{setting} has no effect"):
        jaxrisk.calibrate(market, **given)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("risk book.csv --market prices.csv --timeout 30", "--timeout has no effect"),
        ("risk book.csv --market prices.csv --process-id 1", "--process-id has no effect"),
        ("risk book.csv --market prices.csv --proxy A=B --proxy A=C", 'gives "A" two peers'),
        ("backtest book.csv --market prices.csv --seed 2", "seed has no effect"),
        ("stress book.csv --market prices.csv --shock A=-5% --no-time-decay", "time_decay has no effect"),
        ("simulate plan.toml --export-paths 5", "--export-paths has no effect"),
    ],
)
def test_an_option_without_effect_exits_with_2(command, line, message):
    BOOK.to_csv("book.csv", index=False)
    PRICES.to_csv("prices.csv")
    run = command(line)
    assert run.status == 2
    assert message in run.err


def test_a_guessed_column_of_probabilities_is_a_warning():
    returns = pd.DataFrame({"A": [0.01, -0.02], "B": [0.0, 0.01], "weight": [0.5, 0.5]})
    result = jaxrisk.screen(returns, {"mine": {"A": 1}})
    assert result.warnings == ['returns: took column "weight" as the scenarios\' probabilities.']


@pytest.mark.parametrize("given", [{"additive": "B"}, {"proxies": {"B": "A"}}])
def test_a_setting_for_a_factor_that_is_not_held(given):
    with pytest.raises(InputError, match='"B" has no effect'):
        jaxrisk.prepare(stocks(A=1), PRICES, **given)


def test_a_backtest_has_one_end():
    with pytest.raises(InputError, match="as_of has no effect"):
        jaxrisk.backtest(BOOK, PRICES, as_of="2024-03-01", end="2024-02-01")
