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
    """The value as a list, for a key that takes one value or a list of them."""
    return value if isinstance(value, list | tuple) else [value]


def read_document(path: Path) -> tuple[dict[str, Any], InputFile, tuple[str, ...]]:
    """A TOML file, or a JSON one if it is named so: its contents, its record, and notes on its reading."""
    file = decoded(read_raw(path, "bytes of settings"))
    if path.suffix.lower() == ".json":
        document = _parse_json(file.text, path.name)
    else:
        document = _parse_toml(file.text, path.name)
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
    """The document as an instance of `schema`. Of several faults, one is reported."""
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        faults = error.errors()
    # A misspelt key is also a missing one, and is the more useful to hear of.
    unknown_keys = [fault for fault in faults if fault["type"] == "extra_forbidden"]
    raise InputError(_fault_message((unknown_keys or faults)[0], schema, place))


def _fault_message(fault: Mapping[str, Any], schema: type[Schema], place: str) -> str:
    *parents, key = fault["loc"] or ("",)
    steps = [f"entry {parent + 1}" if isinstance(parent, int) else parent for parent in parents]
    where = ", ".join([place, *steps])
    if fault["type"] == "extra_forbidden":
        return f'{where}: unknown setting "{key}". {suggest(str(key), _keys(schema, parents))}'
    if fault["type"] == "missing":
        return f'{where}: "{key}" is missing. Add it.'
    name = f"entry {key + 1}" if isinstance(key, int) else f'"{key}"'
    return f"{where}: {name} is {fault['input']!r}. {fault['msg']}."


def _keys(schema: Any, parents: list[Any]) -> list[str]:
    """The keys of the schema that is nested under `parents`."""
    for parent in parents:
        if isinstance(schema, types.GenericAlias):  # a list or a dict, whose items follow its last argument
            schema = typing.get_args(schema)[-1]
        else:
            schema = schema.model_fields[parent].annotation
    return [field.alias or name for name, field in schema.model_fields.items()]


def _parse_toml(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(
            f"{name} is not valid TOML: {error}. Put text in double quotes, and write paths with /."
        ) from None


def _parse_json(text: str, name: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeated_keys)
    except ValueError as error:
        raise InputError(
            f"{name} is not valid JSON: {error}. Put text in double quotes, and no comma after the last item."
        ) from None


def _without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        keys = [key for key, _ in pairs]
        repeated = next(key for key in keys if keys.count(key) > 1)
        raise ValueError(f'"{repeated}" appears twice')
    return members
