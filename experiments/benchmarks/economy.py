"""The economy model beside NumPy, pyesg and SciPy: python -m experiments.benchmarks.economy"""

import sys
import time

import jax
import numpy as np
import pyesg
from scipy.optimize import least_squares

import jaxrisk
from experiments.benchmarks.timing import race, report, run
from experiments.zagst import PLAN
from jaxrisk.core.economy.fitting import bootstrap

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


def paths(economy: jaxrisk.Economy) -> None:
    key, months = jax.random.key(0), STEP * np.arange(1, MONTHS + 1)
    times = race(
        5,
        yearly=lambda: jaxrisk.simulate_economy(key, economy, months[11::12], PATHS, substeps=12),
        numpy_yearly=lambda: numpy_paths(economy, 12),
        monthly=lambda: jaxrisk.simulate_economy(key, economy, months, PATHS),
        numpy_monthly=lambda: numpy_paths(economy, 1),
        pyesg=lambda: VectorVasicek(economy).scenarios(economy.start, STEP, PATHS, MONTHS, random_state=0),
    )
    mean, covariance = map(np.asarray, jaxrisk.economy_moments(economy, MONTHS * STEP))
    deviation = np.sqrt(np.diag(covariance))
    for each in times.values():  # to within sampling error and, for pyesg, the error of Euler steps
        last = (np.asarray(each.result[:, -1]) - mean) / deviation
        np.testing.assert_allclose(last.T @ last / PATHS, covariance / np.outer(deviation, deviation), atol=0.03)
        np.testing.assert_allclose(last.mean(axis=0), 0, atol=0.02)
    for name, what in (("yearly", "keeping each year"), ("monthly", "keeping each month")):
        first = f"first call {times[name].first:.1f} s"
        report(f"100,000 paths, {what}", times[name].median, "NumPy", times[f"numpy_{name}"].median, "1.5x", first)
    report("100,000 paths, keeping each month", times["monthly"].median, "pyesg", times["pyesg"].median, "5x")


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


def refits(economy: jaxrisk.Economy) -> None:
    key, months = jax.random.key(0), STEP * np.arange(1, OBSERVED_MONTHS + 1)
    later = np.asarray(jaxrisk.simulate_economy(key, economy, months, REFITS, scheme="euler"))
    histories = np.concatenate([np.tile(economy.start, (REFITS, 1, 1)), later], axis=1)
    bounds = np.zeros(len(economy.a)), np.where(economy.a > 0, np.inf, 0)
    ours = race(5, ours=lambda: bootstrap(key, economy, histories[0], STEP, *bounds, "euler", REFITS))["ours"]
    start = time.perf_counter()
    speeds = scipy_refits(histories, economy)
    seconds = time.perf_counter() - start
    np.testing.assert_allclose(ours.result[0][:, 1], speeds, atol=1e-3)
    report(
        "1,000 bootstrap fits of 12 factors",
        ours.median,
        "SciPy loop",
        seconds,
        "20x",
        f"first call {ours.first:.1f} s",
    )


def main() -> None:
    study = run(sys.executable, "-m", "experiments.zagst", 1_000_000)
    memory = f"peak memory {study.peak_gb:.2f} GB"
    print(f"| The case study on 1,000,000 paths | {study.seconds:.3g} s | | | under 2 GB | {memory} |", flush=True)
    economy = jaxrisk.prepare_outlook(str(PLAN)).economy
    with jax.enable_x64(True):
        paths(economy)
        refits(economy)


if __name__ == "__main__":
    main()
