"""One pass over an outlook's paths, block by block, which keeps only what the result needs."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxrisk.economy.economy_model import start_levels
from jaxrisk.economy.outlook import Outlook, path_levels
from jaxrisk.errors import InputError

_QUANTILES = {"p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95}
_FAN_CELLS = 20_000_000
_MOST_VALUES = 400_000_000


class PathSummary(NamedTuple):
    growth: np.ndarray
    """(cases, horizons, portfolios, paths): what 1 has become."""
    factor_moments: pd.DataFrame
    fans: pd.DataFrame
    fan_paths: int
    """The fans come from the first so many paths."""


def summarise_paths(outlook: Outlook) -> PathSummary:
    path_count = outlook.planned.plan.paths
    case_count = len(outlook.cases)
    rows = outlook.rows(outlook.horizons)
    growth_shape = (case_count, len(rows), len(outlook.portfolios), path_count)
    if np.prod(growth_shape, dtype=float) > _MOST_VALUES:
        raise InputError(f"{outlook.planned.place}: so many paths, horizons and portfolios need over 3 GB. Use fewer.")
    growth = np.empty(growth_shape)
    sum_of_moves = np.zeros((case_count, len(rows), len(outlook.factors)))
    sum_of_squares = np.zeros_like(sum_of_moves)
    fan_levels = _empty_fan_levels(outlook)
    fan_paths = fan_levels.shape[-1]
    start = start_levels(outlook.planned.model)

    for first, paths in outlook.blocks(path_count):
        block = slice(first, first + paths.portfolios.shape[-1])
        growth[..., block] = paths.portfolios[:, rows]
        moves = paths.factors[:, rows] - start[:, None]
        sum_of_moves += moves.sum(axis=-1)
        sum_of_squares += (moves**2).sum(axis=-1)
        if first < fan_paths:
            fan_levels[..., block] = path_levels(outlook.planned, paths)[..., : fan_paths - first]
    moments = _moment_table(outlook, sum_of_moves / path_count, sum_of_squares / path_count)
    return PathSummary(growth, moments, _fan_table(outlook, fan_levels), fan_paths)


def _empty_fan_levels(outlook: Outlook) -> np.ndarray:
    """(cases, times, factors + portfolios, paths), for as many paths as are cheap to hold, from 200 to 10,000."""
    path_shape = (len(outlook.cases), len(outlook.times), len(outlook.factors) + len(outlook.portfolios))
    affordable = max(_FAN_CELLS // int(np.prod(path_shape)), 200)
    return np.empty((*path_shape, min(outlook.planned.plan.paths, affordable, 10_000)))


def _moment_table(outlook: Outlook, mean_move: np.ndarray, mean_square: np.ndarray) -> pd.DataFrame:
    """From the (cases, horizons, factors) moments of the moves. A yield's mean is of its level, and not its move."""
    is_yield = outlook.planned.model.factors["kind"] == "yield"
    mean = mean_move + np.where(is_yield, start_levels(outlook.planned.model), 0)
    deviation = np.sqrt(np.maximum(mean_square - mean_move**2, 0))
    moments = {"mean": mean, "mean_se": deviation / np.sqrt(outlook.planned.plan.paths), "deviation": deviation}
    columns = {name: np.moveaxis(values, -1, 0).ravel() for name, values in moments.items()}
    axes = [outlook.factors, outlook.cases, outlook.horizons]
    return pd.DataFrame(columns, pd.MultiIndex.from_product(axes, names=["factor", "case", "horizon"]))


def _fan_table(outlook: Outlook, levels: np.ndarray) -> pd.DataFrame:
    series = [(kind, name) for name, kind in outlook.planned.model.factors["kind"].items()]
    series += [("portfolio", name) for name in outlook.portfolios]
    labels = [(kind, name, case, time) for kind, name in series for case in outlook.cases for time in outlook.times]
    index = pd.MultiIndex.from_tuples(labels, names=["kind", "name", "case", "time"])
    quantiles = np.quantile(levels, list(_QUANTILES.values()), axis=-1)
    by_series = quantiles.transpose(3, 1, 2, 0)  # (series, cases, times, quantiles)
    return pd.DataFrame(by_series.reshape(-1, len(_QUANTILES)), index, list(_QUANTILES))
