"""A hedge as a page, as CSV tables and in the terminal."""

import pandas as pd

from jaxrisk.analyses.hedge.hedge import HedgeResult
from jaxrisk.errors import counted
from jaxrisk.report import allocation_charts, wording
from jaxrisk.report.sections import Section, Table

TITLE = "Hedge"


def tables(result: HedgeResult) -> dict[str, pd.DataFrame]:
    return {name: getattr(result, name) for name in ("trades", "figures", "pnl")}


def lead(result: HedgeResult) -> str:
    before, after = result.figures["es"].iloc[:2]
    money = wording.money_format(before)
    return (
        f"These trades take ES at {wording.percent(result.confidence)} from {money(before)} to {money(after)} "
        f"{result.base}, on {counted(len(result.pnl), 'scenario')}."
    )


def sections(result: HedgeResult) -> list[Section]:
    money = wording.money_format(result.figures.loc["before", "es"])
    trades = [
        (
            str(row.Index),
            f"{row.quantity:+z,.2f}",
            money(row.value),
            money(row.cost),
            wording.optional(row.alone, money),
        )
        for row in result.trades.itertuples()
    ]
    figures = [(wording.sentence(str(name)), *map(money, row)) for name, row in result.figures.iterrows()]
    explanation = "A negative quantity is a sale. The last column is the least ES with that instrument alone."
    shown = [
        Table("Trades", ("Instrument", "Quantity", "Value", "Cost", "ES with it alone"), trades),
        Table("Risk, net of costs", ("Book", "ES", "VaR", "Volatility", "Mean P&L"), figures),
    ]
    chart = ("The chance of a loss of each size or more", allocation_charts.tails(result.pnl, result.base))
    return [Section("Trades and risk", explanation, shown, [chart])]
