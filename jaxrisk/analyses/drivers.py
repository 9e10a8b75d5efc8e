"""The worst scenarios, with the positions and market moves behind each."""

import numpy as np
import pandas as pd

from jaxrisk.analyses.model import Model
from jaxrisk.analyses.valuation import Gradients

WORST_SCENARIOS = 10
_DRIVERS = 3


def worst_scenarios(
    model: Model, total: np.ndarray, pnl: np.ndarray, exposure: np.ndarray, gradients: Gradients
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The worst scenarios by rank, and a table of their drivers.

    A position's share of the loss is exact. A factor's is an estimate by the trapezoid rule: its move
    times the mean of today's `exposure` to it and the exposure in the scenario.
    """
    weights, levels = model.scenarios.weights, model._context.history.today
    chance = np.full(len(total), 1 / len(total)) if weights is None else weights
    worst = [at for at in np.argsort(total, kind="stable") if chance[at] > 0][:WORST_SCENARIOS]
    rows = []
    for rank, at in enumerate(worst, 1):
        moves, additive = model.scenarios.moves[at], model.scenarios.additive
        there = gradients.of(0, (np.arange(len(total)) == at).astype(float)).levels
        effects = (
            moves * np.where(additive, 1, levels) * (exposure + there / np.where(additive, 1, 1 + moves)) / 2
        )
        losers = np.argsort(pnl[at], kind="stable")[:_DRIVERS]
        rows += [(rank, "position", model.ids[n], np.nan, "", pnl[at, n]) for n in losers if pnl[at, n] < 0]
        rows += [(rank, "factor", *driver) for driver in _factor_drivers(model, moves, effects)]
    ranks = pd.RangeIndex(1, len(worst) + 1, name="rank")
    table = pd.DataFrame(
        {"date": model.dates[worst], "pnl": total[worst], "probability": chance[worst]}, index=ranks
    )
    drivers = pd.DataFrame(rows, columns=["rank", "kind", "name", "move", "unit", "pnl"]).set_index("rank")
    return table, drivers


def _factor_drivers(
    model: Model, moves: np.ndarray, effects: np.ndarray
) -> list[tuple[str, float, str, float]]:
    """Name, move, its unit and P&L of the costliest factors. A curve counts as one factor."""
    curves, additive = model.book.curves, model.scenarios.additive
    first_rate = len(moves) if curves is None else int(curves.factor[0, 0])
    drivers = [
        (model.factors[n], *((moves[n], "points") if additive[n] else (100 * moves[n], "%")), effects[n])
        for n in np.argsort(effects[:first_rate], kind="stable")[:_DRIVERS]
    ]
    for factor, start, end in (
        () if curves is None else zip(curves.factor, curves.start, curves.end, strict=True)
    ):
        real = factor < len(moves)
        factor, start, end = factor[real], start[real], end[real]
        zero_moves = np.cumsum(moves[factor] * (end - start)) / end
        shown = np.argmin(effects[factor])  # the zero rate at the pillar that costs most
        name = f"{model.factors[factor[shown]]} zero rate"
        drivers.append((name, 1e4 * zero_moves[shown], "bp", effects[factor].sum()))
    return sorted((driver for driver in drivers if driver[-1] < 0), key=lambda driver: driver[-1])[:_DRIVERS]
