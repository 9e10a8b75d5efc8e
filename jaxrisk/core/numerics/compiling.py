"""Compilation for functions that meet ever new shapes."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

import jax
import numpy as np

Result = TypeVar("Result")
_PROGRAMS = 6


def jit_recent(function: Callable[..., Result]) -> Callable[..., Result]:
    """`jax.jit` that keeps only its latest programs. Keywords are static.

    A solver's program takes thousands of memory mappings, and Linux ends a process at about 65,000.
    """

    @lru_cache(_PROGRAMS)
    def compiled(_form: object, **static: Any) -> Callable[..., Result]:
        return jax.jit(lambda *arguments: function(*arguments, **static))

    def call(*arguments: Any, **static: Any) -> Result:
        leaves, structure = jax.tree.flatten(arguments)
        return compiled((structure, *map(np.shape, leaves)), **static)(*arguments)

    return call
