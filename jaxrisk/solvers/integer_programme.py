"""A portfolio problem as a mixed-integer linear programme for HiGHS.

A binary variable lets a scenario fall short, or an asset be held. A criterion that is curved is a variable that lies
above its tangents.
"""

from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxrisk.core.allocation.portfolio_criteria import HOLDINGS, Criterion, Problem
from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.solvers.holding_binaries import HoldingBinaries
from jaxrisk.solvers.linear_criteria import LinearCriteria
from jaxrisk.solvers.linear_model import WEIGHTS, Linear, LinearModel
from jaxrisk.solvers.solution import typical_sizes
from jaxrisk.solvers.volatility_cone import VolatilityCone


class Outcome(NamedTuple):
    is_infeasible: bool
    weights: np.ndarray | None
    """None if HiGHS found none."""
    lower_bound: float
    """No weights have a lower objective than this."""
    sides: np.ndarray | None = None
    """Under limits on holdings: 1 for each asset that is long, -1 if it is short, and 0 if it is not held."""


class _Curved(NamedTuple):
    criterion: Criterion
    variable: int
    size: float


class IntegerProgramme:
    """Each criterion is in units of its typical size at `typical_weights`. The weights' bounds must be finite."""

    def __init__(self, problem: Problem, typical_weights: np.ndarray) -> None:
        self._problem = problem
        self._model = LinearModel()
        self._curved: list[_Curved] = []
        self._cones: list[VolatilityCone] = []

        assets = len(typical_weights)
        self._model.add_variables(assets, problem.lower, problem.upper)
        if not np.isnan(problem.budget):
            self._model.constrain([(WEIGHTS, np.ones(assets))], least=problem.budget, most=problem.budget)
        self._linear_criteria = LinearCriteria(self._model, problem)
        self._holdings = None
        if problem.limits_holdings:
            least_size = -min(self._fixed_bound("least_holding"), 0)
            self._holdings = HoldingBinaries(self._model, problem.lower, problem.upper, least_size)
        sizes = typical_sizes(problem, typical_weights)
        self.objective_size = sizes[problem.sought].max() if problem.sought.any() else sizes[problem.objective]
        self._objective = self._model.add_variables(1)
        for n, size in enumerate(sizes):
            self._add_criterion(n, size)
        self._reward: Linear = []
        if problem.reward is not None:
            self._reward = self._value(problem.criteria[problem.reward], self.objective_size)

    @property
    def has_curved_criteria(self) -> bool:
        return bool(self._curved or self._cones)

    def add_tangents(self, weights: np.ndarray) -> None:
        for cone in self._cones:
            cone.add_tangents(weights)
        for criterion, variable, size in self._curved:
            with jax.enable_x64(True):
                value, slope = jax.device_get(_value_and_slope(weights, criterion))
            if abs(value) < 1e3 * size:  # not at a total loss
                tangent = [(WEIGHTS, slope / size), (variable, [-1.0])]
                self._model.constrain(tangent, most=(slope @ weights - value) / size)

    def solve(self, seconds: float, relative_gap: float, reward_price: float = 0.0) -> Outcome:
        """For a ratio, the objective is the risk less `reward_price` times the mean."""
        cost = [(self._objective, [1.0]), *_times(reward_price, self._reward)]
        is_infeasible, variables, least_cost = self._model.minimise(cost, seconds, relative_gap)
        if variables is None:
            return Outcome(is_infeasible, None, -np.inf)
        sides = None if self._holdings is None else self._holdings.sides(variables)
        return Outcome(is_infeasible, variables[: len(self._problem.lower)], self.objective_size * least_cost, sides)

    def _fixed_bound(self, measure: str) -> float:
        """Infinite if there is no limit on the measure, or if its bound is sought."""
        problem = self._problem
        has_measure = np.array([criterion.measure == measure for criterion in problem.criteria])
        return float(problem.bounds[has_measure & ~problem.sought].min(initial=np.inf))

    def _add_criterion(self, index: int, size: float) -> None:
        problem = self._problem
        criterion = problem.criteria[index]
        bound = problem.bounds[index]
        is_objective = index == problem.objective and not problem.sought.any()
        is_in_binaries = criterion.measure == "least_holding" and not problem.sought[index]
        if is_in_binaries or not (is_objective or np.isfinite(bound)):
            return
        linear = self._value(criterion, size)
        if is_objective or problem.sought[index]:
            linear.append((self._objective, [-self.objective_size / size]))
        # A probability is in scenarios, so that HiGHS's tolerance cannot let one more fall short.
        scale = len(criterion.returns) if criterion.measure == "lpm0" else 1
        self._model.constrain(_times(scale, linear), most=0 if is_objective else scale * bound / size)

    def _value(self, criterion: Criterion, size: float) -> Linear:
        """An expression that is at least the criterion's signed value, in units of `size`."""
        if criterion.measure in HOLDINGS:
            assert self._holdings is not None
            if criterion.measure == "holdings":
                return _times(1 / size, self._holdings.count())
            return [(self._holdings.least_size(), [-1 / size])]
        if criterion.measure == "volatility":
            cone = VolatilityCone(self._model, self._problem, criterion, size)
            if self._holdings is not None:
                cone.tie_to_holdings(self._holdings, min(self._fixed_bound("holdings"), len(self._problem.lower)))
            self._cones.append(cone)
            return [(cone.variable, [1.0])]
        if criterion.log_years is not None or criterion.measure == "lpm2":
            variable = self._model.add_variables(1, lower=0 if criterion.sign > 0 else -1e3)
            self._curved.append(_Curved(criterion, variable, size))
            return [(variable, [1.0])]
        return self._linear_criteria.value(criterion, size)


def _times(factor: float, linear: Linear) -> Linear:
    return [(first, factor * np.asarray(coefficients)) for first, coefficients in linear]


@Program
def _value_and_slope(weights: Array, criterion: Criterion) -> tuple[Array, Array]:
    return jax.value_and_grad(lambda weights: criterion.sign * criterion.value(weights))(weights)
