"""The market's grids as the arrays that pricers interpolate."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from jaxrisk.core.pricing.floating_coupon_pricer import RateVolatilities
from jaxrisk.core.pricing.grid_interpolation import Grids
from jaxrisk.market.required_factors import RequiredFactors, RequiredGrid

Points = list[tuple[float, float, int]]
"""A grid's nodes in order, each as its expiry, its place across, and its factor."""


def points(need: RequiredGrid) -> Points:
    return [(node.tenor.years, node.across, at) for node, at in zip(need.grid.nodes, need.factors, strict=True)]


def pack_grids(grids: Sequence[Points]) -> Grids:
    tables = [[list(row) for _, row in groupby(grid, key=lambda point: point[0])] for grid in grids]
    height, width = max(map(len, tables)), max(len(row) for table in tables for row in table)
    full = np.empty((len(tables), height, width, 3))
    for target, table in zip(full, tables, strict=True):
        for at in range(height):
            row = np.array(table[min(at, len(table) - 1)])
            target[at] = row[np.minimum(np.arange(width), len(row) - 1)]
            target[at, :, 0] += max(at + 1 - len(table), 0)
            target[at, :, 1] += np.maximum(np.arange(width) + 1 - len(row), 0)
    factor, node = np.unique(full[..., 2].astype(int), return_inverse=True)
    return Grids(factor, node.reshape(full.shape[:3]), full[:, :, 0, 0], full[..., 1])


def chosen_grids(required: RequiredFactors, index: np.ndarray) -> tuple[list[RequiredGrid], np.ndarray]:
    """The grids that `index` points to, and the same index into those alone. It may hold -1 for none."""
    used = np.unique(index[index >= 0])
    return [required.grids[at] for at in used], np.where(index < 0, -1, np.searchsorted(used, index))


def rate_volatilities(required: RequiredFactors, index: np.ndarray) -> tuple[RateVolatilities, np.ndarray]:
    used, index = chosen_grids(required, index)
    normal = np.array([each.grid.source.model == "normal" for each in used])
    shift = np.array([each.grid.source.shift for each in used])
    grids = pack_grids([points(each) for each in used])
    return RateVolatilities(grids, normal if normal.any() else None, None if normal.all() else shift), index
