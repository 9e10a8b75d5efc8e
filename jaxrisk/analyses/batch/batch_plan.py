"""A batch's TOML file: its books, dates, settings and limits."""

import glob
from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field

from jaxrisk import argument_checks
from jaxrisk.analyses.batch.batch_settings import Layer, Options
from jaxrisk.errors import InputError, suggest
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.formats.toml_json import Schema, check_version, checked, read_document, several

FORMAT_VERSION = 1
DATE = "{date}"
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
    idle: frozenset[str]
    """The options that it shares with other runs, and that its own method does not read."""
    limits: dict[str, float]


class BatchPlan(NamedTuple):
    folder: Path
    runs: list[Run]
    dates: list[np.datetime64 | None]
    """None stands for the market's last date."""
    period: tuple[np.datetime64, np.datetime64 | None] | None
    """In place of `dates`: every date that the market has in it."""
    source: InputFile


def read_batch_plan(path: Path, overrides: Mapping[str, Any]) -> BatchPlan:
    """`overrides` are settings for all jobs."""
    document, source, _ = read_document(path)
    check_version(document, "version", FORMAT_VERSION, path.name)
    plan, place = checked(_Document, document, path.name), path.name
    start, end = (argument_checks.date(f"{place}: {name}", getattr(plan, name)) for name in ("start", "end"))
    if (start is not None and plan.dates) or (end is not None and (start is None or end < start)):
        raise InputError(f"{place}: give either dates, or a start and perhaps a later end.")
    runs = _runs(plan, path, overrides)
    dates = [*dict.fromkeys(argument_checks.date(f"{place}: a date", each) for each in plan.dates)] or [None]
    return BatchPlan(path.parent, runs, dates, None if start is None else (start, end), source)


def _runs(plan: _Document, path: Path, overrides: Mapping[str, Any]) -> list[Run]:
    place = path.name
    books = [(name, file, book) for book in plan.book for name, file in _files(book, path.parent, place)]
    settings = plan.setting or [_Setting(name="default")]
    names = {"book": [name for name, *_ in books], "setting": [each.name for each in settings]}
    _check_names(names, plan.limit, place)
    options = Options(Layer("batch", dict(overrides)))
    runs = []
    for name, file, book in books:
        market = _market(plan, book, name, place)
        for setting in settings:
            layers = [
                Layer(f"{place}, defaults", plan.defaults),
                Layer(f'{place}, book "{name}"', book.model_extra or {}),
                Layer(f'{place}, setting "{setting.name}"', setting.model_extra or {}),
            ]
            chosen, idle = options.of_run(layers, f'{place}, book "{name}", setting "{setting.name}"')
            limits = _tightest(plan.limit, name, setting.name)
            runs.append(Run(name, setting.name, file, market, chosen, idle, limits))
    options.refuse_idle()
    if plan.market and all(run.market != tuple(plan.market) for run in runs):
        raise InputError(f"{place}: the market at the top has no effect, as every book has its own. Remove it.")
    return runs


def _market(plan: _Document, book: _Book, name: str, place: str) -> tuple[str, ...]:
    market = book.market or plan.market
    if not market:
        raise InputError(f'{place}: the book "{name}" has no market. Add market = "..." at the top, or to the book.')
    has_dates = bool(plan.dates) or plan.start is not None
    if DATE in "".join(market) or (DATE in book.positions and not has_dates):
        raise InputError(
            f'{place}: "{DATE}" may stand only in positions, and needs dates or a start. Correct "{name}".'
        )
    return tuple(market)


def _tightest(limits: list[Limit], book: str, setting: str) -> dict[str, float]:
    """By measure, the least of the bounds that apply to a run."""
    found: dict[str, float] = {}
    for limit in limits:
        if not _matches(book, limit.book) or not _matches(setting, limit.setting):
            continue
        for measure, bound in (("var", limit.var), ("es", limit.es)):
            if bound is not None:
                found[measure] = min(bound, found.get(measure, bound))
    return found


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
