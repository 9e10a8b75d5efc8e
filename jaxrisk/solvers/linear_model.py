"""A mixed-integer linear programme that is built block by block, and solved by HiGHS."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

WEIGHTS = 0
"""The index of the first weight among the variables."""
_COST_SCALE = 1e3
"""HiGHS also stops at an absolute gap of 1e-6, so the objective is made large beside that."""
_HIGHS_INFEASIBLE = 2

Linear = list[tuple[int, Any]]
"""A sum of blocks of variables, each given by its first index and with its coefficients."""


class Found(NamedTuple):
    is_infeasible: bool
    variables: np.ndarray | None
    """None if HiGHS found none."""
    lower_bound: float
    """No variables have a lower cost than this."""


class _Constraint(NamedTuple):
    linear: Linear
    least: Any
    most: Any


class LinearModel:
    def __init__(self) -> None:
        self._variable_blocks: list[np.ndarray] = []
        self._constraints: list[_Constraint] = []

    def add_variables(self, count: int, lower: Any = -np.inf, upper: Any = np.inf, *, integer: bool = False) -> int:
        """Gives the index of the first."""
        first = sum(block.shape[1] for block in self._variable_blocks)
        self._variable_blocks.append(np.stack([np.broadcast_to(row, count) for row in (lower, upper, integer)]))
        return first

    def constrain(self, linear: Linear, *, least: Any = -np.inf, most: Any = np.inf) -> None:
        self._constraints.append(_Constraint(linear, least, most))

    def minimise(self, cost: Linear, seconds: float, relative_gap: float) -> Found:
        lower, upper, is_integer = np.concatenate(self._variable_blocks, axis=1)
        count = len(lower)
        constraints = [LinearConstraint(_matrix(row.linear, count), row.least, row.most) for row in self._constraints]
        costs = _COST_SCALE * _matrix(cost, count).toarray()[0]
        options = {"time_limit": seconds, "mip_rel_gap": relative_gap}
        with _silenced_stdout():
            result = milp(
                costs, integrality=is_integer, bounds=Bounds(lower, upper), constraints=constraints, options=options
            )
        is_infeasible = result.status == _HIGHS_INFEASIBLE
        if result.x is None:
            return Found(is_infeasible, None, -np.inf)
        least_cost = result.fun if result.mip_dual_bound is None else result.mip_dual_bound
        return Found(is_infeasible, result.x, least_cost / _COST_SCALE)


def diagonal(values: np.ndarray) -> sparse.dia_array:
    """Coefficients that give each variable of a block a row of its own."""
    return sparse.diags_array(np.asarray(values, float))


def _matrix(linear: Linear, variables: int) -> sparse.csr_array:
    parts = []
    for first, coefficients in linear:
        block = sparse.coo_array(coefficients if sparse.issparse(coefficients) else np.atleast_2d(coefficients))
        parts.append(sparse.csr_array((block.data, (block.row, block.col + first)), (block.shape[0], variables)))
    return sum(parts)


@contextmanager
def _silenced_stdout() -> Iterator[None]:
    """HiGHS prints lines of its own, which would spoil JSON on standard output."""
    sys.stdout.flush()
    original = os.dup(1)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        os.dup2(original, 1)
        os.close(original)
        os.close(nowhere)
