"""A chosen portfolio as a page, as CSV tables and in the terminal."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from jaxrisk.analyses.allocation.allocation_result import AllocationResult
from jaxrisk.errors import counted
from jaxrisk.report import allocation_charts as charts
from jaxrisk.report import uncertainty_tables, walk_forward_report, wording
from jaxrisk.report.allocation_cells import bound, figure, short_name
from jaxrisk.report.sections import Section
from jaxrisk.report.table_cells import Table

TITLE = "Portfolio choice"
_MOST_ROWS = 60


class _Column(NamedTuple):
    header: str
    text: Callable[[float], str]


def tables(result: AllocationResult) -> dict[str, pd.DataFrame]:
    walked = {} if result.walk_forward is None else walk_forward_report.tables(result.walk_forward)
    return {
        "weights": result.holdings,
        "figures": result.figures,
        "limits": result.limits,
        "frontier": _with_flat_columns(result.frontier),
        "grid": _with_flat_columns(result.grid),
        **walked,
        **uncertainty_tables.csv_tables(result.uncertainty),
    }


def lead(result: AllocationResult) -> str:
    sentences = [_finding(result)]
    if result.trading_cost:
        sentences.append(f"The trades cost {figure(result.trading_cost, 'cost')} of the value.")
    if result.walk_forward is not None:
        sentences.append(walk_forward_report.verdict(result.walk_forward))
    return " ".join(sentences)


def _finding(result: AllocationResult) -> str:
    objective = result.figures.loc[result.objective]
    extreme = "greatest" if result.objective in ("return", "ratio") else "least"
    best = f"The {extreme} {objective['description']}{_at_horizon(objective)}"
    value = f"{figure(objective['value'], result.objective)}, on {counted(result.scenarios, 'scenario')}"
    if "risk_budget" in result.holdings:
        return f"Each asset bears its budget's share of the {objective['description']}, which is {value}."
    if result.status == "optimal":
        return f"{best} is {value}. It is optimal, with a duality gap of {result.gap:.1g}."
    return f"{best} that was found is {value}. This is a local solution, and is not proven optimal."


def sections(result: AllocationResult) -> list[Section]:
    shown = [_portfolio_section(result)]
    if len(result.limits):
        shown.append(_limits_section(result.limits))
    if result.uncertainty is not None:
        rows = {asset: (asset, "{:z.1%}".format) for asset in result.weights.index}
        table = uncertainty_tables.uncertainty_table("Errors of the weights from calibration", result.uncertainty, rows)
        shown.append(Section(uncertainty_tables.HEADING, uncertainty_tables.EXPLANATION, [table]))
    if len(result.frontier):
        shown.append(_frontier_section(result))
    if len(result.grid):
        shown.append(_grid_section(result))
    if result.walk_forward is not None:
        shown.append(walk_forward_report.section(result.walk_forward))
    return shown


def _portfolio_section(result: AllocationResult) -> Section:
    explanation = (
        "Figures are shares of the portfolio's value, and a negative VaR or ES is a gain. A shadow price is what the "
        "objective gains for each unit by which a bound is loosened."
    )
    if result.figures["fresh"].notna().any():
        explanation += " Fresh scenarios are other draws, which had no part in the choice."
    if result.objective == "ratio":
        explanation += " The ratio is that of one scenario's horizon, and is not annualised."
    title = "The largest weights" if len(result.weights) > charts.MOST_WEIGHTS else "Weights"
    drawn = [(title, charts.weights(result.holdings))]
    if result.limits["use"].notna().any():
        drawn.append(("How much of each limit is used", charts.limit_use(result.limits)))
    return Section("Portfolio", explanation, [_holdings_table(result.holdings), _figures_table(result.figures)], drawn)


def _limits_section(limits: pd.DataFrame) -> Section:
    explanation = "Use is the value over a cap, or a floor over the value. A limit that binds is red in the charts."
    by_name = limits.groupby(level=0, sort=False)
    drawn = [(str(name), charts.limit_by_horizon(rows)) for name, rows in by_name if len(rows) > 1]
    return Section("Limits", explanation, [_limits_table(limits)], drawn)


def _frontier_section(result: AllocationResult) -> Section:
    points = result.frontier
    name = points["bound"].columns[0]
    measure, reached = _swept_measure(result, name)
    optimised = result.risk_measure if result.objective == "ratio" else result.objective
    objective = result.figures.loc[optimised]
    bound_axis = charts.axis(wording.sentence(name), measure)
    objective_axis = charts.axis(wording.sentence(objective["description"]), optimised)
    chosen = (reached, objective["value"])
    curve = charts.frontier(points, chosen, bound_axis, objective_axis, objective_is_risk=result.objective != "return")
    drawn = [("Frontier", curve), ("Weights along it", charts.frontier_weights(points, bound_axis))]
    explanation = f'The best portfolio at each bound on "{name}", from the tightest to where it stops binding.'
    table = _points_table("Points on the frontier", points, [measure], optimised)
    return Section("Frontier", explanation, [table], drawn)


def _swept_measure(result: AllocationResult, name: str) -> tuple[str, float]:
    """The measure of the limit that the frontier sweeps, and the chosen portfolio's value at its worst horizon."""
    if name not in result.limits.index:  # the mandate has no such limit, and it was added for the frontier
        measure = "es" if result.objective == "return" else "return"
        return measure, result.figures.loc[measure, "value"]
    rows = result.limits.loc[[name]]
    is_cap = rows["side"].iloc[0] == "max"
    worst = rows["value"].max() if is_cap else rows["value"].min()
    return rows["measure"].iloc[0], worst


def _grid_section(result: AllocationResult) -> Section:
    measures = [result.limits.loc[[name], "measure"].iloc[0] for name in result.grid["bound"].columns]
    table = _points_table("Grid", result.grid, measures, result.objective)
    return Section("Grid", "The best portfolio at each set of bounds.", [table])


def _holdings_table(holdings: pd.DataFrame) -> Table:
    """The assets that are chosen, or are held today."""
    held = holdings[(holdings.filter(["weight", "current"]) != 0).any(axis=1)]
    columns = {
        "weight": _Column("Weight", "{:z.2%}".format),
        "risk_share": _Column("Share of risk", "{:z.2%}".format),
        "current": _Column("Today", "{:z.2%}".format),
        "quantity": _Column("Quantity", "{:z,.2f}".format),
        "trade": _Column("Trade", "{:z,.2f}".format),
    }
    columns = {key: column for key, column in columns.items() if key in holdings}
    if held["shadow_price"].any():
        columns["shadow_price"] = _Column("Shadow price of its bound", _price_if_any)
    rows = []
    for asset, row in wording.largest(held, "weight", _MOST_ROWS).iterrows():
        cells = [column.text(row[key]) for key, column in columns.items()]
        rows.append((str(asset), *cells))
    title = f"Weights: {(holdings['weight'] != 0).sum():,} of {counted(len(holdings), 'asset')} held"
    if len(held) > _MOST_ROWS:
        title += f", the largest {_MOST_ROWS} shown"
    return Table(title, ("Asset", *(column.header for column in columns.values())), rows)


def _price_if_any(price: float) -> str:
    return f"{price:.3g}" if price > 0 else "–"


def _figures_table(figures: pd.DataFrame) -> Table:
    headers = {"value": "Value", "se": "Std. error", "fresh": "Fresh"}
    headers = {key: header for key, header in headers.items() if figures[key].notna().any()}
    rows = []
    for measure, row in figures.iterrows():
        cells = [figure(row[key], str(measure)) for key in headers]
        rows.append((wording.sentence(row["description"]), *cells))
    return Table(f"Return and risk{_at_horizon(figures.iloc[0])}", ("Measure", *headers.values()), rows)


def _limits_table(limits: pd.DataFrame) -> Table:
    has_horizons = limits["horizon"].notna().any()
    headers = {
        "limit": "Limit",
        "horizon": "Horizon",
        "bound": "Bound",
        "value": "Value",
        "use": "Use",
        "shadow_price": "Shadow price",
        "binds": "",
    }
    if not has_horizons:
        del headers["horizon"]
    if limits["fresh"].notna().any():
        headers |= {"fresh": "Fresh", "fresh_se": "Std. error"}
    rows = []
    for (name, row), is_repeat in zip(limits.iterrows(), limits.index.duplicated(), strict=True):
        cells = _limit_cells(row)
        cells["limit"] = "" if is_repeat else str(name)
        rows.append([cells[key] for key in headers])
    return Table("Each limit by horizon" if has_horizons else "Each limit", list(headers.values()), rows)


def _limit_cells(row: pd.Series) -> dict[str, str]:
    return {
        "horizon": wording.horizon(row),
        "bound": bound(row),
        "value": figure(row["value"], row["measure"]),
        "use": wording.optional(row["use"], "{:.1%}".format),
        "shadow_price": wording.optional(row["shadow_price"], "{:.3g}".format) if row["binds"] else "–",
        "binds": "binds" if row["binds"] else "",
        "fresh": figure(row["fresh"], row["measure"]),
        "fresh_se": figure(row["fresh_se"], row["measure"]),
    }


def _points_table(title: str, points: pd.DataFrame, measures: list[str], objective: str) -> Table:
    """`measures` are those of the limits whose bounds vary."""
    rows = []
    for _, point in points.head(_MOST_ROWS).iterrows():
        bounds = map(figure, point["bound"], measures)
        value = figure(point["objective", ""], objective)
        rows.append((*bounds, value, point["status", ""], _largest_weights(point["weight"])))
    headers = (*map(wording.sentence, points["bound"].columns), short_name(objective), "Status", "Largest weights")
    if len(points) > _MOST_ROWS:
        title += f": the first {_MOST_ROWS}"
    return Table(title, headers, rows, text=(len(headers) - 1,))


def _largest_weights(weights: pd.Series) -> str:
    by_size = weights.astype(float).dropna().sort_values(key=abs, ascending=False)
    largest = by_size[by_size.abs() > 5e-4].head(3)
    return ", ".join(f"{asset} {weight:.1%}" for asset, weight in largest.items())


def _at_horizon(row: pd.Series) -> str:
    horizon = wording.horizon(row)
    return f" at {horizon}" if horizon else ""


def _with_flat_columns(points: pd.DataFrame) -> pd.DataFrame:
    """Two levels of headings become one, such as "weight: Gold"."""
    headings = [f"{part}: {name}" if name else part for part, name in points.columns]
    return points.set_axis(headings, axis=1)
