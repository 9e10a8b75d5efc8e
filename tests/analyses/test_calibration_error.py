"""Errors from calibration, by gradients, against closed forms and the bootstrap."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import jaxrisk
from experiments import calibration_error
from jaxrisk import Curve, InputError, Volatility
from tests.markets import stocks, walks

YEARS = 30
PRICES = walks(30, Stocks=100, Gold=50)


@cache
def fit(years=YEARS):
    return calibration_error.calibration(years, refits=100)


def one_index_plan():
    return {"model": fit().model, "horizons": [1], "steps_per_year": 1, "paths": 10_000}


def closed_form_errors(gradient):
    """A log index's mean is known to sigma / sqrt(years), and its sigma to sigma / sqrt(2 x months)."""
    sigma = fit().model.factors.loc["Stocks", "sigma"]
    return np.array(gradient) * sigma / np.sqrt([YEARS, 24 * YEARS])


def test_a_shortfall_probability_inherits_the_errors_of_the_mean_and_the_volatility(tmp_path):
    plan = one_index_plan() | {"portfolio": [{"name": "equity", "weights": {"Stocks": 1}}]}
    result = jaxrisk.simulate(plan, sensitivities=1)
    theta, sigma = fit().model.factors.loc["Stocks", ["theta", "sigma"]]
    errors = closed_form_errors(norm.pdf(theta / sigma) * np.array([-1 / sigma, theta / sigma**2]))
    key = ("equity", "unconditional", 1, "probability")
    assert result.uncertainty.figures["calibration_se"].to_dict()[key] == pytest.approx(np.hypot(*errors), rel=0.05)
    shares = result.uncertainty.shares.xs("probability", level="figure")
    assert shares.index[0][-2:] == ("theta", "Stocks")
    assert shares["share"].sum() == pytest.approx(1)
    assert shares["change"].iloc[0] == pytest.approx(errors[0], rel=0.05)
    assert "theta of Stocks" in jaxrisk.write_report(result, tmp_path).read_text("utf-8")


def test_a_stocks_var_inherits_them_too(tmp_path):
    result = jaxrisk.risk(stocks(Stocks=10), PRICES, economy=fit().model, horizon=261, uncertainty=True, greeks=False)
    years = (pd.Timestamp(result.horizon_date) - pd.Timestamp(result.as_of)).days / 365
    errors = closed_form_errors((1000 - result.var) * np.array([-years, norm.ppf(0.99) * np.sqrt(years)]))
    assert result.uncertainty.figures.loc["var", "calibration_se"] == pytest.approx(np.hypot(*errors), rel=0.03)
    assert result.to_dict()["uncertainty"]["shares"][0]["parameter"] == "theta"
    assert "theta of Stocks" in jaxrisk.write_report(result, tmp_path).read_text("utf-8")


@pytest.mark.slow
def test_the_es_of_a_bond_and_an_expiring_option_moves_as_its_gradient_says():
    market = [PRICES, Volatility(PRICES[["Stocks"]] * 0 + 0.2)]
    market.append(Curve(pd.DataFrame({"1Y": 0.04, "5Y": 0.04}, PRICES.index), currency="USD", quotes="zero"))
    put = {"type": "option", "underlying": "Stocks", "right": "put", "strike": 100, "expiry": "2024-06-21"}
    bond = {"type": "bond", "coupon": 0.04, "maturity": "2029-03-28"}
    book = pd.DataFrame([put | {"id": "put", "quantity": -10}, bond | {"id": "bond", "quantity": 5000}])
    settings = {"horizon": 130, "scenarios": 2000, "greeks": False}
    found = jaxrisk.risk(book, market, economy=fit().model, uncertainty=True, **settings).uncertainty.shares.loc["es"]
    for name in [("sigma", "Stocks"), ("theta", "Stocks"), ("a", "5Y"), ("correlation", "5Y with Stocks")]:
        change, error = found.sort_index().loc[name, ["change", "parameter_se"]]
        step = 1e-4 * error * fit().model.parameters.index.isin([name])
        models = [fit().model.with_parameters(fit().model.parameters + sign * step) for sign in (1, -1)]
        up, down = (jaxrisk.risk(book, market, economy=model, **settings).es for model in models)
        assert change == pytest.approx((up - down) / 2e-4, rel=1e-4)


@pytest.mark.slow
def test_an_outlooks_errors_are_the_bootstraps():
    np.testing.assert_allclose(calibration_error.outlook_errors(fit(), 2000)["ratio"], 1, atol=0.25)


@pytest.mark.slow
def test_the_errors_of_the_weights_of_least_es_are_the_bootstraps():
    np.testing.assert_allclose(calibration_error.weight_errors(fit(), 4000, minimize="es")["ratio"], 1, atol=0.3)


@pytest.mark.slow
def test_weights_under_a_shortfall_limit_move_as_the_limit_needs():
    """With two assets, the limit alone sets the weights. The chance of a shortfall is then an integral."""
    plan = one_index_plan() | {"asset": [{"name": "Cash", "type": "cash", "rate": 0.0}], "paths": 20_000}
    mandate = {"maximize": "return", "max_lpm0": 0.1, "benchmark": -0.08, "assets": ["Stocks", "Cash"]}
    found = jaxrisk.optimize(plan=plan, uncertainty=True, **mandate).uncertainty
    theta, sigma = fit().model.factors.loc["Stocks", ["theta", "sigma"]]
    growth = np.exp(theta + sigma * norm.ppf(0.1))
    errors = closed_form_errors(0.08 * growth / (1 - growth) ** 2 * np.array([1, norm.ppf(0.1)]))
    assert found.figures.loc["Stocks", "value"] == pytest.approx(0.08 / (1 - growth), rel=0.03)
    np.testing.assert_allclose(found.figures["calibration_se"], np.hypot(*errors), rtol=0.1)


def test_the_weights_of_least_volatility_have_the_closed_forms_gradient(tmp_path):
    result = jaxrisk.optimize(plan=one_index_plan(), minimize="volatility", uncertainty=True)

    def weight(parameters):
        theta, sigma = (parameters[name][["Stocks", "Gold"]].to_numpy() for name in ("theta", "sigma"))
        correlation = np.where(np.eye(2), 1, parameters["correlation", "Stocks with Gold"])
        means = np.exp(theta + sigma**2 / 2)
        inverse = np.linalg.inv(np.outer(means, means) * np.expm1(np.outer(sigma, sigma) * correlation))
        return inverse[0].sum() / inverse.sum()

    parameters = fit().model.parameters
    gradient = np.array([weight(parameters + step) - weight(parameters - step) for step in 1e-6 * np.eye(10)]) / 2e-6
    expected = np.sqrt(gradient @ fit().model.parameter_covariance @ gradient)
    np.testing.assert_allclose(result.uncertainty.figures["calibration_se"], expected, rtol=0.05)
    assert not result.warnings
    assert "Largest shares" in jaxrisk.write_report(result, tmp_path).read_text("utf-8")


def test_weights_that_other_estimates_would_overturn_get_a_warning():
    result = jaxrisk.optimize(plan=one_index_plan(), maximize="return", max_weight=0.7, uncertainty=True)
    assert any("a bound on Stocks may start or stop binding" in warning for warning in result.warnings)


def test_it_needs_a_calibrated_model():
    written = jaxrisk.EconomyModel.from_dict({"factors": fit().model.to_dict()["factors"], "correlation": {}})
    with pytest.raises(InputError, match="this model has none"):
        jaxrisk.risk(stocks(Stocks=10), PRICES, economy=written, uncertainty=True, greeks=False)
    with pytest.raises(InputError, match="Give --economy"):
        jaxrisk.risk(stocks(Stocks=10), PRICES, uncertainty=True, greeks=False)
    with pytest.raises(InputError, match="from one plan"):
        jaxrisk.optimize(PRICES.pct_change(), minimize="es", uncertainty=True)
