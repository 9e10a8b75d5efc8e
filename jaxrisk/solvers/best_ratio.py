"""The greatest ratio of a mean to a risk, as a sequence of convex problems.

Each minimises the risk less a price times the mean. The ratio is greatest at the price where the frontier's tangent
passes through the origin: that is, where price * mean = power * risk, with a power of 2 for a squared risk.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxrisk.core.allocation.convex_optimum import FAILED, OPTIMAL, ConvexOptimum
from jaxrisk.core.allocation.portfolio_criteria import SQUARED, Problem
from jaxrisk.errors import InputError
from jaxrisk.solvers.scale_free_ratio import solve_scale_free
from jaxrisk.solvers.solution import typical_size
from jaxrisk.solvers.trade_variables import Solver

_MOST_STEPS = 60
_TOLERANCE = 2e-8
_NEGLIGIBLE = 1e-6
"""A mean or a risk below this share of a typical return counts as none."""


class NoGainError(InputError):
    """No portfolio has a positive mean, and so none has a positive ratio."""


class _Point(NamedTuple):
    mean: float
    risk: float
    power: int
    typical_return: float

    @property
    def root(self) -> float:
        return max(self.risk, 0) ** (1 / self.power)

    @property
    def gains(self) -> bool:
        return self.mean > _NEGLIGIBLE * self.typical_return

    @property
    def is_risky(self) -> bool:
        return self.root > _NEGLIGIBLE * self.typical_return

    @property
    def price(self) -> float:
        """The slope of the line from the origin."""
        return self.power * self.risk / self.mean


class _Trial(NamedTuple):
    price: float
    miss: float
    """price * mean - power * risk, which is positive if the price is too high."""


def solve_ratio(problem: Problem, solve: Solver, hint: np.ndarray | None) -> ConvexOptimum:
    """Its objective, gap and shadow prices are those of the ratio. Raises if there is no greatest positive ratio."""
    reward = problem.reward
    assert reward is not None
    plain = problem._replace(reward=None)
    if problem.sought.any():
        return solve(plain, hint)
    optimum = solve_scale_free(problem, solve)
    return _by_prices(plain, reward, solve, hint) if optimum is None else optimum


def _by_prices(plain: Problem, reward: int, solve: Solver, hint: np.ndarray | None) -> ConvexOptimum:
    risk = plain.criteria[plain.objective]
    if risk.measure == "volatility":
        plain = plain.with_criteria({int(plain.objective): replace(risk, measure="variance")})
    is_reward = (np.arange(len(plain.criteria)) == reward).astype(float)

    power = 2 if plain.criteria[plain.objective].measure in SQUARED else 1
    typical_return = typical_size(plain.criteria[plain.objective], plain.even_weights) ** (1 / power)

    def point_at(weights: np.ndarray) -> _Point:
        mean, value = (float(plain.criteria[n].value(weights)) for n in (reward, plain.objective))
        return _Point(mean, value, power, typical_return)

    point = point_at(plain.even_weights if hint is None else hint)
    trials: list[_Trial] = []
    is_usable = point.gains and point.is_risky
    for _ in range(_MOST_STEPS):
        if not is_usable:
            optimum = solve(plain._replace(objective=np.int32(reward), blend=0 * is_reward), hint)
            if optimum.status != OPTIMAL:
                return optimum
            point = point_at(optimum.weights)
            _refuse_without_gain(point)
            _refuse_without_risk(point)
        price = _next_price(point, trials)
        optimum = solve(plain._replace(blend=price * is_reward), hint)
        if optimum.status != OPTIMAL:
            return optimum
        hint = optimum.weights
        point = point_at(optimum.weights)
        is_usable = point.gains
        if not is_usable:
            trials.append(_Trial(price, -abs(price * point.mean - point.power * point.risk)))
            continue
        _refuse_without_risk(point)
        trials.append(_Trial(price, price * point.mean - point.power * point.risk))
        if abs(trials[-1].miss) <= _TOLERANCE * point.risk + optimum.gap:
            return _in_units_of_ratio(optimum, point, trials[-1])
    return optimum._replace(status=FAILED)


def _next_price(point: _Point, trials: list[_Trial]) -> float:
    """Dinkelbach's step. For a squared risk that is slow, but the miss is nearly linear in the price."""
    if point.power == 1 or len(trials) < 2:
        return point.price
    too_low = max((trial.price for trial in trials if trial.miss < 0), default=0.0)
    too_high = min((trial.price for trial in trials if trial.miss > 0), default=np.inf)
    before, last = trials[-2:]
    if last.miss != before.miss:
        secant = last.price - last.miss * (last.price - before.price) / (last.miss - before.miss)
        secant = max(secant, last.price / 4)  # with cash at the risk-free rate, it would aim at holding only that
        if too_low < secant < too_high:
            return secant
    return (too_low + too_high) / 2 if np.isfinite(too_high) else max(point.price, 2 * too_low)


def _in_units_of_ratio(optimum: ConvexOptimum, point: _Point, trial: _Trial) -> ConvexOptimum:
    slope = 1 / (trial.price * point.root)
    return optimum._replace(
        objective=point.mean / point.root,
        gap=slope * (optimum.gap + abs(trial.miss)),
        shadow_prices=slope * optimum.shadow_prices,
        budget_price=slope * optimum.budget_price,
        bound_prices=slope * optimum.bound_prices,
    )


def _refuse_without_gain(point: _Point) -> None:
    if not point.gains:
        raise NoGainError(
            "There is no best ratio: no portfolio within the limits is expected to earn more than risk_free, or than "
            f"the reference. At best the excess is {point.mean:z.3g}. Give risk_free over one scenario's horizon, "
            "and not over a year, or minimise the risk."
        )


def _refuse_without_risk(point: _Point) -> None:
    if not point.is_risky:
        raise InputError(
            "There is no best ratio: on these scenarios, some portfolio gains without any risk. Leave a riskless "
            "asset out and give its return as risk_free, or use more scenarios."
        )
