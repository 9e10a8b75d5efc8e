"""A risk result as a page, as CSV tables and in the terminal."""

import pandas as pd
from rich.console import Console

from jaxrisk.analyses.risk.risk_result import RiskResult, horizon_in_words
from jaxrisk.analyses.risk.sensitivity_table import gamma_pairs
from jaxrisk.book.unpriced_rows import coverage_in_words
from jaxrisk.engine.generators.generator_registry import GENERATORS
from jaxrisk.engine.steered_tail import rounded_count
from jaxrisk.errors import counted
from jaxrisk.report import (
    contribution_tables,
    greek_tables,
    limit_tables,
    risk_charts,
    risk_comparisons,
    uncertainty_tables,
    wording,
)
from jaxrisk.report.drill_down import book_data
from jaxrisk.report.html_page import render
from jaxrisk.report.table_cells import Format, Table
from jaxrisk.report.terminal import print_notes, print_table, show_table, start_report

_ROWS = 8
_WORST_ROWS = 5


def page(result: RiskResult) -> bytes:
    money = wording.money_format(result.es or result.value)
    factors = result.factors
    second_chart = risk_charts.timeline if _has_dated_scenarios(result) else risk_charts.quantiles
    return render(
        "risk.html",
        result=result,
        comparisons=risk_comparisons,
        greek_tables=greek_tables,
        limit_tables=limit_tables,
        period=horizon_in_words(result),
        replays=GENERATORS[result.method].replays,
        money=money,
        coverage=_coverage(result) if len(result.unpriced) else "",
        figures={"distribution": risk_charts.distribution(result), "timeline": second_chart(result)},
        contributions=contribution_tables.contributions(result, money),
        sensitivities=contribution_tables.sensitivities(result),
        cross_gammas=contribution_tables.cross_gammas(result),
        uncertainty=_uncertainty_tables(result, money),
        spreads=contribution_tables.spreads(result),
        steering=_steering_text(result),
        book=book_data(result),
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
        "unpriced": result.unpriced,
        "classes": result.classes,
        "groups": pd.concat(groups, names=["column", "group"]),
        "sensitivities": result.sensitivities,
        "cross_gamma": gamma_pairs(result.cross_gamma),
        "worst": result.worst,
        "drivers": result.drivers,
        "factors": result.factors,
        "pnl": pd.concat([result.pnl, result.weights], axis=1),
        "limit_use": result.limits,
        **uncertainty_tables.csv_tables(result.uncertainty),
        **greek_tables.csv_tables(result),
        **risk_comparisons.csv_tables(result),
    }


def print_tables(result: RiskResult) -> None:
    money = wording.money_format(result.es or result.value)
    console = start_report(f"Risk in {result.base} on {result.as_of}", result.notes, synthetic=result.synthetic)
    _print_limits(console, result)
    scenarios = counted(result.scenarios, f"{wording.method(result.method)} scenario")
    console.print(
        f"Value {money(result.value)}; volatility {money(result.volatility)}; horizon "
        f"{horizon_in_words(result)}, to {result.horizon_date}; {scenarios}"
    )
    _print_measures(console, result, money)
    if len(result.unpriced):
        console.print(_coverage(result))
    if result.nav is not None:
        shares = f"VaR {wording.nav_share(result.var / result.nav)}; ES {wording.nav_share(result.es / result.nav)}"
        console.print(f"Of net assets of {money(result.nav)}, at {wording.percent(result.confidence)}: {shares}")
    for table in (*_uncertainty_tables(result, money), *risk_comparisons.with_trades(result, money)):
        show_table(console, table)
    if result.reference is not None:
        show_table(console, risk_comparisons.against_reference(result.reference, result.value, money))
    if len(result.methods) > 1:
        _print_methods(console, result, money)
    _print_contributions(console, result, money)
    if len(result.spreads):
        show_table(console, contribution_tables.spreads(result)._replace(terminal_rows=_ROWS))
    if len(result.greeks):
        for table in (*greek_tables.exposures(result), greek_tables.by_group(result)[0]):
            show_table(console, table)
    _print_sensitivities(console, result.sensitivities)
    if len(result.cross_gamma):
        show_table(console, contribution_tables.cross_gammas(result)._replace(terminal_rows=_ROWS))
    _print_worst_scenarios(console, result, money)
    print_notes(console, result.notes)


def _uncertainty_tables(result: RiskResult, money: Format) -> list[Table]:
    if result.uncertainty is None:
        return []
    shown = {"var": ("VaR", money), "es": ("ES", money)}
    return [uncertainty_tables.uncertainty_table("Errors from the model's calibration", result.uncertainty, shown)]


def _coverage(result: RiskResult) -> str:
    return coverage_in_words(len(result.unpriced), result.unpriced_share)


def _has_dated_scenarios(result: RiskResult) -> bool:
    return "date" in result.worst


def _print_measures(console: Console, result: RiskResult, money: Format) -> None:
    rows = [
        (
            wording.percent(row.Index),
            money(row.var),
            f"{money(row.var_low)} to {money(row.var_high)}",
            money(row.es),
            f"{money(row.es_low)} to {money(row.es_high)}",
            money(row.upside),
        )
        for row in result.measures.itertuples()
    ]
    headers = ("Confidence", "VaR", "Interval", "ES", "Interval", "Upside")
    print_table(console, "Losses, with 95% sampling intervals", headers, rows)
    if not _has_dated_scenarios(result):
        console.print(f"Monte Carlo standard error: VaR {money(result.var_se)}; ES {money(result.es_se)}")
    if _steering_text(result):
        console.print(_steering_text(result))


def _steering_text(result: RiskResult) -> str:
    """Empty unless the draws serve ES better or worse than the other figures."""
    if result.equivalent_scenarios == result.effective_scenarios:
        return ""
    return (
        f"Effective scenarios: {rounded_count(result.equivalent_scenarios)} for ES; "
        f"{rounded_count(result.effective_scenarios)} for the mean, the volatility and the upside."
    )


def _print_limits(console: Console, result: RiskResult) -> None:
    if not len(result.limits):
        return
    show_table(console, limit_tables.use_table(limit_tables.summary(result.limits), result.limits))
    if result.preset is not None:
        console.print(limit_tables.preset_text(result.preset), soft_wrap=True)
    console.print()


def _print_methods(console: Console, result: RiskResult, money: Format) -> None:
    headers = ("Method", "VaR", "ES", "VaR std. error", "ES std. error", "Scenarios", "Decay")
    rows = [(name, *wording.method_cells(row, money)) for name, row in result.methods.iterrows()]
    print_table(console, f"Methods side by side at {wording.percent(result.confidence)}", headers, rows)


def _print_contributions(console: Console, result: RiskResult, money: Format) -> None:
    confidence = wording.percent(result.confidence)
    rows = []
    for name, *figures in result.classes.drop(columns="factors").itertuples():
        rows.append((name, *(wording.optional(figure, money) for figure in figures)))
    title = f"Contributions by class of factor at {confidence}"
    print_table(console, title, ("Class", "VaR", "ES", "VaR alone", "ES alone"), rows)

    columns = ["value", "var_contribution", "es_contribution", "es_standalone", "es_incremental"]
    for name, table in (*result.groups.items(), ("position", result.positions)):
        largest = wording.largest(table, "es_contribution", _ROWS)[columns]
        rows = [(label, *map(money, figures)) for label, *figures in largest.itertuples()]
        headers = (name.capitalize(), "Value", "VaR", "ES", "ES alone", "ES increment")
        print_table(console, f"Contributions by {name} at {confidence}{_cut(table)}", headers, rows)


def _print_sensitivities(console: Console, sensitivities: pd.DataFrame) -> None:
    money = wording.money_format(max(sensitivities["es"].abs(), default=0))
    headings = {"value": "Value", "var": "VaR", "es": "ES"}
    if "es_se" in sensitivities:
        headings = {"value": "Value", "var": "VaR", "var_se": "Std. error", "es": "ES", "es_se": "Std. error"}
    if sensitivities["margin"].any():
        headings["margin"] = "Futures' margin"
    rows = []
    for row in wording.largest(sensitivities, "es", _ROWS).itertuples():
        changes = [money(getattr(row, column)) for column in headings]
        rows.append((row.Index, wording.level(row.level, row.kind), row.bump, *changes))
    title = f"Change for a rise in each factor{_cut(sensitivities)}"
    print_table(console, title, ("Factor", "Level", "Rise", *headings.values()), rows)


def _print_worst_scenarios(console: Console, result: RiskResult, money: Format) -> None:
    moves = [driver for driver in result.drivers.itertuples() if driver.kind == "factor"]
    label = result.worst.columns[0]
    rows = []
    for rank, scenario, pnl in result.worst[[label, "pnl"]].head(_WORST_ROWS).itertuples():
        drivers = [wording.driver(move) for move in moves if move.Index == rank]
        rows.append((wording.scenario(scenario), money(pnl), ", ".join(drivers)))
    print_table(console, "Worst scenarios", (label.capitalize(), "P&L", "Drivers"), rows, text=(0, 2))


def _cut(table: pd.DataFrame) -> str:
    return f" (the {_ROWS} largest of {len(table):,})" if len(table) > _ROWS else ""
