import re

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from experiments import convex_problems
from jaxrisk import Criterion, InputError, optimal_portfolio
from jaxrisk.core.allocation import scaled_passes

RETURNS = np.random.default_rng(1).standard_t(4, (60, 4)) * [0.01, 0.02, 0.03, 0.015] + [0.001, 0.006, 0.01, 0.003]


@pytest.mark.optimised
@pytest.mark.slow
def test_random_problems_of_every_flaw_agree_with_highs_and_clarabel():
    cases = [convex_problems.random_case(seed) for seed in range(252)]
    status, error, breach, _ = np.array([convex_problems.compare(case.problem) for case in cases]).T
    assert len({(case.flaw, case.problem.objective) for case in cases}) == 84
    assert not status.any()
    assert error.max() < 1e-6
    assert breach.max() < 1e-7


def solve(returns, chances, cap, upper):
    limit = Criterion("es", returns, chances, confidence=0.8)
    return optimal_portfolio(Criterion("return", returns, chances, log_years=1.0), [(limit, cap)], upper=upper)


@pytest.mark.slow
def test_the_optimum_is_differentiable_in_every_input_and_its_prices_are_its_slopes(x64):
    inputs, mix = (
        (RETURNS, np.linspace(1, 2, 60), np.array(0.015), np.array([1, 1, 1, 0.2])),
        np.array([1.0, -2, 3, 0.5]),
    )

    def figures(*inputs):
        solution = solve(*inputs)
        return jnp.stack([solution.weights @ mix, solution.objective]), solution

    slopes, solution = jax.jit(jax.jacrev(figures, (0, 1, 2, 3), has_aux=True))(*inputs)
    assert solution.status == 0
    assert solution.gap < 1e-10
    assert solution.shadow_prices[0] > 0.01
    np.testing.assert_allclose(solution.shadow_prices[0], slopes[2][1], rtol=1e-6)
    np.testing.assert_allclose(solution.bound_prices[1], slopes[3][1], atol=1e-8)
    rng = np.random.default_rng(0)
    for n, slope in enumerate(slopes):
        step = 1e-5 * inputs[n] * rng.normal(size=inputs[n].shape)
        up, down = (figures(*inputs[:n], inputs[n] + side * step, *inputs[n + 1 :])[0] for side in (1, -1))
        np.testing.assert_allclose(np.tensordot(slope, step, step.ndim), (up - down) / 2, rtol=1e-3, atol=1e-11)


def test_vmap_gives_each_problem_its_own_status(x64):
    def best(returns, lower, floor):
        limits = [(Criterion("return", returns), floor)]
        return optimal_portfolio(Criterion("es", returns), limits, lower=lower)

    free_lunch, broken = RETURNS.copy(), RETURNS.copy()
    free_lunch[:, 0], broken[3, 1] = RETURNS[:, 1] + 0.001, np.nan
    problems = np.stack([RETURNS, RETURNS, free_lunch, broken]), np.array([0, 0, -np.inf, 0]), np.array([0, 0.5, 0, 0])
    solutions = jax.vmap(best)(*problems)
    assert solutions.status.tolist() == [0, 1, 2, 3]
    np.testing.assert_allclose(solutions.weights[1], np.eye(4)[RETURNS.mean(axis=0).argmax()], atol=1e-4)


def test_a_measure_that_is_not_convex_and_unlike_shapes_are_refused():
    with pytest.raises(InputError, match=r"jaxrisk\.optimize"):
        optimal_portfolio(Criterion("var", RETURNS))
    with pytest.raises(InputError, match="same assets"):
        optimal_portfolio(Criterion("es", RETURNS), [(Criterion("es", RETURNS[:, :3]), 1.0)])


@pytest.mark.parametrize("transform", [lambda function: function, jax.jit], ids=["plain", "jit"])
@pytest.mark.parametrize(
    ("objective", "limit", "named"),
    [((4,), (60, 4), (4,)), ((), (60, 4), ()), ((60, 4), (2, 60, 4), (2, 60, 4)), ((60, 4), (60, 3), (60, 3))],
)
def test_returns_of_a_wrong_shape_are_named_with_and_without_jit(transform, objective, limit, named):
    message = f"returns has shape {named}. Give (scenarios, assets), with the same assets."
    with pytest.raises(InputError, match=re.escape(message)):
        transform(optimal_portfolio)(Criterion("es", np.ones(objective)), [(Criterion("es", np.ones(limit)), 1.0)])


def test_new_numbers_give_the_known_optimum_with_and_without_jit_and_are_not_traced_again(x64, monkeypatch):
    def best(loss, cap):
        """The ES is the stock's weight times its loss, so the cap allows a weight of cap / loss."""
        returns = jnp.array([[-loss, 0.0], [0.5, 0.0]])
        return optimal_portfolio(Criterion("return", returns), [(Criterion("es", returns, confidence=0.5), cap)])

    chex.clear_trace_counter()
    monkeypatch.setattr(scaled_passes, "follow_path", chex.assert_max_traces(scaled_passes.follow_path, n=1))
    for function in (best, jax.jit(chex.assert_max_traces(best, n=1))):
        for loss, cap in ((0.1, 0.04), (0.2, 0.05)):
            solution = function(loss, cap)
            assert solution.status == 0
            np.testing.assert_allclose(solution.weights, [cap / loss, 1 - cap / loss], atol=1e-7)


@pytest.mark.slow
def test_gradients_pass_through_volatility_and_cdar(x64):
    returns = np.random.default_rng(2).normal([0.002, 0.004, 0.006], [0.01, 0.02, 0.03], (60, 3))
    direction = np.random.default_rng(3).normal(0, 0.01, returns.shape)

    def first_weight(step):
        moved = returns + step * direction
        limit = (Criterion("cdar", moved, confidence=0.8), cap)
        return optimal_portfolio(Criterion("volatility", moved), [limit]).weights[0]

    least_variance = np.linalg.solve(np.cov(returns.T), np.ones(3))
    path = np.r_[0, returns @ least_variance / least_variance.sum()].cumsum()
    cap = 0.95 * np.sort(np.maximum.accumulate(path) - path)[-12:].mean()
    value_and_slope = jax.jit(jax.value_and_grad(first_weight))
    (below, _), (_, slope), (above, _) = map(value_and_slope, (-1e-3, 0.0, 1e-3))
    assert float(slope) == pytest.approx(float(above - below) / 2e-3, rel=1e-3)
