"""The charts of portfolio choice, hedges and stress tests."""

import html
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.report.allocation_cells import PLAIN_NUMBERS
from jaxrisk.report.charts import BLUE, INK, RED, Figure, figure, line

MOST_WEIGHTS = 14
_PALETTE = ("#5b84b1", "#d97726", "#4f9a6d", "#9a6fb0", "#c8452f", "#c9a227", "#4aa3a8", "#8a6a54", "#aab2bd")
_GREY = _PALETTE[-1]

Axis = dict[str, Any]
Trace = dict[str, Any]


def weights(holdings: pd.DataFrame) -> Figure:
    """The largest weights as bars, beside today's if they are known."""
    sizes = holdings.filter(["weight", "current"]).abs().max(axis=1)
    shown = holdings.loc[sizes.nlargest(MOST_WEIGHTS).index].sort_values("weight", ascending=False)
    bars = [_bars(shown["weight"], BLUE) | {"name": "Chosen"}]
    if "current" in shown:
        bars.append(_bars(shown["current"], _GREY) | {"name": "Today"})
    return figure(bars, {"tickformat": ".1~%"}, _category_axis(shown.index), showlegend=len(bars) > 1)


def limit_use(limits: pd.DataFrame) -> Figure:
    """Each limit at the horizon where it is most used."""
    most = limits.groupby(level=0, sort=False).agg({"use": "max", "binds": "any"}).dropna()
    bars = _bars(most["use"], _red_where(most["binds"]))
    return figure([bars], {"tickformat": ".0%", "range": [0, 1.03]}, _category_axis(most.index))


def limit_by_horizon(rows: pd.DataFrame) -> Figure:
    """One limit's value at each horizon, against its bound."""
    first = rows.iloc[0]
    horizons = [f"{row.horizon:g}{row.horizon_unit}" for row in rows.itertuples()]
    marker = {"color": _red_where(rows["binds"])}
    traces = [{"type": "bar", "x": horizons, "y": _plain(rows["value"]), "marker": marker, "showlegend": False}]
    if rows["fresh"].notna().any():
        diamond = {"color": INK, "symbol": "diamond-open"}
        traces.append(_markers("Fresh scenarios", horizons, _plain(rows["fresh"]), diamond))
    bound_name = "Cap" if first["side"] == "max" else "Floor"
    traces.append(line(bound_name, horizons, _plain(rows["bound"]), {"color": RED, "dash": "dash"}))
    return figure(traces, {"type": "category"}, {"tickformat": _tick_format(first["measure"])})


def frontier(
    points: pd.DataFrame,
    chosen: tuple[float, float],
    bound_axis: Axis,
    objective_axis: Axis,
    *,
    objective_is_risk: bool,
) -> Figure:
    """The objective against the limit's bound, with the risk across. `chosen` has the limit's value first."""
    x = _plain(points["bound"].iloc[:, 0])
    y = _plain(points["objective"])
    chosen_x, chosen_y = chosen
    axes = [bound_axis, objective_axis]
    if objective_is_risk:
        x, y = y, x
        chosen_x, chosen_y = chosen_y, chosen_x
        axes.reverse()
    curve = line("Frontier", x, y, {"color": BLUE}) | {"mode": "lines+markers", "hoverinfo": "x+y"}
    return figure([curve, _markers("Chosen", [chosen_x], [chosen_y], {"color": RED, "size": 11})], *axes)


def frontier_weights(points: pd.DataFrame, bound_axis: Axis) -> Figure:
    bounds = _plain(points["bound"].iloc[:, 0])
    return _weights_along(points["weight"], points["weight"].abs().max(), bounds, bound_axis, "linear")


def refit_weights(weights: pd.DataFrame) -> Figure:
    return _weights_along(weights, weights.abs().mean(), *_time_axis(weights.index), "hv")


def growth(table: pd.DataFrame) -> Figure:
    """The values of a strategy and of its yardstick through time."""
    times, time_axis = _time_axis(table.index)
    traces = []
    for (name, values), colour in zip(table.items(), (BLUE, _GREY), strict=True):
        trace = line(_label(name), times, _plain(values.round(5)), {"color": colour, "width": 1.5})
        traces.append(trace | {"hoverinfo": "x+y+name"})
    return figure(traces[::-1], time_axis, {"tickformat": ".3~f"})


def _time_axis(labels: pd.Index) -> tuple[list[Any], Axis]:
    if isinstance(labels, pd.DatetimeIndex):
        return labels.strftime("%Y-%m-%d").tolist(), {"type": "date"}
    if labels.dtype.kind == "i":
        return labels.tolist(), {"title": {"text": "Row"}}
    return [_label(label, 40) for label in labels], {"type": "category", "nticks": 6}


def _weights_along(table: pd.DataFrame, sizes: pd.Series, places: list[Any], across: Axis, shape: str) -> Figure:
    """The weights of the assets with the largest `sizes`, which are stacked unless some are negative."""
    largest = sizes.nlargest(len(_PALETTE) - 1)
    shown = table[largest.index[largest > 1e-4]]
    series = list(shown.items())
    others = table.drop(columns=shown.columns).sum(axis=1)
    if others.abs().max() > 1e-4:
        series.append(("The others", others))
    has_shorts = (table < 0).any(axis=None)
    traces = []
    for (name, values), colour in zip(series, _PALETTE, strict=False):
        trace = line(_label(name), places, _plain(values), {"color": colour, "width": 1, "shape": shape})
        if not has_shorts:
            trace["stackgroup"] = "all"
        trace["hoverinfo"] = "y+name"
        traces.append(trace)
    return figure(traces, across, {"tickformat": ".0%"})


def axis(title: str, measure: str) -> Axis:
    return {"title": {"text": _label(title, 48)}, "tickformat": _tick_format(measure)}


def loss_tails(pnl: pd.DataFrame, base: str) -> Figure:
    """The chance of a loss of each size or more, before and after a hedge."""
    traces = []
    for name, colour in (("before", _GREY), ("after", BLUE)):
        ranked = pnl[pnl["weight"] > 0].sort_values(name)
        worse_half = max(len(ranked) // 2, 1)
        ranks = np.unique(np.geomspace(1, worse_half, 300).astype(int)) - 1
        losses = -ranked[name].iloc[ranks]
        chances = ranked["weight"].cumsum().iloc[ranks]
        trace = line(name.capitalize(), _plain(losses), _plain(chances), {"color": colour})
        traces.append(trace | {"hoverinfo": "x+y"})
    probability_axis = {"title": {"text": "Probability"}, "type": "log", "dtick": 1, "tickformat": ".6~%"}
    return figure(traces, {"title": {"text": f"Loss in {base}"}}, probability_axis)


def amounts(pnl: pd.Series) -> Figure:
    """Gains and losses as bars."""
    return figure([_bars(pnl, _red_where(pnl < 0))], {"tickformat": ",.3~s"}, _category_axis(pnl.index))


def _tick_format(measure: str) -> str:
    if measure in PLAIN_NUMBERS:
        return ".4~g"
    return ".2~e" if measure == "lpm2" else ".3~%"


def _red_where(condition: pd.Series) -> list[str]:
    return np.where(condition, RED, BLUE).tolist()


def _bars(values: pd.Series, colour: str | list[str]) -> Trace:
    return {
        "type": "bar",
        "x": _plain(values),
        "y": list(range(len(values))),
        "orientation": "h",
        "marker": {"color": colour},
        "hovertemplate": "%{x:.2%}<extra></extra>",
    }


def _category_axis(names: pd.Index) -> Axis:
    """Its ticks go by position, so that names which are cut short cannot merge."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [_label(name) + " " for name in names],
        "range": [max(len(names), 4) - 0.5, -0.5],
        "showgrid": False,
        "zeroline": False,
    }


def _markers(name: str, x: list[Any], y: list[Any], marker: dict[str, Any]) -> Trace:
    return {"type": "scatter", "mode": "markers", "name": name, "x": x, "y": y, "marker": marker, "hoverinfo": "x+y"}


def _label(name: object, most_characters: int = 26) -> str:
    """It is escaped, because plotly reads tags."""
    text = str(name)
    if len(text) > most_characters:
        text = text[: most_characters - 1] + "…"
    return html.escape(text, quote=False)


def _plain(values: pd.Series) -> list[float | None]:
    """As JSON can hold them, with None for NaN."""
    return [None if np.isnan(value) else value for value in values.astype(float).tolist()]
