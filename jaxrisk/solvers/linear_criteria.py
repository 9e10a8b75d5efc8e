"""The criteria that a mixed-integer linear programme can state exactly."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem
from jaxrisk.core.measures.tail_estimators import VAR_ESTIMATORS
from jaxrisk.core.measures.var_es import scenario_loadings, value_at_risk
from jaxrisk.errors import InputError
from jaxrisk.solvers.linear_model import WEIGHTS, Linear, LinearModel, diagonal


class _Excess(NamedTuple):
    """By scenario, an outcome less its benchmark."""

    outcome: Linear
    benchmark: np.ndarray


class LinearCriteria:
    """It adds each criterion's variables and constraints to a model whose first variables are the weights."""

    def __init__(self, model: LinearModel, problem: Problem) -> None:
        self._model = model
        self._problem = problem
        self._cost = 0
        self._most_cost = 0.0
        if problem.costs is not None:
            self._add_cost(*problem.costs)

    def value(self, criterion: Criterion, size: float) -> Linear:
        """An expression that is at least the criterion's signed value, in units of `size`."""
        if criterion.measure == "lpm0":
            size = np.abs(criterion.returns).mean() or 1.0
        chances = criterion.chances()
        returns = criterion.returns / size
        benchmark = np.broadcast_to(criterion.benchmark / size, len(returns))
        outcome = [(WEIGHTS, returns)]
        worst_shortfall = benchmark - self._least_returns(returns)
        if criterion.costs is not None:
            outcome.append((self._cost, np.full((len(returns), 1), -1 / size)))
            worst_shortfall += self._most_cost / size
        excess = _Excess(outcome, benchmark)

        if criterion.measure == "return":
            one = self._model.add_variables(1, lower=1, upper=1)
            return [*((first, -chances @ block) for first, block in outcome), (one, [chances @ benchmark])]
        if criterion.measure == "lpm0":
            return [(self._add_binaries(excess, worst_shortfall, []), chances)]
        if criterion.measure == "var":
            best_excess = -benchmark - self._least_returns(-returns)
            return self._value_at_risk(criterion, excess, worst_shortfall, best_excess)
        if criterion.measure == "cdar":
            excess = self._below_peak(excess)
        return self._mean_shortfall(criterion, excess)

    def _add_cost(self, rates: np.ndarray, start: np.ndarray) -> None:
        ones = np.ones(len(start))
        trades = self._model.add_variables(len(start), lower=0)
        for sign in (1, -1):
            self._model.constrain([(trades, diagonal(ones)), (WEIGHTS, diagonal(sign * ones))], least=sign * start)
        self._cost = self._model.add_variables(1, lower=0)
        scale = rates.max() or 1.0
        self._model.constrain([(self._cost, [1 / scale]), (trades, -rates / scale)], least=0, most=0)
        self._most_cost = rates @ np.maximum(self._problem.upper - start, start - self._problem.lower)

    def _below_peak(self, excess: _Excess) -> _Excess:
        """The drawdowns, as negative outcomes."""
        count = len(excess.benchmark)
        drawdowns = self._model.add_variables(count, lower=0)
        deepening = sparse.eye_array(count) - sparse.eye_array(count, k=-1)
        self._model.constrain([*excess.outcome, (drawdowns, deepening)], least=excess.benchmark)
        return _Excess([(drawdowns, -sparse.eye_array(count))], np.zeros(count))

    def _mean_shortfall(self, criterion: Criterion, excess: _Excess) -> Linear:
        """ES as Rockafellar and Uryasev write it. The first lower partial moment has its threshold fixed at zero."""
        count = len(excess.benchmark)
        if criterion.measure == "lpm1":
            threshold = self._model.add_variables(1, lower=0, upper=0)
            tail_probability = 1
        else:
            threshold = self._model.add_variables(1)
            tail_probability = 1 - criterion.confidence
        shortfalls = self._model.add_variables(count, lower=0)
        topped_up = [*excess.outcome, (threshold, np.ones((count, 1))), (shortfalls, sparse.eye_array(count))]
        self._model.constrain(topped_up, least=excess.benchmark)
        return [(threshold, [1.0]), (shortfalls, criterion.chances() / tail_probability)]

    def _value_at_risk(
        self, criterion: Criterion, excess: _Excess, worst_shortfall: np.ndarray, best_excess: np.ndarray
    ) -> Linear:
        count = len(best_excess)
        chances = criterion.chances()
        value: Linear = []
        for exceedances, loading in _losses_in_var(criterion):
            level = 1 - (exceedances + 1e-6) / count
            least_loss = value_at_risk(best_excess, level, weights=chances, estimator="empirical")
            loss = self._model.add_variables(1, lower=least_loss)
            binaries = self._add_binaries(excess, worst_shortfall - least_loss, [(loss, np.ones((count, 1)))])
            self._model.constrain([(binaries, count * chances)], most=exceedances + 1e-9)
            value.append((loss, [loading]))
        return value

    def _add_binaries(self, excess: _Excess, depth: np.ndarray, allowed_loss: Linear) -> int:
        """Each lets its scenario fall short by up to `depth` beyond the allowed loss. Gives the index of the first."""
        binaries = self._model.add_variables(len(depth), lower=0, upper=depth > 0, integer=True)
        topped_up = [*excess.outcome, *allowed_loss, (binaries, diagonal(depth.clip(0)))]
        self._model.constrain(topped_up, least=excess.benchmark)
        return binaries

    def _least_returns(self, returns: np.ndarray) -> np.ndarray:
        """(scenarios,): a floor under the return of any portfolio within the bounds and the budget."""
        lower = self._problem.lower
        by_bounds = np.minimum(returns * lower, returns * self._problem.upper).sum(axis=1)
        by_budget = returns @ lower + (self._problem.budget - lower.sum()) * returns.min(axis=1)
        return np.fmax(by_bounds, by_budget)


def _losses_in_var(criterion: Criterion) -> list[tuple[float, float]]:
    """VaR is a mix of one or two losses. This gives for each how many scenarios may exceed it, and its share."""
    count = len(criterion.returns)
    if np.ptp(criterion.chances()) == 0:
        estimator = VAR_ESTIMATORS[criterion.estimator]
        loadings = -scenario_loadings(estimator, np.arange(float(count)), criterion.confidence, None)
        return [(int(rank), loadings[rank]) for rank in np.flatnonzero(loadings > 1e-12)]
    if criterion.estimator == "empirical":
        return [((1 - criterion.confidence) * count, 1.0)]
    raise InputError('With unequal probabilities, an exact VaR limit needs estimator = "empirical". Set that.')
