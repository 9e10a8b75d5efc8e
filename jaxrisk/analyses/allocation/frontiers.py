"""Frontiers and grids: one mandate at many bounds."""

import itertools
import math

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.mandate import MOST_POINTS, Mandate
from jaxrisk.analyses.allocation.problem_formulation import Formulation
from jaxrisk.analyses.allocation.problem_rows import check_bound
from jaxrisk.analyses.allocation.solver_choice import solve, tightest_bound
from jaxrisk.core.allocation.portfolio_criteria import Problem
from jaxrisk.errors import InputError, suggest
from jaxrisk.solvers.convex_solver import convex_solutions
from jaxrisk.solvers.solution import Solution, typical_size

_USUAL_POINTS = 20
_USUAL_SEARCHED_POINTS = 6
_ROOM = 1e-4
"""A limit on volatility leaves one point at the tightest bound, so the sweep starts this share of its range inside."""


def grid_points(formulation: Formulation) -> pd.DataFrame:
    """Every combination of the bounds in the mandate's grid, with a column for each limit."""
    grid = formulation.mandate.grid
    place = formulation.place
    for name, bounds in grid.items():
        if name not in formulation.limit_names:
            remedy = suggest(name, formulation.limit_names) or "Add it."
            raise InputError(f'{place}, grid: there is no limit "{name}". {remedy}')
        for bound in bounds:
            check_bound(formulation.row(name).criterion.measure, bound, f'{place}, grid of "{name}"')
    if math.prod(map(len, grid.values())) > MOST_POINTS:
        raise InputError(f"{place}: the grid has over {MOST_POINTS:,} points. Use fewer.")
    combinations = list(itertools.product(*grid.values())) if grid else []
    return pd.DataFrame(combinations, columns=list(grid))


def no_frontier_notes(mandate: Mandate) -> list[str]:
    """Why the usual frontier is not drawn; empty if it is."""
    if mandate.has_parity:
        return ["Risk parity leaves one portfolio, and so no frontier."]
    if mandate.limits_holdings and mandate.frontier is None:
        return ["No frontier is drawn, as each point takes an integer programme. For one, give frontier a number."]
    return []


def efficient_frontier(formulation: Formulation, solution: Solution, *, wanted: bool) -> pd.DataFrame:
    """A table as from `sweep`. The mandate's number of points holds; without one, it is empty unless `wanted`.

    For a ratio it is the frontier of the least risk, which the best ratio's line touches.
    """
    count = formulation.mandate.frontier
    if count is None and wanted:
        count = _USUAL_POINTS if formulation.problem().is_convex else _USUAL_SEARCHED_POINTS
    if not count:
        return sweep(formulation, pd.DataFrame(), ())
    points, tightest_weights = _frontier_points(formulation, solution, count)
    return sweep(formulation, points, (tightest_weights, solution.weights), as_ratio=False)


def sweep(
    formulation: Formulation, points: pd.DataFrame, hints: tuple[np.ndarray, ...], *, as_ratio: bool = True
) -> pd.DataFrame:
    """A row for each point, with the columns `bound` (by limit), `objective`, `status` and `weight` (by asset)."""
    if points.empty:  # joining empty tables would take as long as a small solve
        columns = [("objective", ""), ("status", ""), *(("weight", asset) for asset in formulation.assets)]
        no_rows = pd.RangeIndex(0, name="point")
        return pd.DataFrame(np.empty((0, len(columns))), no_rows, pd.MultiIndex.from_tuples(columns))
    problems = [formulation.problem(dict(point)) for _, point in points.iterrows()]
    if not as_ratio:
        problems = [problem._replace(reward=None) for problem in problems]
    solutions = _solve_all(formulation, problems, hints)
    weights = np.full((len(solutions), len(formulation.assets)), np.nan)
    objectives = np.full(len(solutions), np.nan)
    for n, (problem, solution) in enumerate(zip(problems, solutions, strict=True)):
        if solution.is_feasible:
            weights[n] = solution.weights
            objectives[n] = problem.objective_sign * problem.objective_at(problem.values(solution.weights))
    parts = {
        "bound": points,
        "objective": pd.DataFrame({"": objectives}),
        "status": pd.DataFrame({"": [solution.status for solution in solutions]}, dtype=str),
        "weight": pd.DataFrame(weights, columns=formulation.assets),
    }
    return pd.concat(parts, axis=1).rename_axis("point")


def _frontier_points(formulation: Formulation, solution: Solution, count: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Bounds for the limit that costs most, from its tightest to where it stops binding; and the tightest's weights."""
    problem = formulation.problem()
    name = _costliest_limit(formulation, solution)
    row = formulation.row(name)

    def value_at_worst_horizon(weights: np.ndarray) -> float:
        return row.sign * problem.values(weights)[formulation.mask([name])].max()

    without_it = formulation.problem(without=[name])._replace(reward=None)
    unlimited = solve(formulation, without_it, (solution.weights,), effort=0.3)
    loosest = value_at_worst_horizon(unlimited.weights)
    reached = {name: value_at_worst_horizon(solution.weights)}
    tightest, at_tightest = tightest_bound(formulation, name, solution.weights, changed=reached)
    has_range = row.sign * (loosest - tightest) > 1e-7 * typical_size(row.criterion, solution.weights)
    if not has_range:
        return pd.DataFrame({name: [loosest]}), unlimited.weights
    if any(limit.criterion.measure == "volatility" for limit in formulation.rows[1:]):
        tightest += _ROOM * (loosest - tightest)
    return pd.DataFrame({name: np.sort(np.linspace(tightest, loosest, count))}), at_tightest.weights


def _costliest_limit(formulation: Formulation, solution: Solution) -> str:
    bounds = formulation.problem().bounds
    costs = solution.shadow_prices * np.where(np.isfinite(bounds), np.abs(bounds), 0)
    return max(formulation.trade_offs(), key=lambda name: costs[formulation.mask([name])].sum())


def _solve_all(formulation: Formulation, problems: list[Problem], hints: tuple[np.ndarray, ...]) -> list[Solution]:
    """The problems differ only in their bounds. Each search also starts from the weights that the last one found."""
    if problems and problems[0].is_convex:
        return convex_solutions(problems[0], np.array([problem.bounds for problem in problems]))
    solutions = []
    starts = hints
    for problem in problems:
        solution = solve(formulation, problem, starts, effort=0.3)
        solutions.append(solution)
        starts = (solution.weights, *hints)
    return solutions
