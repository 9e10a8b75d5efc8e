"""The limits that need no scenarios: budget, bounds, groups, turnover and gross exposure."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.mandate import Group, Mandate
from jaxrisk.core.allocation.portfolio_criteria import Criterion
from jaxrisk.errors import InfeasibleError, InputError, suggest


class Row(NamedTuple):
    """One criterion of the problem."""

    name: str
    """Of its limit, which may have a row for each of several horizons."""
    criterion: Criterion
    bound: float
    """As the problem has it: the most that the criterion's signed value may be."""
    labels: dict[str, Any]
    sign: int = 1
    """Turns that bound and value into the user's: -1 for a floor."""

    def stated(self) -> dict[str, Any]:
        """The limit as the user gave it: a row of a result's table."""
        side = "max" if self.sign > 0 else "min"
        return {"limit": self.name, **self.labels, "side": side, "bound": self.sign * self.bound}


def weight_bounds(mandate: Mandate, assets: list[str], place: str) -> tuple[np.ndarray, np.ndarray]:
    refuse_unknown(mandate.bounds, assets, f"{place}, bounds")
    lower = pd.Series(mandate.min_weight, assets)
    upper = pd.Series(np.inf if mandate.max_weight is None else mandate.max_weight, assets)
    for name, own in mandate.bounds.items():
        lower[name], upper[name] = (
            old if new is None else new for old, new in ((lower[name], own.min), (upper[name], own.max))
        )
    for name in lower.index[lower > upper]:
        raise InputError(
            f'{place}: "{name}" must weigh at least {lower[name]:g} and at most {upper[name]:g}. Correct one.'
        )
    if mandate.budget[0] > mandate.budget[-1]:
        raise InputError(f"{place}: budget is {mandate.budget}. Give one number, or the least and then the most.")
    return lower.to_numpy(), upper.to_numpy()


def refuse_impossible_budget(mandate: Mandate, lower: np.ndarray, upper: np.ndarray) -> None:
    sides = (("caps on the", upper.sum(), mandate.budget[0], 1), ("least", lower.sum(), mandate.budget[-1], -1))
    for which, total, budget, side in sides:
        if side * (budget - total) > 1e-12 * max(abs(budget), 1):
            raise InfeasibleError(
                f"The {which} weights sum to {total:.10g}, but the budget is {budget:g}. "
                f"{'Raise' if side > 0 else 'Lower'} them, or set the budget to {total:.10g}.",
                [{"limit": "budget", "bound": budget, "nearest": float(total)}],
            )


def holding_rows(
    mandate: Mandate, assets: list[str], book: pd.DataFrame | None, place: str
) -> tuple[np.ndarray | None, list[Row]]:
    """Today's weights, if they are known, and the rows."""
    groups, (least, *most) = list(mandate.group), mandate.budget
    if most and most[0] > least:
        groups.append(Group(name="budget", assets=assets, min=least, max=most[0]))
    rows = [row for group in groups for row in _group_rows(group, assets, f'{place}, group "{group.name}"')]
    current = _current(mandate, assets, book, place)
    if mandate.max_turnover is not None:
        if current is None:
            raise InputError(
                f"{place}: max_turnover needs today's weights. Add them, as in current = {{ A = 0.6, B = 0.4 }}."
            )
        labels = {"measure": "turnover", "description": "purchases plus sales"}
        rows.append(Row("max_turnover", _distance_from(current), mandate.max_turnover, labels))
    if mandate.max_gross is not None:
        labels = {"measure": "gross", "description": "long plus short weights"}
        rows.append(Row("max_gross", _distance_from(np.zeros(len(assets))), mandate.max_gross, labels))
    return current, rows


def _distance_from(start: np.ndarray) -> Criterion:
    """The sum of the weights' absolute differences from `start`.

    Each rise and each fall of a weight is a shortfall in a scenario of its own.
    """
    identity = np.eye(len(start))
    trades = 2 * len(start) * np.concatenate([identity, -identity])
    return Criterion("lpm1", trades, None, trades @ start)


def refuse_unknown(names: Iterable[str], assets: list[str], place: str) -> None:
    for name in (name for name in names if name not in assets):
        raise InputError(f'{place}: there is no asset "{name}". {suggest(name, assets)}')


def _group_rows(group: Group, assets: list[str], place: str) -> list[Row]:
    refuse_unknown(group.assets, assets, place)
    sides = [
        (key, sign, bound) for key, sign, bound in (("min", -1, group.min), ("max", 1, group.max)) if bound is not None
    ]
    if not sides or sides[0][2] > sides[-1][2]:
        raise InputError(f"{place}: give a min, a max, or a min that is no more than the max.")
    members, labels = (
        np.isin(assets, group.assets)[None],
        {"measure": "weight", "description": f"weight of {group.name}"},
    )
    return [
        Row(
            group.name + f" ({key})" * (len(sides) > 1),
            Criterion("return", -1.0 * sign * members),
            sign * bound,
            labels,
            sign,
        )
        for key, sign, bound in sides
    ]


def _current(mandate: Mandate, assets: list[str], book: pd.DataFrame | None, place: str) -> np.ndarray | None:
    if mandate.current is not None:
        refuse_unknown(mandate.current, assets, f"{place}, current")
        return np.array([mandate.current.get(name, 0.0) for name in assets])
    values = None if book is None else book.loc[assets].prod(axis=1).to_numpy()
    return values / values.sum() if values is not None and values.sum() > 0 else None
