"""A fingerprint for data that came as a DataFrame, and so has no file to hash."""

import hashlib
import json
from collections.abc import Sequence

import numpy as np

from jaxrisk.files.cells.cell_columns import Column


def frame_digest(header: Sequence[Sequence[str]], columns: Sequence[Column]) -> str:
    """SHA-256 of the headings and cells, the same on every platform and version of pandas."""
    sha256 = hashlib.sha256(json.dumps(header).encode())
    for column in columns:
        sha256.update(json.dumps(column.cells).encode())
        if column.exact is not None:
            values = np.where(np.isnan(column.exact), np.nan, column.exact)  # NaN has many bit patterns
            sha256.update(values.astype("<f8").tobytes())
    return sha256.hexdigest()
