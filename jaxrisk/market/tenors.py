"""Tenors, as providers spell them in column headers."""

import calendar
import datetime
import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

_TENOR = re.compile(
    r"(?<![\d.,])(?<!\d[ym])(\d+(?:[.,]\d+)?)[\s_-]*(d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)(?![a-z\d])"
)
_YEARS_AND_MONTHS = re.compile(r"(\d+)\s*y\s*(\d+)\s*m")
_FRA = re.compile(r"(?<![\d.,])(\d+)\s*(m?)\s*[x×]\s*(\d+)\s*(m?)(?![a-z\d])")
_FORWARD_PERIOD = re.compile(
    r"(?<![a-z\d])\d+\s*[dwmy]?\s*[x×*/–-]\s*\d+\s*[dwmy]"  # two ends, as in 3Mx6M or 1-3Y
    r"|\d[dwmy]?[x×]\d"
    r"|into[\s_-]*\d"
    r"|(?<![a-z])(fras?|fwd|forwards?|futures?)(?![a-z])"
)
_WORD_BREAK = re.compile(r"[\s,;:|()\[\]]")


class Tenor(NamedTuple):
    """A whole number of months, or else of days."""

    months: int
    days: int
    start_months: int = 0
    """For a forward rate agreement, the months until its period begins. It ends after `months`."""

    def __str__(self) -> str:
        if self.start_months:
            return f"{self.start_months}Mx{self.months}M"
        if self.months:
            return f"{self.months}M" if self.months % 12 else f"{self.months // 12}Y"
        return f"{self.days}D" if self.days % 7 else f"{self.days // 7}W"

    @property
    def years(self) -> float:
        return self.months / 12 + self.days / 365

    @property
    def per_year(self) -> float:
        """How many periods of this length make a year: 2 for 6M, and for 182D."""
        if self.months:
            return 12 / self.months
        return max(round(365 / self.days), 1)

    def after(self, date: np.datetime64) -> np.datetime64:
        """The calendar date one tenor after `date`, with no adjustment for holidays."""
        start = date.astype("datetime64[D]").item()
        year, month = divmod(12 * start.year + start.month - 1 + self.months, 12)
        day = min(start.day, calendar.monthrange(year, month + 1)[1])
        return np.datetime64(datetime.date(year, month + 1, day) + datetime.timedelta(self.days), "D")


OVERNIGHT = Tenor(0, 1)


def parse_tenor(text: str) -> Tenor | None:
    """The one tenor in a header such as 3M, "10 Yr", ON or "spot rate, 5-year maturity". A forward period has none."""
    text = text.strip().lower()
    if text in ("on", "o/n", "overnight"):
        return OVERNIGHT
    if match := _YEARS_AND_MONTHS.fullmatch(text):
        return Tenor(12 * int(match[1]) + int(match[2]), 0)
    if _FORWARD_PERIOD.search(text):
        return None
    mentions = list(_TENOR.finditer(text))
    tenors = {_tenor(float(mention[1].replace(",", ".")), mention[2][0]) for mention in mentions}
    if len(tenors) != 1 or Tenor(0, 0) in tenors or _names_two_periods(text, mentions):
        return None
    return tenors.pop()


def parse_fra(text: str) -> Tenor | None:
    """A forward rate agreement such as 3Mx6M or "FRA 3x6". A bare 3x6 could also be a forward swap."""
    text = text.strip().lower()
    match = _FRA.search(text)
    if match is None:
        return None
    in_months = match[2] or match[4] or "fra" in text
    start = int(match[1])
    end = int(match[3])
    if in_months and 0 < end - start <= 12:
        return Tenor(end, 0, start)
    return None


def _names_two_periods(text: str, mentions: list[re.Match[str]]) -> bool:
    """Whether equal tenors are the start and the length of a forward, as in "5Y 5Y" or "EUR_1Y_1Y".

    A header may repeat its one tenor only in a provider's code or in brackets, as in "5-year rate (SR_5Y)".
    """
    for first, second in pairwise(mentions):
        if not _WORD_BREAK.search(text, first.end(), second.start()):
            return True
    in_label = [mention for mention in mentions if not _is_code(text, mention)]
    return len(in_label) > 1


def _is_code(text: str, mention: re.Match[str]) -> bool:
    """Whether a tenor follows letters within a word, as in US10Y, or stands alone in brackets."""
    before = text[: mention.start()]
    after = text[mention.end() :]
    if before.endswith(("(", "[")) and after.startswith((")", "]")):
        return True
    prefix = _WORD_BREAK.split(before)[-1]
    return any(character.isalpha() for character in prefix)


def _tenor(number: float, unit: str) -> Tenor:
    """A fraction of a month is counted in days under a year, and rounded to the nearest month beyond."""
    if unit == "d":
        return Tenor(0, round(number))
    if unit == "w":
        return Tenor(0, round(number * 7))
    months = number * 12 if unit == "y" else number
    if months == round(months) or months > 12:
        return Tenor(round(months), 0)
    if unit == "y":
        return Tenor(0, round(number * 365))
    return Tenor(0, round(months * 28))  # the US Treasury's "1.5 Month" is a six-week bill


def months_from(date: np.datetime64, months: np.ndarray) -> np.ndarray:
    """The same day `months` later, or the last day of a shorter month. A month's last day leads to last days."""
    one_day = np.timedelta64(1, "D")
    month = date.astype("datetime64[M]")
    later = month + months.astype("timedelta64[M]")
    last_days = (later + np.timedelta64(1, "M")).astype("datetime64[D]") - one_day
    if (date + one_day).astype("datetime64[M]") > month:
        return last_days
    return np.minimum(later.astype("datetime64[D]") + (date - month), last_days)
