"""The worst scenarios, with the positions and market moves behind each."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxrisk.analyses.gradients import Gradients
from jaxrisk.analyses.model import Model, scenarios_at
from jaxrisk.analyses.valuation import position_pnl
from jaxrisk.core.measures.sample import probabilities
from jaxrisk.market.kinds import KINDS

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
        these = scenarios_at(model, worst)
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
    """Name, move, its unit and P&L of the costliest factors. A curve or a grid counts as one factor."""
    curves, additive = model.book.curves, model.scenarios.additive
    first_rate = len(moves) - (0 if curves is None else len(curves.owner))
    history = model._context.history
    groups: dict[str, list[int]] = {}
    for at, series in enumerate(history.series[:first_rate]):
        groups.setdefault(series.group or series.name, []).append(at)
    costs = {
        own[int(np.argmin(effects[own]))] if len(own) > 1 else own[0]: effects[own].sum() for own in groups.values()
    }
    drivers = []
    for at in sorted(costs, key=costs.__getitem__)[:_DRIVERS]:
        kind, level, move = history.series[at].kind, model.market[at], moves[at]
        if kind == "correlation":  # it is the odds that move by ratio
            move = (1 + move) / (1 + level * move) - 1
        size = (
            (100 * move, "%")
            if not additive[at]
            else (1e4 * move, "bp")
            if KINDS[kind].bump == "1bp"
            else (move, "points")
        )
        drivers.append((model.factors[at], *size, costs[at]))
    if curves is not None:
        for curve in np.unique(curves.owner):
            own = np.flatnonzero(curves.owner == curve)
            factor, end = first_rate + own, curves.times[own, -1]
            zero_moves = np.cumsum(moves[factor] * (end - curves.first[own])) / end
            shown = np.argmin(effects[factor])  # the zero rate at the pillar that costs most
            name = f"{model.factors[factor[shown]]} zero rate"
            drivers.append((name, 1e4 * zero_moves[shown], "bp", effects[factor].sum()))
    return sorted((driver for driver in drivers if driver[-1] < 0), key=lambda driver: driver[-1])[:_DRIVERS]
