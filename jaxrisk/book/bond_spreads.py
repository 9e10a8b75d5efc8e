"""The spread over its curve at which each quoted bond is worth its market price."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import jax
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import BondQuote
from jaxrisk.core.numerics.jit_cache import jit_recent
from jaxrisk.core.revaluation import Book, unit_values
from jaxrisk.errors import listing

LOWEST, HIGHEST = -1.0, 50.0
_USUAL = (-0.03, 0.2)
_FIRST_STEP = 0.01
_MOST_STEPS = 100
_TOLERANCE = 1e-13
_ACCEPTED = 1e-9
"""Of the logarithm of the value."""
COLUMNS = ["price", "accrued", "z_spread"]


def at_spreads(book: Book, spreads: np.ndarray, quoted: np.ndarray) -> Book:
    """`spreads` and `quoted` go by row. A family that holds no quoted bond stays as it is."""
    families = [each.at_spreads(spreads) if quoted[each.owner].any() else each for each in book.families]
    return book._replace(families=tuple(families))


def solve_spreads(bonds: Book, levels: np.ndarray, quotes: Sequence[BondQuote], rows: Rows) -> pd.DataFrame:
    """By row: the price, the accrued interest and the spread. `bonds` is a book of the quoted rows alone."""
    index = np.array([each.row for each in quotes])
    targets = np.array([each.value for each in quotes])
    in_own_currency = tuple(replace(each, currency=np.zeros_like(each.currency)) for each in bonds.families)
    bonds = bonds._replace(families=in_own_currency)

    def misses(spreads: np.ndarray) -> np.ndarray:
        """The logarithm of the value over the market's, which is nearly linear in the spread."""
        by_row = np.zeros(bonds.shape.positions)
        by_row[index] = spreads
        with jax.enable_x64(True):
            values = np.asarray(_values_at(bonds, levels, by_row))[index]
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(np.maximum(values, 0) / targets)

    spreads, missed = _falling_roots(misses, len(quotes))
    unreached = np.flatnonzero(~(np.abs(missed) < _ACCEPTED))
    if len(unreached):
        quote = quotes[unreached[0]]
        nearest = np.exp(missed[unreached[0]]) * (quote.price + quote.accrued) - quote.accrued
        raise rows.error(
            quote.row,
            f"no spread from {LOWEST:.0%} to {HIGHEST:.0%} gives its price of {quote.price:g}; the nearest that one "
            f"gives is {nearest:.6g}. Check the price, which is clean and per 100 of face, and its terms.",
        )
    unusual = index[(spreads < _USUAL[0]) | (spreads > _USUAL[1])]
    rows.warn(
        np.isin(rows.index, unusual),
        f"its price needs a spread below {_USUAL[0]:.0%} or above {_USUAL[1]:.0%}. Check the price and its terms.",
    )
    table = [(each.price, each.accrued, spread) for each, spread in zip(quotes, spreads, strict=True)]
    return pd.DataFrame(table, index, COLUMNS).sort_index()


def spreads_note(spreads: pd.DataFrame, date: np.datetime64) -> str:
    """`spreads` go by id."""
    named = (f"{name} {1e4 * spread:z.1f}bp" for name, spread in spreads["z_spread"].items())
    return f"Prices are taken as those of {date}, and set these spreads, which no scenario moves: {listing(named)}."


@partial(jit_recent, optimise=False)
def _values_at(book: Book, levels: Array, spreads: Array) -> Array:
    families = tuple(family.at_spreads(spreads) for family in book.families)
    return unit_values(book._replace(families=families), levels)


def _falling_roots(function: Callable[[np.ndarray], np.ndarray], count: int) -> tuple[np.ndarray, np.ndarray]:
    """The roots of so many falling functions, and what is left at each: secants, kept within a bracket.

    All are solved at once, as one call prices the whole book, and mostly six calls do.
    """
    low = np.full(count, LOWEST)
    high = np.full(count, HIGHEST)
    before = np.zeros(count)
    missed_before = function(before)
    point = np.where(missed_before > 0, _FIRST_STEP, -_FIRST_STEP)
    missed = function(point)
    for _ in range(_MOST_STEPS):
        low = np.where(missed > 0, point, low)
        high = np.where(missed < 0, point, high)
        done = ~(np.abs(missed) > _TOLERANCE) | (high - low < _TOLERANCE)
        if done.all():
            break
        with np.errstate(divide="ignore", invalid="ignore"):
            secant = point - missed * (point - before) / (missed - missed_before)
        inside = (secant > low) & (secant < high) & (secant != point)
        before, missed_before = point, missed
        point = np.where(done, point, np.where(inside, secant, (low + high) / 2))
        missed = function(point)
    return point, missed
