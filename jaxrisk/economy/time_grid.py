"""The times at which an outlook is simulated, in years from today."""

import numpy as np

from jaxrisk.economy.outlook_plan import Plan

_SAME_TIME = 5e-4
"""Times within so many years are one. So 0.0833 is a month, and no step is shorter than a few hours."""


def time_grid(plan: Plan) -> np.ndarray:
    """Every time that the plan names, its even steps and its rebalancing dates, in order from 0."""
    times = np.zeros(0)
    for time in _named_times(plan):
        times = _with_new_times(times, np.array([time]))
    times = _with_new_times(times, multiples(1 / plan.steps_per_year, plan.end))
    for portfolio in plan.portfolio:
        if portfolio.rebalance:
            times = _with_new_times(times, multiples(portfolio.rebalance, plan.end))
    return np.sort(times)


def multiples(period: float, end: float) -> np.ndarray:
    """The multiples of `period` up to `end`. A period that is a rounded 1/n counts as 1/n."""
    per_year = max(round(1 / period), 1)
    if abs(period * per_year - 1) < 0.01:
        period = 1 / per_year
    count = int(end / period + 1e-9)
    return period * np.arange(1, count + 1)


def nearest_point(times: np.ndarray, time: float) -> int:
    """The position of `time` on the grid."""
    return int(np.abs(times - time).argmin())


def _named_times(plan: Plan) -> list[float]:
    named = [0.0, *plan.horizons]
    for forecast in plan.forecast:
        named += [forecast.start, forecast.end]
    for crash in plan.crash:
        if crash.time and crash.time <= plan.end:
            named.append(crash.time)
    return named


def _with_new_times(times: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """`times`, followed by those `candidates` that are not yet among them."""
    distances = np.abs(np.subtract.outer(candidates, times)).min(axis=1, initial=np.inf)
    return np.append(times, candidates[distances > _SAME_TIME])
