import jax
import jax.flatten_util
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from statsmodels.tsa.ar_model import AutoReg

from jaxrisk import fit_economy
from jaxrisk.core.vasicek import residual_tests

STEP, IS_YIELD, FREE = 1 / 12, np.array([True, True, True, False]), (-np.inf, np.inf)


def history(periods=110, seed=0):
    """A reverting yield, a fast and negative one, one that drifts away, and a log index."""
    shocks = np.random.default_rng(seed).normal(size=(periods, 4)) @ np.triu(np.ones((4, 4))) * [2e-3, 1e-3, 1e-4, 0.02]
    rows = [np.array([0.05, -0.004, 0.01, 4.6])]
    for shock in shocks[1:]:
        rows.append([0.96, 0.3, 1.02, 1] * rows[-1] + [0.0015, -0.003, 0, 0.005] + shock)
    return np.array(rows)


def regression(series):
    return sm.OLS(series[1:], sm.add_constant(series[:-1]), missing="drop").fit()


@pytest.mark.parametrize("scheme", ["euler", "exact"])
def test_unconstrained_least_squares_is_the_regression(x64, scheme):
    data = history()
    data[[0, 40, 41], 0] = np.nan
    fit = fit_economy(data, STEP, IS_YIELD, scheme=scheme, bounds=FREE)
    assert fit.converged.all()
    for at in range(3):
        ols = regression(data[:, at])
        (constant, slope), deviation = ols.params, ols.resid.std(ddof=1)
        a = (1 - slope) / STEP if scheme == "euler" else -np.log(slope) / STEP
        variance = STEP if scheme == "euler" else (1 - slope**2) / (2 * a)
        expected = [constant * a / (1 - slope), a, deviation / np.sqrt(variance)]
        np.testing.assert_allclose([each[at] for each in fit.economy[1:4]], expected, rtol=1e-9)
        np.testing.assert_allclose(fit.standard_errors[1, at], ols.bse[1] / STEP / (1 if scheme == "euler" else slope))
        if scheme == "euler":
            np.testing.assert_allclose(fit.standard_errors[0, at], ols.bse[0] / STEP)
    moves = np.diff(data[:, 3])
    np.testing.assert_allclose(
        [each[3] for each in fit.economy[1:4]], [moves.mean() / STEP, 0, moves.std(ddof=1) / STEP**0.5]
    )
    np.testing.assert_allclose(fit.standard_errors[:2, 3], [stats.sem(moves) / STEP, 0])
    if scheme == "euler":
        np.testing.assert_allclose(
            fit.economy.correlation[1, 3], np.corrcoef(regression(data[:, 1]).resid, moves)[0, 1]
        )


def test_at_a_bound_the_drift_is_fitted_again(x64):
    data = history()
    fit = fit_economy(data, STEP, IS_YIELD, scheme="euler", bounds=(0, 2))
    assert fit.converged.all()
    np.testing.assert_allclose(fit.economy.a[1:], [2, 0, 0], atol=1e-15)
    drifts = np.diff(data, axis=0).mean(axis=0) / STEP + np.asarray(fit.economy.a) * data[:-1].mean(axis=0)
    np.testing.assert_allclose(fit.economy.theta, drifts, rtol=1e-9)


def test_maximum_likelihood_agrees_with_statsmodels_and_bridges_gaps(x64):
    data = history()
    data[:, 1] = np.where(np.arange(110) % 7 < 3, np.nan, data[:, 0])
    fit = fit_economy(data, STEP, IS_YIELD, method="maximum-likelihood")
    theta, a, sigma = np.array(fit.economy[1:4])
    auto = AutoReg(data[:, 0], 1).fit()
    np.testing.assert_allclose(np.exp(-a[0] * STEP), auto.params[1], rtol=1e-9)
    np.testing.assert_allclose(sigma[0] ** 2 * (1 - auto.params[1] ** 2) / (2 * a[0]), auto.sigma2, rtol=1e-9)
    rows = np.flatnonzero(~np.isnan(data[:, 1]))
    values, years = data[rows, 1], STEP * np.diff(rows)

    def loss(point):
        theta, a, sigma = point * [0.01, 1, 0.01]
        mean = theta / a + (values[:-1] - theta / a) * np.exp(-a * years)
        return -stats.norm.logpdf(values[1:], mean, sigma * np.sqrt(-np.expm1(-2 * a * years) / (2 * a))).sum()

    best = optimize.minimize(loss, [2, 0.5, 1], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12})
    assert fit.converged.all()
    np.testing.assert_allclose([100 * theta[1], a[1], 100 * sigma[1]], best.x, rtol=1e-5)


def test_constant_and_empty_series_give_no_nan_figure_that_passes_as_converged(x64):
    data = history()
    data[:, 0], data[:, 1] = 0.02, np.nan
    fit = fit_economy(data, STEP, IS_YIELD, scheme="euler")
    assert fit.converged.tolist() == [True, False, True, True]
    np.testing.assert_allclose([each[0] for each in fit.economy[:4]], [0.02, 0, 0, 0], atol=1e-15)


def test_the_fit_is_differentiable_in_the_history_also_at_a_bound(x64):
    data = history()
    data[5, 0] = np.nan
    direction = np.random.default_rng(1).normal(size=data.shape) * [1e-3, 1e-3, 1e-4, 0.01]

    def parameters(step):
        return jax.flatten_util.ravel_pytree(fit_economy(data + step * direction, STEP, IS_YIELD).economy)[0]

    np.testing.assert_allclose(
        jax.jacrev(parameters)(0.0), (parameters(1e-4) - parameters(-1e-4)) / 2e-4, rtol=1e-5, atol=1e-10
    )


def test_residual_tests_agree_with_statsmodels():
    series = np.convolve(np.random.default_rng(0).standard_t(5, 110), [1, 0.3], "valid")
    statistic, p, skewness, kurtosis = sm.stats.jarque_bera(series)
    assert residual_tests.normality(series) == pytest.approx((skewness, kurtosis - 3, statistic, p))
    for lag in (1, 2):
        coefficient = sm.tsa.acf(series, nlags=2)[lag] * 108 / (108 - lag)
        t = abs(coefficient) * np.sqrt(107 / (1 - coefficient**2))
        assert residual_tests.autocorrelation(series, lag) == pytest.approx((coefficient, t, 2 * stats.t.sf(t, 107)))
