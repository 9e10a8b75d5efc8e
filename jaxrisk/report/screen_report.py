"""Screened portfolios as a page, as CSV tables and in the terminal."""

import pandas as pd

from jaxrisk.analyses.allocation.screen import ScreenResult
from jaxrisk.errors import counted, listing
from jaxrisk.report import wording
from jaxrisk.report.sections import Section, Table

TITLE = "Screening"
_MOST_ROWS = 60


def tables(result: ScreenResult) -> dict[str, pd.DataFrame]:
    summary = result.portfolios.assign(fails=result.portfolios["fails"].map("; ".join))
    return {"portfolios": summary, "checks": result.checks}


def lead(result: ScreenResult) -> str:
    passing = int(result.portfolios["passes"].sum())
    text = f"{passing:,} of {counted(len(result.portfolios), 'portfolio')} pass{'es' * (passing == 1)}."
    return text + f' The best by {result.objective} is "{result.best}".' * bool(passing)


def sections(result: ScreenResult) -> list[Section]:
    table, verdict = result.portfolios, {True: "passes", False: "fails"}
    fresh, cut = "passes_fresh" in table, f": the first {_MOST_ROWS}"
    rows = [
        (
            *(str(name), wording.optional(row["objective"], "{:.4g}".format), verdict[row["passes"]]),
            *([verdict[row["passes_fresh"]]] if fresh else []),
            listing(row["fails"], 4),
        )
        for name, row in table.head(_MOST_ROWS).iterrows()
    ]
    headers = ("Portfolio", "Objective", "Verdict", *["On fresh scenarios"] * fresh, "Limits that it fails")
    shown = [Table("Portfolios" + cut * (len(table) > _MOST_ROWS), headers, rows, (0, len(headers) - 1))]
    failed = result.checks[~result.checks["passes"]]
    if len(failed):
        rows = [
            (
                *(str(name), row["limit"], wording.horizon(row), wording.bound(row)),
                *(wording.figure(row[key], row["measure"]) for key in ("value", "fresh")[: 1 + fresh]),
            )
            for name, row in failed.head(_MOST_ROWS).iterrows()
        ]
        headers = ("Portfolio", "Limit", "Horizon", "Bound", "Value", *["Fresh"] * fresh)
        shown.append(Table("Where they fail" + cut * (len(failed) > _MOST_ROWS), headers, rows, (0, 1)))
    return [Section("Verdicts", "Every portfolio's value for every limit is in checks.csv.", shown)]
