"""Each instrument family beside QuantLib, on the tests' grids of terms."""

from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
import QuantLib as ql

import jaxrisk
from experiments.benchmarks.timing import Case, Contest, Peer, Timed
from experiments.instruments.books import BOOKS, notionals
from experiments.instruments.reference import simulate
from experiments.instruments.tables import Tables

SCENARIOS = 1000


class Family(NamedTuple):
    book: str
    positions: int = 1000
    peer_scenarios: int = 10
    tolerance: float = 1e-8
    """Of a position's spot or notional."""
    target: float = 50
    engines: dict[str, dict[str, Any]] | None = None


def _integral_engine(process: Any) -> Any:
    return ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.fastScheme())


def _tree_engine(process: Any) -> Any:
    return ql.BinomialLRVanillaEngine(process, 201)


_AMERICAN = {
    "QuantLib tree, 201 steps": {"american": _tree_engine},
    "QuantLib QdFp, fast": {"american": _integral_engine},
}
FAMILIES = {name: Family(name) for name in BOOKS} | {
    "digital": Family("digital", engines={"QuantLib": {"step": 1e-6}}),
    "american": Family("american", 100, 5, 1e-4, 5, _AMERICAN),
    "tranches": Family("tranches", 48, 5, 1e-5, 5, {"SciPy": {"nodes": 61}}),
    "callable": Family("callable", 12, 3, 2e-4, 5, {"QuantLib tree, 200 steps": {"steps": 200}}),
    "convertible": Family("convertible", 12, 3, 2e-3, 5, {"QuantLib tree, 1,000 steps": {"steps": 1000}}),
    "dividend options": Family("dividend options", 96, 3, 3e-4, 10, {"QuantLib, 100 x 100 grid": {"steps": 100}}),
    "bermudan": Family("bermudan", 24, 3, 1e-4, 10, {"QuantLib, 100 x 100 grid": {"steps": 100}}),
}


def _book(case: Family) -> pd.DataFrame:
    """The tests' grid without what ends by the horizon, repeated with other strikes and coupons."""
    grid = BOOKS[case.book]
    if "expiry" in grid or "maturity" in grid:
        grid = grid[grid.get("expiry", grid.get("maturity")) > "2024-05"]
    if case.book == "american":  # QdFp refuses two exercise boundaries
        grid = grid[grid["underlying"] != "CHFJPY"]
    if case.book == "asian":  # its geometric engine needs a market of its own in each scenario
        grid = grid[grid["average"] == "arithmetic"]
    for column in {"call_date", "put_date"} & set(grid):  # a tree has only a few steps to such a date
        grid = grid[~(grid[column] < "2024-05")]
    book = grid.iloc[np.arange(case.positions) % len(grid)].reset_index(drop=True)
    for column in {"strike", "rate", "coupon", "conversion_price"} & set(book):
        book[column] *= np.random.default_rng(0).uniform(0.99, 1.01, len(book))
    return book.assign(id=book.index.astype(str))


def contest(family: Family, scale: int) -> Contest:
    tables, book, count = Tables.make(SCENARIOS + 1), _book(family), family.peer_scenarios
    model = jaxrisk.prepare(book, tables.sources(), window=SCENARIOS)
    moves = model.scenarios.moves
    *inputs, scenarios = jax.device_put(
        (model.book, model.quantities, model.market, model.scenarios._replace(moves=np.tile(moves, (scale, 1))))
    )

    def theirs(engine: dict[str, Any], _: object) -> Timed:
        found = simulate(book, tables, count, 1, **engine)
        return Timed(found.seconds * SCENARIOS / count, found.pnl)

    def check(ours: np.ndarray, theirs: np.ndarray) -> None:
        """Position by position for the numerical methods, whose errors could otherwise offset each other."""
        sizes = notionals(book)
        np.testing.assert_allclose(
            ours[-count:], theirs.sum(axis=1), rtol=0, atol=family.tolerance * sizes.mean() * len(sizes) ** 0.5
        )
        if family.engines:
            each = jaxrisk.revalue_positions(*inputs, scenarios._replace(moves=moves[-count:]))
            np.testing.assert_allclose(each / sizes[None], theirs / sizes, rtol=0, atol=family.tolerance)

    engines = family.engines or {"QuantLib": {}}
    peers = [Peer(name, partial(theirs, engine), check, family.target) for name, engine in engines.items()]
    return Contest(lambda: jaxrisk.revalue(*inputs, scenarios), peers)


CASES = [Case(f"{each.positions:,} x {name}", partial(contest, each), "scenarios") for name, each in FAMILIES.items()]
