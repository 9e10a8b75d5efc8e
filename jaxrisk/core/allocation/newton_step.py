"""The optimality conditions of a scaled convex problem, and Newton's step on them.

The variables are the weights and two more. The violation loosens every limit at a steep price, so that there is
always a solution. The shift moves the bounds that are sought.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import lu_factor, lu_solve

from jaxrisk.core.allocation.convex_terms import Point, Residual, Term
from jaxrisk.core.numerics.safe_arrays import dot

_SIDES: Any = np.array([[1], [-1]], np.int8)


class Programme(NamedTuple):
    stacks: tuple[Term, ...]
    """Terms of one form share a stack. Every array by term follows their order."""
    aims: Array
    """(terms,): 1 for those that are minimised."""
    limits: Array
    easing: Array
    """(terms, 2): how the violation and the shift move each limit."""
    cost: Array
    """(variables,)"""
    box: Array
    """(2, variables): the lower and the upper bounds."""
    budget_row: Array
    budget: Array
    reach: Array
    """(variables,): the size of each, by which its residuals are judged."""

    @property
    def share(self) -> float:
        """The weight of a bound or a limit in the barrier, where all of a term's scenarios together have 1."""
        return min(5 / max(stack.mass.shape[1] for stack in self.stacks), 1 / len(self.cost))

    def split(self, by_term: Array) -> list[Array]:
        return jnp.split(by_term, np.cumsum([len(stack.mass) for stack in self.stacks])[:-1])

    def each(self, method: Callable[..., Any], *by_stack: Any) -> list[Any]:
        """`method` of every term. An array among the arguments is shared, and a list has an entry for each stack."""
        axes = (0, *(0 if isinstance(each, list) else None for each in by_stack))
        return [
            jax.vmap(method, axes)(stack, *(each[n] if isinstance(each, list) else each for each in by_stack))
            for n, stack in enumerate(self.stacks)
        ]


class State(NamedTuple):
    """All primal and dual variables, or a step in them."""

    variables: Array
    budget_dual: Array
    box_slack: Array
    box_dual: Array
    limit_slack: Array
    limit_dual: Array
    points: list[Point]

    @property
    def slacks(self) -> tuple[Any, ...]:
        return self.box_slack, self.limit_slack, [point.slack for point in self.points]

    @property
    def duals(self) -> tuple[Any, ...]:
        return self.box_dual, self.limit_dual, [point.dual for point in self.points]


class Residuals(NamedTuple):
    gradient: Array
    budget: Array
    box: Array
    limits: Array
    terms: list[Residual]


class Step(NamedTuple):
    state: State
    ruin: Array
    """The share of the way to a total loss that it goes, in the worst scenario of a logarithm."""
    bend: Array
    """(terms,): the change in each one's value that the linear model leaves out."""


def joined(by_stack: list[Any]) -> Any:
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), *by_stack)


def outcomes(programme: Programme, state: State) -> list[Array]:
    return programme.each(lambda term, weights: dot(term.returns, weights), state.variables[:-2])


def residuals(programme: Programme, state: State, outcome: list[Array]) -> Residuals:
    terms = programme.each(Term.residual, state.points, outcome, programme.split(programme.aims + state.limit_dual))
    values, gradients = joined([(each.value, each.gradient) for each in terms])
    gradient = jnp.concatenate([gradients.sum(axis=0), -dot(state.limit_dual, programme.easing)]) + programme.cost
    return Residuals(
        gradient=gradient + state.budget_dual * programme.budget_row - (_SIDES * state.box_dual).sum(axis=0),
        budget=dot(programme.budget_row, state.variables) - programme.budget,
        box=_SIDES * (state.variables[None] - programme.box) - state.box_slack,
        limits=values - dot(programme.easing, state.variables[-2:]) + (state.limit_slack - programme.limits),
        terms=terms,
    )


def factorise(programme: Programme, state: State, outcome: list[Array]) -> Callable[[Residuals, Any], Step]:
    """A function from residuals to remove, and changes wanted in the products of slack and dual, to the step."""
    multipliers = programme.split(programme.aims + state.limit_dual)
    slopes, curvatures = map(
        list, zip(*programme.each(Term.linearise, state.points, outcome, multipliers), strict=True)
    )
    solve, size, count = _solver(programme, state, curvatures), len(state.variables), len(programme.aims)

    def step(residual: Residuals, change: Any) -> Step:
        box_change, limit_change, term_changes = change
        pulls, thresholds, values = joined(
            programme.each(Term.condense, state.points, slopes, residual.terms, term_changes)
        )
        box_pull = (_SIDES * (box_change - state.box_dual * residual.box) / state.box_slack).sum(axis=0)
        right = (
            jnp.pad(pulls.sum(axis=0), (0, 2)) + box_pull - residual.gradient,
            thresholds,
            -residual.limits - limit_change / state.limit_dual - values,
            -residual.budget[None],
        )
        variables, thresholds, duals, budget = jnp.split(solve(jnp.concatenate(right)), size + count * np.arange(3))
        moves = variables[:-2], programme.split(thresholds), programme.split(duals)
        points, ruins, bends = map(
            list,
            zip(*programme.each(Term.expand, state.points, slopes, residual.terms, term_changes, *moves), strict=True),
        )
        box_slack = _SIDES * variables[None] + residual.box
        box_dual = (box_change - state.box_dual * box_slack) / state.box_slack
        limit_slack = (limit_change - state.limit_slack * duals) / state.limit_dual
        moved = State(variables, budget[0], box_slack, box_dual, limit_slack, duals, points)
        return Step(moved, joined(ruins).max(), joined(bends))

    return step


def _solver(programme: Programme, state: State, curvatures: list[Any]) -> Callable[[Array], Array]:
    """Solves for the variables, the thresholds, the limits' duals and the budget's, in that order."""
    hessian = sum(each.weights.sum(axis=0) for each in curvatures)
    terms, eps = joined([each._replace(weights=None) for each in curvatures]), jnp.finfo(state.variables.dtype).eps
    assets, count = len(state.variables) - 2, len(programme.aims)
    hessian = jnp.pad(jnp.broadcast_to(hessian, (assets, assets)), (0, 2))
    # Duplicate assets leave directions whose curvature is lost in rounding.
    hessian += jnp.diag((state.box_dual / state.box_slack).sum(axis=0) + 16 * eps * jnp.diag(hessian))
    border = jnp.concatenate(
        [
            jnp.pad(terms.weights_threshold, ((0, 0), (0, 2))),
            jnp.concatenate([terms.weights_multiplier, -programme.easing], axis=1),
            programme.budget_row[None],
        ]
    )
    unbudgeted = 1 - programme.budget_row[:1]
    corner = jnp.diag(
        jnp.concatenate([terms.threshold, terms.multiplier - state.limit_slack / state.limit_dual, unbudgeted])
    )
    coupling = jnp.diag(jnp.pad(terms.threshold_multiplier, (0, 1)), count)
    matrix = jnp.block([[hessian, border.T], [border, corner + coupling + coupling.T]])
    scale = jax.lax.rsqrt(jnp.maximum(jnp.abs(jnp.diag(matrix)), 1))
    factors = lu_factor(scale[:, None] * matrix * scale[None])
    return lambda right: scale * lu_solve(factors, scale * right)
