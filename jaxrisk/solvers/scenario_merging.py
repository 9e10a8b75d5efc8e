"""The least ES or shortfall of many scenarios under linear limits, solved on the few that are near the kink.

As long as a scenario stays on its side of the kink, its part is linear in the weights, or at order 2 a parabola. So
all the others merge into a few made-up scenarios. If none of them has changed sides at the solution, that solution
is the optimum of the full problem, with the same gap and shadow prices.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jaxrisk.core.allocation.convex_optimum import OPTIMAL, ConvexOptimum
from jaxrisk.core.allocation.matrix_roots import root_rows
from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem
from jaxrisk.solvers.kinks import Kink, kink_at
from jaxrisk.solvers.smoothed_newton import kink_near_optimum

_FEWEST_CELLS = 400_000
_MOST_ROUNDS = 4
_ROWS_AT_ONCE = 512


def solve_merged(
    problem: Problem, solve: Callable[[Problem], ConvexOptimum], hint: np.ndarray | None
) -> ConvexOptimum | None:
    """Gives `solve(problem)`, but sooner; or None where this way does not lead there. `hint` are weights near it."""
    if not _is_worth_merging(problem):
        return None
    index = int(problem.objective)
    criterion = problem.criteria[index]
    size = _scenarios_to_keep(criterion)
    start = problem.even_weights if hint is None else hint
    is_in_use = not problem.sought.any()  # or else any stand-in will do
    kink = kink_near_optimum(problem, start, size) if is_in_use else kink_at(criterion, start)
    if kink is None:
        return None

    is_possible = criterion.chances() > 0
    priority = np.where(is_possible, np.abs(kink.distance), np.inf)
    for _ in range(_MOST_ROUNDS):
        kept = np.sort(np.argpartition(priority, size)[:size])
        optimum = solve(problem.with_criteria({index: _merged(criterion, kink, kept)}))
        if optimum.status != OPTIMAL:
            break
        distance = kink_at(criterion, optimum.weights).distance
        crossed = is_possible & np.where(kink.distance < 0, distance >= 0, distance <= 0)
        crossed[kept] = False
        if not (is_in_use and crossed.any()):
            return optimum
        priority[crossed] = 0
    return None


def _is_worth_merging(problem: Problem) -> bool:
    objective = problem.criteria[problem.objective]
    has_kink = objective.measure in ("es", "lpm1", "lpm2")
    if not has_kink or objective.log_years is not None or objective.returns.size <= _FEWEST_CELLS:
        return False
    limits = [criterion for n, criterion in enumerate(problem.criteria) if n != problem.objective]
    are_linear = all(limit.is_linear and len(limit.returns) == 1 for limit in limits)
    is_unlimited = np.isinf(problem.bounds[problem.objective])
    return are_linear and is_unlimited and _scenarios_to_keep(objective) < len(objective.returns) / 4


def _scenarios_to_keep(criterion: Criterion) -> int:
    return 200 + 4 * criterion.returns.shape[1]


def _merged(criterion: Criterion, kink: Kink, kept: np.ndarray) -> Criterion:
    """The same values, as long as all scenarios but those `kept` stay on their side of the kink.

    Those that do not fall short are left out. The interior-point method is fastest if the rest are about as likely.
    """
    chances = criterion.chances()
    short = chances * (kink.distance < 0)
    short[kept] = 0
    rows = _with_benchmark(criterion, kept)
    if criterion.measure == "es":
        masses = np.append(chances[kept], short.sum())
        rows = np.vstack([rows, _sum(criterion, short) / (short.sum() or 1)])
        confidence = 1 - (1 - criterion.confidence) / masses.sum()
        return Criterion("es", rows[:, :-1], masses, rows[:, -1], confidence)

    # A moment is homogeneous, so a scenario's probability can go into its returns.
    if criterion.measure == "lpm1":
        rows = np.vstack([chances[kept, None] * rows, _sum(criterion, short)])
        rows *= len(rows)
    else:
        roots = root_rows(_second_moments(criterion, short))
        rows = np.vstack([np.sqrt(chances[kept, None]) * rows, roots, -roots])  # of two opposite rows, one falls short
        rows *= np.sqrt(len(rows))
    return replace(criterion, returns=rows[:, :-1], probabilities=None, benchmark=rows[:, -1])


def _with_benchmark(criterion: Criterion, scenarios: np.ndarray) -> np.ndarray:
    """(scenarios, assets + 1): the returns, followed by the benchmark."""
    benchmark = np.broadcast_to(criterion.benchmark, len(criterion.returns))
    return np.column_stack([criterion.returns[scenarios], benchmark[scenarios]])


def _sum(criterion: Criterion, chances: np.ndarray) -> np.ndarray:
    """(assets + 1,): the sum of the returns and of the benchmark under `chances`."""
    return np.append(chances @ criterion.returns, (chances * criterion.benchmark).sum())


def _second_moments(criterion: Criterion, chances: np.ndarray) -> np.ndarray:
    """(assets + 1, assets + 1): the sum of their products under `chances`, in blocks that stay in cache."""
    width = criterion.returns.shape[1] + 1
    moments = np.zeros((width, width))
    possible = np.flatnonzero(chances > 0)
    for first in range(0, len(possible), _ROWS_AT_ONCE):
        scenarios = possible[first : first + _ROWS_AT_ONCE]
        block = _with_benchmark(criterion, scenarios)
        block *= np.sqrt(chances[scenarios])[:, None]
        moments += block.T @ block
    return moments
