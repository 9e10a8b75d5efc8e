"""A sweep as a page, as a CSV table and in the terminal."""

import html
from collections.abc import Iterator
from typing import Any

import pandas as pd

from jaxrisk.analyses.sweep.sweep_result import SweepResult
from jaxrisk.report import wording
from jaxrisk.report.charts import Figure, figure, line
from jaxrisk.report.sections import Section
from jaxrisk.report.table_cells import Format, Table, figure_cells

TITLE = "Sweep"
_TITLES = {
    "pnl": "P&L if the market moves at once",
    "value": "Value",
    "var": "VaR",
    "var_from_mean": "VaR from the mean",
    "es": "ES",
    "mean": "Mean P&L",
    "volatility": "Volatility",
    "expected_return": "Expected log return a year",
    "probability": "Chance of a return below the benchmark",
    "lpm0": "Chance of a loss",
    "lpm1": "Lower partial moment of order 1",
    "lpm2": "Lower partial moment of order 2",
}
_CHANCES = ("probability", "lpm0")
_RETURNS_OF_A_PLAN = ("expected_return", "volatility", "lpm1")


def tables(result: SweepResult) -> dict[str, pd.DataFrame]:
    return {"points": result.points}


def lead(result: SweepResult) -> str:
    held = [f"{name} at {_label(result, name, number)}" for name, number in result.inputs["held"].dropna().items()]
    holding = f", with {' and '.join(held)}" if held else ""
    return f"{result.subject}, over {' and '.join(_varied(result))}{holding}."


def sections(result: SweepResult) -> list[Section]:
    return [_section(result, name) for name in result.points]


def _section(result: SweepResult, name: str) -> Section:
    is_share = name in _CHANCES or (_is_plan(result) and name in _RETURNS_OF_A_PLAN)
    text: Format = "{:z.2%}".format if is_share else wording.money_format(result.points[name].abs().max())
    if name == "lpm2":
        text = "{:.4g}".format
    title = _TITLES.get(name) or _slope_title(result, name.removeprefix("slope of "))
    grids = list(_grids(result, name))
    shown = [_table(result, f"{title}{': ' if part else ''}{part}", grid, text) for part, grid in grids]
    low, high = result.points[name].agg(["min", "max"])
    margin = (high - low) / 20
    y: dict[str, Any] = {"tickformat": ".2~%" if is_share else ",.3~r"}
    if len(grids) > 1 and margin > 0:
        y["range"] = [low - margin, high + margin]
    charts = [(part or f"Over {_varied(result)[0]}", _chart(result, grid, y)) for part, grid in grids]
    return Section(title, "", shown, charts)


def _slope_title(result: SweepResult, name: str) -> str:
    return f"Change in value if {name} rises by a further {result.inputs.loc[name, 'bump']}"


def _grids(result: SweepResult, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """Tables by the first input, each with what it is of. Their columns are the second input's values, or the cases."""
    figures = result.points[name]
    _, *second = _varied(result)
    if not _is_plan(result):
        parts = [((), figures)]
    else:
        figures = figures.sort_index(level="case", ascending=False, sort_remaining=False)  # each case on its own row
        keys = ["portfolio", "case"] if second else ["portfolio"]
        parts = [(key, part.droplevel(keys)) for key, part in figures.groupby(keys, sort=False)]
    for key, part in parts:
        if second:
            grid = part.unstack(second[0]).rename(columns=lambda number: _label(result, second[0], number))
        else:
            grid = part.unstack("case", sort=False) if _is_plan(result) else part.to_frame(_TITLES.get(name, "Change"))
        yield ", ".join(key), grid.sort_index()


def _table(result: SweepResult, title: str, grid: pd.DataFrame, text: Format) -> Table:
    first, *second = _varied(result)
    rows = [(_label(result, first, number), *figure_cells(figures, text)) for number, *figures in grid.itertuples()]
    corner = f"{first}, by {second[0]}" if second else first
    return Table(title, (corner, *map(str, grid.columns)), rows)


def _chart(result: SweepResult, grid: pd.DataFrame, y: dict[str, Any]) -> Figure:
    """Names are escaped, because plotly reads tags in them."""
    first, *second = _varied(result)
    traces = []
    for name, figures in grid.items():
        legend = html.escape(" ".join([*second, str(name)]), quote=False)
        shown = figures.astype(object).where(figures.notna(), None).tolist()
        trace = line(legend, grid.index.tolist(), shown, {"width": 1.5})
        traces.append(trace | {"mode": "lines+markers", "hoverinfo": "x+y+name"})
    x = {"title": {"text": html.escape(first, quote=False)}, "ticksuffix": result.inputs.loc[first, "unit"]}
    return figure(traces, x, y, showlegend=len(traces) > 1)


def _label(result: SweepResult, name: str, number: float) -> str:
    unit, is_move = result.inputs.loc[name, ["unit", "move"]]
    return f"{number:+g}{unit}" if is_move and number else f"{number:g}{unit}"


def _varied(result: SweepResult) -> list[str]:
    return list(result.inputs.index[result.inputs["held"].isna()])


def _is_plan(result: SweepResult) -> bool:
    return result.points.index.nlevels > len(_varied(result))
