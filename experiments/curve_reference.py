"""The curve model written again with NumPy and statsmodels, as the reference of tests, experiments and benchmarks."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import jaxrisk

STEP = 1 / 12
TENORS = {"3M": 0.25, "6M": 0.5, "1Y": 1, "2Y": 2, "3Y": 3, "5Y": 5, "7Y": 7, "10Y": 10, "20Y": 20, "30Y": 30}
YEARS = np.array(list(TENORS.values()), float)


class Curve(NamedTuple):
    a: np.ndarray
    sigma: np.ndarray
    level: np.ndarray
    risk_premium: np.ndarray
    correlation: np.ndarray
    noise: np.ndarray

    @staticmethod
    def of(model: jaxrisk.EconomyModel) -> "Curve":
        factors = model.curve_factors
        correlation = model.correlation.loc[factors.index, factors.index].to_numpy()
        noise = model.factors["noise"].dropna().to_numpy()
        return Curve(*factors[["a", "sigma", "level", "risk_premium"]].to_numpy().T, correlation, noise)

    @property
    def covariance(self) -> np.ndarray:
        return np.outer(self.sigma, self.sigma) * self.correlation

    def yields(self, years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The intercepts and the (years, factors) loadings of the zero yields."""
        loadings = yield_loadings(self.a, years)
        pricing_levels = self.level + self.risk_premium * self.sigma / self.a
        return (1 - loadings) @ pricing_levels - convexity(self.a, self.covariance, years), loadings


def yield_loadings(a: np.ndarray, years: np.ndarray) -> np.ndarray:
    decay = np.multiply.outer(years, a)
    return -np.expm1(-decay) / decay


def convexity(a: np.ndarray, covariance: np.ndarray, years: np.ndarray) -> np.ndarray:
    """The textbook's form, with a division by each speed."""
    single = yield_loadings(a, years)
    joint = yield_loadings(np.add.outer(a, a), years)
    terms = 1 - single[:, :, None] - single[:, None, :] + joint
    return (terms * covariance / np.outer(a, a)).sum(axis=(1, 2)) / 2


def shock_covariance(a: np.ndarray, covariance: np.ndarray, step: float) -> np.ndarray:
    speeds = np.add.outer(a, a)
    return covariance * -np.expm1(-speeds * step) / speeds


def statsmodels_filter(curve: Curve, yields: np.ndarray, years: np.ndarray = YEARS) -> KalmanSmoother:
    """With a tolerance of zero, as its shortcut to a steady state is too eager for variances as small as yields'."""
    count = len(curve.a)
    model = KalmanSmoother(len(years), count, tolerance=0)
    model.bind(np.ascontiguousarray(yields))
    model["obs_intercept"], model["design"] = curve.yields(years)
    model["obs_cov"] = np.diag(curve.noise**2)
    model["transition"] = np.diag(np.exp(-curve.a * STEP))
    model["state_intercept"] = -np.expm1(-curve.a * STEP) * curve.level
    model["selection"] = np.eye(count)
    model["state_cov"] = shock_covariance(curve.a, curve.covariance, STEP)
    model.initialize_stationary()
    return model


THREE_FACTORS = Curve(
    a=np.array([0.08, 0.5, 1.6]),
    sigma=np.array([0.009, 0.014, 0.012]),
    level=np.array([0.04, 0, 0]),
    risk_premium=np.array([0.2, 0.25, -0.1]),
    correlation=np.array([[1, -0.4, 0.1], [-0.4, 1, -0.5], [0.1, -0.5, 1]]),
    noise=1e-4 * np.array([8, 5, 4, 4, 3, 3, 4, 5, 7, 9]),
)
INDEX = {"theta": 0.06, "sigma": 0.18, "correlation": np.array([-0.4, 0.2, 0.1])}


def first_factors(count: int) -> Curve:
    *vectors, correlation, noise = THREE_FACTORS
    return Curve(*(vector[:count] for vector in vectors), correlation[:count, :count], noise)


def simulated_history(curve: Curve, months: int, seed: int) -> pd.DataFrame:
    """Zero yields at `TENORS` by the exact law, and an index called Stocks."""
    random = np.random.default_rng(seed)
    count = len(curve.a)
    with_index = INDEX["correlation"][:count] * curve.sigma * INDEX["sigma"] * -np.expm1(-curve.a * STEP) / curve.a
    covariance = np.block(
        [
            [shock_covariance(curve.a, curve.covariance, STEP), with_index[:, None]],
            [with_index[None], INDEX["sigma"] ** 2 * STEP],
        ]
    )
    shocks = random.standard_normal((months, count + 1)) @ np.linalg.cholesky(covariance).T
    states = [np.linalg.cholesky(curve.covariance / np.add.outer(curve.a, curve.a)) @ random.standard_normal(count)]
    for shock in shocks[1:, :count]:
        states.append(np.exp(-curve.a * STEP) * states[-1] + shock)
    intercepts, loadings = curve.yields(YEARS)
    yields = (
        intercepts + (states + curve.level) @ loadings.T + curve.noise * random.standard_normal((months, len(YEARS)))
    )
    table = pd.DataFrame(yields, pd.date_range(end="2023-12-31", periods=months, freq="ME"), list(TENORS))
    return table.assign(Stocks=100 * np.exp(np.cumsum(INDEX["theta"] * STEP + shocks[:, count])))


def true_parameters(curve: Curve) -> pd.Series:
    """With the labels of a fitted model's `parameters`."""
    names = [f"curve {number + 1}" for number in range(len(curve.a))]
    values = {("theta", "Stocks"): INDEX["theta"], ("sigma", "Stocks"): INDEX["sigma"]}
    values["level", names[0]] = curve.level.sum()
    values |= {("noise", tenor): noise for tenor, noise in zip(TENORS, curve.noise, strict=True)}
    for at, name in enumerate(names):
        values |= {(parameter, name): getattr(curve, parameter)[at] for parameter in ("a", "sigma", "risk_premium")}
        values |= {("correlation", f"{names[other]} with {name}"): curve.correlation[other, at] for other in range(at)}
        values["correlation", f"{name} with Stocks"] = INDEX["correlation"][at]
    return pd.Series(values)
