"""Trading costs have a kink at today's weights, so a problem with costs is solved in purchases and sales.

Returns are linear in those. No measure gains from a lower return, so buying and selling one asset never pays.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jaxrisk.core.allocation.convex_optimum import ConvexOptimum
from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem

Solver = Callable[[Problem, np.ndarray | None], ConvexOptimum]
"""From a problem, and weights near its optimum if any are known."""


class Trades:
    """The variables are the purchases, the sales as negative numbers, and a 1 that stands for today's portfolio.

    Attributes:
        problem: the same problem in those variables, without costs.
    """

    def __init__(self, problem: Problem) -> None:
        assert problem.costs is not None
        self._start = problem.costs.start
        self._may_buy = problem.upper >= self._start
        self._may_sell = problem.lower <= self._start
        self.problem = problem._replace(
            criteria=tuple(map(self._in_trades, problem.criteria)),
            lower=self.variables(problem.lower),
            upper=self.variables(problem.upper),
            budget=problem.budget - self._start.sum() + 1,
        )

    def variables(self, weights: np.ndarray) -> np.ndarray:
        trades = weights - self._start
        return np.concatenate([trades.clip(min=0), trades.clip(max=0), [1.0]])

    def weights(self, variables: np.ndarray) -> np.ndarray:
        purchases, sales = np.split(variables[:-1], 2)
        return self._start + purchases + sales

    def bound_prices(self, prices: np.ndarray) -> np.ndarray:
        """(2, assets). A bound that today's weight breaks forces a trade, and so bounds the other variable."""
        lower_prices, upper_prices = prices[:, :-1]
        on_purchases, on_sales = np.split(upper_prices - lower_prices, 2)
        lower = -np.where(self._may_sell, on_sales, on_purchases)
        upper = np.where(self._may_buy, on_purchases, on_sales)
        return np.stack([lower, upper]).clip(min=0)

    def _in_trades(self, criterion: Criterion) -> Criterion:
        returns = criterion.returns
        rates = 0.0 if criterion.costs is None else criterion.costs.rates
        columns = [returns - rates, returns + rates, returns @ self._start]
        return replace(criterion, returns=np.column_stack(columns), costs=None)


def solve_in_trades(problem: Problem, solve: Solver, hint: np.ndarray | None) -> ConvexOptimum:
    trades = Trades(problem)
    optimum = solve(trades.problem, None if hint is None else trades.variables(hint))
    weights = trades.weights(optimum.weights)
    return optimum._replace(weights=weights, bound_prices=trades.bound_prices(optimum.bound_prices))
