"""The search against the integer optimum, on small random problems: python -m experiments.chance_problems [COUNT]"""

import sys

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem
from jaxrisk.solvers.local_search import local_solution

SHAPES = [(100, 6), (60, 10), (150, 4)]


def random_problem(seed: int, shape: tuple[int, int]) -> Problem:
    """The greatest mean return under two shortfall probabilities, which a cautious portfolio meets."""
    rng = np.random.default_rng(seed)
    count, assets = shape
    volatility = np.sort(rng.uniform(0.03, 0.3, assets))
    shocks = rng.standard_t(5, (2, count, 1)) * rng.uniform(0, 0.9, assets) + rng.standard_t(5, (2, count, assets))
    sets = (0.02 + 0.3 * volatility + 0.6 * volatility * shocks).clip(-0.95)
    chances = rng.dirichlet(np.full(count, 5.0)) if seed % 4 == 0 else np.full(count, 1 / count)
    cautious = volatility**-2 / (volatility**-2).sum()
    criteria = [Criterion("return", sets[0], chances).reduced()]
    bounds = [np.inf]
    for returns in sets:
        level = rng.choice([0.05, 0.1, 0.15])
        benchmark = np.quantile(returns @ cautious, level, weights=chances, method="inverted_cdf") - 0.001
        criteria.append(Criterion("lpm0", returns, chances, benchmark))
        bounds.append(level)
    if seed % 2 == 0:  # half of the problems have one limit only
        bounds[-1] = np.inf
    return Problem(tuple(criteria), 0, np.array(bounds), np.zeros(3, bool), np.zeros(assets), np.ones(assets), 1.0)


def integer_optimum(problem: Problem) -> float:
    """The textbook programme, with one binary for each scenario that may fall short."""
    limits = [(limit, bound) for limit, bound in zip(problem.criteria, problem.bounds, strict=True) if bound < np.inf]
    count, assets = problem.criteria[1].returns.shape
    binaries = len(limits) * count
    constraints = [LinearConstraint(np.r_[np.ones(assets), np.zeros(binaries)], 1, 1)]
    for n, (limit, bound) in enumerate(limits):
        binary_of_scenario = np.eye(count, binaries, n * count)
        deepest = (limit.benchmark - limit.returns.min(axis=1)).clip(0)
        topped_up_returns = np.c_[limit.returns, deepest[:, None] * binary_of_scenario]
        scenarios_short = np.r_[np.zeros(assets), count * limit.probabilities @ binary_of_scenario]
        constraints.append(LinearConstraint(topped_up_returns, lb=limit.benchmark))
        constraints.append(LinearConstraint(scenarios_short, ub=count * bound))
    cost = np.r_[-100 * problem.criteria[0].returns[0], np.zeros(binaries)]
    is_binary = np.arange(assets + binaries) >= assets
    options = {"mip_rel_gap": 1e-7}
    result = milp(cost, integrality=is_binary, bounds=Bounds(0, 1), constraints=constraints, options=options)
    return -result.fun / 100


def loss(problem: Problem) -> float:
    """The share of the optimal expected return that the search leaves; 1 if its solution breaks a limit."""
    weights = local_solution(problem).weights
    for limit, bound in zip(problem.criteria[1:], problem.bounds[1:], strict=True):
        if limit.probabilities[limit.returns @ weights < limit.benchmark].sum() > bound + 1e-12:
            return 1.0
    return 1 - problem.criteria[0].returns[0] @ weights / integer_optimum(problem)


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 300
    problems = (random_problem(seed, SHAPES[seed % len(SHAPES)]) for seed in range(count))
    losses = np.array([loss(problem) for problem in problems])
    at_optimum = np.mean(losses < 1e-5)
    near_optimum = np.mean(losses < 0.005)
    print(f"{count} problems: {at_optimum:.1%} at the optimum, and {near_optimum:.1%} within 0.5%")
    print(f"The worst is {losses.max():.2%} short (seed {losses.argmax()})")


if __name__ == "__main__":
    main()
