"""Frontiers and grids: one mandate at many bounds."""

import itertools
import math

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.mandate import MOST_POINTS
from jaxrisk.analyses.allocation.problem_formulation import Formulation, check_bound
from jaxrisk.analyses.allocation.solver_choice import solve, tightest
from jaxrisk.errors import InputError, suggest
from jaxrisk.solvers.convex_solver import convex_answers
from jaxrisk.solvers.solution import Answer, unit


def grid_points(form: Formulation) -> pd.DataFrame:
    """Every combination of the bounds in the mandate's grid."""
    given = form.mandate.grid
    for name, bounds in given.items():
        if name not in form.names:
            raise InputError(
                f'{form.place}, grid: there is no limit "{name}". {suggest(name, form.names) or "Add it."}'
            )
        for bound in bounds:
            check_bound(form.row(name).criterion.measure, bound, f'{form.place}, grid of "{name}"')
    if math.prod(map(len, given.values())) > MOST_POINTS:
        raise InputError(f"{form.place}: the grid has over {MOST_POINTS:,} points. Use fewer.")
    return pd.DataFrame([*itertools.product(*given.values())] if given else [], columns=list(given))


def frontier_points(form: Formulation, answer: Answer, count: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Bounds for the limit that costs most, from its tightest to where it stops binding; and the tightest's weights."""
    problem, weights = form.problem(), answer.weights
    costs = answer.prices * np.where(np.isfinite(problem.bounds), np.abs(problem.bounds), 0)
    name = max(form.trade_offs(), key=lambda each: costs[form.mask([each])].sum())
    row, own = form.row(name), form.mask([name])
    free = solve(form, form.problem(without=[name]), (weights,), effort=0.3).weights
    loosest = row.sign * problem.values(free)[own].max()
    tight, end = tightest(form, name, weights, changed={name: row.sign * problem.values(weights)[own].max()})
    if not row.sign * (loosest - tight) > 1e-7 * unit(row.criterion, weights):
        return pd.DataFrame({name: [loosest]}), free
    return pd.DataFrame({name: np.sort(np.linspace(tight, loosest, count))}), end.weights


def sweep(form: Formulation, points: pd.DataFrame, hints: tuple[np.ndarray, ...]) -> pd.DataFrame:
    """A row for each point, with the columns `bound` (by limit), `objective`, `status` and `weight` (by asset)."""
    problems = [form.problem(dict(point)) for _, point in points.iterrows()]
    if problems and problems[0].is_convex:
        answers = convex_answers(problems[0], np.array([each.bounds for each in problems]))
    else:
        answers = []
        for problem in problems:
            answers.append(solve(form, problem, (*(each.weights for each in answers[-1:]), *hints), effort=0.3))
    weights = np.array([each.weights if each.found else np.nan * each.weights for each in answers]).reshape(
        -1, len(form.assets)
    )
    parts = {
        "bound": points,
        "objective": pd.DataFrame({"": [form.rows[0].criterion.value(each) for each in weights]}, dtype=float),
        "status": pd.DataFrame({"": [each.status for each in answers]}, dtype=str),
        "weight": pd.DataFrame(weights, columns=form.assets),
    }
    return pd.concat(parts, axis=1).rename_axis("point")
