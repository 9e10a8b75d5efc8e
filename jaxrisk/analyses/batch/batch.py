"""The batch run: every book on every date under every setting."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from jaxrisk import argument_checks
from jaxrisk.analyses.batch.batch_notes import batch_notes
from jaxrisk.analyses.batch.batch_plan import DATE, BatchPlan, Run, read_batch_plan
from jaxrisk.analyses.batch.job_store import Store
from jaxrisk.analyses.risk.risk import risk
from jaxrisk.analyses.risk.risk_result import RiskResult
from jaxrisk.engine.devices import claim_devices
from jaxrisk.engine.idle_factors import IdleFactorError
from jaxrisk.engine.progress_bar import progress_bar
from jaxrisk.engine.run_record import records, run_record
from jaxrisk.errors import InfeasibleError, InputError, counted
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.output.atomic_files import claimed, write_files
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.required_factors import FOREVER
from jaxrisk.notes import HasNotes, WarningNote

FORMAT_VERSION = 1
_KEYS = ["book", "setting", "date"]
_TEXTS = ["status", "error", "as_of", "base", "method"]
_FIGURES = ["confidence", "horizon", "scenarios", "value", "var", "es", "var_se", "es_se", "mean", "volatility"]
_TABLES = ("positions", "classes", "sensitivities", "notes")
_LATEST, _STORE = "latest", "jobs"


@dataclass(frozen=True, repr=False)
class BatchResult(HasNotes):
    """Money is in each job's `base` currency."""

    jobs: pd.DataFrame
    """By book, setting and date: its `status`, which is "done" or "failed", any `error`, its figures and its limits."""
    breaches: pd.DataFrame
    """Likewise, a row for each limit that is passed: its `measure`, `value`, `limit` and `use`."""
    computed: int
    """The jobs that this call ran. The others had been stored."""
    synthetic: bool
    notes: list[str]
    record: dict[str, Any]
    input_files: list[InputFile] = field(compare=False)

    @property
    def failed(self) -> int:
        return int((self.jobs["status"] == "failed").sum())

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json, which are the same however often the batch was resumed."""
        tables = {name: records(getattr(self, name)) for name in ("jobs", "breaches")}
        head = {"format": "jaxrisk.batch", "format_version": FORMAT_VERSION, "synthetic": self.synthetic}
        notes = {"warnings": self.warnings, "notes": self.notes}
        return {**head, "failed": self.failed, **tables, **notes, "record": self.record}

    def __repr__(self) -> str:
        return f"BatchResult({counted(len(self.jobs), 'job')}, {self.failed} failed, {len(self.breaches)} over a limit)"


class _Job(NamedTuple):
    run: Run
    date: np.datetime64 | None

    @property
    def positions(self) -> str:
        return self.run.positions.replace(DATE, self.key[2])

    @property
    def files(self) -> dict[str, str]:
        """The settings that are paths."""
        return {name: str(self.run.options[name]) for name in self.run.options.keys() & {"economy", "weights"}}

    @property
    def key(self) -> tuple[str, str, str]:
        return self.run.book, self.run.setting, _LATEST if self.date is None else str(self.date)


def batch(
    plan: str | os.PathLike[str], folder: str | os.PathLike[str], *, progress: bool = False, **settings: Any
) -> BatchResult:
    """Run the jobs of a TOML file, and write their Parquet tables into `folder`.

    A job that fails is reported, and does not stop the others. A second call with the same folder runs only
    the jobs that are unfinished, that failed, or whose inputs have changed.

    Args:
        progress: show a progress bar if standard error is a terminal.
        settings: those of `risk`, such as `devices` or `precision`, for all jobs.
    """
    planned, out = read_batch_plan(Path(plan), settings), Path(folder)
    if devices := max(run.options.get("devices") or 0 for run in planned.runs):
        claim_devices(devices)
    with claimed(out, _STORE):
        return _run(planned, out, progress, settings)


def _run(planned: BatchPlan, out: Path, progress: bool, settings: dict[str, Any]) -> BatchResult:
    store, read = Store(out / _STORE, planned.folder), _market_reader(planned.folder)
    jobs, summaries, computed = list(_jobs(planned, read)), {}, 0
    with progress_bar(progress, "Batch", len(jobs)) as advance:
        for job in jobs:
            recipe = {"positions": job.run.positions, "market": job.run.market, "options": job.run.options}
            if (summary := store.summary(job.key, recipe)) is None:
                (summary, inputs, tables), computed = _compute(job, planned, read), computed + 1
                if tables:
                    store.keep(job.key, recipe, inputs, summary, tables)
            summaries[job.key] = summary | {f"{name}_limit": bound for name, bound in job.run.limits.items()}
            advance(1)
    index = pd.MultiIndex.from_tuples(summaries, names=_KEYS)
    table = pd.DataFrame(list(summaries.values()), index, [*_TEXTS, *_FIGURES, "var_limit", "es_limit"])
    table = table.astype(
        dict.fromkeys(table, float) | dict.fromkeys(_TEXTS, "string") | dict.fromkeys(("horizon", "scenarios"), "Int64")
    )
    done, breaches = list(table.index[table["status"] == "done"]), _breaches(table)
    inputs = list(dict.fromkeys([planned.source, *(each for key in done for each in store.inputs(key))]))
    contents: dict[str, Any] = {f"{name}.parquet": partial(_write_joined, store, done, name) for name in _TABLES}
    contents |= {
        f"{name}.parquet": each.reset_index().to_parquet(index=False)
        for name, each in (("jobs", table), ("breaches", breaches))
    }
    # A job that failed has no record of its files, and they must not be overwritten either.
    named = {planned.folder / file for job in jobs for file in (job.positions, *job.run.market, *job.files.values())}
    kept = [*inputs, *(InputFile(path.name, "", path) for path in named)]
    write_files(out, contents, keep=[each.path for each in kept if each.path])
    synthetic = any(each.get("synthetic") for each in summaries.values())
    record = run_record(inputs, dict(settings), settings.get("precision", "by job"))
    return BatchResult(table, breaches, computed, synthetic, batch_notes(summaries), record, kept)


def _market_reader(folder: Path) -> Callable[[Run], MarketData]:
    """Successive jobs on one market read it once."""

    @lru_cache(2)
    def read(files: tuple[str, ...], dialect: Dialect) -> MarketData:
        return MarketData([folder / file for file in files], dialect)

    return lambda run: read(run.market, Dialect(run.options.get("date_order"), run.options.get("decimal")))


def _jobs(plan: BatchPlan, read: Callable[[Run], MarketData]) -> Iterator[_Job]:
    """A book's dates follow each other, as they share compiled programs."""
    for run in plan.runs:
        dates = plan.dates
        if plan.period:
            try:
                known = read(run).dates
            except InputError:  # its one job will report that
                known = np.zeros(0, "datetime64[D]")
            start, end = plan.period
            dates = list(known[(known >= start) & (known <= (end or FOREVER))]) or [start]
        yield from (_Job(run, date) for date in dates)


def _compute(
    job: _Job, plan: BatchPlan, read: Callable[[Run], MarketData]
) -> tuple[dict[str, Any], list[InputFile], dict[str, pd.DataFrame]]:
    """The job's summary, inputs and tables. One that fails has only the first."""
    options = {name: value for name, value in job.run.options.items() if name not in job.run.idle}
    options |= {name: plan.folder / file for name, file in job.files.items()}
    try:
        market = read(job.run)
        if plan.period and job.date not in market.dates:
            raise InputError(
                f"The market has no date in the period from {job.date}. Update its files, or correct start."
            )
        result = _risk_of_own_factors(plan.folder / job.positions, market, job.date, options)
    except Exception as error:  # whatever is wrong with one book, the others must run
        expected = isinstance(error, InputError | InfeasibleError)
        return {"status": "failed", "error": str(error) if expected else f"{type(error).__name__}: {error}"}, [], {}
    summary = {name: getattr(result, name) for name in (*_TEXTS[2:], *_FIGURES, "synthetic")}
    tables = {name: getattr(result, name).reset_index() for name in _TABLES[:-1]}
    tables["notes"] = pd.DataFrame({"note": result.notes}, dtype="string")
    tables["notes"]["warning"] = np.array([isinstance(note, WarningNote) for note in result.notes], bool)
    summary["warnings"] = result.warnings
    summary["factor_settings"] = _factor_settings(options, result)
    return {"status": "done", **summary}, result.input_files, tables


def _risk_of_own_factors(
    positions: Path, market: MarketData, date: np.datetime64 | None, options: dict[str, Any]
) -> RiskResult:
    """Without the proxies and additive moves that are meant for other books."""
    options = dict(options)
    while True:
        try:
            return risk(positions, market, as_of=date, group_by=(), **options)  # type: ignore[arg-type]
        except IdleFactorError as idle:
            given = options[idle.setting]
            if idle.setting == "proxies":
                options["proxies"] = {name: peer for name, peer in given.items() if name != idle.factor}
            else:
                options["additive"] = [name for name in argument_checks.names(given) if name != idle.factor]


def _factor_settings(options: dict[str, Any], result: RiskResult) -> dict[str, bool]:
    """For each proxy and additive move that the job was given, whether it had a use for it."""
    found = {}
    for setting in ("proxies", "additive"):
        for factor in argument_checks.names(options.get(setting) or ()):
            found[f'{setting}: "{factor}"'] = factor in result.record["settings"][setting]
    return found


def _breaches(jobs: pd.DataFrame) -> pd.DataFrame:
    parts = [
        jobs[["base"]].assign(measure=name, value=jobs[name], limit=jobs[f"{name}_limit"]) for name in ("var", "es")
    ]
    table = pd.concat(parts).query("value > limit")
    return table.assign(use=table["value"] / table["limit"]).sort_values("use", ascending=False, kind="stable")


def _write_joined(store: Store, jobs: list[tuple[str, ...]], name: str, path: Path) -> None:
    """One job at a time, so that no batch is too large for memory."""

    def labelled(job: tuple[str, ...]) -> pa.Table:
        table = store.table(job, name).replace_schema_metadata()
        if name == "notes" and "warning" not in table.column_names:  # stored before warnings were marked
            table = table.append_column("warning", pa.nulls(len(table), pa.bool_()))
        for at, (key, text) in enumerate(zip(_KEYS, job, strict=True)):
            table = table.add_column(at, key, pa.repeat(text, len(table)))
        return table

    # A book without factors has a table of them without rows, whose columns have no types.
    first = next(
        (table for table in map(labelled, jobs) if len(table)),
        pa.table(dict.fromkeys(_KEYS, pa.array([], pa.string()))),
    )
    with pq.ParquetWriter(path, first.schema) as writer:
        for table in filter(len, map(labelled, jobs)):
            writer.write_table(table.cast(first.schema))
