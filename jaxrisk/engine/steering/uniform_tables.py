"""Tables of numbers between 0 and 1, with a row for each scenario: independent ones, or Sobol points."""

import numpy as np
from jax import Array

from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.numerics.random_draws import stream, uniforms
from jaxrisk.programs.fixed_sizes import fixed_size

PILOT_STREAM, TRIAL_STREAM, FINAL_STREAM = range(1_000, 1_003)
"""Of the run's key, far beyond those of its plain draws and their paths."""
REPLICATES = 16
"""Independent sets of Sobol points. The differences between them give the standard errors."""
_SOBOL_BITS = 30
_CELLS_AT_ONCE = 2**17


@Program
def _uniforms(key: Array, number: Array, rows: Array, columns: Array) -> Array:
    return uniforms(stream(key, number), rows[:, None], columns[None])


def independent_uniforms(key: Array, number: int, rows: int, columns: int) -> np.ndarray:
    """From the key's stream of that `number`."""
    width = fixed_size(columns, 64)
    height = max(_CELLS_AT_ONCE // width, 1)
    table = np.empty((rows, columns), np.float32)
    for start in range(0, rows, height):
        index = np.arange(start, start + height, dtype=np.uint32)
        block = _uniforms(key, np.uint32(number), index, np.arange(width, dtype=np.uint32))
        table[start : start + height] = np.asarray(block)[: rows - start, :columns]
    return table


def sobol_uniforms(seed: int, rows: int, columns: int) -> np.ndarray:
    """The rows take turns among `REPLICATES` sets, each with a scrambling of its own."""
    from scipy.stats import qmc  # slow to load

    table = np.empty((rows, columns))
    for replicate in range(REPLICATES):
        own_rows = table[replicate::REPLICATES]
        sequence = qmc.Sobol(columns, bits=_SOBOL_BITS, seed=np.random.default_rng([seed, replicate]))
        own_rows[:] = sequence.random_base2((len(own_rows) - 1).bit_length())[: len(own_rows)]
    return table + 2.0 ** -(_SOBOL_BITS + 1)  # the middle of each cell, which is never 0
