"""The dated series of one file, as the market takes them."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class SeriesFile:
    """The series of one file, with what messages and audit trails need to know about it."""

    source: str
    frame: pd.DataFrame
    """Floats by date and series, NaN where a value is missing."""
    captions: dict[str, tuple[str, ...]]
    """The header cells above each series."""
    rows: pd.Series
    """For each date, the number of the first row of the file that has it."""
    percent: frozenset[str]
    """The series that carried % signs, and are already divided by 100."""
    sha256: str
    notes: tuple[str, ...]
    form: str
    """The file's format and layout, and how a date and a number were read."""
    pence: frozenset[str]
    """The series whose header or cells say that they are in pence."""
