"""The exact optimum of a convex portfolio problem."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.allocation.interior_point import Progress, acceptable_error, solution_of
from jaxrisk.core.allocation.newton_step import join_stacks, portfolio_returns, residuals
from jaxrisk.core.allocation.portfolio_criteria import CONVEX, Criterion, Problem, stack_alike
from jaxrisk.core.allocation.problem_scaling import FAR, StackedProblem
from jaxrisk.core.allocation.scaled_passes import solve_in_passes
from jaxrisk.core.numerics.safe_arrays import AnyArray, dot, floating, namespace, safe_sqrt
from jaxrisk.core.numerics.shape_checks import require_rank, require_shape
from jaxrisk.errors import InputError, listing

OPTIMAL, INFEASIBLE, UNBOUNDED, FAILED = range(4)


class ConvexOptimum(NamedTuple):
    """The result of `optimal_portfolio`."""

    weights: AnyArray
    """(assets,). Where the limits cannot be met, they come as near as they can."""
    objective: AnyArray
    """The objective's value at those weights."""
    gap: AnyArray
    """The duality gap: how much better the objective could at most be."""
    shadow_prices: AnyArray
    """(limits,): what the objective gains for each unit by which a limit is loosened."""
    budget_price: AnyArray
    """What it gains for each unit by which the budget is raised."""
    bound_prices: AnyArray
    """(2, assets): the shadow prices of the lower and the upper bounds."""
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
) -> ConvexOptimum:
    """The weights with the greatest mean return, or the least volatility, ES (CVaR), CDaR or lower partial moment.

    It works under jit and vmap, and is differentiable in every input. Use double precision, and check `status`.

    Args:
        objective: a `Criterion` whose measure is "return", which is maximised, or "volatility", "variance", "es",
            "cdar", "lpm1" or "lpm2", which are minimised. The dates of "cdar" must be equally likely.
        limits: pairs of such a criterion and its bound: a floor under a mean return, and a cap on the others.
            All criteria have the same assets, and may have different scenarios.
        lower: the least weight, as one number or (assets,). It may be `-inf`.
        upper: the greatest weight, as one number or (assets,).
        budget: the sum of the weights, or None to leave it free.

    Returns:
        A named tuple of arrays. Values are in the units of the returns, and ES is positive for a loss.

        - `weights`, (assets,). Where the limits cannot be met, they come as near as they can.
        - `objective`: the objective's value at those weights.
        - `gap`: the duality gap, which is how much better the objective could at most be.
        - `shadow_prices`, (limits,): what the objective gains for each unit by which a limit is loosened.
        - `bound_prices`, (2, assets): the same for the lower and the upper bounds.
        - `budget_price`: what the objective gains for each unit by which the budget is raised.
        - `status`: 0 if optimal, 1 if the limits cannot be met, 2 if unbounded, and 3 if the solver failed.
        - `iterations`: the number of interior-point iterations.

    Raises:
        InputError: if a measure is not convex, or the criteria's returns are not (scenarios, the same assets).

    Example:
        A stock loses 10% or gains 20%, and cash earns nothing. A cap of 4% on the ES allows 40% in the stock,
        which earns 2% on average. Each further 1% of ES would earn 0.5% more.

        >>> returns = np.array([[-0.1, 0.0], [0.2, 0.0]])
        >>> limit = (jaxrisk.Criterion("es", returns, confidence=0.5), 0.04)
        >>> with jax.enable_x64(True):
        ...     best = jax.device_get(jaxrisk.optimal_portfolio(jaxrisk.Criterion("return", returns), [limit]))
        >>> int(best.status), best.weights.round(4).tolist()
        (0, [0.4, 0.6])
        >>> round(float(best.objective), 4), best.shadow_prices.round(4).tolist()
        (0.02, [0.5])
    """
    criteria = (objective, *(criterion for criterion, _ in limits))
    _check_criteria(criteria)
    xp = namespace(criteria, limits, lower, upper, budget)
    criteria = jax.tree.map(lambda leaf: floating(xp, leaf), criteria)
    if xp is np:  # a covariance is then formed once, and not in every iteration
        criteria = tuple(each.reduced() if each.measure == "volatility" else each for each in criteria)
    signed_bounds = [criterion.sign * bound for criterion, bound in limits]
    problem = Problem(
        criteria=criteria,
        objective=np.int32(0),
        bounds=xp.stack([floating(xp, bound) for bound in (np.inf, *signed_bounds)]),
        sought=np.zeros(len(criteria), bool),
        lower=floating(xp, lower),
        upper=floating(xp, upper),
        budget=floating(xp, np.nan if budget is None else budget),
    )
    solution = solve_convex(problem)
    return solution._replace(shadow_prices=solution.shadow_prices[1:])


@jax.jit
def solve_convex(problem: Problem) -> ConvexOptimum:
    """The optimum, with a shadow price for every criterion.

    Where bounds are sought, `objective` is how far they must be raised, or for a volatility their squares.
    """
    assert problem.reward is None, "the host's solver finds a ratio, by a sequence of blends"
    assert problem.costs is None, "the host's solver takes the costs out"
    is_volatility = np.array([criterion.measure == "volatility" for criterion in problem.criteria])
    if not is_volatility.any():
        return _solve_without_roots(problem)

    variances = {int(n): replace(problem.criteria[n], measure="variance") for n in np.flatnonzero(is_volatility)}
    roots = jnp.where(is_volatility & jnp.isfinite(problem.bounds), jnp.abs(problem.bounds), 1)
    squared = problem.with_criteria(variances)._replace(bounds=problem.bounds * roots)
    optimum = _solve_without_roots(squared)

    # The chain rule turns the prices of variances into those of volatilities.
    takes_root = jnp.asarray(is_volatility)[problem.objective] & ~problem.sought.any()
    volatility = safe_sqrt(jnp.maximum(optimum.objective, 0))
    least_volatility = safe_sqrt(jnp.maximum(optimum.objective - optimum.gap, 0))
    slope = jnp.where(takes_root & (volatility > 0), 2 * volatility, 1)
    return optimum._replace(
        objective=jnp.where(takes_root, volatility, optimum.objective),
        gap=jnp.where(takes_root, volatility - least_volatility, optimum.gap),
        shadow_prices=optimum.shadow_prices * jnp.where(is_volatility, 2 * roots, 1) / slope,
        budget_price=optimum.budget_price / slope,
        bound_prices=optimum.bound_prices / slope,
    )


def _solve_without_roots(problem: Problem) -> ConvexOptimum:
    stacked, order = _stack(problem)
    last, _, scales_fit = solve_in_passes(jax.lax.stop_gradient(stacked))
    programme = stacked.programme(last.scales)
    units, objective_unit = stacked.units(last.scales)
    state = solution_of(programme, last.state)
    weights = state.weights

    terms = residuals(programme, state, portfolio_returns(programme, state)).terms
    values = join_stacks([term.value for term in terms])
    signs = np.array([criterion.sign for criterion in problem.criteria], weights.dtype)[order]
    scaled_objective = jnp.where(stacked.sought.any(), state.shift, dot(stacked.in_objective * signs, values))
    is_limited = programme.easing[:, 0] > 0
    shadow_prices = jnp.where(is_limited, objective_unit * state.limit_dual / units, 0)
    return ConvexOptimum(
        weights=weights,
        objective=objective_unit * scaled_objective,
        gap=objective_unit * last.progress.gap,
        shadow_prices=shadow_prices[np.argsort(order)],
        budget_price=objective_unit * state.budget_dual,
        bound_prices=objective_unit * state.box_dual[:, :-2],
        status=_status(stacked, weights, state.violation, last.progress, scales_fit),
        iterations=last.progress.iterations,
    )


def _check_criteria(criteria: Sequence[Criterion]) -> None:
    remedy = "Give (scenarios, assets), with the same assets."
    for criterion in criteria:
        if criterion.measure not in CONVEX:
            raise InputError(
                f'"{criterion.measure}" is not one of {listing(CONVEX)}. For others, use jaxrisk.optimize.'
            )
        if criterion.costs is not None:
            raise InputError("A criterion has costs. For trading costs, use jaxrisk.optimize.")
        if criterion.measure == "cdar" and criterion.probabilities is not None:
            raise InputError('A criterion of "cdar" has probabilities, but each date counts once. Remove them.')
        if criterion.measure in ("volatility", "variance", "cdar") and criterion.log_years is not None:
            raise InputError(f'"{criterion.measure}" of a log return is not convex. Remove log_years.')
        require_rank("returns", criterion.returns, {2}, remedy)
        assets = np.shape(criteria[0].returns)[1]
        require_shape("returns", criterion.returns, (None, assets), remedy)


def _stack(problem: Problem) -> tuple[StackedProblem, np.ndarray]:
    """The problem in the dtype of its first returns, and the index of each term among its criteria."""
    dtype = floating(jnp, problem.criteria[0].returns).dtype

    def cast(array: AnyArray) -> Array:
        return jnp.asarray(array, dtype)

    criteria = [jax.tree.map(cast, criterion).reduced() for criterion in problem.criteria]
    stacks, order = stack_alike(criteria)
    sought = problem.sought[order]
    assets = criteria[0].returns.shape[1]
    has_budget = ~jnp.isnan(problem.budget)
    stacked = StackedProblem(
        stacks=stacks,
        bounds=cast(problem.bounds)[order],
        sought=sought,
        in_objective=(order == problem.objective) & ~sought.any(),
        blend=jnp.zeros(len(order), dtype) if problem.blend is None else cast(problem.blend)[order],
        box=jnp.stack([jnp.broadcast_to(cast(bound), (assets,)) for bound in (problem.lower, problem.upper)]),
        has_budget=has_budget,
        budget=jnp.where(has_budget, problem.budget, 0).astype(dtype),
    )
    return stacked, order


def _status(stacked: StackedProblem, weights: Array, violation: Array, progress: Progress, scales_fit: Array) -> Array:
    tolerance = acceptable_error(weights.dtype)
    least_surplus, most_surplus = stacked.box.sum(axis=1) - stacked.budget
    margin = tolerance * stacked.gross
    misses_budget = stacked.has_budget & ((least_surplus > margin) | (most_surplus < -margin))
    bounds_cross = (stacked.box[0] > stacked.box[1]).any()
    # The first of these that holds decides.
    failures = {
        INFEASIBLE: misses_budget | bounds_cross,
        FAILED: ~(progress.error < tolerance),
        UNBOUNDED: jnp.abs(weights).max() > FAR * stacked.gross / 10,
    }
    breaks_limits = violation / FAR > tolerance / 10
    otherwise = jnp.where(scales_fit, jnp.where(breaks_limits, INFEASIBLE, OPTIMAL), FAILED)
    return jnp.select(list(failures.values()), list(failures), otherwise)
