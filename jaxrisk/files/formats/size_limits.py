"""The most that is read. Each is checked before the memory for it is taken."""

from jaxrisk.errors import InputError

MOST = {
    "bytes": 2_000_000_000,
    "bytes unpacked": 2_000_000_000,
    "bytes of settings": 50_000_000,
    "rows": 100_000_000,
    "columns": 100_000,
    "cells": 200_000_000,
    "cells that must be read one by one": 50_000_000,
}
_SPLIT = "Split it, or keep only the series and dates that you need."


def check_size(source: str, count: int, what: str, remedy: str = _SPLIT) -> None:
    if count > MOST[what]:
        raise InputError(f"{source}: it has {count:,} {what} or more, and the limit is {MOST[what]:,}. {remedy}")


def check_shape(source: str, rows: int, columns: int) -> None:
    for count, what in ((rows, "rows"), (columns, "columns"), (rows * columns, "cells")):
        check_size(source, count, what)
