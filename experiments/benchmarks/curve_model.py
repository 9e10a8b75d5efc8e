"""Fits of the three-factor curve model, beside statsmodels' Kalman filter under SciPy's BFGS.

The peer gets every advantage that does not need automatic differentiation: our variables, our starts, our first
inverse Hessian, its fastest filter, and its shortcut to a steady state.
"""

import numpy as np
from scipy.optimize import OptimizeResult, minimize
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from experiments.benchmarks.timing import Case, Contest, Peer, Timed, timed
from experiments.curve_reference import (
    STEP,
    TENORS,
    THREE_FACTORS,
    YEARS,
    convexity,
    shock_covariance,
    simulated_history,
    yield_loadings,
)
from jaxrisk.analyses.calibration.curve_likelihood import CurveLikelihood
from jaxrisk.core.vasicek.curve_coordinates import STARTS, Anchors, starting_points
from jaxrisk.core.vasicek.curve_filter import Panel

MONTHS = 360
REFITS = 200
_PEERS_REFITS = 20
_ANCHORS = Anchors.of(3, len(YEARS)).tenor
_PAIRS = np.tril_indices(3, -1)
_PERCENT = 100
"""The steady state is recognised by an absolute tolerance, which suits yields in percent."""
_SAME_LIKELIHOOD = 0.01


def drawn_yields(months: int, seed: int) -> np.ndarray:
    return simulated_history(THREE_FACTORS, months, seed)[list(TENORS)].to_numpy()


def statsmodels_fit(yields: np.ndarray, start: np.ndarray, root: np.ndarray) -> float:
    """The greatest log likelihood. The search is in multiples of `root`'s columns, and ends once it gains nothing."""
    model = KalmanFilter(len(YEARS), 3, selection=np.eye(3))
    model.bind(np.ascontiguousarray(_PERCENT * yields))
    model.filter_univariate = True

    def loss(steps: np.ndarray) -> float:
        speeds, log_deviations, slopes, means, drift, noise = np.split(start + root @ steps, [3, 6, 9, 12, 13])
        a = np.cumprod([1e-4, 1.1, 1.1] * np.cosh(speeds))
        loadings = yield_loadings(a, YEARS)
        from_anchors = np.linalg.inv(loadings[_ANCHORS])
        triangle = np.eye(3)
        triangle[_PAIRS] = slopes
        shocks = from_anchors @ triangle * np.exp(log_deviations)
        covariance = shocks @ shocks.T
        intercepts = 0.005 * drift / a[0] * (1 - loadings[:, 0]) - convexity(a, covariance, YEARS)
        mean_yields = intercepts + loadings @ from_anchors @ (0.05 * means - intercepts[_ANCHORS])
        model["obs_intercept"] = _PERCENT * mean_yields
        model["design"] = loadings
        model["obs_cov"] = np.diag((_PERCENT * 1e-5 * np.cosh(noise)) ** 2)
        model["transition"] = np.diag(np.exp(-a * STEP))
        model["state_cov"] = _PERCENT**2 * shock_covariance(a, covariance, STEP)
        model.initialize_known(np.zeros(3), _PERCENT**2 * covariance / np.add.outer(a, a))
        return -model.loglike() - yields.size * np.log(_PERCENT)

    losses = [np.inf]

    def stop_if_level(intermediate_result: OptimizeResult) -> None:
        losses.append(intermediate_result.fun)
        if losses[-2] - losses[-1] < 1e-5:
            raise StopIteration

    with np.errstate(all="ignore"):
        return -minimize(
            loss, np.zeros(root.shape[1]), method="BFGS", callback=stop_if_level, options={"eps": 1e-5}
        ).fun


def check(ours: np.ndarray, theirs: np.ndarray) -> None:
    theirs = np.atleast_1d(theirs)
    np.testing.assert_allclose(np.atleast_1d(ours)[: len(theirs)], theirs, rtol=0, atol=_SAME_LIKELIHOOD)


def fit_contest(scale: int) -> Contest:
    panel = Panel(drawn_yields(MONTHS * scale, seed=0), YEARS, np.float64(STEP))
    likelihood = CurveLikelihood(panel, 3)
    starts = starting_points(panel, 3)
    root = np.eye(starts.shape[1]) / np.sqrt(len(panel.yields))

    def from_starts(count: int) -> Timed:
        return timed(lambda: np.nanmax([statsmodels_fit(panel.yields, start, root) for start in starts[:count]]))

    return Contest(
        lambda: likelihood.maximum().log_likelihood,
        [
            Peer(f"statsmodels, from the same {STARTS} starts", lambda _: from_starts(STARTS), check, 10),
            Peer("statsmodels, from one of them", lambda _: from_starts(1), check),
        ],
    )


def bootstrap_contest(scale: int) -> Contest:
    """The first call includes the fit that the refits start from, and so the compilation."""
    likelihood = CurveLikelihood(Panel(drawn_yields(MONTHS, seed=0), YEARS, np.float64(STEP)), 3)
    histories = np.array([drawn_yields(MONTHS, seed) for seed in range(1, REFITS * scale + 1)])
    fit = {}

    def ours() -> np.ndarray:
        if not fit:
            maximum, _, root = likelihood.estimate(likelihood.maximum())
            fit.update(point=maximum.point, root=root)
        refits = likelihood.refits(fit["point"], fit["root"], histories)
        assert refits.is_found.all()
        return refits.log_likelihoods

    def with_statsmodels(_: object) -> Timed:
        def some() -> np.ndarray:
            return np.array(
                [statsmodels_fit(yields, fit["point"], fit["root"]) for yields in histories[:_PEERS_REFITS]]
            )

        return timed(some, len(histories) / _PEERS_REFITS)

    return Contest(ours, [Peer(f"statsmodels, timed on {_PEERS_REFITS} of them", with_statsmodels, check, 30)])


CASES = [
    Case("Three curve factors on 30 years of monthly yields at 10 tenors", fit_contest, "months"),
    Case("200 bootstrap fits of those", bootstrap_contest, "fits"),
]
