"""Reading a mandate from a TOML file, a dict or keywords."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.mandate import FORMAT_VERSION, MEASURES_BY_TERM, Mandate
from jaxrisk.errors import InputError
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.formats.toml_json import check_version, checked, read_document

MandateInput: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | pd.DataFrame | np.ndarray | None"

_OBJECTIVE_KEYS = ("minimize", "maximize")
_PATH_KEYS = ("returns", "positions", "market", "weights", "economy", "plan")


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


def _refuse_contradictions(mandate: Mandate, place: str) -> None:
    if mandate.minimize and mandate.maximize:
        raise InputError(f"{place}: it has both minimize and maximize. Keep one, and make the other a limit.")
    if len(mandate.horizon or ()) > 1:
        raise InputError(f"{place}: the objective has one horizon. Give several only in a [[limit]].")
    if mandate.uses("tracking_error") and mandate.reference is None:
        raise InputError(f"{place}: a tracking error needs a reference. Give a column's name, or weights by name.")
    if mandate.maximize == "ratio" and mandate.log:
        raise InputError(f"{place}: the ratio is of simple returns. Remove log, or set it only in a [[limit]].")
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
