"""A mandate's keys, checked. `mandate_keywords` declares and describes them."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, TypeAdapter, create_model

from jaxrisk.analyses.allocation.mandate_keywords import OptimizeKeywords, SourceKeywords
from jaxrisk.errors import InputError, suggest
from jaxrisk.files.formats.toml_json import Schema
from jaxrisk.keywords import declared

FORMAT_VERSION = 1
MOST_POINTS = 10_000
MEASURES_BY_TERM = {
    "estimator": ("var",),
    "confidence": ("es", "var", "cdar"),
    "benchmark": ("lpm0", "lpm1", "lpm2"),
    "log": ("return", "lpm0", "lpm1", "lpm2"),
}
"""The measures that each term applies to."""

_KEYWORDS = declared(OptimizeKeywords)
_TERMS = ("source", "horizon", "forecasts", "log", "confidence", "benchmark", "estimator")
"""The keys that say what a measure is taken of. A limit has the mandate's, unless it states others."""
SOURCE_KEYS = tuple(key for key in declared(SourceKeywords) if key not in _TERMS)
_OTHER_KEYS = tuple(key for key in _KEYWORDS if key not in (*_TERMS, *SOURCE_KEYS))
_LimitMeasure = Literal["return", "es", "var", "lpm0", "lpm1", "lpm2", "volatility", "tracking_error", "cdar"]
_SHORTHANDS = tuple("min_return" if measure == "return" else f"max_{measure}" for measure in get_args(_LimitMeasure))


def _as_list(value: Any) -> Any:
    return list(value) if isinstance(value, (list, tuple, range, np.ndarray, pd.Index)) else [value]


def _as_dict(value: Any) -> Any:
    return value.to_dict() if isinstance(value, pd.Series) else value


_Numbers = Annotated[list[float], BeforeValidator(_as_list), Field(min_length=1)]
_Names = Annotated[list[str], BeforeValidator(_as_list), Field(min_length=1)]
_Horizons = Annotated[list[Annotated[float, Field(gt=0)]], BeforeValidator(_as_list), Field(min_length=1)]
_NotNegative = Annotated[float, Field(ge=0)]
_Positive = Annotated[float, Field(gt=0)]
_Count = Annotated[int, Field(ge=1)]
_Rate = Annotated[float, Field(ge=0, lt=1)]
_ByAsset = Annotated[dict[str, float], BeforeValidator(_as_dict), Field(min_length=1)]


def _one_or_by_asset(one: Any, each: Any) -> Any:
    """The type is chosen by the value, so that a message speaks of that type alone."""
    single = TypeAdapter(one)
    by_asset = TypeAdapter(Annotated[dict[str, each], Field(min_length=1)], config=Schema.model_config)

    def check(value: Any) -> Any:
        value = _as_dict(value)
        return (by_asset if isinstance(value, Mapping) else single).validate_python(value)

    return Annotated[object, BeforeValidator(check)]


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
    types["views"] = Annotated[list[str], BeforeValidator(_as_list)] | None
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
    measure: _LimitMeasure
    min: float | None = None
    max: float | None = None


class Group(Schema):
    name: str
    assets: _Names
    min: float | None = None
    max: float | None = None


class LinearLimit(Schema):
    name: str
    coefficients: _ByAsset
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
    max_long=_NotNegative | None,
    max_short=_NotNegative | None,
    max_holdings=_Count | None,
    min_holding=_Positive | None,
    reference=_one_or_by_asset(str, float) | None,
    trading_cost=_one_or_by_asset(_Rate, _Rate),
    holding_period=_Positive | None,
    risk_budgets=Annotated[dict[str, _Positive], BeforeValidator(_as_dict)] | None,
    walk_forward=Annotated[int, Field(ge=2)] | None,
    rebalance=_Count,
    linear=list[LinearLimit],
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
        """For a ratio, its risk."""
        if self.maximize == "ratio":
            return self.ratio_risk
        return self.minimize or "return"

    @property
    def has_parity(self) -> bool:
        return self.risk_parity or self.risk_budgets is not None

    @property
    def has_chance_limit(self) -> bool:
        return any(limit.measure in ("var", "lpm0") for limit in self.limits())

    @property
    def limits_holdings(self) -> bool:
        return self.max_holdings is not None or self.min_holding is not None

    @property
    def reference_weights(self) -> dict[str, float]:
        return {self.reference: 1.0} if isinstance(self.reference, str) else self.reference or {}

    @property
    def periods_held(self) -> float:
        return self.holding_period or (self.rebalance if self.walk_forward else 1)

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

    def is_changed(self, key: str) -> bool:
        return bool(getattr(self, key) != type(self).model_fields[key].default)

    def uses(self, measure: str) -> bool:
        """Whether the objective or a limit has that measure."""
        return measure in (self.objective_measure, *(limit.measure for limit in self.limits()))

    def unbounded_limit(self, measure: str) -> Limit:
        """`measure` on the mandate's terms, as for the objective."""
        return Limit.model_construct(measure=measure, **{term: getattr(self, term) for term in _TERMS})

    def _shorthand_limits(self) -> list[Limit]:
        limits = []
        for key in _SHORTHANDS:
            side, measure = key.split("_", 1)
            bound = getattr(self, key)
            if bound is not None:
                limits.append(Limit.model_validate({"name": key, "measure": measure, side: bound}))
        return limits

    def _with_inherited_terms(self, limit: Limit) -> Limit:
        inherited = set(_TERMS) - limit.model_fields_set
        if limit.source not in (None, self.source):
            inherited -= {"horizon", "forecasts"}  # they mean something else, or nothing, in another source
        return limit.model_copy(update={term: getattr(self, term) for term in inherited})


def refuse_unknown_assets(names: Iterable[str], assets: list[str], place: str) -> None:
    for name in names:
        if name not in assets:
            raise InputError(f'{place}: there is no asset "{name}". {suggest(name, assets)}')
