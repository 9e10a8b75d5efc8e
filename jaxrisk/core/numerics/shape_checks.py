"""chex's checks of shape and rank, raising the error that users catch. They cost nothing in a compiled program."""

from types import EllipsisType

import chex
import numpy as np

from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.errors import InputError

Pattern = tuple[int | EllipsisType | None, ...]
"""A shape in which None is any length, and ... any number of axes."""


def require_shape(name: str, array: AnyArray, expected: Pattern, remedy: str) -> None:
    try:
        chex.assert_shape([array], [expected])
    except AssertionError:
        raise InputError(f"{name} has shape {np.shape(array)}. {remedy}") from None


def require_rank(name: str, array: AnyArray, ranks: set[int], remedy: str) -> None:
    try:
        chex.assert_rank([array], [ranks])
    except AssertionError:
        raise InputError(f"{name} has shape {np.shape(array)}. {remedy}") from None
