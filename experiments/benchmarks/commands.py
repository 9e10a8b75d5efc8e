"""Whole commands, from start to exit, as multiples of importing JAX and pandas."""

import statistics
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from experiments.benchmarks import big_book, bond_fund
from experiments.benchmarks.timing import peak_memory, run, scratch, timed

_ROUNDS = 5
_LAST_DAY = "2025-12-31"
_ANOTHER_DAY = "2025-12-09"
_SOLD_TYPES = ["cap", "callable", "inflation_swap"]

Arguments = list[object]


class Command(NamedTuple):
    title: str
    prepare: Callable[[Path], Arguments]
    """Writes what it needs into a folder that holds the example files, and gives the command line."""
    first_target: float | None = None
    again_target: float | None = None
    after: "Command | None" = None
    """The command that fills the cache, if it is not this one."""


def measure_command(command: Command) -> dict[str, Any]:
    """Each round has a new cache, and times the import, the first run and the next one. The results are medians."""
    folder = scratch()
    run(sys.executable, "-m", "jaxrisk", "init", folder)
    first = (command.after or command).prepare(folder)
    again = command.prepare(folder)
    rounds = []
    for _ in range(_ROUNDS):
        cache = scratch()
        imports = timed(lambda: run(sys.executable, "-c", "import jax, pandas")).seconds
        rounds.append((imports, _seconds(first, cache), _seconds(again, cache)))
    found = dict(zip(("imports", "first", "again"), map(statistics.median, zip(*rounds, strict=True)), strict=True))
    return found | {"peak": peak_memory()}


def _seconds(arguments: Arguments, cache: Path) -> float:
    out = [] if arguments == ["--help"] else ["--out", scratch()]
    return timed(lambda: run(sys.executable, "-m", "jaxrisk", *arguments, *out, cache=cache)).seconds


def _stocks(folder: Path) -> Arguments:
    (folder / "stocks.csv").write_text("id,quantity\nSYN-CHIPS,1000\nSYN-BANK,-800\nSYN-RETAIL,500\n")
    return ["risk", folder / "stocks.csv", "--market", folder / "synthetic_prices.csv"]


def _book(folder: Path) -> Arguments:
    return ["risk", folder / "positions.csv", "--market", folder / "market.toml"]


def _stress(folder: Path) -> Arguments:
    return ["stress", folder / "positions.csv", "--market", folder / "market.toml", "--plan", folder / "stress.toml"]


def _derivatives(folder: Path) -> Arguments:
    return ["risk", folder / "derivatives.csv", *_both_markets(folder)]


def _both_markets(folder: Path) -> Arguments:
    return ["--market", folder / "market.toml", "--market", folder / "derivatives.toml"]


def _changed_derivatives(folder: Path) -> Arguments:
    """Three types are sold, and each position that is left, but the certificate, gets a second of half its size."""
    book = pd.read_csv(folder / "derivatives.csv", dtype=str)
    kept = book[~book["type"].isin(_SOLD_TYPES)]
    added = kept[kept["part_of"].isna() & (kept["type"] != "certificate")]
    added = added.assign(id=added["id"] + " 2", quantity=added["quantity"].astype(float) / 2)
    pd.concat([kept, added]).to_csv(folder / "changed.csv", index=False)
    return ["risk", folder / "changed.csv", *_both_markets(folder), "--as-of", _ANOTHER_DAY]


def _benchmark_book(folder: Path) -> Arguments:
    own = folder / "benchmark"
    own.mkdir(exist_ok=True)
    big_book.write(own)
    return ["risk", own / "positions.csv", "--market", own / "market.toml", "--window", big_book.SCENARIOS]


def _bond_fund(folder: Path) -> Arguments:
    bond_fund.write(folder / "fund.csv", _LAST_DAY)
    return ["risk", folder / "fund.csv", "--market", folder / "market.toml"]


_DERIVATIVES = Command("`risk`, the example derivatives", _derivatives, 7, 2)
COMMANDS = [
    Command("`--help`", lambda _: ["--help"]),
    Command("`risk`, three stocks", _stocks),
    Command("`risk`, the example book", _book, 1.8, 1.3),
    Command("`stress`, the example plan", _stress, 3.5, 1.8),
    _DERIVATIVES,
    Command(
        "`risk`, those on another day, with types sold and positions added",
        _changed_derivatives,
        None,
        2.5,
        _DERIVATIVES,
    ),
    Command("`risk`, the benchmark book", _benchmark_book, 3.5, 2.2),
    Command("`risk`, a fund's export of 3,000 bonds at their prices", _bond_fund),
    Command("`optimize`, the example mandate", lambda folder: ["optimize", folder / "mandate.toml"], 8, 4),
]
