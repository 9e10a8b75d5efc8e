"""The optimality conditions of a scaled convex problem, and Newton's step on them.

The variables are the weights and two more. The violation loosens every limit at a steep price, so that there is
always a solution. The shift moves the bounds that are sought.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import lu_factor, lu_solve

from jaxrisk.core.allocation.convex_terms import Term
from jaxrisk.core.allocation.term_variables import Curvature, Point, Residual
from jaxrisk.core.numerics.safe_arrays import dot

Pairs: TypeAlias = tuple[Any, Any, list[tuple[Array, ...]]]
"""A number for each pair of slack and dual: of the bounds, of the limits, and of each stack's scenarios."""

_SIDES: Any = np.array([[1], [-1]], np.int8)
"""The sign of a variable in the slack of its lower and of its upper bound."""


class Programme(NamedTuple):
    """A convex problem in scaled units."""

    stacks: tuple[Term, ...]
    """Terms of one form share a stack. Every array by term follows their order."""
    in_objective: Array
    """(terms,): their weights in the objective."""
    limits: Array
    """(terms,): the most that each term may be."""
    easing: Array
    """(terms, 2): how the violation and the shift move each limit."""
    cost: Array
    """(variables,): the linear part of the objective."""
    box: Array
    """(2, variables): the lower and the upper bounds."""
    budget_row: Array
    """(variables,): 1 for those that sum to the budget."""
    budget: Array
    typical_size: Array
    """(variables,): the size of each variable, by which its residuals are judged."""

    @property
    def barrier_weight(self) -> float:
        """The weight of a bound or a limit in the barrier, where all of a term's scenarios together have 1."""
        most_scenarios = max(stack.mass.shape[1] for stack in self.stacks)
        return min(5 / most_scenarios, 1 / len(self.cost))

    def split(self, by_term: Array) -> list[Array]:
        """A (terms, ...) array as one array a stack."""
        return jnp.split(by_term, np.cumsum([len(stack.mass) for stack in self.stacks])[:-1])

    def map_terms(self, method: str, *arguments: Any) -> list[Any]:
        """That method of every term, by stack. An array is shared among them, and a list has an entry a stack."""
        axes = [0 if isinstance(argument, list) else None for argument in arguments]
        results = []
        for number, stack in enumerate(self.stacks):
            of_stack = [argument[number] if isinstance(argument, list) else argument for argument in arguments]
            results.append(jax.vmap(getattr(type(stack), method), (0, *axes))(stack, *of_stack))
        return results


class State(NamedTuple):
    """All primal and dual variables, or a step in them."""

    variables: Array
    """The weights, the violation and the shift."""
    budget_dual: Array
    box_slack: Array
    box_dual: Array
    limit_slack: Array
    limit_dual: Array
    points: list[Point]
    """The terms' variables, by stack."""

    @property
    def weights(self) -> Array:
        return self.variables[:-2]

    @property
    def violation(self) -> Array:
        return self.variables[-2]

    @property
    def shift(self) -> Array:
        return self.variables[-1]

    @property
    def slacks(self) -> Pairs:
        return self.box_slack, self.limit_slack, [point.slack for point in self.points]

    @property
    def duals(self) -> Pairs:
        return self.box_dual, self.limit_dual, [point.dual for point in self.points]


class Residuals(NamedTuple):
    """By how much a state misses each of the optimality conditions."""

    gradient: Array
    budget: Array
    box: Array
    limits: Array
    terms: list[Residual]


class Step(NamedTuple):
    state: State
    ruin: Array
    """The share of the way to a total loss that it goes, in the worst scenario of a logarithm."""
    second_order: Array
    """(terms,): the change in each term's value that the linear model leaves out."""


def join_stacks(by_stack: list[Any]) -> Any:
    """One pytree of (terms, ...) arrays from a list with a pytree for each stack."""
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), *by_stack)


def portfolio_returns(programme: Programme, state: State) -> list[Array]:
    """(terms, scenarios) for each stack: the simple return at the state's weights."""
    return programme.map_terms("simple_return", state.weights)


def residuals(programme: Programme, state: State, returns: list[Array]) -> Residuals:
    """`returns` are the state's `portfolio_returns`."""
    terms = programme.map_terms("residual", state.points, returns, _multipliers(programme, state))
    values, gradients = join_stacks([(term.value, term.gradient) for term in terms])
    gradient = jnp.concatenate([gradients.sum(axis=0), -dot(state.limit_dual, programme.easing)]) + programme.cost
    return Residuals(
        gradient=gradient + state.budget_dual * programme.budget_row - (_SIDES * state.box_dual).sum(axis=0),
        budget=dot(programme.budget_row, state.variables) - programme.budget,
        box=_SIDES * (state.variables[None] - programme.box) - state.box_slack,
        limits=values - dot(programme.easing, state.variables[-2:]) + (state.limit_slack - programme.limits),
        terms=terms,
    )


def factorise(programme: Programme, state: State, returns: list[Array]) -> Callable[[Residuals, Pairs], Step]:
    """A function from residuals to remove, and changes wanted in the products of slack and dual, to the step."""
    linearised = programme.map_terms("linearise", state.points, returns, _multipliers(programme, state))
    slopes, curvatures = _unzip(linearised)
    solve = _lu_solver(_newton_matrix(programme, state, curvatures))
    ends = len(state.variables) + len(programme.limits) * np.arange(3)

    def step(residual: Residuals, changes: Pairs) -> Step:
        box_change, limit_change, term_changes = changes
        term_arguments = (state.points, slopes, residual.terms, term_changes)
        pulls, threshold_pulls, values = join_stacks(programme.map_terms("condense", *term_arguments))
        box_pull = (_SIDES * (box_change - state.box_dual * residual.box) / state.box_slack).sum(axis=0)
        right_side = (
            jnp.pad(pulls.sum(axis=0), (0, 2)) + box_pull - residual.gradient,
            threshold_pulls,
            -residual.limits - limit_change / state.limit_dual - values,
            -residual.budget[None],
        )
        variables, thresholds, limit_dual, budget_dual = jnp.split(solve(jnp.concatenate(right_side)), ends)

        # The variables that were eliminated follow from those.
        expanded = programme.map_terms(
            "expand", *term_arguments, variables[:-2], programme.split(thresholds), programme.split(limit_dual)
        )
        points, ruins, second_orders = _unzip(expanded)
        box_slack = _SIDES * variables[None] + residual.box
        box_dual = (box_change - state.box_dual * box_slack) / state.box_slack
        limit_slack = (limit_change - state.limit_slack * limit_dual) / state.limit_dual
        direction = State(variables, budget_dual[0], box_slack, box_dual, limit_slack, limit_dual, points)
        return Step(direction, join_stacks(ruins).max(), join_stacks(second_orders))

    return step


def _multipliers(programme: Programme, state: State) -> list[Array]:
    """Each term's weight in the Lagrangian, by stack."""
    return programme.split(programme.in_objective + state.limit_dual)


def _unzip(rows: list[tuple[Any, ...]]) -> list[list[Any]]:
    return [list(column) for column in zip(*rows, strict=True)]


def _newton_matrix(programme: Programme, state: State, curvatures: list[Curvature]) -> Array:
    """Its unknowns are the variables, the thresholds, the limits' duals and the budget's, in that order."""
    hessian = sum(curvature.weights.sum(axis=0) for curvature in curvatures)
    # The weights' entries are summed above, and their shapes may differ between stacks.
    terms = join_stacks([curvature._replace(weights=None) for curvature in curvatures])  # type: ignore[arg-type]
    assets = len(state.variables) - 2
    hessian = jnp.pad(jnp.broadcast_to(hessian, (assets, assets)), (0, 2))
    # Duplicate assets leave directions whose curvature is lost in rounding.
    eps = jnp.finfo(state.variables.dtype).eps
    hessian += jnp.diag((state.box_dual / state.box_slack).sum(axis=0) + 16 * eps * jnp.diag(hessian))
    border = jnp.concatenate(
        [
            jnp.pad(terms.weights_threshold, ((0, 0), (0, 2))),
            jnp.concatenate([terms.weights_multiplier, -programme.easing], axis=1),
            programme.budget_row[None],
        ]
    )
    budget_diagonal = 1 - programme.budget_row[:1]
    limit_diagonal = terms.multiplier - state.limit_slack / state.limit_dual
    corner = jnp.diag(jnp.concatenate([terms.threshold, limit_diagonal, budget_diagonal]))
    coupling = jnp.diag(jnp.pad(terms.threshold_multiplier, (0, 1)), len(programme.limits))
    return jnp.block([[hessian, border.T], [border, corner + coupling + coupling.T]])


def _lu_solver(matrix: Array) -> Callable[[Array], Array]:
    """A function from a right-hand side to the solution. Large diagonal entries are first scaled to 1."""
    scale = jax.lax.rsqrt(jnp.maximum(jnp.abs(jnp.diag(matrix)), 1))
    factors = lu_factor(scale[:, None] * matrix * scale[None])
    return lambda right_side: scale * lu_solve(factors, scale * right_side)
