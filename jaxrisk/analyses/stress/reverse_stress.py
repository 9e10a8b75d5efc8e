"""Reverse stress: the market with the worst loss within a distance, and the nearest market that loses an amount."""

import numpy as np

from jaxrisk.analyses.stress.stress_coordinates import StressCoordinates
from jaxrisk.analyses.stress.stress_plan import MOST_DISTANCE, StressPlan
from jaxrisk.analyses.stress.stressed_market import StressedMarket
from jaxrisk.analyses.stress.worst_loss_search import WorstLossSearch
from jaxrisk.engine.model import Model


def reverse_stress(
    tests: StressPlan, model: Model, coordinates: StressCoordinates
) -> tuple[list[StressedMarket], list[str]]:
    """The markets that were found, and a note for each loss that is out of reach."""
    if not tests.has_reverse_stress:
        return [], []
    search = WorstLossSearch(model, coordinates)
    points: dict[str, np.ndarray | None] = {}
    for distance in tests.distance:
        points[f"worst within {distance:g} deviations"] = search.worst_within(distance).point
    for loss in tests.loss:
        points[f"likeliest loss {loss:,.10g}"] = search.nearest_with_loss(loss)

    markets = []
    notes = []
    for name, point in points.items():
        if point is None:
            notes.append(f"There is no {name}: no move within {MOST_DISTANCE:g} deviations was found to lose so much.")
            continue
        steps = point @ coordinates.loadings
        all_given = np.ones(len(steps), bool)
        markets.append(StressedMarket(name, "reverse", steps, all_given, float(np.linalg.norm(point))))
    return markets, notes
