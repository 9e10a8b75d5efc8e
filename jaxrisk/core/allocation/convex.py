"""The exact optimum of a convex portfolio problem."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.allocation.criteria import CONVEX, Criterion, Problem, stack_alike
from jaxrisk.core.allocation.interior import follow_path, tolerance
from jaxrisk.core.allocation.newton import Programme, State, joined, outcomes, residuals
from jaxrisk.core.allocation.terms import Term
from jaxrisk.core.numerics.arrays import AnyArray, dot, floating, namespace
from jaxrisk.errors import InputError, listing

OPTIMAL, INFEASIBLE, UNBOUNDED, FAILED = range(4)
_FAR = 1e6
"""Stands for no bound, in units of a typical weight or return. It is also the price of a violation."""
_FIRST_BARRIER = 5.0


class Solution(NamedTuple):
    weights: AnyArray
    """(assets,). Where the limits cannot be met, they come as near as they can."""
    objective: AnyArray
    gap: AnyArray
    """The duality gap: how much better the objective could at most be."""
    shadow_prices: AnyArray
    """(limits,): what the objective gains for each unit by which a limit is loosened."""
    budget_price: AnyArray
    bound_prices: AnyArray
    """(2, assets): the same for the lower and the upper bounds."""
    status: AnyArray
    """0 if optimal, 1 if the limits cannot be met, 2 if unbounded, and 3 if the solver failed."""
    iterations: AnyArray


def optimal_portfolio(
    objective: Criterion,
    limits: Sequence[tuple[Criterion, AnyArray]] = (),
    *,
    lower: AnyArray = 0.0,
    upper: AnyArray = np.inf,
    budget: AnyArray | None = 1.0,
) -> Solution:
    """The weights with the greatest mean return, or the least ES or lower partial moment of order 1 or 2.

    Each limit is such a criterion with its bound: a floor under a mean return, and a cap on the others.
    The weights lie between `lower` and `upper`, and sum to `budget` unless that is None. It works under
    jit and vmap, and is differentiable in every input. Use double precision, and check `status`.
    """
    criteria = (objective, *(criterion for criterion, _ in limits))
    for each in criteria:
        if each.measure not in CONVEX:
            raise InputError(f'"{each.measure}" is not one of {listing(CONVEX)}. For others, use jaxrisk.optimize.')
        if np.ndim(each.returns) != 2 or np.shape(each.returns)[1] != np.shape(objective.returns)[-1]:
            raise InputError(
                f"returns has shape {np.shape(each.returns)}. Give (scenarios, assets), with the same assets."
            )
    xp = namespace(criteria, limits, lower, upper, budget)
    criteria = jax.tree.map(lambda leaf: floating(xp, leaf), criteria)
    bounds = xp.stack([floating(xp, each) for each in (np.inf, *(each.sign * bound for each, bound in limits))])
    box = (floating(xp, each) for each in (lower, upper, np.nan if budget is None else budget))
    solution = solve_convex(Problem(criteria, np.int32(0), bounds, np.zeros(len(criteria), bool), *box))
    return solution._replace(shadow_prices=solution.shadow_prices[1:])


@jax.jit
def solve_convex(problem: Problem) -> Solution:
    """Where bounds are sought, `objective` is how far they must be raised."""
    dtype = floating(jnp, problem.criteria[0].returns).dtype
    criteria = [jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype), each).reduced() for each in problem.criteria]
    stacks, order = stack_alike(criteria)
    bounds, sought = jnp.asarray(problem.bounds, dtype)[order], problem.sought[order]
    assets = criteria[0].returns.shape[1]
    box = jnp.stack([jnp.broadcast_to(jnp.asarray(each, dtype), (assets,)) for each in (problem.lower, problem.upper)])
    budgeted = ~jnp.isnan(problem.budget)
    budget = jnp.where(budgeted, problem.budget, 0).astype(dtype)
    weights, reach = jax.lax.stop_gradient(_first_weights(box, budget))

    sizes = [jax.lax.stop_gradient(jax.vmap(_size, (0, None, None))(stack, weights, reach)) for stack in stacks]
    units = joined([size ** (2 if stack.measure == "lpm2" else 1) for stack, size in zip(stacks, sizes, strict=True)])
    seeking, signs = sought.any(), np.array([each.sign for each in criteria], dtype)[order]
    aimed, limited = (order == problem.objective) & ~seeking, ~(bounds / units >= _FAR)
    used = jnp.split(aimed | limited, np.cumsum([len(size) for size in sizes])[:-1])
    unit = jnp.where(sought | aimed, units, 0).max()
    far, extra = _FAR * assets * reach, np.array([[0, -_FAR], [_FAR**3, _FAR]], dtype)
    programme = Programme(
        stacks=tuple(jax.vmap(Term.of)(*each) for each in zip(stacks, sizes, used, strict=True)),
        aims=(aimed | ~limited).astype(dtype),  # a term without a limit solves a problem of its own
        limits=jnp.where(limited, bounds / units, _FAR),
        easing=jnp.stack([limited.astype(dtype) / _FAR, sought * unit / units], axis=1),
        cost=jnp.zeros(assets + 2, dtype).at[-2].set(1).at[-1].set(seeking),
        box=jnp.concatenate([jnp.clip(box, -far, far), extra], axis=1),
        budget_row=jnp.pad(jnp.full(assets, budgeted, dtype), (0, 2)),
        budget=budget,
    )
    state, progress = follow_path(programme, _start(jax.lax.stop_gradient(programme), weights, reach))

    aim, weights = 250 * tolerance(dtype), state.variables[:-2]
    values = joined([each.value for each in residuals(programme, state, outcomes(programme, state)).terms])
    failures = [~(progress.error < aim), state.variables[-2] / _FAR > aim / 10, jnp.abs(weights).max() > far / 10]
    return Solution(
        weights=weights,
        objective=unit * jnp.where(seeking, state.variables[-1], dot(aimed * signs, values)),
        gap=unit * progress.gap,
        shadow_prices=jnp.where(limited, unit * state.limit_dual / units, 0)[np.argsort(order)],
        budget_price=unit * state.budget_dual,
        bound_prices=unit * state.box_dual[:, :-2],
        status=jnp.select(failures, [FAILED, INFEASIBLE, UNBOUNDED], OPTIMAL),
        iterations=progress.iterations.astype(int),
    )


def _first_weights(box: Array, budget: Array) -> tuple[Array, Array]:
    """Nearly equal weights inside their bounds, and the size of one."""
    equal = budget / box.shape[1]
    reach = jnp.abs(jnp.clip(equal, *box)).mean()
    reach = jnp.where(reach > 0, reach, 1 / box.shape[1])
    margin = jnp.minimum((box[1] - box[0]) / 4, reach / 2)
    return jnp.clip(equal, box[0] + margin, box[1] - margin), reach


def _size(criterion: Criterion, weights: Array, reach: Array) -> Array:
    """A typical return of a portfolio."""
    returns, years = criterion.returns, 1 if criterion.log_years is None else criterion.log_years
    squares = (dot(returns, weights) ** 2 + reach**2 * (returns**2).sum(axis=1)) / years**2 + criterion.benchmark**2
    size = jnp.sqrt((criterion.chances() * squares).sum())
    return jnp.where(size == 0, 1, size)


def _start(programme: Programme, weights: Array, reach: Array) -> State:
    """A point on which every product of slack and dual is at its target. It need not meet the limits."""

    def rough_value(term: Term, weights: Array) -> Array:
        loss = term.loss(dot(term.returns, weights))[0]
        return (term.shares * (jnp.maximum(loss, 0) ** term.order if term.order else loss)).sum()

    room, shift = programme.limits - joined(programme.each(rough_value, weights)), programme.easing[:, 1]
    shifted = jnp.where(shift > 0, (1 - room) / jnp.where(shift > 0, shift, 1), 0).max().clip(0)
    room, product = jnp.maximum(room + shift * shifted, _FIRST_BARRIER), _FIRST_BARRIER * programme.share
    # A limit on shortfalls starts with a full-sized dual, since its scenarios' variables scale with the inverse.
    has_shortfalls = np.concatenate([np.full(len(stack.mass), stack.order > 0) for stack in programme.stacks])
    dual = jnp.where(has_shortfalls & (programme.aims == 0), _FIRST_BARRIER, product) / room
    variables = jnp.concatenate([weights, jnp.stack([jnp.full_like(shifted, product), shifted])])
    least = jnp.pad(jnp.full_like(weights, reach / 10), (0, 2))
    slack = jnp.maximum(jnp.stack([variables - programme.box[0], programme.box[1] - variables]), least[None])
    points = programme.each(Term.start, weights, programme.split(programme.aims + dual), _FIRST_BARRIER)
    return State(variables, jnp.zeros_like(shifted), slack, product / slack, product / dual, dual, points)
