"""A chosen portfolio as a page, as CSV tables and in the terminal."""

from typing import Any

import pandas as pd

from jaxrisk.analyses.allocation.optimize import AllocationResult
from jaxrisk.errors import counted
from jaxrisk.report import allocation_charts as charts
from jaxrisk.report import wording
from jaxrisk.report.sections import Section, Table

TITLE = "Portfolio choice"
_MOST_ROWS = 60


def tables(result: AllocationResult) -> dict[str, pd.DataFrame]:
    flat = {name: getattr(result, name) for name in ("frontier", "grid")}
    flat = {
        name: table.set_axis([": ".join(filter(None, key)) for key in table], axis=1) for name, table in flat.items()
    }
    return {"weights": result.holdings, "figures": result.figures, "limits": result.limits, **flat}


def lead(result: AllocationResult) -> str:
    aim = result.figures.loc[result.objective]
    best = f"{'greatest' if result.objective == 'return' else 'least'} {aim['description']}{_at(aim)}"
    text = (
        f"The {best} is {wording.figure(aim['value'], result.objective)}, on {counted(result.scenarios, 'scenario')}."
    )
    if result.status == "optimal":
        return f"{text} It is optimal, with a duality gap of {result.gap:.1g}."
    return f"{text.replace(' is ', ' that was found is ', 1)} This is a local answer, and is not proven optimal."


def sections(result: AllocationResult) -> list[Section]:
    explanation = (
        "Figures are shares of the portfolio's value, and a negative VaR or ES is a gain. A shadow price is what the "
        "objective gains for each unit by which a bound is loosened."
    )
    if result.figures["fresh"].notna().any():
        explanation += " Fresh scenarios are other draws, which had no part in the choice."
    chart = [("The largest weights" if len(result.weights) > 14 else "Weights", charts.weights(result.holdings))]
    chart += (
        [("How much of each limit is used", charts.use(result.limits))] if result.limits["use"].notna().any() else []
    )
    found = [Section("Portfolio", explanation, [_holdings(result.holdings), _figures(result.figures)], chart)]
    if len(result.limits):
        by_name = result.limits.groupby(level=0, sort=False)
        chart = [(str(name), charts.by_horizon(rows)) for name, rows in by_name if len(rows) > 1]
        explanation = "Use is the value over a cap, or a floor over the value. A limit that binds is red in the charts."
        found.append(Section("Limits", explanation, [_limits(result.limits)], chart))
    if len(result.frontier):
        found.append(_frontier(result))
    if len(result.grid):
        found.append(
            Section("Grid", "The best portfolio at each set of bounds.", [_points(result, "Grid", result.grid)])
        )
    return found


def _at(row: Any) -> str:
    return f" at {wording.horizon(row)}" if wording.horizon(row) else ""


def _holdings(table: pd.DataFrame) -> Table:
    held = table[(table.filter(["weight", "current"]) != 0).any(axis=1)]
    percent, amount = "{:z.2%}".format, "{:z,.2f}".format
    columns: dict[str, tuple[str, Any]] = {
        "weight": ("Weight", percent),
        "current": ("Today", percent),
        "quantity": ("Quantity", amount),
        "trade": ("Trade", amount),
    }
    if held["shadow_price"].any():
        columns["shadow_price"] = ("Shadow price of its bound", lambda price: f"{price:.3g}" if price else "–")
    columns = {name: shown for name, shown in columns.items() if name in table}
    rows = [
        (str(name), *(text(row[column]) for column, (_, text) in columns.items()))
        for name, row in wording.largest(held, "weight", _MOST_ROWS).iterrows()
    ]
    title = f"Weights: {(table['weight'] != 0).sum():,} of {counted(len(table), 'asset')} held"
    return Table(
        title + f", the largest {_MOST_ROWS} shown" * (len(held) > _MOST_ROWS),
        ("Asset", *(each[0] for each in columns.values())),
        rows,
    )


def _figures(table: pd.DataFrame) -> Table:
    columns = {"value": "Value", "se": "Std. error", "fresh": "Fresh"}
    columns = {name: header for name, header in columns.items() if table[name].notna().any()}
    rows = [
        (wording.sentence(row["description"]), *(wording.figure(row[name], str(measure)) for name in columns))
        for measure, row in table.iterrows()
    ]
    return Table(f"Return and risk{_at(table.iloc[0])}", ("Measure", *columns.values()), rows)


def _limits(table: pd.DataFrame) -> Table:
    fresh, timed, rows = bool(table["fresh"].notna().any()), bool(table["horizon"].notna().any()), []
    for (name, row), repeated in zip(table.iterrows(), table.index.duplicated(), strict=True):
        value, *others = (wording.figure(row[key], row["measure"]) for key in ("value", "fresh", "fresh_se"))
        rows.append(
            (
                *("" if repeated else str(name), *[wording.horizon(row)] * timed, wording.bound(row), value),
                *(
                    wording.optional(row["use"], "{:.1%}".format),
                    wording.optional(row["shadow_price"], "{:.3g}".format) if row["binds"] else "–",
                ),
                *("binds" * row["binds"], *others * fresh),
            )
        )
    headers = (
        "Limit",
        *["Horizon"] * timed,
        "Bound",
        "Value",
        "Use",
        "Shadow price",
        "",
        *["Fresh", "Std. error"] * fresh,
    )
    return Table("Each limit" + " by horizon" * timed, headers, rows)


def _frontier(result: AllocationResult) -> Section:
    points, name = result.frontier, result.frontier["bound"].columns[0]
    if name in result.limits.index:
        rows = result.limits.loc[[name]]
        measure, reached = rows["measure"].iloc[0], rows["value"].agg(rows["side"].iloc[0])
    else:
        measure = "es" if result.objective == "return" else "return"
        reached = result.figures.loc[measure, "value"]
    aim = result.figures.loc[result.objective]
    axes = [
        charts.axis(wording.sentence(name), measure),
        charts.axis(wording.sentence(aim["description"]), result.objective),
    ]
    curve = charts.frontier(points, (reached, aim["value"]), axes, swap=result.objective != "return")
    explanation = f'The best portfolio at each bound on "{name}", from the tightest to where it stops binding.'
    drawn = [("Frontier", curve), ("Weights along it", charts.frontier_weights(points, axes[0]))]
    return Section("Frontier", explanation, [_points(result, "Points on the frontier", points, measure)], drawn)


def _points(result: AllocationResult, title: str, points: pd.DataFrame, measure: str = "") -> Table:
    names = points["bound"].columns
    measures = [measure or result.limits.loc[[name], "measure"].iloc[0] for name in names]
    rows = []
    for _, point in points.head(_MOST_ROWS).iterrows():
        largest = point["weight"].astype(float).dropna().sort_values(key=abs, ascending=False)
        held = ", ".join(f"{name} {weight:.1%}" for name, weight in largest[largest.abs() > 5e-4].head(3).items())
        bounds = map(wording.figure, point["bound"], measures)
        rows.append((*bounds, wording.figure(point["objective", ""], result.objective), point["status", ""], held))
    headers = (
        *map(wording.sentence, names),
        "Return" if result.objective == "return" else result.objective.upper(),
        "Status",
        "Largest weights",
    )
    return Table(title + f": the first {_MOST_ROWS}" * (len(points) > _MOST_ROWS), headers, rows, (len(names) + 2,))
