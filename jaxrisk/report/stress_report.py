"""Stress tests as a page, as CSV tables and in the terminal."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.analyses.stress.rolling_years import HORIZONS
from jaxrisk.analyses.stress.stress_result import StressResult
from jaxrisk.errors import counted, listing
from jaxrisk.market.factor_kinds import KINDS
from jaxrisk.report import allocation_charts, charts, wording
from jaxrisk.report.sections import Section, Table

TITLE = "Stress tests"
_ROWS, _DETAILED = 8, 12
Money = Callable[[float], str]


def tables(result: StressResult) -> dict[str, pd.DataFrame]:
    names = ("scenarios", "moves", "classes", "windows", "rolling", "liquidity", "views", "reweighted")
    found = {name: getattr(result, name) for name in names}
    return found | {"position_pnl": result.positions, "liquidity_horizons": result.liquidity_horizons.to_frame()}


def lead(result: StressResult) -> str:
    money, pnl = _money(result), result.scenarios["pnl"]
    text = f"On {result.as_of} the book is worth {money(result.value)} {result.base}."
    if len(pnl):
        text += f' Of {counted(len(pnl), "scenario")}, the worst is "{pnl.idxmin()}", with a P&L of {money(pnl.min())}.'
    return text


def sections(result: StressResult) -> list[Section]:
    money = _money(result)
    parts = (
        (result.scenarios, _summary),
        (result.windows, _windows),
        (result.liquidity, _liquidity),
        (result.views, _views),
    )
    details = [_detail(result, name, money) for name in result.scenarios["pnl"].nsmallest(_DETAILED).index]
    return [section(result, money) for table, section in parts if len(table)] + details


def _money(result: StressResult) -> Money:
    figures = [
        *result.scenarios["pnl"],
        *(x for each in (result.windows, result.liquidity, result.reweighted) for x in each.get("es", [])),
    ]
    return wording.money_format(max(map(abs, figures), default=0) or result.value)


def _summary(result: StressResult, money: Money) -> Section:
    rows = [
        (str(row.Index), row.kind, money(row.pnl), wording.optional(row.distance, "{:.2f}".format), row.others or "–")
        for row in result.scenarios.itertuples()
    ]
    classes = result.classes["pnl"].unstack(sort=False)
    by_class = [(str(name), *map(money, row)) for name, row in classes.iterrows()]
    shown = [
        Table("Scenarios", ("Scenario", "Kind", "P&L", "Distance", "Other factors"), rows, text=(0, 1, 4)),
        Table("P&L by class of factor", ("Scenario", *map(wording.sentence, classes.columns)), by_class),
    ]
    explanation = (
        "Each moves today's market at once, with no time passing. Distance is in standard deviations of the window's "
        f"{result.horizon}-day moves (Mahalanobis); for a shock, that of the shocked factors alone."
    )
    return Section(
        "Scenarios", explanation, shown, [(f"P&L in {result.base}", allocation_charts.amounts(result.scenarios["pnl"]))]
    )


def _detail(result: StressResult, name: Any, money: Money) -> Section:
    moves, positions = result.moves.loc[name], result.positions.loc[name]
    # A move is judged by its kind's usual size, so that rates and prices can share a list.
    change = (moves["stressed"] - moves["level"]) / np.where(
        [KINDS[kind].additive for kind in moves["kind"]], 1, moves["level"].abs()
    )
    sizes = change.abs() / [KINDS[kind].jump for kind in moves["kind"]]
    moved = moves.assign(size=sizes).query("size > 1e-9").sort_values(["given", "size"], ascending=False).head(_ROWS)
    factors = [
        (
            str(row.Index),
            wording.level(row.level, row.kind),
            wording.level(row.stressed, row.kind),
            _change(row),
            "" if row.given else "expected",
        )
        for row in moved.itertuples()
    ]
    largest = wording.largest(positions, "pnl", _ROWS)["pnl"].sort_values()
    table = Table(
        "The largest moves",
        ("Factor", "Today", "Stressed", "Move", ""),
        factors,
        text=(0, 4),
        in_terminal=len(result.scenarios) == 1,
    )
    explanation = f"P&L {money(result.scenarios.loc[name, 'pnl'])} {result.base}. All moves are in moves.csv."
    return Section(
        wording.sentence(str(name)),
        explanation,
        [table],
        [("The positions that change most", allocation_charts.amounts(largest))],
    )


def _change(row: Any) -> str:
    change, bump = row.stressed - row.level, KINDS[row.kind].bump
    if bump == "1%":
        return f"{change / abs(row.level):+.1%}" if row.level else f"{change:+.4g}"
    return f"{1e4 * change:+.1f}bp" if bump == "1bp" else f"{100 * change:+.1f}pt"


def _period(row: Any) -> str:
    return f"{row['start']:%Y-%m-%d} to {row['end']:%Y-%m-%d}"


def _windows(result: StressResult, money: Money) -> Section:
    names = ("Latest", "Worst for VaR", "Worst for ES")
    rows = [
        (name, _period(row), money(row["var"]), money(row["es"]))
        for name, (_, row) in zip(names, result.windows.iterrows(), strict=True)
    ]
    title = f"{result.horizon}-day VaR and ES at {wording.percent(result.confidence)}, on a year of moves"
    chart = charts.lines(result.rolling[["var", "es"]].set_axis(["VaR", "ES"], axis=1), ",.3~s")
    chart["layout"]["yaxis"]["rangemode"] = "tozero"
    explanation = "Today's book, revalued on the moves of each past year. The worst year gives stressed VaR and ES."
    return Section(
        "The worst year",
        explanation,
        [Table(title, ("Year", "Moves", "VaR", "ES"), rows, text=(0, 1))],
        [("By the year's last date", chart)],
    )


def _liquidity(result: StressResult, money: Money) -> Section:
    rows = [
        (wording.sentence(str(name)), _period(row), money(row["es"]), *(money(row[f"es_{days}"]) for days in HORIZONS))
        for name, row in result.liquidity.iterrows()
    ]
    headers = ("Year", "Moves", "Scaled sum", "All factors", *(f"{days} days up" for days in HORIZONS[1:]))
    horizons = result.liquidity_horizons
    members = [(f"{days} days", str(len(own)), listing(own.index, 6)) for days, own in horizons.groupby(horizons)]
    shown = [
        Table("ES at 97.5% with liquidity horizons", headers, rows, text=(0, 1)),
        Table(
            "Factors by liquidity horizon", ("Horizon", "Factors", "Such as"), members, text=(0, 2), in_terminal=False
        ),
    ]
    explanation = (
        "Each column is the ten-day ES when only the factors of that horizon or longer move. "
        "Their sum scales each to its "
        "horizon, by a formula of the Basel framework. It is not an approved regulatory figure."
    )
    return Section("Liquidity horizons", explanation, shown)


def _views(result: StressResult, money: Money) -> Section:
    def figure(value: float, unit: str) -> str:
        return f"{value:z.3%}" if unit == "share" else f"{value:z.4g}"

    views = [
        (str(row.Index), figure(row.before, row.unit), figure(row.after, row.unit)) for row in result.views.itertuples()
    ]
    figures = [
        (wording.sentence(str(name)), *map(money, row.iloc[:4]), f"{row.iloc[4]:,.0f}")
        for name, row in result.reweighted.iterrows()
    ]
    shown = [
        Table("Views", ("View", "Before", "After"), views),
        Table(
            f"Risk at {wording.percent(result.confidence)}",
            ("Views", "VaR", "ES", "Mean P&L", "Volatility", "Effective scenarios"),
            figures,
        ),
    ]
    explanation = (
        "The scenarios keep their moves, and get the nearest probabilities under which the views hold (entropy "
        "pooling). "
        "The fewer scenarios stay effective, the less the figures can be trusted."
    )
    return Section("Views", explanation, shown)
