"""The search against the integer optimum, on small random problems: python -m experiments.chance_problems [COUNT]"""

import sys

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem
from jaxrisk.solvers.local_search import local_answer

SHAPES = [(100, 6), (60, 10), (150, 4)]


def random_problem(seed: int, shape: tuple[int, int]) -> Problem:
    """The greatest mean return under two shortfall probabilities, which a cautious portfolio meets."""
    rng, (count, assets) = np.random.default_rng(seed), shape
    volatility = np.sort(rng.uniform(0.03, 0.3, assets))
    shocks = rng.standard_t(5, (2, count, 1)) * rng.uniform(0, 0.9, assets) + rng.standard_t(5, (2, count, assets))
    sets = (0.02 + 0.3 * volatility + 0.6 * volatility * shocks).clip(-0.95)
    chances = rng.dirichlet(np.full(count, 5.0)) if seed % 4 == 0 else np.full(count, 1 / count)
    cautious, criteria, bounds = volatility**-2 / (volatility**-2).sum(), [], []
    for returns in sets:
        level = rng.choice([0.05, 0.1, 0.15])
        benchmark = np.quantile(returns @ cautious, level, weights=chances, method="inverted_cdf") - 0.001
        criteria.append(Criterion("lpm0", returns, chances, benchmark))
        bounds.append(level)
    bounds[1] = bounds[1] if seed % 2 else np.inf
    aim = Criterion("return", sets[0], chances).reduced()
    return Problem(
        (aim, *criteria), 0, np.array([np.inf, *bounds]), np.zeros(3, bool), np.zeros(assets), np.ones(assets), 1.0
    )


def integer_optimum(problem: Problem) -> float:
    """The textbook programme, with one binary for each scenario that may fall short."""
    limits = [(each, bound) for each, bound in zip(problem.criteria, problem.bounds, strict=True) if bound < np.inf]
    (count, assets), extra = limits[0][0].returns.shape, len(limits) * len(limits[0][0].returns)
    constraints = [LinearConstraint(np.r_[np.ones(assets), np.zeros(extra)], 1, 1)]
    for n, (limit, bound) in enumerate(limits):
        own = np.eye(count, extra, n * count)
        deepest = (limit.benchmark - limit.returns.min(axis=1)).clip(0)
        constraints.append(LinearConstraint(np.c_[limit.returns, deepest[:, None] * own], limit.benchmark))
        constraints.append(
            LinearConstraint(np.r_[np.zeros(assets), count * limit.probabilities @ own], ub=count * bound)
        )
    cost = np.r_[-100 * problem.criteria[0].returns[0], np.zeros(extra)]
    whole = np.arange(assets + extra) >= assets
    return (
        -milp(cost, integrality=whole, bounds=Bounds(0, 1), constraints=constraints, options={"mip_rel_gap": 1e-7}).fun
        / 100
    )


def loss(problem: Problem) -> float:
    """The share of the optimal expected return that the search leaves; 1 if its answer breaks a limit."""
    weights = local_answer(problem).weights
    for limit, bound in zip(problem.criteria[1:], problem.bounds[1:], strict=True):
        if limit.probabilities[limit.returns @ weights < limit.benchmark].sum() > bound + 1e-12:
            return 1.0
    return 1 - problem.criteria[0].returns[0] @ weights / integer_optimum(problem)


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 300
    losses = np.array([loss(random_problem(seed, SHAPES[seed % len(SHAPES)])) for seed in range(count)])
    print(
        f"{count} problems: {np.mean(losses < 1e-5):.1%} at the optimum, and {np.mean(losses < 0.005):.1%} within 0.5%"
    )
    print(f"The worst is {losses.max():.2%} short (seed {losses.argmax()})")


if __name__ == "__main__":
    main()
