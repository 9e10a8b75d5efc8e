"""Writing a table that is too large to hold, part by part."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from jaxrisk.errors import InputError
from jaxrisk.files.output.atomic_files import csv_text, replacing


def export_tables(path: Path, parts: Iterator[pd.DataFrame], keep: Iterable[Path]) -> None:
    """Write `parts`, with their index, as one Parquet or CSV file. A file in `keep` is never replaced."""
    writers = {".parquet": _parquet, ".csv": _csv}
    if path.suffix.lower() not in writers or path.resolve() in {each.resolve() for each in keep}:
        raise InputError(f"Cannot export to {path}. Name a .parquet or .csv file that is not an input.")
    with replacing(path) as staged:
        writers[path.suffix.lower()](staged, next(parts), parts)


def _parquet(path: Path, first: pd.DataFrame, rest: Iterator[pd.DataFrame]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    table = pa.Table.from_pandas(first.reset_index(), preserve_index=False)
    with pq.ParquetWriter(path, table.schema, use_dictionary=list(first.index.names)) as writer:
        writer.write_table(table)
        for part in rest:
            writer.write_table(pa.Table.from_pandas(part.reset_index(), table.schema, preserve_index=False))


def _csv(path: Path, first: pd.DataFrame, rest: Iterator[pd.DataFrame]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_text(first))
        for part in rest:
            file.write(csv_text(part).partition("\r\n")[2])
