"""A mandate's figures as text. Most are shares of the portfolio's value, but a few are plain numbers."""

from typing import Any

from jaxrisk.report import wording

PLAIN_NUMBERS = ("ratio", "linear", "holdings")
_SHORT_NAMES = {"return": "Return", "es": "ES", "cdar": "CDaR", "lpm1": "LPM1", "lpm2": "LPM2"}


def figure(value: Any, measure: str) -> str:
    if measure in PLAIN_NUMBERS:
        return wording.optional(value, "{:z,.4g}".format)
    return wording.figure(value, measure)


def bound(row: Any) -> str:
    """Of a row of a table of limits."""
    if row["measure"] in PLAIN_NUMBERS:
        return f"{row['side']} {row['bound']:,g}"
    return wording.bound(row)


def short_name(measure: str) -> str:
    """For a column's header."""
    return _SHORT_NAMES.get(measure) or measure.replace("_", " ").capitalize()
