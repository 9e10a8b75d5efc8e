"""The stress tests that are asked for, in a TOML file or as keywords."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, Field

from jaxrisk.errors import InputError
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.formats.toml_json import Schema, check_version, checked, read_document, several

FORMAT_VERSION = 1
MOST_DISTANCE = 64.0
PlanInput: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | None"
Others: TypeAlias = Literal["stay", "conditional"]


def _replays(value: Any) -> Any:
    """Also "START:END"."""
    return [
        dict(zip(("start", "end"), each.split(":", 1), strict=False)) if isinstance(each, str) else each
        for each in several(value)
    ]


def _shocks(value: Any) -> Any:
    """Also the moves alone."""
    return [{"moves": each} if isinstance(each, Mapping) and "moves" not in each else each for each in several(value)]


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
    version: int = FORMAT_VERSION
    others: Others | None = None
    """What the factors do that a shock leaves out, or that have no history for a replay."""
    replay: Annotated[list[Replay], BeforeValidator(_replays)] = Field(default_factory=list)
    shock: Annotated[list[Shock], BeforeValidator(_shocks)] = Field(default_factory=list)
    loss: Annotated[list[Annotated[float, Field(gt=0)]], BeforeValidator(several)] = Field(default_factory=list)
    distance: Annotated[list[Annotated[float, Field(gt=0, le=MOST_DISTANCE)]], BeforeValidator(several)] = Field(
        default_factory=list
    )
    worst_window: bool = False
    liquidity: bool = False
    liquidity_horizons: dict[str, Literal[10, 20, 40, 60, 120]] = Field(default_factory=dict)
    since: Any = None
    views: Annotated[list[str], BeforeValidator(several)] = Field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        return not any(
            getattr(self, name) for name in type(self).model_fields if name not in ("version", "others", "since")
        )


def read_stress_plan(
    source: PlanInput, keywords: Mapping[str, Any]
) -> tuple[StressPlan, str, list[InputFile], tuple[str, ...]]:
    """The plan, its place, its file and notes on that. Tests in `keywords` join it, and settings overrule it."""
    place, inputs, notes = "stress", [], tuple[str, ...]()
    if isinstance(source, str | os.PathLike):
        document, record, notes = read_document(Path(source))
        place, inputs = record.name, [record]
    elif isinstance(source, Mapping) or source is None:
        document = dict(source or {})
    else:
        raise InputError(f"plan is a {type(source).__name__}. Give the path of a TOML file, or a dict.")
    check_version(document, "version", FORMAT_VERSION, place)
    plan, more = checked(StressPlan, document, place), checked(StressPlan, keywords, "stress")
    joined = {name: _joined(getattr(plan, name), getattr(more, name)) for name in more.model_fields_set}
    return plan.model_copy(update=joined), place, inputs, notes


def _joined(first: Any, second: Any) -> Any:
    return first + second if isinstance(first, list) else first | second if isinstance(first, dict) else second
