"""Any table file, opened as far as its format goes. Readers of series and of records go on from there."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from jaxrisk.errors import InputError
from jaxrisk.files.formats.cell_grid import Grid
from jaxrisk.files.formats.decoding import TextFile, decoded
from jaxrisk.files.formats.size_limits import check_shape, check_size
from jaxrisk.files.formats.unpacking import RawFile, read_raw


class FrameFile(NamedTuple):
    source: str
    frame: pd.DataFrame
    sha256: str


def open_file(path: Path, suits: Callable[[Grid], bool]) -> TextFile | Grid | FrameFile:
    """`suits` picks among a workbook's sheets."""
    file = read_raw(path)
    if file.kind == "workbook":
        from jaxrisk.files.formats.workbooks import workbook_grid

        return workbook_grid(file, suits)
    return _parquet(file) if file.kind == "Parquet" else decoded(file)


def _parquet(file: RawFile) -> FrameFile:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        reader = pq.ParquetFile(pa.BufferReader(file.content))
        about = reader.metadata
        check_shape(file.source, about.num_rows, about.num_columns)
        check_size(
            file.source, sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups)), "bytes unpacked"
        )
        for field in (each for each in reader.schema_arrow if pa.types.is_nested(each.type)):
            raise InputError(f'{file.source}: column "{field.name}" holds lists or records. Give it one value a cell.')
        return FrameFile(file.source, reader.read().to_pandas(), file.sha256)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{file.source}: the Parquet file cannot be read ({error}). Export it again.") from None
