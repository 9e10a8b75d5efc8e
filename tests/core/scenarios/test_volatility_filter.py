import jax
import numpy as np
import pytest
from arch.data import sp500
from arch.univariate import EWMAVariance
from scipy.optimize import minimize_scalar
from scipy.stats import norm

from jaxrisk import InputError, expected_shortfall, filtered_returns, fit_decay

RETURNS = sp500.load()["Adj Close"].pct_change().to_numpy()[1500:3000]


def arch_variance(increments, decay):
    """Each day's variance, and tomorrow's."""
    padded = np.append(increments, 0)
    unbounded = np.tile([0.0, np.inf], (len(padded), 1))
    start = np.mean(increments[:60] ** 2)
    return EWMAVariance(decay).compute_variance(np.zeros(0), padded, np.empty(len(padded)), start, unbounded)


@pytest.mark.parametrize("additive", [False, True])
@pytest.mark.parametrize("decay", [0.94, 0.99])
def test_the_filter_agrees_with_arch(x64, decay, additive):
    increments = RETURNS if additive else np.log1p(RETURNS)
    variance = arch_variance(increments, decay)
    scaled = increments * np.sqrt(variance[-1] / variance[:-1])
    ours = filtered_returns(RETURNS, decay=decay, additive=additive)
    np.testing.assert_allclose(ours, scaled if additive else np.expm1(scaled), rtol=1e-11)


def test_a_days_volatility_comes_from_earlier_days_alone(x64):
    changed = np.append(RETURNS[:700], 5 * RETURNS[700:])
    before, after = (np.log1p(filtered_returns(each)[:700]) for each in (RETURNS, changed))
    np.testing.assert_allclose(after * before[0], before * after[0], rtol=1e-10)  # only today's volatility differs


def test_a_filled_holiday_leaves_the_volatility_as_it_is(x64):
    with_holidays = np.insert(RETURNS, [0, 0, 30, 900], 0)
    observed = np.insert(np.ones(len(RETURNS), bool), [0, 0, 30, 900], False)
    np.testing.assert_allclose(filtered_returns(with_holidays, observed=observed)[observed], filtered_returns(RETURNS))


def test_decay_one_changes_nothing_and_limits_have_finite_gradients(x64):
    table = np.column_stack([RETURNS[:200], np.zeros(200)])
    np.testing.assert_allclose(filtered_returns(table, decay=1), table, atol=1e-17)

    def es(table, decay):
        return expected_shortfall(filtered_returns(table, decay=decay).sum(axis=1), 0.95)

    gradient = jax.jit(jax.grad(es, argnums=(0, 1)))
    assert all(np.isfinite(each).all() for decay in (0.0, 1.0) for each in gradient(table, decay))
    np.testing.assert_allclose(
        gradient(table, 0.9)[1], (es(table, 0.9 + 1e-6) - es(table, 0.9 - 1e-6)) / 2e-6, rtol=1e-6
    )


def test_the_fitted_decay_maximises_the_out_of_sample_likelihood(x64):
    logs = np.log1p(RETURNS)

    def loss(decay):
        return -norm.logpdf(logs[60:], scale=np.sqrt(arch_variance(logs, decay)[60:-1])).mean()

    best = minimize_scalar(loss, bounds=(0.7, 0.999), options={"xatol": 1e-9})
    fit = fit_decay(np.column_stack([RETURNS, np.zeros(len(RETURNS))]))
    assert fit.converged
    np.testing.assert_allclose([fit.decay, fit.log_likelihood], [best.x, -best.fun], rtol=1e-6)


def test_the_fit_recovers_known_decays_under_vmap_in_single_precision():
    decays, shocks = np.array([0.9, 0.98])[:, None], np.random.default_rng(0).normal(size=(400, 2, 100))
    variance, logs = np.full((2, 100), 1e-4), []
    for shock in shocks:
        logs.append(shock * np.sqrt(variance))
        variance = decays * variance + (1 - decays) * logs[-1] ** 2
    fit = jax.vmap(fit_decay, in_axes=1)(np.expm1(logs))
    assert fit.converged.all()
    np.testing.assert_allclose(fit.decay, decays[:, 0], atol=0.005)


def test_a_fit_without_enough_moves_says_so(x64):
    with pytest.raises(InputError, match="needs 80 past moves"):
        fit_decay(RETURNS[:50])
    assert not fit_decay(np.zeros(100)).converged
