"""Any table file, opened as far as its format goes. Readers of series and of records go on from there."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from jaxrisk.errors import InputError, listing
from jaxrisk.files.formats.cell_grid import Grid
from jaxrisk.files.formats.decoding import TextFile, decoded
from jaxrisk.files.formats.size_limits import check_shape, check_size
from jaxrisk.files.formats.unpacking import RawFile, read_raw


class ParquetFile(NamedTuple):
    source: str
    frame: pd.DataFrame
    sha256: str


class _Workbook(NamedTuple):
    source: str
    sheets: dict[str, Grid]


_Contents = TextFile | _Workbook | ParquetFile
_kept_files: ContextVar[dict[Path, _Contents | None] | None] = ContextVar("kept_files", default=None)
"""Within `opening_once`, the contents of each of its paths, or None before the file is first opened."""


def open_file(path: Path, suits: Callable[[Grid], bool]) -> TextFile | Grid | ParquetFile:
    """A workbook gives the grid of one sheet. Where several have cells, it is the only one that `suits`."""
    contents = _contents(path)
    if isinstance(contents, _Workbook):
        return _choose_sheet(contents, suits)
    return contents


@contextmanager
def opening_once(paths: Iterable[Path]) -> Iterator[None]:
    """Within the block, each of these files is read and unpacked once, however often it is opened.

    This serves a caller that looks at a file's header to choose its reader. The contents stay in memory until the
    block ends.
    """
    token = _kept_files.set(dict.fromkeys(paths))
    try:
        yield
    finally:
        _kept_files.reset(token)


def _contents(path: Path) -> _Contents:
    kept = _kept_files.get()
    if kept is None or path not in kept:
        return _read(path)
    contents = kept[path]
    if contents is None:
        contents = _read(path)
        kept[path] = contents
    return contents


def _read(path: Path) -> _Contents:
    file = read_raw(path)
    if file.kind == "workbook":
        from jaxrisk.files.formats.workbooks import read_sheets

        return _Workbook(file.source, read_sheets(file))
    if file.kind == "Parquet":
        return _read_parquet(file)
    return decoded(file)


def _choose_sheet(workbook: _Workbook, suits: Callable[[Grid], bool]) -> Grid:
    source, sheets = workbook
    if len(sheets) == 1:
        return next(iter(sheets.values()))
    suited = [name for name, grid in sheets.items() if suits(grid)]
    if len(suited) != 1:
        candidates = suited or list(sheets)
        raise InputError(
            f"{source}: any of the sheets {listing(candidates, 10)} could be meant. "
            f'Name one, as in "{source}#{candidates[0]}".'
        )
    (chosen,) = suited
    others = listing(f'"{name}"' for name in sheets if name != chosen)
    note = f'{source}: took the sheet "{chosen}", not {others}.'
    return replace(sheets[chosen], notes=(note, *sheets[chosen].notes))


def _read_parquet(file: RawFile) -> ParquetFile:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        reader = pq.ParquetFile(pa.BufferReader(file.content))
        metadata = reader.metadata
        check_shape(file.source, metadata.num_rows, metadata.num_columns)
        unpacked_size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
        check_size(file.source, unpacked_size, "bytes unpacked")
        nested = [field.name for field in reader.schema_arrow if pa.types.is_nested(field.type)]
        if nested:
            raise InputError(f'{file.source}: column "{nested[0]}" holds lists or records. Give it one value a cell.')
        return ParquetFile(file.source, reader.read().to_pandas(), file.sha256)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{file.source}: the Parquet file cannot be read ({error}). Export it again.") from None
