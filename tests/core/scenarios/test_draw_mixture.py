import numpy as np
import pytest
from scipy import stats

from jaxrisk.core.scenarios.draw_mixture import PLAIN_SHARE, Mixture, balanced

CENTRES = np.array([[2.5, 0.0], [-1.0, 2.0]])


def draws_of(mixture, count=200_000, seed=0):
    return mixture.draws(np.random.default_rng(seed).random((count, mixture.uniforms_per_draw)))


def plain_law(degrees):
    return stats.norm() if degrees is None else stats.t(degrees, scale=np.sqrt(1 - 2 / degrees))


@pytest.mark.parametrize("degrees", [None, 4.0])
@pytest.mark.parametrize("is_fitted", [False, True])
def test_weighted_draws_have_the_plain_law_along_any_direction(degrees, is_fitted):
    mixture = Mixture.around(CENTRES, 2.5, degrees)
    if is_fitted:
        trial = draws_of(mixture, 2_000, seed=1)
        mixture = mixture.fitted(trial, mixture.likelihood_ratios(trial) * (trial.values[:, 0] > 2.3))
    draws = draws_of(mixture)
    ratios = mixture.likelihood_ratios(draws)
    assert ratios.max() <= 1 / PLAIN_SHARE
    for direction in ([1, 0], [0, 1], [-0.6, 0.8]):
        for threshold in (-1, 0, 2, 3):
            terms = ratios * (draws.values @ direction > threshold)
            assert terms.mean() == pytest.approx(plain_law(degrees).sf(threshold), abs=4 * stats.sem(terms))


def test_the_ratios_of_normal_draws_are_those_of_scipys_densities():
    mixture = Mixture.around(CENTRES, 2.5, None)
    draws = draws_of(mixture, 50)
    parts = [stats.norm(*part).pdf(draws.values).prod(axis=1) for part in zip(*mixture[1:3], strict=True)]
    expected = stats.norm.pdf(draws.values).prod(axis=1) / (mixture.shares @ parts)
    np.testing.assert_allclose(mixture.likelihood_ratios(draws), expected, rtol=1e-12)


def test_a_fit_moves_to_the_mean_of_the_tail():
    guess = Mixture.around(np.array([[1.5]]), 1.5, None)
    trial = draws_of(guess, 20_000)
    fitted = guess.fitted(trial, guess.likelihood_ratios(trial) * (trial.values[:, 0] > 2))
    assert fitted.centres[2, 0] == pytest.approx(stats.norm.pdf(2) / stats.norm.sf(2), abs=0.05)


def test_balanced_weights_sum_to_one_and_leave_the_small_ones_nearly_alone():
    ratios = np.array([0.001, 0.002, 2.0, 2.4])
    weights = balanced(ratios)
    assert weights.sum() == pytest.approx(1)
    np.testing.assert_allclose(weights[:2], ratios[:2] / 4, rtol=1e-4)
