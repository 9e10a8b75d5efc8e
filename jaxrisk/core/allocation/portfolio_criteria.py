"""What a portfolio is judged by, and the problem that several such criteria make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrisk.core.allocation.drawdowns import drawdowns
from jaxrisk.core.allocation.matrix_roots import with_same_covariance
from jaxrisk.core.measures.moments import lower_partial_moment, mean, volatility
from jaxrisk.core.measures.sample_checks import probabilities
from jaxrisk.core.measures.var_es import expected_shortfall, value_at_risk
from jaxrisk.core.numerics.safe_arrays import STATIC, AnyArray, dot, namespace

CONVEX = ("return", "es", "lpm1", "lpm2", "volatility", "variance", "cdar")
CHANCE = ("lpm0", "var")
"""The measures whose limits are chance constraints, which are not convex."""
HOLDINGS = ("holdings", "least_holding")
"""The number of "scenarios" that are not zero, and the least size among those. Each scenario is one asset's weight."""
SQUARED = ("lpm2", "variance")
"""The measures that are in units of a squared return."""


class TradingCosts(NamedTuple):
    rates: AnyArray
    """(assets,): what a scenario's return loses for each unit of weight that is bought or sold."""
    start: AnyArray
    """(assets,): the weights before trading."""

    def of(self, weights: AnyArray) -> AnyArray:
        return (self.rates * abs(weights - self.start)).sum()


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Criterion:
    """A measure of a portfolio's return over one set of scenarios: an objective or a limit of `optimal_portfolio`.

    It is a pytree, so it can be passed through jit, vmap and grad. It takes NumPy or JAX arrays.

    Attributes:
        measure: "return" (the mean), "volatility", "variance", "es" (also called CVaR), "var", "cdar", or a lower
            partial moment: "lpm0", "lpm1" or "lpm2". VaR and ES are positive for a loss. "cdar" is the ES of the
            drawdowns of the summed returns, whose scenarios are dates in order. "var" and "lpm0", the probability
            of a shortfall, are not convex, so `optimal_portfolio` refuses them.
        returns: (scenarios, assets): simple returns, as decimals.
        probabilities: (scenarios,), in any scale; None when they are equal.
        benchmark: one number, or (scenarios,). The measure is of the return in excess of it, so the volatility
            over an index's returns is the tracking error.
        confidence: the confidence level of VaR, ES and CDaR.
        log_years: if given, the measure is of the portfolio's log return divided by this, which makes it annual.
        estimator: the quantile estimator of VaR, as in `value_at_risk`.
        costs: a mandate's trading costs, which come off the return. `optimal_portfolio` refuses them.

    Example:
        Half in each asset returns -5% or 10%:

        >>> returns = np.array([[-0.1, 0.0], [0.2, 0.0]])
        >>> weights = np.array([0.5, 0.5])
        >>> round(float(jaxrisk.Criterion("return", returns).value(weights)), 4)
        0.025
        >>> round(float(jaxrisk.Criterion("es", returns, confidence=0.5).value(weights)), 4)
        0.05
    """

    measure: str = field(metadata=STATIC)
    returns: AnyArray
    probabilities: AnyArray | None = None
    benchmark: AnyArray = 0.0
    confidence: AnyArray = 0.95
    log_years: AnyArray | None = None
    estimator: str = field(default="interpolated", metadata=STATIC)
    costs: TradingCosts | None = None

    @property
    def sign(self) -> int:
        """1 where less is better, and -1 where more is."""
        return -1 if self.measure in ("return", "least_holding") else 1

    @property
    def is_linear(self) -> bool:
        """Whether it is the mean of the simple return, and so linear in the weights."""
        return self.measure == "return" and self.log_years is None and self.costs is None

    def chances(self) -> AnyArray:
        """(scenarios,): probabilities that sum to one."""
        return probabilities(namespace(self.returns), self.probabilities, self.returns[:, 0])

    def simple_return(self, weights: AnyArray) -> AnyArray:
        """(scenarios,): after any trading costs."""
        is_numpy = namespace(self.returns, weights) is np
        before_costs = self.returns @ weights if is_numpy else dot(self.returns, weights)
        return before_costs if self.costs is None else before_costs - self.costs.of(weights)

    def excess(self, weights: AnyArray) -> AnyArray:
        """(scenarios,): the return over the benchmark. The log return of a total loss is a huge finite loss."""
        xp = namespace(self.returns, weights)
        portfolio_return = self.simple_return(weights)
        if self.log_years is not None:
            solvent = portfolio_return > -1
            log_return = xp.log1p(xp.where(solvent, portfolio_return, 0))
            portfolio_return = xp.where(solvent, log_return, -1e9 + 0 * portfolio_return) / self.log_years
        excess = portfolio_return - self.benchmark
        # Cash that earns just the benchmark must not fall short of it by rounding.
        return xp.where(abs(excess) < 1e-12 * abs(self.benchmark), 0, excess)

    def value(self, weights: AnyArray) -> AnyArray:
        """The measure at (assets,) weights, by the same functions as every report's figures, without any smoothing."""
        excess = self.excess(weights)
        if self.measure == "return":
            return mean(excess, weights=self.probabilities)
        if self.measure == "es":
            return expected_shortfall(excess, self.confidence, weights=self.probabilities)
        if self.measure == "var":
            return value_at_risk(excess, self.confidence, weights=self.probabilities, estimator=self.estimator)
        if self.measure == "volatility":
            return volatility(excess, weights=self.probabilities)
        if self.measure == "variance":
            return volatility(excess, weights=self.probabilities) ** 2
        if self.measure == "cdar":
            return expected_shortfall(-drawdowns(excess), self.confidence, weights=self.probabilities)
        if self.measure == "holdings":
            return (excess != 0).sum().astype(excess.dtype)
        if self.measure == "least_holding":
            sizes = abs(excess)
            return namespace(excess).where(sizes > 0, sizes, sizes.max()).min()
        order = int(self.measure[-1])
        moment = lower_partial_moment(excess, 0.0, order, weights=self.probabilities)
        return moment.round(13) if self.measure == "lpm0" else moment  # 880 of 2,000 is 0.44, and not a bit more

    def only(self, rows: np.ndarray) -> "Criterion":
        """The same criterion on some of the scenarios. It works on NumPy arrays only."""
        benchmark = np.broadcast_to(self.benchmark, len(self.returns))[rows]
        return replace(self, returns=self.returns[rows], probabilities=self.chances()[rows], benchmark=benchmark)

    def spreads(self) -> AnyArray:
        """(assets,): the root mean square of each asset's return."""
        mean_squares = (self.chances()[:, None] * self.returns**2).sum(axis=0)
        years = 1 if self.log_years is None else self.log_years
        return mean_squares**0.5 / years

    def size(self, weights: AnyArray, spreads: AnyArray, gross: AnyArray) -> AnyArray:
        """A typical return at these weights, never zero. An option's rare huge gains barely count.

        `spreads` are this criterion's, and `gross` is a typical gross exposure.
        """
        xp = namespace(self, weights)
        probability = self.chances()
        least = 0.03 * gross * xp.where(spreads > 0, spreads, np.inf).min()
        least = xp.where(xp.isfinite(least), least, 1e-3) + (probability * abs(self.benchmark)).sum()
        if len(probability) == 1:
            return least + (abs(weights) * spreads).sum()
        excess = self.excess(weights)
        if self.log_years is not None:
            excess = xp.maximum(excess, -5)
        geometric_mean = xp.exp((probability * xp.log(abs(excess) + least)).sum())
        downside_deviation = (probability * xp.minimum(excess, 0) ** 2).sum() ** 0.5
        if self.measure == "cdar":
            return geometric_mean + downside_deviation + drawdowns(excess).mean()
        return geometric_mean + downside_deviation

    def reduced(self) -> "Criterion":
        """The same values more cheaply.

        A mean becomes one scenario, a volatility about one for each asset, and a probability loses its logarithm.
        """
        xp = namespace(self)
        if self.measure == "return" and self.log_years is None:
            probability = self.chances()
            mean_returns = probability @ self.returns if xp is np else dot(probability, self.returns)
            benchmark = (probability * self.benchmark).sum()
            return Criterion("return", mean_returns[None], benchmark=benchmark, costs=self.costs)
        count, assets = self.returns.shape
        if self.measure == "volatility" and xp is np and count > assets + 2:
            if np.ndim(self.benchmark) == 0:
                return Criterion("volatility", with_same_covariance(self.returns, self.chances()))
            rows = with_same_covariance(np.column_stack([self.returns, self.benchmark]), self.chances())
            return Criterion("volatility", rows[:, :-1], benchmark=rows[:, -1])
        if self.measure == "lpm0" and self.log_years is not None:
            return replace(self, benchmark=xp.expm1(self.benchmark * self.log_years), log_years=None)
        return self


class Problem(NamedTuple):
    """Make one criterion as good as possible, with every one within its bound."""

    criteria: tuple[Criterion, ...]
    objective: AnyArray
    """The index of the criterion to optimise."""
    bounds: AnyArray
    """(criteria,): the most that each criterion may be, after multiplying by its sign; infinite for no limit."""
    sought: AnyArray
    """(criteria,): if any is true, the aim is instead to lower these bounds, all alike, as far as possible."""
    lower: AnyArray
    """(assets,): the least weights."""
    upper: AnyArray
    """(assets,): the greatest weights."""
    budget: AnyArray
    """The sum of the weights, or NaN if it is free."""
    reward: int | None = None
    """The index of a mean. If given, the aim is the greatest ratio of it to the objective, or to a square's root."""
    blend: AnyArray | None = None
    """(criteria,): the criteria's signed values times these are added to the objective, which is no volatility."""

    @property
    def is_convex(self) -> bool:
        return all(criterion.measure in CONVEX for criterion in self.criteria)

    @property
    def limits_holdings(self) -> bool:
        return any(criterion.measure in HOLDINGS for criterion in self.criteria)

    @property
    def costs(self) -> TradingCosts | None:
        """All criteria that have trading costs have the same."""
        return next((criterion.costs for criterion in self.criteria if criterion.costs is not None), None)

    @property
    def even_weights(self) -> np.ndarray:
        """(assets,): an equal share of the budget each, as far as the bounds allow."""
        return np.clip(np.nan_to_num(self.budget) / len(self.lower), self.lower, self.upper)

    def with_criteria(self, replacements: Mapping[int, Criterion]) -> "Problem":
        """The problem with other criteria at these indices."""
        criteria = tuple(replacements.get(n, criterion) for n, criterion in enumerate(self.criteria))
        return self._replace(criteria=criteria)

    def values(self, weights: AnyArray) -> AnyArray:
        """(criteria,): each criterion's value times its sign."""
        xp = namespace(self, weights)
        return xp.stack([criterion.sign * criterion.value(weights) for criterion in self.criteria])

    @property
    def objective_sign(self) -> int:
        """Turns what is minimised into the user's figure: -1 for a mean or a ratio."""
        return self.criteria[self.objective].sign if self.reward is None else -1

    def objective_at(self, values: np.ndarray) -> np.ndarray:
        """What is minimised, from (..., criteria) signed values. A ratio is negated, and is NaN without a risk."""
        objective = values[..., self.objective]
        if self.reward is None:
            return objective
        risk = np.where(objective > 0, objective, np.nan)
        if self.criteria[self.objective].measure in SQUARED:
            risk = np.sqrt(risk)
        return values[..., self.reward] / risk


def stack_alike(items: Sequence[Criterion]) -> tuple[list[Criterion], np.ndarray]:
    """Criteria of one form, stacked on a new first axis so that they compile once.

    The second result is the index in `items` of each criterion, in the order of the stacks.
    """
    groups: dict[object, list[int]] = {}
    for index, item in enumerate(items):
        leaves, structure = jax.tree.flatten(item)
        form = (structure, *map(jnp.shape, leaves))
        groups.setdefault(form, []).append(index)
    stacks = []
    for indices in groups.values():
        alike = [items[index] for index in indices]
        stacks.append(jax.tree.map(lambda *leaves: jnp.stack(leaves), *alike))
    return stacks, np.concatenate(list(groups.values()))
