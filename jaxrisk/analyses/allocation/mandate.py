"""A mandate: a TOML file, or a dict or keywords with the same keys. `mandate_keywords` declares and describes them."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, create_model

from jaxrisk.analyses.allocation.mandate_keywords import OptimizeKeywords, SourceKeywords
from jaxrisk.errors import InputError, suggest
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.formats.toml_json import Schema, check_version, checked, read_document
from jaxrisk.keywords import declared

MandateInput: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | pd.DataFrame | np.ndarray | None"

FORMAT_VERSION = 1
MOST_POINTS = 10_000
MEASURES_BY_TERM = {
    "estimator": ("var",),
    "confidence": ("es", "var"),
    "benchmark": ("lpm0", "lpm1", "lpm2"),
    "log": ("return", "lpm0", "lpm1", "lpm2"),
}
"""The measures that each term applies to."""

_KEYWORDS = declared(OptimizeKeywords)
_TERMS = ("source", "horizon", "forecasts", "log", "confidence", "benchmark", "estimator")
"""The keys that say what a measure is taken of. A limit has the mandate's, unless it states others."""
SOURCE_KEYS = tuple(key for key in declared(SourceKeywords) if key not in _TERMS)
_OTHER_KEYS = tuple(key for key in _KEYWORDS if key not in (*_TERMS, *SOURCE_KEYS))
_SHORTHANDS = ("min_return", "max_es", "max_var", "max_lpm0", "max_lpm1", "max_lpm2")
_OBJECTIVE_KEYS = ("minimize", "maximize")
_PATH_KEYS = ("returns", "positions", "market", "weights", "economy", "plan")


def _as_list(value: Any) -> Any:
    return list(value) if isinstance(value, (list, tuple, range, np.ndarray, pd.Index)) else [value]


def _as_dict(value: Any) -> Any:
    return value.to_dict() if isinstance(value, pd.Series) else value


_Numbers = Annotated[list[float], BeforeValidator(_as_list), Field(min_length=1)]
_Names = Annotated[list[str], BeforeValidator(_as_list), Field(min_length=1)]
_Horizons = Annotated[list[Annotated[float, Field(gt=0)]], BeforeValidator(_as_list), Field(min_length=1)]
_NotNegative = Annotated[float, Field(ge=0)]


def _schema(name: str, keys: Iterable[str], **narrower_types: Any) -> Any:
    """A schema with the keys' declared defaults, and with their declared types unless it is given narrower ones."""
    fields: dict[str, Any] = {}
    for key in keys:
        annotation, setting = _KEYWORDS[key]
        fields[key] = (narrower_types.get(key, annotation), Field(setting.default, validate_default=True))
    return create_model(name, __base__=Schema, **fields)


def _source_schema() -> Any:
    """A key that is not given is None. A key of type Any is checked later, by the source that reads it."""
    types: dict[str, Any] = dict.fromkeys(SOURCE_KEYS, Any)
    for key in ("unit", "date_order", "decimal", "time_decay", "antithetic", "drift"):
        types[key] = _KEYWORDS[key].annotation | None
    types |= {"proxies": dict[str, str] | None, "additive": _Names | None, "labels": _Names | None}
    fields: dict[str, Any] = {key: (annotation, None) for key, annotation in types.items()}
    return create_model("SourceSchema", __base__=Schema, **fields)


_SourceSchema: Any = _source_schema()
_TermSchema: Any = _schema(
    "TermSchema", _TERMS, horizon=_Horizons | None, confidence=Annotated[float, Field(gt=0, lt=1)]
)


class NamedSource(_SourceSchema):
    name: str


class Limit(_TermSchema):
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


_OtherKeySchema: Any = _schema(
    "OtherKeySchema",
    _OTHER_KEYS,
    assets=_Names | None,
    budget=Annotated[_Numbers, Field(max_length=2)],
    bounds=dict[str, Bounds],
    current=Annotated[dict[str, float], BeforeValidator(_as_dict)] | None,
    max_turnover=_NotNegative | None,
    max_gross=_NotNegative | None,
    sources=list[NamedSource],
    limit=list[Limit],
    group=list[Group],
    frontier=Annotated[int, Field(ge=0, le=MOST_POINTS)] | None,
    grid=dict[str, _Numbers],
    time_limit=Annotated[float, Field(gt=0)],
)


class Mandate(_OtherKeySchema, _SourceSchema, _TermSchema):
    """Every key of `OptimizeKeywords`, checked. The horizon and the budget are always lists."""

    version: int = FORMAT_VERSION

    @property
    def objective_measure(self) -> str:
        return self.minimize or "return"

    @property
    def least_budget(self) -> float:
        return self.budget[0]

    @property
    def most_budget(self) -> float:
        return self.budget[-1]

    @property
    def has_fixed_budget(self) -> bool:
        return self.least_budget == self.most_budget

    def limits(self) -> list[Limit]:
        """The shorthands and the [[limit]] entries, each with all of its terms."""
        return [self._with_inherited_terms(limit) for limit in (*self._shorthand_limits(), *self.limit)]

    def unbounded_limit(self, measure: str) -> Limit:
        """`measure` on the mandate's terms, as for the objective."""
        return Limit.model_construct(measure=measure, **{term: getattr(self, term) for term in _TERMS})

    def _shorthand_limits(self) -> list[Limit]:
        limits = []
        for key in _SHORTHANDS:
            side, measure = key.split("_")
            bound = getattr(self, key)
            if bound is not None:
                limits.append(Limit.model_validate({"name": key, "measure": measure, side: bound}))
        return limits

    def _with_inherited_terms(self, limit: Limit) -> Limit:
        inherited = set(_TERMS) - limit.model_fields_set
        if limit.source not in (None, self.source):
            inherited -= {"horizon", "forecasts"}  # they mean something else, or nothing, in another source
        return limit.model_copy(update={term: getattr(self, term) for term in inherited})


class MandateDocument(NamedTuple):
    """A mandate, and where it was read from."""

    mandate: Mandate
    place: str
    """What messages call it."""
    input_files: list[InputFile]
    reading_notes: tuple[str, ...]


def read_mandate(given: MandateInput, overrides: Mapping[str, Any]) -> MandateDocument:
    """Anything but a dict or a TOML file is a table of returns. `overrides` replace the mandate's keys."""
    place = "mandate"
    input_files = []
    notes: tuple[str, ...] = ()
    if isinstance(given, (str, os.PathLike)) and Path(given).suffix.lower() == ".toml":
        keys, file, notes = read_document(Path(given))
        _resolve_paths(keys, Path(given).parent)
        place = file.name
        input_files = [file]
    elif isinstance(given, Mapping) or given is None:
        keys = dict(given or {})
    else:
        keys = {"returns": given}
    check_version(keys, "version", FORMAT_VERSION, place)
    if any(key in overrides for key in _OBJECTIVE_KEYS):
        keys = {key: value for key, value in keys.items() if key not in _OBJECTIVE_KEYS}
    mandate = checked(Mandate, {**keys, **overrides}, place)
    _refuse_contradictions(mandate, place)
    return MandateDocument(mandate, place, input_files, notes)


def refuse_unknown_assets(names: Iterable[str], assets: list[str], place: str) -> None:
    for name in names:
        if name not in assets:
            raise InputError(f'{place}: there is no asset "{name}". {suggest(name, assets)}')


def _refuse_contradictions(mandate: Mandate, place: str) -> None:
    if mandate.minimize and mandate.maximize:
        raise InputError(f"{place}: it has both minimize and maximize. Keep one, and make the other a limit.")
    if len(mandate.horizon or ()) > 1:
        raise InputError(f"{place}: the objective has one horizon. Give several only in a [[limit]].")
    for number, limit in enumerate(mandate.limit, 1):
        for term, measures in MEASURES_BY_TERM.items():
            if term in limit.model_fields_set and limit.measure not in measures:
                raise InputError(
                    f"{place}, limit, entry {number}: a limit on {limit.measure} has no {term}. Remove it."
                )


def _resolve_paths(keys: dict[str, Any], folder: Path) -> None:
    """Makes the paths in a file's keys relative to its folder. What has the wrong type is left for the schema."""
    tables = [keys]
    if isinstance(keys.get("sources"), list):
        tables += [entry for entry in keys["sources"] if isinstance(entry, dict)]
    for table in tables:
        for key in _PATH_KEYS:
            if key in table:
                table[key] = _in_folder(folder, table[key])


def _in_folder(folder: Path, value: Any) -> Any:
    if isinstance(value, list):
        return [_in_folder(folder, item) for item in value]
    return folder / value if isinstance(value, str) else value
