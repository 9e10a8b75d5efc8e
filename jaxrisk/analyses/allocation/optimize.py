"""The best portfolio within a mandate."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from jaxrisk.analyses.allocation.allocation_notes import allocation_notes
from jaxrisk.analyses.allocation.allocation_result import AllocationResult
from jaxrisk.analyses.allocation.frontiers import efficient_frontier, grid_points, no_frontier_notes, sweep
from jaxrisk.analyses.allocation.limit_conflicts import solve_or_explain
from jaxrisk.analyses.allocation.mandate_contradictions import refuse_unsolvable
from jaxrisk.analyses.allocation.mandate_keywords import OptimizeKeywords
from jaxrisk.analyses.allocation.mandate_reader import MandateInput, read_mandate
from jaxrisk.analyses.allocation.portfolio_figures import holding_figures, limit_figures, portfolio_figures
from jaxrisk.analyses.allocation.problem_formulation import Formulation
from jaxrisk.analyses.allocation.ruin import LEAST_RETURN_TO_OPTIMISE, is_ruined
from jaxrisk.analyses.allocation.walk_forward import refit_rows, walk_forward
from jaxrisk.analyses.allocation.weight_limits import refuse_impossible_budget
from jaxrisk.errors import InputError
from jaxrisk.keywords import with_keywords
from jaxrisk.solvers.blas_threads import one_blas_thread
from jaxrisk.solvers.shadow_prices import with_final_shadow_prices


@with_keywords(OptimizeKeywords)
def optimize(mandate: MandateInput = None, **settings: Unpack[OptimizeKeywords]) -> AllocationResult:
    """Choose the best weights within a mandate, in double precision. By default they are long only and sum to 1.

    The keywords are the keys of a mandate, and those that are given replace the mandate's. It needs an objective,
    `minimize` or `maximize`, and scenarios from `returns`, `positions` or `plan`. If the limits cannot be met, this
    raises an `InfeasibleError` that names those in conflict.

    Args:
        mandate: a TOML file or a dict; or just a table of returns, as a DataFrame or a file.
        **settings

    Returns:
        An `AllocationResult`. Weights, returns, VaR and ES are shares of the portfolio's value, and VaR and ES are
        positive for a loss.

    Example:
        With four scenarios, the ES at 75% is the worst loss. It is least where the two bad scenarios lose alike.

        >>> returns = pd.DataFrame({"A": [-0.04, 0.02, 0.01, 0.03], "B": [0.02, -0.02, 0.01, 0.01]})
        >>> result = jaxrisk.optimize(returns, minimize="es", confidence=0.75)
        >>> result.weights.round(6).to_dict(), round(result.risk, 6)
        ({'A': 0.4, 'B': 0.6}, 0.004)
    """
    wants_frontier = settings.get("frontier") is True
    if wants_frontier:
        del settings["frontier"]  # so that the mandate's number of points holds, if it has one
    document = read_mandate(mandate, settings)
    refuse_unsolvable(document.mandate, document.place)
    skipped = no_frontier_notes(document.mandate) if wants_frontier else []
    wants_frontier = wants_frontier and not skipped
    points = document.mandate.frontier
    formulation = Formulation(document, for_frontier=wants_frontier if points is None else points > 0)
    refuse_impossible_budget(formulation.mandate, formulation.lower, formulation.upper)
    with one_blas_thread():
        result = _best_portfolio(formulation, wants_frontier)
    return replace(result, notes=result.notes + skipped)


def _best_portfolio(formulation: Formulation, wants_frontier: bool) -> AllocationResult:
    mandate = formulation.mandate
    grid = grid_points(formulation)
    refits = refit_rows(formulation) if mandate.walk_forward else None
    solution = solve_or_explain(formulation)
    binds = np.zeros(len(formulation.rows), bool)
    if not mandate.has_parity:
        solution, binds = with_final_shadow_prices(formulation.problem(), solution)
    _refuse_ruin(formulation, solution.weights)
    frontier = efficient_frontier(formulation, solution, wanted=wants_frontier)
    figures = portfolio_figures(formulation, solution.weights)
    limits = limit_figures(formulation, solution, binds)
    notes = allocation_notes(formulation, solution, figures, limits)
    walked = None
    if refits is not None:
        walked = walk_forward(formulation, refits)
        notes += walked.notes
    uncertainty = None
    if mandate.uncertainty:
        from jaxrisk.analyses.allocation.weight_uncertainty import weight_uncertainty  # it loads the economy's modules

        uncertainty = weight_uncertainty(formulation, solution.weights, binds)
        notes += uncertainty.notes
    costs = formulation.costs
    return AllocationResult(
        status=solution.status,
        objective=mandate.minimize or mandate.maximize,
        gap=solution.gap,
        budget_price=solution.budget_price if mandate.has_fixed_budget else np.nan,
        holdings=holding_figures(formulation, solution),
        figures=figures,
        limits=limits,
        frontier=frontier,
        grid=sweep(formulation, grid, (solution.weights,)),
        scenarios=len(formulation.criterion(formulation.objective).returns),
        synthetic=formulation.synthetic,
        notes=formulation.notes + notes,
        record=formulation.record(),
        input_files=formulation.input_files,
        risk_measure="es" if mandate.maximize == "return" else mandate.objective_measure,
        trading_cost=0.0 if costs is None else float(mandate.periods_held * costs.of(solution.weights)),
        walk_forward=walked,
        uncertainty=uncertainty,
    )


def _refuse_ruin(formulation: Formulation, weights: np.ndarray) -> None:
    if any(is_ruined(row.criterion, weights, LEAST_RETURN_TO_OPTIMISE) for row in formulation.rows):
        raise InputError(
            f"{formulation.place}: the best portfolio loses all but a millionth in some scenario, where its log return "
            "cannot be trusted. Check the returns' unit, allow less leverage, or use simple returns."
        )
