"""The finished jobs of a batch: one file each, which is whole or absent, and knows what it was made from."""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from jaxrisk.engine.run_record import PACKAGES
from jaxrisk.errors import InputError
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.formats.unpacking import file_digest
from jaxrisk.files.output.atomic_files import write_files

FORMAT_VERSION = 1
_ABOUT = "job.json"


class Store:
    def __init__(self, folder: Path, inputs_folder: Path) -> None:
        self._folder, self._inputs_folder = folder, inputs_folder
        self._versions = {"format_version": FORMAT_VERSION, **{name: version(name) for name in PACKAGES}}
        self._digest = cache(self._digest_of)

    def summary(self, job: tuple[str, ...], recipe: Mapping[str, Any]) -> dict[str, Any] | None:
        """That of the stored job, unless it is absent or damaged, or its recipe or any of its inputs has changed."""
        try:
            with zipfile.ZipFile(self._folder / _name(job)) as archive:
                about, damaged = json.loads(archive.read(_ABOUT)), archive.testzip()
            same = about["recipe"] == self._recipe(recipe) and all(
                self._digest(file) == sha for file, sha in about["inputs"]
            )
        except (OSError, KeyError, ValueError, zipfile.BadZipFile, InputError):
            return None
        return about["summary"] if same and not damaged else None

    def keep(
        self,
        job: tuple[str, ...],
        recipe: Mapping[str, Any],
        inputs: list[InputFile],
        summary: dict[str, Any],
        tables: Mapping[str, pd.DataFrame],
    ) -> None:
        files = [(self._relative(each.path), each.sha256) for each in inputs if each.path]
        about, content = {"recipe": self._recipe(recipe), "inputs": files, "summary": summary}, io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            archive.writestr(_ABOUT, json.dumps(about))
            for name, table in tables.items():
                archive.writestr(f"{name}.parquet", table.to_parquet(index=False))
        write_files(self._folder, {_name(job): content.getvalue()})

    def table(self, job: tuple[str, ...], name: str) -> pa.Table:
        with zipfile.ZipFile(self._folder / _name(job)) as archive:
            return pq.read_table(io.BytesIO(archive.read(f"{name}.parquet")))

    def inputs(self, job: tuple[str, ...]) -> list[InputFile]:
        with zipfile.ZipFile(self._folder / _name(job)) as archive:
            files = json.loads(archive.read(_ABOUT))["inputs"]
        return [InputFile(Path(file).name, sha, self._inputs_folder / file) for file, sha in files]

    def _relative(self, path: Path) -> str:
        """As it was opened: tidying away a ".." after a link would name another file."""
        return str(path.relative_to(self._inputs_folder) if path.is_relative_to(self._inputs_folder) else path)

    def _recipe(self, recipe: Mapping[str, Any]) -> str:
        return json.dumps({**recipe, **self._versions}, sort_keys=True, default=str)

    def _digest_of(self, file: str) -> str:
        return file_digest(self._inputs_folder / file)


def _name(job: tuple[str, ...]) -> str:
    """Users' names of books and settings never become a path."""
    return hashlib.sha256(json.dumps(job).encode()).hexdigest()[:24] + ".zip"
