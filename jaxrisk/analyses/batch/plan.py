"""A batch's TOML file: its books, dates, settings and limits."""

import glob
import inspect
from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field

from jaxrisk.analyses import arguments
from jaxrisk.analyses.precision import check_precision
from jaxrisk.analyses.risk import risk
from jaxrisk.analyses.settings import Settings
from jaxrisk.core.measures.ranks import ES_ESTIMATORS, VAR_ESTIMATORS
from jaxrisk.core.measures.tail import choose_estimator
from jaxrisk.errors import InputError, suggest
from jaxrisk.files.documents import Schema, check_version, checked, read_document, several
from jaxrisk.files.provenance import Input

FORMAT_VERSION = 1
DATE = "{date}"
_RISK_OPTIONS = ("confidence", "estimator", "es_estimator", "precision")
_NOT_SETTINGS = {"as_of", "dates", "start", "end", "pricers", *inspect.signature(risk).parameters} - {*_RISK_OPTIONS}
_Paths = Annotated[list[str], BeforeValidator(several)]


class _Setting(Schema):
    """Any further key is one of `risk`."""

    model_config = ConfigDict(extra="allow")
    name: str


class _Book(Schema):
    model_config = ConfigDict(extra="allow")
    name: str | None = None
    positions: str
    market: _Paths | None = None


class Limit(Schema):
    book: str = "*"
    setting: str = "*"
    var: Annotated[float, Field(gt=0)] | None = None
    es: Annotated[float, Field(gt=0)] | None = None


class _Document(Schema):
    version: int = FORMAT_VERSION
    market: _Paths | None = None
    dates: Annotated[list[Any], BeforeValidator(several)] = Field(default_factory=list)
    start: Any = None
    end: Any = None
    defaults: dict[str, Any] = Field(default_factory=dict)
    book: Annotated[list[_Book], Field(min_length=1)]
    setting: list[_Setting] = Field(default_factory=list)
    limit: list[Limit] = Field(default_factory=list)


class Run(NamedTuple):
    """One book under one setting. Its paths are relative to the plan's folder."""

    book: str
    setting: str
    positions: str
    market: tuple[str, ...]
    options: dict[str, Any]
    limits: dict[str, float]


class BatchPlan(NamedTuple):
    folder: Path
    runs: list[Run]
    dates: list[np.datetime64 | None]
    """None stands for the market's last date."""
    period: tuple[np.datetime64, np.datetime64 | None] | None
    """In place of `dates`: every date that the market has in it."""
    source: Input


def read_batch_plan(path: Path, overrides: Mapping[str, Any]) -> BatchPlan:
    """`overrides` are settings for all jobs."""
    document, source, _ = read_document(path)
    check_version(document, "version", FORMAT_VERSION, path.name)
    plan, place = checked(_Document, document, path.name), path.name
    start, end = (arguments.date(f"{place}: {name}", getattr(plan, name)) for name in ("start", "end"))
    if (start is not None and plan.dates) or (end is not None and (start is None or end < start)):
        raise InputError(f"{place}: give either dates, or a start and perhaps a later end.")
    books = [(name, file, book) for book in plan.book for name, file in _files(book, path.parent, place)]
    settings = plan.setting or [_Setting(name="default")]
    names = {"book": [name for name, *_ in books], "setting": [each.name for each in settings]}
    _check_names(names, plan.limit, place)
    runs = []
    for name, file, book in books:
        if not (market := book.market or plan.market):
            raise InputError(
                f'{place}: the book "{name}" has no market. Add market = "..." at the top, or to the book.'
            )
        if DATE in "".join(market) or (DATE in file and not plan.dates and start is None):
            raise InputError(
                f'{place}: "{DATE}" may stand only in positions, and needs dates or a start. Correct "{name}".'
            )
        for setting in settings:
            options = {**plan.defaults, **(book.model_extra or {}), **(setting.model_extra or {}), **overrides}
            _check_options(options, f'{place}, book "{name}", setting "{setting.name}"')
            own = [each for each in plan.limit if _matches(name, each.book) and _matches(setting.name, each.setting)]
            bounds = {key: [bound for each in own if (bound := getattr(each, key))] for key in ("var", "es")}
            runs.append(
                Run(
                    name,
                    setting.name,
                    file,
                    tuple(market),
                    options,
                    {key: min(each) for key, each in bounds.items() if each},
                )
            )
    dates = [*dict.fromkeys(arguments.date(f"{place}: a date", each) for each in plan.dates)] or [None]
    return BatchPlan(path.parent, runs, dates, None if start is None else (start, end), source)


def _matches(name: str, pattern: str) -> bool:
    """Only * and ? are wild, as names may hold brackets."""
    return fnmatchcase(name, pattern.replace("[", "[[]"))


def _files(book: _Book, folder: Path, place: str) -> list[tuple[str, str]]:
    """The books that an entry stands for, each after its name."""
    if "*" not in book.positions:
        return [(book.name or Path(book.positions).stem.replace(DATE, "").strip("_- ") or "book", book.positions)]
    if DATE in book.positions:
        raise InputError(f'{place}: "{book.positions}" has both * and {DATE}. Give each such book an entry of its own.')
    if not (files := sorted(glob.glob(book.positions, root_dir=folder))):  # noqa: PTH207, as it may be absolute
        raise InputError(f'{place}: no file matches "{book.positions}". Paths count from the folder of this file.')
    return [(" ".join(filter(None, (book.name, Path(file).stem))), file) for file in files]


def _check_names(names: dict[str, list[str]], limits: list[Limit], place: str) -> None:
    for kind, own in names.items():
        for name in (name for name in own if own.count(name) > 1):
            raise InputError(f'{place}: two {kind}s are called "{name}". Give each its own name.')
        for number, limit in enumerate(limits, 1):
            if not any(_matches(name, pattern := getattr(limit, kind)) for name in own):
                raise InputError(
                    f'{place}, limit, entry {number}: no {kind} is called "{pattern}". {suggest(pattern, own)}'
                )
            if limit.var is None and limit.es is None:
                raise InputError(f"{place}, limit, entry {number}: it limits nothing. Add var or es.")


def _check_options(options: dict[str, Any], place: str) -> None:
    """A fault here would fail every job, so it is found before the first."""
    try:
        for name in options.keys() & _NOT_SETTINGS:
            raise InputError(f'a batch has no setting "{name}". Remove it; dates go at the top, before any [section].')
        Settings.parse({name: value for name, value in options.items() if name not in _RISK_OPTIONS}, _RISK_OPTIONS)
        check_precision(options.get("precision", "float64"))
        for name, known in (("estimator", VAR_ESTIMATORS), ("es_estimator", ES_ESTIMATORS)):
            choose_estimator(str(options.get(name, next(iter(known)))), known)
        if len(arguments.confidence_levels(options.get("confidence", 0.99))) > 1:
            raise InputError("it has several confidence levels. Give each a [[setting]] of its own.")
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
