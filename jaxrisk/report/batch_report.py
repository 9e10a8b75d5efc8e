"""A batch's summary as a page, as CSV tables and in the terminal."""

import pandas as pd

from jaxrisk.analyses.batch.batch import BatchResult
from jaxrisk.errors import counted
from jaxrisk.report import charts, wording
from jaxrisk.report.sections import Section, Table

TITLE = "Batch"
_ROWS, _LINES = 50, 8
_NAMES = {"var": "VaR", "es": "ES"}


def tables(result: BatchResult) -> dict[str, pd.DataFrame]:
    return {"jobs": result.jobs, "breaches": result.breaches}


def lead(result: BatchResult) -> str:
    books, count = (result.jobs.index.unique(level) for level in ("book", "date")), len(result.breaches)
    limited = result.jobs[["var_limit", "es_limit"]].notna().any(axis=None)
    breaches = f"{count:,} limit {'breach' if count == 1 else 'breaches'}" if limited else "no limits are set"
    if unchecked := int(result.jobs.loc[result.jobs["status"] == "failed", ["var_limit", "es_limit"]].count().sum()):
        breaches += f", with {counted(unchecked, 'limit')} unchecked"
    return (
        f"{counted(len(result.jobs), 'job')} for {counted(len(next(books)), 'book')} on "
        f"{counted(len(next(books)), 'date')}: "
        f"{result.failed:,} failed, and {breaches}."
    )


def sections(result: BatchResult) -> list[Section]:
    done, found = result.jobs[result.jobs["status"] == "done"], []
    rows: list[tuple[str, ...]]
    if result.failed:
        failed = (
            result.jobs[result.jobs["status"] == "failed"].reset_index().groupby(["book", "error"], sort=False)["date"]
        )
        rows = [(book, f"{len(dates):,}", dates.iloc[0], error) for (book, error), dates in failed]
        table = Table(
            _title("Errors", rows, "jobs"), ("Book", "Jobs", "First date", "Error"), rows[:_ROWS], text=(0, 2, 3)
        )
        found.append(
            Section(
                "Failed jobs",
                "These have no figures, and their limits are not checked. A rerun tries them again.",
                [table],
            )
        )
    if len(result.breaches):
        rows = [
            (*row.Index, _NAMES[row.measure], row.base, *_amounts(row.limit, row.value, row.limit), f"{row.use:.0%}")
            for row in result.breaches.itertuples()
        ]
        headers = ("Book", "Setting", "Date", "Measure", "Currency", "Figure", "Limit", "Use")
        found.append(
            Section(
                "Limit breaches",
                "The largest first.",
                [Table(_title("Breaches", rows, "breaches"), headers, rows[:_ROWS], text=range(5))],
            )
        )
    return found + [
        _setting(str(name), jobs.droplevel("setting")) for name, jobs in done.groupby(level="setting", sort=False)
    ]


def _setting(name: str, jobs: pd.DataFrame) -> Section:
    use = pd.concat([jobs[each] / jobs[f"{each}_limit"] for each in _NAMES], axis=1).max(axis=1)
    latest = jobs.assign(use=use).sort_values("as_of", kind="stable").groupby(level="book", sort=False).tail(1)
    latest = latest.sort_values(["use", "es"], ascending=False, kind="stable")
    rows = [
        (
            row.Index[0],
            row.as_of,
            row.base,
            *_amounts(row.es, row.value, row.var, row.es),
            wording.optional(row.use, "{:.0%}".format),
        )
        for row in latest.itertuples()
    ]
    table = Table(
        _title(f"{name}: each book's latest date", rows, "jobs"),
        ("Book", "Date", "Currency", "Value", "VaR", "ES", "Limit use"),
        rows[:_ROWS],
        text=(0, 1, 2),
    )
    shown, drawn = latest.index.get_level_values("book")[:_LINES], []
    if jobs["as_of"].nunique() > 1:
        for title, figures, ticks in (
            (f"ES in {' or '.join(jobs['base'].unique())}", jobs["es"], ",.3~s"),
            ("Use of the tightest limit", use, ".0%"),
        ):
            by_date = figures.unstack("book")[shown].dropna(axis=1, how="all")
            if by_date.shape[1]:
                chart = charts.lines(by_date.set_axis(pd.to_datetime(by_date.index)), ticks)
                chart["layout"]["yaxis"]["rangemode"] = "tozero"
                drawn.append((title, chart | {"data": [each | {"mode": "lines+markers"} for each in chart["data"]]}))
    kinds = jobs[["horizon", "confidence", "method"]].drop_duplicates().itertuples()
    explanation = "; ".join(
        f"{each.horizon}-day {wording.percent(each.confidence)} {wording.method(each.method)}" for each in kinds
    )
    return Section(f"Setting: {name}", f"{explanation} risk, in each book's currency.", [table], drawn)


def _amounts(scale: float, *amounts: float) -> list[str]:
    return list(map(wording.money_format(scale), amounts))


def _title(title: str, rows: list, file: str) -> str:
    return title + f" (the first {_ROWS} of {len(rows):,}; all are in {file}.parquet)" * (len(rows) > _ROWS)
