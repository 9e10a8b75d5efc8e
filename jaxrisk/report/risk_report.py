"""A risk result as a page, as CSV tables and in the terminal."""

import pandas as pd

from jaxrisk.analyses.risk.risk_result import RiskResult, horizon_in_words
from jaxrisk.engine.generators.generator_registry import GENERATORS
from jaxrisk.errors import counted
from jaxrisk.market.factor_kinds import KINDS
from jaxrisk.report import charts, wording
from jaxrisk.report.html_page import render
from jaxrisk.report.terminal import make_console, print_notes, print_table, print_warnings

_ROWS = 8


def page(result: RiskResult) -> str:
    by_kind = dict(list(result.sensitivities.groupby("kind")))
    factors, second = result.factors, charts.timeline if "date" in result.worst else charts.quantiles
    return render(
        "risk.html",
        result=result,
        period=horizon_in_words(result),
        replays=GENERATORS[result.method].replays,
        money=wording.money_format(result.es or result.value),
        figures={"distribution": charts.distribution(result), "timeline": second(result)},
        sensitivities={traits.title: by_kind[kind] for kind, traits in KINDS.items() if kind in by_kind},
        repaired=factors[(factors["filled"] > 0) | (factors["borrowed"] > 0)],
    )


def tables(result: RiskResult) -> dict[str, pd.DataFrame]:
    """Always the same names, so that no table of an earlier run is left beside the new ones."""
    groups = result.groups or {"type": result.by("type")}
    return {
        "measures": result.measures,
        "methods": result.methods,
        "moments": result.lower_partial_moments.to_frame(),
        "contributions": result.positions,
        "spreads": result.spreads,
        "classes": result.classes,
        "groups": pd.concat(groups, names=["column", "group"]),
        "sensitivities": result.sensitivities,
        "worst": result.worst,
        "drivers": result.drivers,
        "factors": result.factors,
        "pnl": pd.concat([result.pnl, result.weights], axis=1),
    }


def print_tables(result: RiskResult) -> None:
    console, money = make_console(), wording.money_format(result.es or result.value)
    console.print(f"{'SYNTHETIC MARKET. ' * result.synthetic}Risk in {result.base} on {result.as_of}", style="bold")
    print_warnings(console, result.notes)
    console.print(
        f"Value {money(result.value)}; volatility {money(result.volatility)}; horizon "
        f"{horizon_in_words(result)}, to {result.horizon_date}; "
        f"{counted(result.scenarios, f'{wording.method(result.method)} scenario')}"
    )
    print_table(
        console,
        "Losses, with 95% sampling intervals",
        ("Confidence", "VaR", "Interval", "ES", "Interval", "Upside"),
        (
            (
                wording.percent(row.Index),
                *(money(row.var), f"{money(row.var_low)} to {money(row.var_high)}"),
                *(money(row.es), f"{money(row.es_low)} to {money(row.es_high)}", money(row.upside)),
            )
            for row in result.measures.itertuples()
        ),
    )
    if "date" not in result.worst:
        console.print(f"Monte Carlo standard error: VaR {money(result.var_se)}; ES {money(result.es_se)}")
    if len(result.methods) > 1:
        print_table(
            console,
            f"Methods side by side at {wording.percent(result.confidence)}",
            ("Method", "VaR", "ES", "VaR std. error", "ES std. error", "Scenarios", "Decay"),
            ((name, *wording.method_cells(row, money)) for name, row in result.methods.iterrows()),
        )
    print_table(
        console,
        f"Contributions by class of factor at {wording.percent(result.confidence)}",
        ("Class", "VaR", "ES", "VaR alone", "ES alone"),
        ((name, *(wording.optional(each, money) for each in row.iloc[1:])) for name, row in result.classes.iterrows()),
    )
    for name, table in (*result.groups.items(), ("position", result.positions)):
        columns = ["value", "var_contribution", "es_contribution", "es_standalone", "es_incremental"]
        print_table(
            console,
            f"Contributions by {name} at {wording.percent(result.confidence)}{_cut(table)}",
            (name.capitalize(), "Value", "VaR", "ES", "ES alone", "ES increment"),
            (
                (label, *map(money, row))
                for label, *row in wording.largest(table, "es_contribution", _ROWS)[columns].itertuples()
            ),
        )
    if len(result.spreads):
        print_table(
            console,
            f"Bonds at their market prices, by spread{_cut(result.spreads)}",
            ("Bond", "Price", "Accrued", "Spread, bp"),
            (
                (row.Index, f"{row.price:.4f}", f"{row.accrued:.4f}", f"{1e4 * row.z_spread:z,.1f}")
                for row in wording.largest(result.spreads, "z_spread", _ROWS).itertuples()
            ),
        )
    small = wording.money_format(max(result.sensitivities["es"].abs(), default=0))
    figures = {"value": "Value", "var": "VaR", "es": "ES"}
    if result.sensitivities["margin"].any():
        figures["margin"] = "Futures' margin"
    print_table(
        console,
        f"Change for a rise in each factor{_cut(result.sensitivities)}",
        ("Factor", "Level", "Rise", *figures.values()),
        (
            (name, wording.level(row["level"], row["kind"]), row["bump"], *map(small, row[[*figures]]))
            for name, row in wording.largest(result.sensitivities, "es", _ROWS).iterrows()
        ),
    )
    moves = result.drivers[result.drivers["kind"] == "factor"]
    print_table(
        console,
        "Worst scenarios",
        (result.worst.columns[0].capitalize(), "P&L", "Drivers"),
        (
            (
                wording.scenario(row[1]),
                money(row.pnl),
                ", ".join(wording.driver(each) for each in moves[moves.index == row.Index].itertuples()),
            )
            for row in result.worst.head(5).itertuples()
        ),
        text=(0, 2),
    )
    print_notes(console, result.notes)


def _cut(table: pd.DataFrame) -> str:
    return f" (the {_ROWS} largest of {len(table):,})" if len(table) > _ROWS else ""
