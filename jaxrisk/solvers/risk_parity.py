"""The long portfolio in which each asset has a given share of the volatility or of the ES.

It is the one of least risk whose weights have a given geometric mean, with the budgets as exponents. That mean's
logarithm is a mean log return, in made-up scenarios that each pay the relative change of one weight.
"""

from dataclasses import replace

import numpy as np

from jaxrisk.core.allocation.convex_optimum import OPTIMAL
from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem
from jaxrisk.errors import InputError
from jaxrisk.solvers.convex_solver import unchecked_optimum
from jaxrisk.solvers.kinks import kink_at
from jaxrisk.solvers.solution import typical_size

_TIE = 1e-5
"""Scenarios within this share of a typical return from the VaR are tied with it."""
_MOST_MISS = 1e-5
"""By how much a share of the risk may differ from its budget."""


def parity_weights(risk: Criterion, budgets: np.ndarray) -> np.ndarray:
    """(assets,) weights that sum to 1. The `budgets` are positive and sum to 1. Raises if there are no such weights."""
    assets = len(budgets)
    spreads = risk.spreads()
    if not spreads.min() > 1e-9 * spreads.max():
        raise _no_parity()
    guess = np.sqrt(budgets) / spreads
    guess /= guess.sum()
    in_changes = replace(risk, returns=risk.returns * guess, benchmark=-risk.returns @ guess, costs=None)
    log_of_mean = Criterion("return", np.eye(assets), budgets, np.float64(0), log_years=np.float64(1))
    problem = Problem(
        criteria=(in_changes, log_of_mean),
        objective=np.int32(0),
        bounds=np.array([np.inf, 0.0]),
        sought=np.zeros(2, bool),
        lower=np.full(assets, -1.0),
        upper=np.full(assets, np.inf),
        budget=np.float64(np.nan),
    )
    optimum = unchecked_optimum(problem, np.zeros(assets))
    if optimum.status != OPTIMAL or not optimum.objective > 0:
        raise _no_parity()
    weights = guess * (1 + optimum.weights)
    weights /= weights.sum()
    if not np.abs(risk_shares(risk, weights, budgets) - budgets).max() < _MOST_MISS:
        raise _no_parity()
    return weights


def risk_shares(risk: Criterion, weights: np.ndarray, budgets: np.ndarray) -> np.ndarray:
    """(assets,): Euler's contributions to the risk before any costs, as shares of it.

    At parity, several scenarios tie with the VaR, and any split of the tail's last probability among them gives the
    same ES. This takes the split that comes nearest to the `budgets`.
    """
    chances = risk.chances()
    if risk.measure == "volatility":
        returns = risk.returns @ weights
        contributions = weights * ((chances * (returns - chances @ returns)) @ risk.returns)
        return contributions / contributions.sum()

    from scipy.optimize import lsq_linear  # SciPy is slow to import

    risk = replace(risk, costs=None)
    distance = kink_at(risk, weights).distance
    is_tied = (np.abs(distance) <= _TIE * typical_size(risk, weights)) & (chances > 0)
    masses = chances / (1 - risk.confidence)
    beyond = np.where((distance < 0) & ~is_tied, masses, 0)
    scale = -weights / risk.value(weights)
    of_beyond = scale * (beyond @ risk.returns)
    of_tied = scale * masses[is_tied, None] * risk.returns[is_tied]
    system = np.vstack([of_tied.T, 1e3 * masses[is_tied]])
    targets = np.append(budgets - of_beyond, 1e3 * (1 - beyond.sum()))
    parts_in_tail = lsq_linear(system, targets, bounds=(0, 1), method="bvls", tol=1e-14).x
    return of_beyond + parts_in_tail @ of_tied


def _no_parity() -> InputError:
    return InputError(
        "No portfolio meets the risk budgets: on these scenarios, an asset or a long mix of them has no volatility or "
        "no loss in its tail, and so cannot bear a share of the risk. Leave out cash and assets that offset each "
        "other, or use a shorter horizon or more scenarios."
    )
