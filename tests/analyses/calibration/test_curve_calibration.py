"""Every history here has ten tenors and fills the same number of dates, so that all share one compiled fit."""

import json

import numpy as np
import pandas as pd
import pytest

from experiments.curve_coverage import standard_scores
from experiments.curve_reference import (
    TENORS,
    THREE_FACTORS,
    YEARS,
    Curve,
    first_factors,
    simulated_history,
    statsmodels_filter,
    true_parameters,
)
from jaxrisk import Curve as CurveSource
from jaxrisk import EconomyModel, InputError, calibrate
from jaxrisk.economy.zero_rates import PAR, zero_rates
from jaxrisk.market.tenors import parse_tenor

RATES = list(TENORS)
ZERO = {"rates": RATES, "quotes": "zero"}


def with_gaps():
    history = simulated_history(first_factors(2), 360, seed=0)
    history.loc[:"1999", "30Y"] = np.nan
    history.loc["2005-03":"2005-05", RATES] = np.nan
    history.iloc[-1, RATES.index("7Y")] = np.nan
    return history.drop(history.index[200])


@pytest.fixture(scope="module")
def fitted():
    return calibrate(with_gaps(), rates=RATES[::-1], quotes="zero", indices="Stocks", curve_factors=2, bootstrap=0)


@pytest.mark.optimised
class TestOneFit:
    def test_the_likelihood_and_the_filtered_factors_are_those_of_statsmodels(self, fitted):
        yields = with_gaps()[RATES].resample("ME").last().to_numpy()
        reference = statsmodels_filter(Curve.of(fitted.model), yields).filter()
        fit = fitted.curve_model
        assert fit.log_likelihood == pytest.approx(reference.llf, abs=1e-8)
        np.testing.assert_allclose(fit.filtered, reference.filtered_state.T, atol=1e-12)
        intercepts, loadings = Curve.of(fitted.model).yields(YEARS)
        errors = yields - intercepts - reference.filtered_state.T @ loadings.T
        np.testing.assert_allclose(fit.errors["rms"], np.sqrt(np.nanmean(errors**2, axis=0)), rtol=1e-8)
        assert fit.comparison.loc[2, "bic"] == pytest.approx(18 * np.log(356) - 2 * reference.llf)
        assert fit.comparison["bic"].idxmin() == 2

    def test_the_estimate_is_the_maximum_of_statsmodels_likelihood_and_its_errors_are_the_curvature(self, fitted):
        """A step of z standard errors along a column of the covariance costs z^2 / 2 either way."""
        model = fitted.model
        yields = with_gaps()[RATES].resample("ME").last().to_numpy()
        for label, column in model.parameter_covariance.items():
            if "Stocks" not in label[1]:
                step = 0.02 * column / np.sqrt(column[label])
                moved = [Curve.of(model.with_parameters(model.parameters + sign * step)) for sign in (1, -1)]
                above, below = (statsmodels_filter(curve, yields).loglike() for curve in moved)
                assert abs(above - below) / 0.04 < 0.01
                assert 2 * fitted.curve_model.log_likelihood - above - below == pytest.approx(0.02**2, rel=0.02)

    def test_known_parameters_are_recovered(self, fitted):
        estimates = fitted.model.parameters
        misses = estimates - true_parameters(first_factors(2))[estimates.index]
        assert fitted.curve_model.status == "converged"
        assert (misses.abs() < 3.3 * np.sqrt(np.diag(fitted.model.parameter_covariance))).all()

    def test_what_is_not_identified_or_not_quoted_is_said(self, fitted):
        assert fitted.curve_model.factors["level_se"].isna().tolist() == [False, True]
        warnings = " ".join(fitted.warnings)
        assert "only their sum moves any yield" in warnings
        assert "7Y: no quote on 2023-12-31" in warnings
        assert "persist" not in warnings
        start = fitted.model.factors["start"]
        assert start["10Y"] == with_gaps()["10Y"].iloc[-1]
        assert start["5Y"] < start["7Y"] < start["10Y"]

    def test_factors_that_the_yields_lack_are_not_identified(self):
        history = simulated_history(first_factors(1), 360, seed=1)
        result = calibrate(history, **ZERO, curve_factors=3, bootstrap=0)
        warnings = " ".join(result.warnings)
        assert "BIC prefers 1 curve factor to 3" in warnings
        assert result.curve_model.status != "converged" or "within two standard errors of zero" in warnings

    def test_the_command_gives_the_fixed_keys_and_a_model_that_opens(self, tmp_path, command):
        (100 * with_gaps()[RATES]).to_csv(tmp_path / "yields.csv")
        line = f"calibrate yields.csv --rates {','.join(RATES)} --unit percent --curve-factors 1 --bootstrap 8"
        result = json.loads(command(f"{line} --no-fit-today --json --out fit").out)
        (factor,) = result["curve_model"]["factors"]
        assert all(factor[f"{key}_se"] > 0 for key in ("a", "sigma", "level", "risk_premium"))
        assert "taken as continuous zero rates" in result["warnings"][0]
        model = EconomyModel.load(tmp_path / "fit" / "model.json")
        assert (model.parameters["a", "curve 1"], model.fit_today) == (factor["a"], False)
        assert len(pd.read_csv(tmp_path / "fit" / "refits.csv")) == 8
        assert "Fitting errors by tenor" in (tmp_path / "fit" / "report.html").read_text()

    def test_par_yields_give_the_fit_of_their_zero_rates(self):
        curve = first_factors(1)._replace(noise=np.full(10, 2e-4))
        history = simulated_history(curve, 360, seed=2)[RATES]
        par = pd.DataFrame(par_yields(history.to_numpy()), history.index, RATES)
        market = CurveSource(par, currency="USD", quotes="par")
        result = calibrate(market, rates=RATES, curve_factors=1, bootstrap=0)
        np.testing.assert_allclose(result.history, history, atol=1e-5)  # real half years differ by a few days
        with pytest.raises(InputError, match='gives USD as "par"'):
            calibrate(market, **ZERO, curve_factors=1)

    def test_the_covariance_is_that_of_the_bootstrap(self):
        history = simulated_history(THREE_FACTORS, 360, seed=0)
        result = calibrate(history, **ZERO, indices="Stocks", curve_factors=3, bootstrap=400)
        covariance = result.model.parameter_covariance.to_numpy()
        errors = np.sqrt(np.diag(covariance))
        assert len(result.refits) == 400
        np.testing.assert_allclose(result.refits.std(), errors, rtol=0.2)
        # For the curve's own parameters, the Hessian knows the path that the factors took. The bootstrap does not.
        of_index = result.refits.columns.get_level_values("of").str.contains("Stocks")
        correlation = covariance / np.outer(errors, errors)
        np.testing.assert_allclose(result.refits.corr().loc[of_index], correlation[of_index], atol=4 / 400**0.5)

    def test_the_intervals_cover_as_stated(self):
        scores = standard_scores(3, histories=6).to_numpy()
        assert np.mean(np.abs(scores) < 1.96) == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / scores.size) ** 0.5)

    def test_treasury_yields_fit_within_a_few_basis_points(self, shared_data):
        period = {"start": "1994-01-01", "end": "2023-12-31", "unit": "percent"}
        result = calibrate(shared_data / "public" / "FRB_H15.csv", rates=RATES, curve_factors=3, bootstrap=0, **period)
        assert result.curve_model.status == "converged"
        assert result.curve_model.errors["rms"].median() < 0.001
        assert "The headers suggest par yields" in result.warnings[0]
        assert any("errors persist" in warning for warning in result.warnings)


def par_yields(zero_yields):
    """Semiannual, with flat forward rates between the tenors. A bill earns simple interest."""
    coupon_years = np.arange(1, 61) / 2
    logs = np.array([np.interp(coupon_years, np.append(0, YEARS), np.append(0, row * YEARS)) for row in zero_yields])
    prices = np.exp(-logs)
    of_bonds = (2 * (1 - prices) / prices.cumsum(axis=1))[:, (2 * YEARS[1:]).astype(int) - 1]
    return np.column_stack([4 * np.expm1(zero_yields[:, 0] / 4), of_bonds])


def test_a_missing_par_yield_leaves_the_longer_ones_known():
    """A flat par curve of 4% is a flat zero curve."""
    quotes = np.array([[0.04, 0.04, 0.04], [0.04, np.nan, 0.04], [np.nan] * 3])
    rates = zero_rates([parse_tenor(name) for name in ("2Y", "4Y", "8Y")], quotes, PAR, np.datetime64("2024-01-31"))
    np.testing.assert_allclose(rates, 2 * np.log1p(quotes / 2), atol=5e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"curve_factors": 4}, "curve_factors"),
        ({"rates": ["1Y", "5Y"]}, "needs 3 yields or more"),
        ({"rates": ["1Y", "5Y", "other"]}, "other has no tenor"),
        ({"rates": ["1Y", "5Y", "AA 5Y"]}, "repeat a tenor"),
        ({"rates": [], "indices": "Stocks"}, "curve_factors has no effect"),
        ({"start": "2023-01-01"}, "needs 24"),
        ({"scheme": "euler"}, "scheme has no effect"),
        ({"method": "least-squares"}, "method has no effect"),
        ({"correct_bias": True}, "correct_bias has no effect"),
        ({"rolling": 20}, "rolling has no effect"),
        ({"quotes": "par", "fit_curve": "zero"}, "disagree"),
        ({"curve_factors": None, "quotes": "par"}, "quotes has no effect"),
        ({"curve_factors": None, "fit_today": False}, "fit_today has no effect"),
    ],
)
def test_mistakes_are_named(settings, message):
    history = simulated_history(first_factors(1), 30, seed=0)
    history["other"] = history["AA 5Y"] = history["5Y"] + 0.01
    with pytest.raises(InputError, match=message):
        calibrate(history, **{"rates": RATES, "curve_factors": 2} | settings)
