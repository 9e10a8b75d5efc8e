import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import jaxrisk
from jaxrisk import InfeasibleError

ROWS = [(0.03, 0.01, -0.02), (0.01, 0.02, 0), (0.02, -0.01, -0.01), (0.02, 0.02, -0.01)]
RETURNS = pd.DataFrame(ROWS, columns=[*"ABC"])
MANDATE = {"returns": RETURNS, "maximize": "return", "confidence": 0.75, "min_weight": -1, "max_weight": 2}


def best_return(returns, gross, *, current=(0, 0, 0), turnover=1e3, gains_in=()):
    """By SciPy, with a bound on each absolute weight and each absolute trade."""
    one, zero, ones, zeros = np.eye(3), np.zeros((3, 3)), np.ones(3), np.zeros(3)
    kept = returns.to_numpy()[list(gains_in)]
    rows = [
        np.block([[one, -one, zero], [-one, -one, zero], [one, zero, -one], [-one, zero, -one]]),
        [np.r_[zeros, ones, zeros], np.r_[zeros, zeros, ones]],
        np.c_[-kept, np.zeros((len(kept), 6))],
    ]
    most = np.r_[zeros, zeros, current, np.negative(current), gross, turnover, np.zeros(len(kept))]
    box = [(-1, 2)] * 3 + [(0, None)] * 6
    found = linprog(np.r_[-returns.mean(), zeros, zeros], np.vstack(rows), most, [np.r_[ones, zeros, zeros]], [1], box)
    return -found.fun if found.success else -np.inf


def test_the_absolute_weights_add_up_to_no_more_than_the_limit(command):
    RETURNS.to_csv("returns.csv", index=False)
    line = "optimize --returns returns.csv --maximize return --min-weight -1 --max-weight 2 --max-gross 1.6"
    found = json.loads(command(f"{line} --json").out)
    assert found["weights"] == {"A": pytest.approx(1.3), "B": 0, "C": pytest.approx(-0.3)}
    assert found["expected_return"] == pytest.approx(0.029)
    (limit,) = found["limits"]
    assert (limit["limit"], limit["measure"], limit["binds"]) == ("max_gross", "gross", True)
    # One more unit of gross buys half a unit of A, at 2%, and sells as much of C, at -1%.
    assert limit["shadow_price"] == pytest.approx(0.015)
    assert "160.000%" in command(line).out


def test_a_limit_that_leaves_no_room_for_shorts_is_met():
    result = jaxrisk.optimize(MANDATE, max_gross=1)
    assert result.weights.tolist() == pytest.approx([1, 0, 0], abs=1e-7)
    assert result.limits.loc["max_gross", "shadow_price"] == pytest.approx(0.015)


def test_a_limit_at_the_budget_is_met_on_any_returns():
    for seed in range(10):
        returns = pd.DataFrame(np.random.default_rng(seed).normal(0, 0.03, (4, 3)), columns=[*"ABC"])
        result = jaxrisk.optimize(MANDATE, returns=returns, max_gross=1)
        assert result.expected_return == pytest.approx(returns.mean().max())


def test_a_limit_below_the_budget_is_a_conflict():
    with pytest.raises(InfeasibleError) as failure:
        jaxrisk.optimize(MANDATE, max_gross=0.8)
    (conflict,) = failure.value.conflict
    assert (conflict["limit"], conflict["nearest"]) == ("max_gross", pytest.approx(1, abs=1e-4))


def test_gross_and_turnover_hold_together_at_every_point_of_a_grid():
    grid = {"max_gross": [1.2, 1.6, 3]}
    result = jaxrisk.optimize(MANDATE, max_gross=1.6, max_turnover=1.6, current={"A": 0.3, "B": 0.7}, grid=grid)
    expected = [best_return(RETURNS, gross, current=(0.3, 0.7, 0), turnover=1.6) for gross in grid["max_gross"]]
    np.testing.assert_allclose(result.grid["objective"], expected, rtol=1e-7)
    assert result.limits["binds"].to_dict() == {"max_turnover": True, "max_gross": True}


def test_screening_names_the_limit():
    portfolios = {"on it": {"A": 1.3, "C": -0.3}, "over": {"A": 1.31, "C": -0.31}}
    result = jaxrisk.screen(MANDATE | {"confidence": 0.95}, portfolios, max_gross=1.6)
    assert result.portfolios["fails"].tolist() == [[], ["max_gross"]]
    np.testing.assert_allclose(result.checks["value"], [1.6, 1.62])


def test_the_integer_programme_keeps_the_limit():
    returns = pd.DataFrame(np.random.default_rng(1).normal([0.02, 0.01, -0.01], 0.03, (8, 3)), columns=[*"ABC"])
    result = jaxrisk.optimize(MANDATE, returns=returns, max_gross=1.6, max_lpm0=0.125, exact=True)
    expected = max(best_return(returns, 1.6, gains_in=kept) for kept in itertools.combinations(range(8), 7))
    assert result.expected_return == pytest.approx(expected, rel=1e-5)
    assert result.weights.abs().sum() == pytest.approx(1.6)
