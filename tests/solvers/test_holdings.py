"""Limits on holdings, against a search of every set of assets."""

from itertools import combinations

import numpy as np
import pytest

import jaxrisk
from jaxrisk import InfeasibleError
from tests.allocation_cases import RETURNS, least_es

PAIRS = [list(pair) for pair in combinations(RETURNS, 2)]


def test_the_least_volatile_pair_is_found():
    least = min(np.linalg.inv(RETURNS[pair].cov(ddof=0)).sum() ** -0.5 for pair in PAIRS)
    result = jaxrisk.optimize(RETURNS, minimize="volatility", max_holdings=2, min_weight=-1)
    assert (result.status, result.risk) == ("optimal", pytest.approx(least, rel=1e-8))
    assert result.limits.loc["max_holdings", ["value", "binds"]].tolist() == [2, True]

    with pytest.raises(InfeasibleError, match="at most 2; the nearest that can be met is 4"):
        jaxrisk.optimize(RETURNS, minimize="volatility", max_holdings=2, max_weight=0.3)


def test_out_of_time_the_largest_holdings_are_a_local_solution():
    result = jaxrisk.optimize(RETURNS, minimize="volatility", max_holdings=2, time_limit=1e-9)
    least_of_all = np.linalg.inv(RETURNS.cov(ddof=0)).sum() ** -0.5
    assert (result.status, np.count_nonzero(result.weights)) == ("local", 2)
    assert result.gap == pytest.approx(result.risk - least_of_all, rel=1e-6)


@pytest.mark.slow
def test_the_pair_with_the_best_ratio_is_found():
    best = max(
        np.sqrt(RETURNS[two].mean() @ np.linalg.solve(RETURNS[two].cov(ddof=0), RETURNS[two].mean())) for two in PAIRS
    )
    result = jaxrisk.optimize(RETURNS, maximize="ratio", max_holdings=2)
    assert (result.status, result.ratio) == ("optimal", pytest.approx(best, rel=1e-7))


@pytest.mark.slow
def test_a_least_holding_gives_the_best_of_all_sets_after_costs():
    """From cash, a long portfolio pays each asset's rate on its whole weight."""
    rates = dict(zip(RETURNS, [0.004, 0, 0.001, 0, 0], strict=True))
    net = RETURNS - list(rates.values())
    sets = [list(names) for count in (1, 2, 3) for names in combinations(RETURNS, count)]
    least = min(least_es(net[names].to_numpy(), 0, 0.95, [(0.3, 1)] * len(names), 1).fun for names in sets)
    result = jaxrisk.optimize(RETURNS, minimize="es", min_holding=0.3, trading_cost=rates)
    assert (result.status, result.risk) == ("optimal", pytest.approx(least, rel=1e-7))
    assert result.weights[result.weights != 0].min() >= 0.3
