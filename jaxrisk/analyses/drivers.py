"""The worst scenarios, with the positions and market moves behind each."""

import numpy as np
import pandas as pd

from jaxrisk.analyses.gradients import Gradients
from jaxrisk.analyses.model import Model

WORST_SCENARIOS = 10
_DRIVERS = 3


def worst_scenarios(
    model: Model, total: np.ndarray, pnl: np.ndarray, gradients: Gradients
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The worst scenarios by rank, and a table of their drivers.

    A position's share of the loss is exact. A factor's is an estimate by the midpoint rule: its move
    times the book's exposure to it halfway through the scenario.
    """
    weights = model.scenarios.weights
    chance = np.full(len(total), 1 / len(total)) if weights is None else weights
    worst = [at for at in np.argsort(total, kind="stable") if chance[at] > 0][:WORST_SCENARIOS]
    all_moves, rows = model.scenarios.moves[worst], []
    all_effects = all_moves * gradients.exposures(all_moves / 2)
    for rank, (at, moves, effects) in enumerate(zip(worst, all_moves, all_effects, strict=True), 1):
        losers = np.argsort(pnl[at], kind="stable")[:_DRIVERS]
        rows += [(rank, "position", model.ids[n], np.nan, "", pnl[at, n]) for n in losers if pnl[at, n] < 0]
        rows += [(rank, "factor", *driver) for driver in _factor_drivers(model, moves, effects)]
    ranks = pd.RangeIndex(1, len(worst) + 1, name="rank")
    table = pd.DataFrame({"date": model.dates[worst], "pnl": total[worst], "probability": chance[worst]}, index=ranks)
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
