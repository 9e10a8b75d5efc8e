import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import jaxrisk
from jaxrisk import InputError
from tests.markets import mixed_book, stocks, walks, world

PRICES, BOOK, EXPOSURE = walks(400, A=100, B=50), stocks(A=10, B=-8), np.array([1000, -400])
METHODS = ["historical", "age-weighted", "filtered", "monte-carlo"]


def test_age_weighting_interpolates_on_cumulative_weights():
    result = jaxrisk.risk(BOOK, PRICES, method="age-weighted", decay=0.98, window=250, confidence=0.95)
    pnl = PRICES.pct_change().to_numpy()[-250:] @ EXPOSURE
    weights = (0.02 * 0.98 ** np.arange(250) / (1 - 0.98**250))[::-1]
    order = np.argsort(pnl)
    assert result.var == pytest.approx(np.interp(0.05, np.cumsum(weights[order]), -pnl[order]))
    np.testing.assert_allclose(result.weights, weights)


@pytest.mark.parametrize("horizon", [1, 5])
def test_filtering_rescales_each_factor_after_a_warm_up_before_the_window(horizon):
    model = jaxrisk.prepare(BOOK, PRICES, method="filtered", window=200, horizon=horizon)
    logs = np.log(PRICES).diff().iloc[-(259 + horizon) :]
    squares = pd.concat([(logs[:60] ** 2).mean().to_frame().T, logs**2])
    deviation = np.sqrt(squares.ewm(alpha=0.06, adjust=False).mean().to_numpy())
    expected = np.expm1((logs * deviation[-1] / deviation[:-1]).rolling(horizon).sum()).iloc[-200:]
    np.testing.assert_allclose(model.scenarios.moves, expected, atol=1e-14)
    assert model.labels.tolist() == expected.index.tolist()


def test_filtering_holds_back_a_broken_peg_and_says_so():
    pegged = walks(300, deviation=1e-4, A=1)
    pegged.iloc[-1] *= 1.15
    model = jaxrisk.prepare(stocks(A=1), pegged, method="filtered", window=200)
    assert np.log1p(model.scenarios.moves[-1, 0]) == pytest.approx(12 * np.sqrt(0.06) * np.log(1.15), rel=0.01)
    assert any(note.startswith("A: a jump after a calm") for note in model.notes)


def test_recent_prices_that_are_missing_or_stale_do_not_pass_for_calm():
    ended = PRICES.copy()
    ended.iloc[-30:, 0] = np.nan
    with pytest.raises(InputError, match=f"lacks its last 30 moves.*--as-of {PRICES.index[-31].date()}"):
        jaxrisk.prepare(BOOK, ended, method="monte-carlo")
    with pytest.raises(InputError, match="lacks its last 30 moves"):
        jaxrisk.prepare(BOOK, ended, method="age-weighted", decay=0)
    assert any("A: has not moved on its last 30" in note for note in jaxrisk.prepare(BOOK, ended.ffill()).notes)


def test_monte_carlo_meets_the_lognormal_closed_form_within_its_standard_error():
    settings = {"method": "monte-carlo", "scenarios": 100_000, "decay": 1, "window": 300, "horizon": 500}
    result, logs = jaxrisk.risk(stocks(A=10), PRICES, **settings), np.log(PRICES["A"]).diff()[-300:]
    mean, deviation, z = 500 * logs.mean(), np.sqrt(500) * logs.std(ddof=0), norm.ppf(0.01)
    es = 1000 * (1 - np.exp(mean + deviation**2 / 2) * norm.cdf(z - deviation) / 0.01)
    assert abs(result.var + 1000 * np.expm1(mean + z * deviation)) < 3 * result.var_se
    assert abs(result.es - es) < 3 * result.es_se
    error = np.sqrt(0.01 * 0.99 / 100_000) / norm.pdf(z) * deviation * 1000 * np.exp(mean + z * deviation)
    assert result.var_se == pytest.approx(error, rel=0.25)
    assert any("--no-drift" in note for note in result.notes)
    assert (result.scenarios, result.record["seed"]) == (100_000, 0)


def test_the_seed_decides_the_scenarios():
    first, again, other = (jaxrisk.risk(BOOK, PRICES, method="monte-carlo", seed=seed) for seed in (3, 3, 4))
    assert first.to_dict() == again.to_dict()
    assert first.var != other.var


@pytest.fixture(scope="module")
def compared():
    return jaxrisk.risk(mixed_book(), world()[0], window=60, horizon=2, confidence=0.9, scenarios=3000, compare=True)


@pytest.mark.parametrize("method", METHODS[1:])
def test_every_method_gives_every_instrument_the_whole_result(compared, method, tmp_path):
    draws = {"scenarios": 3000} if method == "monte-carlo" else {}
    result = jaxrisk.risk(mixed_book(), world()[0], window=60, horizon=2, confidence=0.9, method=method, **draws)
    assert compared.methods.loc[method, ["var", "es"]].tolist() == pytest.approx([result.var, result.es], rel=1e-10)
    positions = result.positions
    np.testing.assert_allclose(
        positions["es_per_unit"] * positions["quantity"], positions["es_contribution"], atol=1e-8
    )
    assert positions["var_contribution"].sum() == pytest.approx(result.var)
    # Scaling an exchange rate scales the P&L of everything in that currency.
    euros = result.by("currency").loc["EUR", "es_contribution"]
    assert result.sensitivities.loc["EURUSD", "es"] == pytest.approx(0.01 * euros)
    jaxrisk.write_report(result, tmp_path)
    assert json.loads((tmp_path / "result.json").read_text())["method"] == method


def test_delta_normal_is_the_weighted_covariance_formula():
    methods = jaxrisk.risk(BOOK, PRICES, window=250, horizon=4, decay=0.96, compare=True).methods
    covariance = np.cov(np.log(PRICES).diff()[-250:].T, aweights=0.96 ** np.arange(250)[::-1], bias=True)
    deviation, z = 2 * np.sqrt(EXPOSURE @ covariance @ EXPOSURE), norm.ppf(0.99)
    assert methods.index.tolist() == [*METHODS, "garch", "delta-normal"]
    assert methods.loc["delta-normal", ["var", "es"]].tolist() == pytest.approx(
        [z * deviation, 100 * norm.pdf(z) * deviation]
    )


def test_a_simulation_too_large_to_hold_gives_the_same_totals_and_contributions(monkeypatch):
    settings = {"method": "monte-carlo", "scenarios": 30_000, "antithetic": True, "degrees_of_freedom": 6}
    whole = jaxrisk.risk(BOOK, PRICES, **settings)
    monkeypatch.setattr("jaxrisk.engine.scenario_pnl._MOST_KEPT", 10_000)
    streamed = jaxrisk.risk(BOOK, PRICES, **settings)
    assert (len(streamed.position_pnl), streamed.scenarios) == (5000, 30_000)
    assert any("first 5,000 scenarios" in note for note in streamed.notes)
    columns = ["var_contribution", "es_contribution"]
    for table in (
        lambda r: r.measures,
        lambda r: r.positions[columns],
        lambda r: r.by("type")[columns],
        lambda r: r.drivers,
    ):
        pd.testing.assert_frame_equal(table(streamed), table(whole), rtol=1e-9)


def test_the_fitted_decay_is_used_and_recorded(x64):
    result = jaxrisk.risk(BOOK, PRICES, method="filtered", decay="fit", window=300)
    decay = float(jaxrisk.fit_decay(PRICES.pct_change()[-300:]).decay)
    assert result.record["settings"]["decay"] == pytest.approx(decay)
    assert result.var == pytest.approx(jaxrisk.risk(BOOK, PRICES, method="filtered", decay=decay, window=300).var)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "montecarlo"}, 'Did you mean "monte-carlo"'),
        ({"decay": 94}, "from 0 to 1"),
        ({"scenarios": 10**12}, "to 20,000,000"),
        ({"method": "age-weighted", "decay": "fit"}, "too fast for the age-weighted method"),
        ({"seed": -1}, "seed is -1"),
        ({"degrees_of_freedom": 1}, "finite variance"),
        ({"method": "monte-carlo", "weights": PRICES["A"]}, "weights go with"),
        ({"method": "filtered", "decay": "fit", "window": 30}, "needs 80"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        jaxrisk.risk(BOOK, PRICES, **settings)
