"""Importance sampling and Sobol points beside ten million plain draws: python -m experiments.steered_draws

Each book's 99% ES is estimated from 10,000 scenarios under 100 seeds. The stocks are skfolio's.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
from skfolio.datasets import load_sp500_dataset

import jaxrisk
from jaxrisk.engine.model import tail_measures
from jaxrisk.engine.scenario_pnl import total_pnl
from jaxrisk.engine.steering.steered_model import steered

SCENARIOS = 10_000
SEEDS = 100
PLAIN_RUNS = 1_000
WAYS = {
    "importance sampling": {"importance_sampling": True},
    "Sobol": {"sobol": True},
    "both": {"importance_sampling": True, "sobol": True},
}
_VOLATILITY = 0.3


class Book(NamedTuple):
    positions: pd.DataFrame
    market: list[Any]
    settings: dict[str, Any]


class Estimate(NamedTuple):
    var: float
    es: float
    var_se: float
    es_se: float
    plain_draws: float
    """As many as would give `es_se`."""
    is_weighted: bool


def books() -> dict[str, Book]:
    prices = load_sp500_dataset().iloc[-501:]
    spots = prices.iloc[-1]
    today = prices.index[-1]
    flat = pd.DataFrame(_VOLATILITY, prices.index, prices.columns)
    rates = pd.DataFrame({"1Y": 0.04}, prices.index)
    market = [prices, jaxrisk.Volatility(flat), jaxrisk.Curve(rates, currency="USD", quotes="zero")]
    steps = np.random.default_rng(0).normal(0, 0.02, prices.shape).cumsum(axis=0)
    unrelated = pd.DataFrame(np.exp(steps - steps[-1]), prices.index, prices.columns) * spots
    stocks = pd.DataFrame({"id": spots.index, "underlying": spots.index, "quantity": 5e4 / spots.to_numpy()})

    def options(kind: str, names: Any, days: int, moneyness: float, **terms: Any) -> pd.DataFrame:
        table = pd.DataFrame({"underlying": names, "type": kind, "expiry": today + pd.Timedelta(days=days)} | terms)
        return table.assign(id=kind + " " + table["underlying"], strike=moneyness * spots[names].to_numpy())

    calls = options("option", spots.index, 30, 1.0, right="call", quantity=-stocks["quantity"].to_numpy())
    deltas = jaxrisk.risk(calls, market).greeks["delta"].to_numpy()
    hedged = pd.concat([calls, stocks.assign(quantity=-deltas)])
    straddles = hedged.assign(quantity=-hedged["quantity"])
    digital = options("digital", ["KO"], 1, 1.038, right="call", quantity=-1e5)
    barrier = options("barrier", ["XOM"], 2, 1.0, right="call", quantity=1e4, barrier_type="up-and-out")
    barrier["barrier"] = 1.045 * spots["XOM"]

    def book(*tables: pd.DataFrame, **settings: Any) -> Book:
        return Book(pd.concat(tables), market, {"method": "monte-carlo"} | settings)

    return {
        "20 stocks": book(stocks),
        "short calls on them": book(calls),
        "the calls, delta-hedged": book(hedged),
        "the same on unrelated stocks": book(hedged)._replace(market=[unrelated, *market[1:]]),
        "stocks, Student-t(5)": book(stocks, degrees_of_freedom=5),
        "hedged calls, Student-t(5)": book(hedged, degrees_of_freedom=5),
        "long calls, delta-hedged": book(straddles),
        "stocks and a far digital": book(stocks, digital),
        "stocks and a barrier": book(stocks, barrier),
    }


def plain_estimates(book: Book, runs: int) -> tuple[float, np.ndarray]:
    """The ES of all the plain draws, and that of each run."""
    model = jaxrisk.prepare(book.positions, book.market, scenarios=runs * SCENARIOS, seed=2**31, **book.settings)
    with jax.enable_x64(True):
        pnl = np.asarray(jaxrisk.revalue(model.book, model.quantities, model.market, model.scenarios))
    return float(jaxrisk.expected_shortfall(pnl, 0.99)), jaxrisk.expected_shortfall(pnl.reshape(runs, -1).T, 0.99)


def estimate(model: jaxrisk.Model, **changes: Any) -> Estimate:
    """The steps of `risk` from a prepared model to ES, with another `seed`, `size` or way of steering."""
    generator = replace(model.run.generator, **changes)
    run = replace(model.run, generators=(generator,))
    scenarios = replace(model.scenarios, key=jax.random.key(generator.seed), size=generator.size)
    labels = pd.RangeIndex(1, generator.size + 1, name="scenario")
    model = steered(replace(model, scenarios=scenarios, labels=labels, run=run), [0.99])
    tail = tail_measures(model, 0.99, {"estimator": "interpolated", "es_estimator": "exact"})
    pnl = total_pnl(model)
    var, es = tail.of(pnl)
    var_se, es_se = tail.sampling(pnl, generator.overlap).standard_error
    return Estimate(var, es, var_se, es_se, tail.equivalent_count(pnl), tail.weights is not None)


def steered_estimates(book: Book, way: dict[str, bool], seeds: int) -> pd.DataFrame:
    model = jaxrisk.prepare(book.positions, book.market, scenarios=SCENARIOS, **book.settings)
    return pd.DataFrame([estimate(model, seed=seed, **way) for seed in range(seeds)])


def summary(found: pd.DataFrame, truth: float, plain: np.ndarray) -> dict[str, float]:
    """The bias is in standard errors, which include that of the plain draws."""
    error_of_means = np.sqrt(found["es"].var() / len(found) + plain.var() / len(plain))
    return {
        "variance cut": plain.var() / found["es"].var(),
        "bias, %": 100 * (found["es"].mean() / truth - 1),
        "bias, errors": (found["es"].mean() - truth) / error_of_means,
        "stated over true error": np.sqrt((found["es_se"] ** 2).mean()) / found["es"].std(),
        "the same for VaR": np.sqrt((found["var_se"] ** 2).mean()) / found["var"].std(),
        "runs weighted": found["is_weighted"].sum(),
    }


def main() -> None:
    for name, book in books().items():
        truth, plain = plain_estimates(book, PLAIN_RUNS)
        rows = {way: summary(steered_estimates(book, WAYS[way], SEEDS), truth, plain) for way in WAYS}
        print(f"\n{name}: ES {truth:,.0f}\n{pd.DataFrame(rows).T.round(2).to_string()}", flush=True)


if __name__ == "__main__":
    main()
