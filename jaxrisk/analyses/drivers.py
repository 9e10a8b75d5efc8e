"""The worst scenarios, with the positions and market moves behind each."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxrisk.analyses.gradients import Gradients
from jaxrisk.analyses.model import Model
from jaxrisk.analyses.valuation import position_pnl
from jaxrisk.core.measures.sample import probabilities
from jaxrisk.core.scenarios.moves import Scenarios

WORST_SCENARIOS = 10
_DRIVERS = 3


def worst_scenarios(
    model: Model, total: np.ndarray, pnl: np.ndarray, gradients: Gradients
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The worst scenarios by rank, and a table of their drivers.

    A position's share of the loss is exact; `pnl` may hold it for the first scenarios only.
    A factor's is an estimate by the midpoint rule.
    """
    chance, order = probabilities(np, model.scenarios.weights, total), np.argsort(total, kind="stable")
    worst = order[chance[order] > 0][:WORST_SCENARIOS]
    (all_moves, all_effects), rows = gradients.effects(worst), []
    if len(pnl) == len(total):
        pnl = pnl[worst]
    else:
        these = Scenarios(all_moves, model.scenarios.additive)
        pnl = position_pnl(replace(model, scenarios=these, labels=model.labels[worst]))[1]
    for rank, (positions, moves, effects) in enumerate(zip(pnl, all_moves, all_effects, strict=True), 1):
        losers = np.argsort(positions, kind="stable")[:_DRIVERS]
        rows += [(rank, "position", model.ids[n], np.nan, "", positions[n]) for n in losers if positions[n] < 0]
        rows += [(rank, "factor", *driver) for driver in _factor_drivers(model, moves, effects)]
    columns = {str(model.labels.name): model.labels[worst], "pnl": total[worst], "probability": chance[worst]}
    table = pd.DataFrame(columns, index=pd.RangeIndex(1, len(worst) + 1, name="rank"))
    drivers = pd.DataFrame(rows, columns=["rank", "kind", "name", "move", "unit", "pnl"]).set_index("rank")
    return table, drivers


def _factor_drivers(model: Model, moves: np.ndarray, effects: np.ndarray) -> list[tuple[str, float, str, float]]:
    """Name, move, its unit and P&L of the costliest factors. A curve counts as one factor."""
    curves, additive = model.book.curves, model.scenarios.additive
    first_rate = len(moves) - (0 if curves is None else len(curves.owner))
    drivers = [
        (model.factors[n], *((moves[n], "points") if additive[n] else (100 * moves[n], "%")), effects[n])
        for n in np.argsort(effects[:first_rate], kind="stable")[:_DRIVERS]
    ]
    if curves is not None:
        for curve in np.unique(curves.owner):
            own = np.flatnonzero(curves.owner == curve)
            factor, end = first_rate + own, curves.times[own, -1]
            zero_moves = np.cumsum(moves[factor] * (end - curves.first[own])) / end
            shown = np.argmin(effects[factor])  # the zero rate at the pillar that costs most
            name = f"{model.factors[factor[shown]]} zero rate"
            drivers.append((name, 1e4 * zero_moves[shown], "bp", effects[factor].sum()))
    return sorted((driver for driver in drivers if driver[-1] < 0), key=lambda driver: driver[-1])[:_DRIVERS]
