"""Small problems with limits on VaR or on shortfall probabilities, exactly: an integer programme for HiGHS.

A binary variable lets a scenario fall short. Criteria that are curved enter by their tangents, which are added
until the programme's bound meets the best portfolio found (outer approximation).
"""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import jax
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from jaxrisk.core.allocation.portfolio_criteria import CHANCE, Criterion, Problem
from jaxrisk.core.measures.tail_estimators import VAR_ESTIMATORS
from jaxrisk.core.measures.var_es import scenario_loadings, value_at_risk
from jaxrisk.errors import InputError
from jaxrisk.solvers.convex_solver import convex_answer
from jaxrisk.solvers.local_search import local_answer, reachable
from jaxrisk.solvers.neighbourhood import Neighbourhood
from jaxrisk.solvers.solution import INFEASIBLE, LOCAL, OPTIMAL, Answer, merit, unit

MOST_BINARIES = 5_000
_GAP = 2e-6
_tangent = jax.jit(jax.value_and_grad(lambda weights, criterion: criterion.sign * criterion.value(weights)))

Linear = list[tuple[int, Any]]
"""A sum of blocks of variables, each given by its first index and with its coefficients."""


class _Programme:
    def __init__(self, problem: Problem, typical: np.ndarray) -> None:
        self.problem = problem
        self.box: list[np.ndarray] = []
        self.rows: list[tuple[Linear, Any, Any]] = []
        self.curved: list[tuple[Criterion, int, float]] = []
        self.variables(len(typical), problem.lower, problem.upper)
        if not np.isnan(problem.budget):
            self.rows.append(([(0, np.ones(len(typical)))], problem.budget, problem.budget))
        seeking, units = problem.sought.any(), np.array([unit(each, typical) for each in problem.criteria])
        self.unit = units[problem.sought].max() if seeking else units[problem.objective]
        self.cost: Linear = [(shift := self.variables(1), [1.0])]
        for n, (criterion, bound) in enumerate(zip(problem.criteria, problem.bounds, strict=True)):
            aimed = n == problem.objective and not seeking
            if aimed or np.isfinite(bound):
                value = self._value(criterion, units[n])
                eased = [(shift, [-self.unit / units[n]])] if aimed or problem.sought[n] else []
                # A probability is in scenarios, so that HiGHS's tolerance cannot let one more fall short.
                scale = len(criterion.returns) if criterion.measure == "lpm0" else 1
                scaled = [(first, scale * np.asarray(factors)) for first, factors in value + eased]
                self.rows.append((scaled, -np.inf, 0 if aimed else scale * bound / units[n]))

    def variables(self, count: int, lower: Any = -np.inf, upper: Any = np.inf, *, whole: bool = False) -> int:
        first = sum(block.shape[1] for block in self.box)
        self.box.append(np.stack([np.broadcast_to(each, count) for each in (lower, upper, whole)]))
        return first

    def add_tangents(self, weights: np.ndarray) -> None:
        for criterion, variable, size in self.curved:
            with jax.enable_x64(True):
                value, slope = jax.device_get(_tangent(weights, criterion))
            if abs(value) < 1e3 * size:  # not at a total loss
                self.rows.append(([(0, slope / size), (variable, [-1.0])], -np.inf, (slope @ weights - value) / size))

    def solve(self, seconds: float) -> Any:
        lower, upper, whole = np.concatenate(self.box, axis=1)

        def matrix(linear: Linear) -> sparse.csr_array:
            blocks = [
                (first, sparse.coo_array(block if sparse.issparse(block) else np.atleast_2d(block)))
                for first, block in linear
            ]
            return sum(
                sparse.csr_array((b.data, (b.row, b.col + first)), (b.shape[0], len(lower))) for first, b in blocks
            )

        constraints = [LinearConstraint(matrix(linear), least, most) for linear, least, most in self.rows]
        options = {"time_limit": seconds, "mip_rel_gap": _GAP / 10}
        with _silence():
            cost = 1e3 * matrix(self.cost).toarray()[0]  # HiGHS also stops at an absolute gap of 1e-6
            return milp(cost, integrality=whole, bounds=Bounds(lower, upper), constraints=constraints, options=options)

    def _value(self, criterion: Criterion, size: float) -> Linear:
        """What is at least the criterion's signed value, in units of `size`."""
        if criterion.log_years is not None or criterion.measure == "lpm2":
            self.curved.append((criterion, variable := self.variables(1, 0 if criterion.sign > 0 else -1e3), size))
            return [(variable, [1.0])]
        count, chances = len(criterion.returns), criterion.chances()
        size = np.abs(criterion.returns).mean() or 1.0 if criterion.measure == "lpm0" else size
        returns, benchmark = criterion.returns / size, np.broadcast_to(criterion.benchmark / size, count)
        if criterion.measure == "return":
            return [(0, -chances @ returns), (self.variables(1, 1, 1), [chances @ benchmark])]
        worst = benchmark - self._least(returns)
        if criterion.measure == "lpm0":
            return [(self._excused(returns, benchmark, worst, []), chances)]
        if criterion.measure == "var":
            return self._quantile(criterion, returns, benchmark, worst)
        reach = np.inf if criterion.measure == "es" else 0
        threshold, shortfall = self.variables(1, -reach, reach), self.variables(count, 0)
        self.rows.append(
            ([(0, returns), (threshold, np.ones((count, 1))), (shortfall, sparse.eye_array(count))], benchmark, np.inf)
        )
        return [(threshold, [1.0]), (shortfall, chances / (1 - criterion.confidence if reach else 1))]

    def _quantile(self, criterion: Criterion, returns: np.ndarray, benchmark: np.ndarray, worst: np.ndarray) -> Linear:
        """VaR is a mix of one or two losses, each of which only so many scenarios exceed."""
        count, chances, confidence = len(returns), criterion.chances(), criterion.confidence
        if np.ptp(chances) == 0:
            loadings = -scenario_loadings(
                VAR_ESTIMATORS[criterion.estimator], np.arange(float(count)), confidence, None
            )
            mix = [(rank, loadings[rank]) for rank in np.flatnonzero(loadings > 1e-12)]
        elif criterion.estimator == "empirical":
            mix = [((1 - confidence) * count, 1.0)]
        else:
            raise InputError('With unequal probabilities, an exact VaR limit needs estimator = "empirical". Set that.')
        value: Linear = []
        for allowed, loading in mix:
            level = 1 - (allowed + 1e-6) / count
            least = value_at_risk(-benchmark - self._least(-returns), level, weights=chances, estimator="empirical")
            threshold = self.variables(1, least)
            excused = self._excused(returns, benchmark, worst - least, [(threshold, np.ones((count, 1)))])
            self.rows.append(([(excused, count * chances)], -np.inf, allowed + 1e-9))
            value.append((threshold, [loading]))
        return value

    def _excused(self, returns: np.ndarray, benchmark: np.ndarray, depth: np.ndarray, threshold: Linear) -> int:
        """Binaries, each of which lets its scenario fall short by up to `depth`."""
        binaries = self.variables(len(returns), 0, depth > 0, whole=True)
        self.rows.append(([(0, returns), *threshold, (binaries, sparse.diags_array(depth.clip(0)))], benchmark, np.inf))
        return binaries

    def _least(self, returns: np.ndarray) -> np.ndarray:
        """A floor under each scenario's return."""
        lower, upper, budget = self.problem.lower, self.problem.upper, self.problem.budget
        by_bounds = np.minimum(returns * lower, returns * upper).sum(axis=1)
        return np.fmax(by_bounds, returns @ lower + (budget - lower.sum()) * returns.min(axis=1))


def exact_answer(problem: Problem, seconds: float, hints: tuple[np.ndarray, ...]) -> Answer:
    """Out of time, it gives the better of the programme's portfolio and the search's, as a local answer."""
    limited = zip(problem.criteria, problem.bounds, strict=True)
    binaries = sum(len(each.returns) for each, bound in limited if each.measure in CHANCE and np.isfinite(bound))
    if binaries > MOST_BINARIES:
        raise InputError(
            f"The exact programme would have {binaries:,} binary variables, one for each scenario of each limit on "
            f"VaR or a probability, and the most is {MOST_BINARIES:,}. Use fewer scenarios, or do without exact."
        )
    near = Neighbourhood(problem)
    if not (relaxed := convex_answer(near.relaxed())).found:
        return relaxed
    programme, best, floor = (
        _Programme(reachable(problem), relaxed.weights),
        (merit(problem, relaxed.weights), relaxed.weights),
        -np.inf,
    )
    programme.add_tangents(relaxed.weights)
    deadline = time.monotonic() + seconds
    while (left := deadline - time.monotonic()) > 0:
        result = programme.solve(left)
        if result.status == 2 and best[0].breach:
            return near.answer(best[1], INFEASIBLE, np.nan)
        if result.x is None:
            break
        weights, floor = (
            result.x[: len(problem.lower)],
            programme.unit * (result.fun if result.mip_dual_bound is None else result.mip_dual_bound) / 1e3,
        )
        settled = near.settle(weights)
        best = min(best, settled, key=lambda each: each[0])
        gap = max(best[0].objective - floor, 0)
        if not best[0].breach and gap <= _GAP * (abs(floor) + programme.unit):
            return near.answer(best[1], OPTIMAL, gap)
        if not programme.curved:
            break
        programme.add_tangents(weights)
        programme.add_tangents(settled[1])
    answer = local_answer(problem, (best[1], *hints))
    gap = max(merit(problem, answer.weights).objective - floor, 0)
    return answer._replace(gap=min(answer.gap, gap)) if answer.status == LOCAL else answer


@contextmanager
def _silence() -> Iterator[None]:
    """HiGHS prints lines of its own, which would spoil JSON on standard output."""
    sys.stdout.flush()
    kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)
