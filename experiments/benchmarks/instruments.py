"""Each instrument family beside QuantLib, in the time for one position in one scenario."""

import sys
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
import QuantLib as ql

import jaxrisk
from experiments.benchmarks.timing import race, report
from experiments.instruments.books import BOOKS, notionals
from experiments.instruments.reference import simulate
from experiments.instruments.tables import Tables

SCENARIOS = 1000


class Case(NamedTuple):
    book: str
    positions: int = 1000
    peer_scenarios: int = 20
    tolerance: float = 1e-8
    """Of a position's strike or notional."""
    target: str = "50x"
    peer: str = "QuantLib"
    engine: dict[str, Any] | None = None


def _integral_engine(process: Any) -> Any:
    return ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.fastScheme())


def _tree_engine(process: Any) -> Any:
    return ql.BinomialLRVanillaEngine(process, 201)


CASES = {name: Case(name) for name in BOOKS} | {
    "american": Case("american", 200, 3, 4e-4, "5x", "QuantLib, tree of 201 steps", {"american": _tree_engine}),
    "american, against QdFp": Case(
        "american", 200, 10, 1e-4, "5x", "QuantLib, fast scheme", {"american": _integral_engine}
    ),
    "tranches": Case("tranches", 48, 3, 1e-5, "5x", "SciPy", {"nodes": 61}),
    "callable": Case("callable", 48, 1, 5e-4, "5x", "QuantLib, tree of 200 steps", {"steps": 200}),
    "convertible": Case("convertible", 48, 1, 2e-3, "5x", "QuantLib, tree of 1,000 steps", {"steps": 1000}),
}


def _book(case: Case) -> pd.DataFrame:
    """The tests' grid without what ends by the horizon, repeated with other strikes and coupons."""
    grid = BOOKS[case.book]
    grid = grid[grid.get("expiry", grid.get("maturity")) > "2024-05"]
    if case.book == "american":  # QdFp refuses two exercise boundaries
        grid = grid[grid["underlying"] != "CHFJPY"]
    if case.book == "asian":  # its geometric engine needs a market of its own in each scenario
        grid = grid[grid["average"] == "arithmetic"]
    book = grid.iloc[np.arange(case.positions) % len(grid)].reset_index(drop=True)
    for column in {"strike", "rate", "coupon", "conversion_price"} & set(book):
        book[column] *= np.random.default_rng(0).uniform(0.99, 1.01, len(book))
    return book.assign(id=book.index.astype(str))


def main(names: list[str]) -> None:
    tables = Tables.make(SCENARIOS + 1)
    for name in names or CASES:
        case = CASES[name]
        book = _book(case)
        model = jaxrisk.prepare(book, tables.sources(), window=SCENARIOS)
        last = model.scenarios._replace(moves=model.scenarios.moves[-case.peer_scenarios :])
        with jax.enable_x64(True):
            arguments = jax.device_put((model.book, model.quantities, model.market, model.scenarios))
            ours = race(3, ours=lambda arguments=arguments: jaxrisk.revalue(*arguments))["ours"]
            by_position = np.asarray(jaxrisk.revalue_positions(*arguments[:3], last))
        theirs = simulate(book, tables, case.peer_scenarios, 1, **case.engine or {})
        np.testing.assert_allclose(ours.result[-case.peer_scenarios :], by_position.sum(axis=1), rtol=1e-7, atol=1e-7)
        error = np.abs((by_position - theirs.pnl) / notionals(book)).max()
        assert error < case.tolerance, (name, error)
        seconds = theirs.seconds * SCENARIOS / case.peer_scenarios
        extra = f"first call {ours.first:.1f} s" + f"; P&L within {error:.0e}" * (case.tolerance > 1e-8)
        report(f"{name.capitalize()}: {len(book):,}", ours.median, case.peer, seconds, case.target, extra)


if __name__ == "__main__":
    main(sys.argv[1:])
