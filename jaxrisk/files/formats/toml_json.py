"""TOML and JSON documents that users write, checked against a schema."""

import json
import tomllib
import types
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from jaxrisk.errors import InputError, suggest
from jaxrisk.files.formats.decoding import decoded
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.formats.unpacking import read_raw


class Schema(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


_Schema = TypeVar("_Schema", bound=Schema)


def several(value: Any) -> Any:
    """For a key that takes one value or a list of them."""
    return value if isinstance(value, list | tuple) else [value]


def read_document(path: Path) -> tuple[dict[str, Any], InputFile, tuple[str, ...]]:
    """A TOML file, or a JSON one if it is named so: its contents, its record, and notes on its reading."""
    file, is_json = decoded(read_raw(path, "bytes of settings")), path.suffix.lower() == ".json"
    try:
        document = json.loads(file.text, object_pairs_hook=_unique) if is_json else tomllib.loads(file.text)
    except ValueError as error:
        kind, advice = ("JSON", "no comma after the last item") if is_json else ("TOML", "write paths with /")
        raise InputError(
            f"{path.name} is not valid {kind}: {error}. Put text in double quotes, and {advice}."
        ) from None
    if not isinstance(document, dict):
        raise InputError(f"{path.name} must hold one object, between {{ and }}.")
    return document, InputFile(path.name, file.sha256, path), file.notes


def check_version(document: Mapping[str, Any], key: str, current: int, place: str) -> None:
    if document.get(key, current) != current:
        raise InputError(
            f"{place} has version {document[key]!r}, but this release reads version {current}. "
            "Upgrade jaxrisk, or correct the version."
        )


def checked(schema: type[_Schema], document: Mapping[str, Any], place: str) -> _Schema:
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        # A misspelt key is also a missing one, and is the more useful to hear of.
        problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    *within, key = problem["loc"] or ("",)
    where = ", ".join([place, *(f"entry {part + 1}" if isinstance(part, int) else part for part in within)])
    if problem["type"] == "extra_forbidden":
        raise InputError(f'{where}: unknown setting "{key}". {suggest(str(key), _keys(schema, within))}')
    if problem["type"] == "missing":
        raise InputError(f'{where}: "{key}" is missing. Add it.')
    name = f"entry {key + 1}" if isinstance(key, int) else f'"{key}"'
    raise InputError(f"{where}: {name} is {problem['input']!r}. {problem['msg']}.")


def _keys(schema: Any, within: list[Any]) -> list[str]:
    """The keys of the schema that is nested at a location."""
    for part in within:
        if isinstance(schema, types.GenericAlias):  # a list or a dict, whose items follow its last argument
            schema = typing.get_args(schema)[-1]
        else:
            schema = schema.model_fields[part].annotation
    return [field.alias or name for name, field in schema.model_fields.items()]


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        keys = [key for key, _ in pairs]
        raise ValueError(f'"{next(key for key in keys if keys.count(key) > 1)}" appears twice')
    return found
