"""Random convex problems, solved by jaxrisk and by Clarabel or HiGHS: python -m experiments.convex_problems [COUNT]"""

import sys
import warnings
from typing import NamedTuple

import cvxpy as cp
import jax
import numpy as np

from jaxrisk.core.allocation.convex_optimum import Criterion, Problem, solve_convex
from jaxrisk.core.numerics.jit_cache import jit_recent

_solve = jit_recent(solve_convex)
SCENARIOS, ASSETS = 120, 10
MEASURES = [
    ("es", False),
    ("lpm1", False),
    ("lpm2", False),
    ("return", False),
    ("return", True),
    ("lpm1", True),
    ("lpm2", True),
]
"""Each with whether it is of the log return."""
FLAWS = [
    "none",
    "ties",
    "duplicates",
    "riskless",
    "tiny",
    "huge",
    "mixed scales",
    "few scenarios",
    "decaying",
    "pinned",
    "tight",
    "lottery",
]


class Case(NamedTuple):
    flaw: str
    problem: Problem


def random_case(seed: int) -> Case:
    """Every case has the same shapes, so that they share a compilation."""
    rng, flaw = np.random.default_rng(seed), FLAWS[seed % len(FLAWS)]
    scale = {"tiny": 1e-5, "huge": 1e6}.get(flaw, 1.0)
    common = rng.standard_t(4, (2, SCENARIOS, 1)) * rng.normal(0.5, 0.5, ASSETS)
    sets = (common + rng.standard_t(3, (2, SCENARIOS, ASSETS))) * rng.uniform(0.01, 0.06, ASSETS)
    sets = np.clip(sets + rng.normal(0.01, 0.01, ASSETS), -0.3, 1)
    chances = rng.dirichlet(np.ones(SCENARIOS)) if rng.random() < 0.5 else np.ones(SCENARIOS)
    lower, upper = np.full(ASSETS, rng.choice([0.0, 0, -0.1])), np.full(ASSETS, rng.choice([0.25, 1, np.inf]))
    if flaw == "ties":
        sets = np.round(sets[:, rng.integers(30, size=SCENARIOS)] * 25) / 25
    elif flaw == "duplicates":
        sets[..., 5:] = sets[..., [0, 0, 1, 2, 3]]
    elif flaw == "riskless":
        sets[..., :2] = rng.choice([0, 0.002], 2)
    elif flaw == "mixed scales":
        sets *= 10.0 ** rng.uniform(-3, 0, ASSETS)
    elif flaw == "lottery":  # not under logarithms, which the reference cannot follow so far
        wild = sets.copy()
        wild[..., 0] = np.where(rng.random((2, SCENARIOS)) < 0.03, 10 ** rng.uniform(2, 5), -1)
    elif flaw == "few scenarios":
        chances[rng.integers(1, 8) :] = 0
    elif flaw == "decaying":
        chances = 0.8 ** np.arange(SCENARIOS)
    elif flaw == "pinned":
        lower[:3] = upper[:3] = 0.1
        upper[3:] = rng.choice([0.1, 1])
    inside = 0.1 + (flaw != "pinned") * 0.1 * (rng.dirichlet(np.ones(ASSETS)) - 0.1)

    def criterion(measure: str, log: bool) -> Criterion:
        size = 1 if log else scale
        benchmark = rng.choice([0.0, 0.01]) * size * measure.startswith("lpm")
        confidence, years = rng.choice([0.5, 0.9, 0.95, 0.999]), 2.0 if log else None
        return Criterion(
            measure,
            (wild if flaw == "lottery" and not log else sets)[rng.integers(2)] * size,
            chances,
            benchmark,
            confidence,
            years,
        )

    criteria, objective = tuple(criterion(*each) for each in MEASURES), seed % len(MEASURES)
    values = np.array([each.sign * each.value(inside) for each in criteria])
    bounds = values + np.abs(values) * rng.uniform(0.01, 0.5, len(values)) * (flaw != "tight")
    bounds = np.where(rng.random(len(values)) < rng.choice([0, 0.3, 0.6]), bounds, np.inf)
    return Case(flaw, Problem(criteria, objective, bounds, np.zeros(len(values), bool), lower, upper, 1.0))


def _expression(criterion: Criterion, weights: cp.Variable, near: np.ndarray) -> tuple[cp.Expression, float]:
    """To be made small, and of order one; with the unit that it is in. A logarithm is its parabola at `near`."""
    live = criterion.probabilities > 0
    returns, chances = criterion.returns[live], criterion.probabilities[live] / criterion.probabilities.sum()
    unit = float(np.median(np.abs(returns).max(axis=0))) / 10 or 1.0
    if criterion.log_years is None:
        loss = criterion.benchmark / unit - returns / unit @ weights
    else:
        growth, size = 1 + returns @ near, criterion.log_years * unit
        change = returns / growth[:, None] @ (weights - near)
        loss = criterion.benchmark / unit - (np.log(growth) + change) / size + cp.square(change / np.sqrt(2 * size))
    if criterion.measure == "es":
        threshold = cp.Variable()
        return threshold + chances @ cp.pos(loss - threshold) / (1 - criterion.confidence), unit
    if criterion.measure == "lpm2":
        return cp.sum_squares(cp.multiply(np.sqrt(chances), cp.pos(loss))), unit**2
    return chances @ (loss if criterion.measure == "return" else cp.pos(loss)), unit


def reference(given: Problem) -> tuple[float, float]:
    """The optimum by HiGHS for a linear programme and else by Clarabel, and the size of a typical objective.

    Clarabel's exponential cones stop at about 1e-5 on unlikely scenarios. So logarithms are parabolas, which are
    drawn again at each answer until it stays put.
    """
    weights, objective = cp.Variable(ASSETS), given.criteria[given.objective]
    limits = [(each, bound) for each, bound in zip(given.criteria, given.bounds, strict=True) if np.isfinite(bound)]
    used = [objective, *(each for each, _ in limits)]
    has_log, near, size = any(each.log_years for each in used), np.full(ASSETS, 0.1), 1.0
    for _ in range(6 if has_log else 2):
        constraints = [cp.sum(weights) == 1, weights >= given.lower, weights <= np.minimum(given.upper, 10)]
        for limit, bound in limits:
            expression, unit = _expression(limit, weights, near)
            constraints.append(expression <= bound / unit)
        expression, unit = _expression(objective, weights, near)
        problem = cp.Problem(cp.Minimize(expression / size), constraints)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if has_log or any(each.measure == "lpm2" for each in used):
                try:
                    problem.solve(cp.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-11, tol_feas=1e-11, max_iter=500)
                except cp.SolverError:
                    problem = cp.Problem(problem.objective, constraints)
                    problem.solve(cp.CLARABEL, max_step_fraction=0.7, max_iter=500)
            else:
                accuracy = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
                problem.solve(cp.SCIPY, scipy_options={"method": "highs", **accuracy})
        moved, near, size = np.abs(weights.value - near).max(), weights.value, max(abs(expression.value), 1e-3)
        if moved < 1e-3:
            break
    return objective.sign * unit * float(expression.value), unit


class Outcome(NamedTuple):
    status: int
    error: float
    """Of the objective, relative; for an optimum near zero, relative to a thousandth of a typical one."""
    breach: float
    iterations: int


def compare(problem: Problem) -> Outcome:
    with jax.enable_x64(True):
        solution = jax.device_get(_solve(problem))
    weights, (best, unit) = solution.weights, reference(problem)
    error = max(abs(each - best) for each in (problem.criteria[problem.objective].value(weights), solution.objective))
    breaches = [abs(weights.sum() - 1), *(problem.lower - weights), *(weights - problem.upper)]
    for limit, bound in zip(problem.criteria, problem.bounds, strict=True):
        size = np.abs(limit.returns).mean() ** (2 if limit.measure == "lpm2" else 1)
        breaches.append((limit.sign * limit.value(weights) - bound) / size)
    return Outcome(
        int(solution.status), error / max(abs(best), 1e-3 * unit), np.max(breaches), int(solution.iterations)
    )


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    status, error, breach, iterations = np.array([compare(random_case(seed).problem) for seed in range(count)]).T
    print(f"{count} problems, {(status == 0).sum()} solved")
    print(f"worst relative error {error.max():.1e} (seed {error.argmax()}); worst breach of a limit {breach.max():.1e}")
    print(f"iterations: median {np.median(iterations):g}, most {iterations.max():g}")


if __name__ == "__main__":
    main()
