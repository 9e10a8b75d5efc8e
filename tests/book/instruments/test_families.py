"""Every family on a grid of terms, with negative rates, and with expiries, barriers and calls inside the horizon."""

import jax
import numpy as np
import pandas as pd
import pytest

import jaxrisk
from experiments.instruments.books import BOOKS, notionals
from experiments.instruments.reference import NUMERICAL, simulate
from experiments.instruments.tables import Tables
from jaxrisk.core.revaluation import hold, horizon_value, market_levels, unit_values
from jaxrisk.engine.scenario_pnl import position_pnl
from tests.markets import table

TABLES = Tables.make(60)

GROUPS = {
    "options": ("forwards", "futures", "european", "american", "digital", "barrier", "asian"),
    "rates": ("rate futures", "bond futures", "swaps", "floaters", "caps", "swaptions", "inflation swaps"),
    "credit": ("inflation bonds", "risky bonds", "default swaps", "tranches", "callable", "convertible"),
    "equity terms": ("dividend forwards", "dividend options", "quantos", "equity swaps", "contracts for difference"),
    "money markets": ("overnight futures", "lookback swaps", "rate agreements", "deposits"),
    "swap terms": ("basis swaps", "cross-currency swaps", "bermudan"),
}


def test_no_family_is_left_out():
    assert sorted(name for group in GROUPS.values() for name in group) == sorted(BOOKS)


@pytest.mark.parametrize("group", GROUPS)
def test_values_and_pnl_agree_with_quantlib(group):
    book = pd.concat(BOOKS[name] for name in GROUPS[group])
    values, pnl = position_pnl(jaxrisk.prepare(book, TABLES.sources(), window=3, horizon=10))
    for name in GROUPS[group]:
        own = book["id"].isin(BOOKS[name]["id"]).to_numpy()
        size = notionals(BOOKS[name])
        count = 1 if name in ("callable", "dividend options", "bermudan") else 3
        expected = simulate(BOOKS[name], TABLES, count, 10)
        tolerance = {"rtol": 0, "atol": NUMERICAL[name]} if name in NUMERICAL else {"rtol": 1e-8, "atol": 1e-13}
        np.testing.assert_allclose(values[own] / size, expected.values / size, err_msg=name, **tolerance)
        np.testing.assert_allclose(pnl[-count:, own] / size, expected.pnl / size, err_msg=name, **tolerance)


@pytest.mark.parametrize("group", GROUPS)
@pytest.mark.slow
def test_the_gradient_agrees_with_finite_differences_along_mixes_of_all_factors(group, x64):
    book = pd.concat(BOOKS[name] for name in GROUPS[group])
    sizes = np.concatenate([notionals(BOOKS[name]) for name in GROUPS[group]])
    model = jaxrisk.prepare(book, TABLES.sources(), window=2, horizon=10)
    quantities = np.random.default_rng(0).uniform(0.5, 1.5, len(book)) / sizes

    @jax.jit
    @jax.value_and_grad
    def later_value(market):
        book, sized, scenarios = jax.tree.map(jax.numpy.asarray, (model.book, quantities, model.scenarios))
        held = hold(book, sized)
        return horizon_value((held, market_levels(held, market), scenarios), slice(None)).sum()

    market = jax.numpy.asarray(model.market)
    steps = 1e-6 * np.maximum(np.abs(model.market), 0.01)
    gradient = later_value(market)[1]
    mixes = np.random.default_rng(1).standard_normal((4, len(steps))) * steps
    differences = [(later_value(market + step)[0] - later_value(market - step)[0]) / 2 for step in mixes]
    assert np.count_nonzero(gradient) > 0.7 * len(steps)
    np.testing.assert_allclose(mixes @ np.asarray(gradient), differences, rtol=1e-6)


def test_a_backtest_pays_a_futures_margin_daily_and_drops_what_is_knocked_out():
    prices = table(S=[100, 101, 103, 102, 89, 95, 99], EURUSD=[1, 1, 1, 1.1, 1.2, 1.3, 1.4])
    market = [prices, jaxrisk.Volatility(underlying="S", flat=0.2), jaxrisk.Curve(currency="EUR", flat=0.0)]
    terms = {"id": ["it"], "underlying": "S", "currency": "EUR", "quantity": 1, "expiry": "2024-12-20"}
    daily = jaxrisk.backtest(pd.DataFrame(terms | {"type": "future"}), market, window=2).daily
    np.testing.assert_allclose(daily[["value", "pnl"]].T, [[0] * 4, [-1.1, -13 * 1.2, 6 * 1.3, 4 * 1.4]], atol=1e-12)
    barrier = {"type": "barrier", "right": "call", "strike": 100, "barrier": 90, "barrier_type": "down-and-out"}
    result = jaxrisk.backtest(pd.DataFrame(terms | barrier), market, window=2)
    assert result.end == "2024-03-26"
    assert result.daily["pnl"].iloc[-1] == pytest.approx(-result.daily["value"].iloc[-1])


def test_a_book_compiles_only_the_families_that_it_holds():
    def program(book):
        model = jaxrisk.prepare(book, TABLES.sources(), window=2)
        return model.book, jax.jit(unit_values).lower(model.book, model.market).as_text()

    stocks, text = program(pd.DataFrame({"id": ["A"], "quantity": 1}))
    assert [type(family).__name__ for family in stocks.families] == ["Spot"]
    assert (stocks.curves, stocks.credit) == (None, None)
    assert "exponential" not in text
    assert "while" not in program(BOOKS["european"].head(1))[1]
