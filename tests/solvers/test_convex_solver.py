import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import jaxrisk
from jaxrisk.solvers import convex_solver
from tests.allocation_cases import R4, RETURNS


@pytest.mark.parametrize("scale", [1, 1e-4, 1e6])
def test_least_es_is_the_reported_es_at_any_scale(scale):
    result = jaxrisk.optimize(R4 * scale, minimize="es", confidence=0.75)
    assert result.weights.to_dict() == pytest.approx({"A": 0.4, "B": 0.6}, abs=1e-9)
    assert result.risk == pytest.approx(0.004 * scale, rel=1e-8)
    assert result.risk == pytest.approx(jaxrisk.expected_shortfall(R4 * scale @ result.weights, 0.75), rel=1e-12)
    assert result.status == "optimal"


@pytest.mark.parametrize(("odds", "chance"), [(1.0, 0.6), (1e6, 0.01)])
def test_the_greatest_log_return_is_the_kelly_bet(odds, chance):
    bet = pd.DataFrame({"bet": [odds, -1.0], "cash": 0.0, "probability": [chance, 1 - chance]})
    weights = jaxrisk.optimize(bet, maximize="return", log=True).weights
    assert weights["bet"] == pytest.approx(chance - (1 - chance) / odds)


@pytest.mark.parametrize("decay", [1, 0.995])
def test_leaving_out_scenarios_far_from_the_tail_changes_no_optimum(decay, monkeypatch):
    returns = pd.concat([RETURNS] * 4, ignore_index=True) + np.random.default_rng(0).normal(0, 0.01, (800, 5))
    chances, sizes, padded = decay ** np.arange(800.0), [], convex_solver._padded
    monkeypatch.setattr("jaxrisk.solvers.scenario_pruning._FEWEST_CELLS", 0)
    monkeypatch.setattr(convex_solver, "_padded", lambda each: sizes.append(len(each.returns)) or padded(each))
    result = jaxrisk.optimize(returns, minimize="es", probabilities=chances, min_weight=-1)
    cost, tails = np.r_[np.zeros(5), 1, 20 * chances / chances.sum()], -np.c_[returns, np.ones(800), np.eye(800)]
    box = [(-1, None)] * 5 + [(None, None)] + [(0, None)] * 800
    expected = linprog(cost, tails, np.zeros(800), [np.arange(806) < 5], [1], box)
    assert result.risk == pytest.approx(expected.fun, rel=1e-8)
    assert max(sizes) < 200


@pytest.mark.parametrize("held", [0, 1])
def test_a_lottery_ticket_neither_loosens_a_limit_nor_blurs_the_optimum(held):
    ticket = np.where(np.arange(200) == RETURNS["A"].argmin(), 1e7, -1.0)
    returns, bounds = RETURNS.assign(E=ticket), {"E": {"max": held}}
    without = jaxrisk.optimize(returns, minimize="lpm2", assets=[*"ABCD"]).risk
    least = jaxrisk.optimize(returns, minimize="lpm2", bounds=bounds).risk
    assert least == pytest.approx(without, rel=1e-6) if not held else 0.5 * without < least < 0.99 * without
    result = jaxrisk.optimize(returns, maximize="return", max_lpm2=2 * without, bounds=bounds)
    assert (np.minimum(returns @ result.weights, 0) ** 2).mean() == pytest.approx(2 * without, rel=1e-6)
    assert jaxrisk.screen(returns, {"plain": {"D": 1}}, max_lpm2=2 * without).best is None


def test_where_limits_leave_no_room_a_price_is_still_the_gain_from_loosening():
    means, fixed = RETURNS.mean(), [{"name": "g", "assets": ["A", "B"], "min": 0.3, "max": 0.3}]
    prices = jaxrisk.optimize(RETURNS, maximize="return", group=fixed).limits["shadow_price"]
    assert prices.tolist() == pytest.approx([means.max() - means[["A", "B"]].max(), 0], abs=1e-7)
    prices = jaxrisk.optimize(RETURNS, maximize="return", max_weight=0.2).holdings["shadow_price"]
    assert prices.tolist() == pytest.approx((means - means.min()).tolist(), abs=1e-7)
