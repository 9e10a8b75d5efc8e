"""Every core kernel and its gradient lowers for NVIDIA GPUs and for TPUs, in single precision. None is run on them."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxrisk
from experiments.instruments.books import BOOKS
from experiments.instruments.tables import Tables
from experiments.zagst import PLAN
from jaxrisk import Criterion
from jaxrisk.core.allocation.annealed_search import search
from jaxrisk.core.allocation.portfolio_criteria import Problem
from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.numerics.safe_arrays import cast_floats
from jaxrisk.core.pricing.custom_pricer import Custom
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.core.revaluation import hold, horizon_value, market_levels
from tests.markets import mixed_book, world

KEY, RETURNS = jax.random.key(0), 0.01 * np.random.default_rng(0).standard_normal((100, 3))
KERNELS = {
    "VaR": lambda x: sum(
        jaxrisk.value_at_risk(x, 0.95, estimator=each) for each in ("interpolated", "empirical", "harrell-davis")
    ),
    "ES": lambda x: jaxrisk.expected_shortfall(x, 0.95, weights=x[:, 0] ** 2),
    "moments": lambda x: jaxrisk.lower_partial_moment(x, 0.0, 2) + jaxrisk.volatility(x),
    "Monte Carlo": lambda x: jaxrisk.ewma_scenarios(KEY, x, 2000, degrees_of_freedom=5.0, antithetic=True),
    "filter": jaxrisk.filtered_returns,
    "decay": lambda x: jaxrisk.fit_decay(jax.lax.stop_gradient(x)).decay * x,
    "views": lambda x: jaxrisk.entropy_pooling(x, jnp.zeros(3)).weights,
    "economy": lambda x: jaxrisk.simulate_economy(
        KEY, jaxrisk.Economy(x[0], x[1], x[2], x[3], x.T @ x), [1.0, 2.0], 64
    ),
    "fit": lambda x: (
        jaxrisk.fit_economy(x, 1 / 12, np.array([True, True, False]), method="maximum-likelihood").economy.sigma
    ),
    "curve fit": lambda x: jaxrisk.fit_vasicek_curve(jnp.arange(1.0, 6), x[:5, 0]).a,
    "portfolio": lambda x: jaxrisk.optimal_portfolio(Criterion("es", x), [(Criterion("lpm2", x), 1.0)]).weights,
}


def lower(function, *arguments):
    """With its gradient to the first argument."""
    both = jax.jit(jax.value_and_grad(lambda *each: function(*each).sum()))
    require_portable(jax.export.export(both, platforms=("cuda", "tpu"))(*arguments).mlir_module())


def require_portable(text):
    assert "stablehlo" in text
    for foreign in ("f64>", "callback", "lapack"):
        assert foreign not in text


@pytest.mark.parametrize("name", KERNELS)
def test_a_kernel_lowers(name):
    lower(KERNELS[name], RETURNS)


def test_the_search_under_limits_on_probabilities_lowers():
    criteria = (Criterion("return", RETURNS, np.full(100, 0.01)), Criterion("lpm0", RETURNS, np.full(100, 0.01)))
    problem = Problem(
        criteria, np.array(0), np.array([np.inf, 0.4]), np.zeros(2, bool), np.zeros(3), np.ones(3), np.ones(())
    )
    function = jax.jit(lambda problem: search.__wrapped__(problem, starts=4))
    assert jax.export.export(function, platforms=("cuda", "tpu"))(problem).out_avals[0].shape == (4, 3)


@pytest.mark.slow
def test_every_pricer_lowers():
    american_quanto = BOOKS["quantos"].tail(1).assign(id="American quanto", exercise="american")
    book = pd.concat([*(each.iloc[[0, -1]] for each in BOOKS.values()), american_quanto, mixed_book().iloc[[0, -1]]])
    model = jaxrisk.prepare(book, Tables.make(30).sources(), window=3)

    def families(kind):
        return {each for child in kind.__subclasses__() for each in (child, *families(child))}

    absent = {kind.__name__ for kind in families(Family)} - {type(each).__name__ for each in model.book.families}
    assert absent == {"OnUnderlyings", "_Baskets", "_NettedFlows", "Custom", "_OnOnePeriod"}

    def value(market, book, quantities, scenarios):
        return horizon_value((hold(book, quantities), market_levels(book, market), scenarios), slice(None))

    lower(value, model.market, model.book, model.quantities, model.scenarios)


def test_the_changes_in_price_and_the_sparse_gradient_lower():
    book = pd.concat(
        [
            *(BOOKS[name].head(1) for name in ("forwards", "futures", "rate futures", "european", "swaps")),
            mixed_book().head(1),
        ]
    )
    model = jaxrisk.prepare(book, Tables.make(30).sources(), window=3)
    lower(
        lambda market, book: jaxrisk.revalue(book, model.quantities, market, model.scenarios), model.market, model.book
    )


@pytest.mark.slow
def test_the_programs_of_a_risk_run_and_of_a_backtest_lower(monkeypatch):
    calls = {}
    call = Program.__call__

    def recorded(program, *arguments, **static):
        calls[program.__name__, type(arguments[0]), arguments[-1] is None] = (program.function, arguments, static)
        return call(program, *arguments, **static)

    monkeypatch.setattr(Program, "__call__", recorded)
    jaxrisk.risk(mixed_book(), world()[0], window=12)
    jaxrisk.backtest(mixed_book().iloc[:-2].query("type != 'swap'"), world()[0], window=12)
    assert {"_unit_values", "_slopes", "_daily_values", "_many_markets"} <= {name for name, *_ in calls}
    for function, arguments, static in calls.values():
        in_single = cast_floats(arguments, np.float32)
        exported = jax.export.export(jax.jit(partial(function, **static)), platforms=("cuda", "tpu"))(*in_single)
        require_portable(exported.mlir_module())


def test_a_pricer_of_ones_own_and_an_outlook_lower():
    model = jaxrisk.prepare(mixed_book(), world()[0], window=12, pricers={"cash": lambda market: market.discount(1.0)})
    own = model.book._replace(families=tuple(each for each in model.book.families if isinstance(each, Custom)))
    lower(lambda market, book: jaxrisk.revalue(book, model.quantities, market, model.scenarios), model.market, own)
    outlook = jaxrisk.prepare_outlook(str(PLAN), paths=64)
    lower(
        lambda economy: outlook.values(economy, outlook.forecasts.to_numpy()), cast_floats(outlook.economy, np.float32)
    )
