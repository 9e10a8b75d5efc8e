"""Convex stand-ins for the limits on the number of holdings and on their least size."""

import numpy as np

from jaxrisk.core.allocation.portfolio_criteria import HOLDINGS, Criterion, Problem


def with_holdings(problem: Problem, sides: np.ndarray) -> Problem:
    """The problem once it is decided which assets are long (1), short (-1) or not held (0)."""
    lower = np.where(sides < 0, problem.lower, problem.lower.clip(min=0))
    upper = np.where(sides > 0, problem.upper, problem.upper.clip(max=0))
    return _with_stand_ins(problem, sides)._replace(lower=lower, upper=upper)


def with_any_holdings(problem: Problem) -> Problem:
    """The problem without those limits. It compiles as one with `with_holdings`."""
    on_holdings = np.array([criterion.measure in HOLDINGS for criterion in problem.criteria])
    relaxed = _with_stand_ins(problem, np.ones(len(problem.lower)))
    return relaxed._replace(bounds=np.where(on_holdings, np.inf, problem.bounds), sought=problem.sought & ~on_holdings)


def _with_stand_ins(problem: Problem, sides: np.ndarray) -> Problem:
    held = np.abs(sides)
    # The count is now a constant. It is a half less, so that its limit leaves the interior-point method some room.
    count = Criterion("return", np.zeros((1, len(sides))), benchmark=np.float64(held.sum() - 0.5))
    # The smallest holding is an ES whose tail any one of them can fill. If there is none, each is as large as need be.
    if held.any():
        smallest = Criterion("es", np.diag(sides), held, np.float64(0), 1 - 0.5 / held.sum())
    else:
        smallest = Criterion("es", np.diag(sides), 1 - held, np.float64(-1e3), np.float64(0.5))
    stand_ins = {"holdings": count, "least_holding": smallest}
    measures = [criterion.measure for criterion in problem.criteria]
    return problem.with_criteria({n: stand_ins[measure] for n, measure in enumerate(measures) if measure in HOLDINGS})
