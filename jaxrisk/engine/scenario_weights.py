"""Scenarios' probabilities that a user gives by date."""

import os
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.errors import InputError
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.layout.series_reader import open_series


def read_weights(weights: Any, dates: pd.DatetimeIndex, dialect: Dialect) -> tuple[np.ndarray, InputFile]:
    """Scaled to a sum of 1 over `dates`."""
    if not isinstance(weights, (pd.Series, pd.DataFrame, str, os.PathLike)):
        raise InputError("weights are matched to scenarios by date. Give a Series with dates as its index.")
    file, record = open_series(weights, "weights", dialect)
    if file.frame.shape[1] != 1:
        raise InputError(f"{file.source} has {file.frame.shape[1]} series. Give dates and one column of weights.")
    values = file.frame.iloc[:, 0].reindex(dates).to_numpy()
    invalid = dates[~(values >= 0)]
    if len(invalid):
        raise InputError(
            f"{file.source}: the weight for {invalid[0].date()} is missing or negative. Give one of zero or more "
            f"for every scenario date from {dates[0].date()} to {dates[-1].date()}."
        )
    if not values.any():
        raise InputError(f"{file.source}: every weight in the window is zero. Make at least one positive.")
    return values / values.sum(), record
