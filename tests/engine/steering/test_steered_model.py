"""Importance sampling, Sobol points and the shortcut through QR, against closed forms and plain draws."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import jaxrisk
from experiments import steered_draws
from jaxrisk import Curve, InputError, Volatility
from jaxrisk.report import risk_charts
from tests.markets import rates, stocks, walks

PRICES = walks(201, A=100, B=40, C=70)
MARKET = [PRICES, Volatility(PRICES * 0 + 0.2), Curve(rates(201, 0.04, 0.04), currency="USD")]
BOOK = stocks(A=30, B=-20)
QUICK = {"method": "monte-carlo", "window": 200, "decay": 1.0, "drift": False}
LINEAR = QUICK | {"additive": ["A", "B"]}
"""The P&L is then exactly normal, or Student-t."""
COVARIANCE = PRICES.diff().dropna().cov(ddof=0).to_numpy()
WEIGHTED = {"importance_sampling": True}
WAYS = pytest.mark.parametrize("way", steered_draws.WAYS.values(), ids=steered_draws.WAYS)


def risk(book=BOOK, **settings):
    return jaxrisk.risk(book, MARKET, greeks=False, **settings)


def deviation(quantities):
    return np.sqrt(quantities @ COVARIANCE @ quantities)


def exact(quantities=(30, -20, 0), degrees=None, confidence=0.99):
    scale = deviation(np.array(quantities))
    law = stats.norm(scale=scale) if degrees is None else stats.t(degrees, scale=scale * np.sqrt(1 - 2 / degrees))
    var = law.ppf(confidence)
    return var, law.expect(lb=var, conditional=True)


def over_seeds(book, settings, way, seeds, scenarios=2048):
    model = jaxrisk.prepare(book, MARKET, scenarios=scenarios, **settings)
    return pd.DataFrame([steered_draws.estimate(model, seed=seed, **way) for seed in range(seeds)])


def option(kind, underlying, quantity, strike, expiry, **terms):
    row = {"id": f"{kind} {strike}", "type": kind, "underlying": underlying, "quantity": quantity, "right": "call"}
    return pd.DataFrame([row | {"strike": strike, "expiry": expiry} | terms])


@WAYS
@pytest.mark.parametrize("degrees", [None, 5])
def test_var_and_es_have_no_bias_and_honest_errors(way, degrees):
    found = over_seeds(BOOK, LINEAR | {"degrees_of_freedom": degrees}, way, seeds=40)
    var, es = exact(degrees=degrees)
    assert found["es"].mean() == pytest.approx(es, abs=4 * found["es"].sem())
    assert found["var"].mean() == pytest.approx(var, abs=found["var"].std())  # it interpolates from the worse side
    for measure in ("var", "es"):
        assert 0.65 < np.sqrt((found[f"{measure}_se"] ** 2).mean()) / found[measure].std() < 1.5


def test_importance_sampling_cuts_the_variance_of_es_as_it_says():
    found = over_seeds(BOOK, LINEAR, WEIGHTED, seeds=40)
    var, es = exact()
    excess_squared = stats.norm(scale=deviation(np.array([30, -20, 0]))).expect(lambda loss: (loss - var) ** 2, lb=var)
    plain_variance = excess_squared / 0.01**2 - (es - var) ** 2
    plain_draws = plain_variance / found["es"].var()
    assert plain_draws > 50 * 2048
    assert 0.5 < found["plain_draws"].mean() / plain_draws < 2


@pytest.mark.slow
def test_a_hedged_option_is_sampled_on_both_sides():
    call = option("option", "A", -100, 100, "2024-04-26")
    book = pd.concat([call, stocks(A=-jaxrisk.risk(call, MARKET).greeks["delta"].iloc[0])])
    result = risk(book, **QUICK, **WEIGHTED)
    model = jaxrisk.prepare(book, MARKET, **QUICK, scenarios=400_000)
    with jax.enable_x64(True):
        plain = np.asarray(jaxrisk.revalue(model.book, model.quantities, model.market, model.scenarios))
    by_part = jaxrisk.expected_shortfall(plain.reshape(20, -1).T, 0.99)
    assert result.es == pytest.approx(jaxrisk.expected_shortfall(plain, 0.99), abs=4 * stats.sem(by_part))
    assert result.equivalent_scenarios > 30 * result.scenarios
    stock_pnl = result.position_pnl["A"][result.pnl < -result.var]
    assert 0.2 < (stock_pnl > 0).mean() < 0.8


def test_contributions_sensitivities_and_other_figures_use_the_weights():
    result = risk(**LINEAR, **WEIGHTED, confidence=[0.99, 0.999])
    quantities = np.array([30, -20, 0])
    _, es = exact()
    euler = es * quantities * (COVARIANCE @ quantities) / deviation(quantities) ** 2
    np.testing.assert_allclose(result.positions["es_contribution"], euler[:2], atol=0.01 * es)
    assert result.positions["es_contribution"].sum() == pytest.approx(result.es)
    assert result.classes["es_contribution"].sum() == pytest.approx(result.es)
    assert jaxrisk.expected_shortfall(result.pnl, 0.99, weights=result.weights) == pytest.approx(result.es)
    far = result.measures.loc[0.999]
    assert far["es"] == pytest.approx(exact(confidence=0.999)[1], abs=4 * far["es_se"])
    error = deviation(quantities) / np.sqrt(result.effective_scenarios)
    assert result.mean == pytest.approx(0, abs=4 * error)
    assert result.volatility == pytest.approx(deviation(quantities), abs=4 * error)
    assert result.measures["upside"].iloc[0] == pytest.approx(exact()[0], abs=16 * error)
    assert any("Other figures are less exact" in note for note in result.notes)
    assert not result.warnings

    by_ratio = risk(**QUICK, **WEIGHTED)  # a stock's P&L is then in proportion to its price
    np.testing.assert_allclose(by_ratio.sensitivities["es"], by_ratio.positions["es_contribution"] / 100, rtol=1e-9)


def test_few_scenarios_warn_of_the_figures_away_from_the_tail():
    (warning,) = risk(**LINEAR, **WEIGHTED, scenarios=256).warnings
    assert "too few for their tails" in warning


def test_a_digital_that_the_gradient_cannot_see_gets_the_plain_draws():
    book = pd.concat([BOOK, option("digital", "C", -2000, 73, "2024-03-29")])
    result = risk(book, **QUICK, **WEIGHTED)
    assert any("gradient does not lead to" in warning for warning in result.warnings)
    pd.testing.assert_series_equal(result.pnl, risk(book, **QUICK).pnl)


@pytest.mark.slow
@pytest.mark.parametrize(("payout", "strike"), [(15, 71), (60, 72.5), (2000, 73)])
def test_digitals_of_any_size_are_not_understated(payout, strike):
    """A is normal, and the digital pays if C's log return passes a bound. Given A's move, that has a normal law."""
    book = pd.concat([stocks(A=30), option("digital", "C", -payout, strike, "2024-03-29")])
    moves = pd.concat([-30 * PRICES["A"].diff(), np.log(PRICES["C"]).diff()], axis=1).dropna()
    scale, scale_of_c = moves.std(ddof=0)
    correlation = moves.corr().iloc[0, 1]
    premium = -jaxrisk.risk(book.iloc[1:], MARKET).value

    def mean_excess(threshold):
        def given(z):
            pays = stats.norm.sf((np.log(strike / 70) / scale_of_c - correlation * z) / np.sqrt(1 - correlation**2))
            excess = scale * z - premium - threshold
            return stats.norm.pdf(z) * (pays * np.maximum(excess + payout, 0) + (1 - pays) * np.maximum(excess, 0))

        grid = np.linspace(-8, 8, 8001)
        return integrate.trapezoid(given(grid), grid)

    es = optimize.minimize_scalar(lambda var: var + mean_excess(var) / 0.01, bounds=(0, 3000)).fun
    found = over_seeds(book, QUICK | {"additive": ["A"]}, WEIGHTED, seeds=20, scenarios=4096)
    assert found["es"].mean() == pytest.approx(es, abs=4 * found["es"].sem())


def test_a_book_that_often_has_its_worst_loss_gets_the_plain_draws():
    result = risk(option("option", "A", 100, 100, "2024-03-29"), **QUICK, **WEIGHTED)
    assert any("too little gain" in note for note in result.notes)
    assert result.es == pytest.approx(result.value)


@WAYS
def test_a_book_without_risk(way):
    result = risk(stocks(A=0), **QUICK, **way)
    assert (result.es, result.es_se) == (0, 0)


def test_a_large_loss_on_an_early_expiry_gets_the_plain_draws():
    book = pd.concat([option("option", "C", -2000, 74, "2024-04-01"), BOOK])
    result = risk(book, **QUICK, **WEIGHTED, horizon=10, scenarios=512)
    assert any("expire before the horizon" in warning for warning in result.warnings)
    assert result.weights.nunique() == 1


@pytest.mark.slow
def test_a_small_option_that_expires_on_the_way_keeps_its_law():
    book = pd.concat([option("option", "A", -2, 101, "2024-04-03"), stocks(B=-50)])
    settings = QUICK | {"horizon": 10, "degrees_of_freedom": 8}
    result = risk(book, **settings, **WEIGHTED)
    plain = risk(book, **settings)
    assert result.weights.nunique() > 1
    assert result.es == pytest.approx(plain.es, abs=4 * np.hypot(plain.es_se, result.es_se))


@pytest.mark.parametrize("way", [WEIGHTED, {"sobol": True}, {"qr": True}], ids=str)
def test_trades_in_other_factors_have_their_joint_law_with_the_book(way):
    result = risk(**QUICK, **way, additive=["A", "B", "C"], trades=stocks(A=-10, C=25))
    error = 5 / np.sqrt(result.effective_scenarios) * deviation(np.array([20, -20, 25]))
    assert result.what_if.es == pytest.approx(exact((20, -20, 25))[1], abs=4 * error)


@pytest.mark.parametrize("settings", [{}, {"antithetic": True, "degrees_of_freedom": 6}], ids=str)
def test_the_shortcut_keeps_the_law_with_a_draw_for_each_factor(settings):
    result = risk(**LINEAR, **settings, qr=True, scenarios=30_000)
    assert result.es == pytest.approx(exact(degrees=settings.get("degrees_of_freedom"))[1], abs=4 * result.es_se)
    loadings = result._book.model.scenarios.loadings
    assert loadings.shape == (2, 2)
    np.testing.assert_allclose(loadings.T @ loadings, COVARIANCE[:2, :2])


def test_the_shortcut_says_when_there_are_too_many_factors():
    assert any("QR is not used" in note for note in risk(**QUICK | {"window": 3}, qr=True).notes)


def test_more_factors_than_dates():
    prices = walks(21, **{f"S{number}": 50 for number in range(40)})
    settings = QUICK | {"additive": list(prices), "window": 20}
    result = jaxrisk.risk(stocks(**dict.fromkeys(prices, 1)), prices, **settings, **WEIGHTED, greeks=False)
    scale = prices.diff().sum(axis=1).iloc[1:].std(ddof=0)
    assert result.es == pytest.approx(scale * stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01, abs=4 * result.es_se)


@pytest.mark.parametrize("settings", [{"devices": 2}, {"precision": "float32"}], ids=str)
def test_devices_and_precision_leave_the_figures(settings):
    one = risk(**QUICK, **WEIGHTED, scenarios=1024)
    other = risk(**QUICK, **WEIGHTED, scenarios=1024, **settings)
    np.testing.assert_allclose(other.measures, one.measures, rtol=1e-9 if "devices" in settings else 1e-3)


def test_a_run_too_large_to_hold_by_position(monkeypatch):
    whole = risk(**QUICK, **WEIGHTED, degrees_of_freedom=6, scenarios=3000)
    monkeypatch.setattr("jaxrisk.engine.scenario_pnl._MOST_KEPT", 1)
    large = risk(**QUICK, **WEIGHTED, degrees_of_freedom=6, scenarios=3000)
    assert len(large.position_pnl) < large.scenarios
    np.testing.assert_allclose(large.pnl, whole.pnl, atol=1e-8)
    np.testing.assert_allclose(large.positions["es_contribution"], whole.positions["es_contribution"])


def test_the_chart_of_the_tail_shows_probabilities_and_not_counts():
    curve = risk_charts.quantiles(risk(**LINEAR, **WEIGHTED))["data"][0]
    expected = stats.norm.sf(curve["x"], scale=deviation(np.array([30, -20, 0])))
    np.testing.assert_allclose(curve["y"], expected, rtol=0.3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "historical"}, "importance_sampling has no effect"),
        ({"method": "historical", "compare": True}, "Add --method monte-carlo"),
        ({"antithetic": True}, "cannot mirror"),
        ({"views": "mean(A) = -1%"}, "Views need plain draws"),
        ({"scenarios": 50}, "needs 200"),
        ({"estimator": "harrell-davis"}, "would bias VaR"),
        ({"sobol": "yes"}, "true or false"),
    ],
)
def test_settings_that_do_not_go_with_it(settings, message):
    with pytest.raises(InputError, match=message):
        risk(**{"method": "monte-carlo"} | settings, **WEIGHTED)


def test_a_comparison_shows_its_errors():
    result = risk(method="monte-carlo", compare=True, **WEIGHTED)
    assert result.methods.loc["monte-carlo", "es_se"] == result.es_se
    assert result.methods.loc["historical", "es"] == pytest.approx(risk().es)
    assert result.to_dict()["record"]["settings"]["importance_sampling"] is True
