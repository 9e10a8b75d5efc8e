"""Explaining a mandate that cannot be met: which limits conflict, and the nearest bound that each could have."""

import math
from typing import Any, NamedTuple

import numpy as np

from jaxrisk.analyses.allocation.problem_formulation import Formulation
from jaxrisk.analyses.allocation.risk_budgets import broken_limits
from jaxrisk.analyses.allocation.solver_choice import solve, tightest_bound
from jaxrisk.errors import InfeasibleError, listing
from jaxrisk.solvers.solution import INFEASIBLE, OPTIMAL, Solution, breaches, merit, typical_sizes


class _Conflict(NamedTuple):
    names: list[str]
    proven: bool
    """False if only a search has failed to meet these limits."""


def solve_or_explain(formulation: Formulation) -> Solution:
    """Raises with limits that conflict, of which none can be spared, and the nearest bound that each could have."""
    problem = formulation.problem()
    first_try = solve(formulation, problem)
    if first_try.is_feasible:
        return first_try
    if formulation.mandate.has_parity:
        raise _parity_error(formulation, first_try.weights)
    conflict = _smallest_conflict(formulation, first_try)
    other_limits = [name for name in formulation.limit_names if name not in conflict.names]
    entries = []
    lines = []
    for name in conflict.names:
        nearest, solution = tightest_bound(formulation, name, first_try.weights)
        if not merit(problem, solution.weights).breach:  # the first search missed these weights
            second_try = solve(formulation, problem, (solution.weights,))
            if second_try.is_feasible:
                return second_try
        others_conflict_too = bool(np.isnan(nearest) and other_limits)
        if others_conflict_too:
            nearest, solution = tightest_bound(formulation, name, first_try.weights, without=other_limits)
        row = formulation.row(name)
        entry = {
            "limit": name,
            "bound": row.stated_bound,
            "nearest": None if np.isnan(nearest) else _rounded_outward(nearest, row.sign),
            "enough": not others_conflict_too,
        }
        entries.append(entry)
        lines.append(_line(formulation, entry, solution))
    raise InfeasibleError(_message(formulation.place, conflict, lines), entries, proven=conflict.proven)


def _parity_error(formulation: Formulation, weights: np.ndarray) -> InfeasibleError:
    """Each limit that the one portfolio breaks is in conflict with the risk budgets."""
    broken = broken_limits(formulation, formulation.problem(), weights)
    entries = []
    lines = [f"{formulation.place}: Only one portfolio meets the risk budgets, and it breaks these limits."]
    for each in broken:
        nearest = _rounded_outward(each["value"], each["sign"])
        entries.append({"limit": each["limit"], "bound": each["bound"], "nearest": nearest, "enough": len(broken) == 1})
        side = "most" if each["sign"] > 0 else "least"
        lines.append(f'- "{each["limit"]}" asks for at {side} {each["bound"]:g}; that portfolio has {nearest:g}.')
    lines.append("Loosen each to that value, or change the risk budgets.")
    return InfeasibleError("\n".join(lines), entries)


def _smallest_conflict(formulation: Formulation, failed: Solution) -> _Conflict:
    """Drops each limit in turn, for good if the rest still conflict. It begins with those that look to be at fault."""
    conflict = _Conflict(formulation.limit_names, failed.status == INFEASIBLE)
    conflict = _narrowed(formulation, conflict, _suspects(formulation, failed), failed.weights)
    for dropped in formulation.limit_names:
        rest = [name for name in conflict.names if name != dropped]
        conflict = _narrowed(formulation, conflict, rest, failed.weights)
    return conflict


def _suspects(formulation: Formulation, failed: Solution) -> list[str]:
    """The limits that the nearest weights break, or that have a shadow price there."""
    problem = formulation.problem()
    is_breached = breaches(problem, failed.weights, problem.values(failed.weights)) > 0
    pulls = failed.shadow_prices * typical_sizes(problem, failed.weights)
    is_suspect = is_breached | (pulls > 1e-4 * pulls.max())
    return [name for name in formulation.limit_names if is_suspect[formulation.mask([name])].any()]


def _narrowed(formulation: Formulation, conflict: _Conflict, fewer: list[str], hint: np.ndarray) -> _Conflict:
    """The conflict among `fewer` limits, if there is one and no proof is lost by it; or else `conflict`."""
    if not 0 < len(fewer) < len(conflict.names):
        return conflict
    problem = formulation.problem(without=set(formulation.limit_names) - set(fewer))._replace(reward=None)
    solution = solve(formulation, problem, (hint,), effort=0.3)
    proven = solution.status == INFEASIBLE
    if solution.is_feasible or (conflict.proven and not proven):
        return conflict
    return _Conflict(fewer, proven)


def _message(place: str, conflict: _Conflict, lines: list[str]) -> str:
    quoted = listing((f'"{name}"' for name in conflict.names), 10)
    if len(conflict.names) > 1:
        limits = f"the limits {quoted} together"
        remedy = "Loosen one of them to that value."
    else:
        limits = f"the limit {quoted}"
        remedy = "Loosen it to that value."
    if conflict.proven:
        finding = f"No portfolio within the bounds and the budget meets {limits}."
    else:
        finding = f"The search found no portfolio that meets {limits}. There may yet be one."
    return "\n".join([f"{place}: {finding}", *lines, remedy])


def _line(formulation: Formulation, entry: dict[str, Any], solution: Solution) -> str:
    name = entry["limit"]
    rows = [row for row in formulation.rows if row.name == name]
    side = "most" if rows[0].sign > 0 else "least"
    asked = f'- "{name}" asks for at {side} {entry["bound"]:g}'
    if entry["nearest"] is None:
        return f"{asked}; no value was found that would do."
    how = "that can be met" if solution.status == OPTIMAL else "found"
    line = f"{asked}; the nearest {how} is {entry['nearest']:g}"
    if len(rows) > 1:
        worst = max(rows, key=lambda row: row.criterion.sign * row.criterion.value(solution.weights))
        line += f" (at {worst.labels['horizon']:g}{worst.labels['horizon_unit']})"
    if not entry["enough"]:
        line += ", but other limits then conflict"
    return f"{line}."


def _rounded_outward(value: float, sign: int) -> float:
    """Rounds to five digits, towards the side on which the limit is met."""
    if abs(value) < 1e-300:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(abs(value))) - 4)
    steps = math.ceil(sign * value / step - 1e-4)
    return float(f"{sign * steps * step:.6g}")
