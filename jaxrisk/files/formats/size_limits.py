"""Limits on the size of what is read. Each is checked before the memory for it is taken."""

from jaxrisk.errors import InputError

LIMITS = {
    "bytes": 2_000_000_000,
    "bytes unpacked": 2_000_000_000,
    "bytes of settings": 50_000_000,
    "rows": 100_000_000,
    "columns": 100_000,
    "cells": 200_000_000,
    "cells that must be read one by one": 50_000_000,
}
MOST_HEADER_ROWS = 50
"""The rows in which the readers look for the heading of the dates."""
_SPLIT_REMEDY = "Split it, or keep only the series and dates that you need."


def check_size(source: str, count: int, limit: str, remedy: str = _SPLIT_REMEDY) -> None:
    """`limit` is a key of `LIMITS`, and so also says what `count` counts."""
    if count > LIMITS[limit]:
        raise InputError(f"{source}: it has {count:,} {limit} or more, and the limit is {LIMITS[limit]:,}. {remedy}")


def check_shape(source: str, rows: int, columns: int) -> None:
    check_size(source, rows, "rows")
    check_size(source, columns, "columns")
    check_size(source, rows * columns, "cells")
