"""The stress tests that are asked for, in a TOML file or as keywords. `stress_keywords` describes each key."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeAlias

from pydantic import BeforeValidator, ConfigDict, Field

from jaxrisk.analyses.stress.stress_keywords import LiquidityDays, Others, StressKeywords
from jaxrisk.errors import InputError
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.formats.toml_json import Schema, check_version, checked, read_document, several
from jaxrisk.keywords import defaults

FORMAT_VERSION = 1
MOST_DISTANCE = 64.0
PlanInput: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | None"

_DEFAULTS = defaults(StressKeywords)
_DEFAULT_TESTS = {"distance": [3.0], "worst_window": True, "liquidity": True}
_KEYWORD_PLACE = "stress"
_Loss = Annotated[float, Field(gt=0)]
_Distance = Annotated[float, Field(gt=0, le=MOST_DISTANCE)]


def _as_replay(value: Any) -> Any:
    """A replay may be written "START:END"."""
    if not isinstance(value, str):
        return value
    return dict(zip(("start", "end"), value.split(":", 1), strict=False))


def _as_shock(value: Any) -> Any:
    """A shock may be written as its moves alone."""
    if isinstance(value, Mapping) and "moves" not in value:
        return {"moves": value}
    return value


def _replays(value: Any) -> list[Any]:
    return [_as_replay(entry) for entry in several(value)]


def _shocks(value: Any) -> list[Any]:
    return [_as_shock(entry) for entry in several(value)]


def _empty_if_none(value: Any) -> Any:
    return {} if value is None else value


class Replay(Schema):
    name: str | None = None
    start: Any
    end: Any
    others: Others | None = None


class Shock(Schema):
    name: str | None = None
    moves: Annotated[dict[str, Annotated[str, BeforeValidator(str)]], Field(min_length=1)]
    others: Others | None = None


class StressPlan(Schema):
    """A key that takes one value or several is a list here."""

    model_config = ConfigDict(validate_default=True)

    version: int = FORMAT_VERSION
    others: Others | None = _DEFAULTS["others"]
    replay: Annotated[list[Replay], BeforeValidator(_replays)] = _DEFAULTS["replay"]
    shock: Annotated[list[Shock], BeforeValidator(_shocks)] = _DEFAULTS["shock"]
    loss: Annotated[list[_Loss], BeforeValidator(several)] = _DEFAULTS["loss"]
    distance: Annotated[list[_Distance], BeforeValidator(several)] = _DEFAULTS["distance"]
    worst_window: bool = _DEFAULTS["worst_window"]
    liquidity: bool = _DEFAULTS["liquidity"]
    liquidity_horizons: Annotated[dict[str, LiquidityDays], BeforeValidator(_empty_if_none)] = _DEFAULTS[
        "liquidity_horizons"
    ]
    since: Any = _DEFAULTS["since"]
    views: Annotated[list[str], BeforeValidator(several)] = _DEFAULTS["views"]

    @property
    def has_reverse_stress(self) -> bool:
        return bool(self.distance or self.loss)

    @property
    def has_liquidity(self) -> bool:
        return self.liquidity or bool(self.liquidity_horizons)

    @property
    def needs_long_history(self) -> bool:
        """Whether a test looks further back than the window."""
        return bool(self.replay) or self.worst_window or self.has_liquidity

    @property
    def is_empty(self) -> bool:
        return not (self.shock or self.views or self.has_reverse_stress or self.needs_long_history)


class StressRequest(NamedTuple):
    """A plan, and where it came from."""

    tests: StressPlan
    is_default: bool
    """True if no test was asked for, so that `tests` are the default ones."""
    place: str
    """What messages call the plan."""
    input_files: list[InputFile]
    reading_notes: tuple[str, ...]


def read_stress_plan(source: PlanInput, keywords: Mapping[str, Any]) -> StressRequest:
    """Of the `keywords` that are keys of a plan, lists and dicts add to the plan's, and other values overrule them."""
    place = _KEYWORD_PLACE
    input_files = []
    notes: tuple[str, ...] = ()
    if isinstance(source, str | os.PathLike):
        document, file, notes = read_document(Path(source))
        place = file.name
        input_files.append(file)
    elif isinstance(source, Mapping) or source is None:
        document = dict(source or {})
    else:
        raise InputError(f"plan is a {type(source).__name__}. Give the path of a TOML file, or a dict.")
    check_version(document, "version", FORMAT_VERSION, place)
    plan = _with_keywords(checked(StressPlan, document, place), keywords)
    tests = plan.model_copy(update=_DEFAULT_TESTS) if plan.is_empty else plan
    return StressRequest(tests, plan.is_empty, place, input_files, notes)


def _with_keywords(plan: StressPlan, keywords: Mapping[str, Any]) -> StressPlan:
    given = {name: value for name, value in keywords.items() if name in StressPlan.model_fields}
    additions = checked(StressPlan, given, _KEYWORD_PLACE)
    joined = {name: _joined(getattr(plan, name), getattr(additions, name)) for name in given}
    return plan.model_copy(update=joined)


def _joined(planned: Any, given: Any) -> Any:
    if isinstance(planned, list):
        return planned + given
    if isinstance(planned, dict):
        return planned | given
    return given
