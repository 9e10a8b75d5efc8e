"""A plan's time grid, and the look-up of its factors."""

import numpy as np

from jaxrisk.economy.economy_model import EconomyModel
from jaxrisk.economy.outlook_plan import Plan
from jaxrisk.errors import InputError, suggest

_SAME_TIME = 5e-4
"""Years. So 0.0833 is a month, and no step is shorter than a few hours."""


def time_grid(plan: Plan) -> np.ndarray:
    """Even steps, and every time that the plan names."""
    named = [0.0, *plan.horizons, *(time for each in plan.forecast for time in (each.start, each.end))]
    end = max(named)
    named += [each.time for each in plan.crash if each.time and each.time <= end]
    periods = [1 / plan.steps_per_year, *(each.rebalance for each in plan.portfolio if each.rebalance)]
    times = np.zeros(0)
    for more in (*np.array(named)[:, None], *(multiples(period, end) for period in periods)):
        distances = np.abs(np.subtract.outer(more, times)).min(axis=1, initial=np.inf)
        times = np.append(times, more[distances > _SAME_TIME])
    return np.sort(times)


def multiples(period: float, end: float) -> np.ndarray:
    """The multiples of `period` before `end`; one that is a rounded 1/n counts as that."""
    per_year = max(round(1 / period), 1)
    period = 1 / per_year if abs(period * per_year - 1) < 0.01 else period
    return period * np.arange(1, int(end / period + 1e-9) + 1)


def point(times: np.ndarray, time: float) -> int:
    return int(np.abs(times - time).argmin())


def factor_index(model: EconomyModel, name: str, place: str, kind: str | None = None) -> int:
    names = model.factors.index
    if name not in names:
        raise InputError(f'{place}: the model has no factor "{name}". {suggest(name, names)}')
    if kind and model.factors.loc[name, "kind"] != kind:
        raise InputError(f'{place}: "{name}" is no {kind}. Name a factor of that kind.')
    return int(names.get_loc(name))
