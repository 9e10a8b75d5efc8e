"""What a portfolio is judged by, and the problem that several such criteria make."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrisk.core.measures.moments import lower_partial_moment, mean
from jaxrisk.core.measures.sample_checks import probabilities
from jaxrisk.core.measures.var_es import expected_shortfall, value_at_risk
from jaxrisk.core.numerics.safe_arrays import AnyArray, dot, namespace

CONVEX = ("return", "es", "lpm1", "lpm2")
CHANCE = ("lpm0", "var")
_STATIC = {"static": True}


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Criterion:
    """A measure of a portfolio's return over one set of scenarios."""

    measure: str = field(metadata=_STATIC)
    """"return" (its mean), "es", "var", or a lower partial moment: "lpm0", "lpm1" or "lpm2"."""
    returns: AnyArray
    """(scenarios, assets): simple returns."""
    probabilities: AnyArray | None = None
    """(scenarios,), in any scale; None when they are equal."""
    benchmark: AnyArray = 0.0
    """One number, or one for each scenario. The measure is of the return in excess of it."""
    confidence: AnyArray = 0.95
    log_years: AnyArray | None = None
    """If given, the measure is of the portfolio's log return divided by this."""
    estimator: str = field(default="interpolated", metadata=_STATIC)
    """Of VaR."""

    @property
    def sign(self) -> int:
        """1 where less is better, and -1 for the mean return."""
        return -1 if self.measure == "return" else 1

    def chances(self) -> AnyArray:
        """(scenarios,): probabilities that sum to one."""
        return probabilities(namespace(self.returns), self.probabilities, self.returns[:, 0])

    def excess(self, weights: AnyArray) -> AnyArray:
        """(scenarios,): the return over the benchmark. The log return of a total loss is a huge finite loss."""
        xp = namespace(self.returns, weights)
        outcome = self.returns @ weights if xp is np else dot(self.returns, weights)
        if self.log_years is not None:
            alive = outcome > -1
            outcome = xp.where(alive, xp.log1p(xp.where(alive, outcome, 0)), -1e9 + 0 * outcome) / self.log_years
        excess = outcome - self.benchmark
        # Cash that earns just the benchmark must not fall short of it by rounding.
        return xp.where(abs(excess) < 1e-12 * abs(self.benchmark), 0, excess)

    def value(self, weights: AnyArray) -> AnyArray:
        """By the same functions as every report's figures, without any smoothing."""
        excess, chances = self.excess(weights), self.probabilities
        if self.measure == "return":
            return mean(excess, weights=chances)
        if self.measure == "es":
            return expected_shortfall(excess, self.confidence, weights=chances)
        if self.measure == "var":
            return value_at_risk(excess, self.confidence, weights=chances, estimator=self.estimator)
        moment = lower_partial_moment(excess, 0.0, int(self.measure[-1]), weights=chances)
        return moment.round(13) if self.measure == "lpm0" else moment  # 880 of 2,000 is 0.44, and not a bit more

    def only(self, rows: np.ndarray) -> "Criterion":
        """On some of the scenarios. For NumPy only."""
        benchmark = np.broadcast_to(self.benchmark, len(self.returns))[rows]
        return replace(self, returns=self.returns[rows], probabilities=self.chances()[rows], benchmark=benchmark)

    def spreads(self) -> AnyArray:
        """(assets,): the root mean square of each one's return."""
        squares = (self.chances()[:, None] * self.returns**2).sum(axis=0)
        return squares**0.5 / (1 if self.log_years is None else self.log_years)

    def size(self, weights: AnyArray, spreads: AnyArray, gross: AnyArray) -> AnyArray:
        """A typical return at these weights, never zero. An option's rare huge gains barely count."""
        xp, chances = namespace(self, weights), self.chances()
        least = 0.03 * gross * xp.where(spreads > 0, spreads, np.inf).min()
        least = xp.where(xp.isfinite(least), least, 1e-3) + (chances * abs(self.benchmark)).sum()
        if len(chances) == 1:
            return least + (abs(weights) * spreads).sum()
        excess = self.excess(weights)
        excess = excess if self.log_years is None else xp.maximum(excess, -5)
        return (
            xp.exp((chances * xp.log(abs(excess) + least)).sum()) + (chances * xp.minimum(excess, 0) ** 2).sum() ** 0.5
        )

    def reduced(self) -> "Criterion":
        """The same values more cheaply: a mean as one scenario, and a shortfall probability with no logarithm."""
        xp = namespace(self)
        if self.measure == "return" and self.log_years is None:
            chances = self.chances()
            mean_returns = chances @ self.returns if xp is np else dot(chances, self.returns)
            return Criterion("return", mean_returns[None], None, (chances * self.benchmark).sum())
        if self.measure == "lpm0" and self.log_years is not None:
            return replace(self, benchmark=xp.expm1(self.benchmark * self.log_years), log_years=None)
        return self


class Problem(NamedTuple):
    """Make one criterion as good as possible, with every one within its bound."""

    criteria: tuple[Criterion, ...]
    objective: AnyArray
    """Its index."""
    bounds: AnyArray
    """(criteria,): the most that each may be, after multiplying by its sign; infinite for no limit."""
    sought: AnyArray
    """(criteria,): if any is true, the aim is instead to lower these bounds, all alike, as far as possible."""
    lower: AnyArray
    upper: AnyArray
    """(assets,)"""
    budget: AnyArray
    """The sum of the weights, or NaN if it is free."""

    @property
    def is_convex(self) -> bool:
        return all(each.measure in CONVEX for each in self.criteria)

    def values(self, weights: AnyArray) -> AnyArray:
        """(criteria,): each one's value times its sign."""
        return namespace(self, weights).stack([each.sign * each.value(weights) for each in self.criteria])


def stack_alike(items: Sequence[Criterion]) -> tuple[list[Criterion], np.ndarray]:
    """Criteria of one form, stacked on a new first axis so that they compile once, and the order that gives."""
    groups: dict[object, list[int]] = {}
    for index, item in enumerate(items):
        leaves, form = jax.tree.flatten(item)
        groups.setdefault((form, *map(jnp.shape, leaves)), []).append(index)
    stacks = [jax.tree.map(lambda *each: jnp.stack(each), *(items[i] for i in group)) for group in groups.values()]
    return stacks, np.concatenate([*groups.values()])
