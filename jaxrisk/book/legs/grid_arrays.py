"""The market's grids as the arrays that pricers interpolate."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from jaxrisk.core.pricing.floating_coupon_pricer import RateVolatilities
from jaxrisk.core.pricing.grid_interpolation import Grids
from jaxrisk.errors import InputError
from jaxrisk.market.quote_grids import Grid
from jaxrisk.market.required_factors import RequiredFactors, RequiredGrid

Points = list[tuple[float, float, int]]
"""A grid's nodes in order, each as its expiry, its place across, and its factor."""


def grid_points(required: RequiredGrid) -> Points:
    nodes = zip(required.grid.nodes, required.factors, strict=True)
    return [(node.tenor.years, node.across, factor) for node, factor in nodes]


def pack_grids(grids: Sequence[Points]) -> Grids:
    """As arrays of one shape. A smaller grid repeats its last row and column, at coordinates that go on rising."""
    tables = [_rows_by_expiry(grid) for grid in grids]
    height = max(map(len, tables))
    width = max(len(row) for table in tables for row in table)
    full = np.empty((len(tables), height, width, 3))
    for target, table in zip(full, tables, strict=True):
        for at in range(height):
            row = np.array(table[min(at, len(table) - 1)])
            target[at] = row[np.minimum(np.arange(width), len(row) - 1)]
            target[at, :, 0] += max(at + 1 - len(table), 0)
            target[at, :, 1] += np.maximum(np.arange(width) + 1 - len(row), 0)
    factor, node = np.unique(full[..., 2].astype(int), return_inverse=True)
    return Grids(factor, node.reshape(full.shape[:3]), full[:, :, 0, 0], full[..., 1])


def _rows_by_expiry(grid: Points) -> list[Points]:
    return [list(row) for _, row in groupby(grid, key=lambda point: point[0])]


def chosen_grids(required: RequiredFactors, index: np.ndarray) -> tuple[list[RequiredGrid], np.ndarray]:
    """The grids that `index` points to, and the same index into those alone. It may hold -1 for none."""
    used = np.unique(index[index >= 0])
    return [required.grids[at] for at in used], np.where(index < 0, -1, np.searchsorted(used, index))


def rate_volatilities(required: RequiredFactors, index: np.ndarray) -> tuple[RateVolatilities, np.ndarray]:
    """The grids that `index` points to, and the same index into those alone. A model that none has is not compiled."""
    used, index = chosen_grids(required, index)
    normal = np.array([grid.source.model == "normal" for grid, _ in used])
    shift = np.array([grid.source.shift for grid, _ in used])
    grids = pack_grids([grid_points(grid) for grid in used])
    return RateVolatilities(grids, normal if normal.any() else None, None if normal.all() else shift), index


def check_lognormal(place: str, grid: Grid, rates: np.ndarray) -> None:
    """Raise for forward rates at or below the shift of lognormal volatilities."""
    if grid.source.model != "lognormal":
        return
    lowest = rates.min(initial=np.inf)
    if lowest + grid.source.shift <= 0:
        raise InputError(
            f'{place}: a forward rate is {lowest:.3%}, which the lognormal "{grid.name}" with a shift of '
            f"{grid.source.shift:g} cannot hold. Give normal volatilities, or shifted ones with their shift."
        )
