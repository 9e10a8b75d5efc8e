"""Generators as a contributor would first write them: each gives right figures, or an error that names the remedy."""

import re
from dataclasses import dataclass
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxrisk
from jaxrisk import Curve, Scenarios, Volatility
from jaxrisk.engine.generators import generator_registry
from jaxrisk.engine.generators.past_moves import PastMoves
from tests.markets import book_of, stocks, walks

PRICES = walks(61, end="2026-06-15", A=100)
BOOK = stocks(A=1)
SETTINGS = {"window": 40, "confidence": 0.9}


@pytest.fixture
def register(monkeypatch):
    def add(kind):
        jax.tree_util.register_dataclass(kind)
        monkeypatch.setitem(generator_registry.GENERATORS, kind.name, kind)
        monkeypatch.setitem(generator_registry._FROM_HISTORY, kind.name, kind)
        return SETTINGS | {"method": kind.name}

    return add


def es_of_both(settings, horizon=1):
    """On the last day that a backtest forecasts."""
    day = PRICES.index[-1 - horizon]
    by_risk = jaxrisk.risk(BOOK, PRICES, as_of=day, horizon=horizon, **settings).es
    daily = jaxrisk.backtest(BOOK, PRICES, horizon=horizon, **settings).daily
    return [by_risk, daily.set_index("as_of").loc[day, "es"]]


def past_pnl(horizon=1):
    prices = PRICES["A"].iloc[:-horizon]
    return prices.iloc[-1] * prices.pct_change(horizon).to_numpy()[-40:]


def test_the_example_on_the_architecture_page_works(register):
    page = (Path(__file__).parents[3] / "docs/architecture.md").read_text("utf-8")
    names = {"__name__": "jaxrisk"}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    expected = -1.5 * np.sort(past_pnl())[:4].mean()
    assert es_of_both(register(names["Scaled"])) == pytest.approx([expected, expected])


def test_more_scenarios_than_dates_must_be_numbered(register):
    @dataclass(frozen=True, kw_only=True)
    class Mirrored(PastMoves):
        name = "mirrored"

        def scenarios(self, window):
            moves = super().scenarios(window).moves
            return Scenarios(jnp.concatenate([moves, -moves]), window.additive)

    settings = register(Mirrored)
    for analysis in (jaxrisk.risk, jaxrisk.backtest):
        with pytest.raises(TypeError, match="simulates = True"):
            analysis(BOOK, PRICES, **settings)
    Mirrored.simulates = True
    expected = np.sort(np.abs(past_pnl(horizon=3)))[-8:].mean()
    assert es_of_both(settings, horizon=3) == pytest.approx([expected, expected])


def test_weights_hold_in_a_risk_run_and_in_a_backtest(register):
    @dataclass(frozen=True, kw_only=True)
    class LastTen(PastMoves):
        name = "last-ten"

        def weights(self, count):
            return (np.arange(count) >= count - 10) / 10

    expected = -past_pnl()[-10:].min()
    assert es_of_both(register(LastTen)) == pytest.approx([expected, expected])


def test_weights_that_a_backtest_would_miss_are_refused(register):
    @dataclass(frozen=True, kw_only=True)
    class Weighted(PastMoves):
        name = "weighted"

        def scenarios(self, window):
            return super().scenarios(window).weighted(np.arange(40.0))

    with pytest.raises(TypeError, match="method `weights`"):
        jaxrisk.risk(BOOK, PRICES, **register(Weighted))


def test_moves_that_lost_their_paths_are_refused(register):
    @dataclass(frozen=True, kw_only=True)
    class Doubled(PastMoves):
        name = "doubled"

        def scenarios(self, window):
            past = super().scenarios(window)
            return past._replace(moves=2 * past.moves)

    call = book_of({"type": "option", "underlying": "A", "right": "call", "strike": 100, "expiry": "2026-06-17"})
    market = [PRICES, Volatility(underlying="A", flat=0.2), Curve(currency="USD", flat=0.0)]
    with pytest.raises(TypeError, match="no paths"):
        jaxrisk.risk(call, market, horizon=10, **register(Doubled))
