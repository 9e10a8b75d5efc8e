"""Choosing a solver for a mandate, and explaining a mandate that cannot be met."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from jaxrisk.analyses.allocation.problem_formulation import Formulation
from jaxrisk.core.allocation.portfolio_criteria import Problem
from jaxrisk.errors import InfeasibleError, listing
from jaxrisk.solvers.convex_solver import convex_answer
from jaxrisk.solvers.solution import INFEASIBLE, OPTIMAL, Answer, breaches, merit, unit


def solve(form: Formulation, problem: Problem, hints: tuple[np.ndarray, ...] = (), effort: float = 1.0) -> Answer:
    if problem.is_convex:
        return convex_answer(problem)
    if form.mandate.exact:
        from jaxrisk.solvers.integer_solver import exact_answer

        return exact_answer(problem, form.mandate.time_limit, hints)
    from jaxrisk.solvers.local_search import local_answer

    return local_answer(problem, hints, effort)


def tightest(
    form: Formulation, name: str, start: np.ndarray, without: Iterable[str] = (), changed: Mapping[str, float] = {}
) -> tuple[float, Answer]:
    """The tightest bound that one limit can have beside the others, as a user would write it; NaN if none."""
    row, problem = form.row(name), form.problem(changed, without)._replace(sought=form.mask([name]))
    answer = solve(form, problem, (start,), effort=0.5)
    reached = problem.bounds[problem.sought][0] + merit(problem, answer.weights).objective
    return row.sign * reached if answer.found else np.nan, answer


def solve_or_explain(form: Formulation) -> Answer:
    """Raises with limits that conflict, of which none can be spared, and the nearest bound that each could have."""
    problem = form.problem()
    if (failed := solve(form, problem)).found:
        return failed
    conflict, proven = _conflict(form, failed)
    outside, entries, lines = [name for name in form.names if name not in conflict], [], []
    for name in conflict:
        nearest, answer = tightest(form, name, failed.weights)
        if not merit(problem, answer.weights).breach and (second := solve(form, problem, (answer.weights,))).found:
            return second  # the first search missed it
        if alone := bool(np.isnan(nearest) and outside):
            nearest, answer = tightest(form, name, failed.weights, outside)
        row = form.row(name)
        entry = {"limit": name, "bound": row.sign * row.bound}
        entries.append(
            entry | {"nearest": None if np.isnan(nearest) else _outward(nearest, row.sign), "enough": not alone}
        )
        lines.append(_line(form, entries[-1], answer))
    together = " together" * (len(conflict) > 1)
    if proven:
        head = f"No portfolio within the bounds and the budget meets {_these(conflict)}{together}."
    else:
        head = f"The search found no portfolio that meets {_these(conflict)}{together}. There may yet be one."
    tail = "Loosen one of them to that value." if together else "Loosen it to that value."
    raise InfeasibleError("\n".join([f"{form.place}: {head}", *lines, tail]), entries, proven=proven)


def _conflict(form: Formulation, failed: Answer) -> tuple[list[str], bool]:
    """Drops each limit in turn, for good if the rest still conflict. It begins with those that look to be at fault."""

    def attempt(names: list[str]) -> Answer:
        return solve(form, form.problem(without=set(form.names) - set(names)), (failed.weights,), effort=0.3)

    problem, names, status = form.problem(), form.names, failed.status
    suspect = breaches(problem, failed.weights, problem.values(failed.weights)) > 0
    pulls = failed.prices * [unit(each, failed.weights) for each in problem.criteria]
    suspect |= pulls > 1e-4 * pulls.max()
    suspects = [name for name in names if suspect[form.mask([name])].any()]
    trials = [suspects] * (len(suspects) < len(names))
    for dropped in (None, *names):
        fewer = trials.pop() if trials else [name for name in names if name != dropped]
        if (
            0 < len(fewer) < len(names)
            and not (answer := attempt(fewer)).found
            and (answer.status == INFEASIBLE or status != INFEASIBLE)
        ):
            names, status = fewer, answer.status
    return names, status == INFEASIBLE


def _these(names: list[str]) -> str:
    return "the limit" + "s" * (len(names) > 1) + " " + listing((f'"{name}"' for name in names), 10)


def _line(form: Formulation, entry: dict[str, Any], answer: Answer) -> str:
    name, row = entry["limit"], form.row(entry["limit"])
    asked = f'- "{name}" asks for at {"most" if row.sign > 0 else "least"} {entry["bound"]:g}'
    if entry["nearest"] is None:
        return f"{asked}; no value was found that would do."
    rows = [each for each in form.rows if each.name == name]
    worst = max(rows, key=lambda each: each.criterion.sign * each.criterion.value(answer.weights)).labels
    at = f" (at {worst['horizon']:g}{worst['horizon_unit']})" if len(rows) > 1 else ""
    how = "that can be met" if answer.status == OPTIMAL else "found"
    catch = "" if entry["enough"] else ", but other limits then conflict"
    return f"{asked}; the nearest {how} is {entry['nearest']:g}{at}{catch}."


def _outward(value: float, sign: int) -> float:
    """To five digits, on the side on which the limit is met."""
    if abs(value) < 1e-300:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(abs(value))) - 4)
    return float(f"{sign * math.ceil(sign * value / step - 1e-4) * step:.6g}")
