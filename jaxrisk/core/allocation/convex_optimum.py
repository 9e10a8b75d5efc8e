"""The exact optimum of a convex portfolio problem."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.allocation.interior_point import LENIENCE, Progress, follow_path, solution_of, tolerance
from jaxrisk.core.allocation.newton_step import State, joined, outcomes, residuals
from jaxrisk.core.allocation.portfolio_criteria import CONVEX, Criterion, Problem, stack_alike
from jaxrisk.core.allocation.problem_scaling import FAR, Scales, Stacked, start
from jaxrisk.core.numerics.safe_arrays import AnyArray, dot, floating, namespace
from jaxrisk.errors import InputError, listing

OPTIMAL, INFEASIBLE, UNBOUNDED, FAILED = range(4)
_MOST_PASSES, _MISJUDGED = 5, 100.0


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
    sought, assets, budgeted = problem.sought[order], criteria[0].returns.shape[1], ~jnp.isnan(problem.budget)
    stacked = Stacked(
        stacks=stacks,
        bounds=jnp.asarray(problem.bounds, dtype)[order],
        sought=sought,
        aimed=(order == problem.objective) & ~sought.any(),
        box=jnp.stack(
            [jnp.broadcast_to(jnp.asarray(each, dtype), (assets,)) for each in (problem.lower, problem.upper)]
        ),
        budgeted=budgeted,
        budget=jnp.where(budgeted, problem.budget, 0).astype(dtype),
    )
    scales, state, progress, settled = _solve_in_passes(jax.lax.stop_gradient(stacked))
    programme, (units, unit) = stacked.programme(scales), stacked.units(scales)
    state, aim = solution_of(programme, state), LENIENCE * tolerance(dtype)
    weights, signs = state.variables[:-2], np.array([each.sign for each in criteria], dtype)[order]
    values = joined([each.value for each in residuals(programme, state, outcomes(programme, state)).terms])
    least, most = stacked.box.sum(axis=1) - stacked.budget
    slack = aim * stacked.gross
    failures = {
        INFEASIBLE: (budgeted & ((least > slack) | (most < -slack))) | (stacked.box[0] > stacked.box[1]).any(),
        FAILED: ~(progress.error < aim),
        UNBOUNDED: jnp.abs(weights).max() > FAR * stacked.gross / 10,
    }
    status = jnp.where(settled, jnp.where(state.variables[-2] / FAR > aim / 10, INFEASIBLE, OPTIMAL), FAILED)
    return Solution(
        weights=weights,
        objective=unit * jnp.where(sought.any(), state.variables[-1], dot(stacked.aimed * signs, values)),
        gap=unit * progress.gap,
        shadow_prices=jnp.where(programme.easing[:, 0] > 0, unit * state.limit_dual / units, 0)[np.argsort(order)],
        budget_price=unit * state.budget_dual,
        bound_prices=unit * state.box_dual[:, :-2],
        status=jnp.select([*failures.values()], [*failures], status),
        iterations=progress.iterations,
    )


def _solve_in_passes(stacked: Stacked) -> tuple[Scales, State, Progress, AnyArray]:
    """Tolerances are relative to typical returns, so where the answer's are far from those assumed, solve again.

    The last result is whether they are now near.
    """
    spreads, first = stacked.spreads(), stacked.equal_weights

    def solve(scales: Scales, weights: Array) -> tuple[Scales, State, Progress]:
        programme = stacked.programme(scales)
        return scales, *follow_path(programme, start(programme, weights))

    def attempt(carry: Any) -> Any:
        (old, state, progress), count, _ = carry
        weights = jnp.where(count > 0, state.variables[:-2], first)
        new = stacked.scales(weights, spreads)
        off = stacked.used & (jnp.maximum(new.sizes / old.sizes, old.sizes / new.sizes) > _MISJUDGED)
        settled = (count > 0) & ~off.any()
        keep = settled | (count == _MOST_PASSES)
        return jax.lax.cond(keep, lambda: (old, state, progress), lambda: solve(new, weights)), count + 1, settled

    scales = Scales(jnp.ones_like(stacked.bounds), jnp.ones_like(first))
    state = jax.eval_shape(lambda: start(stacked.programme(scales), first))
    zero, count = jnp.zeros((), first.dtype), jnp.zeros((), jnp.int32)
    nothing = scales, jax.tree.map(jnp.zeros_like, state), Progress(zero, zero, count)
    result, _, settled = jax.lax.while_loop(lambda c: ~c[2] & (c[1] <= _MOST_PASSES), attempt, (nothing, count, False))
    return *result, settled
