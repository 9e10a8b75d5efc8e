"""Screened portfolios as a page, as CSV tables and in the terminal."""

import pandas as pd

from jaxrisk.analyses.allocation.screen_result import ScreenResult
from jaxrisk.errors import counted, listing
from jaxrisk.report import wording
from jaxrisk.report.allocation_cells import bound, figure
from jaxrisk.report.sections import Section
from jaxrisk.report.table_cells import Table

TITLE = "Screening"
_MOST_ROWS = 60


def tables(result: ScreenResult) -> dict[str, pd.DataFrame]:
    summary = result.portfolios.assign(fails=result.portfolios["fails"].map("; ".join))
    return {"portfolios": summary, "checks": result.checks}


def lead(result: ScreenResult) -> str:
    passing = int(result.portfolios["passes"].sum())
    verb = "passes" if passing == 1 else "pass"
    text = f"{passing:,} of {counted(len(result.portfolios), 'portfolio')} {verb}."
    if passing:
        text += f' The best by {result.objective} is "{result.best}".'
    return text


def sections(result: ScreenResult) -> list[Section]:
    has_fresh = "passes_fresh" in result.portfolios
    shown = [_verdicts_table(result.portfolios, has_fresh)]
    failures = result.checks[~result.checks["passes"]]
    if len(failures):
        shown.append(_failures_table(failures, has_fresh))
    return [Section("Verdicts", "Every portfolio's value for every limit is in checks.csv.", shown)]


def _verdicts_table(portfolios: pd.DataFrame, has_fresh: bool) -> Table:
    verdict_headers = {"passes": "Verdict"}
    if has_fresh:
        verdict_headers["passes_fresh"] = "On fresh scenarios"
    rows = []
    for name, row in portfolios.head(_MOST_ROWS).iterrows():
        objective = wording.optional(row["objective"], "{:.4g}".format)
        verdicts = ["passes" if row[key] else "fails" for key in verdict_headers]
        rows.append((str(name), objective, *verdicts, listing(row["fails"], 4)))
    headers = ("Portfolio", "Objective", *verdict_headers.values(), "Limits that it fails")
    return Table(_title("Portfolios", len(portfolios)), headers, rows, text=(0, len(headers) - 1))


def _failures_table(failures: pd.DataFrame, has_fresh: bool) -> Table:
    value_headers = {"value": "Value"}
    if has_fresh:
        value_headers["fresh"] = "Fresh"
    rows = []
    for name, row in failures.head(_MOST_ROWS).iterrows():
        values = [figure(row[key], row["measure"]) for key in value_headers]
        rows.append((str(name), row["limit"], wording.horizon(row), bound(row), *values))
    headers = ("Portfolio", "Limit", "Horizon", "Bound", *value_headers.values())
    return Table(_title("Where they fail", len(failures)), headers, rows, text=(0, 1))


def _title(title: str, rows: int) -> str:
    return f"{title}: the first {_MOST_ROWS}" if rows > _MOST_ROWS else title
