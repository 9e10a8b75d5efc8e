"""The charts of a risk run and of a backtest."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxrisk.analyses.risk.risk_result import RiskResult
from jaxrisk.report import wording
from jaxrisk.report.charts import BLUE, DARK_RED, INK, RED, Figure, figure, line

_HOVER = "%{x|%Y-%m-%d}: %{y:,.6~r}<extra></extra>"
_MANY_SCENARIOS = 5000
_RAREST_SHOWN = 0.1
"""Of the probability of an average scenario."""


class _Mark(NamedTuple):
    name: str
    loss: float
    style: dict[str, Any]


def distribution(result: RiskResult) -> Figure:
    """The P&L histogram. A bin edge lies on the VaR, so that no bar is partly in the tail."""
    pnl = result.pnl.to_numpy()
    low, high = _shown_range(result)
    bin_count = min(60, max(8, 2.5 * np.sqrt(len(pnl))))
    width = (high - low) / bin_count or 1.0
    pnl = np.clip(pnl, min(low, -result.es), high)
    bins, bin_of_scenario = np.unique(np.ceil((pnl + result.var) / width - 1e-9), return_inverse=True)
    centres = (bins - 0.5) * width - result.var
    heights = np.bincount(bin_of_scenario, result.weights.to_numpy())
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
    marks = [line(name, [-loss, -loss], [0, heights.max()], style) for name, loss, style in _marks(result)]
    x = {"title": {"text": f"P&L in {result.base}"}}
    y = {"title": {"text": "Probability"}, "tickformat": ".1~%"}
    return figure(bars + marks, x, y, barmode="overlay")


def _shown_range(result: RiskResult) -> tuple[float, float]:
    """The few wildest of a large simulation would squeeze all the rest into a bar or two."""
    pnl = result.pnl.to_numpy()
    if len(pnl) <= _MANY_SCENARIOS and isinstance(result.pnl.index, pd.DatetimeIndex):
        return pnl.min(), pnl.max()
    low, high = np.quantile(pnl, [2e-4, 1 - 2e-4], weights=result.weights.to_numpy(), method="inverted_cdf")
    return low, high


def timeline(result: RiskResult) -> Figure:
    """Each scenario's P&L on the date of its move."""
    pnl = result.pnl.to_numpy()
    dates = result.pnl.index.strftime("%Y-%m-%d").tolist()
    in_tail = -pnl >= result.var
    points = {
        "type": "scatter",
        "mode": "markers",
        "x": dates,
        "y": pnl.tolist(),
        "marker": {
            "color": np.where(in_tail, RED, BLUE).tolist(),
            "size": np.where(in_tail, 7, 4).tolist(),
            "line": {"width": 0},
        },
        "showlegend": False,
        "hovertemplate": _HOVER,
    }
    marks = [line(name, [dates[0], dates[-1]], [-loss, -loss], style) for name, loss, style in _marks(result)]
    return figure([points, *marks], {"type": "date"}, {"title": {"text": f"P&L in {result.base}"}})


def quantiles(result: RiskResult) -> Figure:
    """The probability of a loss of each size or more, up to a half."""
    possible = result.weights.to_numpy() > 0
    pnl = result.pnl.to_numpy()[possible]
    order = np.argsort(pnl)
    cumulative = np.cumsum(result.weights.to_numpy()[possible][order])
    rarest = max(cumulative[0], _RAREST_SHOWN / len(pnl))
    ranks = np.unique(np.searchsorted(cumulative[:-1], np.geomspace(rarest, 0.5, 300)))
    probabilities = cumulative[ranks].tolist()
    curve = line("", (-pnl[order[ranks]]).tolist(), probabilities, {"color": BLUE})
    curve |= {"showlegend": False, "hoverinfo": "x+y"}
    ends = [probabilities[0], probabilities[-1]]
    marks = [line(name, [loss, loss], ends, style) for name, loss, style in _marks(result)]
    y = {"title": {"text": "Probability"}, "type": "log", "dtick": 1, "tickformat": ".6~%"}
    return figure([curve, *marks], {"title": {"text": f"Loss in {result.base}"}}, y)


def exceptions(daily: pd.DataFrame, base: str) -> Figure:
    """A backtest's P&L against its VaR and ES, drawn as losses below zero."""
    dates = daily.index.strftime("%Y-%m-%d").to_numpy()
    rounded = daily.filter(["pnl", "var", "es", "actual_pnl"]).map(_to_six_digits)

    def points(name: str, chosen: pd.Series, marker: dict[str, Any], column: str = "pnl") -> dict[str, Any]:
        shown = {"x": dates[chosen].tolist(), "y": rounded[column][chosen].tolist(), "hovertemplate": _HOVER}
        return {"type": "scatter", "mode": "markers", "name": name, "marker": marker, **shown}

    traces = [
        points("P&L", ~daily["exception"], {"color": BLUE, "size": 4 if len(daily) < 1000 else 2.5, "opacity": 0.7}),
        line("ES", dates.tolist(), (-rounded["es"]).tolist(), {"color": "#aab2bd", "width": 1}),
        line("VaR", dates.tolist(), (-rounded["var"]).tolist(), {"color": INK, "width": 1.2}),
        points("Exception", daily["exception"], {"color": RED, "size": 7, "symbol": "diamond"}),
    ]
    if "actual_pnl" in daily:
        ring = {"color": DARK_RED, "size": 9, "symbol": "circle-open", "line": {"width": 1.5}}
        traces.append(points("Actual exception", daily["actual_exception"], ring, "actual_pnl"))
    return figure(traces, {"type": "date"}, {"title": {"text": f"P&L in {base}"}})


def attribution(daily: pd.DataFrame, base: str) -> Figure:
    """Each day's P&L by the model against the front office's, with the line on which they agree."""
    rounded = daily[["front_office_pnl", "pnl"]].map(_to_six_digits)
    ends = [float(rounded.min(axis=None)), float(rounded.max(axis=None))]
    days = {
        "type": "scatter",
        "mode": "markers",
        "name": "A day",
        "marker": {"color": BLUE, "size": 5, "opacity": 0.7},
        "x": rounded["front_office_pnl"].tolist(),
        "y": rounded["pnl"].tolist(),
        "text": daily.index.strftime("%Y-%m-%d").tolist(),
        "hovertemplate": "%{text}: %{y:,.6~g} against %{x:,.6~g}<extra></extra>",
    }
    traces = [line("Equal", ends, ends, {"color": "#aab2bd", "width": 1}), days]
    return figure(traces, {"title": {"text": f"Front office's P&L in {base}"}}, {"title": {"text": "Model's P&L"}})


def _to_six_digits(amount: float) -> float:
    return float(f"{amount:.6g}")


def _marks(result: RiskResult) -> list[_Mark]:
    money = wording.money_format(result.es)
    return [
        _Mark(f"VaR {money(result.var)}", result.var, {"color": RED, "dash": "dash", "width": 1.5}),
        _Mark(f"ES {money(result.es)}", result.es, {"color": DARK_RED, "width": 1.5}),
    ]
