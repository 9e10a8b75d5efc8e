"""A mandate: a TOML file, or a dict or keywords with the same keys."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from jaxrisk.errors import InputError
from jaxrisk.files.cells.dialect import DateOrder, DecimalMark
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.formats.toml_json import Schema, check_version, checked, read_document
from jaxrisk.market.market_sources import Unit

MandateInput: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | pd.DataFrame | np.ndarray | None"

FORMAT_VERSION = 1
MOST_POINTS = 10_000
SHORTHANDS = ("min_return", "max_es", "max_var", "max_lpm0", "max_lpm1", "max_lpm2")
READ_BY = {
    "estimator": ("var",),
    "confidence": ("es", "var"),
    "benchmark": ("lpm0", "lpm1", "lpm2"),
    "log": ("return", "lpm0", "lpm1", "lpm2"),
}
"""The measures that each term applies to."""
_FILES = ("returns", "positions", "market", "weights", "economy", "plan")


def _as_list(value: Any) -> Any:
    return list(value) if isinstance(value, (list, tuple, range, np.ndarray, pd.Index)) else [value]


def _as_dict(value: Any) -> Any:
    return value.to_dict() if isinstance(value, pd.Series) else value


_Numbers = Annotated[list[float], BeforeValidator(_as_list), Field(min_length=1)]
_Names = Annotated[list[str], BeforeValidator(_as_list), Field(min_length=1)]
_Horizons = Annotated[list[Annotated[float, Field(gt=0)]], BeforeValidator(_as_list), Field(min_length=1)]


class Scenarios(Schema):
    """Where scenarios come from: one of `returns`, `positions` and `plan`. A book's settings are checked later."""

    returns: Any = None
    probabilities: Any = None
    unit: Unit | None = None
    plan: Any = None
    paths: Any = None
    seed: Any = None
    positions: Any = None
    market: Any = None
    base: Any = None
    as_of: Any = None
    window: Any = None
    time_decay: bool | None = None
    method: Any = None
    decay: Any = None
    scenarios: Any = None
    antithetic: bool | None = None
    degrees_of_freedom: Any = None
    drift: bool | None = None
    economy: Any = None
    weights: Any = None
    proxies: dict[str, str] | None = None
    additive: _Names | None = None
    labels: _Names | None = None
    pricers: Any = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None


class Source(Scenarios):
    name: str


class Terms(Schema):
    """What a measure is taken of. A limit has the mandate's, unless it states its own."""

    source: str | None = None
    horizon: _Horizons | None = None
    forecasts: bool = False
    log: bool = False
    confidence: float = Field(default=0.95, gt=0, lt=1)
    benchmark: float = 0.0
    estimator: Literal["interpolated", "empirical"] = "interpolated"


class Limit(Terms):
    name: str | None = None
    measure: Literal["return", "es", "var", "lpm0", "lpm1", "lpm2"]
    min: float | None = None
    max: float | None = None


class Group(Schema):
    name: str
    assets: _Names
    min: float | None = None
    max: float | None = None


class Bounds(Schema):
    min: float | None = None
    max: float | None = None


class Mandate(Scenarios, Terms):
    version: int = FORMAT_VERSION
    minimize: Literal["es", "lpm1", "lpm2"] | None = None
    maximize: Literal["return"] | None = None
    assets: _Names | None = None
    budget: Annotated[_Numbers, Field(max_length=2)] = Field(default=[1.0])
    min_weight: float = 0.0
    max_weight: float | None = None
    bounds: dict[str, Bounds] = Field(default={})
    current: Annotated[dict[str, float], BeforeValidator(_as_dict)] | None = None
    max_turnover: float | None = Field(default=None, ge=0)
    max_gross: float | None = Field(default=None, ge=0)
    min_return: float | None = None
    max_es: float | None = None
    max_var: float | None = None
    max_lpm0: float | None = None
    max_lpm1: float | None = None
    max_lpm2: float | None = None
    sources: list[Source] = Field(default=[])
    limit: list[Limit] = Field(default=[])
    group: list[Group] = Field(default=[])
    frontier: int | None = Field(default=None, ge=0, le=MOST_POINTS)
    grid: dict[str, _Numbers] = Field(default={})
    exact: bool = False
    time_limit: float = Field(default=120.0, gt=0)

    def limits(self) -> list[Limit]:
        """The shorthands and the entries, each with all of its terms."""
        shared = {name: getattr(self, name) for name in Terms.model_fields}
        short = [
            Limit.model_validate({"name": key, "measure": key[4:], key[:3]: getattr(self, key)})
            for key in SHORTHANDS
            if getattr(self, key) is not None
        ]
        filled = []
        for limit in (*short, *self.limit):
            # Horizons and forecasts mean something else, or nothing, in another source.
            kept = {"horizon", "forecasts"} if limit.source not in (None, self.source) else set()
            filled.append(
                limit.model_copy(update={key: shared[key] for key in shared.keys() - limit.model_fields_set - kept})
            )
        return filled

    def aim(self, measure: str) -> Limit:
        """`measure` on the mandate's own terms."""
        return Limit.model_construct(measure=measure, **{name: getattr(self, name) for name in Terms.model_fields})


class Mandated(NamedTuple):
    mandate: Mandate
    place: str
    inputs: list[InputFile]
    notes: tuple[str, ...]


def read_mandate(source: MandateInput, overrides: Mapping[str, Any]) -> Mandated:
    """Anything but a dict or a TOML file is a table of returns."""
    place, inputs = "mandate", []
    notes: tuple[str, ...] = ()
    if isinstance(source, (str, os.PathLike)) and Path(source).suffix.lower() == ".toml":
        document, record, notes = read_document(Path(source))
        place, inputs = record.name, [record]
        sources = document.get("sources")
        for entry in (document, *(sources if isinstance(sources, list) else ())):
            for key in entry.keys() & set(_FILES) if isinstance(entry, dict) else ():
                entry[key] = _beside(Path(source).parent, entry[key])
    elif isinstance(source, Mapping) or source is None:
        document = dict(source or {})
    else:
        document = {"returns": source}
    check_version(document, "version", FORMAT_VERSION, place)
    if overrides.keys() & {"minimize", "maximize"}:
        document = {key: value for key, value in document.items() if key not in ("minimize", "maximize")}
    mandate = checked(Mandate, {**document, **overrides}, place)
    if mandate.minimize and mandate.maximize:
        raise InputError(f"{place}: it has both minimize and maximize. Keep one, and make the other a limit.")
    if len(mandate.horizon or ()) > 1:
        raise InputError(f"{place}: the objective has one horizon. Give several only in a [[limit]].")
    for number, limit in enumerate(mandate.limit, 1):
        for key, measures in READ_BY.items():
            if key in limit.model_fields_set and limit.measure not in measures:
                raise InputError(f"{place}, limit, entry {number}: a limit on {limit.measure} has no {key}. Remove it.")
    return Mandated(mandate, place, inputs, notes)


def _beside(folder: Path, value: Any) -> Any:
    if isinstance(value, list):
        return [_beside(folder, each) for each in value]
    return folder / value if isinstance(value, str) else value
