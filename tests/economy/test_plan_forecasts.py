import numpy as np
import pytest
from scipy import stats

from jaxrisk import InputError, prepare_outlook
from tests.economy.plans import CORRELATION, FALL, SIGMA, START, THETA, A, plan

MANY = [
    FALL,
    {"factor": "stocks", "start": 0.5, "end": 2.6, "return": 0.1},
    {"factor": "long", "end": 1.5, "level": 0.05},
    {"factor": "short", "end": 2, "level": -0.005},
]
TARGETS = np.array([-0.2, np.log(1.1), 0.05, -0.005])


def paths(**settings):
    outlook = prepare_outlook(plan(**settings))
    return outlook, np.asarray(outlook.paths(outlook.economy, outlook.forecasts))


def dense(times):
    """The mean and covariance of the whole path as one vector, and the matrix that reads MANY off it."""
    a, time = np.tile(np.maximum(A, 1e-14), len(times)), np.repeat(times, 3)
    mean = np.tile(START, len(times)) * np.exp(-a * time) - np.tile(THETA, len(times)) * np.expm1(-a * time) / a
    shared, speeds = np.minimum.outer(time, time), a[:, None] + a
    after = np.exp(-a[:, None] * (time[:, None] - shared) - a * (time - shared))
    covariance = (
        np.tile(CORRELATION * np.outer(SIGMA, SIGMA), (len(times),) * 2) * after * -np.expm1(-speeds * shared) / speeds
    )

    def at(when, factor):
        return np.isclose(time, when) * (np.arange(len(time)) % 3 == factor) * 1.0

    return mean, covariance, np.array([at(2, 2) - at(1, 2), at(2.6, 2) - at(0.5, 2), at(1.5, 1), at(2, 0)])


@pytest.mark.parametrize("conditioning", ["gaussian", "paper"])
def test_every_path_meets_every_forecast_also_through_a_crash(x64, conditioning):
    crash = {"name": "c", "probability": 0.5, "within": 2, "moves": {"stocks": -0.3, "long": 0.01}}
    outlook, drawn = paths(forecast=MANY, conditioning=conditioning, crash=[crash])
    read = drawn[:, 1].reshape(400, -1) @ dense(outlook.times)[2].T
    np.testing.assert_allclose(read, np.tile(TARGETS, (400, 1)), atol=1e-12)


def test_gaussian_conditioning_is_the_dense_calculation_on_the_same_draws(x64):
    outlook, drawn = paths(forecast=MANY)
    mean, covariance, read = dense(outlook.times)
    free, among = drawn[:, 0].reshape(400, -1), read @ covariance @ read.T
    expected = free + (TARGETS - free @ read.T) @ np.linalg.solve(among, read @ covariance)
    np.testing.assert_allclose(drawn[:, 1].reshape(400, -1), expected, atol=1e-11)
    z = (TARGETS - read @ mean) / np.sqrt(np.diag(among))
    np.testing.assert_allclose(outlook.forecast_table[["z", "probability"]], np.c_[z, stats.norm.sf(np.abs(z))])
    slopes = np.linalg.solve(among[1:, 1:], among[1:, 0])
    given = (TARGETS - read @ mean) @ [1, *-slopes] / np.sqrt(among[0, 0] - slopes @ among[1:, 0])
    assert outlook.forecast_table["z_given_others"].iloc[0] == pytest.approx(given)


def test_uncertain_forecasts_give_the_dense_posterior(x64):
    errors, count = np.array([0.1, 0, 0.004, 0.02]), 50_000
    outlook, drawn = paths(
        forecast=[each | {"uncertainty": u} for each, u in zip(MANY, errors, strict=True)], paths=count
    )
    mean, covariance, read = dense(outlook.times)
    gain = np.linalg.solve(read @ covariance @ read.T + np.diag(errors**2), read @ covariance).T
    mean, covariance = (mean + gain @ (TARGETS - read @ mean))[3:], (covariance - gain @ read @ covariance)[3:, 3:]
    sample, scale = drawn[:, 1].reshape(count, -1)[:, 3:], np.sqrt(np.diag(covariance))
    np.testing.assert_allclose((sample.mean(axis=0) - mean) / scale, 0, atol=4 / count**0.5)
    np.testing.assert_allclose((np.cov(sample.T) - covariance) / np.outer(scale, scale), 0, atol=6 / count**0.5)


def test_the_papers_construction_is_lemmas_4_2_and_4_3(x64):
    level = {"factor": "long", "start": 1, "end": 2, "level": 0.05}
    _, drawn = paths(forecast=[FALL, level], conditioning="paper", scheme="euler")
    free, step, covariance = drawn[:, 0], 0.25, CORRELATION * np.outer(SIGMA, SIGMA)
    misses = np.c_[0.05 - free[:, 8, 1], -0.2 - (free[:, 8, 2] - free[:, 4, 2])]
    slopes, expected = np.linalg.solve(covariance[1:, 1:], covariance[1:, 0]), free.copy()
    for n in range(4, 8):
        shocks = (free[:, n + 1] - free[:, n] - (THETA - A * free[:, n]) * step) / step**0.5
        forced = shocks[:, 1:] + (1 + A[1:] * (n - 4) * step) * step**0.5 * misses
        shocks = np.c_[forced @ slopes + (shocks[:, 0] - shocks[:, 1:] @ slopes), forced]
        expected[:, n + 1] = expected[:, n] + (THETA - A * expected[:, n]) * step + step**0.5 * shocks
    expected[:, 9:] += (expected - free)[:, 8:9]
    np.testing.assert_allclose(drawn[:, 1], expected, atol=1e-12)


def test_a_crash_comes_with_its_probability_and_a_yields_jump_reverts(x64):
    crash = {"name": "c", "probability": 0.1, "time": 1, "moves": {"stocks": -0.3, "long": -0.01}}
    jumps = (paths(crash=[crash], paths=20_000)[1] - paths(paths=20_000)[1])[:, 0]
    hit = jumps[:, -1, 2] < -0.1
    assert hit.mean() == pytest.approx(0.1, abs=4 * 0.3 / 20_000**0.5)
    np.testing.assert_allclose(
        jumps[hit][0, [3, 4, 12]],
        [[0, 0, 0], [0, -0.01, np.log(0.7)], [0, -0.01 * np.exp(-0.6), np.log(0.7)]],
        atol=1e-12,
    )


FIRST, BOTH = FALL | {"name": "first", "start": 0, "end": 1, "log_return": 0.05}, FALL | {"name": "both", "start": 0}


def test_contradictory_forecasts_are_named_and_implied_ones_are_met(x64):
    with pytest.raises(InputError, match=r'forecast "both" contradicts "first", "fall": it is -0\.05 from'):
        prepare_outlook(plan(forecast=[MANY[2], FIRST, FALL, BOTH]))
    outlook, drawn = paths(forecast=[FIRST, FALL, BOTH | {"log_return": -0.15}])
    assert outlook.forecasts.index.tolist() == ["first", "fall"]
    np.testing.assert_allclose(drawn[:, 1, 8, 2] - START[2], -0.15)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"forecast": [FALL | {"factor": "stock"}]}, 'Did you mean "stocks"'),
        ({"forecast": [FALL | {"retrun": 1}]}, 'forecast, entry 1: unknown setting "retrun". Did you mean "return"'),
        ({"forecast": [FALL | {"log_return": -20}]}, "greater than -5"),
        ({"forecast": [FALL | {"level": 80}]}, "exactly one"),
        ({"forecast": [FALL | {"start": 2}]}, "end after its start"),
        ({"forecast": [FALL | {"factor": "long"}]}, "by its level"),
        ({"forecast": [MANY[2] | {"level": 5}]}, "as a decimal"),
        ({"forecast": [FALL | {"uncertainty": 0.1}], "conditioning": "paper"}, 'needs conditioning = "gaussian"'),
        ({"crash": [{"name": "c", "probability": 5, "moves": {"long": 0.01}}]}, "probability"),
        ({"crash": [{"name": "c", "probability": 0.1, "moves": {"long": 0.01}}]}, "either its time"),
        ({"horizons": [1, -2]}, "horizons: entry 2 is -2"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        prepare_outlook(plan(**settings))
