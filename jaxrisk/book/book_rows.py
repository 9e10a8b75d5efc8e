"""A book before its parts are joined: every row of its files as a position of its own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import Part, PositionType
from jaxrisk.core.revaluation import Book


class Ownership(NamedTuple):
    """By row."""

    position: np.ndarray
    """The position that it is, or is part of."""
    units: np.ndarray
    """How many of it one unit of that position holds."""


class BookRows(NamedTuple):
    book: Book
    """Its positions are the rows. A row that has parts has no legs."""
    rows: Rows
    kinds: Sequence[PositionType]
    parts: Sequence[Part]
    """What the types made of the rows."""
    spreads: np.ndarray
    """By row: the spread that gives a bond its market price, and NaN for any other row."""
    volatility_scales: np.ndarray
    """By row: the multiple of the market's volatility that gives an option its quoted price, or NaN."""
    ownership: Ownership

    @property
    def has_options(self) -> bool:
        """A user's pricer counts as one."""
        return any(kind.is_derivative and not kind.is_linear and not kind.has_parts for kind in set(self.kinds))


def folded(by_row: Book, ownership: Ownership) -> Book:
    """The book with each part's legs given to its position."""
    position, units = ownership
    count = int(position.max()) + 1
    if count == len(position):
        return by_row
    families = tuple(
        replace(family, owner=position[family.owner], size=family.size * units[family.owner])
        for family in by_row.families
    )
    return by_row._replace(families=families, shape=replace(by_row.shape, positions=count))


def in_own_currencies(book: Book) -> Book:
    """`book` with no value converted to the base currency."""
    families = tuple(replace(family, currency=np.zeros_like(family.currency)) for family in book.families)
    return book._replace(families=families)


def only_positions(book: Book, wanted: np.ndarray) -> Book:
    """`book` without the legs of the positions that are false in `wanted`. They keep their places."""
    families = []
    for family in book.families:
        kept = np.flatnonzero(wanted[family.owner])
        if len(kept):
            families.append(family.only(kept))
    return book._replace(families=tuple(families))
