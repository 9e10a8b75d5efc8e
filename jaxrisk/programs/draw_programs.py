"""Monte Carlo scenarios drawn in blocks of fixed shapes. Idle dates and factors have no loading, and change no draw."""

from dataclasses import replace

import jax
import numpy as np
from jax import Array

from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.scenarios.ewma_monte_carlo import LazyScenarios, StatedDraws
from jaxrisk.programs.block_sizes import scenarios_at_once
from jaxrisk.programs.fixed_sizes import filled, fixed_size, in_blocks

MOST_DIRECTIONS = 32
"""Along which draws may be stated."""
_DATES = 512
_FACTORS = 64
_FACTOR_STEP = 1_024


class _StatedInBlock(StatedDraws):
    """The rows of one block alone, so that its program does not depend on the number of scenarios."""

    def rows(self, index: AnyArray) -> StatedDraws:
        return self


@Program
def _draw(scenarios: LazyScenarios, index: Array, shares: Array | None) -> tuple[Array, Array | None]:
    paths = None if shares is None else scenarios.path(index, shares)
    return scenarios.select(index), paths


def drawn(
    scenarios: LazyScenarios, index: np.ndarray, shares: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray | None]:
    """The moves of those scenarios in the caller's precision, and with `shares` their paths."""
    factors = scenarios.shape[1]
    padded = _padded(scenarios)

    def draw(block: np.ndarray) -> tuple[Array, Array | None]:
        if scenarios.stated is None:
            return _draw(padded, block, shares)
        values, scales = jax.tree.map(lambda table: table[block].astype(np.float32), scenarios.stated)
        stated = _StatedInBlock(filled(values, MOST_DIRECTIONS, axis=1), scales)
        return _draw(replace(padded, stated=stated), block, shares)

    def joined(parts: tuple[Array, ...]) -> np.ndarray:
        return np.concatenate([np.asarray(part)[..., :factors] for part in parts], dtype=float)[: len(index)]

    blocks = index.astype(np.uint32)[in_blocks(len(index), scenarios_at_once(scenarios.size))]
    moves, paths = zip(*map(draw, blocks), strict=True)
    return joined(moves), None if shares is None else joined(paths)


def _padded(scenarios: LazyScenarios) -> LazyScenarios:
    dates, factors = scenarios.loadings.shape
    is_shortcut = dates == factors <= _FACTORS  # the loadings are a QR factor, whose point is to draw few numbers
    height = _FACTORS if is_shortcut else fixed_size(dates, _DATES, ratio=2)
    width = min(fixed_size(factors, _FACTORS, ratio=2), -(-factors // _FACTOR_STEP) * _FACTOR_STEP)
    directions = scenarios.directions
    return replace(
        scenarios,
        mean=filled(np.asarray(scenarios.mean), width),
        loadings=_framed(scenarios.loadings, height, width),
        additive=filled(np.asarray(scenarios.additive), width, fill=True),
        size=0,
        weights=None,
        directions=None if directions is None else _framed(directions, MOST_DIRECTIONS, height),
        stated=None,
    )


def _framed(table: AnyArray, height: int, width: int) -> np.ndarray:
    """With zeros below and to the right."""
    framed = np.zeros((height, width), table.dtype)
    framed[: table.shape[0], : table.shape[1]] = table
    return framed
