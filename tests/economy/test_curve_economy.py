import jax
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import jaxrisk
from experiments.curve_reference import Curve, shock_covariance
from jaxrisk import EconomyModel, InputError
from jaxrisk.core.vasicek.curve_yields import convexity
from jaxrisk.engine.scenario_pnl import position_pnl
from tests.markets import stocks, table

TODAY = {"1M": 0.03, "1Y": 0.034, "2Y": 0.033, "4Y": 0.036, "5Y": 0.04, "10Y": 0.043}
YEARS = np.array([1 / 12, 1, 2, 4, 5, 10])
CURVE_FACTORS = {
    "slow": {"a": 0.05, "sigma": 0.015, "level": 0.04, "risk_premium": 0.2},
    "fast": {"a": 0.7, "sigma": 0.02, "risk_premium": 0.3},
}
MODEL = {
    "factors": {
        "stocks": {"kind": "index", "start": 100, "theta": 0.06, "sigma": 0.2},
        **{name: {"kind": "yield", "start": start, "tenor": name} for name, start in TODAY.items()},
    },
    "curve_factors": CURVE_FACTORS,
    "correlation": {"slow": {"fast": -0.5, "stocks": -0.3}},
}
ASSETS = [
    {"name": "bonds", "type": "bonds", "factors": ["2Y", "10Y"]},
    {"name": "cash", "type": "cash", "rate": "1M"},
]
PORTFOLIOS = [{"name": name, "weights": {name: 1}} for name in ("bonds", "cash", "stocks")]
PLAN = {"paths": 4000, "horizons": [1, 3], "asset": ASSETS, "portfolio": PORTFOLIOS}


def model_with(**changes):
    return EconomyModel.from_dict(MODEL | changes)


def without_premia():
    return model_with(curve_factors={name: row | {"risk_premium": 0} for name, row in CURVE_FACTORS.items()})


def all_paths(model, **plan):
    outlook = jaxrisk.prepare_outlook({"model": model, **PLAN, **plan})
    blocks = [paths for _, paths in outlook.blocks(outlook.planned.plan.paths)]
    return jax.tree.map(lambda *parts: np.concatenate(parts, axis=-1), *blocks)


def assert_mean(samples, expected):
    assert abs(samples.mean() - expected) < 3.5 * samples.std() / len(samples) ** 0.5


def test_the_convexity_is_exact_at_a_speed_near_zero():
    a, covariance = np.array([1e-7, 0.5]), np.array([[1e-4, -5e-5], [-5e-5, 4e-4]])
    variance, _ = quad(lambda time: np.expm1(-a * time) / a @ covariance @ (np.expm1(-a * time) / a), 0, 30)
    with jax.enable_x64(True):
        np.testing.assert_allclose(convexity(a, covariance, np.array([30.0])), variance / 60, rtol=1e-8)


def test_without_the_shift_the_yields_have_the_moments_of_the_textbook():
    model = model_with(fit_today=False)
    curve = Curve.of(model)
    intercepts, loadings = curve.yields(YEARS)
    start = np.linalg.lstsq(loadings, list(TODAY.values()) - intercepts)[0]
    expected_states = curve.level + (start - curve.level) * np.exp(-2 * curve.a)
    with jax.enable_x64(True):
        mean, covariance = jax.device_get(jax.jit(jaxrisk.economy_moments)(model.economy, 2.0))
        drawn = np.asarray(jaxrisk.simulate_economy(jax.random.key(0), model.economy, [2.0], 4000))
    np.testing.assert_allclose(mean, [*(intercepts + loadings @ expected_states), np.log(100) + 0.12], rtol=1e-10)
    expected_covariance = loadings @ shock_covariance(curve.a, curve.covariance, 2) @ loadings.T
    np.testing.assert_allclose(covariance[:6, :6], expected_covariance, rtol=1e-10)
    assert_mean(drawn[:, 0, 5], mean[5])


def test_todays_curve_is_met_and_discounted_bond_prices_are_martingales():
    paths = all_paths(without_premia())
    yields = paths.factors[0, :, :6]
    bonds, cash, _ = paths.portfolios[0].swapaxes(0, 1)
    np.testing.assert_allclose(yields[0, :, 0], list(TODAY.values()), rtol=1e-12)
    np.testing.assert_allclose(cash[12], np.exp(yields[:12, 0].sum(axis=0) / 12), rtol=1e-12)
    assert_mean(1 / cash[24], np.exp(-2 * TODAY["2Y"]))
    assert_mean(np.exp(-4 * yields[12, 3]) / cash[12], np.exp(-5 * TODAY["5Y"]))
    assert_mean(np.exp(-2 * yields[36, 2]) / cash[36], np.exp(-5 * TODAY["5Y"]))
    assert_mean(bonds[36] / cash[36], 1)


def test_a_bond_earns_the_risk_premia_times_its_volatilities():
    def excess(model):
        paths = all_paths(model)
        return np.mean(-4 * paths.factors[0, 12, 3] - np.log(paths.portfolios[0, 12, 1]))

    curve = Curve.of(model_with())
    earned, _ = quad(lambda years: curve.risk_premium * curve.sigma @ (-np.expm1(-curve.a * years) / curve.a), 4, 5)
    of_cash, _ = quad(
        lambda years: curve.risk_premium * curve.sigma @ (-np.expm1(-curve.a * years) / curve.a), 0, 1 / 12
    )
    assert excess(model_with()) - excess(without_premia()) == pytest.approx(earned - 12 * of_cash, rel=1e-6)


def test_a_forecast_and_a_crash_move_the_whole_curve_as_a_regression_does():
    forecast = {"factor": "10Y", "end": 1, "level": 0.06}
    crash = {"name": "cut", "probability": 1, "time": 2, "moves": {"1Y": -0.01, "stocks": -0.2}}
    factors = all_paths(model_with(), forecast=[forecast], crash=[crash]).factors
    plain = all_paths(model_with()).factors[0]
    curve = Curve.of(model_with())
    _, loadings = curve.yields(YEARS)
    covariance = loadings @ shock_covariance(curve.a, curve.covariance, 1) @ loadings.T
    responses = np.outer(covariance[5] / covariance[5, 5], 0.06 - plain[12, 5])
    np.testing.assert_allclose(factors[1, 12, :6], plain[12, :6] + responses, atol=1e-12)
    of_shocks = loadings @ curve.covariance @ loadings.T
    jumps = [*(-0.01 * of_shocks[1] / of_shocks[1, 1]), np.log(0.8)]
    np.testing.assert_allclose((factors[0, 24] - plain[24])[:, 0], jumps, atol=1e-12)


@pytest.mark.slow
def test_the_gradient_to_every_parameter_is_that_of_models_at_other_parameters():
    model = model_with()
    plan = {**PLAN, "paths": 50, "steps_per_year": 12, "horizons": [0.5]}
    plan["forecast"] = [{"factor": "10Y", "end": 0.5, "level": 0.05, "uncertainty": 0.005}]
    plan["crash"] = [{"name": "cut", "probability": 0.5, "time": 0.25, "moves": {"1Y": -0.01}}]
    outlook = jaxrisk.prepare_outlook({"model": model, **plan})
    with jax.enable_x64(True):
        figure = jax.jit(jax.grad(lambda vector: outlook.values(model.economy_at(vector), outlook.forecasts).mean()))
        gradient = np.asarray(figure(model.parameters.to_numpy()))
    differences = []
    for nudge in 1e-6 * np.eye(len(gradient)):
        moved = [all_paths(model.with_parameters(model.parameters + sign * nudge), **plan) for sign in (1, -1)]
        differences.append(100 * (moved[0].portfolios - moved[1].portfolios)[:, -1].mean() / 2e-6)
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-6)


def test_a_books_bond_has_the_models_price_at_the_horizon():
    """The market's curve is not the model's, and is met all the same."""
    quotes = table(**{"1Y": [0.02] * 3, "2Y": [0.026] * 3, "5Y": [0.03] * 3, "10Y": [0.05] * 3})
    book = stocks(zero=1).assign(type="zero", maturity="2029-03-28")
    prepared = jaxrisk.prepare(book, jaxrisk.Curve(quotes, currency="USD"), economy=without_premia(), horizon=261)
    values, pnl = position_pnl(prepared)
    log_prices = np.log(np.asarray(values + pnl))[:, 0]
    curve = Curve.of(without_premia())
    durations = -np.expm1(-curve.a * 4) / curve.a
    variance = durations @ shock_covariance(curve.a, curve.covariance, 1) @ durations
    # The log price's covariance with the bank account, which separates its mean from the forward price.
    with_cash, _ = quad(
        lambda time: durations * np.exp(-curve.a * time) @ curve.covariance @ (-np.expm1(-curve.a * time) / curve.a),
        0,
        1,
    )
    assert log_prices.var() == pytest.approx(variance, rel=0.05)
    assert_mean(log_prices, -0.03 * 1826 / 365 + 0.02 - variance / 2 - with_cash)


def test_a_curve_model_survives_saving(tmp_path):
    model_with(fit_today=False).save(tmp_path / "model.json")
    again = EconomyModel.load(tmp_path / "model.json")
    assert again.to_dict()["format_version"] == 2
    assert (again.factors.index.tolist(), again.fit_today) == ([*TODAY, "stocks"], False)
    pd.testing.assert_series_equal(again.parameters, model_with().parameters)
    assert len(tuple(again.economy)) == 5


def test_a_repair_of_the_correlation_leaves_the_curves_risk_alone():
    model = model_with(correlation={"slow": {"fast": -0.999, "stocks": 0.3}, "fast": {"stocks": -0.2}})
    assert "repaired" in model.notes[0]
    assert model.correlation.loc["slow", "fast"] == -0.999
    assert np.linalg.eigvalsh(model.correlation)[0] > 0
    np.testing.assert_allclose(np.diag(model.correlation), 1)


def with_yield(**changes):
    return {"factors": MODEL["factors"] | {"1Y": MODEL["factors"]["1Y"] | changes}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (with_yield(sigma=0.01), "sigma has no effect"),
        (with_yield(tenor=None), "1Y has no tenor"),
        (with_yield(tenor="2Y"), "repeat a tenor"),
        ({"curve_factors": CURVE_FACTORS | {"third": {"a": 2, "sigma": 0.01, "level": 0.01}}}, "only the sum"),
        ({"curve_factors": CURVE_FACTORS | {"third": {"a": 0.7, "sigma": 0.01}}}, "the same a"),
        ({"curve_factors": CURVE_FACTORS | {"third": {"a": 2, "sigma": 1.2}}}, "Write decimals"),
        ({"correlation": {"1Y": {"stocks": 0.3}}}, '"1Y", which is no factor'),
        ({"curve_factors": None}, '"theta" is missing'),
    ],
)
def test_mistakes_in_the_model_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        model_with(**changes)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"forecast": [{"factor": name, "end": 1, "level": 0.05} for name in ("1Y", "5Y", "10Y")]}, "contradicts"),
        ({"forecast": [{"factor": "1Y", "end": 1, "level": 0.05}], "conditioning": "paper"}, "bends each factor"),
        (
            {"crash": [{"name": "c", "probability": 1, "time": 1, "moves": dict.fromkeys(TODAY, 0.01)}]},
            "only 2 factors",
        ),
    ],
)
def test_a_plan_that_the_curve_cannot_meet_is_refused(plan, message):
    with pytest.raises(InputError, match=message):
        jaxrisk.prepare_outlook({"model": MODEL, **plan})


def test_the_five_fields_alone_are_refused():
    outlook = jaxrisk.prepare_outlook(model_with())
    with pytest.raises(InputError, match="another kind of model"):
        outlook.paths(jaxrisk.Economy(*outlook.economy), outlook.forecasts)
