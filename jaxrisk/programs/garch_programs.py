"""GJR-GARCH fits and variances for any number of series, in double precision and on blocks of fixed shapes."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any

import jax
import numpy as np

from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.scenarios.gjr_garch import Garch, GarchFit, fit_garch
from jaxrisk.core.scenarios.volatility_filter import scales_and_limits
from jaxrisk.programs.fixed_sizes import filled, fixed_size, in_blocks
from jaxrisk.programs.workers import in_parallel, on_host

_DATES = 512
_FITTED_AT_ONCE = 4
"""Few, as a block takes as many steps as its slowest series."""
_FILTERED_AT_ONCE = 32

_FIT = Program(fit_garch, effort=3)
_VARIANCES = Program(Garch.variances, effort=1)


def garch_fits(moves: np.ndarray, observed: np.ndarray) -> GarchFit:
    """For (dates, series) tables."""
    fit: GarchFit = _by_blocks(_FIT, _FITTED_AT_ONCE, _at_fixed_length(moves), _at_fixed_length(observed))
    return fit


def garch_scales(model: Garch, moves: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """(dates, series): what takes each move to tomorrow's volatility, but to no more than 12 of its deviations."""
    variances = _by_blocks(_VARIANCES, _FILTERED_AT_ONCE, model, _at_fixed_length(moves), _at_fixed_length(observed))
    scales, limits = scales_and_limits(moves, variances[-len(moves) - 1 :])
    return np.minimum(scales, np.divide(limits, np.abs(moves), out=np.array(scales), where=moves != 0))


def _at_fixed_length(table: np.ndarray) -> np.ndarray:
    """The further dates come first, and are not observed."""
    return filled(table, fixed_size(len(table), _DATES, ratio=2), front=True)


def _by_blocks(program: Callable[..., Any], length: int, *arguments: Any) -> Any:
    """All arrays have the series on their last axis."""
    count = arguments[-1].shape[-1]
    if not count:  # a book of cash has no factor, and one idle series gives the results their structure
        arguments = jax.tree.map(lambda table: filled(table, 1, axis=-1), arguments)

    def of_block(block: np.ndarray) -> Any:
        return jax.device_get(program(*jax.tree.map(itemgetter((..., block)), arguments)))

    with on_host(), jax.enable_x64(True):
        found = list(in_parallel(of_block, in_blocks(max(count, 1), length)))
    return jax.tree.map(lambda *parts: np.concatenate(parts, axis=-1)[..., :count], *found)
