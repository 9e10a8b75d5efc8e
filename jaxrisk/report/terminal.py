"""A risk result as tables in the terminal."""

from collections.abc import Iterable, Sequence

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from jaxrisk.analyses.result import RiskResult
from jaxrisk.errors import counted
from jaxrisk.report import wording

_ROWS = 8


def make_console() -> Console:
    """A console that takes users' text literally, and in a pipe never cuts a number short."""
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 120
    return console


def print_table(
    console: Console,
    title: str,
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    text: Sequence[int] = (0,),
) -> None:
    """Columns in `text` are words, and may wrap; the others are numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for n, header in enumerate(headers):
        table.add_column(wording.printable(header), justify="left" if n in text else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(wording.printable, row))
    console.print(f"\n{wording.printable(title)}", style="bold")
    console.print(table)


def print_notes(console: Console, notes: list[str]) -> None:
    if notes:
        console.print("\nNotes", style="bold")
    for note in notes:
        console.print(f"- {wording.printable(note)}", soft_wrap=True)


def print_result(result: RiskResult) -> None:
    console, money = make_console(), wording.money_format(result.es or result.value)
    console.print(f"{'SYNTHETIC MARKET. ' * result.synthetic}Risk in {result.base} on {result.as_of}", style="bold")
    console.print(
        f"Value {money(result.value)}; volatility {money(result.volatility)}; horizon "
        f"{result._period}, to {result.horizon_date}; {counted(result.scenarios, 'scenario')}"
    )
    print_table(
        console,
        "Losses, with 95% sampling intervals",
        ("Confidence", "VaR", "Interval", "ES", "Interval", "Upside"),
        (
            (
                wording.percent(row.Index),
                *(money(row.var), f"{money(row.var_low)} to {money(row.var_high)}"),
                *(money(row.es), f"{money(row.es_low)} to {money(row.es_high)}", money(row.upside)),
            )
            for row in result.measures.itertuples()
        ),
    )
    for name, table in (*result.groups.items(), ("position", result.positions)):
        columns = ["value", "var_contribution", "es_contribution", "es_standalone", "es_incremental"]
        print_table(
            console,
            f"Contributions by {name} at {wording.percent(result.confidence)}{_cut(table)}",
            (name.capitalize(), "Value", "VaR", "ES", "ES alone", "ES increment"),
            (
                (label, *map(money, row))
                for label, *row in wording.largest(table, "es_contribution", _ROWS)[columns].itertuples()
            ),
        )
    small = wording.money_format(max(result.sensitivities["es"].abs(), default=0))
    print_table(
        console,
        f"Change for a rise in each factor{_cut(result.sensitivities)}",
        ("Factor", "Level", "Rise", "Value", "VaR", "ES"),
        (
            (
                row.Index,
                wording.level(row.level, row.kind),
                row.bump,
                *map(small, (row.value, row.var, row.es)),
            )
            for row in wording.largest(result.sensitivities, "es", _ROWS).itertuples()
        ),
    )
    moves = result.drivers[result.drivers["kind"] == "factor"]
    print_table(
        console,
        "Worst scenarios",
        ("Date", "P&L", "Drivers"),
        (
            (
                f"{row.date:%Y-%m-%d}",
                money(row.pnl),
                ", ".join(wording.driver(each) for each in moves[moves.index == row.Index].itertuples()),
            )
            for row in result.worst.head(5).itertuples()
        ),
        text=(0, 2),
    )
    print_notes(console, result.notes)


def _cut(table: pd.DataFrame) -> str:
    return f" (the {_ROWS} largest of {len(table):,})" if len(table) > _ROWS else ""
