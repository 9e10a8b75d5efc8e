"""Compilation for functions that meet ever new shapes."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar

import jax
import numpy as np

Result = TypeVar("Result")
_PROGRAMS = 6
# Where XLA still has its older CPU emitters, they compile these programs in half the time, to run as fast.
_OPTIONS: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False} if jax.__version_info__ < (0, 11) else {}


def jit_recent(function: Callable[..., Result], *, optimise: bool = True) -> Callable[..., Result]:
    """`jax.jit` that keeps only its latest programs. Keywords are static.

    A large program takes thousands of memory mappings, and Linux ends a process at about 65,000.
    """
    options = _OPTIONS if optimise else _OPTIONS | {"xla_backend_optimization_level": 0}

    @lru_cache(_PROGRAMS)
    def compiled(_signature: object, **static: Any) -> Callable[..., Result]:
        return jax.jit(
            lambda *arguments: function(*arguments, **static),
            compiler_options=options if jax.default_backend() == "cpu" else None,
        )

    def call(*arguments: Any, **static: Any) -> Result:
        leaves, structure = jax.tree.flatten(arguments)
        signature = (structure, *map(np.shape, leaves))
        return compiled(signature, **static)(*arguments)

    return wraps(function)(call)
