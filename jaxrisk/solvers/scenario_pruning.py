"""ES depends on its tail alone, so a large problem is solved on the scenarios that are near it.

Leaving scenarios out can only lower an ES. If none of those left out reaches the tail at the answer, that answer
is therefore the optimum of the whole problem, with the same gap and shadow prices.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jaxrisk.core.allocation.convex_optimum import FAILED, UNBOUNDED, Solution
from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem

_FEWEST_CELLS, _ROUNDS = 400_000, 8


def solve_pruned(problem: Problem, solve: Callable[[Problem], Solution], hint: np.ndarray | None) -> Solution:
    """`solve(problem)`, sooner. `hint` are weights near the optimum."""
    sizes = {n: size for n, each in enumerate(problem.criteria) if (size := _rows_needed(each))}
    if not sizes:
        return solve(problem)

    def attempt(parts: dict[int, Criterion]) -> Solution:
        return solve(problem._replace(criteria=tuple(parts.get(n, each) for n, each in enumerate(problem.criteria))))

    if hint is None:
        hint = attempt({n: _sample(problem.criteria[n], size) for n, size in sizes.items()}).weights
    # A scenario's best rank among the losses at any weights so far, so that none leaves and comes back in turn.
    ranks = {n: _ranks(problem.criteria[n], hint) for n in sizes}
    for _ in range(_ROUNDS):
        rows = {n: np.sort(np.argpartition(ranks[n], size)[:size]) for n, size in sizes.items()}
        parts = {n: _only(problem.criteria[n], each) for n, each in rows.items()}
        if any(each.confidence < 0.2 for each in parts.values()) or (solution := attempt(parts)).status in (
            FAILED,
            UNBOUNDED,
        ):
            break
        now = {n: _ranks(problem.criteria[n], solution.weights) for n in sizes}
        used = [n for n in sizes if n == problem.objective or np.isfinite(problem.bounds[n])]
        if all(np.delete(now[n], rows[n]).min() >= 1 - problem.criteria[n].confidence for n in used):
            return solution
        ranks = {n: np.minimum(ranks[n], now[n]) for n in sizes}
    return solve(problem)


def _rows_needed(criterion: Criterion) -> int:
    """Zero where pruning does not apply, or would not pay."""
    count, assets = criterion.returns.shape
    size = int(3 * (1 - criterion.confidence) * count) + 10 * assets
    return size if criterion.measure == "es" and criterion.returns.size > _FEWEST_CELLS and size < count / 2.5 else 0


def _ranks(criterion: Criterion, weights: np.ndarray) -> np.ndarray:
    """For each scenario, the probability of the worse ones. An impossible scenario comes last."""
    chances, order = criterion.chances(), np.argsort(criterion.excess(weights))
    ranks = np.empty(len(order))
    ranks[order] = np.cumsum(chances[order]) - chances[order]
    return np.where(chances > 0, ranks, 2)


def _only(criterion: Criterion, rows: np.ndarray) -> Criterion:
    """The same ES, as long as its tail lies among `rows`."""
    return replace(criterion.only(rows), confidence=1 - (1 - criterion.confidence) / criterion.chances()[rows].sum())


def _sample(criterion: Criterion, size: int) -> Criterion:
    """A rough stand-in, with a tail that is wide enough to say something about every asset."""
    rows = np.searchsorted(np.cumsum(criterion.chances()), (np.arange(size) + 0.5) / size)
    return replace(
        criterion.only(rows), probabilities=np.ones(size), confidence=np.float64(min(criterion.confidence, 0.8))
    )
