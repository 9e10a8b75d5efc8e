"""A check of files as a page, as CSV tables and in the terminal."""

import pandas as pd

from jaxrisk.analyses.check.check import CheckResult
from jaxrisk.errors import counted, listing
from jaxrisk.report import wording
from jaxrisk.report.sections import Section, Table

TITLE = "Check of the files"
_MOST_ROWS = 40


def tables(result: CheckResult) -> dict[str, pd.DataFrame]:
    needs = result.needs.assign(positions=result.needs["positions"].map("; ".join))
    problems = pd.DataFrame({"problem": result.problems}, pd.RangeIndex(1, len(result.problems) + 1, name="number"))
    return {name: getattr(result, name) for name in ("files", "series", "findings")} | {
        "needs": needs,
        "problems": problems,
    }


def lead(result: CheckResult) -> str:
    found = counted(len(result.findings), "finding")
    if result.warnings:
        found += f" and {counted(len(result.warnings), 'warning')}"
    problems = "Nothing" if result.ok else counted(len(result.problems), "problem")
    text = f"{counted(len(result.files), 'file')} read, with {found}. {problems} would stop a run."
    if result.as_of:
        text += f" The valuation date is {result.as_of}."
    return text


def sections(result: CheckResult) -> list[Section]:
    files = [(str(row.Index), row.role, f"{row.rows:,}", row.contents, row.form) for row in result.files.itertuples()]
    series = [
        (
            *(str(row.Index), row.kind, *(wording.optional(date, str) for date in (row.first, row.last))),
            *(f"{row.values:,}", f"{row.blanks:,}", wording.level(row.latest, row.kind) if row.values else "–"),
        )
        for row in result.series.head(_MOST_ROWS).itertuples()
    ]
    ordered = result.needs.sort_values("status", key=lambda status: status == "found", kind="stable")
    needs = [
        (str(row.Index), row.kind, row.status, row.source, listing(row.positions, 3))
        for row in ordered.head(_MOST_ROWS).itertuples()
    ]
    kinds = result.findings.reset_index().groupby("kind", sort=False)["series"]
    findings = [(str(kind), f"{len(names):,}", listing(names.unique(), 8)) for kind, names in kinds]
    parts = [
        (
            "Problems",
            "Each of these would stop a run.",
            Table("To correct", ("Problem",), [(each,) for each in result.problems]),
        ),
        (
            "Files",
            "Compare the dates and numbers with what you expect.",
            Table("What was read", ("File", "As", "Rows", "Contents", "Form"), files, (0, 1, 3, 4)),
        ),
        (
            "Series",
            "Blanks are counted between the first value and the last.",
            Table(
                _title("Each series", result.series),
                ("Series", "Kind", "First", "Last", "Values", "Blanks", "Latest"),
                series,
                (0, 1),
            ),
        ),
        (
            "The book's needs",
            "What is lacking comes first.",
            Table(
                _title("What the book needs", result.needs), ("Need", "Kind", "Status", "From", "For"), needs, range(5)
            ),
        ),
        (
            "Findings",
            "The notes below describe them, and findings.csv lists each.",
            Table("Findings by kind", ("Kind", "Count", "Series"), findings, (0, 2)),
        ),
    ]
    return [Section(heading, explanation, [table]) for heading, explanation, table in parts if table.rows]


def _title(title: str, table: pd.DataFrame) -> str:
    return title + f": the first {_MOST_ROWS} of {len(table):,}" * (len(table) > _MOST_ROWS)
