"""The best ratio of a long-only portfolio without any other limit, in one convex problem.

Such a ratio does not depend on the weights' sum. So the weights of least risk for any fixed mean are the best ones,
once they are scaled to the budget (Charnes and Cooper).
"""

import numpy as np

from jaxrisk.core.allocation.convex_optimum import OPTIMAL, ConvexOptimum
from jaxrisk.core.allocation.portfolio_criteria import SQUARED, Criterion, Problem
from jaxrisk.solvers.solution import typical_size
from jaxrisk.solvers.trade_variables import Solver


def solve_scale_free(problem: Problem, solve: Solver) -> ConvexOptimum | None:
    """As `solve_ratio`; or None where this way does not lead there."""
    reward = problem.reward
    assert reward is not None
    risk = problem.criteria[problem.objective]
    mean = problem.criteria[reward]
    is_long_only = not problem.lower.any() and problem.budget > 0 and (problem.upper >= problem.budget).all()
    is_homogeneous = mean.is_linear and risk.measure not in SQUARED and not np.any(risk.benchmark)
    if not (is_long_only and is_homogeneous and np.isinf(problem.bounds).all()):
        return None
    excess = mean.returns[0] - mean.benchmark / problem.budget
    if not excess.max() > 0:
        return None

    bounds = problem.bounds.copy()
    bounds[reward] = -problem.budget * excess[excess > 0].mean()
    with_floor = problem.with_criteria({reward: Criterion("return", excess[None])})._replace(bounds=bounds, reward=None)
    unscaled = with_floor._replace(budget=np.float64(np.nan), upper=np.full(len(excess), np.inf))
    optimum = solve(unscaled, problem.even_weights)
    if optimum.status != OPTIMAL or not optimum.objective > 1e-4 * typical_size(risk, optimum.weights):
        return None
    weights = optimum.weights * problem.budget / optimum.weights.sum()
    least_risk = risk.value(weights)
    ratio = mean.value(weights) / least_risk
    return optimum._replace(
        weights=weights,
        objective=ratio,
        gap=ratio * optimum.gap / optimum.objective,
        shadow_prices=np.zeros(len(bounds)),
        budget_price=mean.benchmark / problem.budget / least_risk,
        bound_prices=ratio / least_risk * optimum.bound_prices,
    )
