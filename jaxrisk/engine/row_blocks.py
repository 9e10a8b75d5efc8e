"""Calls of a compiled function on any number of rows, which all run one program."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np


class InBlocks:
    """Calls `function(*constants, rows)` in double precision, on `block_size` rows at a time.

    The function returns several arrays, each with a first axis of rows. It must accept rows of zeros, which fill
    the last block. The constants go to the device only once.
    """

    def __init__(
        self, function: Callable[..., tuple[jax.Array, ...]], constants: tuple[Any, ...], block_size: int
    ) -> None:
        self._function = function
        self._block_size = block_size
        with jax.enable_x64(True):
            self._constants = jax.device_put(constants)

    def __call__(self, rows: np.ndarray) -> list[np.ndarray]:
        count, width = rows.shape
        padded = np.pad(rows, ((0, -count % self._block_size), (0, 0)))
        blocks = padded.reshape(-1, self._block_size, width)
        with jax.enable_x64(True):
            outputs = [self._function(*self._constants, block) for block in blocks]
        return [np.concatenate(parts)[:count] for parts in zip(*outputs, strict=True)]
