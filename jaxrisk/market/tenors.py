"""Tenors, as providers spell them in column headers."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

_TENOR = re.compile(
    r"(?<![\d.,])(?<!\d[ym])(\d+(?:[.,]\d+)?)[\s_-]*(d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)(?![a-z\d])"
)
_YEARS_AND_MONTHS = re.compile(r"(\d+)\s*y\s*(\d+)\s*m")


class Tenor(NamedTuple):
    """A whole number of months, or else of days."""

    months: int
    days: int

    def __str__(self) -> str:
        if self.months:
            return f"{self.months}M" if self.months % 12 else f"{self.months // 12}Y"
        return f"{self.days}D" if self.days % 7 else f"{self.days // 7}W"

    @property
    def years(self) -> float:
        return self.months / 12 + self.days / 365

    def after(self, date: np.datetime64) -> np.datetime64:
        """The calendar date one tenor after `date`, with no adjustment for holidays."""
        later = pd.Timestamp(date) + pd.DateOffset(months=self.months, days=self.days)
        return np.datetime64(later.date(), "D")


def parse_tenor(text: str) -> Tenor | None:
    """The one tenor in a header such as 3M, "10 Yr", ON or "spot rate, 5-year maturity"."""
    text = text.strip().lower()
    if text in ("on", "o/n", "overnight"):
        return Tenor(0, 1)
    if both := _YEARS_AND_MONTHS.fullmatch(text):
        return Tenor(12 * int(both[1]) + int(both[2]), 0)
    found = {_tenor(float(number.replace(",", ".")), unit[0]) for number, unit in _TENOR.findall(text)}
    return found.pop() if len(found) == 1 and Tenor(0, 0) not in found else None


def _tenor(number: float, unit: str) -> Tenor:
    if unit in "dw":
        return Tenor(0, round(number * (7 if unit == "w" else 1)))
    months = number * (12 if unit == "y" else 1)
    if months != round(months) and months < 12:  # the US Treasury's "1.5 Month" is a six-week bill
        return Tenor(0, round(months * 28))
    return Tenor(round(months), 0)


def months_from(date: np.datetime64, months: np.ndarray) -> np.ndarray:
    """The same day so many months on, or that month's last. From a month's last day, always the last."""
    month, day = date.astype("datetime64[M]"), np.timedelta64(1, "D")
    first, last = (
        (month + (months + step).astype("timedelta64[M]")).astype("datetime64[D]") - step * day for step in (0, 1)
    )
    return last if (date + day).astype("datetime64[M]") > month else np.minimum(first + (date - month), last)
