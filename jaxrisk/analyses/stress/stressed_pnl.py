"""Stressed markets, priced and laid out as tables."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxrisk.analyses.stress.shocks_replays import Stressed
from jaxrisk.analyses.stress.stress_coordinates import Space
from jaxrisk.core.revaluation import market_levels
from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.engine.model import Model
from jaxrisk.engine.scenario_pnl import position_pnl
from jaxrisk.errors import InputError
from jaxrisk.market.factor_kinds import CROSS_EFFECTS

_levels_by_row = jax.jit(jax.vmap(market_levels, (None, 0)))


def revalued(stressed: list[Stressed], instant: Model, space: Space, place: str) -> tuple[float, dict[str, Any]]:
    """Today's value, and the tables by scenario. Each scenario is priced whole, and then one class at a time."""
    factors, names = space.history.factors, pd.Index([each.name for each in stressed], name="name")
    for name in names[names.duplicated()]:
        raise InputError(f'{place}: two tests are called "{name}". Give each its own name.')
    classes = factors["risk_class"].unique().tolist()
    masks = np.array([np.ones(len(factors), bool), *(factors["risk_class"] == name for name in classes)])
    steps = np.array([each.steps for each in stressed] or [np.zeros(len(factors))])
    quotes, labels = (
        space.axes.moved(np.concatenate(steps[:, None] * masks)),
        (names if stressed else pd.Index(["today"])).repeat(len(masks)),
    )
    with jax.enable_x64(True):
        levels = np.asarray(_levels_by_row(instant.book._replace(families=()), quotes))
    for row, column in np.argwhere(~np.isfinite(levels))[:1]:
        raise InputError(
            f'{place}, "{labels[row]}": no discount factor fits "{factors.index[column]}" at '
            f"{quotes[row, column]:.2%}. Make the move smaller."
        )
    moves = Scenarios(levels - space.history.today, np.ones(len(factors), bool))
    values, pnl = position_pnl(replace(instant, scenarios=moves, labels=labels.rename("name")))
    pnl = pnl.reshape(len(steps), len(masks), -1)[: len(stressed)]
    whole, by_class = pnl[:, 0].sum(axis=1), pnl[:, 1:].sum(axis=2)

    def by(labels: pd.Index, **columns: Any) -> pd.DataFrame:
        shaped = {name: np.broadcast_to(cells, (len(names), len(labels))).ravel() for name, cells in columns.items()}
        return pd.DataFrame(shaped, pd.MultiIndex.from_product([names.rename("scenario"), labels]))

    distances = [each.distance if np.isfinite(each.distance) else np.nan for each in stressed]
    summary = {
        "kind": [each.kind for each in stressed],
        "pnl": whole,
        "distance": distances,
        "others": [each.others for each in stressed],
    }
    given = np.array([each.given for each in stressed], bool).reshape(len(names), len(factors))
    return float(values.sum()), {
        "scenarios": pd.DataFrame(summary, names),
        "moves": by(
            factors.index,
            kind=factors["kind"],
            level=factors["level"],
            stressed=quotes[:: len(masks)][: len(names)],
            given=given,
        ),
        "positions": by(instant.ids, pnl=pnl[:, 0] + 0.0),
        "classes": by(
            pd.Index([*classes, CROSS_EFFECTS], name="class"),
            pnl=np.column_stack([by_class, whole - by_class.sum(axis=1)]),
        ),
    }
