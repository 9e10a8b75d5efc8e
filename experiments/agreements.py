"""Figures that must agree with each other, on random books: `python -m experiments.agreements [SEEDS]`."""

import sys
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

import jaxrisk
from experiments.instruments.books import notionals
from experiments.instruments.quantlib_legs import cell, schedule
from experiments.instruments.random_books import DRAWERS, random_book
from experiments.instruments.tables import BY_RATIO, Tables
from experiments.quantlib_risk import to_date
from jaxrisk.engine.scenario_pnl import position_pnl

FIRST_FORECAST, LAST_OUTCOME = "2024-02-27", "2024-03-06"
"""Six days over a month's end, when index levels roll."""
_STEP = 1e-6


def mixed_book(families: Iterable[str], count: int, seed: int) -> pd.DataFrame:
    """Each position has a size of about 1. None has a price, as each run would solve its spread anew."""
    books = [random_book(family, count, seed) for family in families]
    book = pd.concat([each.assign(size=notionals(each)) for each in books], ignore_index=True)
    signs = np.random.default_rng(seed).choice([-1, 1], len(book))
    if "notional_schedule" in book:
        book["size"] = book["size"].where(book["notional_schedule"].isna(), 1.0)
    return book.assign(quantity=signs / book["size"]).drop(columns=["size", "price"], errors="ignore")


def _pays_near_the_backtest(row: tuple) -> bool:
    start = cell(row, "issue_date", cell(row, "start"))
    if cell(row, "maturity") is None or row.type == "inflation_swap" or cell(row, "exercise") == "bermudan":
        return False
    frequency = cell(row, "float_frequency", cell(row, "frequency", 4))
    dates = list(schedule(row, start, frequency))[1:]
    if cell(row, "other_frequency") or row.type == "deposit":
        dates += schedule(row, start, cell(row, "other_frequency", 1))
    return any(to_date(FIRST_FORECAST) - 10 <= date <= to_date(LAST_OUTCOME) + 25 for date in dates)


def backtest_error(book: pd.DataFrame, tables: Tables, horizon: int = 3) -> float:
    """The largest gap between a backtest's values and outcomes and those of risk runs, over days without cash."""
    book = book[[not _pays_near_the_backtest(row) for row in book.itertuples()]]
    book = book[~book["type"].str.endswith("future")].copy()  # their margin is cash
    book.loc[book["type"] == "barrier", "start"] = FIRST_FORECAST
    book = book[(book["type"] != "tranche") | (book["start"] < FIRST_FORECAST)]
    # On coupon instruments, whose dates differ from day to day.
    quotes = {("USD", "zero"): "par", ("EUR", "zero"): "deposit-swap", ("GBP", "zero-basis"): "basis"}
    market = [
        replace(each, quotes=quotes.get((each.currency, each.quotes), each.quotes))
        if isinstance(each, jaxrisk.Curve) and each.name is None
        else each
        for each in tables.sources()
    ]
    first_outcome = pd.Timestamp(FIRST_FORECAST) + pd.offsets.BDay(horizon)
    settings = {"base": "EUR", "window": 2, "horizon": horizon}
    daily = jaxrisk.backtest(book, market, start=first_outcome, end=LAST_OUTCOME, **settings).daily
    dates = [*daily["as_of"], daily.index[-1]]
    values = [position_pnl(jaxrisk.prepare(book, market, as_of=date, **settings))[0].sum() for date in dates]
    return max(np.abs(daily["value"] - values[:-1]).max(), np.abs(daily["pnl"] - np.diff(values)).max())


def sensitivity_error(book: pd.DataFrame, tables: Tables, seed: int) -> float:
    """The relative gap between the sensitivities, in euros, and a bump of every column of the market at once."""
    if "observations" in book:  # past closes are facts, which no sensitivity moves
        book = book[book["observations"].isna() | (book["start"] > "2024-03-28")]
    random = np.random.default_rng(seed)
    bumps = {name: _STEP * random.standard_normal(table.shape[1]) for name, table in tables.quotes.items()}

    def run(sign: int) -> pd.DataFrame:
        quotes = {name: _bumped(name, table, sign * bumps[name]) for name, table in tables.quotes.items()}
        return jaxrisk.risk(book, replace(tables, quotes=quotes).sources(), base="EUR", window=8, horizon=5)

    down, result, up = run(-1), run(0), run(1)
    table = result.sensitivities
    sizes = np.where(table["bump"] == "1bp", 1e-4, 0.01) * np.where(table["bump"] == "1%", table["level"], 1)
    rises = (up.sensitivities["level"] - down.sensitivities["level"]) / sizes
    figures = ("value", "var", "es")
    changes = {name: getattr(up, name) - getattr(down, name) for name in figures}
    return max(abs(table[name] @ rises - changes[name]) / (table[name].abs() @ rises.abs()) for name in figures)


def _bumped(name: str, table: pd.DataFrame, bumps: np.ndarray) -> pd.DataFrame:
    """On every date, so that the moves stay as they are."""
    if name.endswith("correlation"):
        odds = table / (1 - table) * (1 + bumps)
        return odds / (1 + odds)
    return table * (1 + bumps) if name in BY_RATIO else table + bumps / 10


def main(seeds: int) -> None:
    tables = Tables.make(60)
    print("| Seed | Backtest against risk runs | Sensitivities against bumps |\n|---|---|---|")
    for seed in range(seeds):
        book = mixed_book(DRAWERS, 6, seed)
        print(
            f"| {seed} | {backtest_error(book, tables):.1e} | {sensitivity_error(book, tables, seed):.1e} |", flush=True
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
