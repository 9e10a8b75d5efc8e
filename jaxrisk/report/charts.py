"""Plotly figures as plain data. The page draws them, so Python never imports plotly."""

from typing import Any, TypeAlias

import numpy as np

from jaxrisk.analyses.result import RiskResult
from jaxrisk.report import wording

Figure: TypeAlias = dict[str, Any]

BLUE, RED, DARK_RED, INK, GRID = "#5b84b1", "#c8452f", "#7a1f12", "#1c2530", "#e6e9ed"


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
    width = np.ptp(pnl) / min(60, max(8, 2.5 * np.sqrt(len(pnl)))) or 1.0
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
    lines = [_line(name, [-loss] * 2, [0, heights.max()], style) for name, loss, style in _marks(result)]
    axes = (
        {"title": {"text": f"P&L in {result.base}"}},
        {"title": {"text": "Probability"}, "tickformat": ".1~%"},
    )
    return figure(bars + lines, *axes, barmode="overlay")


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
        "hovertemplate": "%{x|%Y-%m-%d}: %{y:,.6~r}<extra></extra>",
    }
    lines = [_line(name, [dates[0], dates[-1]], [-loss] * 2, style) for name, loss, style in _marks(result)]
    return figure([points, *lines], {"type": "date"}, {"title": {"text": f"P&L in {result.base}"}})


def _marks(result: RiskResult) -> list[tuple[str, float, dict[str, Any]]]:
    money = wording.money_format(result.es)
    return [
        (f"VaR {money(result.var)}", result.var, {"color": RED, "dash": "dash", "width": 1.5}),
        (f"ES {money(result.es)}", result.es, {"color": DARK_RED, "width": 1.5}),
    ]


def _line(name: str, x: list[Any], y: list[Any], style: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": x,
        "y": y,
        "line": style,
        "hoverinfo": "skip",
    }
