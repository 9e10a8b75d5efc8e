"""Historical simulation: the window's moves as they were, equally likely."""

from dataclasses import dataclass

from jaxrisk.engine.generators.past_moves import PastMoves


@dataclass(frozen=True, kw_only=True)
class HistoricalSimulation(PastMoves):
    name = "historical"
    reads = ("weights",)
