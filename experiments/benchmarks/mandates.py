"""Further objectives and limits, and the walk-forward test, beside skfolio: from a DataFrame of returns to weights."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd

import jaxrisk
from experiments.benchmarks import numpy_portfolios, scipy_portfolios
from experiments.benchmarks.allocation import ASSETS, SCENARIOS, fat_tailed
from experiments.benchmarks.timing import Case, Contest, Peer, Timed, timed

DATES = 5_000
WINDOW = 1_000
REFITS = 100
REBALANCE = 21
_TIMED_REFITS = range(5, REFITS, 10)
_TOLERANCE = 1e-5


def contest(
    problem: Callable[[Any], Callable[[Any], Any]],
    scale: int,
    scenarios: int = SCENARIOS,
    by_numpy: Callable[[np.ndarray], np.ndarray] | None = None,
) -> Contest:
    """`problem` picks one from `portfolio_agreement`. skfolio runs once where it takes long."""
    from experiments import portfolio_agreement  # it imports skfolio

    returns = fat_tailed(scenarios * scale, ASSETS)
    noise = np.random.default_rng(1).normal(0, 0.002, len(returns))
    match = problem(portfolio_agreement)(portfolio_agreement.Data(returns, returns.mean(axis=1) + noise))
    mandate = {"returns": returns} | match.mandate
    optimize = jaxrisk.optimize  # the name loads its modules, which is not to be timed

    def check(ours: np.ndarray, theirs: np.ndarray) -> None:
        np.testing.assert_allclose(match.objective(ours), match.objective(theirs), rtol=_TOLERANCE)

    is_quick = by_numpy is not None or "reference" in mandate
    peers = [Peer("skfolio", lambda _: match.theirs() if is_quick else timed(match.theirs), check, 10)]
    if by_numpy is not None:
        peers.append(Peer("NumPy", lambda _: by_numpy(returns.to_numpy()), check))
    return Contest(lambda: optimize(mandate).weights.to_numpy(), peers)


def least_volatility(scale: int) -> Contest:
    return contest(lambda each: each.MATCHES["least volatility"], scale, by_numpy=numpy_portfolios.least_volatility)


def pure_function(scale: int) -> Contest:
    """From an array, without the reading, the hash and the figures that `optimize` adds."""
    returns = fat_tailed(SCENARIOS * scale, ASSETS).to_numpy()

    def ours() -> np.ndarray:
        with jax.enable_x64(True):
            return np.asarray(jaxrisk.optimal_portfolio(jaxrisk.Criterion("volatility", returns)).weights)

    return least_volatility(scale)._replace(ours=ours)


def least_cdar(problems: Any) -> Callable[[Any], Any]:
    """With its default solver, skfolio had not finished after eight minutes. With HiGHS it takes seconds."""
    return partial(problems.least, "cdar", solver="SCIPY")


def walk_forward(measure: str, _scale: int) -> Contest:
    """The peers solve a tenth of the windows, and keep no accounts."""
    from skfolio.optimization import MeanRisk

    from experiments.portfolio_agreement import RISKS, risk

    returns = fat_tailed(WINDOW + REFITS * REBALANCE, ASSETS)
    windows = [returns[n * REBALANCE :][:WINDOW] for n in _TIMED_REFITS]
    optimize = jaxrisk.optimize  # the name loads its modules, which is not to be timed

    def ours() -> np.ndarray:
        result = optimize(returns, minimize=measure, walk_forward=WINDOW, rebalance=REBALANCE)
        return result.walk_forward.weights.to_numpy()[list(_TIMED_REFITS)]

    def refits(fit: Callable[[pd.DataFrame], np.ndarray], _ours: np.ndarray) -> Timed:
        fit(windows[0])
        return timed(lambda: [fit(window) for window in windows], REFITS / len(windows))

    def check(*both: Any) -> None:
        risks = [[risk(measure, past @ weights) for past, weights in zip(windows, each, strict=True)] for each in both]
        np.testing.assert_allclose(*risks, rtol=_TOLERANCE)

    def by_skfolio(window: pd.DataFrame) -> np.ndarray:
        return MeanRisk(risk_measure=RISKS[measure]).fit(window).weights_

    def by_scipy(window: pd.DataFrame) -> np.ndarray:
        if measure == "es":
            return scipy_portfolios.highs(window.to_numpy(), measure)
        return numpy_portfolios.least_volatility(window.to_numpy())

    peers = [
        Peer("skfolio", partial(refits, by_skfolio), check, 30),
        Peer("HiGHS" if measure == "es" else "NumPy", partial(refits, by_scipy), check),
    ]
    return Contest(ours, peers)


def _case(title: str, problem: Callable[[Any], Callable[[Any], Any]], **options: Any) -> Case:
    return Case(f"Portfolio of {title}", partial(contest, problem, **options))


CASES = [
    Case("Portfolio of least volatility", least_volatility),
    Case("Portfolio of least volatility, by `optimal_portfolio`", pure_function),
    _case("least tracking error", lambda each: each.least_tracking_error),
    _case(
        "best Sharpe ratio",
        lambda each: partial(each.best_ratio, "volatility", cap=None, free=0.0),
        by_numpy=numpy_portfolios.best_sharpe_ratio,
    ),
    _case(
        "equal shares of volatility",
        lambda each: each.MATCHES["risk parity under volatility"],
        by_numpy=numpy_portfolios.risk_parity,
    ),
    _case(f"least CDaR, {DATES:,} dates", least_cdar, scenarios=DATES),
    _case("best ratio to ES", lambda each: each.MATCHES["best ratio to es"]),
    _case("equal shares of ES", lambda each: each.MATCHES["risk parity under es"]),
    Case(f"Portfolio walk-forward, {REFITS} refits of least ES", partial(walk_forward, "es")),
    Case(f"Portfolio walk-forward, {REFITS} refits of least volatility", partial(walk_forward, "volatility")),
    _case("least ES after trading costs", lambda each: each.MATCHES["trading costs under es"]),
    _case("least ES with limited shorts", lambda each: each.MATCHES["a limit on short weights"]),
]
