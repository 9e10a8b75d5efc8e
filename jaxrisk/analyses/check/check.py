"""The check of a run's files, which goes on past the first fault."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.return_sources import TableSource
from jaxrisk.analyses.check.factor_survey import NEED_COLUMNS, Survey
from jaxrisk.analyses.risk.risk import risk
from jaxrisk.book.positions import Positions, PositionsInput
from jaxrisk.economy.calibration_sample import tenor_of
from jaxrisk.engine.generators.generator_registry import choose_generators
from jaxrisk.engine.run_inputs import history_request
from jaxrisk.engine.run_record import records, run_record
from jaxrisk.engine.settings import DEFAULTS, Settings
from jaxrisk.errors import InputError, collecting, counted, listing
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.market.alignment import calendar, check_coverage
from jaxrisk.market.data_checks import Finding, as_notes, own_findings
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_file import MarketInput
from jaxrisk.market.market_history import History, assemble, last_date
from jaxrisk.market.market_series import Series
from jaxrisk.notes import SYNTHETIC_NOTE, HasNotes

FORMAT_VERSION = 1
_YIELD_AS_PRICE = "names a tenor but is read as a price; describe yields, and their unit, in a [[curve]] entry"
_WITHOUT_POSITIONS = ("base", "as_of", "window", "date_order", "decimal")
"""The settings that a check takes when it has no book to run."""
_FILE = ["file", "role", "form", "rows", "contents"]
_SERIES = ["series", "kind", "source", "first", "last", "values", "blanks", "latest"]


@dataclass(frozen=True, repr=False)
class CheckResult(HasNotes):
    as_of: str | None
    problems: list[str]
    """What would stop a run."""
    files: pd.DataFrame
    """By file: its `role`, its `form`, and its `rows` and `contents`."""
    series: pd.DataFrame
    """By series: `kind`, `source`, the `first` and `last` date, counts of `values` and `blanks`, and the `latest`."""
    needs: pd.DataFrame
    """Given positions, by need: `kind`, `status`, `source`, and the `positions` that have it."""
    findings: pd.DataFrame
    """By series: `kind`, `date` and `text`."""
    synthetic: bool
    notes: list[str]
    record: dict[str, Any]
    input_files: list[InputFile] = field(compare=False)

    @property
    def ok(self) -> bool:
        return not self.problems

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json."""
        return {
            "format": "jaxrisk.check",
            "format_version": FORMAT_VERSION,
            **{name: getattr(self, name) for name in ("ok", "as_of", "synthetic", "problems")},
            **{name: records(getattr(self, name)) for name in ("files", "series", "needs", "findings")},
            "warnings": self.warnings,
            "notes": self.notes,
            "record": self.record,
        }

    def __repr__(self) -> str:
        return f"CheckResult({counted(len(self.problems), 'problem')}, {counted(len(self.findings), 'finding')})"


def check(
    market: "MarketInput | None" = None,
    positions: "PositionsInput | None" = None,
    *,
    returns: "str | os.PathLike[str] | None" = None,
    confidence: float | Iterable[float] | None = None,
    **settings: Any,
) -> CheckResult:
    """Read files as a run would, and report on them. A fault in a file is listed, and not raised.

    Args:
        market, positions, settings: as for `prepare`. With positions, the findings are those of a risk run: for
            the factors that are held, in the window. Without, they cover every series, and its whole history
            unless `window` is given.
        returns: a table of returns, as `optimize` takes it.
        confidence: as for `risk`, which the check runs on positions and a market for its errors and notes.
    """
    if market is None and positions is None and returns is None:
        raise InputError("There is nothing to check. Name a market file, a table of positions, or both.")
    run = _Run(Settings.parse(settings, [*DEFAULTS, "confidence", "returns"]))
    if confidence is not None:
        settings["confidence"] = confidence
    unused = [name for name in settings if name not in _WITHOUT_POSITIONS]
    if positions is None and unused:
        raise InputError(f"Without positions, a check does not use {listing(unused)}. Name positions, or drop that.")
    data = None if market is None else run.read_market(market)
    market_is_whole = not run.problems
    held = None if positions is None else run.read_positions(positions)
    if returns is not None:
        run.read_returns(Path(returns))
    if held is not None:
        run.survey(held, data or MarketData([], run.settings.dialect, []))
        if positions is not None and data is not None and market_is_whole:
            run.rehearse(positions, data, settings)
    if data is not None and len(data.dates) and not run.has_history:
        run.inspect_all(data, settings.get("window"))
    synthetic = data is not None and data.synthetic
    found = [
        (each.series, each.kind, None if each.date is None else str(each.date), each.text) for each in run.findings
    ]
    notes = [SYNTHETIC_NOTE] if synthetic else []
    notes += run.notes
    if held is not None:
        notes += held.notes
    return CheckResult(
        as_of=None if run.as_of is None else str(run.as_of),
        problems=list(dict.fromkeys(run.problems)),
        files=pd.DataFrame(run.files, columns=_FILE).set_index("file"),
        series=pd.DataFrame([*map(_summary, data.series if data else [])], columns=_SERIES).set_index("series"),
        needs=run.needs,
        findings=pd.DataFrame(found, columns=["series", "kind", "date", "text"]).set_index("series"),
        synthetic=synthetic,
        notes=list(dict.fromkeys(notes)),
        record=run_record(
            run.inputs, {name: getattr(run.settings, name) for name in ("base", "date_order", "decimal")}
        ),
        input_files=run.inputs,
    )


class _Run:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.as_of, self.has_history = settings, settings.as_of, False
        self.problems: list[str] = []
        self.notes: list[str] = []
        self.inputs: list[InputFile] = []
        self.files: list[tuple[str, str, str, int, str]] = []
        self.findings: list[Finding] = []
        self.needs = pd.DataFrame(columns=NEED_COLUMNS).set_index("need")

    def read_market(self, market: MarketInput) -> MarketData:
        data = MarketData(market, self.settings.dialect, self.problems)
        self.notes += data.notes
        self.inputs += data.inputs
        for role, file in data.files:
            dates = file.frame.index.strftime("%Y-%m-%d")
            contents = f"{listing(file.frame.columns)}, from {dates[0]} to {dates[-1]}"
            self.files.append((file.source, role, file.form, len(dates), contents))
        return data

    def read_positions(self, positions: PositionsInput) -> Positions | None:
        with collecting(self.problems):
            settings = self.settings
            held = Positions(positions, settings.dialect, settings.base, settings.pricers or {}, labels=settings.labels)
            types = ", ".join(f"{count:,} {name}" for name, count in pd.Series(held.types).value_counts().items())
            self.files.append((held.inputs[0].name, "positions", held.table.form, len(held.ids), types))
            self.inputs += held.inputs
            return held
        return None

    def read_returns(self, path: Path) -> None:
        with collecting(self.problems):
            source = TableSource({"returns": path, **vars(self.settings.dialect)}, path.name, ())
            matrix = source.matrix
            self.files.append((source.place, "returns", matrix.form, len(matrix.frame), listing(source.assets)))
            self.inputs += source.inputs
            with collecting(self.problems):
                source.check(source.assets)
            self.notes += source.notes

    def survey(self, held: Positions, data: MarketData) -> None:
        needs, history = Survey(data, self.settings.base), None
        short: set[str] = set()
        with collecting(self.problems):
            assembly = held.ask(needs)
            if len(data.dates):
                history = self._history(needs, short)
                if self.problems and not needs.lacks:  # a run would stop before it found the faults of the terms
                    held.build(assembly, history)
        self.problems += needs.lacks.values()
        self.needs = needs.table(held, history, short)

    def rehearse(self, positions: PositionsInput, data: MarketData, settings: dict[str, Any]) -> None:
        """Make the risk run itself, as some faults show only in a price. What it says comes first."""
        try:
            result = risk(positions, cast(MarketInput, data), **settings)
        except InputError as error:
            self.problems.insert(0, str(error))
        else:
            self.notes = result.notes + self.notes

    def _history(self, needs: Survey, short: set[str]) -> History:
        """Of the factors that there are. Those with too little are added to `short`."""
        request = history_request(self.settings, choose_generators(self.settings))
        self.as_of, span = last_date(needs) if self.as_of is None else self.as_of, request.window + request.step
        history = assemble(needs, self.as_of, request)
        for series in history.series:
            count = len(self.problems)
            with collecting(self.problems):
                check_coverage(series, history.dates[-span:], span, request.step)
            short |= {series.name} if len(self.problems) > count else set()
        self.findings += history.findings
        self.notes += history.notes
        self.has_history = True
        return history

    def inspect_all(self, data: MarketData, window: int | None) -> None:
        """Each series on the calendar of its own file."""
        self.as_of = data.dates[-1] if self.as_of is None else self.as_of
        by_source: dict[str, list[Series]] = {}
        found: list[Finding] = []
        for name, count in Counter(each.name for each in data.series).items():
            found += [Finding(name, "twice", "is in several sources, which is an error once it is held")] * (count > 1)
        for series in data.series:
            if series.kind == "price" and tenor_of(series):
                found.append(Finding(series.name, "unit", _YIELD_AS_PRICE))
                series = replace(series, additive=True)
            by_source.setdefault(series.source, []).append(series.until(self.as_of))
        for group in by_source.values():
            dates = calendar(group, (window or len(data.dates)) + 1)
            found += [each for series in group for each in own_findings(series, dates, self.as_of)]
        self.findings += found
        self.notes += as_notes(found)


def _summary(series: Series) -> tuple[Any, ...]:
    dates, values = series.observed()
    first, last, latest = (str(dates[0]), str(dates[-1]), values[-1]) if len(dates) else (None, None, np.nan)
    inside = np.searchsorted(series.dates, dates[-1]) - np.searchsorted(series.dates, dates[0]) + 1 if len(dates) else 0
    return series.name, series.kind, series.source, first, last, len(dates), int(inside) - len(dates), latest
