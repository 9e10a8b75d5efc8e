"""Random terms of every type against QuantLib: `python -m experiments.random_terms [SEEDS]`."""

import sys

import numpy as np
import pandas as pd

import jaxrisk
from experiments.instruments.books import notionals
from experiments.instruments.random_books import DRAWERS, random_book
from experiments.instruments.reference import NUMERICAL, simulate
from experiments.instruments.tables import Tables
from jaxrisk.engine.scenario_pnl import position_pnl

HORIZON = 10
EXACT = 1e-8


def errors(books: dict[str, pd.DataFrame], tables: Tables) -> dict[str, pd.Series]:
    """By family and id: the larger error of the value and of one scenario's P&L, over the position's size."""
    whole = pd.concat(books.values())
    values, pnl = position_pnl(jaxrisk.prepare(whole, tables.sources(), window=1, horizon=HORIZON))
    ours = pd.DataFrame({"value": values, "pnl": pnl[-1]}, whole["id"])
    found = {}
    for family, book in books.items():
        theirs = simulate(book, tables, 1, HORIZON)
        misses = ours.loc[book["id"]] - np.column_stack([theirs.values, theirs.pnl[-1]])
        found[family] = misses.abs().max(axis=1, skipna=False) / notionals(book)
    return found


def main(seeds: int) -> None:
    print("| Family | Positions | Worst error | Beyond the stated accuracy |\n|---|---|---|---|")
    tables = Tables.make(60)
    for family in DRAWERS:
        count = 2 if family in ("callable", "convertible", "bermudan") else 20
        book = pd.concat(random_book(family, count, seed) for seed in range(seeds))
        found = errors({family: book}, tables)[family]
        beyond = found[~(found <= NUMERICAL.get(family, EXACT))]
        print(
            f"| {family} | {len(found):,} | {found.max():.1e} | {', '.join(beyond.index[:5]) or 'none'} |", flush=True
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50)
