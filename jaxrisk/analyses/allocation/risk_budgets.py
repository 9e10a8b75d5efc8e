"""Risk parity within a mandate. The budgets leave one portfolio, so limits can only be checked."""

from typing import Any

import numpy as np

from jaxrisk.analyses.allocation.mandate import refuse_unknown_assets
from jaxrisk.analyses.allocation.problem_formulation import Formulation
from jaxrisk.core.allocation.portfolio_criteria import Problem
from jaxrisk.errors import InputError, listing
from jaxrisk.solvers.risk_parity import parity_weights
from jaxrisk.solvers.solution import INFEASIBLE, OPTIMAL, Solution, breaches

_WEIGHT_ROUNDING = 1e-9


def budget_shares(formulation: Formulation) -> np.ndarray:
    """(assets,): each one's share of the risk. They sum to 1."""
    assets = formulation.assets
    given = formulation.mandate.risk_budgets
    if given is None:
        return np.full(len(assets), 1 / len(assets))
    refuse_unknown_assets(given, assets, f"{formulation.place}, risk_budgets")
    missing = [name for name in assets if name not in given]
    if missing:
        raise InputError(
            f"{formulation.place}: risk_budgets has no budget for {listing(missing)}. "
            "Add one, or leave the asset out with assets = [...]."
        )
    budgets = np.array([given[name] for name in assets])
    return budgets / budgets.sum()


def parity_solution(formulation: Formulation, problem: Problem) -> Solution:
    """Nothing is optimised, so it has no gap and no shadow prices."""
    weights = problem.budget * parity_weights(problem.criteria[0], budget_shares(formulation))
    status = INFEASIBLE if broken_limits(formulation, problem, weights) else OPTIMAL
    return Solution(weights, status, np.nan, np.zeros(len(problem.criteria)), np.zeros((2, len(weights))), np.nan)


def broken_limits(formulation: Formulation, problem: Problem, weights: np.ndarray) -> list[dict[str, Any]]:
    """Each with its `limit`, its `bound`, the `value` at these weights, and its `sign`: 1 for a cap, -1 for a floor."""
    values = problem.values(weights)
    is_broken = breaches(problem, weights, values) > 0
    broken = []
    for name in formulation.limit_names:
        rows = formulation.mask([name])
        if is_broken[rows].any():
            row = formulation.row(name)
            value = row.sign * values[rows].max()
            broken.append({"limit": name, "bound": row.stated_bound, "value": value, "sign": row.sign})
    for side, sign, bounds in (("min", -1, problem.lower), ("max", 1, problem.upper)):
        for n in np.flatnonzero(sign * (weights - bounds) > _WEIGHT_ROUNDING):
            name = f"{side} weight of {formulation.assets[n]}"
            broken.append({"limit": name, "bound": float(bounds[n]), "value": weights[n], "sign": sign})
    return broken
