import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import mean_pinball_loss

from jaxrisk.core.measures import coverage_tests


@pytest.mark.parametrize("hits", [0, 1, 7, 250])
def test_kupiec_is_the_g_test_of_the_exception_rate(hits):
    ratio = 2 * (stats.binom.logpmf(hits, 250, hits / 250) - stats.binom.logpmf(hits, 250, 0.01))
    statistic = coverage_tests.kupiec(np.arange(250) < hits, 0.99)
    assert statistic == pytest.approx(ratio)
    assert [coverage_tests.chi_square_p(statistic, n) for n in (1, 2)] == pytest.approx(stats.chi2.sf(ratio, [1, 2]))


def test_christoffersen_is_the_g_test_of_independence_from_the_day_before():
    exceptions = np.isin(np.arange(300), [5, 6, 7, 50, 120, 121, 299])
    table = stats.contingency.crosstab(exceptions[:-1], exceptions[1:]).count
    expected = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic
    assert coverage_tests.christoffersen(exceptions) == pytest.approx(expected)
    assert coverage_tests.christoffersen(np.zeros(9, bool)) == coverage_tests.christoffersen(np.ones(1, bool)) == 0


def test_the_traffic_light_has_basels_zones():
    zones = [coverage_tests.traffic_light(hits, 250, 0.99) for hits in range(12)]
    assert zones == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2


def test_quantile_loss_is_the_pinball_loss():
    pnl, var = np.random.default_rng(0).normal(size=(2, 50))
    assert coverage_tests.quantile_loss(pnl, var, 0.9) == pytest.approx(mean_pinball_loss(-pnl, var, alpha=0.9))


def z2(pnl):
    """For standard normal forecasts at 97.5%."""
    severities = stats.norm.ppf(0.975 + 0.025 * (np.arange(2000) + 0.5) / 2000)
    var, es = np.full(len(pnl), stats.norm.ppf(0.975)), np.full(len(pnl), severities.mean())
    return coverage_tests.acerbi_szekely(pnl, var, es, 0.975, severities / severities.mean(), np.ones(2000))


def test_the_es_test_has_the_p_values_of_a_simulation():
    years = np.random.default_rng(0).normal(size=(40_000, 250))
    var = stats.norm.ppf(0.975)
    statistics = 1 + (years * (years < -var)).sum(axis=1) / (250 * stats.norm.pdf(var))
    for share in (0.01, 0.05, 0.5, 0.9):
        year = np.argsort(statistics)[int(share * len(years))]
        statistic, p = z2(years[year])
        assert statistic == pytest.approx(statistics[year], abs=1e-3)
        assert p == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / len(years)))
    assert np.quantile(statistics, 0.05) == pytest.approx(-0.70, abs=0.02)  # Acerbi and Szekely's threshold


def test_the_es_test_at_the_extremes():
    assert z2(np.zeros(250)) == pytest.approx((1, 1))
    assert z2(np.append(np.zeros(249), -1e6))[1] == 0
