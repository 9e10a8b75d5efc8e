"""Plotly figures as plain data. The page draws them, so Python never imports plotly."""

import html
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from jaxrisk.analyses.risk.risk_result import RiskResult
from jaxrisk.report import wording

Figure: TypeAlias = dict[str, Any]

BLUE, RED, DARK_RED, INK, GRID = "#5b84b1", "#c8452f", "#7a1f12", "#1c2530", "#e6e9ed"
_HOVER = "%{x|%Y-%m-%d}: %{y:,.6~r}<extra></extra>"


def figure(traces: list[dict[str, Any]], x: dict[str, Any], y: dict[str, Any], **layout: Any) -> Figure:
    axis = {"gridcolor": GRID, "zerolinecolor": "#b9c0c9", "automargin": True, "fixedrange": True}
    return {
        "data": traces,
        "layout": {
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
            "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
            "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
            "xaxis": axis | x,
            "yaxis": axis | y,
            **layout,
        },
    }


def distribution(result: RiskResult) -> Figure:
    """The P&L histogram. A bin edge lies on the VaR, so that no bar is partly in the tail."""
    pnl, chance = result.pnl.to_numpy(), result.weights.to_numpy()
    # The few wildest of a large simulation would squeeze all the rest into a bar or two.
    low, high = np.quantile(pnl, [2e-4, 1 - 2e-4]) if len(pnl) > 5000 else (pnl.min(), pnl.max())
    width = (high - low) / min(60, max(8, 2.5 * np.sqrt(len(pnl)))) or 1.0
    pnl = np.clip(pnl, min(low, -result.es), high)
    bins, which = np.unique(np.ceil((pnl + result.var) / width - 1e-9), return_inverse=True)
    centres, heights = (bins - 0.5) * width - result.var, np.bincount(which, chance)
    bars = [
        {
            "type": "bar",
            "x": centres[chosen].tolist(),
            "y": heights[chosen].tolist(),
            "width": 0.92 * width,
            "marker": {"color": colour},
            "showlegend": False,
            "hovertemplate": "around %{x:,.4~r}: %{y:.2%}<extra></extra>",
        }
        for chosen, colour in ((bins > 0, BLUE), (bins <= 0, RED))
    ]
    marks = [line(name, [-loss] * 2, [0, heights.max()], style) for name, loss, style in _marks(result)]
    axes = (
        {"title": {"text": f"P&L in {result.base}"}},
        {"title": {"text": "Probability"}, "tickformat": ".1~%"},
    )
    return figure(bars + marks, *axes, barmode="overlay")


def timeline(result: RiskResult) -> Figure:
    """Each scenario's P&L on the date of its move."""
    pnl, dates = result.pnl.to_numpy(), result.pnl.index.strftime("%Y-%m-%d").tolist()
    points = {
        "type": "scatter",
        "mode": "markers",
        "x": dates,
        "y": pnl.tolist(),
        "marker": {
            "color": np.where(-pnl >= result.var, RED, BLUE).tolist(),
            "size": np.where(-pnl >= result.var, 7, 4).tolist(),
            "line": {"width": 0},
        },
        "showlegend": False,
        "hovertemplate": _HOVER,
    }
    marks = [line(name, [dates[0], dates[-1]], [-loss] * 2, style) for name, loss, style in _marks(result)]
    return figure([points, *marks], {"type": "date"}, {"title": {"text": f"P&L in {result.base}"}})


def quantiles(result: RiskResult) -> Figure:
    """For equally likely scenarios: the chance of a loss of each size or more."""
    losses = -np.sort(result.pnl.to_numpy())
    ranks = np.unique(np.geomspace(1, max(len(losses) // 2, 1), 300).astype(int))
    chances = (ranks / len(losses)).tolist()
    curve = line("", losses[ranks - 1].tolist(), chances, {"color": BLUE}) | {"showlegend": False, "hoverinfo": "x+y"}
    marks = [line(name, [loss] * 2, [chances[0], chances[-1]], style) for name, loss, style in _marks(result)]
    y = {"title": {"text": "Probability"}, "type": "log", "dtick": 1, "tickformat": ".6~%"}
    return figure([curve, *marks], {"title": {"text": f"Loss in {result.base}"}}, y)


def exceptions(daily: pd.DataFrame, base: str) -> Figure:
    """A backtest's P&L against its VaR and ES, drawn as losses below zero."""
    dates = daily.index.strftime("%Y-%m-%d").to_numpy()
    rounded = daily[["pnl", "var", "es"]].map(lambda figure: float(f"{figure:.6g}"))

    def points(name: str, chosen: pd.Series, marker: dict[str, Any]) -> dict[str, Any]:
        shown = {"x": dates[chosen].tolist(), "y": rounded["pnl"][chosen].tolist(), "hovertemplate": _HOVER}
        return {"type": "scatter", "mode": "markers", "name": name, "marker": marker, **shown}

    traces = [
        points("P&L", ~daily["exception"], {"color": BLUE, "size": 4 if len(daily) < 1000 else 2.5, "opacity": 0.7}),
        line("ES", dates.tolist(), (-rounded["es"]).tolist(), {"color": "#aab2bd", "width": 1}),
        line("VaR", dates.tolist(), (-rounded["var"]).tolist(), {"color": INK, "width": 1.2}),
        points("Exception", daily["exception"], {"color": RED, "size": 7, "symbol": "diamond"}),
    ]
    return figure(traces, {"type": "date"}, {"title": {"text": f"P&L in {base}"}})


def lines(table: pd.DataFrame, tick_format: str) -> Figure:
    """Each column against the dates. Names are escaped, because plotly reads tags in them."""
    dates, traces = table.index.strftime("%Y-%m-%d").tolist(), []
    for name, values in table.items():
        shown = [None if np.isnan(value) else float(f"{value:.6g}") for value in values]
        traces.append(
            line(html.escape(str(name), quote=False), dates, shown, {"width": 1.5}) | {"hoverinfo": "x+y+name"}
        )
    return figure(traces, {"type": "date"}, {"tickformat": tick_format})


def fan(quantiles: pd.DataFrame, tick_format: str) -> Figure:
    """From a table by case and time, whose five columns are ascending quantiles."""
    traces = []
    for (case, table), colour in zip(quantiles.groupby("case", sort=False), ("91,132,177", "217,119,38"), strict=False):
        times, columns = table.index.get_level_values("time").tolist(), table.to_numpy().T.tolist()
        for low, high in ((0, 4), (1, 3)):
            band = line("", times + times[::-1], columns[low] + columns[high][::-1], {"width": 0})
            traces.append(band | {"fill": "toself", "fillcolor": f"rgba({colour},0.2)"})
        traces.append(line(str(case), times, columns[2], {"color": f"rgb({colour})"}) | {"hoverinfo": "x+y+name"})
    return figure(traces, {"title": {"text": "Years", "standoff": 4}}, {"tickformat": tick_format}, showlegend=False)


def _marks(result: RiskResult) -> list[tuple[str, float, dict[str, Any]]]:
    money = wording.money_format(result.es)
    return [
        (f"VaR {money(result.var)}", result.var, {"color": RED, "dash": "dash", "width": 1.5}),
        (f"ES {money(result.es)}", result.es, {"color": DARK_RED, "width": 1.5}),
    ]


def line(name: str, x: list[Any], y: list[Any], style: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": x,
        "y": y,
        "line": style,
        "hoverinfo": "skip",
    }
