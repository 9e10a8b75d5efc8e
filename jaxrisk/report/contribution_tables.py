"""Where a book's risk comes from and what moves it, as the page's tables."""

import pandas as pd

from jaxrisk.analyses.risk.risk_result import RiskResult
from jaxrisk.analyses.risk.sensitivity_table import gamma_pairs
from jaxrisk.market.factor_kinds import KINDS, ON_CURVES
from jaxrisk.report import wording
from jaxrisk.report.table_cells import Column, Format, Table, heading, table_of

_MOST_PAIRS = 1_000
_FURTHER = {
    "var_contribution": "VaR contribution",
    "value": "Value",
    "es_standalone": "ES alone",
    "es_incremental": "ES incremental",
    "var_standalone": "VaR alone",
    "var_incremental": "VaR incremental",
}


def contributions(result: RiskResult, money: Format) -> list[Table]:
    """By class of factor, by each group, and by position."""
    tables = [_contributions("By class of factor", "Class", result.classes, result, money)]
    for column, groups in result.groups.items():
        table = _contributions(f"By {column.replace('_', ' ')}", heading(column), groups, result, money)
        tables.append(table._replace(opens="group", group_column=column))
    labels = {f"label {column}": column for column in result.groups if column in result._labels}
    positions = result.positions.assign(**{name: result._labels[column] for name, column in labels.items()})
    largest_first = positions.sort_values("es_contribution", ascending=False, kind="stable")
    words = {name: Column(heading(column)) for name, column in labels.items()}
    by_position = _contributions("By position", "Position", largest_first, result, money, words)
    return [*tables, by_position._replace(opens="position", name="position-risk")]


def _contributions(
    title: str,
    first_header: str,
    parts: pd.DataFrame,
    result: RiskResult,
    money: Format,
    words: dict[str, Column] | None = None,
) -> Table:
    def share(part: float) -> str:
        return wording.share(part, result.es)

    columns = {"es_contribution": Column("ES contribution", money), "share": Column("Share", share)}
    columns |= {name: Column(header, money) for name, header in _FURTHER.items() if name in parts}
    columns |= words or {}
    totals = {"es_contribution": money(result.es), "share": share(result.es), "var_contribution": money(result.var)}
    totals["value"] = money(result.value)
    table = table_of(title, first_header, parts.assign(share=parts["es_contribution"]), columns)
    return table._replace(bar=1, footer=("Total", *(totals.get(name, "") for name in columns)))


def sensitivities(result: RiskResult) -> list[Table]:
    """One for each kind of factor. Curves keep their order, and the others have the largest first."""
    by_kind = dict(list(result.sensitivities.groupby("kind")))
    tables = []
    for kind, traits in KINDS.items():
        if kind not in by_kind:
            continue
        factors = by_kind[kind]
        if kind not in ON_CURVES:
            factors = wording.largest(factors, "es", len(factors))
        money = wording.money_format(factors["es"].abs().max() * 10)
        headers = {"value": "Value", "margin": "Margin", "var": "VaR", "es": "ES"}
        if "es_se" in factors:
            headers = {"value": "Value", "margin": "Margin", "var": "VaR", "var_se": "±", "es": "ES", "es_se": "±"}
        if not factors["margin"].any():
            del headers["margin"]
        columns = {"level": Column("Level", lambda level, kind=kind: wording.level(level, kind))}  # type: ignore[misc]
        columns |= {name: Column(header, money) for name, header in headers.items()}
        table = table_of(f"{traits.title}, per {traits.bump}", "Factor", factors, columns)
        tables.append(table._replace(bar=1 + list(columns).index("es")))
    return tables


def cross_gammas(result: RiskResult) -> Table:
    pairs = gamma_pairs(result.cross_gamma)
    money = wording.money_format(max(pairs["value"].abs(), default=0))
    columns = {"other": Column("With"), "value": Column("Change", money)}
    title = "Cross gamma: the change in the value's sensitivity to one factor, for a rise in the other"
    return table_of(title, "Factor", pairs.head(_MOST_PAIRS), columns)


def spreads(result: RiskResult) -> Table:
    columns = {
        "price": Column("Price", "{:.4f}".format),
        "accrued": Column("Accrued", "{:.4f}".format),
        "z_spread": Column("Spread, bp", lambda spread: f"{1e4 * spread:z,.1f}"),
    }
    widest_first = wording.largest(result.spreads, "z_spread", len(result.spreads))
    return table_of("Bonds at their market prices, by spread", "Bond", widest_first, columns)
