"""Writing a table that is too large to hold, part by part."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from jaxrisk.errors import InputError
from jaxrisk.files.output.atomic_files import csv_text, replacing


def export_tables(path: Path, parts: Iterator[pd.DataFrame], keep: Iterable[Path]) -> None:
    """Write `parts`, with their index, as one Parquet or CSV file. A file in `keep` is never replaced."""
    writers = {".parquet": _write_parquet, ".csv": _write_csv}
    write = writers.get(path.suffix.lower())
    protected = {kept.resolve() for kept in keep}
    if write is None or path.resolve() in protected:
        raise InputError(f"Cannot export to {path}. Name a .parquet or .csv file that is not an input.")
    with replacing(path) as staged:
        write(staged, next(parts), parts)


def _write_parquet(path: Path, first: pd.DataFrame, rest: Iterator[pd.DataFrame]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    table = pa.Table.from_pandas(first.reset_index(), preserve_index=False)
    with pq.ParquetWriter(path, table.schema, use_dictionary=list(first.index.names)) as writer:
        writer.write_table(table)
        for part in rest:
            writer.write_table(pa.Table.from_pandas(part.reset_index(), table.schema, preserve_index=False))


def _write_csv(path: Path, first: pd.DataFrame, rest: Iterator[pd.DataFrame]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_text(first))
        for part in rest:
            _header, _, rows = csv_text(part).partition("\r\n")
            file.write(rows)
