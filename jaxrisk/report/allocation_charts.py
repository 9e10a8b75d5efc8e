"""The charts of portfolio choice, hedges and stress tests."""

import html
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.report.charts import BLUE, INK, RED, Figure, figure, line

_PALETTE = ("#5b84b1", "#d97726", "#4f9a6d", "#9a6fb0", "#c8452f", "#c9a227", "#4aa3a8", "#8a6a54", "#aab2bd")
_GREY = _PALETTE[-1]


def tick_format(measure: str) -> str:
    return ".2~e" if measure == "lpm2" else ".3~%"


def weights(holdings: pd.DataFrame) -> Figure:
    shown = holdings.loc[holdings.filter(["weight", "current"]).abs().max(axis=1).nlargest(14).index]
    shown = shown.sort_values("weight", ascending=False)
    columns = [("weight", "Chosen", BLUE), *[("current", "Today", _GREY)] * ("current" in shown)]
    bars = [_bars(shown[column], colour) | {"name": name} for column, name, colour in columns]
    return figure(bars, {"tickformat": ".1~%"}, _categories(shown.index), showlegend=len(bars) > 1)


def use(limits: pd.DataFrame) -> Figure:
    """Each limit at the horizon where it is most used."""
    most = limits.groupby(level=0, sort=False).agg({"use": "max", "binds": "any"}).dropna()
    bars = _bars(most["use"], np.where(most["binds"], RED, BLUE).tolist())
    return figure([bars], {"tickformat": ".0%", "range": [0, 1.03]}, _categories(most.index))


def by_horizon(rows: pd.DataFrame) -> Figure:
    """One limit's value at each horizon, against its bound."""
    first, labels = rows.iloc[0], [f"{row.horizon:g}{row.horizon_unit}" for row in rows.itertuples()]
    colours = np.where(rows["binds"], RED, BLUE).tolist()
    traces = [
        {"type": "bar", "x": labels, "y": _list(rows["value"]), "marker": {"color": colours}, "showlegend": False}
    ]
    if rows["fresh"].notna().any():
        traces.append(
            _markers("Fresh scenarios", labels, _list(rows["fresh"]), {"color": INK, "symbol": "diamond-open"})
        )
    traces.append(
        line("Cap" if first["side"] == "max" else "Floor", labels, _list(rows["bound"]), {"color": RED, "dash": "dash"})
    )
    return figure(traces, {"type": "category"}, {"tickformat": tick_format(first["measure"])})


def frontier(points: pd.DataFrame, chosen: tuple[float, float], axes: list[dict[str, Any]], swap: bool) -> Figure:
    """The objective against the limit's bound, or with `swap` the other way round."""
    order = -1 if swap else 1
    curve = line("Frontier", *[_list(points["bound"].iloc[:, 0]), _list(points["objective"])][::order], {"color": BLUE})  # type: ignore[call-arg, arg-type]
    x, y = chosen[::order]
    traces = [
        curve | {"mode": "lines+markers", "hoverinfo": "x+y"},
        _markers("Chosen", [x], [y], {"color": RED, "size": 11}),
    ]
    return figure(traces, *axes[::order])


def frontier_weights(points: pd.DataFrame, axis: dict[str, Any]) -> Figure:
    table = points["weight"]
    largest = table.abs().max().nlargest(len(_PALETTE) - 1)
    shown = table[largest.index[largest > 1e-4]]
    rest = table.drop(columns=shown.columns).sum(axis=1)
    series = [*shown.items(), *[("The others", rest)] * bool(rest.abs().max() > 1e-4)]
    stacked = {"stackgroup": "all"} if not (table < 0).any(axis=None) else {}
    traces = [
        line(_text(name), _list(points["bound"].iloc[:, 0]), _list(values), {"color": colour, "width": 1})
        | stacked
        | {"hoverinfo": "y+name"}
        for (name, values), colour in zip(series, _PALETTE, strict=False)
    ]
    return figure(traces, axis, {"tickformat": ".0%"})


def axis(title: str, measure: str) -> dict[str, Any]:
    return {"title": {"text": _text(title, 48)}, "tickformat": tick_format(measure)}


def tails(pnl: pd.DataFrame, base: str) -> Figure:
    """The chance of a loss of each size or more, before and after a hedge."""
    traces = []
    for name, colour in (("before", _GREY), ("after", BLUE)):
        ranked = pnl[pnl["weight"] > 0].sort_values(name)
        ranks = np.unique(np.geomspace(1, max(len(ranked) // 2, 1), 300).astype(int)) - 1
        losses, chances = -ranked[name].iloc[ranks], ranked["weight"].cumsum().iloc[ranks]
        traces.append(line(name.capitalize(), _list(losses), _list(chances), {"color": colour}) | {"hoverinfo": "x+y"})
    y = {"title": {"text": "Probability"}, "type": "log", "dtick": 1, "tickformat": ".6~%"}
    return figure(traces, {"title": {"text": f"Loss in {base}"}}, y)


def amounts(pnl: pd.Series) -> Figure:
    """Gains and losses as bars."""
    return figure([_bars(pnl, np.where(pnl < 0, RED, BLUE).tolist())], {"tickformat": ",.3~s"}, _categories(pnl.index))


def _bars(values: pd.Series, colour: Any) -> dict[str, Any]:
    where = {"x": _list(values), "y": list(range(len(values))), "orientation": "h"}
    return {"type": "bar", **where, "marker": {"color": colour}, "hovertemplate": "%{x:.2%}<extra></extra>"}


def _categories(names: pd.Index) -> dict[str, Any]:
    """By position, so that names which are cut short cannot merge."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": [_text(name) + " " for name in names]}
    return ticks | {"range": [max(len(names), 4) - 0.5, -0.5], "showgrid": False, "zeroline": False}


def _markers(name: str, x: list[Any], y: list[Any], marker: dict[str, Any]) -> dict[str, Any]:
    return {"type": "scatter", "mode": "markers", "name": name, "x": x, "y": y, "marker": marker, "hoverinfo": "x+y"}


def _text(name: object, most: int = 26) -> str:
    """Escaped, because plotly reads tags."""
    text = str(name)
    return html.escape(text if len(text) <= most else text[: most - 1] + "…", quote=False)


def _list(values: pd.Series) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.astype(float).tolist()]
