"""The scores that `backtest --compare` adds."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from jaxrisk.core.measures.coverage_tests import diebold_mariano, fissler_ziegel_losses


def test_diebold_mariano_is_the_robust_test_of_a_mean():
    noise = np.random.default_rng(0).standard_normal(901)
    differences = 0.1 + noise[1:] + 0.5 * noise[:-1]
    fit = sm.OLS(differences, np.ones(900)).fit(cov_type="HAC", cov_kwds={"maxlags": 10})
    assert diebold_mariano(differences) == pytest.approx(fit.pvalues[0])


def test_the_joint_loss_is_least_at_the_true_var_and_es():
    pnl = stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    var = stats.norm.ppf(0.99)
    es = stats.norm.pdf(var) / 0.01
    at_truth = fissler_ziegel_losses(pnl, var, es, 0.99).mean()
    assert at_truth == pytest.approx(np.log(es), abs=1e-4)
    for var_share, es_share in ((0.95, 1), (1.05, 1), (1, 0.95), (1, 1.05)):
        assert fissler_ziegel_losses(pnl, var_share * var, es_share * es, 0.99).mean() > at_truth
