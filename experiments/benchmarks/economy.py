"""The economy model beside NumPy, pyesg and SciPy."""

import sys
from functools import partial
from typing import Any

import jax
import numpy as np
import pyesg
from scipy.optimize import least_squares

import jaxrisk
from experiments.benchmarks.timing import Case, Contest, Peer, run, timed
from experiments.zagst import PLAN
from jaxrisk.core.vasicek.vasicek_fit import bootstrap

PATHS, MONTHS, STEP = 100_000, 60, 1 / 12
REFITS, OBSERVED_MONTHS = 1000, 109
_BLOCK = 4000


def numpy_paths(economy: jaxrisk.Economy, every: int) -> np.ndarray:
    """Exact monthly steps on blocks that stay in cache, in place, with single-precision draws as ours are."""

    def span(speed: np.ndarray) -> np.ndarray:
        return np.divide(-np.expm1(-speed * STEP), speed, out=np.full(speed.shape, STEP), where=speed != 0)

    start, theta, a, sigma, correlation = economy
    keep, drift = np.exp(-a * STEP)[:, None], (theta * span(a))[:, None]
    factor = sigma[:, None] * np.linalg.cholesky(correlation * span(a[:, None] + a))
    random, result = np.random.Generator(np.random.SFC64(0)), np.empty((MONTHS // every, len(a), PATHS))
    for at in range(0, PATHS, _BLOCK):
        state = np.tile(start[:, None], _BLOCK)
        for month in range(1, MONTHS + 1):
            state *= keep
            state += drift
            state += factor @ random.standard_normal(state.shape, np.float32)
            if month % every == 0:
                result[month // every - 1, :, at : at + _BLOCK] = state
    return result.transpose(2, 0, 1)


class VectorVasicek(pyesg.stochastic_process.StochasticProcess):
    """pyesg has no joint Vasicek process, but steps any process that states its drift and diffusion."""

    def __init__(self, economy: jaxrisk.Economy) -> None:
        super().__init__(dim=len(economy.a))
        self.economy = economy
        self.factor = economy.sigma[:, None] * np.linalg.cholesky(economy.correlation)

    def coefs(self) -> dict:
        return self.economy._asdict()

    def _apply(self, x0: np.ndarray, dx: np.ndarray) -> np.ndarray:
        return x0 + dx

    def _drift(self, x0: np.ndarray) -> np.ndarray:
        return self.economy.theta - self.economy.a * x0

    def _diffusion(self, x0: np.ndarray) -> np.ndarray:
        return np.broadcast_to(self.factor, (len(x0), *self.factor.shape))

    @classmethod
    def example(cls) -> "VectorVasicek":
        return cls(jaxrisk.prepare_outlook(str(PLAN)).economy)


def paths(every: int, scale: int) -> Contest:
    economy, key, months = (
        jaxrisk.prepare_outlook(str(PLAN)).economy,
        jax.random.key(0),
        STEP * np.arange(1, MONTHS + 1),
    )

    def check(*results: Any) -> None:
        """To within sampling error and, for pyesg, the error of Euler steps."""
        mean, covariance = map(np.asarray, jaxrisk.economy_moments(economy, MONTHS * STEP))
        deviation = np.sqrt(np.diag(covariance))
        for each in results:
            last = (np.asarray(each[:, -1]) - mean) / deviation
            np.testing.assert_allclose(last.T @ last / PATHS, covariance / np.outer(deviation, deviation), atol=0.03)
            np.testing.assert_allclose(last.mean(axis=0), 0, atol=0.02)

    in_pyesg = partial(VectorVasicek(economy).scenarios, economy.start, STEP, PATHS, MONTHS, random_state=0)
    peers = [Peer("NumPy", lambda _: numpy_paths(economy, every), check, 1.5)]
    peers += [Peer("pyesg", lambda _: timed(in_pyesg), check, 5)] * (every == 1)
    return Contest(
        lambda: jaxrisk.simulate_economy(key, economy, months[every - 1 :: every], PATHS * scale, substeps=every), peers
    )


def scipy_refits(histories: np.ndarray, economy: jaxrisk.Economy) -> np.ndarray:
    """Euler's regression for each history and factor, from the true values and with the exact Jacobian."""
    speeds = np.zeros((len(histories), len(economy.a)))
    for number, factor in np.ndindex(speeds.shape):
        series, count = histories[number, :, factor], 2 if economy.a[factor] else 1
        slopes, moves = STEP * np.column_stack([np.ones(len(series) - 1), -series[:-1]])[:, :count], np.diff(series)
        start, lower = [economy.theta[factor], economy.a[factor]][:count], [-np.inf, 0][:count]
        given = {"bounds": (lower, np.inf), "gtol": 1e-13, "x_scale": "jac", "args": (slopes, moves)}
        speeds[number, factor] = least_squares(lambda p, x, y: x @ p - y, start, lambda p, x, y: x, **given).x[1:].sum()
    return speeds


def refits(scale: int) -> Contest:
    economy = jaxrisk.prepare_outlook(str(PLAN)).economy
    key, months = jax.random.key(0), STEP * np.arange(1, OBSERVED_MONTHS + 1)
    later = np.asarray(jaxrisk.simulate_economy(key, economy, months, REFITS, scheme="euler"))
    histories = np.concatenate([np.tile(economy.start, (REFITS, 1, 1)), later], axis=1)
    bounds = np.zeros(len(economy.a)), np.where(economy.a > 0, np.inf, 0)

    def check(ours: Any, speeds: np.ndarray) -> None:
        np.testing.assert_allclose(ours[0][:, 1], speeds, atol=1e-3)

    loop = Peer("SciPy loop", lambda _: timed(lambda: scipy_refits(histories, economy)), check, 20)
    return Contest(lambda: bootstrap(key, economy, histories[0], STEP, *bounds, "euler", REFITS * scale), [loop])


def case_study(scale: int) -> Contest:
    return Contest(lambda: run(sys.executable, "-m", "experiments.zagst", PATHS * scale))


CASES = [
    Case("Economy, 100,000 paths kept yearly", partial(paths, 12), "paths"),
    Case("Economy, 100,000 paths kept monthly", partial(paths, 1), "paths"),
    Case("Economy, 1,000 bootstrap fits", refits, "fits"),
    Case("Economy, the case study on 100,000 paths", case_study, "paths", once=True),
]
