"""The public functions on arrays give a known value with and without jit, and new values do not recompile them."""

from collections.abc import Callable
from typing import NamedTuple

import chex
import jax
import numpy as np
import pytest

import jaxrisk
from jaxrisk.core.scenarios import entropy_pooling, ewma_monte_carlo, volatility_filter
from jaxrisk.core.vasicek import vasicek_bonds, vasicek_fit, vasicek_process

KEY = jax.random.key(0)
OTHER_KEY = jax.random.key(1)
PNL = np.array([-2.0, -10.0, 5.0, -6.0])
WEIGHTS = np.array([3.0, 1.0, 4.0, 2.0])
RETURNS = np.array([0.01, -0.01, 0.01, -0.01])
SHOCK = np.array([1.0, -1.0] * 30 + [3.0])
YEARS = np.array([1.0, 2.0, 5.0, 10.0, 30.0])
LOG_INDEX = np.array([[0.0], [0.3], [0.2], [0.3]])


def index(theta):
    return jaxrisk.Economy(start=[0.0], theta=[theta], a=[0.0], sigma=[0.2], correlation=[[1.0]])


def vasicek_yields(rate, level, a, sigma):
    """The textbook formula, for a rate that reverts to `level`."""
    duration = (1 - np.exp(-a * YEARS)) / a
    log_scale = (level - sigma**2 / (2 * a**2)) * (duration - YEARS) - sigma**2 * duration**2 / (4 * a)
    return (rate * duration - log_scale) / YEARS


def ewma_moves(decay):
    """(dates, factors) moves whose variance has this decay."""
    variance = np.ones(100)
    moves = []
    for shocks in np.random.default_rng(0).normal(size=(300, 100)):
        moves.append(shocks * np.sqrt(variance))
        variance = decay * variance + (1 - decay) * moves[-1] ** 2
    return np.array(moves)


def drawn_deviation(key, decay, horizon):
    return jaxrisk.ewma_scenarios(key, RETURNS, 1000, decay=decay, horizon=horizon, additive=True).std()


def lazy_deviation(key, decay, horizon):
    scenarios = jaxrisk.lazy_ewma_scenarios(key, RETURNS, 1000, decay=decay, horizon=horizon, additive=True)
    return ewma_monte_carlo.draw_all(scenarios).std()


class Case(NamedTuple):
    function: Callable
    arguments: tuple
    expected: object
    other_arguments: tuple
    tolerance: float = 1e-9
    inner_step: tuple | None = None
    """A module and the name of a function in it that runs only while the jit inside the public function traces."""


CASES = {
    "value_at_risk": Case(
        lambda level, weights: jaxrisk.value_at_risk(PNL, level, weights=weights),
        (0.8, WEIGHTS),
        8,
        (0.6, WEIGHTS[::-1]),
    ),
    "expected_shortfall": Case(
        lambda level, weights: jaxrisk.expected_shortfall(PNL, level, weights=weights),
        (0.6, WEIGHTS),
        (10 + 2 * 6 + 2) / 4,
        (0.8, WEIGHTS[::-1]),
    ),
    "lower_partial_moment": Case(
        lambda benchmark, order, weights: jaxrisk.lower_partial_moment(PNL, benchmark, order, weights=weights),
        (-5.0, 2.0, WEIGHTS),
        0.1 * 25 + 0.2 * 1,
        (0.0, 1.0, WEIGHTS[::-1]),
    ),
    "volatility": Case(
        lambda weights: jaxrisk.volatility(PNL, weights=weights),
        (WEIGHTS,),
        np.sqrt(np.cov(PNL, aweights=WEIGHTS, bias=True)),
        (WEIGHTS[::-1],),
    ),
    "entropy_pooling": Case(
        lambda target, weights: jaxrisk.entropy_pooling(RETURNS, target, weights=weights).weights,
        (0.005, WEIGHTS),
        [0.75 * 3 / 7, 0.25 / 3, 0.75 * 4 / 7, 0.25 * 2 / 3],
        (0.002, WEIGHTS[::-1]),
        inner_step=(entropy_pooling, "_solve"),
    ),
    "age_weights": Case(lambda decay: jaxrisk.age_weights(3, decay), (0.5,), [1 / 7, 2 / 7, 4 / 7], (0.9,)),
    "ewma_scenarios": Case(
        drawn_deviation, (KEY, 1.0, 4.0), 0.02, (OTHER_KEY, 0.9, 2.0), 0.07, (ewma_monte_carlo, "map_blocks")
    ),
    "lazy_ewma_scenarios": Case(lazy_deviation, (KEY, 1.0, 9.0), 0.03, (OTHER_KEY, 0.9, 2.0), 0.07),
    "filtered_returns": Case(
        lambda decay: jaxrisk.filtered_returns(SHOCK, decay=decay, additive=True), (0.625,), 2 * SHOCK, (0.9,)
    ),
    "fit_decay": Case(
        lambda moves: jaxrisk.fit_decay(moves, additive=True).decay,
        (ewma_moves(0.94),),
        0.94,
        (ewma_moves(0.9),),
        0.01,
        (volatility_filter, "_descend"),
    ),
    "vasicek_bond_price": Case(
        lambda rate, a: jaxrisk.vasicek_bond_price(rate, 0.05 * a, a, 0.02, YEARS),
        (0.02, 0.3),
        np.exp(-YEARS * vasicek_yields(0.02, 0.05, 0.3, 0.02)),
        (0.03, 0.5),
    ),
    "fit_vasicek_curve": Case(
        lambda yields: jaxrisk.fit_vasicek_curve(YEARS, yields)[:4],
        (vasicek_yields(0.02, 0.05, 0.3, 0.02),),
        [0.02, 0.015, 0.3, 0.02],
        (vasicek_yields(0.03, 0.04, 0.5, 0.01),),
        1e-5,
        (vasicek_bonds, "minimise"),
    ),
    "fit_economy": Case(
        lambda history, step: jaxrisk.fit_economy(history, step, False).economy[1:4],
        (LOG_INDEX, 1.0),
        [[0.1], [0], [0.2]],
        (2 * LOG_INDEX, 0.25),
        inner_step=(vasicek_fit, "fit_series"),
    ),
    "economy_moments": Case(
        lambda theta, time: [moment.sum() for moment in jaxrisk.economy_moments(index(theta), time)],
        (0.06, 4.0),
        [0.24, 0.16],
        (0.03, 2.0),
    ),
    "simulate_economy": Case(
        lambda key, theta, times: jaxrisk.simulate_economy(key, index(theta), times, 4000).mean(axis=0),
        (KEY, 0.5, np.array([1.0, 4.0])),
        [[0.5], [2.0]],
        (OTHER_KEY, 0.1, np.array([2.0, 3.0])),
        0.02,
        (vasicek_process, "steps_over"),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_known_value_with_and_without_jit_from_one_trace(x64, monkeypatch, name):
    case = CASES[name]
    chex.clear_trace_counter()
    plain = case.function(*case.arguments)
    np.testing.assert_allclose(plain, case.expected, rtol=case.tolerance)

    with monkeypatch.context() as patch:
        if case.inner_step:  # the function compiles itself, and has done so by now
            patch.setattr(*case.inner_step, chex.assert_max_traces(getattr(*case.inner_step), n=0))
        other_plain = case.function(*case.other_arguments)

    compiled = jax.jit(chex.assert_max_traces(case.function, n=1))
    chex.assert_trees_all_close(compiled(*case.arguments), plain, rtol=1e-7)
    chex.assert_trees_all_close(compiled(*case.other_arguments), other_plain, rtol=1e-7)
    assert not np.allclose(other_plain, plain)
